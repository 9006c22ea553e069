"""The limit of sqrt(n) (estimate - A): the paper's Theorem 1.

The limit at w is an integral over s of the copula process at exp(-s w), so a covariance is a
double integral over (s, t). In polar form, s = r x and t = r (1 - x), every term is exp(-r c(x)),
because l is homogeneous. The integral over r is then known, and one over x is left.
"""

from __future__ import annotations

from math import gamma
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, choice
from evsim.errors import InputError
from evsim.estimators.power import POWER
from evsim.models.discrete_spectral import DiscreteSpectral
from evsim.simplex.points import DependenceFunction, simplex_points

#: The power of xi whose mean each estimator takes. Endpoint corrections vanish in the limit.
_POWERS = {"pickands": 1.0, "pd": 1.0, "ht": 1.0, "cfg": 0.0, "cfg-raw": 0.0, "power": POWER}
#: Fixed edges of the panels in log(x / (1 - x)); the integrand falls off like exp(-|that|).
_EDGES = np.array([-28, -17, -11, -7, -4.5, -2.5, -1, 0, 1, 2.5, 4.5, 7, 11, 17, 28.0])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_PAIRS_AT_ONCE = 32


def asymptotic_covariance(model: DependenceFunction, w: ArrayLike, method: str = "cfg") -> Array:
    r"""The covariance matrix of the limit of sqrt(n) (estimate - A) at the points `w`.

    Parameters
    ----------
    model : Model
        A smooth one (the paper's Assumption 1).
    w : array_like of shape (k, dim)
        Points of the simplex.
    method : {"pickands", "pd", "ht", "cfg", "cfg-raw", "power"}
        An unprojected estimator from ranks.

    Returns
    -------
    ndarray of shape (k, k)

    Raises
    ------
    InputError
        For a model that is not differentiable, such as a discrete spectral measure.

    See Also
    --------
    asymptotic_variance : Its diagonal.
    projection_limit : The limit after the projection.

    Notes
    -----
    By Theorem 1 of Gudendorf and Segers (2012), the limits for Pickands's and the CFG estimator are

    .. math::

        -A^2(w) \int_0^1 \mathbb C(u^w) \, \frac{du}{u} \qquad \text{and} \qquad
        A(w) \int_0^1 \mathbb C(u^w) \, \frac{du}{u \log u},

    where the integrand is the Gaussian limit of the empirical copula process. Their covariance
    reduces to a one-dimensional integral, which is computed by quadrature.

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> evsim.asymptotic_covariance(evsim.Logistic(0.5, 2), [[0.5, 0.5], [0.3, 0.7]]).shape
    (2, 2)
    """
    points = simplex_points(w, model.dim).reshape(-1, model.dim)
    first, second = np.triu_indices(len(points))
    matrix = np.empty((len(points), len(points)))
    matrix[first, second] = matrix[second, first] = _covariances(
        model, points, first, second, method
    )
    return matrix


def asymptotic_variance(model: DependenceFunction, w: ArrayLike, method: str = "cfg") -> Array:
    """The variance of the limit of sqrt(n) (estimate - A): the diagonal of `asymptotic_covariance`.

    Parameters
    ----------
    model, method
        As in `asymptotic_covariance`.
    w : array_like of shape (..., dim)
        Points of the simplex.

    Returns
    -------
    ndarray of shape (...)

    See Also
    --------
    asymptotic_covariance : The formula.

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> round(float(evsim.asymptotic_variance(evsim.Logistic(0.5, 2), [0.5, 0.5], "cfg")), 3)
    0.064
    """
    points = simplex_points(w, model.dim)
    rows, each = points.reshape(-1, model.dim), np.arange(points.size // model.dim)
    variances = np.maximum(_covariances(model, rows, each, each, method), 0)
    return variances.reshape(points.shape[:-1])[()]


def _covariances(model: Any, w: Array, first: np.ndarray, second: np.ndarray, method: str) -> Array:
    power = _POWERS[choice("method with a Gaussian limit", method, _POWERS)]
    # The copula process at z = -log u is a sum of p + 1 bridges: one at z, and one for each margin.
    signs = np.column_stack([np.ones(len(w)), -_gradient(model, w)])
    a = model.pickands(w)
    positions = np.concatenate([w[:, None], w[:, None] * np.eye(model.dim)], axis=1)
    lengths = np.column_stack([a, w])  # l at those positions
    covariances = np.empty(len(first))
    for start in range(0, len(first), _PAIRS_AT_ONCE):
        pairs = slice(start, start + _PAIRS_AT_ONCE)
        i, k = first[pairs], second[pairs]
        x, y, weights = (array[..., None, None] for array in _rule(w[i], w[k]))
        # Axes: pair, node, bridge at the first point, bridge at the second.
        left, right = positions[i][:, None, :, None], positions[k][:, None, None, :]
        joint = model.stdf(np.maximum(x[..., None] * left, y[..., None] * right))
        overlap = x * lengths[i][:, None, :, None] + y * lengths[k][:, None, None, :] - joint
        apart = x * a[i, None, None, None] + y * a[k, None, None, None]
        terms = weights * (x * y) ** power * _radial(apart, overlap, power)
        covariances[pairs] = np.einsum("pnij,pi,pj->p", terms, signs[i], signs[k])
    return covariances * (a[first] * a[second]) ** (1 + power) / gamma(1 + power) ** 2


def _radial(apart: Array, overlap: Array, power: float) -> Array:
    """The integral over r of r^(2 power - 1) (exp(-r (apart - overlap)) - exp(-r apart))."""
    log_ratio = -np.log1p(-overlap / apart)
    if power == 0:
        return log_ratio
    return gamma(2 * power) * apart ** (-2 * power) * np.expm1(2 * power * log_ratio)


def _rule(w: Array, v: Array) -> tuple[Array, Array, Array]:
    """x, 1 - x and weights for d log(x / (1 - x)), in panels that end where x w_j = (1 - x) v_k."""
    kinks = np.log(np.maximum(v[:, None], 1e-300) / np.maximum(w[:, :, None], 1e-300))
    kinks = np.clip(kinks.reshape(len(w), -1), _EDGES[0], _EDGES[-1])
    edges = np.sort(np.hstack([kinks, np.tile(_EDGES, (len(w), 1))]))
    half = np.diff(edges)[..., None] / 2
    odds = np.exp(edges[:, :-1, None] + half * (1 + _NODES)).reshape(len(w), -1)
    return odds / (1 + odds), 1 / (1 + odds), (half * _WEIGHTS).reshape(len(w), -1)


def _gradient(model: Any, w: Array) -> Array:
    """The model's own gradient of l, or for a user's model central differences."""
    if hasattr(model, "stdf_gradient"):
        return model.stdf_gradient(w)
    if not hasattr(model, "stdf"):
        raise InputError(f"{model!r} has no stdf. Derive its class from evsim.Model.")
    if (
        isinstance(model, DiscreteSpectral)
        and (model.atoms[model.masses > 0].max(axis=1) < 1).any()
    ):
        raise InputError(
            "A discrete spectral measure makes l non-differentiable, so Theorem 1 does not apply. "
            "Give a smooth model; for a fit's uncertainty, use evsim.confidence_band."
        )
    steps = 1e-6 * w[:, None] * np.eye(model.dim)
    rise = model.stdf(w[:, None] + steps) - model.stdf(w[:, None] - steps)
    return np.divide(rise, 2e-6 * w, out=np.zeros_like(w), where=w > 0)
