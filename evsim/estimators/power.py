"""The power-mean estimator: evsim's own, supported by simulation and not by proof.

xi(w) is exponential with rate A(w), so the mean of xi^lambda is proportional to A^-lambda.
Pickands's estimator is lambda = 1 and CFG the limit lambda -> 0; a small positive power has less
variance than either, except near independence. Much of their error there is bias from the plotting
position rank / (n + 1), so here the position follows the strength of dependence.
docs/methods/estimators.md has the evidence.
"""

from functools import lru_cache

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.pickands import mean_minimum
from evsim.estimators.ranks import Samples

POWER = 0.2
OFFSET = 0.4
_THETAS = np.geomspace(1, 100, 60)
#: Above so many rows, the bias from ranks is a small part of the error in any dimension.
_MOST_BIASED = 20_000
#: Added to a variance, so that a column which is constant in some rows is uncorrelated there.
_TINY = 1e-300


def power_mean(samples: Samples, w: Array) -> Array:
    """A^-lambda = mean_i min_j(s_ij / w_j^lambda), with scores s of mean 1 in each column.

    s is proportional to (-log U)^lambda, with U = (rank - 0.4) / (n + 0.6 - (1 - rho)^2 / 2) and
    rho the mean Spearman correlation of the pairs of columns, or 0 if that is negative.
    """
    scores = _scores(samples.u, samples.u.shape[1], mean_correlation(samples.u))
    return mean_minimum(scores / scores.mean(axis=1, keepdims=True), w**POWER) ** (-1 / POWER)


def of_observed(u: Array, z: Array) -> Array:
    """The estimate of l from ranks with gaps, where a row's minimum is over the columns it has."""
    scores = _scores(u, np.isfinite(u).sum(axis=1, keepdims=True), mean_correlation(u))
    scores = np.nan_to_num(scores / _mean_of_seen(scores), nan=1e100)
    return mean_minimum(scores, z**POWER) ** (-1 / POWER)


def debiased(values: Array, n: int, u: Array) -> Array:
    """Estimates of l / max z, a row for each sample of `u`, without the bias that ranks cause.

    The largest of theta independent ranks is at most r with probability (r / n)^theta. Since none
    exceeds n, the estimate falls short once theta is a fair part of n: by a quarter at theta = n /
    2. This inverts that relation. It sets in between 1 and 4, where other biases are as large.
    """
    if not 2 < n <= _MOST_BIASED:
        return values
    scores = _scores(np.arange(1, n + 1)[None, :, None] / (n + 1), n, mean_correlation(u))[..., 0]
    expected = (scores / scores.mean(axis=1, keepdims=True) @ _probabilities_of_largest(n).T) ** (
        -1 / POWER
    )
    factors = [
        np.interp(found, each, _THETAS / each) for found, each in zip(values, expected, strict=True)
    ]
    return values * np.array(factors) ** np.clip((values - 1) / 3, 0, 1)


def mean_correlation(u: Array) -> Array:
    """The mean correlation of all pairs of columns, for each sample of a batch."""
    dim = u.shape[2]
    centred = u - u.mean(axis=1, keepdims=True)
    if np.isnan(centred[:, 0]).any():  # gaps
        is_seen = np.isfinite(u)
        centred = np.nan_to_num(u - _mean_of_seen(u))
        unit = centred / np.sqrt(_mean_of_seen(np.where(is_seen, centred**2, np.nan)) + _TINY)
        seen = is_seen.sum(axis=2)
        products = (unit.sum(axis=2) ** 2 - (unit**2).sum(axis=2)).sum(axis=1)
        return np.minimum(products / np.maximum((seen * (seen - 1)).sum(axis=1), 1), 1)
    unit = centred / np.sqrt((centred**2).sum(axis=1, keepdims=True) + _TINY)
    return ((unit.sum(axis=2) ** 2).sum(axis=1) - dim) / (dim * (dim - 1))


def _mean_of_seen(values: Array) -> Array:
    """Of each column of (batch, n, p); 0 for an empty one."""
    counts = np.isfinite(values).sum(axis=1, keepdims=True)
    return np.nansum(values, axis=1, keepdims=True) / np.maximum(counts, 1)


def _scores(u: Array, n: int | Array, rho: Array) -> Array:
    rho = np.maximum(rho, 0)[:, None, None]
    positions = (u * (n + 1) - OFFSET) / (n + 1 - OFFSET - (1 - rho) ** 2 / 2)
    return (-np.log(positions)) ** POWER


@lru_cache(maxsize=4)
def _probabilities_of_largest(n: int) -> Array:
    return np.diff((np.arange(n + 1) / n) ** _THETAS[:, None])
