"""The Bernstein projection of Marcon, Padoan, Naveau, Muliere and Segers (2017)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import ceil, sqrt

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, frozen, integer
from evsim.errors import InputError, SolverError
from evsim.estimators.batch import Pilots
from evsim.estimators.pilot import Pilot
from evsim.models.saved import Labelled
from evsim.projection.projection import Fitted, Projection
from evsim.simplex.lattice import finest_step, lattice
from evsim.simplex.points import DependenceFunction, simplex_points
from evsim.simplex.rules import Integration

MOST_DIMENSIONS, _MOST_COEFFICIENTS, _MOST_DEGREE = 6, 500, 100
_DEFAULT_COEFFICIENTS, _DEFAULT_DEGREES = 140, (13, 50)
#: Bernstein polynomials of high degree are nearly dependent. This keeps the program definite.
_RIDGE = 1e-8


class Bernstein(DependenceFunction, Labelled):
    r"""A pilot's projection onto convex polynomials: what its name plus "-bp" gives.

    Above two variables it need not be a valid A.

    Parameters
    ----------
    dim : int
        The number of variables.
    degree : int
        That of the polynomial.
    coefficients : ndarray
        One for each point of `lattice(dim, degree)`.

    Notes
    -----
    With the multi-indices a that sum to the degree k,

    .. math::

        A(w) = \sum_a \beta_a \frac{k!}{a_1! \cdots a_p!} \, w_1^{a_1} \cdots w_p^{a_p}.

    The coefficients are fitted by least squares, under linear constraints that make A convex, 1 at
    the vertices and at least max w. For three or more variables those conditions are necessary but
    not sufficient, so it cannot be sampled.

    References
    ----------
    - Marcon, Padoan, Naveau, Muliere and Segers (2017). Multivariate nonparametric estimation of
      the Pickands dependence function using Bernstein polynomials. Journal of Statistical Planning
      and Inference 183, 1-17.

    Examples
    --------
    >>> import evsim
    >>> x = evsim.Logistic(0.5, 2).sample(100, rng=0)
    >>> evsim.estimate(x, "cfg-bp", degree=6).coefficients.shape
    (7,)
    """

    def __init__(self, dim: int, degree: int, coefficients: Array) -> None:
        self.dim, self.degree, self.coefficients = dim, degree, frozen(coefficients)
        self._label(None, {"degree": degree})

    def pickands(self, w: ArrayLike) -> Array:
        points = simplex_points(w, self.dim)
        values = _basis(points.reshape(-1, self.dim), self.degree) @ self.coefficients
        return values.reshape(points.shape[:-1])[()]

    def __repr__(self) -> str:
        return f"<Bernstein polynomial of degree {self.degree} in dimension {self.dim}>"


@dataclass(frozen=True)
class Polynomial(Projection):
    """Onto the Bernstein polynomials of a degree; None is the default one."""

    suffix = "-bp"
    degree: int | None
    integration: Integration

    def check(self, dim: int) -> None:
        super().check(dim)
        check_degree(dim, self.degree)

    def apply(self, pilots: Pilots) -> BernsteinFits:
        return BernsteinFits(pilots, self.degree, self.integration)

    def fit(self, pilot: Pilot) -> Fitted:
        if (model := self.apply(pilot.pilots).model(0)) is None:
            pilot.pickands(
                self.integration.rule(pilot.dim).points
            )  # names a value that is at fault
            raise SolverError("The Bernstein projection found no solution. Give a smaller degree.")
        return Fitted(model)


def check_degree(dim: int, degree: int | None, n: int = 1) -> int:
    """By default 1.5 sqrt(n), from 13 to 50, as far as that makes at most 140 coefficients."""
    if dim > MOST_DIMENSIONS:
        raise InputError(
            f"A Bernstein projection takes up to {MOST_DIMENSIONS} variables, not {dim}. Use -sm."
        )
    if degree is None:
        wanted = int(np.clip(ceil(1.5 * sqrt(n)), *_DEFAULT_DEGREES))
        return max(2, min(wanted, finest_step(dim, _DEFAULT_COEFFICIENTS)))
    return integer("degree", degree, 2, min(_MOST_DEGREE, finest_step(dim, _MOST_COEFFICIENTS)))


class BernsteinFits:
    """The projections of a batch of pilots."""

    def __init__(self, pilots: Pilots, degree: int | None, integration: Integration) -> None:
        self.dim, self.degree = pilots.dim, check_degree(pilots.dim, degree, pilots.n)
        self._program = program = _program(self.dim, self.degree, integration)
        values = pilots.at(program.points)
        self.coefficients = np.array([program.solve(row[:-1]) for row in values])
        unsolved = np.isnan(self.coefficients[:, 0]) & np.isfinite(values).all(axis=1)
        self.failures = dict.fromkeys(np.flatnonzero(unsolved).tolist(), "The projection failed.")

    def at(self, w: Array) -> Array:
        """The polynomials at the rows of `w`."""
        basis = self._program.basis if w is self._program.points else _basis(w, self.degree)
        return np.array([basis @ row for row in self.coefficients])

    def model(self, row: int) -> Bernstein | None:
        """One polynomial, or None if it does not exist."""
        coefficients = self.coefficients[row]
        return (
            None if np.isnan(coefficients).any() else Bernstein(self.dim, self.degree, coefficients)
        )


def constraints(dim: int, degree: int) -> tuple[Array, Array]:
    """G and h, with G (beta - 1) >= h for the coefficients beta, whose vertices are fixed at 1.

    Convexity is asked as a dominant diagonal of the second differences, which are taken against
    the last variable. So above two variables the result depends a little on which that is.
    """
    counts = np.rint(lattice(dim, degree) * degree).astype(int)
    position = {tuple(row): i for i, row in enumerate(counts.tolist())}
    unit = np.eye(dim, dtype=int)
    identity, last, rows = np.eye(len(counts)), unit[-1], []

    def second_difference(base: np.ndarray, i: int, j: int) -> Array:
        corners = [
            (unit[i] + unit[j], 1),
            (unit[i] + last, -1),
            (unit[j] + last, -1),
            (2 * last, 1),
        ]
        return sum(
            (sign * identity[position[tuple(base + step)]] for step, sign in corners),
            0 * identity[0],
        )

    bases = (
        np.rint(lattice(dim, degree - 2) * (degree - 2)).astype(int) if degree > 2 else 0 * unit[:1]
    )
    for base, i in product(bases, range(dim - 1)):
        others = np.array([second_difference(base, i, j) for j in range(dim - 1) if j != i])
        for signs in product([-1, 1], repeat=dim - 2):
            rows.append(second_difference(base, i, i) - np.dot(signs, others))
    beside_vertices = identity[counts.max(axis=1) == degree - 1]
    bounds = np.concatenate(
        [np.zeros(len(rows) + len(counts)), np.full(len(beside_vertices), -1 / degree)]
    )
    return np.vstack([rows, -identity, beside_vertices]), bounds


class _Program:
    """Least squares under inequalities, as non-negative least squares (Lawson and Hanson 1974)."""

    def __init__(self, dim: int, degree: int, integration: Integration) -> None:
        self.points = integration.rule(dim).with_centre
        self.basis = _basis(self.points, degree)
        self.is_free = lattice(dim, degree).max(axis=1) < 1
        free, (rows, self.bounds) = self.basis[:-1, self.is_free], constraints(dim, degree)
        gram = free.T @ free / len(free)
        self.unwhiten = np.linalg.inv(np.linalg.cholesky(gram + _RIDGE * np.eye(len(gram)))).T
        self.project = (free @ self.unwhiten).T / len(free)
        rows = rows[:, self.is_free] @ self.unwhiten
        self.norms = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
        self.rows = rows / self.norms[:, None]

    def solve(self, values: Array) -> Array:
        from scipy.optimize import nnls

        beta = np.ones(len(self.is_free))
        if not np.isfinite(values).all():
            return beta * np.nan
        target = self.project @ (values - 1)
        system = np.vstack([self.rows.T, self.bounds / self.norms - self.rows @ target])
        last = np.eye(len(system))[-1]
        try:
            residual = system @ nnls(system, last, maxiter=50 * len(system))[0] - last
        except RuntimeError:
            return beta * np.nan
        solution = target - residual[:-1] / residual[-1]
        beta[self.is_free] += self.unwhiten @ solution
        return (
            beta
            if ((self.rows @ solution) * self.norms >= self.bounds - 1e-6).all()
            else beta * np.nan
        )


@lru_cache(maxsize=4)
def _program(dim: int, degree: int, integration: Integration) -> _Program:
    return _Program(dim, degree, integration)


def _basis(w: Array, degree: int) -> Array:
    from scipy.special import gammaln

    counts = np.rint(lattice(w.shape[1], degree) * degree)
    multinomial = gammaln(degree + 1) - gammaln(counts + 1).sum(axis=1)
    return np.exp(np.log(np.maximum(w, 1e-300)) @ counts.T + multinomial)
