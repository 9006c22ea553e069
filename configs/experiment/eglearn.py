"""The design of Engelke, Lalancette and Volgushev, "Learning extremal graphical structures in
high dimensions"."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

import evsim


def random_graph(n, rng, dim, links, weight_range):
    """Hüsler-Reiss data on a graph of preferential attachment. The truth is its adjacency."""
    weights = np.zeros((dim, dim))
    for node in range(1, dim):
        appeal = 1 + np.count_nonzero(weights[:node], axis=1)
        others = rng.choice(node, min(links, node), replace=False, p=appeal / appeal.sum())
        weights[node, others] = weights[others, node] = rng.uniform(*weight_range, len(others))
    covariance = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True, rcond=1e-10)
    data = evsim.HuslerReiss(_variogram(covariance)).sample(n, rng)
    return evsim.Draw(data, weights > 0)


def tree(data, k):
    """The minimum spanning tree of the combined variogram."""
    edges = minimum_spanning_tree(_combined_variogram(data, k)).toarray() > 0
    return edges | edges.T


def eglearn(data, k, penalty):
    """Each root votes for the edges that its lassos select, and a majority decides."""
    variogram, dim = _combined_variogram(data, k), data.shape[1]
    covariances = (variogram[:, :, None] + variogram[:, None] - variogram) / 2  # one for each root
    covariances[range(dim), range(dim), range(dim)] = 1  # the root itself stands apart
    scales = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    selected = _lassos(covariances / scales[:, :, None] / scales[:, None], penalty * k / (k - 1))
    votes = (selected | selected.transpose(0, 2, 1)).sum(axis=0)
    return votes > (dim - 2) / 2


def f1(graph, truth):
    return 2 * (graph & truth).sum() / (graph.sum() + truth.sum())


def _lassos(correlations, penalty):
    """In each matrix, whom the lasso of each node on the others selects. By coordinate descent."""
    slopes, change = np.zeros_like(correlations), 1.0
    while change > 1e-6:
        before = slopes.copy()
        for j in range(slopes.shape[1]):
            slopes[:, j] = 0
            pull = correlations[:, j] - (correlations[:, [j]] @ slopes)[:, 0]
            slopes[:, j] = np.sign(pull) * np.maximum(np.abs(pull) - penalty, 0)
            slopes[:, j, j] = 0
        change = np.abs(slopes - before).max()
    return slopes != 0


def _combined_variogram(data, k):
    """The mean over the roots of the variogram in the rows where that root is large."""
    y = -np.log1p(-evsim.pseudo_observations(data))
    is_large = y > -np.log(k / len(y))
    return _variogram(np.mean([np.cov(y[rows].T) for rows in is_large.T], axis=0))


def _variogram(covariance):
    return np.add.outer(np.diag(covariance), np.diag(covariance)) - covariance - covariance.T
