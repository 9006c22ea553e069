"""Scores of one replication's result: a user's function of it, or the result itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite, isnan, nan
from numbers import Real

import numpy as np

from evsim.errors import InputError
from evsim.interval import Interval
from evsim.study.code.guard import CallFailed, Guard, without_folders
from evsim.study.steps.arguments import extras_of
from evsim.study.steps.jobs import BaseScore, copied
from evsim.study.steps.methods import Result, own_truth
from evsim.study.store.segment import ALONE, LOWER, SECONDS, TRUTH, UPPER, Segment

_ESTIMATES = "a number, an evsim.Interval(estimate, lower, upper), or a dictionary of those"


@dataclass(eq=False)
class AsReturned(BaseScore):
    """The result is a number already, or a dictionary of numbers."""

    def keep(self, result: Result, segment: Segment, guard: Guard) -> None:
        _keep_numbers(self.record.name, by_key(result.value), result.rep, segment)


@dataclass(eq=False)
class FunctionScore(BaseScore):
    """`function(result, truth, **options)`, with `rng` and `cell` if it names those."""

    def keep(self, result: Result, segment: Segment, guard: Guard) -> None:
        (code,), cell, rep, label = self.codes, result.cell, result.rep, result.method.label
        segment.put(SECONDS, rep - segment.start, result.seconds)

        def call() -> object:
            given = dict(code.options)
            if "rng" in self._extras:
                given["rng"] = cell.stream("score", rep)
            if "cell" in self._extras:
                given["cell"] = result.settings
            return code.function(copied(result.value), own_truth(cell, result.truth), **given)

        try:
            values = by_key(guard.call(code, f"{code.name} of {label}", (cell.key, rep), call))
        except CallFailed as error:
            segment.failures[rep] = f"The score {code.name} failed: {error}"
            return
        for key, value in values.items():
            if as_number(value) is None:
                raise InputError(
                    f"The score {code.name} returned {shown(value, key)} for {label}. "
                    "Return a number, or a dictionary of numbers."
                )
        _keep_numbers(code.name, values, rep, segment)

    @cached_property
    def _extras(self) -> list[str]:
        return extras_of(self.codes[0].function, self.codes[0].options)


@dataclass(eq=False)
class AgainstTruth(BaseScore):
    """The result is one or more estimates. Each is kept with its interval and its truth."""

    def keep(self, result: Result, segment: Segment, guard: Guard) -> None:
        row, label = result.rep - segment.start, result.method.label
        segment.put(SECONDS, row, result.seconds)
        estimates, wrong = by_key(result.value), []
        truths = _truths(result, list(estimates))
        for key, estimate in estimates.items():
            parts = estimate if isinstance(estimate, Interval) else [estimate]
            numbers = [x for x in map(as_number, parts) if x is not None]
            if len(numbers) < len(parts):
                raise InputError(
                    f"The method {label} returned {shown(estimate, key)}. Without scores, "
                    f"return {_ESTIMATES}. For anything else, give the study scores."
                )
            columns = dict(zip([key, key + LOWER, key + UPPER], numbers, strict=False))
            if key in truths:
                columns[key + TRUTH] = truths[key]
            if fault := _fault(numbers, truths.get(key, 0.0)):
                wrong.append(fault if key == ALONE else f"{fault} as {key}")
                columns = dict.fromkeys(columns, nan)
            for name, value in columns.items():
                segment.put(name, row, value)
        if wrong or not estimates:
            faults = ", ".join(wrong)[:150] or "no number"
            segment.failures[result.rep] = f"{label} returned {faults}."


def _truths(result: Result, keys: list[str]) -> dict[str, float]:
    """A number is the truth of every key, and a dictionary has one for each."""
    if (number := as_number(result.truth)) is not None:
        return dict.fromkeys(keys, number)
    named = by_key(result.truth) if isinstance(result.truth, Mapping) else {}
    given = {key: as_number(named.get(key or "estimate")) for key in keys}
    truths = {key: value for key, value in given.items() if value is not None}
    if result.method.estimand and keys and not truths:
        wanted = ", ".join(key or "estimate" for key in keys)
        raise InputError(
            f"The estimand {result.method.estimand.name} gave {shown(result.truth)}, which has no "
            f"number for {result.method.label}. Return one number, or a dictionary with one for: "
            f"{wanted}."
        )
    return truths


def _keep_numbers(name: str, values: Mapping[str, object], rep: int, segment: Segment) -> None:
    """One that is not finite fails alone."""
    wrong = []
    for key, value in values.items():
        number = as_number(value)
        if number is None or not isfinite(number):
            number = nan
            wrong.append(shown(value, key))
        segment.put(key, rep - segment.start, number)
    if wrong or not values:
        returned = ", ".join(wrong)[:150] or "no number"
        segment.failures[rep] = f"{name} returned {returned}. Return a finite number."


def _fault(numbers: list[float], truth: float) -> str | None:
    """Why an estimate, perhaps with an interval, counts as failed. A limit may be infinite."""
    estimate, *limits = numbers
    if not isfinite(estimate):
        return str(estimate)
    if any(map(isnan, limits)):
        return "a limit of nan"
    if limits and limits[0] > limits[1]:
        return "a lower limit above the upper one"
    return None if isfinite(truth) else f"an estimate whose truth is {truth}"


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
