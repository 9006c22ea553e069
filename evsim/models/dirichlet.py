"""The Dirichlet family. A is one integral for each column, accurate to 1e-8 in any dimension."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, floats, frozen, number
from evsim.errors import InputError
from evsim.models.extremal_functions import ExtremalFunctionFamily, log_ratios
from evsim.models.fittable import Fittable
from evsim.models.model import dimension
from evsim.models.quadrature import FEW, expected_maximum, gamma_rule, log_quantiles, nodes

_CHUNK = 512


class Dirichlet(ExtremalFunctionFamily, Fittable):
    r"""The Dirichlet copula (Coles and Tawn 1991). Dependence grows with alpha.

    Parameters
    ----------
    alpha : array_like or float
        A positive number for each variable, or one for all.
    dim : int, optional
        The number of variables, if `alpha` is one number; 2 by default.

    Notes
    -----
    With independent variables :math:`G_j \sim \text{Gamma}(\alpha_j)`, the stable tail dependence
    function is

    .. math::

        \ell(z) = E \max_j z_j G_j / \alpha_j.

    It tends to independence as all alpha tend to 0, and to complete dependence as all grow. Draws
    are exact, by extremal functions.

    References
    ----------
    - Coles and Tawn (1991). Modelling extreme multivariate events. Journal of the Royal Statistical
      Society B 53, 377-392.
    - Dombry, Engelke and Oesting (2016). Exact simulation of max-stable processes. Biometrika 103,
      303-317.

    Examples
    --------
    >>> import evsim
    >>> round(evsim.Dirichlet([1.0, 3.0]).extremal_coefficient(), 2)
    1.42
    """

    name = "dirichlet"

    def __init__(self, alpha: ArrayLike, dim: int | None = None) -> None:
        shapes = floats("alpha", alpha)
        if shapes.ndim == 0:
            shapes = np.full(dimension(2 if dim is None else dim), shapes)
        if shapes.ndim != 1 or dim not in (None, len(shapes)):
            raise InputError(
                f"alpha = {shapes.tolist()} does not fit dim = {dim}. "
                "Give one number for each variable, or one for all."
            )
        self.dim = dimension(len(shapes))
        self.alpha = frozen(np.array([number("alpha", a, 1e-8, 1e8, "[]") for a in shapes]))

    def parameters(self) -> dict[str, Any]:
        alike = (self.alpha == self.alpha[0]).all()
        return {"alpha": (self.alpha[0] if alike else self.alpha).tolist(), "dim": self.dim}

    def _pickands(self, w: Array) -> Array:
        from scipy.special import gammainc, gammainccinv, gammaincinv

        alpha = self.alpha
        low, high = (np.log(end(alpha + 1, 1e-11) / alpha) for end in (gammaincinv, gammainccinv))
        logs = nodes(low.min(), high.max(), np.sqrt(alpha.max()) / 2)
        if self.dim <= FEW or logs is None:
            return super()._pickands(w)
        return expected_maximum(
            lambda s, j: gammainc(alpha[j], alpha[j] * np.exp(np.minimum(s, 600))), w, logs
        )

    def _gradient(self, z: Array) -> Array:
        gradient = np.empty_like(z)
        for start in range(0, len(z), _CHUNK):
            rows = slice(start, start + _CHUNK)
            for j in range(self.dim):
                gradient[rows, j] = self._probability_of_largest(z[rows], j)
        return gradient

    def _probability_of_largest(self, z: Array, j: int) -> Array:
        """The probability that term j is the largest, when G_j is Gamma(alpha_j + 1)."""
        from scipy.special import gammainc

        own, others = self.alpha[j], np.delete(self.alpha, j)
        shifts = (log_ratios(z, j) + np.log(others / own)).T
        edges = [np.tile(log_quantiles(own + 1), (len(z), 1))]
        # A much more concentrated G_k is nearly a step, which needs panels of its own.
        for shape, shift in zip(others, shifts, strict=True):
            if shape > 2 * (own + 1):
                steps = log_quantiles(shape) - shift[:, None]
                edges.append(np.clip(steps, edges[0].min(), edges[0].max()))
        positions, terms = gamma_rule(own + 1, np.sort(np.hstack(edges)))
        for shape, shift in zip(others, shifts, strict=True):
            terms *= gammainc(shape, np.exp(np.minimum(positions + shift[:, None], 600)))
        return terms.sum(axis=1)

    def _log_extremal_function(self, j: int, n: int, rng: np.random.Generator) -> Array:
        # G(alpha) is G(alpha + 1) U^(1/alpha), whose logarithm does not underflow for small alpha.
        shrinkage = rng.standard_exponential((n, self.dim)) / self.alpha
        shrinkage[:, j] = 0
        logs = np.log(rng.standard_gamma(self.alpha + 1, (n, self.dim)) / self.alpha) - shrinkage
        return logs - logs[:, [j]]

    def _margin(self, columns: list[int]) -> Dirichlet:
        return Dirichlet(self.alpha[columns])
