"""The chances of joint exceedances in an analysis, with their limits."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from evsim.checks import Array, integer
from evsim.errors import InputError
from evsim.inference import exceedance
from evsim.inference.bootstrap import Bootstrap, Resamples, radius
from evsim.inference.interval import Interval
from evsim.simplex.points import HasPickands

#: A lattice understates the chance that all variables exceed their levels, many times over from
#: six on. So its limits come from the pilot, and above this dimension its estimate does too.
ALL_FROM_FIT = 3
#: The refits behind an interval: more for data of up to so many values, whose fits are quick.
_REFITS, _MORE_REFITS, _FEW_VALUES = 59, 199, 1000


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
    ) -> None:
        self.periods = np.array([exceedance.check_period(t) for t in np.ravel(periods).tolist()])
        self.names, self.columns = names, exceedance.chosen_columns(subset, names, len(names))
        size = len(self.columns)
        least = [integer("at_least", r, 1, size) for r in np.ravel(at_least).tolist()]
        self.least = sorted({*least, *([1, size] if subset is not None else [])})
        if self.least and not len(self.periods):
            raise InputError("A chance needs a level. Give a return period too.")

    def on_lattice(self, batch: Resamples) -> Array:
        """For each projected sample and period: any from its fit, and all from its pilot."""
        found, dim = np.empty((len(batch.u), len(self.periods), 2)), len(self.names)
        if batch.fits and len(self.periods):
            z = exceedance.subsets(dim)
            piloted = z.sum(axis=1) * batch.pilots.at(z / z.sum(axis=1, keepdims=True))
            for row, (fitted, pilot) in enumerate(zip(batch.stdf(z), piloted, strict=True)):
                found[row, :, 0] = exceedance.chances(fitted, dim, self.periods)[:, 0]
                found[row, :, 1] = exceedance.chances(pilot, dim, self.periods)[:, 1]
        return found

    def found(
        self, bootstrap: Bootstrap, coefficient: Interval, resampled: Array, level: float
    ) -> tuple[list[Exceedance], list[Chance]]:
        """`coefficient` is the overall one, and `resampled` holds the results of `on_lattice`."""
        if not len(self.periods):
            return [], []
        dim, names = len(self.names), tuple(self.names[j] for j in self.columns)
        refitted = self._by_refits(bootstrap, level) if self.least or not bootstrap.projects else []
        if bootstrap.projects:
            both = self._by_projections(bootstrap, resampled, level)
        else:
            any_of = -np.expm1(np.log1p(-1 / self.periods)[:, None] * coefficient)
            both = [
                (Interval(*a), row[0]) for a, row in zip(any_of.tolist(), refitted, strict=True)
            ]
        periods = self.periods.tolist()
        independent = exceedance.under_independence(dim, self.periods)
        exceedances = [
            Exceedance(t, *both[k], *independent[k].tolist()) for k, t in enumerate(periods)
        ]
        chances = [
            Chance(t, names, r, refitted[k][1 + i], exceedance.if_independent(len(names), r, t))
            for k, t in enumerate(periods)
            for i, r in enumerate(self.least)
        ]
        return exceedances, chances

    def _of(self, model: HasPickands) -> Array:
        """A row for each period: the chance of all, and then those that were asked for."""
        everything = list(range(len(self.names)))
        found = exceedance.chances_of(model, everything, [len(everything)], self.periods)
        asked = (
            [exceedance.chances_of(model, self.columns, self.least, self.periods)]
            if self.least
            else []
        )
        return np.hstack([found, *asked])

    def _by_refits(self, bootstrap: Bootstrap, level: float) -> list[list[Interval]]:
        """On the scale of cube roots, where a chance's error depends little on its size."""
        count = _MORE_REFITS if bootstrap.u.size <= _FEW_VALUES else _REFITS
        count = min(bootstrap.resamples, max(count, ceil(3 * level / (1 - level))))
        refits = np.cbrt([self._of(fit) for fit in bootstrap.refits(count)])
        spread = radius(refits - np.cbrt(self._of(bootstrap.source)), level)
        # The source is shrunk too, so its resamples cannot show what shrinking did to the fit.
        estimates = self._of(bootstrap.fit)
        centres = np.cbrt([estimates, self._of(bootstrap.unshrunk_fit())])
        lower = (centres.min(axis=0) - spread) ** 3
        upper = (centres.max(axis=0) + spread) ** 3
        # n blocks cannot rule out a source of joint extremes that is rarer than this.
        unseen = -np.log1p(-level) / len(bootstrap.u) / self.periods[:, None]
        lowest, highest = self._bounds()
        lower = np.minimum(np.maximum(lower, lowest), estimates)
        upper = np.maximum(np.minimum(np.maximum(upper, unseen), highest), estimates)
        limits = np.stack([estimates, lower, upper], axis=-1).tolist()
        return [[Interval(*each) for each in row] for row in limits]

    def _bounds(self) -> tuple[Array, Array]:
        """Of what `_of` gives. r exceedances are most frequent if they always come r at a time."""
        sizes = np.array([len(self.names), *[len(self.columns)] * len(self.least)], float)
        periods = self.periods[:, None]
        return periods**-sizes, np.minimum(1, sizes / [len(self.names), *self.least] / periods)

    def _by_projections(
        self, bootstrap: Bootstrap, resampled: Array, level: float
    ) -> list[tuple[Interval, Interval]]:
        dim, periods = len(self.names), self.periods
        z, (low, high) = exceedance.subsets(dim), exceedance.limits(dim, periods)
        spread = radius(
            resampled - exceedance.chances(bootstrap.source.stdf(z), dim, periods), level
        )
        centres = np.clip(self.on_lattice(bootstrap.actual)[0], low, high)
        estimates, lower, upper = (
            np.clip(centres + shift, low, high) for shift in (0, -spread, spread)
        )
        if dim <= ALL_FROM_FIT:
            estimates = np.clip(exceedance.chances(bootstrap.fit.stdf(z), dim, periods), low, high)
        three = np.stack(
            [estimates, np.minimum(lower, estimates), np.maximum(upper, estimates)], axis=-1
        )
        return [(Interval(*any_of), Interval(*all_of)) for any_of, all_of in three.tolist()]
