"""The empirical stable tail dependence function (Huang 1992), for a series and not its maxima."""

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.ranks import Samples, share_below


def tail(samples: Samples, w: Array, k: int) -> Array:
    """A(w) = l(w): the number of rows with some rank R_j > n + 1/2 - k w_j, over k.

    It is NaN unless k < n.
    """
    n = samples.u.shape[1]
    values = np.full((len(samples.u), len(w)), np.nan)
    # A rank that equals its limit is not above it, whatever the rounding.
    limits = n + 0.5 - k * w[None] + 1e-7
    for row, u in enumerate(samples.u if k < n else ()):
        ranks = u * (n + 1)
        large = ranks[ranks.max(axis=1) > n - k]
        below = share_below(large[None], limits)[0] if len(large) else 1.0
        values[row] = np.rint(len(large) * (1 - below)) / k
    return values
