"""The GEV distribution function, F(x) = exp(-(1 + shape (x - loc) / scale)^(-1/shape)).

Everything goes through the *rate* -log F(x), which is about the probability of exceeding a high
level, and keeps its digits where F is nearly 1.
"""

from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array

#: Stands for a shape of 0. log1p and expm1 lose no digits there.
_NEARLY_ZERO = 1e-12


class Parameters(NamedTuple):
    """Of one GEV of maxima, or as arrays of many. `loc` holds at time 0, and rises by `slope`."""

    loc: Array | float
    scale: Array | float
    shape: Array | float
    slope: Array | float = 0.0

    def rate(self, x: Array | float, time: Array | float = 0.0) -> Array:
        """-log F: infinite below the lower end, and 0 above the upper."""
        standard = (x - self.loc - self.slope * time) / self.scale
        with np.errstate(over="ignore"):
            return np.exp(-to_gumbel(standard, self.shape))

    def level(self, rate: Array | float, time: Array | float = 0.0) -> Array:
        """The x that has this `rate`."""
        with np.errstate(divide="ignore"):
            gumbel = -np.log(rate)
        standard = np.where(self.shape == 0, gumbel, from_gumbel(gumbel, self.shape))
        return self.loc + self.slope * time + self.scale * standard


def to_gumbel(standard: Array | float, shape: Array | float) -> Array:
    """The standard Gumbel value with the same F as a value of the GEV with loc 0 and scale 1."""
    shape = _not_zero(shape)
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(shape * standard, -1)) / shape


def from_gumbel(gumbel: Array | float, shape: Array | float) -> Array:
    """The inverse of `to_gumbel`."""
    shape = _not_zero(shape)
    with np.errstate(over="ignore"):
        return np.expm1(shape * gumbel) / shape


def rate_of_period(period: Array | float) -> Array:
    """Of the level that is exceeded with probability 1 / `period`."""
    return -np.log1p(-1 / np.asarray(period, dtype=float))


def _not_zero(shape: Array | float) -> Array:
    return np.where(np.abs(shape) < _NEARLY_ZERO, _NEARLY_ZERO, shape)
