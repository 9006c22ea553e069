"""A method's results as they are: estimates, intervals and p-values, each beside its truth."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf, nan
from typing import Any

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.interval import Interval
from evsim.errors import InputError
from evsim.study.code.guard import Guard, describe
from evsim.study.design.kinds import Estimate, PValue
from evsim.study.steps.jobs import BaseScore
from evsim.study.steps.methods import Result
from evsim.study.steps.numbers import Indexed, Points, as_number, as_numbers, by_key, shown
from evsim.study.store.segment import (
    ALONE,
    DF,
    LOWER,
    PVALUE,
    SE,
    SECONDS,
    TRUTH,
    UPPER,
    Segment,
)

_KINDS = (
    "a number, a Series or a vector, an evsim.Estimate(value, se), an evsim.Interval(estimate, "
    "lower, upper), an evsim.PValue(p), or a dictionary of those"
)
#: By what follows its key in the store, each part of an estimate: a number, or one for each point.
Parts = dict[str, Any]


@dataclass(eq=False)
class AgainstTruth(BaseScore):
    """The result is one or more estimates. Each is kept with its interval and its truth."""

    def keep(self, result: Result, segment: Segment, guard: Guard) -> None:
        row, label, faults = result.rep - segment.start, result.method.label, []
        segment.put(SECONDS, row, result.seconds)
        estimates, compared = by_key(result.estimates), []
        for key, estimate in estimates.items():
            curve, parts = _parts(label, key, estimate)
            if PVALUE not in parts:
                if (truth := _truth(result, key, curve)) is not None:
                    parts[TRUTH] = truth
                compared.append(truth is not None)
            for fault in _blank_faults(parts, curve):
                faults.append(fault if key == ALONE else f"{fault} as {key}")
            put_parts(segment, row, key, curve and curve.points, parts)
        if result.method.estimand and compared and not any(compared):
            raise InputError(
                f"The estimand {result.method.estimand.name} gave {shown(result.truth)}, which has "
                f"no number for {label}. Return one number, or a dictionary with one for: "
                f"{', '.join(key or 'estimate' for key in estimates)}."
            )
        if sum(compared) > 1 and not isinstance(result.truth, Mapping):
            segment.put(ALONE + TRUTH, row, _or_nan(as_number(result.truth)))  # a warning follows
        if faults or not estimates:
            segment.failures[result.rep] = (
                f"{label} returned {', '.join(faults)[:150] or 'no number'}."
            )


def put_parts(segment: Segment, row: int, key: str, points: Points | None, parts: Parts) -> None:
    """A part that is one number for a whole curve is kept once."""
    if points and not segment.has(columns := points.columns(key, "")):
        _check_points(segment, key, points, columns)
    for part, values in parts.items():
        if points and not isinstance(values, float):
            segment.put(points.columns(key, part), row, values)
        else:
            segment.put(key + part, row, values)


def _check_points(segment: Segment, key: str, points: Points, columns: tuple[str, ...]) -> None:
    """An index that follows the data would make a new column of every number."""
    start = f"{key}\t{points.name}="
    earlier = {name for name in segment.names if name.startswith(start) and name.count("\t") == 1}
    if len(earlier.intersection(columns)) < min(len(earlier), len(columns)) // 2:
        raise InputError(
            f"The index {points.name} of a curve has other points in each replication, so no "
            "measure can be taken at any. Return it on fixed points, with NaN for no value."
        )


def _parts(label: str, key: str, estimate: Any) -> tuple[Indexed | None, Parts]:
    """The curve, if it is one, and the numbers. A missing limit or standard error is NaN."""
    if isinstance(estimate, float):
        return None, {"": estimate}
    if not isinstance(estimate, tuple) and isinstance(bare := as_numbers(estimate), Indexed):
        return bare, {"": bare.values}
    given: Parts = {"": estimate}
    if isinstance(estimate, Interval):
        given = {"": estimate.estimate, LOWER: estimate.lower, UPPER: estimate.upper}
    elif isinstance(estimate, Estimate):
        given = {
            "": estimate.value,
            SE: estimate.se,
            DF: inf if estimate.df is None else estimate.df,
        }
    elif isinstance(estimate, PValue):
        given = {"": estimate.p, PVALUE: 1.0}
    parts: Parts = {part: nan if x is None and part else as_numbers(x) for part, x in given.items()}
    curve = parts[""] if isinstance(parts[""], Indexed) else None
    for part, numbers in parts.items():
        if isinstance(numbers, Indexed):
            numbers = parts[part] = numbers.on(curve) if curve else None
        elif curve and numbers is not None and part in (LOWER, UPPER, SE):
            parts[part] = np.full(len(curve.values), numbers)
        if numbers is None:
            what = f"{shown(given[part])} as the {part.strip()} of " if part else ""
            raise InputError(
                f"The method {label} returned {what}{shown(estimate if part else given[''], key)}. "
                f"Without scores, return {_KINDS}, with all parts of a curve on one index. For "
                "anything else, give the study scores."
            )
    return curve, parts


def _truth(result: Result, key: str, curve: Indexed | None) -> float | Array | None:
    """A dictionary has one for each key, or for each point of a curve."""
    truth: Any = result.truth
    if isinstance(truth, float):
        return truth
    if isinstance(truth, Mapping):
        if curve and key == ALONE and all(point in truth for point in curve.points.values):
            truth = np.array([truth[point] for point in curve.points.values])
        else:
            truth = by_key(truth).get(key or "estimate")
    if curve is None:
        return as_number(truth)
    if callable(truth):
        truth = _at_points(truth, curve.points)
    numbers = as_numbers(truth)
    if not isinstance(numbers, Indexed):
        return numbers
    if (values := numbers.on(curve)) is None:
        raise InputError(
            f"The truth has {len(numbers.values)} points, which are not the {len(curve.values)} of "
            f"the curve that {result.method.label} returned. Give it on the same index, or as a "
            "function of the index."
        )
    return values


def _at_points(function: Any, points: Points) -> Array:
    """It gets all points at once, or if it cannot take those, one by one."""
    try:
        return np.broadcast_to(np.asarray(function(points.array.copy()), float), len(points.values))
    except Exception:
        pass
    try:
        return np.array([float(function(point)) for point in points.values])
    except Exception as error:
        raise InputError(
            f"The truth is a function, and failed on the index {points.name}: {describe(error)}. "
            "Make it give a number for each point."
        ) from error


def _blank_faults(parts: Parts, curve: Indexed | None) -> list[str]:
    """Put NaN for what cannot be used, and say what that was."""
    found = []
    for is_fine, lost, words in _conditions(parts):
        if is_fine is True or (is_fine is not False and is_fine.all()):
            continue
        position = int(np.argmin(is_fine))
        if curve and np.ndim(is_fine):
            words += f" at {curve.points.name} = {curve.points.values[position]}"
        found.append(
            words.format(*(np.ravel(parts[x])[position % np.size(parts[x])] for x in lost))
        )
        for part in parts if lost[0] in ("", TRUTH) else lost:
            if np.ndim(parts[part]):
                parts[part] = np.where(is_fine, parts[part], nan)
            elif not np.any(is_fine):
                parts[part] = nan
        if not np.any(is_fine) and lost[0] in ("", TRUTH):
            break
    return found


def _conditions(parts: Parts) -> Iterator[tuple[Any, tuple[str, ...], str]]:
    """Where each holds, the parts that it is about, and its breach in words. NaN meets none."""
    yield abs(parts[""]) < inf, ("",), "{}"
    if TRUTH in parts:
        yield abs(parts[TRUTH]) < inf, (TRUTH,), "an estimate whose truth is {}"
    if PVALUE in parts:
        yield _unless_lost(parts, (parts[""] >= 0) & (parts[""] <= 1)), ("",), "a p-value of {:g}"
    if LOWER in parts:
        is_ordered = _unless_lost(parts, parts[LOWER] <= parts[UPPER])
        yield is_ordered, (LOWER, UPPER), "a lower limit of {:g} and an upper one of {:g}"
    if SE in parts:
        is_usable = _unless_lost(parts, (parts[SE] >= 0) & (parts[SE] < inf))
        yield is_usable, (SE,), "a standard error of {:g}"
        yield parts[DF] > 0, (DF,), "{:g} degrees of freedom"


def _unless_lost(parts: Parts, is_fine: Any) -> Any:
    """Nothing more is said of a point whose estimate is NaN."""
    return is_fine | (parts[""] != parts[""])


def _or_nan(number: float | None) -> float:
    return nan if number is None else number
