"""Normal and Student distribution functions without randomness, and checks of their matrices.

In one and two dimensions they are accurate to 1e-8, for any real degrees of freedom. Above
that, Genz's separation of variables is summed over fixed Sobol points.
"""

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import ROUNDING, Array, floats, frozen
from evsim.errors import InputError
from evsim.models.model import dimension
from evsim.simplex.rules import sobol

_HUGE, _TINY = 1e100, 1e-100
_SOBOL_POWER = 11


def symmetric_matrix(name: str, value: ArrayLike, dim: int | None, diagonal: float) -> Array:
    """`value` as a symmetric matrix with this `diagonal`; one number fills all other entries."""
    matrix = floats(name, value)
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} holds {matrix[~np.isfinite(matrix)][0]}. Give finite numbers.")
    if matrix.ndim == 0:
        matrix = np.where(np.eye(dimension(2 if dim is None else dim)), diagonal, matrix)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or dim not in (None, len(matrix)):
        wanted = "square" if dim is None else f"{dim} by {dim}"
        raise InputError(
            f"{name} has shape {matrix.shape}. Give a {wanted} matrix, or one number for all pairs."
        )
    dimension(len(matrix))
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > ROUNDING * np.abs(matrix).max()):
        raise InputError(
            f"{name} is not symmetric: entry [{i}, {j}] is {matrix[i, j]:g} and [{j}, {i}] is "
            f"{matrix[j, i]:g}. Make them equal."
        )
    for i in np.flatnonzero(np.abs(matrix.diagonal() - diagonal) > ROUNDING):
        raise InputError(
            f"{name} has {matrix[i, i]:g} at [{i}, {i}] on its diagonal. Make that {diagonal:g}."
        )
    return np.where(np.eye(len(matrix)), diagonal, (matrix + matrix.T) / 2)


def correlation_matrix(corr: ArrayLike, dim: int | None) -> Array:
    """`corr` as a correlation matrix, which may be singular but has no entry of 1 or -1."""
    matrix = frozen(symmetric_matrix("corr", corr, dim, 1.0))
    for i, j in np.argwhere(np.triu(np.abs(matrix) >= 1, 1)):
        raise InputError(
            f"corr has {matrix[i, j]:g} at [{i}, {j}]. "
            "Give a correlation strictly between -1 and 1."
        )
    try:
        cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            "corr is not positive semidefinite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}, so no vector has these correlations. "
            "Move them toward 0."
        ) from None
    return matrix


def compact(matrix: Array) -> object:
    """What `symmetric_matrix` needs to make `matrix`: one number if all pairs are alike."""
    pairs = matrix[np.triu_indices(len(matrix), 1)]
    return (pairs[0] if (pairs == pairs[0]).all() else matrix).tolist()


def normal_draws(covariance: Array, n: int, rng: np.random.Generator) -> Array:
    """Centred normal vectors, one a row. The `covariance` may be singular."""
    return rng.standard_normal((n, len(covariance))) @ cholesky(covariance).T


def orthant(upper: Array, covariance: Array, df: float = np.inf) -> Array:
    """P(X <= each row of `upper`), for a centred normal X, or Student with scale `covariance`."""
    scale = np.sqrt(covariance.diagonal())
    upper = np.clip(upper, -_HUGE, _HUGE) / scale
    corr = covariance / np.outer(scale, scale)
    if len(corr) == 1:
        return _univariate(upper[:, 0], df)
    if len(corr) == 2:
        return _bivariate(upper[:, 0], upper[:, 1], corr[0, 1], df)
    return _separated(upper, corr, df)


def cholesky(covariance: Array) -> Array:
    """The lower factor of a matrix that may be singular; LinAlgError if it is indefinite."""
    return np.asarray(np.linalg.cholesky(covariance + 1e-12 * np.diag(covariance.diagonal())))


def _univariate(x: Array, df: float) -> Array:
    from scipy.special import ndtr, stdtr

    return ndtr(x) if df == np.inf else stdtr(df, x)


def _bivariate(h: Array, k: Array, rho: float, df: float) -> Array:
    """Owen's (1956) split into two wedges, which holds for every elliptical distribution."""
    h, k = (np.where(np.abs(x) < _TINY, _TINY, x) for x in (h, k))
    spread = np.sqrt(max(1 - rho**2, 1e-30))
    wedges = _wedge(h, (k / h - rho) / spread, df) + _wedge(k, (h / k - rho) / spread, df)
    halves = (_univariate(h, df) + _univariate(k, df) - ((h < 0) != (k < 0))) / 2
    return np.clip(halves - wedges, 0, 1)


def _wedge(h: Array, slope: Array, df: float) -> Array:
    """Owen's T: the mass beyond x = |h| between the x-axis and the line of this slope."""
    from scipy.special import owens_t

    if df == np.inf:
        return owens_t(h, slope)
    # The radius's tail, integrated over the angle by the tanh-sinh rule.
    step = 1 / 16
    total, angle = np.zeros_like(h), np.arctan(slope)
    for t in np.arange(-3.0, 3.0 + step, step):
        inner = np.pi / 2 * np.sinh(t)
        radius = h / np.cos(angle * (1 + np.tanh(inner)) / 2)
        total += np.cosh(t) / np.cosh(inner) ** 2 * np.exp(-df / 2 * np.log1p(radius**2 / df))
    return total * angle * step / 8


def _separated(upper: Array, corr: Array, df: float) -> Array:
    """Genz (1992), with the tightest limit first, which makes the integrand flattest."""
    from scipy.special import gammaincinv, ndtr, ndtri

    cube = sobol(len(corr) - (df == np.inf), _SOBOL_POWER).T
    weights = np.ones(cube.shape[1])
    # The first coordinates matter most; a change of variable makes their integrand periodic.
    for x in cube[:2]:
        weights *= 1 - np.cos(2 * np.pi * x)
        x -= np.sin(2 * np.pi * x) / (2 * np.pi)
    radius = 1.0
    if df < np.inf:
        radius, cube = np.sqrt(2 * gammaincinv(df / 2, cube[0]) / df), cube[1:]
    probabilities, normals = np.empty(len(upper)), np.empty_like(cube)
    for row, limits in enumerate(upper):
        order = np.argsort(limits)
        factor, product = cholesky(corr[np.ix_(order, order)]), weights.copy()
        for i, limit in enumerate(limits[order]):
            below = ndtr((limit * radius - factor[i, :i] @ normals[:i]) / factor[i, i])
            product *= below
            if i < len(cube):
                normals[i] = ndtri(np.clip(below * cube[i], 1e-300, 1 - 1e-16))
        probabilities[row] = product.sum() / weights.sum()
    return probabilities
