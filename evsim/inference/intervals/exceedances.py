"""Confidence intervals for the probability that at least r variables exceed their T-block levels.

For r = 1, and for a pair, the probability is a function of the extremal coefficient. Otherwise the
rule of `rule.py` is applied to T times the probability. Resamples cannot show a kind of event that
their fit lacks, so that is estimated from the counts of high values in the rows, as in
`estimators/events.py`. results/interval_rules.md shows what each further step is needed for.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.batch import Pilots
from evsim.estimators.events import at_least, count_pmfs, event_rates
from evsim.inference.bootstrap import Bootstrap
from evsim.inference.exceedance import probabilities_of
from evsim.inference.intervals.coefficients import CoefficientIntervals, Columns
from evsim.inference.intervals.rule import RootEstimate, root
from evsim.margins.distribution import rate_of_period

#: Rates take milliseconds to estimate, and only their mean and their variance are needed.
_RESAMPLES = 99
#: Among the events of single variables, ranks show only about this share of a rare common shock.
_VISIBLE = 0.5
#: So many pairs may each bound "all" at the full confidence level.
_FREE_PAIRS = 3


@dataclass(frozen=True)
class EventRates:
    """A statistic of the bootstrap: the rates of events that lift 1, 2, ... of the `columns`."""

    columns: Columns

    def __call__(self, pilots: Pilots) -> Array:
        return np.array([event_rates(u[:, self.columns]) for u in pilots.batch.x])


class ExceedanceIntervals:
    """Those of one fit. Probabilities come in a row for each period and a column for each r."""

    def __init__(self, bootstrap: Bootstrap, level: float) -> None:
        self.bootstrap, self.level = bootstrap, level
        self._tables: dict[tuple[Columns, bytes], Array] = {}

    @cached_property
    def coefficients(self) -> CoefficientIntervals:
        """The intervals that these agree with."""
        return CoefficientIntervals(self.bootstrap)

    def table(self, columns: Columns, periods: Array) -> Array:
        """Of shape (periods, r, 3): the probability under the fit, and its two limits."""
        if (key := (columns, periods.tobytes())) not in self._tables:
            self._tables[key] = self._table(columns, periods)
        return self._tables[key]

    def _table(self, columns: Columns, periods: Array) -> Array:
        size, least = len(columns), range(1, len(columns) + 1)
        estimate = probabilities_of(self.bootstrap.fit, list(columns), least, periods)
        _, *theta = self.coefficients.of(columns, self.level)
        # r exceedances are most frequent if they always come r at a time.
        lowest, highest = periods[:, None] ** -size, np.minimum(1, size / np.outer(periods, least))
        lower, upper = lowest, highest
        if size == 2:
            upper, lower = (_both(each, periods)[:, None] for each in theta)
        elif self.coefficients.has_pilot(columns):
            lower, upper = self._from_counts(columns, periods, estimate).interval(self.level)
            lower, upper = self._resolved(lower, upper, columns)
            lower, upper = (x.reshape(estimate.shape) / periods[:, None] for x in (lower, upper))
            upper[:, -1] = np.minimum(upper[:, -1], self._weakest_pair(columns, periods))
        lower, upper = np.clip(lower, lowest, highest), np.clip(upper, lowest, highest)
        lower[:, 0], upper[:, 0] = (_any(each, periods) for each in theta)
        # Each interval contains the estimate, and no limit rises with r.
        lower = np.minimum.accumulate(np.minimum(lower, estimate), axis=1)
        upper = np.maximum(np.minimum.accumulate(upper, axis=1), estimate)
        return np.stack([estimate, lower, upper], axis=-1)

    def _from_counts(self, columns: Columns, periods: Array, estimate: Array) -> RootEstimate:
        """Of T times the probabilities, flattened."""
        bootstrap, statistic = self.bootstrap, EventRates(columns)

        def heights(rates: Array) -> Array:
            counts = np.array([count_pmfs(each, rate_of_period(periods)) for each in rates])
            return (at_least(counts)[..., 1:] * periods[:, None]).reshape(len(rates), -1)

        if bootstrap.source is not bootstrap.fit:
            least = range(1, len(columns) + 1)
            estimate = probabilities_of(bootstrap.source, list(columns), least, periods)
        true, n = (estimate * periods[:, None]).ravel(), len(bootstrap.u)
        (rates,) = bootstrap.run(statistic, title="Counting", most=_RESAMPLES)
        left_out = bootstrap.jackknife(statistic)
        jackknifed = None if left_out is None else heights(left_out)
        found = RootEstimate.of(heights(rates), true, jackknifed, n, bootstrap.groups)
        return self._averaged(found, root(true, n))

    def _averaged(self, of_counts: RootEstimate, of_fit: Array) -> RootEstimate:
        """Model averaging, with the standard error of Buckland, Burnham and Augustin (1997).

        Neither estimate can be trusted alone: the counts treat all variables alike, and the default
        fit blurs shocks. How far each lies from their mean is one more source of error.
        """
        centre = (of_counts.centre + of_fit) / 2
        return replace(of_counts, centre=centre, se=np.hypot(of_counts.se, of_fit - centre))

    def _resolved(self, lower: Array, upper: Array, columns: Columns) -> tuple[Array, Array]:
        """The rule of three: a record can neither exclude nor establish events that are so rare."""
        rows = np.isfinite(self.bootstrap.u[:, columns]).sum() / len(columns)
        rare = -np.log1p(-self.level) / (_VISIBLE * rows)
        return np.where(lower < rare, 0, lower), np.maximum(upper, rare)

    def _weakest_pair(self, columns: Columns, periods: Array) -> Array:
        """All exceed no more often than any two of them."""
        pairs = self.coefficients.of_pairs(columns, self._level_of_pairs(comb(len(columns), 2)))
        return _both(max(pair.lower for pair in pairs), periods)

    def _level_of_pairs(self, count: int) -> float:
        """Bonferroni's correction, since the least of many upper limits is too low."""
        return 1 - (1 - self.level) * min(1, _FREE_PAIRS / count)


def _any(theta: float, periods: Array) -> Array:
    return -np.expm1(theta * np.log1p(-1 / periods))


def _both(theta: float, periods: Array) -> Array:
    return 2 / periods - _any(theta, periods)
