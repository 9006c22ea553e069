"""The negative logistic, or Galambos, family: l(z) = E max_j(z_j W_j).

The W_j are independent Weibull with shape theta and mean 1. The closed form has 2^p terms of
alternating sign. One integral over a gamma distribution serves instead, and is accurate to 1e-9 in
any dimension.
"""

from __future__ import annotations

from math import lgamma, log
from typing import Any

import numpy as np

from evsim._utils.checks import Array, number
from evsim.models.extremal_functions import ExtremalFunctionFamily, log_ratios
from evsim.models.fittable import Fittable
from evsim.models.model import dimension
from evsim.models.quadrature import FEW, expected_maximum, gamma_rule, log_quantiles, nodes


class NegativeLogistic(ExtremalFunctionFamily, Fittable):
    r"""The negative logistic copula (Galambos 1975; Joe 1990).

    Parameters
    ----------
    theta : float
        Positive; dependence grows with it.
    dim : int
        The number of variables.

    Notes
    -----
    The stable tail dependence function sums over the nonempty subsets S of the variables:

    .. math::

        \ell(z) = \sum_S (-1)^{|S| + 1} \Big(\sum_{j \in S} z_j^{-\theta}\Big)^{-1/\theta}.

    It tends to independence as theta tends to 0, and to complete dependence as theta grows. Draws
    are exact, by extremal functions.

    References
    ----------
    - Galambos (1975). Order statistics of samples from multivariate distributions. Journal of the
      American Statistical Association 70, 674-680.
    - Joe (1990). Families of min-stable multivariate exponential and multivariate extreme value
      distributions. Statistics and Probability Letters 9, 75-81.
    - Dombry, Engelke and Oesting (2016). Exact simulation of max-stable processes. Biometrika 103,
      303-317.

    Examples
    --------
    >>> import evsim
    >>> round(evsim.NegativeLogistic(1.0).extremal_coefficient(), 2)
    1.5
    """

    name = "negative_logistic"

    def __init__(self, theta: float, dim: int = 2) -> None:
        self.theta = number("theta", theta, 1e-10, 1e10, "[]")
        self.dim = dimension(dim)

    def parameters(self) -> dict[str, Any]:
        return {"theta": self.theta, "dim": self.dim}

    def _pickands(self, w: Array) -> Array:
        theta, scale = self.theta, lgamma(1 + 1 / self.theta)
        logs = nodes(-24 / (1 + theta) - scale, log(40 + 4 / theta) / theta - scale, theta)
        if self.dim <= FEW or logs is None:
            return super()._pickands(w)
        return expected_maximum(
            lambda s, _: -np.expm1(-np.exp(np.minimum(theta * (s + scale), 600))), w, logs
        )

    def _gradient(self, z: Array) -> Array:
        """The probability that z_j W_j is the largest, when W_j^theta is Gamma(1 + 1/theta)."""
        shape = 1 + 1 / self.theta
        positions, weights = gamma_rule(shape, log_quantiles(shape))
        gradient = np.zeros_like(z)
        for j in range(self.dim):
            ratios = np.exp(np.minimum(self.theta * log_ratios(z, j), 600)).T
            for node, weight in zip(np.exp(positions), weights, strict=True):
                gradient[:, j] += weight * np.prod(-np.expm1(-node * ratios), axis=0)
        return gradient

    def _log_extremal_function(self, j: int, n: int, rng: np.random.Generator) -> Array:
        powers = rng.standard_exponential((n, self.dim))
        powers[:, j] = rng.standard_gamma(1 + 1 / self.theta, n)
        return np.log(powers / powers[:, [j]]) / self.theta

    def _margin(self, columns: list[int]) -> NegativeLogistic:
        return NegativeLogistic(self.theta, len(columns))
