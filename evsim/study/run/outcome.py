"""Calling an outcome, and keeping each of the numbers that it returns."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from math import isfinite, nan
from numbers import Real
from typing import Any

import numpy as np

from evsim.checks import Array
from evsim.errors import InputError
from evsim.projection.resolution import MOST_ON_LATTICE, default_m
from evsim.study.design.cell import Cell
from evsim.study.design.scores import Score
from evsim.study.own_code.guard import CallFailed, Guard, without_folders
from evsim.study.segment import Segment

#: The name under which an outcome that is one number is stored.
_ALONE = ""
_TREATMENT = ("ties", "incomplete")


def score_outcome(
    outcome: Score,
    cell: Cell,
    samples: Iterable[tuple[int, Array]],
    guard: Guard,
    segment: Segment,
) -> None:
    """Put the outcome of each (replication, sample) into the `segment`."""
    function, options = outcome.function, dict(outcome.options)
    assert function
    if not outcome.is_own:
        options["cell"] = _settings(cell)
    drops_gaps = cell.observation.incomplete == "drop"

    def call(rep: int, x: Array) -> Any:
        data = x[~np.isnan(x).any(axis=1)] if drops_gaps else x.copy()
        return function(data, cell.subject.model, cell.stream("outcome", rep), **options)

    for rep, x in samples:
        try:
            result = guard.call(outcome.name, rep, partial(call, rep, x))
        except CallFailed as error:
            segment.failures[rep] = str(error)
        else:
            keep(outcome.name, result, rep, segment)


def keep(name: str, result: Any, rep: int, segment: Segment) -> None:
    """A number, or a dictionary of numbers. One that is not finite fails alone."""
    named = result if isinstance(result, Mapping) else {_ALONE: result}
    if not named:
        segment.failures[rep] = f"{name} returned no number. Return at least one."
    wrong = []
    for key, value in named.items():
        number = _as_float(value)
        segment.put(str(key), rep - segment.start, number if isfinite(number) else nan)
        if not isfinite(number):
            wrong.append(_shown(value) if key == _ALONE else f"{_shown(value)} as {key}")
    if wrong:
        segment.failures[rep] = f"{name} returned {', '.join(wrong)[:150]}. Return a finite number."


def finite_number(name: str, value: Any) -> float:
    """What the function of this `name` returned, as a float."""
    if not isfinite(number := _as_float(value)):
        raise InputError(f"{name} returned {_shown(value)}. Return a finite number.")
    return number


def _as_float(value: Any) -> float:
    """NaN for anything but a real number."""
    if isinstance(value, float):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    with suppress(OverflowError):
        return float(value) if isinstance(value, Real) else nan
    return nan


def _shown(value: Any) -> str:
    if value is None or isinstance(value, Real | str):
        return without_folders(str(value))[:40]
    return f"a {type(value).__name__}"


def _settings(cell: Cell) -> dict[str, Any]:
    """The arguments of a built-in outcome that the cell decides."""
    observation, dim = cell.observation, cell.subject.dim
    treatment = {key: value for key, value in observation.changes.items() if key in _TREATMENT}
    if dim <= MOST_ON_LATTICE and cell.m == default_m(dim, cell.n // observation.block_size):
        return treatment
    return {"m": cell.m, **treatment}
