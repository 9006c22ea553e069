"""Copulas that are not max-stable, but whose block maxima tend to an extreme-value copula."""

from __future__ import annotations

from abc import abstractmethod

from numpy.typing import ArrayLike

from evsim._utils.checks import Array
from evsim.models.model import Family
from evsim.simplex.points import vectors


class Attracted(Family):
    """A copula in the domain of attraction of its `limit`.

    `sample` and `cdf` are its own. `pickands`, `stdf` and the extremal coefficients describe its
    tail, and so are those of the limit.
    """

    limit: Family

    @abstractmethod
    def _cdf(self, u: Array) -> Array:
        """The copula at the rows of `u`."""

    def cdf(self, u: ArrayLike) -> Array:
        """The copula itself, not the limit that its maxima tend to.

        Parameters
        ----------
        u : array_like of shape (..., dim)
            Points of the unit cube.

        Returns
        -------
        ndarray of shape (...)
        """
        points = vectors("u", u, self.dim, 1.0)
        return self._cdf(points.reshape(-1, self.dim)).reshape(points.shape[:-1])[()]

    def _loadings(self) -> Array:
        return self.limit._loadings()

    def _pickands(self, w: Array) -> Array:
        return self.limit._pickands(w)
