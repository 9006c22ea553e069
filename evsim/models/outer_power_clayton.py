"""The outer-power Clayton copula, with Archimedean generator (1 + theta t^(1/beta))^(-1/theta)."""

from __future__ import annotations

from typing import Any

import numpy as np

from evsim._utils.checks import Array, number
from evsim.models.attracted import Attracted
from evsim.models.logistic import Logistic, logistic_exponentials


class OuterPowerClayton(Attracted):
    r"""The outer-power Clayton copula. Its maxima tend to `Logistic(1 / beta)`.

    Parameters
    ----------
    theta : float
        Positive. The copula tends to its limit as theta -> 0.
    beta : float
        At least 1.
    dim : int
        The number of variables.

    See Also
    --------
    block_maxima : The maxima of its draws.

    Notes
    -----
    It is the Archimedean copula

    .. math::

        C(u) = \Big(1 + \Big(\sum_j (u_j^{-\theta} - 1)^\beta\Big)^{1/\beta}\Big)^{-1/\theta},

    and Clayton's at beta = 1. The larger theta, the further it is from its limit. A draw is a
    logistic draw on the exponential scale, divided by a gamma frailty.

    References
    ----------
    - Marshall and Olkin (1988). Families of multivariate distributions. Journal of the American
      Statistical Association 83, 834-841.

    Examples
    --------
    >>> import evsim
    >>> round(evsim.OuterPowerClayton(theta=1, beta=2).extremal_coefficient(), 2)
    1.41
    """

    name = "outer_power_clayton"

    def __init__(self, theta: float, beta: float, dim: int = 2) -> None:
        self.theta = number("theta", theta, 1e-8, 1e6, "[]")
        self.beta = number("beta", beta, 1, ends="[)")
        self.limit = Logistic(1 / self.beta, dim)
        self.dim = self.limit.dim

    def parameters(self) -> dict[str, Any]:
        return {"theta": self.theta, "beta": self.beta, "dim": self.dim}

    def _cdf(self, u: Array) -> Array:
        with np.errstate(divide="ignore"):
            powers = -self.theta * np.log(u)
            logs = powers + np.log(-np.expm1(-powers))  # of u^-theta - 1, which may overflow
        total = np.logaddexp.reduce(self.beta * logs, axis=1) / self.beta
        return np.exp(-np.logaddexp(0, total) / self.theta)

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        logistic = logistic_exponentials(n, self.dim, 1 / self.beta, rng)
        # G(a) is G(a + 1) U^(1/a), whose logarithm does not underflow for small a.
        log_frailty = np.log(rng.standard_gamma(1 + 1 / self.theta, (n, 1)))
        log_frailty -= self.theta * rng.standard_exponential((n, 1))
        return np.logaddexp(0, np.log(logistic) - log_frailty) / self.theta

    def _margin(self, columns: list[int]) -> OuterPowerClayton:
        return OuterPowerClayton(self.theta, self.beta, len(columns))
