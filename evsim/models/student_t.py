"""Student's t copula, which is attracted to the extremal-t model of the same parameters."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, number
from evsim.models.attracted import Attracted
from evsim.models.elliptical import normal_draws, orthant
from evsim.models.extremal_t import ExtremalT


class StudentT(Attracted):
    r"""Student's t copula. Its maxima tend to `ExtremalT(corr, df)`.

    Parameters
    ----------
    corr : array_like or float
        A correlation matrix with entries strictly between -1 and 1, or one number for all pairs.
    df : float
        The degrees of freedom, at least 0.1.
    dim : int, optional
        The number of variables, if `corr` is one number; 2 by default.

    See Also
    --------
    ExtremalT : Its limit.

    Notes
    -----
    With :math:`t_{\nu, R}` the distribution function of Student's t with nu = `df` and R = `corr`,

    .. math::

        C(u) = t_{\nu, R}\big(t_\nu^{-1}(u_1), \dots, t_\nu^{-1}(u_p)\big).

    References
    ----------
    - Opitz (2013). Extremal t processes: elliptical domain of attraction and a spectral
      representation. Journal of Multivariate Analysis 122, 409-413.

    Examples
    --------
    >>> import evsim
    >>> round(evsim.StudentT(corr=0.5, df=3).extremal_coefficient(), 2)
    1.69
    """

    name = "student_t"

    def __init__(self, corr: ArrayLike, df: float, dim: int | None = None) -> None:
        self.df = number("df", df, 0.1, ends="[)")  # below this, draws overflow
        self.limit = limit = ExtremalT(corr, self.df, dim)
        self.corr, self.dim = limit.corr, limit.dim

    def parameters(self) -> dict[str, Any]:
        return self.limit.parameters()

    def _cdf(self, u: Array) -> Array:
        from scipy.special import stdtrit

        limits = np.where(u > 0, np.where(u < 1, stdtrit(self.df, u), np.inf), -np.inf)
        return orthant(limits, self.corr, self.df)

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        from scipy.special import stdtr

        t = normal_draws(self.corr, n, rng) / np.sqrt(rng.chisquare(self.df, (n, 1)) / self.df)
        beyond = stdtr(self.df, -np.abs(t))  # precise in both tails
        return -np.where(t < 0, np.log(beyond), np.log1p(-beyond))

    def _margin(self, columns: list[int]) -> StudentT:
        return StudentT(self.corr[np.ix_(columns, columns)], self.df)
