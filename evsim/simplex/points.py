"""Points of the unit simplex, and functions on it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, floats
from evsim.errors import InputError

#: Points are rescaled to sum to 1, but only from this close: [0.333333] * 3 passes.
_OFF_SIMPLEX = 2e-6


class HasPickands(Protocol):
    """Whatever can be projected, plotted or scored: a dimension and a function on the simplex."""

    @property
    def dim(self) -> int: ...

    def pickands(self, w: Any) -> Any: ...


class CanSample(HasPickands, Protocol):
    """Whatever a study can draw from."""

    def sample(self, n: int, rng: Any) -> Any: ...


class DependenceFunction(ABC):
    r"""A Pickands dependence function A, or an estimate of one.

    A describes how the extremes of `dim` variables depend on each other. It is defined on the
    simplex: the points w >= 0 whose coordinates sum to 1. It lies between max w, for extremes that
    always coincide, and 1, for independent ones. All models and estimates derive from this class.

    Notes
    -----
    An extreme-value copula of p variables is

    .. math::

        C(u) = \exp\{-\ell(-\log u_1, \dots, -\log u_p)\}, \qquad
        \ell(z) = (z_1 + \dots + z_p) \, A\Big(\frac{z}{z_1 + \dots + z_p}\Big),

    where l is the stable tail dependence function. A is valid if it has a spectral measure H on the
    simplex, with

    .. math::

        A(w) = \int \max_j (w_j v_j) \, H(dv), \qquad \int v_j \, H(dv) = 1.

    References
    ----------
    - Pickands (1981). Multivariate extreme value distributions. Bulletin of the International
      Statistical Institute 49, 859-878.
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> model = evsim.Logistic(0.5, 2)
    >>> isinstance(model, evsim.DependenceFunction), round(float(model.stdf([1, 1])), 3)
    (True, 1.414)
    """

    dim: int

    @abstractmethod
    def pickands(self, w: ArrayLike) -> Array:
        """The dependence function A.

        Parameters
        ----------
        w : array_like of shape (..., dim)
            Points of the simplex. w[..., j] belongs to column j.

        Returns
        -------
        ndarray of shape (...)
        """

    def stdf(self, z: ArrayLike) -> Array:
        """The stable tail dependence function l(z) = sum(z) A(z / sum(z)).

        Parameters
        ----------
        z : array_like of shape (..., dim)
            Not negative.

        Returns
        -------
        ndarray of shape (...)
        """
        z = vectors("z", z, self.dim, np.inf)
        top = z.max(axis=-1)
        regular = (top > 0) & (top < np.inf)
        scaled = np.divide(z, top[..., None], out=np.ones_like(z), where=regular[..., None])
        total = scaled.sum(axis=-1)
        return top * np.where(regular, total * self.pickands(scaled / total[..., None]), 1.0)

    def cdf(self, u: ArrayLike) -> Array:
        """The copula C(u) = exp(-l(-log u)).

        Parameters
        ----------
        u : array_like of shape (..., dim)
            Points of the unit cube.

        Returns
        -------
        ndarray of shape (...)
        """
        with np.errstate(divide="ignore"):
            z = np.abs(np.log(vectors("u", u, self.dim, 1.0)))
        return np.exp(-self.stdf(z))

    def extremal_coefficient(self) -> float:
        """l(1, ..., 1): how many independent variables all of these are worth.

        Returns
        -------
        float
            From 1 under complete dependence to `dim` under independence.
        """
        return float(self.stdf(np.ones(self.dim)))

    def pairwise_extremal_coefficients(self) -> Array:
        """The extremal coefficient of each pair of variables.

        Returns
        -------
        ndarray of shape (dim, dim)
            From 1 to 2, and 1 on the diagonal.
        """
        unit = np.eye(self.dim)
        first, second = np.triu_indices(self.dim, 1)
        matrix = np.ones_like(unit)
        matrix[first, second] = matrix[second, first] = self.stdf(unit[first] + unit[second])
        return matrix


def vectors(name: str, value: ArrayLike, dim: int, high: float) -> Array:
    """`value` as an array of shape (..., dim) with entries from 0 to `high`."""
    array = floats(name, value)
    if array.ndim == 0 or array.shape[-1] != dim:
        raise InputError(
            f"{name} has shape {array.shape}, but the dimension is {dim}. "
            f"Give {dim} coordinates for each point, along the last axis."
        )
    outside = ~((array >= 0) & (array <= high))
    if outside.any():
        raise InputError(
            f"{name} holds {array[outside][0]}, which is out of range. "
            f"Give coordinates from 0 to {high:g}."
        )
    return np.abs(array)  # -0.0 would have the reciprocal -inf


def simplex_points(w: ArrayLike, dim: int, name: str = "w") -> Array:
    """`w` as points of the simplex, of shape (..., dim), with rounding errors removed."""
    points = floats(name, w)
    points = vectors(name, np.where((points < 0) & (points > -1e-12), 0.0, points), dim, np.inf)
    total = points.sum(axis=-1, keepdims=True)
    off = np.abs(total[..., 0] - 1) > _OFF_SIMPLEX
    if off.any():
        raise InputError(
            f"{name} = {points[off][0].tolist()} is off the simplex: it sums to "
            f"{total[off][0, 0]:.8g}, not 1. Divide it by its sum."
        )
    return points / total


def stdf_of(function: HasPickands, z: Array) -> Array:
    """l at the rows of `z`, none of which is 0, of a function that may have `pickands` alone."""
    if isinstance(function, DependenceFunction):
        return function.stdf(z)
    return z.sum(axis=1) * evaluate(function, z / z.sum(axis=1, keepdims=True))


def by_face(faces: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each different row of a boolean matrix, with the numbers of the rows that equal it."""
    numbers: dict[bytes, list[int]] = {}
    for number, face in enumerate(faces):
        numbers.setdefault(face.tobytes(), []).append(number)
    return [(faces[rows[0]], np.array(rows)) for rows in numbers.values()]


def evaluate(function: HasPickands, w: Array) -> Array:
    """The values at the rows of `w` of a function that may be a user's, checked."""
    name = f"{type(function).__name__}.pickands(w)"
    values = floats(name, function.pickands(w))
    if values.shape != (len(w),):
        raise InputError(
            f"{name} has shape {values.shape} for {len(w)} points. Return one value a row of w."
        )
    if not np.isfinite(values).all():
        bad = np.flatnonzero(~np.isfinite(values))[0]
        raise InputError(
            f"{name} is {values[bad]} at w = {w[bad].tolist()}. "
            "Make it finite on the whole simplex, boundary included."
        )
    return values
