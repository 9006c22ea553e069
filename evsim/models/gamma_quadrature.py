"""Expectations under a gamma law, by Gauss-Legendre panels between quantiles of its logarithm."""

from functools import cache

import numpy as np

from evsim.checks import Array

_SCORES = np.arange(-7.0, 7.5)


def log_quantiles(shape: float) -> Array:
    """Edges of panels that hold all but 3e-12 of log G, for G ~ Gamma(shape)."""
    from scipy.special import gammainccinv, ndtr

    return np.log(gammainccinv(shape, ndtr(-_SCORES)))


def gamma_rule(shape: float, edges: Array) -> tuple[Array, Array]:
    """Nodes for log G and weights that sum to 1, on the panels along the last axis of `edges`."""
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
