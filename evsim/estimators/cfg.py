"""Estimators from the mean of log xi(w), which is -log A(w) minus Euler's constant."""

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.ranks import Samples
from evsim.simplex.linear import linear
from evsim.simplex.sums import sum_of_minima


def cfg_raw(samples: Samples, w: Array) -> Array:
    """Capéraà, Fougères and Genest (1997), without endpoint correction."""
    return np.exp(_minus_mean_log(samples, w) - np.euler_gamma)


def cfg(samples: Samples, w: Array, weights: Array | None = None) -> Array:
    """The endpoint-corrected CFG estimator; `weights` holds lambda_j(w), by default w_j."""
    at_vertices = -samples.gumbel.mean(axis=1) - np.euler_gamma
    logs = _minus_mean_log(samples, w)
    logs -= linear(at_vertices, (w if weights is None else weights).T)
    logs -= np.euler_gamma
    return np.exp(logs, out=logs)


def ols(samples: Samples, w: Array) -> Array:
    """The CFG estimator with the weights of least variance (Gudendorf and Segers 2011).

    log A(w) is the intercept in the regression of -log xi(w) - gamma on its values at the vertices.
    That intercept is a weighted mean, with the same weights of the observations for every w.
    """
    covariates = -samples.gumbel - np.euler_gamma
    means = covariates.mean(axis=1, keepdims=True)
    weights = 1 / covariates.shape[1] - (means @ np.linalg.pinv(covariates - means, rcond=1e-10))
    # Zero unless the regression is singular, as for n <= p.
    at_vertices = (weights @ covariates)[:, 0]
    logs = _minus_mean_log(samples, w, weights[:, 0]) - np.euler_gamma
    return np.exp(logs - linear(at_vertices, w.T))


def _minus_mean_log(samples: Samples, w: Array, weights: Array | None = None) -> Array:
    n = samples.u.shape[1]
    with np.errstate(divide="ignore"):
        return sum_of_minima(samples.gumbel, -np.log(w), -1 / n if weights is None else -weights)
