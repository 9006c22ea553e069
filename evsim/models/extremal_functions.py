"""Exact simulation by extremal functions (Dombry, Engelke and Oesting 2016, Biometrika 103)."""

from abc import abstractmethod

import numpy as np

from evsim._utils.checks import Array
from evsim.models.model import SPECTRAL_DRAWS, unit_loadings
from evsim.models.smooth import SmoothFamily


class ExtremalFunctionFamily(SmoothFamily):
    """A family that can draw the spectral functions that attain the maximum in a given column."""

    @abstractmethod
    def _log_extremal_function(self, j: int, n: int, rng: np.random.Generator) -> Array:
        """`n` draws of log(Y / Y_j), with the spectral function Y weighted by Y_j."""

    def _loadings(self) -> Array:
        rng, count = np.random.default_rng(0), SPECTRAL_DRAWS // self.dim
        return unit_loadings(
            np.vstack([self._log_extremal_function(j, count, rng) for j in range(self.dim)])
        )

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        """Their algorithm 2, for all n draws at once and in logarithms, which cannot overflow."""
        top = np.full((n, self.dim), -np.inf)
        for j in range(self.dim):
            rows, arrival = np.arange(n), np.zeros(n)
            while len(rows):
                arrival += rng.standard_exponential(len(rows))
                can_win = -np.log(arrival) > top[rows, j]
                rows, arrival = rows[can_win], arrival[can_win]
                function = self._log_extremal_function(j, len(rows), rng) - np.log(arrival)[:, None]
                # A function that tops an earlier column was counted there.
                new = (function[:, :j] < top[rows, :j]).all(axis=1)
                top[rows[new]] = np.maximum(top[rows[new]], function[new])
        return np.exp(-top)


def log_ratios(z: Array, j: int) -> Array:
    """log(z_j / z_k) for k != j: large where z_k = 0, so that column k drops out of l."""
    others = np.delete(z, j, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(others > 0, np.log(z[:, [j]]) - np.log(others), np.inf)
