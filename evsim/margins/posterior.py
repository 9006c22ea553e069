"""All the GEV laws that a record allows, each with a weight: a posterior under a vague prior.

The prior is flat in the location, the slope and the logarithm of the scale. Were the shape known,
limits from it would cover exactly. That of the shape is wide, and only keeps a short record from
absurd laws. The posterior is summed over fixed points around its peak, so nothing here is random.
"""

from functools import cache, cached_property

import numpy as np

from evsim.checks import Array, frozen
from evsim.margins.likelihood import GevLikelihood, ShapePrior, peak

_VAGUE = ShapePrior(0.1, 0.5, 4)
_POINTS = 2048
#: The points follow Student's law of so many degrees, whose tails reach beyond the posterior's.
_DEGREES = 5
#: From so many values on, the posterior is taken to be normal.
_NORMAL_FROM = 3000


class Posterior:
    """Of one record: many `laws`, with `weights` that sum to 1."""

    def __init__(self, likelihood: GevLikelihood, start: Array) -> None:
        def log_density(phi: Array) -> Array:
            return likelihood.log(phi) + likelihood.log_volume(phi) + _VAGUE.log(phi)

        top = peak(log_density, start)
        points, log_densities = _points(len(top.phi))
        phi = top.phi + points @ np.linalg.cholesky(top.covariance).T
        is_long = len(likelihood.values) >= _NORMAL_FROM
        logs = (-(points**2).sum(axis=1) / 2 if is_long else log_density(phi)) - log_densities
        weights = np.exp(logs - logs.max())
        is_kept = weights > 1e-9
        self.laws = likelihood.law(phi[is_kept])
        self.weights = weights[is_kept] / weights[is_kept].sum()

    @cached_property
    def shape(self) -> tuple[float, float]:
        """Its mean and its variance."""
        mean = float(self.weights @ self.laws.shape)
        return mean, float(self.weights @ (self.laws.shape - mean) ** 2)

    def limits(self, quantity: Array, level: float) -> tuple[float, float]:
        """Of a `quantity` that has a value for each of the `laws`."""
        order = np.argsort(quantity)
        places = np.searchsorted(self.weights[order].cumsum(), [(1 - level) / 2, (1 + level) / 2])
        lower, upper = quantity[order[places.clip(max=len(order) - 1)]]
        return float(lower), float(upper)


@cache
def _points(size: int) -> tuple[Array, Array]:
    """Evenly spread by a Kronecker sequence, and the logarithm of their density."""
    from scipy.special import stdtrit

    steps = np.sqrt([2, 3, 5, 7][:size])
    points = stdtrit(_DEGREES, (0.5 + np.arange(_POINTS)[:, None] * steps) % 1)
    logs = -(_DEGREES + 1) / 2 * np.log1p(points**2 / _DEGREES).sum(axis=1)
    return frozen(points), frozen(logs)
