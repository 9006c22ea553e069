"""The probabilities of joint exceedances in an analysis, with their confidence intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array, integer
from evsim._utils.former_names import keeps_former_names
from evsim._utils.interval import Interval
from evsim.errors import InputError, some
from evsim.inference import exceedance
from evsim.inference.intervals.exceedances import ExceedanceIntervals
from evsim.inference.notes import Note
from evsim.margins.exceeding import if_independent

#: A probability whose upper limit is more than this many times its lower one is not pinned down.
_LOOSE = 20


class Exceedance(NamedTuple):
    """The probabilities in one block that any, and all, variables exceed their T-block levels."""

    period: float
    any: Interval
    all: Interval
    any_if_independent: float
    all_if_independent: float


@keeps_former_names
class Probability(NamedTuple):
    """The probability in one block that at least so many of some variables exceed their levels."""

    period: float
    columns: tuple[str, ...]
    at_least: int
    probability: Interval
    if_independent: float


class Probabilities:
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
            raise InputError("A probability needs a level. Give a return period too.")

    def found(self, intervals: ExceedanceIntervals) -> tuple[list[Exceedance], list[Probability]]:
        """One table answers every question about one set of variables."""
        if not len(self.periods):
            return [], []
        dim, size = len(self.names), len(self.columns)
        of_all = intervals.table(tuple(range(dim)), self.periods)
        of_chosen = intervals.table(tuple(sorted(self.columns)), self.periods)
        exceedances, probabilities, names = [], [], tuple(self.names[j] for j in self.columns)
        for row, period in enumerate(self.periods.tolist()):
            both = (_interval(of_all[row], r) for r in (1, dim))
            apart = (_if_independent(dim, r, period) for r in (1, dim))
            exceedances.append(Exceedance._make([period, *both, *apart]))
            for r in self.least:
                independent = _if_independent(size, r, period)
                probabilities.append(
                    Probability(period, names, r, _interval(of_chosen[row], r), independent)
                )
        return exceedances, probabilities


def event_name(probability: Probability, dim: int) -> str:
    """Such as "at least 2 of a, b, c", among `dim` variables."""
    size = len(probability.columns)
    how_many = {1: "any", size: "all"}.get(probability.at_least, f"at least {probability.at_least}")
    return f"{how_many} of {size if size == dim else some(probability.columns)}"


def not_pinned_down(
    exceedances: list[Exceedance], probabilities: list[Probability], dim: int
) -> list[Note]:
    """A note on the probabilities whose confidence intervals are wide."""
    named = [(f"all of {dim}", each.period, each.all) for each in exceedances]
    named += [(event_name(each, dim), each.period, each.probability) for each in probabilities]
    loose = [f"{name} at T = {t:g}" for name, t, x in named if x.upper > _LOOSE * x.lower]
    if not loose:
        return []
    text = (
        "The record cannot pin down these probabilities: "
        f"{some(list(dict.fromkeys(loose)), '; ')}. They rest on events that it holds too seldom. "
        "Go by the upper limit, not the estimate."
    )
    return [Note(text, about="exceedances")]


def _if_independent(dim: int, least: int, period: float) -> float:
    if least == dim:  # to the last bit, as the lowest limit has it
        return period**-dim
    return if_independent(np.full(dim, 1 / period), least)


def _interval(table: Array, least: int) -> Interval:
    return Interval(*table[least - 1].tolist())
