"""A of the Hüsler-Reiss and extremal-t families in many dimensions.

Their closed forms need p orthant probabilities of dimension p - 1 at every point, which at p = 100
takes a second. So a point is evaluated in the margin of its own face, and on a large face as a sum
over fixed quasi-random spectral functions. docs/reference/models.md states the accuracy.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from evsim._utils.checks import Array
from evsim.models.extremal_functions import ExtremalFunctionFamily
from evsim.models.model import SPECTRAL_DRAWS, unit_loadings
from evsim.simplex.points import by_face
from evsim.simplex.sums import sum_of_maxima

#: The most variables for the closed forms.
CLOSED_FORM = 8


class EllipticalFamily(ExtremalFunctionFamily):
    """A family whose extremal functions are made of normal vectors."""

    @abstractmethod
    def _log_extremal_functions_at(self, j: int, cube: Array) -> Array:
        """As `_log_extremal_function`, from points of the unit cube of dimension p."""

    def _pickands(self, w: Array) -> Array:
        if self.dim <= CLOSED_FORM:
            return super()._pickands(w)
        values, sizes = np.ones(len(w)), (w > 0).sum(axis=1)
        small, large = np.flatnonzero((sizes > 1) & (sizes <= CLOSED_FORM)), sizes > CLOSED_FORM
        for face, points in by_face(w[small] > 0):
            margin = self._margin(np.flatnonzero(face).tolist())
            values[small[points]] = margin.pickands(w[np.ix_(small[points], face)])
        if large.any():
            values[large] = sum_of_maxima(self._loadings(), w[large])
        return values

    def _loadings(self) -> Array:
        return self._quasi_random_loadings

    @cached_property
    def _quasi_random_loadings(self) -> Array:
        from scipy.stats import qmc

        power = round(np.log2(SPECTRAL_DRAWS / self.dim))
        cubes = (qmc.Sobol(self.dim, seed=j).random_base2(power) for j in range(self.dim))
        logs = [self._log_extremal_functions_at(j, cube + 2.0**-31) for j, cube in enumerate(cubes)]
        return unit_loadings(np.vstack(logs))

    def __getstate__(self) -> dict[str, object]:
        return {k: value for k, value in vars(self).items() if k != "_quasi_random_loadings"}


def normals_at(cube: Array, covariance: Array) -> Array:
    """Normal vectors whose principal components take the first coordinates, the most even ones."""
    from scipy.special import ndtri

    variances, axes = np.linalg.eigh(covariance)
    return ndtri(cube[:, : len(covariance)]) @ (axes * np.sqrt(np.maximum(variances, 0))).T[::-1]
