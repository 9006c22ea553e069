"""The chances of joint exceedances in an analysis, with their limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array, integer
from evsim._utils.interval import Interval
from evsim.errors import InputError, some
from evsim.inference import exceedance
from evsim.inference.intervals.exceedances import ExceedanceIntervals
from evsim.inference.notes import Note
from evsim.margins.exceeding import if_independent

#: A chance whose upper limit is more than this many times its lower one is not pinned down.
_LOOSE = 20


class Exceedance(NamedTuple):
    """The chances in one block that any, and that all, variables exceed their T-block levels."""

    period: float
    any: Interval
    all: Interval
    any_if_independent: float
    all_if_independent: float


class Chance(NamedTuple):
    """The chance in one block that at least so many of some variables exceed their levels."""

    period: float
    columns: tuple[str, ...]
    at_least: int
    chance: Interval
    if_independent: float


class Chances:
    """What is asked: all and any, of a `subset` too, and `at_least` so many of it, or of all."""

    def __init__(
        self,
        periods: Sequence[float],
        names: tuple[str, ...],
        subset: Sequence[int | str] | None,
        at_least: Sequence[int],
        has_levels: bool = False,
    ) -> None:
        self.periods = np.array([exceedance.check_period(t) for t in np.ravel(periods).tolist()])
        self.names, self.columns = names, exceedance.chosen_columns(subset, names, len(names))
        size = len(self.columns)
        least = {integer("at_least", r, 1, size) for r in np.ravel(at_least).tolist()}
        self.least = sorted(least if subset is None else least | {1, size})
        is_about_levels = has_levels and subset is None
        if self.least and not len(self.periods) and not is_about_levels:
            raise InputError("A chance needs a level. Give a return period too.")

    def found(self, intervals: ExceedanceIntervals) -> tuple[list[Exceedance], list[Chance]]:
        """One table answers every question about one set of variables."""
        if not len(self.periods):
            return [], []
        dim, size = len(self.names), len(self.columns)
        of_all = intervals.table(tuple(range(dim)), self.periods)
        of_chosen = intervals.table(tuple(sorted(self.columns)), self.periods)
        exceedances, chances, names = [], [], tuple(self.names[j] for j in self.columns)
        for row, period in enumerate(self.periods.tolist()):
            both = (_interval(of_all[row], r) for r in (1, dim))
            apart = (_if_independent(dim, r, period) for r in (1, dim))
            exceedances.append(Exceedance._make([period, *both, *apart]))
            for r in self.least:
                independent = _if_independent(size, r, period)
                chances.append(Chance(period, names, r, _interval(of_chosen[row], r), independent))
        return exceedances, chances


def event_name(chance: Chance, dim: int) -> str:
    """Such as "at least 2 of a, b, c", among `dim` variables."""
    size = len(chance.columns)
    how_many = {1: "any", size: "all"}.get(chance.at_least, f"at least {chance.at_least}")
    return f"{how_many} of {size if size == dim else some(chance.columns)}"


def not_pinned_down(exceedances: list[Exceedance], chances: list[Chance], dim: int) -> list[Note]:
    """A note on the chances whose limits are far apart."""
    named = [(f"all of {dim}", each.period, each.all) for each in exceedances]
    named += [(event_name(each, dim), each.period, each.chance) for each in chances]
    loose = [f"{name} at T = {t:g}" for name, t, x in named if x.upper > _LOOSE * x.lower]
    if not loose:
        return []
    text = (
        f"The record cannot pin down these chances: {some(list(dict.fromkeys(loose)), '; ')}. "
        "They rest on events that it holds too seldom. Go by the upper limit, not the estimate."
    )
    return [Note(text, about="exceedances")]


def _if_independent(dim: int, least: int, period: float) -> float:
    if least == dim:  # to the last bit, as the lowest limit has it
        return period**-dim
    return if_independent(np.full(dim, 1 / period), least)


def _interval(table: Array, least: int) -> Interval:
    return Interval(*table[least - 1].tolist())
