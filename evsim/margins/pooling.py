"""The shapes of a network's stations, each moved toward the others as far as the data allow.

The true shapes are taken to scatter about a common mean, by an unknown spread. The estimates add
errors that are correlated, since the stations saw the same storms: so their mean is less certain,
and their differences more so, than if they were independent.
"""

from typing import NamedTuple

import numpy as np

from evsim.checks import Array
from evsim.margins.estimates import PENALTY
from evsim.models.model import Family

#: The spreads that are weighed, and the median of their half-Cauchy prior.
_SPREADS, _USUAL_SPREAD = np.linspace(0.01, 0.61, 31), 0.1
_SIMULATED_ROWS = 4000
#: The share of each error that counts as its own, whatever the copula says.
_OWN = 0.1


class Pooled(NamedTuple):
    """The `shapes`, and by what share they lie closer together than the estimates did."""

    shapes: Array
    shrinkage: float


def pooled(shapes: Array, variances: Array, counts: Array, correlation: Array) -> Pooled:
    """The posterior means, from estimates with this `correlation`, each from so many values.

    An estimate's own variance rises with it, so weights from those would favour the low ones. The
    `variances` therefore only set a common level.
    """
    variances = np.mean(variances * counts) / counts
    errors = correlation * np.sqrt(np.outer(variances, variances))
    sizes, axes = np.linalg.eigh(errors + PENALTY.scale**2)
    along, totals = (shapes - PENALTY.centre) @ axes, sizes + _SPREADS[:, None] ** 2
    logs = -(np.log(totals) + along**2 / totals).sum(axis=1) / 2
    weights = np.exp(logs - logs.max()) / (1 + (_SPREADS / _USUAL_SPREAD) ** 2)
    moved = shapes - errors @ axes @ (weights @ (along / totals)) / weights.sum()
    return Pooled(moved, float(np.clip(1 - moved.std() / (shapes.std() + 1e-12), 0, 1)))


def error_correlation(copula: Family, is_seen: np.ndarray) -> Array:
    """Of the estimates of the shapes, from what a row adds to each and the rows that they share."""
    y = copula.sample(_SIMULATED_ROWS, rng=0, margins="gumbel")
    by_loc = -np.expm1(-y)
    others = np.column_stack([by_loc.ravel(), (y * by_loc - 1).ravel()])
    by_shape = (y**2 * by_loc / 2 - y).ravel()
    own = by_shape - others @ np.linalg.lstsq(others, by_shape)[0]
    shared = is_seen.T.astype(float) @ is_seen
    overlap = shared / np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
    correlation = np.corrcoef(own.reshape(y.shape).T) * overlap
    return (1 - _OWN) * correlation + _OWN * np.eye(copula.dim)
