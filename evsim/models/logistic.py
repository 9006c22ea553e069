"""The logistic, or Gumbel, family."""

from __future__ import annotations

from typing import Any

import numpy as np

from evsim._utils.checks import Array, number
from evsim.models.fittable import Fittable
from evsim.models.model import SPECTRAL_DRAWS, dimension
from evsim.models.smooth import SmoothFamily


class Logistic(SmoothFamily, Fittable):
    r"""The symmetric logistic copula (Gumbel 1960), whose extremal coefficient is dim^alpha.

    Parameters
    ----------
    alpha : float
        In (0, 1]: from strong dependence to independence.
    dim : int
        The number of variables.

    See Also
    --------
    AsymmetricLogistic : Logistic dependence within blocks of variables.

    Notes
    -----
    The stable tail dependence function is

    .. math::

        \ell(z) = \Big(\sum_j z_j^{1/\alpha}\Big)^\alpha.

    It is independence at alpha = 1, and tends to complete dependence as alpha tends to 0. The
    sampler is Shi's gamma mixture, algorithm 1.1 of Stephenson (2003).

    References
    ----------
    - Gumbel (1960). Distributions des valeurs extrêmes en plusieurs dimensions. Publications de
      l'Institut de Statistique de l'Université de Paris 9, 171-173.
    - Stephenson (2003). Simulating multivariate extreme value distributions of logistic type.
      Extremes 6, 49-59.

    Examples
    --------
    >>> import evsim
    >>> model = evsim.Logistic(0.5, dim=4)
    >>> model.extremal_coefficient(), model.sample(10, rng=0).shape
    (2.0, (10, 4))
    """

    name = "logistic"

    def __init__(self, alpha: float, dim: int = 2) -> None:
        self.alpha = number("alpha", alpha, 0, 1, "(]")
        self.dim = dimension(dim)

    def parameters(self) -> dict[str, Any]:
        return {"alpha": self.alpha, "dim": self.dim}

    def _pickands(self, w: Array) -> Array:
        return norm(w, self.alpha)

    def _gradient(self, z: Array) -> Array:
        return norm_gradient(z, self.alpha)

    def _hessian(self, z: Array) -> Array:
        return norm_hessian(z, self.alpha)

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        return logistic_exponentials(n, self.dim, self.alpha, rng)

    def _loadings(self) -> Array:
        return mixture_loadings([(np.ones(self.dim), self.alpha)])

    def _margin(self, columns: list[int]) -> Logistic:
        return Logistic(self.alpha, len(columns))


def norm(z: Array, alpha: float) -> Array:
    """The 1/alpha-norm of each row of `z`, scaled by its maximum so that no power underflows."""
    top = z.max(axis=1)
    return top * (_powers(z, alpha).sum(axis=1) ** alpha)


def norm_gradient(z: Array, alpha: float) -> Array:
    """The gradient of `norm`; at a row of zeros, the one-sided partial derivatives."""
    powers = _powers(z, alpha)
    shares = powers / powers.sum(axis=1, keepdims=True)
    return np.where(z.any(axis=1, keepdims=True), shares ** (1 - alpha), 1.0)


def norm_hessian(z: Array, alpha: float) -> Array:
    """The second derivatives of `norm`, at z > 0."""
    slope = norm_gradient(z, alpha)[:, :, None]
    own = np.eye(z.shape[1]) / z[:, :, None]
    return (1 / alpha - 1) * slope * (own - slope.mT / norm(z, alpha)[:, None, None])


def _powers(z: Array, alpha: float) -> Array:
    top = z.max(axis=1, keepdims=True)
    return np.divide(z, top, out=np.ones_like(z), where=top > 0) ** (1 / alpha)


def logistic_exponentials(n: int, dim: int, alpha: float, rng: np.random.Generator) -> Array:
    """Draws of -log U: a radius that is a mixture of gammas, times a uniform angle ** alpha."""
    parts = rng.standard_exponential((dim, n))
    if alpha == 1 or dim == 1:
        return parts.T
    # The radius is a sum of exponentials, each further one joining with probability alpha * count /
    # i.
    radius, count = rng.standard_exponential(n), np.ones(n)
    for i in range(1, dim):
        joins = rng.random(n) < alpha / i * count
        count += joins
        radius += joins * rng.standard_exponential(n)
    return (radius * np.exp(alpha * np.log(parts / parts.sum(axis=0)))).T


def mixture_loadings(blocks: list[tuple[Array, float]]) -> Array:
    """`Family._loadings` of a sum of logistic terms, each given by its weights and its alpha."""
    rng, dim, parts = np.random.default_rng(0), len(blocks[0][0]), []
    for weights, alpha in (block for block in blocks if block[0].any()):
        if alpha == 1:
            parts.append(np.diag(weights))
            continue
        # The function that column j weighs has a Gamma(1 - alpha) there, and exponentials
        # elsewhere.
        count = 1 + int(SPECTRAL_DRAWS * weights.sum() / dim)
        j = np.searchsorted(weights.cumsum() / weights.sum(), (np.arange(count) + 0.5) / count)
        logs = np.log(rng.standard_exponential((count, dim)))
        shrinkage = rng.standard_exponential(count) / (1 - alpha)
        logs[range(count), j] = np.log(rng.standard_gamma(2 - alpha, count)) - shrinkage
        with np.errstate(divide="ignore"):
            logs = np.log(weights) - alpha * logs
        directions = np.exp(logs - logs.max(axis=1, keepdims=True))
        parts.append(directions / directions.sum(axis=1, keepdims=True) * weights.sum() / count)
    loadings = np.vstack(parts)
    return loadings / loadings.sum(axis=0)
