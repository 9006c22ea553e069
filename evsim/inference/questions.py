"""What is asked about some levels in units, and the form of an answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, choice, flag
from evsim._utils.former_names import keeps_former_names
from evsim._utils.interval import Interval
from evsim.errors import InputError, some
from evsim.estimators.data import as_floats
from evsim.estimators.row_times import RowTimes
from evsim.margins.gev import Frame
from evsim.margins.joint import Given, named_levels, parted
from evsim.margins.network import KINDS


@dataclass(frozen=True)
class Asked:
    """The checked arguments. `x` holds every value, negated for minima, also of incomplete rows."""

    kind: str
    x: Array
    names: tuple[str, ...]
    rows: RowTimes
    #: With a trend, each row's time since the frame's year.
    times: Array | None
    frame: Frame
    #: All `levels`; those of them that are `wanted` under the condition, and those `given`.
    levels: dict[str, float]
    wanted: dict[str, float]
    given: dict[str, float]

    @classmethod
    def of(
        cls,
        data: ArrayLike,
        names: tuple[str, ...],
        margins: str | None,
        levels: Mapping[str, float] | None,
        given: Given,
        minima: bool,
        detrend: bool,
        year: float | None,
    ) -> "Asked":
        """From the arguments of `analyse`, with the `data` as they were given."""
        kind = choice("margins", margins or ("none" if levels is None else "gev"), KINDS)
        if kind == "none" and (levels is not None or year is not None):
            raise InputError(
                "Levels and their year need margins. Pass --margins gev (in Python, "
                'margins="gev"), or leave them out.'
            )
        if given is not None and len(given) and levels is None:
            raise InputError(
                f"Something is given, but nothing asked. Add levels, as {names[0]}=4.5."
            )
        x = as_floats(data).reshape(-1, len(names))
        rows, has_trend = RowTimes.of(data, len(x)), flag("detrend", detrend) and kind != "none"
        frame, times = Frame.of(rows, year, has_trend, minima)
        record = kind, frame.sign * x, names, rows, times, frame
        if levels is None:
            return cls(*record, {}, {}, {})
        return cls(*record, named_levels("levels", levels, names), *parted(levels, given, names))


class Question(NamedTuple):
    """Whether `at_least` so many `levels` are exceeded, where all of the `given` are."""

    levels: dict[str, float]
    at_least: int
    given: dict[str, float]

    @property
    def names(self) -> set[str]:
        """Of all the variables that it bears on."""
        return {*self.levels, *self.given}


@keeps_former_names
class LevelProbability(NamedTuple):
    """The probability in one block that `at_least` so many `levels` are exceeded, `given` some."""

    levels: dict[str, float]
    at_least: int
    given: dict[str, float]
    probability: Interval
    if_independent: float
    minima: bool = False

    @property
    def return_period(self) -> Interval:
        """In blocks; with a condition, in blocks that meet it."""
        estimate, longest, shortest = (1 / x if x else np.inf for x in self.probability)
        return Interval(estimate, shortest, longest)

    @property
    def event(self) -> str:
        """Such as "dover > 4.5 and harwich > 3.5"."""
        sign = "<" if self.minima else ">"
        own, given = (
            [f"{n} {sign} {x:g}" for n, x in d.items()] for d in (self.levels, self.given)
        )
        if self.at_least in (1, len(own)) and len(own) <= 3:
            words = (" or " if self.at_least == 1 else " and ").join(own)
        else:
            count = {1: "any", len(own): "all"}.get(self.at_least, f"at least {self.at_least}")
            words = f"{count} of {len(own)} levels"
        return f"{words}, given {some(given, ' and ', most=3)}" if given else words


def questions_about(
    levels: dict[str, float],
    wanted: dict[str, float],
    given: dict[str, float],
    least: Sequence[int],
) -> list[Question]:
    """Each level alone; any, all and at `least` so many together; and that under the condition."""

    def counts(size: int) -> list[int]:
        return sorted({1, size, *(int(r) for r in least if r < size)})

    alone = dict.fromkeys([*levels.items(), *given.items()])
    questions = [Question({name: x}, 1, {}) for name, x in alone]
    if len(levels) > 1:
        questions += [Question(levels, r, {}) for r in counts(len(levels))]
    if given:
        questions += [Question(wanted, r, given) for r in counts(len(wanted))]
    return questions
