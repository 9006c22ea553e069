"""Minimum distance (Bücher, Dette and Volgushev 2011; Berghaus, Bücher and Dette 2013).

For an extreme-value copula, log C(y^w) = A(w) log y. The estimate is the slope of least squares
under the weight -y^k / log y, with the empirical copula kept above n^-gamma:

    A(w) = -(k + 1)^2 integral over (0, 1) of y^k log max(C_n(y^w), n^-gamma) dy
"""

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.ranks import Samples

K, GAMMA = 0.5, 0.95
_VALUES_A_CHUNK = 1_000_000


def minimum_distance(samples: Samples, w: Array) -> Array:
    """C_n(y^w) steps up by 1/n at each y = exp(-xi_i), so the integral sums over the sorted xi."""
    _, n, dim = samples.u.shape
    logs = np.log(np.maximum(np.arange(n + 1) / n, n**-GAMMA))
    rises, size = np.diff(logs)[::-1].copy(), max(1, _VALUES_A_CHUNK // n)
    values = np.empty((len(samples.u), len(w)))
    for row, scores in enumerate(samples.exponential):
        for start in range(0, len(w), size):
            points = w[start : start + size]
            xi = np.full((len(points), n), np.inf)
            with np.errstate(divide="ignore"):
                for j in range(dim):
                    np.minimum(xi, scores[:, j] / points[:, [j]], out=xi)
            xi.sort(axis=1)
            values[row, start : start + size] = (K + 1) * (np.exp(-(K + 1) * xi) * rises).sum(
                axis=1
            )
    return values
