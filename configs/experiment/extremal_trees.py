"""The design of Engelke and Volgushev (2022), "Structure learning for extremal tree models"."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

import evsim


def random_tree(n, rng, dim, most_edges, variogram_range, noise_shape):
    """Hüsler-Reiss data on a random tree, plus Fréchet noise. The truth is its set of edges."""
    order, lengths = rng.permutation(dim), np.zeros((dim, dim))
    for place, node in enumerate(order[1:], 1):
        has_room = [each for each in order[:place] if np.count_nonzero(lengths[each]) < most_edges]
        other = rng.choice(has_room)
        lengths[node, other] = lengths[other, node] = rng.uniform(*variogram_range)
    data = evsim.HuslerReiss(shortest_path(lengths)).sample(n, rng, margins="frechet")
    noise = rng.exponential(size=data.shape) ** (-1 / noise_shape)
    return evsim.Draw(data + noise, _edges(lengths))


def correlation(data, k, rng):
    """The tree of the largest extremal correlations."""
    is_large = _tails(data, k)[1].astype(float)
    return _spanning_tree(1 - is_large.T @ is_large / k, rng)


def variogram(data, k, rng):
    """The tree of the smallest variograms, where the first variable is large."""
    return _spanning_tree(rooted_variograms(data, k)[0], rng)


def combined(data, k, rng):
    """The same, with the mean of the variograms over all roots."""
    return _spanning_tree(rooted_variograms(data, k).mean(axis=0), rng)


def wrong_edges(tree, truth):
    return len(tree - truth) / len(truth)


def any_wrong(tree, truth):
    return tree != truth


def rooted_variograms(data, k):
    """For each root, the variance of every difference over the rows where that root is large."""
    y, is_large = _tails(data, k)
    covariances = np.array([np.cov(y[rows].T) for rows in is_large.T])
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    return variances[:, :, None] + variances[:, None] - 2 * covariances


def _tails(data, k):
    """The data on the exponential scale, and where they are large."""
    y = -np.log1p(-evsim.pseudo_observations(data))
    return y, y > -np.log(k / len(y))


def _spanning_tree(weights, rng):
    """Only the order of the weights counts, so ties are broken by ranking them at random."""
    pairs = np.triu_indices(len(weights), 1)
    order = np.lexsort([rng.random(len(pairs[0])), weights[pairs]])
    ranks = np.zeros_like(weights)
    ranks[pairs] = 1 + np.argsort(order)
    return _edges(minimum_spanning_tree(ranks))


def _edges(matrix):
    return {(int(min(pair)), int(max(pair))) for pair in zip(*matrix.nonzero(), strict=True)}
