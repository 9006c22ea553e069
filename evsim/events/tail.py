"""The joint tail of some variables, by the model of Ledford and Tawn (1996).

Let r be a level, as the yearly rate of a variable's clusters above it. Then chi(r) is the rate of
clusters in which all variables exceed that level, over r. Beyond a threshold u,

    chi(r) = chi(u) (r / u) ** (1 / eta - 1).

Here 1 / eta - 1 is called the decay. It is 0 under asymptotic dependence, and p - 1 for p
independent variables.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.events.clusters import Declustered, aligned, peaks, running_maxima
from evsim.events.years import Years, ratio

#: The decay counts from so many standard errors on: a one-sided test of eta = 1 at 1%.
_CRITICAL = NormalDist().inv_cdf(0.99)
#: The upper limit allows chi to stay as it is at so many of the largest joint clusters.
_LARGEST = 3


class JointRates(NamedTuple):
    """Three statistics for the yearly rate of joint clusters: the estimate and two alternatives."""

    estimate: Array
    #: With the decay that Hill's estimator gives, unshrunk.
    decaying: Array
    #: Without any decay, from the `_LARGEST` joint clusters.
    lasting: Array


@dataclass(frozen=True)
class JointTail:
    """Of some `series`. Exceedances are joint if they lie at most `window` steps apart."""

    series: Sequence[Declustered]
    years: Years
    #: The separation of clusters, in steps.
    reach: int
    window: int
    #: How many joint clusters give eta. A quarter as many give chi, whose variance is smaller.
    clusters: int

    @cached_property
    def rates(self) -> Array:
        """A row for each series, with its most extreme value in each step's window."""
        return -running_maxima(-np.array([each.rates for each in self.series]), self.window + 1)

    @cached_property
    def peaks(self) -> np.ndarray:
        """Of the structure variable, which is the least extreme of the series at each step."""
        return peaks(-self.rates.max(axis=0), self.reach)

    def decay_at(self, clusters: int) -> Array:
        """Hill's estimate, above the threshold that so many joint `clusters` reach.

        Windows join unrelated events, and a fixed lag misses related ones. Either makes the decay
        too large, so this is the smaller of the two.
        """
        decay = self._hill(self.rates, clusters)
        if not self.window:
            return decay
        own, first = np.array([each.rates for each in self.series]), self.series[0]
        lagged = aligned(own, first.rates[first.peaks[-1]], self.window)
        if not np.isfinite(lagged.max(axis=0)).any():
            return decay
        return np.minimum(decay, self._hill(lagged, clusters))

    @cached_property
    def decay(self) -> Array:
        """That `decay_at` the chosen threshold."""
        return self.decay_at(self.clusters)

    @cached_property
    def shrunk_decay(self) -> Array:
        """By the non-negative garrote (Breiman 1995). It is 0 unless the test rejects eta = 1."""
        least = _CRITICAL * self.years.standard_error(self.decay)
        return np.where(self.decay > least, self.decay - ratio(least**2, self.decay), 0.0)

    def eta(self, decay: Array) -> Array:
        """The coefficient of tail dependence, at most 1."""
        return 1 / (1 + np.maximum(decay, 0))

    def chi_at(self, clusters: int, levels: Array | None = None) -> tuple[Array, float]:
        """Chi at the threshold that so many joint `clusters` reach, and that threshold.

        With unequal `levels`, the thresholds keep their proportions, and chi is for the rarest.
        """
        shares = np.ones(len(self.series)) if levels is None else levels.min() / levels
        structure = (shares[:, None] * self.rates).max(axis=0)
        tops = self.peaks if (shares == 1).all() else peaks(-structure, self.reach)
        threshold = structure[tops[:clusters][-1]]
        joint = self.years.total(tops[structure[tops] <= threshold])
        single = []
        for each, share in zip(self.series, shares, strict=True):
            high = np.flatnonzero(share * each.rates <= threshold)
            single.append(share * self.years.total(high, each.counts[high]))
        return np.minimum(ratio(joint, np.average(single, axis=0, weights=shares)), 1), threshold

    def joint_rates(self, levels: Array) -> JointRates:
        """Of the clusters in which each series exceeds its own of the `levels`."""
        rarest, (chi, threshold) = levels.min(), self.chi_at(self.clusters // 4, levels)

        def with_decay(decay: Array) -> Array:
            factor = (rarest / threshold) ** decay.clip(0, len(self.series) - 1)
            return rarest * np.minimum(chi * factor, 1)

        lasting = rarest * self.chi_at(_LARGEST, levels)[0]
        return JointRates(with_decay(self.shrunk_decay), with_decay(self.decay), lasting)

    def _hill(self, rates: Array, clusters: int) -> Array:
        """Here eta is the structure variable's mean log excess, over that of the single series.

        The second is 1 for independent steps. Dividing by it takes out what clustering does to
        both, and lets the resamples keep the ranks of the data.
        """
        structure = rates.max(axis=0)
        threshold = structure[peaks(-structure, self.reach)[: clusters + 1][-1]]
        single = np.mean([self._mean_excess(row, threshold) for row in rates], axis=0)
        joint = self._mean_excess(structure, threshold)
        return np.where(joint > 0, ratio(single, joint) - 1, 0.0)

    def _mean_excess(self, rates: Array, threshold: float) -> Array:
        high = np.flatnonzero(rates < threshold)
        excess = np.log(threshold / rates[high])
        return ratio(self.years.total(high, excess), self.years.total(high))
