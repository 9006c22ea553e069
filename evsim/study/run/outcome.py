"""Calling an outcome, and keeping each of the numbers that it returns."""

from collections.abc import Iterable, Mapping
from functools import partial
from math import inf, isfinite, nan
from numbers import Real
from typing import Any

import numpy as np

from evsim.errors import InputError
from evsim.projection.lattice.resolution import MOST_ON_LATTICE, default_m
from evsim.study.design.cell import Cell
from evsim.study.design.scores import Score
from evsim.study.own_code.guard import CallFailed, Guard, without_folders
from evsim.study.run.samples import Sample, copied
from evsim.study.store.segment import ALONE, Segment


def score_outcome(
    outcome: Score,
    cell: Cell,
    samples: Iterable[Sample],
    guard: Guard,
    segment: Segment,
) -> None:
    """Put the outcome of each sample into the `segment`."""
    function, options = outcome.function, dict(outcome.options)
    assert function
    if not outcome.is_own:
        options["cell"] = _settings(cell)

    def call(sample: Sample) -> object:
        truth = copied(sample.truth) if cell.subject.is_scenario else sample.truth
        rng = cell.stream("outcome", sample.rep)
        return function(sample.own_data(cell.observation), truth, rng, **options)

    for sample in samples:
        try:
            result = guard.call(outcome.name, sample.rep, partial(call, sample))
        except CallFailed as error:
            segment.failures[sample.rep] = str(error)
        else:
            keep(outcome.name, result, sample.rep, segment)


def keep(name: str, result: object, rep: int, segment: Segment) -> None:
    """A number, or a dictionary of numbers. One that is not finite fails alone."""
    named, wrong = by_key(result), []
    for key, value in named.items():
        number = as_number(value)
        if number is None or not isfinite(number):
            number = nan
            wrong.append(shown(value, key))
        segment.put(key, rep - segment.start, number)
    if wrong or not named:
        returned = ", ".join(wrong)[:150] or "no number"
        segment.failures[rep] = f"{name} returned {returned}. Return a finite number."


def by_key(result: object) -> dict[str, object]:
    """A dictionary with its keys as text; anything else as one entry."""
    if isinstance(result, float) or not isinstance(result, Mapping):
        return {ALONE: result}
    return {str(key).replace("\t", " "): value for key, value in result.items()}


def finite_number(name: str, value: object) -> float:
    """What the function of this `name` returned, as a float."""
    number = as_number(value)
    if number is None or not isfinite(number):
        raise InputError(f"{name} returned {shown(value)}. Return a finite number.")
    return number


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


def _settings(cell: Cell) -> dict[str, Any]:
    """The arguments of a built-in outcome that the cell decides."""
    observation, dim = cell.observation, cell.subject.dim
    ties = None if cell.ties_by_method else observation.ties
    treatment = {"ties": ties, "incomplete": observation.incomplete or None}
    if dim <= MOST_ON_LATTICE and cell.m == default_m(dim, cell.n // observation.block_size):
        return treatment
    return {"m": cell.m, **treatment}
