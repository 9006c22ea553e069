"""Structures that the pairs' extremal coefficients may have: a curve in the distance, or a tree.

Each gives the pairs a Hüsler-Reiss variogram, and is fitted to their coefficients by weighted least
squares. Pairs are in the order of `np.triu_indices`.
"""

from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.models.places import Places

#: Of log(1 / range) times the smoothness, the smoothness, the nugget, a stretch and a shear.
_START, _LOWEST, _HIGHEST = np.array([[0, 1, 0.05, 0, 0], [-12, 0.05, 0, -2, -5], [9, 2, 20, 2, 5]])
#: A tree joins stations whose values differ little. This power of their distance counts too.
_NEARNESS = 0.25
_ROUNDS = 3
#: Beyond these variograms, a coefficient has hardly any slope to go by.
_STEEP = (1e-3, 20.0)


class Pairs(NamedTuple):
    """How far apart the stations are, over the median of that: in all, and east and north."""

    distances: Array
    offsets: Array
    unit: float
    dim: int

    @classmethod
    def of(cls, places: Places) -> "Pairs":
        """At least two of the `places` must differ."""
        first, second = np.triu_indices(len(places.xy), 1)
        distances, flat = places.distances[first, second], places.flat
        unit = float(np.median(distances[distances > 0]))
        return cls(distances / unit, (flat[first] - flat[second]) / unit, unit, len(flat))


class Curve:
    """A Brown-Resnick curve. If it `is_stretched`, distance counts more in one direction."""

    def __init__(self, pairs: Pairs, values: Array, weights: Array, is_stretched: bool) -> None:
        from scipy.optimize import least_squares

        def coefficients(x: Array) -> Array:
            distances = pairs.distances
            if is_stretched:
                east, north = pairs.offsets.T
                distances = np.hypot(np.exp(x[3]) * east, x[4] * east + np.exp(-x[3]) * north)
            return coefficient_of(2 * np.exp(x[0]) * distances ** x[1] + 2 * x[2])

        size = 5 if is_stretched else 3
        found = least_squares(
            lambda x: weights * (coefficients(x) - values),
            _START[:size],
            bounds=(_LOWEST[:size], _HIGHEST[:size]),
        )
        self.fitted, self._values = coefficients(found.x), values
        self._by_values = np.linalg.pinv(found.jac, 1e-4) * weights
        moves = 1e-7 * np.eye(size)
        self._slopes = (
            np.array([coefficients(found.x + move) - self.fitted for move in moves]) / 1e-7
        )
        intercept, smoothness, nugget = found.x[:3].tolist()
        reach = pairs.unit * float(np.exp(-intercept / smoothness))
        self.parameters = {"range": reach, "smoothness": smoothness, "nugget": nugget}

    def near(self, values: Array) -> Array:
        """What it would be for other `values`, to first order."""
        return self.fitted + self._by_values @ (values - self._values) @ self._slopes


def along_a_tree(pairs: Pairs, values: Array, weights: Array, unlikeness: Array) -> list[Array]:
    """Variograms that add along the branches of a tree, as on a river.

    In the first, each branch has its own. In the second, it follows from the branch's length. The
    tree is that of least `unlikeness`, which is a rough variogram.
    """
    from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

    first, second = np.triu_indices(pairs.dim, 1)
    costs, numbers = np.zeros((pairs.dim,) * 2), np.zeros((pairs.dim,) * 2, dtype=int)
    costs[first, second] = np.maximum(unlikeness, 1e-3) * (pairs.distances + 1e-3) ** _NEARNESS
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    tree = minimum_spanning_tree(costs).tocoo()
    steps = shortest_path(tree.tocsr(), directed=False, unweighted=True)
    sides, branches = steps[tree.row] < steps[tree.col], numbers[tree.row, tree.col]
    is_on_path, nugget = (sides[:, first] != sides[:, second]).T, np.ones(len(first))
    own = variogram_of(values[branches])
    by_length = [is_on_path @ pairs.distances[branches], is_on_path.sum(axis=1), nugget]
    return [
        _sum_of_terms(np.column_stack([is_on_path, nugget]), values, weights, np.append(own, 0)),
        _sum_of_terms(np.column_stack(by_length), values, weights, np.array([0, own.mean(), 0])),
    ]


def coefficient_of(variogram: Array) -> Array:
    """Of a Hüsler-Reiss pair."""
    from scipy.special import ndtr

    return 2 * ndtr(np.sqrt(np.maximum(variogram, 0)) / 2)


def variogram_of(coefficient: Array) -> Array:
    """Its inverse, but finite."""
    from scipy.special import ndtri

    return (2 * ndtri(np.clip(coefficient, 1.001, 1.97) / 2)) ** 2


def _sum_of_terms(terms: Array, values: Array, weights: Array, sizes: Array) -> Array:
    """The coefficients of the best variogram `terms @ sizes`, by Gauss and Newton's steps."""
    for _ in range(_ROUNDS):
        variogram = np.clip(terms @ sizes, *_STEEP)
        slopes = np.exp(-variogram / 8) / np.sqrt(8 * np.pi * variogram)
        system = terms * (slopes * weights)[:, None]
        wanted = (slopes * variogram + values - coefficient_of(variogram)) * weights
        sizes = nonnegative_minimum(system.T @ system, system.T @ wanted)
    return coefficient_of(terms @ sizes)


def nonnegative_minimum(gram: Array, pull: Array) -> Array:
    """The x >= 0 with the least x' gram x - 2 pull' x."""
    from scipy.optimize import nnls

    root = np.linalg.cholesky(gram + 1e-10 * (gram.trace() + 1e-9) * np.eye(len(gram)))
    return np.asarray(nnls(root.T, np.linalg.solve(root, pull), maxiter=100 * len(gram))[0])
