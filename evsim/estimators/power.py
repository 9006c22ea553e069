"""The power-mean estimator: evsim's own, supported by simulation and not by proof.

xi(w) is exponential with rate A(w), so the mean of xi^lambda is proportional to A^-lambda.
Pickands's estimator is lambda = 1 and CFG the limit lambda -> 0; a small positive power has less
variance than either, except near independence. Much of their error there is bias from the plotting
position rank / (n + 1), so here the position follows the strength of dependence.
docs/default-estimator.md has the evidence.
"""

import numpy as np

from evsim.checks import Array
from evsim.estimators.pickands import mean_minimum
from evsim.estimators.ranks import Samples

POWER = 0.2
OFFSET = 0.4


def power_mean(samples: Samples, w: Array) -> Array:
    """A^-lambda = mean_i min_j(s_ij / w_j^lambda), with scores s of mean 1 in each column.

    s is proportional to (-log U)^lambda, with U = (rank - 0.4) / (n + 0.6 - (1 - rho)^2 / 2) and
    rho the mean Spearman correlation of the pairs of columns, or 0 if that is negative.
    """
    n = samples.u.shape[1]
    rho = np.maximum(mean_correlation(samples.u), 0)[:, None, None]
    positions = (samples.u * (n + 1) - OFFSET) / (n + 1 - OFFSET - (1 - rho) ** 2 / 2)
    scores = (-np.log(positions)) ** POWER
    return mean_minimum(scores / scores.mean(axis=1, keepdims=True), w**POWER) ** (-1 / POWER)


def mean_correlation(u: Array) -> Array:
    """The mean correlation of all pairs of columns, for each sample of a batch."""
    dim = u.shape[2]
    centred = u - u.mean(axis=1, keepdims=True)
    unit = centred / np.sqrt((centred**2).sum(axis=1, keepdims=True))
    return ((unit.sum(axis=2) ** 2).sum(axis=1) - dim) / (dim * (dim - 1))
