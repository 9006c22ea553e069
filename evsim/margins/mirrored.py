"""scipy has no GEV of minima. This module is loaded only for one, as scipy.stats loads slowly."""

from scipy.stats import genextreme, rv_continuous

from evsim._utils.checks import Array


class _OfMinima(rv_continuous):
    def _argcheck(self, c: Array) -> Array:
        return genextreme._argcheck(c)

    def _get_support(self, c: Array) -> tuple[Array, Array]:
        low, high = genextreme.support(c)
        return -high, -low

    def _pdf(self, x: Array, c: Array) -> Array:
        return genextreme.pdf(-x, c)

    def _cdf(self, x: Array, c: Array) -> Array:
        return genextreme.sf(-x, c)

    def _ppf(self, u: Array, c: Array) -> Array:
        return -genextreme.isf(u, c)


genextreme_of_minima = _OfMinima(name="genextreme_of_minima")
