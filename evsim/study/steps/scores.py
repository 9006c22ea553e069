"""Scores of one replication's result: a user's function of it, or the numbers that it is."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isfinite, nan
from typing import Any

import numpy as np

from evsim.errors import InputError
from evsim.study.code.guard import CallFailed, Guard
from evsim.study.steps.arguments import extras_of
from evsim.study.steps.estimates import put_parts
from evsim.study.steps.jobs import BaseScore, copied
from evsim.study.steps.methods import Result, own_truth
from evsim.study.steps.numbers import Indexed, as_number, as_numbers, by_key, shown
from evsim.study.store.segment import SECONDS, Segment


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
        numbers = {key: as_numbers(value) for key, value in values.items()}
        for key, value in values.items():
            if numbers[key] is None:
                raise InputError(
                    f"The score {code.name} returned {shown(value, key)} for {label}. "
                    "Return a number or a curve, or a dictionary of those."
                )
        _keep_numbers(code.name, numbers, rep, segment)

    @cached_property
    def _extras(self) -> list[str]:
        return extras_of(self.codes[0].function, self.codes[0].options)


def _keep_numbers(name: str, values: Mapping[str, Any], rep: int, segment: Segment) -> None:
    """One that is not finite fails alone."""
    wrong = []
    for key, value in values.items():
        if isinstance(value, Indexed):
            is_finite = np.isfinite(value.values)
            parts = {"": np.where(is_finite, value.values, nan)}
            put_parts(segment, rep - segment.start, key, value.points, parts)
            wrong += [shown(x, key) for x in value.values[~is_finite][:1]]
            continue
        number = as_number(value)
        if number is None or not isfinite(number):
            number = nan
            wrong.append(shown(value, key))
        segment.put(key, rep - segment.start, number)
    if wrong or not values:
        returned = ", ".join(wrong)[:150] or "no number"
        segment.failures[rep] = f"{name} returned {returned}. Return a finite number."
