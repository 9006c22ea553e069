"""Validation of users' arguments."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evsim.errors import InputError, unknown

Array: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

#: How far a sum that should be 1 may be from it, so that 0.6 + 0.3 + 0.1 passes.
ROUNDING = 1e-9


def number(name: str, value: object, low: float, high: float = math.inf, ends: str = "()") -> float:
    """`value` as a float between `low` and `high`; `ends` is "()", "(]", "[)" or "[]"."""
    interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} = {_quoted(value)} is not a number. Give one in {interval}.")
    x = float(value)
    is_high_enough = x >= low if ends[0] == "[" else x > low
    is_low_enough = x <= high if ends[1] == "]" else x < high
    if not (is_high_enough and is_low_enough):
        raise InputError(f"{name} = {value} is out of range. Give a number in {interval}.")
    return x


def integer(name: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an int from `low` to `high`. Whole floats, such as 1e4, pass."""
    wanted = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
        raise InputError(f"{name} = {_quoted(value)} is not a whole number. Give one {wanted}.")
    whole = int(value)  # type: ignore[call-overload]
    if whole < low or (high is not None and whole > high):
        cause = "too small" if whole < low else "past the limit"
        raise InputError(f"{name} = {whole} is {cause}. Give a whole number {wanted}.")
    return whole


def flag(name: str, value: object) -> bool:
    """`value` as a bool. Text and numbers do not pass."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} = {value!r} is no yes or no. Write true or false.")
    return bool(value)


def _quoted(value: object) -> str:
    if isinstance(value, str):
        return f"{value!r} (text, because of its quotes or its spelling)"
    return repr(value)


def choice(what: str, name: object, valid: Iterable[str]) -> str:
    """The one of `valid` that `name` spells, in any letter case."""
    options = list(valid)
    for option in options:
        if isinstance(name, str) and name.strip().lower() == option.lower():
            return option
    raise unknown(what, name, options)


def floats(name: str, value: Any) -> Array:
    """`value` as an array of floats, with masked entries as NaN."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        if isinstance(value, np.ma.MaskedArray):
            return np.ma.filled(value.astype(float), np.nan)
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} is not a regular array of real numbers ({error}). "
            "Give numbers only, in rows of equal length."
        ) from None


def generator(rng: Seed) -> np.random.Generator:
    """A generator from a seed, from another generator or, for None, from fresh entropy."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng = {rng!r} is not a seed. Give a whole number >= 0 or a numpy Generator."
        ) from None


def frozen(array: Array) -> Array:
    """A copy that cannot be written to, for objects that are shared or cached."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy
