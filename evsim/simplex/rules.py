"""Integration against Lebesgue measure on the simplex, whose total mass is 1/(p-1)!."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil, factorial, log2

import numpy as np

from evsim._utils.checks import Array, choice, frozen, integer
from evsim.simplex.lattice import lattice, lattice_size

#: The step 1/k of the Riemann sum that the paper's tables agree with; the paper does not state it.
PAPER_K = 40
#: Not far above this, the simplex's mass underflows.
MOST_DIMENSIONS = 100
_MOST_POINTS = 160_000


@dataclass(frozen=True, eq=False)
class Rule:
    """Points of the simplex, one a row, that all have the same weight."""

    points: Array
    weight: float

    @cached_property
    def with_centre(self) -> Array:
        """The points and then the centre of the simplex: where a study evaluates estimates."""
        dim = self.points.shape[1]
        return frozen(np.vstack([self.points, np.full(dim, 1 / dim)]))

    def integrate(self, values: Array) -> Array:
        """The integrals of functions whose values at the points run along the last axis."""
        return self.weight * values.sum(axis=-1)


@dataclass(frozen=True)
class Integration:
    """How integrals over the simplex are computed, in projections and losses alike.

    Parameters
    ----------
    name : {"accurate", "paper"}
        "accurate" has the right total mass and no first-order error at the boundary. "paper" is
        the Riemann sum over the closed lattice of step 1/40, which reproduces the paper's tables.
    refine : int
        Divides the step by this factor, to check that a result does not depend on the rule.

    Examples
    --------
    >>> import evsim
    >>> [round(evsim.Integration(name).mass(3), 3) for name in ["accurate", "paper"]]
    [0.5, 0.538]
    """

    name: str = "accurate"
    refine: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", choice("integration", self.name, ["accurate", "paper"]))
        object.__setattr__(self, "refine", integer("integration.refine", self.refine, 1, 8))

    def __str__(self) -> str:
        return self.name if self.refine == 1 else f"{self.name} x{self.refine}"

    def mass(self, dim: int) -> float:
        """The integral of 1 over the simplex.

        Parameters
        ----------
        dim : int
            The number of variables.

        Returns
        -------
        float
        """
        k = PAPER_K * self.refine
        return (
            lattice_size(dim, k) / k ** (dim - 1)
            if self.name == "paper"
            else 1 / factorial(dim - 1)
        )

    def rule(self, dim: int, m: int = 1) -> Rule:
        """The points of the rule, and their common weight.

        Parameters
        ----------
        dim : int
            The number of variables.
        m : int
            The accurate rule is fine enough to tell apart the atoms of the lattice of step 1/m.

        Returns
        -------
        Rule
            With `points` and `weight`.
        """
        dim = integer("the dimension of an integral", dim, 2, MOST_DIMENSIONS)
        if self.name == "paper":
            return _riemann_sum(dim, PAPER_K * self.refine)
        if dim == 2:
            return centroids(dim, min(max(400, 4 * m), _MOST_POINTS) * self.refine)
        if dim == 3:
            return centroids(dim, min(max(40, 2 * m), 400) * self.refine)
        wanted = min(max(8192, 4 * lattice_size(dim, m)), 2**16) * self.refine**2
        return quasi_random(dim, ceil(log2(wanted)))


def as_integration(integration: str | Integration) -> Integration:
    """An `Integration` from itself or its name."""
    return integration if isinstance(integration, Integration) else Integration(integration)


def sobol(dim: int, power: int) -> Array:
    """The first 2**power Sobol points, moved to the centres of their cells. No randomness."""
    from scipy.stats import qmc  # slow to import, and not needed in three dimensions

    return qmc.Sobol(dim, scramble=False).random_base2(power) + 0.5 ** (power + 1)


@lru_cache(maxsize=16)
def centroids(dim: int, k: int) -> Rule:
    """The centroids of the k equal intervals, or of the k^2 equal triangles."""
    cells = [
        (_counts(dim, k - turned) + turned / dim) / k  # upright triangles, then upside-down ones
        for turned in range(1, dim)
    ]
    return Rule(frozen(np.concatenate(cells)), 1 / (k ** (dim - 1) * factorial(dim - 1)))


def _counts(dim: int, total: int) -> Array:
    return np.rint(lattice(dim, total) * total)


@lru_cache(maxsize=16)
def quasi_random(dim: int, power: int) -> Rule:
    """Sobol points, carried to the simplex by breaking a stick at beta quantiles."""
    cube = sobol(dim - 1, power)
    left = np.cumprod(cube ** (1 / np.arange(dim - 1, 0, -1)), axis=1)
    points = -np.diff(left, axis=1, prepend=1.0, append=0.0)
    return Rule(frozen(points), 1 / (len(points) * factorial(dim - 1)))


@lru_cache(maxsize=16)
def _riemann_sum(dim: int, k: int) -> Rule:
    """The closed lattice; where it is too large, an even sample of it with the same total mass."""
    size = lattice_size(dim, k)
    points = lattice(dim, k) if size <= _MOST_POINTS else _lattice_sample(dim, k)
    return Rule(frozen(points), size / (len(points) * k ** (dim - 1)))


def _lattice_sample(dim: int, k: int) -> Array:
    """Break a stick of k units, so that every point of the lattice is as likely."""
    cube = sobol(dim - 1, 16)
    left = [np.full(len(cube), k)]
    for j in range(dim - 1):
        # ways[t] counts the points in which the coordinates after j hold at most t units.
        ways = np.array([float(lattice_size(dim - j, t)) for t in range(k + 1)])
        left.append(np.searchsorted(ways, cube[:, j] * ways[left[-1]]))
    return -np.diff(np.column_stack(left), axis=1, append=0) / k
