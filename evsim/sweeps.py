"""The options of a user's function, of which some may be swept: each of those is an axis."""

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from evsim.errors import InputError


def check_name(kind: str, name: object) -> None:
    """Refuse what cannot stand in a table as the name of this `kind` of thing."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"{name!r} cannot name {kind}. Give one line of text.")


def function_name(function: object) -> str:
    """Its own, that of the function in a partial, or that of its class."""
    named = function if hasattr(function, "__name__") else getattr(function, "func", function)
    return str(getattr(named, "__name__", type(named).__name__))


def checked_sweep(
    name: str, options: Any, sweep: Any, any_values: bool = False
) -> dict[str, tuple[object, ...]]:
    """The values of each swept option. Numbers and words come in order, and once each."""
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
        checked[key] = in_order(values) if is_simple else tuple(values)
    return checked


def checked_paths(given: Any) -> tuple[str, ...]:
    """The files of a `depends_on`: one path, or several."""
    paths = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"depends_on = {given!r} names no files. Give a list of paths.")
    return tuple(os.path.expanduser(os.fspath(path)) for path in paths)


def in_order(values: Sequence[object]) -> tuple[object, ...]:
    """The different values: numbers first, and then words."""
    return tuple(sorted(set(values), key=lambda value: (isinstance(value, str), value)))


def settings_of(sweep: Mapping[str, Sequence[object]]) -> Iterator[dict[str, object]]:
    """Each combination of the swept values; one that is empty if nothing is swept."""
    for values in product(*sweep.values()):
        yield dict(zip(sweep, values, strict=True))


def labelled(name: str, setting: Mapping[str, object]) -> str:
    """Such as "mine (h=2)"."""
    values = ", ".join(f"{key}={value}" for key, value in setting.items())
    return f"{name} ({values})" if values else name
