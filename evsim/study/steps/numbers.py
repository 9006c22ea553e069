"""What a function returned, as a number or as a curve of numbers."""

import json
from collections.abc import Mapping
from functools import cached_property, lru_cache
from math import inf, isfinite
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import InputError
from evsim.study.code.guard import without_folders
from evsim.study.store.segment import ALONE

MOST_POINTS = 10_000
#: The name of an index that has none.
INDEX = "index"


class Points:
    """The index of a curve. `of` gives one object for equal ones, so its names are made once."""

    def __init__(self, name: object, values: list[Any]) -> None:
        self.name = INDEX if name is None else " ".join(str(name).replace("=", " ").split())
        self.values = [_plain(value) for value in values]
        self._columns: dict[tuple[str, str], tuple[str, ...]] = {}
        if len(set(self.values)) < len(values) or len(values) > MOST_POINTS:
            raise InputError(
                f"The index {self.name} of a curve has {len(values):,} points, "
                f"{len(set(self.values)):,} of them different. Give each point once, and at most "
                f"{MOST_POINTS:,}."
            )

    @staticmethod
    def of(name: object, values: np.ndarray) -> "Points":
        """From the name and the values of an index."""
        if values.dtype.kind in "iuf":
            return _of_numbers(name, values.dtype.str, values.tobytes())
        return _of_objects(name, tuple(values.tolist()))

    @cached_property
    def array(self) -> np.ndarray:
        """Its values."""
        return np.array(self.values)

    def columns(self, key: str, part: str) -> tuple[str, ...]:
        """The name in the store of each point, for one part of what was returned as `key`."""
        if (key, part) not in self._columns:
            names = (f"{key}\t{self.name}={json.dumps(value)}{part}" for value in self.values)
            self._columns[key, part] = tuple(names)
        return self._columns[key, part]


@lru_cache(maxsize=64)
def _of_numbers(name: object, kind: str, content: bytes) -> Points:
    return Points(name, np.frombuffer(content, kind).tolist())


@lru_cache(maxsize=64)
def _of_objects(name: object, values: tuple[object, ...]) -> Points:
    return Points(name, list(values))


@lru_cache(maxsize=64)
def _positions(count: int) -> Points:
    return Points(None, list(range(count)))


def _plain(point: object) -> object:
    """1.0 is the same point as 1, and 0.1 * 3 as 0.3. What is no finite number is its text."""
    if isinstance(point, bool) or not (isinstance(point, Real) and isfinite(point)):
        return str(point)
    return int(float(point)) if float(point).is_integer() else float(f"{float(point):.14g}")


def point_of(column: str) -> tuple[str, dict[str, Any]]:
    """From a name in the store, the key that was returned, and {index: point} if it is a curve."""
    key, _, point = column.partition("\t")
    name, _, value = point.partition("=")
    return key, {name: json.loads(value)} if point else {}


class Indexed(NamedTuple):
    """A curve. A bare array is indexed by position."""

    points: Points
    values: Array
    is_bare: bool = False

    def on(self, other: "Indexed") -> Array | None:
        """Its values at the points of another curve; None if it lacks any of those."""
        if self.points is other.points or self.is_bare or other.is_bare:
            return self.values if len(self.values) == len(other.values) else None
        positions = {point: position for position, point in enumerate(self.points.values)}
        if not positions.keys() >= set(other.points.values):
            return None
        return self.values[[positions[point] for point in other.points.values]]


def as_numbers(value: Any) -> float | Indexed | None:
    """None for anything but a real number, or a Series or a vector of those."""
    if getattr(value, "ndim", None) != 1 or (isinstance(value, np.ndarray) and value.size == 1):
        return as_number(value)
    if not len(value) or getattr(value.dtype, "kind", "O") not in "biuf":
        return None
    if hasattr(value, "to_numpy") and hasattr(value, "index"):
        index = value.index
        return Indexed(Points.of(index.name, index.to_numpy()), value.to_numpy(float))
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(float), np.nan)
    return Indexed(_positions(len(value)), np.asarray(value, float), is_bare=True)


def as_number(value: object) -> float | None:
    """None for anything but one real number."""
    if isinstance(value, float):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    try:
        return float(value) if isinstance(value, Real) else None
    except OverflowError:
        return inf


def finite_number(name: str, value: object) -> float:
    """What the function of this `name` returned, as a float."""
    number = as_number(value)
    if number is None or not isfinite(number):
        raise InputError(f"{name} returned {shown(value)}. Return a finite number.")
    return number


def by_key(result: object) -> dict[str, object]:
    """A dictionary with its keys as text; anything else as one entry."""
    if isinstance(result, float) or not isinstance(result, Mapping):
        return {ALONE: result}
    return {str(key).replace("\t", " "): value for key, value in result.items()}


def shown(value: object, key: str = ALONE) -> str:
    """A returned value in a message."""
    if value is None or isinstance(value, Real):
        text = str(value)[:40]
    elif isinstance(value, str):
        text = f"the text {without_folders(value)[:40]!r}"
    elif isinstance(value, np.ndarray):
        text = f"an array of shape {value.shape}"
    else:
        text = f"a {type(value).__name__}"
    return text if key == ALONE else f"{text} as {key}"
