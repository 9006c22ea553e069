"""The one rule behind the confidence intervals of a copula's summaries.

On the scale of square roots, the interval is the estimate less its bootstrap bias, plus or minus
Student's quantile times the larger of the bootstrap's and the jackknife's standard error:

    g = sqrt(height + 1 / n)
    g - bias  +-  t max(se_bootstrap, se_jackknife) / slope

A *height* is a summary that cannot be negative, such as an extremal coefficient less 1. Like a
count, it varies the more the larger it is, which the root undoes. The jackknife is there since
resamples from a fit vary too little if extremes either coincide exactly or not at all. The slope is
1 unless the data have gaps, ties or a trend: see `slope`.
"""

from dataclasses import dataclass

import numpy as np

from evsim._utils.checks import Array

#: A smaller slope is mostly noise, and this one already makes an interval very wide.
_LEAST_SLOPE = 0.25
_NO_VARIATION = 1e-9


@dataclass(frozen=True)
class RootEstimate:
    """Of several heights, on the scale of roots. The centre is NaN where the data give none."""

    centre: Array
    se: Array
    #: The size of the sample, and the degrees of freedom of `se`.
    n: int
    df: int

    @classmethod
    def of(
        cls, heights: Array, true: Array, jackknifed: Array | None, n: int, groups: int
    ) -> "RootEstimate":
        """`heights` has a row for the data, and then one for each resample of the `true` ones.

        `jackknifed` has a row for each of the `groups` that was left out.
        """
        roots = root(heights, n)
        bias = _mean(roots[1:]) - root(true, n)
        se = deviations(roots[1:]).std(axis=0, ddof=1)
        if jackknifed is not None:
            se = np.maximum(se, deviations(root(jackknifed, n)).std(axis=0) * np.sqrt(groups - 1))
        return cls(roots[0] - bias, se, n, groups - 1)

    def radius(self, level: float) -> Array:
        """Student's two-sided quantile times the standard error."""
        from scipy.special import stdtrit

        return float(stdtrit(self.df, (1 + level) / 2)) * self.se

    def interval(self, level: float) -> tuple[Array, Array]:
        """For the heights themselves. Without an estimate, it is from 0 to infinity."""
        radius, is_known = self.radius(level), np.isfinite(self.centre)
        lower, upper = self.height(self.centre - radius), self.height(self.centre + radius)
        return np.where(is_known, lower, 0), np.where(is_known, upper, np.inf)

    def height(self, roots: Array) -> Array:
        """The inverse of `root`."""
        return np.maximum(np.maximum(roots, 0) ** 2 - 1 / self.n, 0)


def root(heights: Array, n: int) -> Array:
    """Ranks resolve no height below about 1 / n, where a plain root would be too steep."""
    return np.sqrt(np.maximum(heights, 0) + 1 / n)


def slope(distorted: Array, undistorted: Array) -> Array:
    """How closely estimates follow the truth in spite of gaps, ties and detrending.

    It is their least-squares slope on the estimates from the same resamples without those. An
    estimate that is corrected for its bias errs by its own error over this slope.
    """
    x, y = deviations(undistorted), deviations(distorted[: len(undistorted)])
    found = ((x * y).sum(axis=0) + _NO_VARIATION) / ((x * x).sum(axis=0) + _NO_VARIATION)
    return np.clip(found, _LEAST_SLOPE, 1)


def deviations(values: Array) -> Array:
    """Each column less its mean, and 0 where a sample has no value."""
    return np.nan_to_num(values - _mean(values))


def _mean(values: Array) -> Array:
    """Of the values that each column has, or NaN."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0)
