"""The jackknife and the bootstrap of whole years, for statistics that are made of sums."""

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.interval import Interval


class Years:
    """A statistic is an array: its value, those without each year, and those of the resamples."""

    def __init__(self, of_steps: np.ndarray, resamples: int, rng: np.random.Generator) -> None:
        self.of_steps, self.count = of_steps, int(of_steps.max()) + 1
        self._weights = rng.multinomial(self.count, np.ones(self.count) / self.count, resamples)

    def each(self, steps: np.ndarray, amounts: Array | None = None) -> Array:
        """For each year, the sum of the `amounts` at these `steps`, or the number of those."""
        return np.bincount(self.of_steps[steps], amounts, self.count).astype(float)

    def total(self, steps: np.ndarray, amounts: Array | None = None) -> Array:
        """The sum of those, as a statistic."""
        sums = self.each(steps, amounts)
        return np.concatenate([[sums.sum()], sums.sum() - sums, self._weights @ sums])

    def standard_error(self, statistic: Array) -> float:
        """The jackknife's, which does not depend on a seed."""
        return float(statistic[1 : 1 + self.count].std() * np.sqrt(self.count - 1))

    def interval(self, statistic: Array, level: float) -> Interval:
        """The bootstrap's percentile interval, extended to hold the estimate."""
        tails = [(1 - level) / 2, (1 + level) / 2]
        lower, upper = np.quantile(statistic[1 + self.count :], tails).tolist()
        estimate = float(statistic[0])
        return Interval(estimate, min(lower, estimate), max(upper, estimate))


def ratio(numerator: Array | float, denominator: Array) -> Array:
    """0 in a resample that has none of the denominator's steps."""
    return np.divide(numerator, denominator, out=np.zeros_like(denominator), where=denominator > 0)
