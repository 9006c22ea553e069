"""The shapes of a network's stations, each moved toward the others as far as the data allow.

The true shapes are taken to scatter about a common mean, by an unknown spread. The estimates add
errors that are correlated, since the stations saw the same storms: so their mean is less certain,
and their differences more so, than if they were independent.
"""

from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.gaps import overlap
from evsim.margins.estimates import PENALTY, Estimates
from evsim.models.model import Family

#: The spreads that are weighed, and the median of their half-Cauchy prior.
_SPREADS, _USUAL_SPREAD = np.linspace(0.01, 0.61, 31), 0.1
_SIMULATED_ROWS = 4000
#: The share of each error that counts as its own, whatever the copula says.
_OWN = 0.1


class Pooled(NamedTuple):
    """The `shapes`, and about the share of the way by which they were moved together."""

    shapes: Array
    shrinkage: float


def pooled(records: list[Estimates], correlation: Array) -> Pooled:
    """Where the shapes differ too widely to pool, each stays near its record's own estimate."""
    means, variances = np.transpose([record.posterior.shape for record in records])
    # An estimate's variance rises with it, so weights from those would favour the low ones.
    counts = np.array([np.isfinite(record.values.lower).sum() for record in records])
    deviations = np.sqrt(np.mean(variances * counts) / counts)
    moved = _posterior_means(means, correlation * np.outer(deviations, deviations))
    shrinkage = float(np.clip(1 - moved.std() / (means.std() + 1e-12), 0, 1))
    own = np.array([record.gev(record.penalised.phi).shape for record in records])
    return Pooled(own + shrinkage * (moved - own), shrinkage)


def _posterior_means(shapes: Array, errors: Array) -> Array:
    """Of the true shapes, from estimates whose `errors` have this covariance."""
    sizes, axes = np.linalg.eigh(errors + PENALTY.scale**2)
    along, totals = (shapes - PENALTY.centre) @ axes, sizes + _SPREADS[:, None] ** 2
    logs = -(np.log(totals) + along**2 / totals).sum(axis=1) / 2
    weights = np.exp(logs - logs.max()) / (1 + (_SPREADS / _USUAL_SPREAD) ** 2)
    return shapes - errors @ axes @ (weights @ (along / totals)) / weights.sum()


def error_correlation(copula: Family, is_seen: np.ndarray) -> Array:
    """Of the estimates of the shapes, from what a row adds to each and the rows that they share."""
    y = copula.sample(_SIMULATED_ROWS, rng=0, margins="gumbel")
    by_loc = -np.expm1(-y)
    others = np.column_stack([by_loc.ravel(), (y * by_loc - 1).ravel()])
    by_shape = (y**2 * by_loc / 2 - y).ravel()
    own = by_shape - others @ np.linalg.lstsq(others, by_shape)[0]
    correlation = np.corrcoef(own.reshape(y.shape).T) * overlap(is_seen)
    return (1 - _OWN) * correlation + _OWN * np.eye(copula.dim)
