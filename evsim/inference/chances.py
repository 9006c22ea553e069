"""The chances of joint exceedances in an analysis, with their limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evsim.checks import Array, integer
from evsim.errors import InputError, some
from evsim.estimators.batch import Pilots
from evsim.inference import exceedance
from evsim.inference.bootstrap import Bootstrap, pilot_stdf
from evsim.inference.chance_limits import chance_limits
from evsim.interval import Interval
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
        if self.least and not len(self.periods) and (subset is not None or not has_levels):
            raise InputError("A chance needs a level. Give a return period too.")

    def piloted(self, pilots: Pilots) -> Array:
        """What `found` needs of each sample: l at the `centres`, if any chance is asked for."""
        if not len(self.periods):
            return np.empty((pilots.size, 0))
        return pilot_stdf(pilots, self.centres)

    @property
    def centres(self) -> Array:
        """For all variables, and for a subset that is less, a point that is 1 for its members."""
        dim, is_chosen = len(self.names), np.isin(range(len(self.names)), self.columns)
        return np.ones((1, dim)) if is_chosen.all() else np.vstack([np.ones(dim), is_chosen])

    def found(
        self, bootstrap: Bootstrap, piloted: Array, level: float
    ) -> tuple[list[Exceedance], list[Chance]]:
        """From the pilots' l at the `centres`. One table answers every question about one set."""
        if not len(self.periods):
            return [], []
        tables = [
            chance_limits(bootstrap, centre, values, self.periods, level)
            for centre, values in zip(self.centres, piloted.T, strict=True)
        ]
        of_all, of_chosen, dim, size = tables[0], tables[-1], len(self.names), len(self.columns)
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


def not_pinned_down(exceedances: list[Exceedance], chances: list[Chance], dim: int) -> list[str]:
    """A note on the chances whose limits are far apart."""
    named = [(f"all of {dim}", each.period, each.all) for each in exceedances]
    named += [(event_name(each, dim), each.period, each.chance) for each in chances]
    loose = [f"{name} at T = {t:g}" for name, t, x in named if x.upper > _LOOSE * x.lower]
    if not loose:
        return []
    return [
        f"The record cannot pin down these chances: {some(list(dict.fromkeys(loose)), '; ')}. "
        "They rest on events that it holds too seldom. Go by the upper limit, not the estimate."
    ]


def _if_independent(dim: int, least: int, period: float) -> float:
    if least == dim:  # to the last bit, as the lowest limit has it
        return period**-dim
    return if_independent(np.full(dim, 1 / period), least)


def _interval(table: Array, least: int) -> Interval:
    return Interval(*table[least - 1].tolist())
