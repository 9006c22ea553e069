"""The projection's limit distribution: the pilot's, projected onto the tangent cone at A."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, generator, integer
from evsim.errors import SolverError
from evsim.projection.lattice.active_set import ActiveSet
from evsim.projection.lattice.projector import Dense
from evsim.projection.lattice.resolution import check_lattice
from evsim.simplex.lattice import lattice
from evsim.simplex.points import DependenceFunction, simplex_points
from evsim.simplex.rules import Rule
from evsim.theory.asymptotics import asymptotic_covariance

_STEP = 1e-5
_MOST_ATOMS = 5000


@dataclass(frozen=True)
class LimitDraws:
    """Draws of the limit of sqrt(n) (estimate - A), one a row, before and after projection."""

    pilot: Array
    projected: Array


def projection_limit(
    model: DependenceFunction,
    w: ArrayLike,
    method: str = "cfg",
    *,
    m: int,
    size: int = 1000,
    rng: Seed = None,
) -> LimitDraws:
    """Simulate the limit distributions of a pilot estimator and of its projection.

    Parameters
    ----------
    model, method
        As in `asymptotic_covariance`.
    w : array_like of shape (k, dim)
        Points spread evenly over the simplex. They also stand for it in the L2 norm.
    m : int
        The tangent cone is that of the class with atoms on the lattice of step 1/m, at its member
        nearest to the model.
    size : int
        The number of draws.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same draws.

    Returns
    -------
    LimitDraws
        Draws of the limits of the `pilot` and of the `projected` estimate at the points `w`, each
        of shape (size, k).

    See Also
    --------
    asymptotic_covariance : The covariance of that Gaussian limit.

    Notes
    -----
    The limit of the projection estimator is the L2 projection of the pilot's Gaussian limit onto
    the tangent cone, at A, of the class of dependence functions.

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> draws = evsim.projection_limit(evsim.Logistic(0.5, 2), evsim.lattice(2, 10), m=4, size=20)
    >>> draws.pilot.shape, draws.projected.shape
    ((20, 11), (20, 11))
    """
    points = simplex_points(w, model.dim).reshape(-1, model.dim)
    size = integer("size", size, 1)
    atoms = lattice(model.dim, check_lattice(model.dim, m, _MOST_ATOMS))
    variances, axes = np.linalg.eigh(asymptotic_covariance(model, points, method))
    normals = generator(rng).standard_normal((size, len(points)))
    pilot = normals * np.sqrt(np.maximum(variances, 0)) @ axes.T
    program = Dense(atoms, Rule(points, 1 / len(points)), ActiveSet)
    apex = program.fitted(program.masses(model.pickands(points)[None]))
    # The class is a polyhedron, so near the apex it is its own tangent cone.
    projected = (program.fitted(program.masses(apex + _STEP * pilot)) - apex) / _STEP
    if np.isnan(projected).any():
        raise SolverError(f"A projection onto the cone failed at m = {m}. Try a smaller m.")
    return LimitDraws(pilot, projected)
