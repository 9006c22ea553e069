"""The partial derivatives of l and C (section 2 of the paper), for the families that have them."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array
from evsim.errors import InputError
from evsim.models.model import Family
from evsim.simplex.points import vectors

_RELATIVE_STEP = 1e-5


class SmoothFamily(Family):
    """A family whose l is twice differentiable inside the positive orthant."""

    @abstractmethod
    def _gradient(self, z: Array) -> Array:
        """The gradient of l at the rows of `z`, whose largest entry is about 1."""

    def _pickands(self, w: Array) -> Array:
        # Euler's identity for a homogeneous function; the bounds hold whatever the rounding.
        return np.clip((w * self._gradient(w)).sum(axis=1), w.max(axis=1), 1.0)

    def _hessian(self, z: Array) -> Array:
        """Central differences of the exact gradient, for families with no closed form."""
        steps = _RELATIVE_STEP * z
        columns = [
            (self._gradient(z + steps * unit) - self._gradient(z - steps * unit)) / (2 * step)
            for unit, step in zip(np.eye(self.dim), steps.T[:, :, None], strict=True)
        ]
        return np.stack(columns, axis=-1)

    def stdf_gradient(self, z: ArrayLike) -> Array:
        """The partial derivatives of `stdf`.

        Parameters
        ----------
        z : array_like of shape (..., dim)
            Not negative. Where a coordinate is 0, its derivative is one-sided.

        Returns
        -------
        ndarray of shape (..., dim)
        """
        z = vectors("z", z, self.dim, np.finfo(float).max)
        top = z.max(axis=-1, keepdims=True)
        if (top == 0).any():
            raise InputError("z = 0 is the one point where l has no gradient. Give another.")
        return self._gradient((z / top).reshape(-1, self.dim)).reshape(z.shape)

    def stdf_hessian(self, z: ArrayLike) -> Array:
        """The second partial derivatives of `stdf`.

        Parameters
        ----------
        z : array_like of shape (..., dim)
            Positive.

        Returns
        -------
        ndarray of shape (..., dim, dim)
        """
        z = _interior("z", z, self.dim, np.inf)
        top = z.max(axis=-1, keepdims=True)
        hessian = self._hessian((z / top).reshape(-1, self.dim))
        return hessian.reshape(*z.shape, self.dim) / top[..., None]

    def cdf_gradient(self, u: ArrayLike) -> Array:
        """The partial derivatives of the copula.

        Parameters
        ----------
        u : array_like of shape (..., dim)
            Points inside the unit cube.

        Returns
        -------
        ndarray of shape (..., dim)
        """
        u = _interior("u", u, self.dim, 1.0)
        return self.cdf(u)[..., None] / u * self.stdf_gradient(-np.log(u))

    def cdf_hessian(self, u: ArrayLike) -> Array:
        """The second partial derivatives of the copula.

        Parameters
        ----------
        u : array_like of shape (..., dim)
            Points inside the unit cube.

        Returns
        -------
        ndarray of shape (..., dim, dim)
        """
        u = _interior("u", u, self.dim, 1.0)
        slope = self.stdf_gradient(-np.log(u))[..., None]
        inner = slope * (slope.mT - np.eye(self.dim)) - self.stdf_hessian(-np.log(u))
        return self.cdf(u)[..., None, None] / (u[..., None] * u[..., None, :]) * inner


def _interior(name: str, value: ArrayLike, dim: int, high: float) -> Array:
    array = vectors(name, value, dim, high)
    edge = (array == 0) | (array == high)
    if edge.any():
        raise InputError(
            f"{name} holds {array[edge][0]}, on the boundary, where these derivatives need not "
            f"exist. Give coordinates strictly between 0 and {high:g}."
        )
    return array
