"""The multivariate madogram of Marcon, Padoan, Naveau, Muliere and Segers (2017)."""

import numpy as np

from evsim.checks import Array
from evsim.estimators.ranks import Samples
from evsim.simplex.sums import sum_of_exponentials


def madogram(samples: Samples, w: Array) -> Array:
    """A = (nu + c) / (1 - nu - c).

    nu is the mean of max_j U_j^(1/w_j) - mean_j U_j^(1/w_j), and c = mean_j w_j / (1 + w_j).
    """
    scores = samples.exponential
    _, n, dim = scores.shape
    with np.errstate(divide="ignore", over="ignore"):
        powers = -1 / w
    level = sum_of_exponentials(scores, powers, 1 / n) + (w / (1 + w)).mean(axis=1)
    for j in range(dim):
        distinct, place = np.unique(powers[:, j], return_inverse=True)
        level -= sum_of_exponentials(scores[..., [j]], distinct[:, None], 1 / (n * dim))[:, place]
    return level / (1 - level)
