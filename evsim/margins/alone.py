"""The copula of one variable, with which a single station is a `Joint` like any other."""

from typing import Any

import numpy as np

from evsim.checks import Array
from evsim.models.model import Family


class Alone(Family):
    """The uniform distribution."""

    name, dim = "alone", 1

    def parameters(self) -> dict[str, Any]:
        return {}

    def _pickands(self, w: Array) -> Array:
        return np.ones(len(w))

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        return rng.standard_exponential((n, 1))

    def _loadings(self) -> Array:
        return np.ones((1, 1))
