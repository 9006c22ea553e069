"""Where a mixture is fitted.

In many dimensions Lebesgue measure never sees the edges of the simplex, so a fit could be right on
average and wrong for every pair. Four kinds of point therefore weigh alike: the midpoints of the
edges, other points on edges, points on faces of log-uniform size, and points inside.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from evsim._utils.checks import Array, frozen
from evsim.simplex.lattice import midpoints

#: Up to so many variables, points can be spread evenly, and a pilot is shrunk more.
FEW_VARIABLES = 4
#: The logistic models that a pilot is compared with.
_ALPHAS = np.linspace(0.02, 1, 99)


@dataclass(frozen=True, eq=False)
class FitPoints:
    """Points `z` whose largest coordinate is 1, one a row, and the `kinds` of those."""

    z: Array
    kinds: np.ndarray

    @cached_property
    def total(self) -> Array:
        """The sums of the coordinates: l under independence."""
        return self.z.sum(axis=1)

    @cached_property
    def entries(self) -> tuple[np.ndarray, np.ndarray, Array, Array]:
        """The first four fields of a `Problem`."""
        is_on = self.z > 0
        ends, values = np.append(0, is_on.sum(axis=1).cumsum()), self.z[is_on]
        return ends, np.nonzero(is_on)[1].copy(), values, np.log(values)

    @cached_property
    def logistic(self) -> Array:
        """l at the points, with a row for each of many logistic models."""
        ends, _, _, logs = self.entries
        return np.array([np.add.reduceat(np.exp(logs / a), ends[:-1]) ** a for a in _ALPHAS])

    def nearest_logistic(self, values: Array, weights: Array) -> Array:
        """l of the logistic model that is nearest to `values`.

        It is interpolated between the tabulated ones, or a true alpha among those would be hit
        exactly, and any other never.
        """
        best = int(((self.logistic - values) ** 2 @ weights).argmin())
        nearest = self.logistic[best]
        for other in self.logistic[max(best - 1, 0) : best + 2]:
            step = other - self.logistic[best]
            if (along := (step * (values - self.logistic[best])) @ weights) > 0:
                nearest = self.logistic[best] + step * along / (step**2 @ weights)
        return np.asarray(nearest)

    def shares(self, is_used: np.ndarray, off_edges: float = 1.0) -> Array:
        """Weights that sum to 1 over the points in use: alike by kind, but for `off_edges`."""
        shares = is_used / np.maximum(np.bincount(self.kinds, is_used), 1)[self.kinds]
        is_centre = self.total == self.z.shape[1]  # one value, which contradicts little
        shares *= np.where((np.diff(self.entries[0]) > 2) & ~is_centre, off_edges, 1.0)
        return shares / shares.sum()


@lru_cache(maxsize=4)
def fit_points(dim: int, count: int) -> FitPoints:
    """About `count` points of each kind. They depend on nothing else."""
    rng, inside = np.random.default_rng(0), max(count // 2, min(count, 200))
    faces = np.rint(np.exp(rng.uniform(np.log(2.5), np.log(max(dim, 3) + 0.49), count)))
    sizes = np.concatenate([np.full(count, 2), np.minimum(faces, dim), np.full(inside, dim)])
    is_on = rng.random((len(sizes), dim)).argsort(axis=1) < sizes[:, None]
    z = _even_exponentials(len(sizes), dim, rng)
    if dim > FEW_VARIABLES:
        # Coefficients and probabilities rest on the centres of the faces, which random points never
        # near.
        z[count : 2 * count : 3] = z[2 * count :: 8] = 1.0
    z = np.vstack([z * is_on, midpoints(dim)])
    kinds = np.repeat(range(4), [count, count, inside, len(midpoints(dim))])
    return FitPoints(frozen(z / z.max(axis=1, keepdims=True)), kinds)


def _even_exponentials(count: int, dim: int, rng: np.random.Generator) -> Array:
    """A Kronecker sequence with the generalised golden ratio in a few dimensions, else random."""
    if dim > FEW_VARIABLES:
        return rng.standard_exponential((count, dim))
    ratio = max(np.roots([1, *[0] * (dim - 1), -1, -1]).real)
    return -np.log((0.5 + np.arange(1, count + 1)[:, None] * ratio ** -np.arange(1.0, dim + 1)) % 1)
