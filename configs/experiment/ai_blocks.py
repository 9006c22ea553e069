"""The design of Boulin, Di Bernardino, Laloë and Toulemonde, "High-dimensional variable clustering
based on maxima of a weakly dependent random process"."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

import evsim


def two_groups(n, rng, sizes, alpha, theta, renewal):
    """A nested Archimedean series, whose maxima tend to independent logistic groups: the truth."""
    z = np.hstack([evsim.Logistic(alpha, size).sample(n, rng, margins="frechet") for size in sizes])
    rows = (1 + 1 / (rng.gamma(1 / theta, size=(n, 1)) * z)) ** (-1 / theta)
    last_new = np.maximum.accumulate(np.where(rng.random(n) < renewal, np.arange(n), 0))
    groups = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    return evsim.Draw(rows[last_new], {frozenset(group.tolist()) for group in groups})


def eco(maxima, factor, cell):
    """Clusters of variables whose extremal correlation reaches a threshold."""
    blocks, dim = maxima.shape
    u = evsim.pseudo_observations(maxima, ties="max") * (blocks + 1) / blocks
    madogram = squareform(pdist(np.ascontiguousarray(u.T), "cityblock")) / (2 * blocks)
    chi = 2 - (0.5 + madogram) / (0.5 - madogram)
    np.fill_diagonal(chi, -np.inf)
    threshold = factor * (1 / cell.block_size + np.sqrt(np.log(dim) / blocks))
    clusters, left = set(), np.arange(dim)
    while len(left):
        # As in the authors' code, only the first member of the closest pair counts.
        first = left[chi[np.ix_(left, left)].max(axis=1).argmax()]
        joins = (left == first) | (chi[first, left] >= threshold)
        clusters.add(frozenset(left[joins].tolist()))
        left = left[~joins]
    return clusters


def recovery(clusters, truth):
    """The share of the groups that are found exactly."""
    return len(clusters & truth) / len(truth)
