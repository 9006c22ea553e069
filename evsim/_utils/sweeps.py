"""A user's function with its options, of which some may be swept: each of those is an axis."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from evsim._utils.checks import flag
from evsim.errors import InputError


@dataclass(frozen=True, eq=False)
class NamedFunction:
    """What an `Estimator`, a `Method` and a `Scenario` all hold. Those describe the fields."""

    name: str
    function: Callable[..., object]
    options: Mapping[str, object] = field(default_factory=dict)
    sweep: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    repeatable: bool = True
    depends_on: Sequence[str | os.PathLike[str]] = ()

    def _check_fields(self, kind: str, any_values: bool = False) -> None:
        """`kind` is such as "a method". With `any_values`, it may sweep more than plain values."""
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise InputError(f"{self.name!r} cannot name {kind}. Give one line of text.")
        sweep = _checked_sweep(self.name, self.options, self.sweep, any_values)
        object.__setattr__(self, "sweep", sweep)
        object.__setattr__(self, "repeatable", flag("repeatable", self.repeatable))
        object.__setattr__(self, "depends_on", checked_paths(self.depends_on))


def function_name(function: object) -> str:
    """Its own, that of the function in a partial, or that of its class."""
    named = function if hasattr(function, "__name__") else getattr(function, "func", function)
    return str(getattr(named, "__name__", type(named).__name__))


def _checked_sweep(
    name: str, options: Any, sweep: Any, any_values: bool
) -> dict[str, tuple[object, ...]]:
    """The values of each swept option. Numbers and words come once each."""
    for what, given in [("options", options), ("sweep", sweep)]:
        if not isinstance(given, Mapping):
            raise InputError(f"{what} = {given!r} names no option. Write {{'h': ...}}.")
    checked = {}
    for key, given in sweep.items():
        listed = given if np.iterable(given) and not isinstance(given, str) else [given]
        values = [value.item() if isinstance(value, np.generic) else value for value in listed]
        if key in options:
            raise InputError(f"{name} has {key} in both options and sweep. Remove one.")
        is_simple = all(isinstance(value, Real | str) for value in values)
        if not values or not (is_simple or any_values):
            raise InputError(
                f"{name} sweeps {key} over {given!r}, which cannot fill a column. "
                "Give a list of numbers or words."
            )
        checked[key] = tuple(dict.fromkeys(values)) if is_simple else tuple(values)
    return checked


def checked_paths(given: Any) -> tuple[str, ...]:
    """The files of a `depends_on`: one path, or several."""
    paths = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"depends_on = {given!r} names no files. Give a list of paths.")
    return tuple(os.path.expanduser(os.fspath(path)) for path in paths)


def rank(value: Any) -> tuple[bool, Any]:
    """Sorts the values of an axis: numbers first, and then words."""
    return isinstance(value, str), value


def settings_of(sweep: Mapping[str, Sequence[object]]) -> Iterator[dict[str, object]]:
    """Each combination of the swept values; one that is empty if nothing is swept."""
    for values in product(*sweep.values()):
        yield dict(zip(sweep, values, strict=True))


def labelled(name: str, setting: Mapping[str, object]) -> str:
    """Such as "mine (h=2)"."""
    values = ", ".join(f"{key}={value}" for key, value in setting.items())
    return f"{name} ({values})" if values else name
