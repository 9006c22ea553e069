"""The Hüsler-Reiss family."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, frozen
from evsim.errors import InputError
from evsim.models.by_faces import EllipticalFamily, normals_at
from evsim.models.elliptical import cholesky, compact, normal_draws, orthant, symmetric_matrix
from evsim.models.extremal_functions import log_ratios
from evsim.models.fittable import Fittable


class HuslerReiss(EllipticalFamily, Fittable):
    r"""The Hüsler-Reiss copula (1989). Dependence falls as a pair's variogram grows.

    Parameters
    ----------
    variogram : array_like or float
        A symmetric, conditionally negative semidefinite matrix, zero on the diagonal and positive
        off it; or one number for all pairs.
    dim : int, optional
        The number of variables, if `variogram` is one number; 2 by default.

    See Also
    --------
    BrownResnick : The variogram as a function of the distance between stations.

    Notes
    -----
    With W a centred normal vector, whose variogram is Gamma, the stable tail dependence function is

    .. math::

        \ell(z) = E \max_j z_j \exp(W_j - \operatorname{var} W_j / 2), \qquad
        \Gamma_{ij} = \operatorname{var}(W_i - W_j).

    A pair's extremal coefficient is :math:`2\Phi(\sqrt{\Gamma_{ij}}/2)`. A is accurate to 1e-8 for
    up to three variables, and to about 2e-3 for many. Draws are exact, by extremal functions.

    References
    ----------
    - Hüsler and Reiss (1989). Maxima of normal random vectors: between independence and complete
      dependence. Statistics and Probability Letters 7, 283-286.
    - Dombry, Engelke and Oesting (2016). Exact simulation of max-stable processes. Biometrika 103,
      303-317.

    Examples
    --------
    >>> import evsim
    >>> round(evsim.HuslerReiss(1.0).extremal_coefficient(), 2)
    1.38
    """

    name = "husler_reiss"

    def __init__(self, variogram: ArrayLike, dim: int | None = None) -> None:
        self.variogram = frozen(symmetric_matrix("variogram", variogram, dim, 0.0))
        self.dim = len(self.variogram)
        for i, j in np.argwhere(np.triu(self.variogram <= 0, 1)):
            raise InputError(
                f"variogram has {self.variogram[i, j]:g} at [{i}, {j}], but it is the variance of "
                "a difference. Give a positive number; a tiny one is nearly complete dependence."
            )
        try:
            for j in range(self.dim):
                cholesky(self._covariance(j))
        except np.linalg.LinAlgError:
            raise InputError(
                "variogram is not conditionally negative definite: no normal vector has these "
                "variances of differences (an eigenvalue of their covariance would be "
                f"{np.linalg.eigvalsh(self._covariance(0))[0]:.3g}). Its square roots must be "
                "distances between points; lower the largest entries."
            ) from None

    def parameters(self) -> dict[str, Any]:
        return {"variogram": compact(self.variogram), "dim": self.dim}

    def _to_others(self, j: int) -> Array:
        return np.delete(self.variogram[j], j)

    def _covariance(self, j: int) -> Array:
        """Of W_k - W_j, for k != j."""
        among_others = np.delete(np.delete(self.variogram, j, axis=0), j, axis=1)
        return (np.add.outer(self._to_others(j), self._to_others(j)) - among_others) / 2

    def _gradient(self, z: Array) -> Array:
        limits = (log_ratios(z, j) + self._to_others(j) / 2 for j in range(self.dim))
        return np.column_stack([orthant(x, self._covariance(j)) for j, x in enumerate(limits)])

    def _log_extremal_function(self, j: int, n: int, rng: np.random.Generator) -> Array:
        return self._log_functions(j, normal_draws(self._covariance(j), n, rng))

    def _log_extremal_functions_at(self, j: int, cube: Array) -> Array:
        return self._log_functions(j, normals_at(cube, self._covariance(j)))

    def _log_functions(self, j: int, normals: Array) -> Array:
        return np.insert(normals - self._to_others(j) / 2, j, 0.0, axis=1)

    def _margin(self, columns: list[int]) -> HuslerReiss:
        return HuslerReiss(self.variogram[np.ix_(columns, columns)])
