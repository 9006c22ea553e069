"""The multivariate madogram of Marcon, Padoan, Naveau, Muliere and Segers (2017)."""

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.ranks import Samples
from evsim.simplex.sums import sum_of_exponentials


def madogram(samples: Samples, w: Array) -> Array:
    """A = (nu + c) / (1 - nu - c).

    nu is the mean of max_j U_j^(1/w_j) - mean_j U_j^(1/w_j), and c = mean_j w_j / (1 + w_j).
    """
    mean = _mean_of_maximum(samples.exponential, w, corrected=False)
    return mean / (1 - mean)


def hybrid(samples: Samples, w: Array) -> Array:
    """The madogram for data with gaps, corrected at the vertices (arXiv:2112.13575).

    This is the estimator of Boulin, Di Bernardino, Laloë and Toulemonde. Each column is ranked
    among its observed values, and means run over the complete rows; it is NaN with fewer than two.
    With M_j the mean of U_j^(1/w_j), nu is lowered by (p - 1)/p sum_j w_j (M_j - w_j / (1 + w_j)).
    """
    mean = np.full((len(samples.u), len(w)), np.nan)
    for row, scores in enumerate(samples.exponential):
        complete = scores[~np.isnan(scores).any(axis=1)]
        if len(complete) >= 2:
            mean[row] = _mean_of_maximum(complete[None], w, corrected=True)
    return mean / (1 - mean)


def _mean_of_maximum(scores: Array, w: Array, corrected: bool) -> Array:
    """nu + c, from the scores -log U."""
    _, n, dim = scores.shape
    with np.errstate(divide="ignore", over="ignore"):
        powers = -1 / w
    expected = w / (1 + w)
    mean = sum_of_exponentials(scores, powers, 1 / n) + expected.mean(axis=1)
    for j in range(dim):
        distinct, position = np.unique(powers[:, j], return_inverse=True)
        share = sum_of_exponentials(scores[..., [j]], distinct[:, None], 1 / (n * dim))[:, position]
        mean -= share
        if corrected:
            mean -= (dim - 1) * w[:, j] * (share - expected[:, j] / dim)
    return mean
