"""The Gaussian copula. Its maxima tend to independence, very slowly (Sibuya 1960)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array
from evsim.models.attracted import Attracted
from evsim.models.elliptical import compact, correlation_matrix, normal_draws, orthant
from evsim.models.logistic import Logistic


class Gaussian(Attracted):
    r"""The Gaussian copula. It is no extreme-value copula: its maxima tend to independence.

    Parameters
    ----------
    corr : array_like or float
        A correlation matrix with entries strictly between -1 and 1, or one number for all pairs.
    dim : int, optional
        The number of variables, if `corr` is one number; 2 by default.

    See Also
    --------
    block_maxima : The maxima of its draws.

    Notes
    -----
    With :math:`\Phi_R` the standard normal distribution function of the correlation matrix R,

    .. math::

        C(u) = \Phi_R\big(\Phi^{-1}(u_1), \dots, \Phi^{-1}(u_p)\big).

    It is the standard example of asymptotic independence: a pair has the coefficient of tail
    dependence :math:`\eta = (1 + \rho) / 2`.

    References
    ----------
    - Ledford and Tawn (1996). Statistics for near independence in multivariate extreme values.
      Biometrika 83, 169-187.

    Examples
    --------
    >>> import evsim
    >>> evsim.Gaussian(0.7).extremal_coefficient()
    2.0
    """

    name = "gaussian"

    def __init__(self, corr: ArrayLike, dim: int | None = None) -> None:
        self.corr = correlation_matrix(corr, dim)
        self.dim = len(self.corr)
        self.limit = Logistic(1, self.dim)

    def parameters(self) -> dict[str, Any]:
        return {"corr": compact(self.corr), "dim": self.dim}

    def _cdf(self, u: Array) -> Array:
        from scipy.special import ndtri

        return orthant(ndtri(u), self.corr)

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        from scipy.special import log_ndtr

        return -log_ndtr(normal_draws(self.corr, n, rng))

    def _margin(self, columns: list[int]) -> Gaussian:
        return Gaussian(self.corr[np.ix_(columns, columns)])
