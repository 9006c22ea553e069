"""Max-mixtures of logistic models (Fougères, Nolan and Rootzén 2009; Reich and Shaby 2012)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import ROUNDING, Array, floats, frozen, number
from evsim._utils.compiled import helper, kernel
from evsim.errors import InputError
from evsim.models import logistic
from evsim.models.model import dimension
from evsim.models.saved import Saved
from evsim.models.smooth import SmoothFamily

#: From this alpha on, a power that underflows stands for a term below rounding, so sums of powers
#: may be matrix products.
_PRODUCTS_FROM = 0.05
_CHUNK, _IN_CACHE = 4096, 256
_SINE_STEPS = np.array([1 / (k * (k + 1)) for k in range(20, 0, -2)])


class LogisticMixture(SmoothFamily, Saved):
    r"""A smooth extreme-value copula: what a pilot's name plus "-sm" gives.

    Parameters
    ----------
    loadings : array_like of shape (k, dim)
        Non-negative, with columns that sum to 1. A row is a source of extremes, and its entries
        are the shares of each variable's extremes that come from it.
    alpha : float
        In (0, 1]: how loosely the variables follow a source.
    columns, settings : optional
        As in `Fit`.

    Notes
    -----
    It is a max-mixture of logistic models, with the loadings B:

    .. math::

        \ell(z) = \sum_k \Big(\sum_j (B_{kj} z_j)^{1/\alpha}\Big)^\alpha, \qquad \sum_k B_{kj} = 1.

    One row is the logistic model. As alpha tends to 0 the rows become the atoms of a discrete
    spectral measure, so the family is dense among all extreme-value copulas. Given a positive
    stable variable for each row, the variables are independent, which gives the sampler.

    References
    ----------
    - Reich and Shaby (2012). A hierarchical max-stable spatial model for extreme precipitation.
      Annals of Applied Statistics 6, 1430-1451.

    Examples
    --------
    >>> import evsim
    >>> round(evsim.LogisticMixture([[0.8, 0.3], [0.2, 0.7]], alpha=0.4).extremal_coefficient(), 2)
    1.54
    """

    name = "logistic_mixture"
    _version, _saved = 2, ("loadings", "alpha")

    def __init__(
        self,
        loadings: ArrayLike,
        alpha: float,
        columns: Sequence[str] | None = None,
        settings: Mapping[str, object] | None = None,
    ) -> None:
        self.loadings = frozen(_checked(floats("loadings", loadings)))
        self.alpha = number("alpha", alpha, 0, 1, "(]")
        self.dim = dimension(self.loadings.shape[1])
        self._label(columns, settings)
        # A row of one variable adds a linear term, whatever alpha is.
        is_shared = (self.loadings > 0).sum(axis=1) > (1 if self.alpha < 1 else self.dim)
        self._shared, self._own = self.loadings[is_shared], self.loadings[~is_shared].sum(axis=0)

    def parameters(self) -> dict[str, Any]:
        return {"loadings": self.loadings.tolist(), "alpha": self.alpha, "dim": self.dim}

    def __repr__(self) -> str:
        size = f"{len(self.loadings)} rows in dimension {self.dim}"
        return f"<LogisticMixture of {size}, alpha = {self.alpha:.3g}>"

    def _pickands(self, w: Array) -> Array:
        alpha, values = self.alpha, w @ self._own
        if alpha < _PRODUCTS_FROM:
            return values + sum(logistic.norm(w * row, alpha) for row in self._shared)
        tops, powers = self._scaled_powers()
        for start in range(0, len(w), _CHUNK):
            points = w[start : start + _CHUNK]
            top = points.max(axis=1)
            sums = (points / top[:, None]) ** (1 / alpha) @ powers.T
            values[start : start + _CHUNK] += top * (sums**alpha @ tops)
        return values

    def _scaled_powers(self) -> tuple[Array, Array]:
        tops = self._shared.max(axis=1)
        return tops, (self._shared / tops[:, None]) ** (1 / self.alpha)

    def _gradient(self, z: Array) -> Array:
        terms = (logistic.norm_gradient(z * row, self.alpha) * row for row in self._shared)
        return sum(terms, np.zeros_like(z) + self._own)

    def _hessian(self, z: Array) -> Array:
        hessian = np.zeros((*z.shape, self.dim))
        for row in self._shared:
            j = np.flatnonzero(row > 1e-100)
            inner = logistic.norm_hessian(z[:, j] * row[j], self.alpha)
            hessian[:, np.c_[j], j] += inner * np.outer(row[j], row[j])
        return hessian

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        chunks = [min(16 * _CHUNK, n - start) for start in range(0, n, 16 * _CHUNK)]
        return np.vstack([self._draw(size, rng) for size in chunks])

    def _draw(self, n: int, rng: np.random.Generator) -> Array:
        """The least of E / own and (E' / sum_k S_k B_kj^(1/alpha))^alpha, E, E' exponential."""
        with np.errstate(divide="ignore", over="ignore"):
            least = rng.standard_exponential((n, self.dim)) / self._own
            if not len(self._shared):
                return least
            stable = _log_stable((n, len(self._shared)), self.alpha, rng)
            noise = np.log(rng.standard_exponential((n, self.dim)))
            return np.minimum(least, np.exp(self.alpha * (noise - self._log_sums(stable))))

    def _log_sums(self, stable: Array) -> Array:
        if self.alpha < _PRODUCTS_FROM:
            sums = np.full((len(stable), self.dim), -np.inf)
            for logs, row in zip(stable.T, self._shared, strict=True):
                np.logaddexp(sums, logs[:, None] + np.log(row) / self.alpha, out=sums)
            return sums
        tops, powers = self._scaled_powers()
        stable += np.log(tops) / self.alpha
        stable -= (top := stable.max(axis=1, keepdims=True))
        return top + np.log(np.exp(stable, out=stable) @ powers)

    def _loadings(self) -> Array:
        blocks = [(row, self.alpha) for row in self._shared]
        return logistic.mixture_loadings([*blocks, (self._own, 1.0)])

    def _margin(self, columns: list[int]) -> LogisticMixture:
        loadings = self.loadings[:, columns]
        return LogisticMixture(loadings[loadings.any(axis=1)], self.alpha)


def _checked(loadings: Array) -> Array:
    if loadings.ndim != 2 or not loadings.size:
        raise InputError(f"loadings has shape {loadings.shape}. Give a row for each component.")
    for value in loadings[~(loadings >= 0)]:
        raise InputError(f"loadings holds {value}. Give numbers that are 0 or more.")
    totals = loadings.sum(axis=0)
    for j in np.flatnonzero(~(np.abs(totals - 1) <= ROUNDING)):
        raise InputError(
            f"Column {j} of loadings sums to {totals[j]:.10g}, not to 1. Divide it by its sum."
        )
    return loadings


def _log_stable(shape: tuple[int, int], alpha: float, rng: np.random.Generator) -> Array:
    """log S, with E exp(-t S) = exp(-t^alpha), by Kanter's (1975) formula."""
    first, second = rng.random(shape), rng.standard_exponential(shape)
    for start in range(0, len(first), _IN_CACHE):
        a, b = first[start : start + _IN_CACHE], second[start : start + _IN_CACHE]
        _to_sine_ratios(a.ravel(), b.ravel(), alpha)
        a[:] = np.log(a) + (1 - alpha) / alpha * np.log(b)
    return first


@kernel
def _to_sine_ratios(uniform: Array, exponential: Array, alpha: float) -> None:
    for i in range(len(uniform)):
        turn = 1 - uniform[i]
        whole = max(_sin_pi(turn), 1e-16)
        uniform[i] = _sin_pi(alpha * turn) / whole
        exponential[i] = _sin_pi((1 - alpha) * turn) / (whole * exponential[i])


@helper
def _sin_pi(t: float) -> float:
    """sin(pi t) on [0, 1] to rounding, by its series. numpy's took most of a bootstrap's time."""
    x, total = np.pi * min(t, 1 - t), 1.0
    for k in range(10):
        total = 1 - total * (x * x) * _SINE_STEPS[k]
    return x * total
