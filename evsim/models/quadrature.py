"""The integrals of the families whose l(z) is E max_j z_j W_j, for independent W_j of mean 1."""

from collections.abc import Callable
from functools import cache

import numpy as np

from evsim._utils.checks import Array

#: Up to so many variables, a family's own integrals are as quick.
FEW = 8
_MOST_NODES = 1500


def nodes(low: float, high: float, sharpness: float) -> Array | None:
    """For log W whose mass lies from `low` to `high`, and whose cdf changes over 1 / `sharpness`.

    None if too many would be needed, or if the tail is so long that rounding would show in it.
    """
    step = 0.3 / max(1.0, sharpness)
    return (
        np.arange(low, high + step, step) if high - low < _MOST_NODES * step and high < 14 else None
    )


def expected_maximum(cdf: Callable[[Array, np.ndarray], Array], z: Array, logs: Array) -> Array:
    """For each row of `z`. `cdf(log x, j)` is P(W_j <= x), and `logs` come from `nodes`.

    It is the largest z_j plus the integral of F_top(t) (1 - prod of the other F_j(t)) over t > 0,
    where F_j is the distribution function of z_j W_j. That takes time linear in the number of
    variables. In log t the integrand is smooth and vanishes at both ends, so the trapezoidal rule
    converges geometrically.
    """
    top, total = z.max(axis=1), np.zeros(len(z))
    is_other = (z > 0) & (np.arange(z.shape[1]) != z.argmax(axis=1)[:, None])
    rows, columns = np.nonzero(is_other)
    shifts = np.log(top[rows] / z[is_other])
    used, starts = np.unique(rows, return_index=True)
    largest = z.argmax(axis=1)[used]
    for s in logs if len(used) else ():
        others = np.multiply.reduceat(cdf(s + shifts, columns), starts)
        total[used] += np.exp(s) * cdf(np.full(len(used), s), largest) * (1 - others)
    return top * (1 + total * (logs[1] - logs[0]))


_SCORES = np.arange(-7.0, 7.5)


def log_quantiles(shape: float) -> Array:
    """Edges of panels that hold all but 3e-12 of log G, for G ~ Gamma(shape)."""
    from scipy.special import gammainccinv, ndtr

    return np.log(gammainccinv(shape, ndtr(-_SCORES)))


def gamma_rule(shape: float, edges: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes for log G, and weights that sum to 1. The last axis has the `edges`."""
    unit_nodes, unit_weights = _legendre()
    half = np.diff(edges)[..., None] / 2
    nodes = edges[..., :-1, None] + half * (1 + unit_nodes)
    from_mode = nodes - np.log(shape)
    weights = half * unit_weights * np.exp(shape * (from_mode - np.expm1(from_mode)))
    nodes, weights = (array.reshape(*edges.shape[:-1], -1) for array in (nodes, weights))
    return nodes, weights / weights.sum(axis=-1, keepdims=True)


@cache
def _legendre() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(10)
