"""The extremal-t family."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, number
from evsim.models.by_faces import EllipticalFamily, normals_at
from evsim.models.elliptical import compact, correlation_matrix, normal_draws, orthant
from evsim.models.extremal_functions import log_ratios
from evsim.models.fittable import Fittable


class ExtremalT(EllipticalFamily, Fittable):
    r"""The extremal-t copula: the limit of maxima from Student's t copula.

    Parameters
    ----------
    corr : array_like or float
        A correlation matrix with entries strictly between -1 and 1, or one number for all pairs.
    df : float
        The degrees of freedom: any positive number.
    dim : int, optional
        The number of variables, if `corr` is one number; 2 by default.

    See Also
    --------
    StudentT : A copula whose maxima tend to it.

    Notes
    -----
    With W standard normal with the correlation matrix `corr`, and nu = `df`,

    .. math::

        \ell(z) = \frac{E \max_j z_j \max(W_j, 0)^\nu}{E \max(W_1, 0)^\nu}.

    It is Schlather's model at df = 1, tends to independence as df grows, and to complete dependence
    as the correlations tend to 1. A is accurate to 1e-8 for up to three variables, and to about
    2e-3 for many. Draws are exact, by extremal functions.

    References
    ----------
    - Opitz (2013). Extremal t processes: elliptical domain of attraction and a spectral
      representation. Journal of Multivariate Analysis 122, 409-413.
    - Dombry, Engelke and Oesting (2016). Exact simulation of max-stable processes. Biometrika 103,
      303-317.

    Examples
    --------
    >>> import evsim
    >>> round(evsim.ExtremalT(corr=0.5, df=3).extremal_coefficient(), 2)
    1.69
    """

    name = "extremal_t"

    def __init__(self, corr: ArrayLike, df: float, dim: int | None = None) -> None:
        self.corr = correlation_matrix(corr, dim)
        self.df, self.dim = number("df", df, 0), len(self.corr)

    def parameters(self) -> dict[str, Any]:
        return {"corr": compact(self.corr), "df": self.df, "dim": self.dim}

    def _centre(self, j: int) -> Array:
        return np.delete(self.corr[j], j)

    def _scale(self, j: int) -> Array:
        """Of the Student vector W_k / W_j, k != j, which has df + 1 degrees of freedom."""
        among_others = np.delete(np.delete(self.corr, j, axis=0), j, axis=1)
        return (among_others - np.outer(self._centre(j), self._centre(j))) / (self.df + 1)

    def _gradient(self, z: Array) -> Array:
        gradient = np.empty_like(z)
        for j in range(self.dim):
            limits = np.exp(np.minimum(log_ratios(z, j) / self.df, 600)) - self._centre(j)
            gradient[:, j] = orthant(limits, self._scale(j), self.df + 1)
        return gradient

    def _log_extremal_function(self, j: int, n: int, rng: np.random.Generator) -> Array:
        radius = np.sqrt(rng.chisquare(self.df + 1, (n, 1)) / (self.df + 1))
        return self._log_functions(j, normal_draws(self._scale(j), n, rng) / radius)

    def _log_extremal_functions_at(self, j: int, cube: Array) -> Array:
        from scipy.special import chdtri

        radius = np.sqrt(chdtri(self.df + 1, cube[:, :1]) / (self.df + 1))
        return self._log_functions(j, normals_at(cube[:, 1:], self._scale(j)) / radius)

    def _log_functions(self, j: int, students: Array) -> Array:
        ratios = self._centre(j) + students
        with np.errstate(divide="ignore"):
            return np.insert(self.df * np.log(np.maximum(ratios, 0)), j, 0.0, axis=1)

    def _margin(self, columns: list[int]) -> ExtremalT:
        return ExtremalT(self.corr[np.ix_(columns, columns)], self.df)
