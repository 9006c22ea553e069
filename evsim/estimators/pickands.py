"""Estimators from the mean of xi(w) = min_j(-log U_j / w_j), which is exponential with rate A(w).

Like all pilots, each takes a batch of samples and points of shape (G, p), and returns (batch, G).
"""

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.ranks import Samples
from evsim.simplex.linear import linear
from evsim.simplex.sums import sum_of_maxima


def pickands(samples: Samples, w: Array) -> Array:
    """Pickands (1981): 1/A is the mean of xi."""
    return 1 / mean_minimum(samples.exponential, w)


def deheuvels(samples: Samples, w: Array, weights: Array | None = None) -> Array:
    """Pickands's estimator with the endpoint correction of Deheuvels (1991): the paper's PD.

    `weights` holds lambda_j(w), by default w_j. Each column has its own correction, as ties differ.
    """
    excess = samples.exponential.mean(axis=1) - 1
    inverse = mean_minimum(samples.exponential, w)
    inverse -= linear(excess, (w if weights is None else weights).T)
    return np.reciprocal(inverse, out=inverse)


def hall_tajvidi(samples: Samples, w: Array) -> Array:
    """Hall and Tajvidi (2000): Pickands's estimator, with each column scaled to mean 1."""
    scores = samples.exponential
    return 1 / mean_minimum(scores / scores.mean(axis=1, keepdims=True), w)


def mean_minimum(scores: Array, w: Array) -> Array:
    """The mean over each sample of min_j(scores_j / w_j)."""
    with np.errstate(divide="ignore", over="ignore"):
        return sum_of_maxima(scores, -1 / w, -1 / scores.shape[1])
