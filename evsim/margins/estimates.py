"""The GEV parameters of one record: by maximum likelihood, with a penalty, and as a posterior."""

from functools import cache, cached_property

import numpy as np

from evsim._utils.checks import Array, frozen
from evsim.margins.distribution import Parameters
from evsim.margins.likelihood import GevLikelihood, Mode, ShapePrior, angle_of, maximise
from evsim.margins.values import Values

_VAGUE = ShapePrior(0.1, 0.5, 4)
_POINTS = 2048
#: The points follow Student's distribution of so many degrees, whose tails reach beyond the
#: posterior's.
_DEGREES = 5
#: From so many values on, the posterior is taken to be normal.
_NORMAL_FROM = 3000


class Posterior:
    """The posterior under a vague prior, as many `gevs` with `weights` that sum to 1.

    The prior is flat in the location, the slope and the logarithm of the scale. Were the shape
    known, its credible intervals would cover exactly. That of the shape is wide, and only keeps a
    short record from absurd values. The integral is by importance sampling, at fixed points around
    the mode, so nothing here is random.
    """

    def __init__(self, likelihood: GevLikelihood, start: Array) -> None:
        def log_density(phi: Array) -> Array:
            return likelihood.log(phi) + likelihood.log_volume(phi) + _VAGUE.log(phi)

        top = maximise(log_density, start)
        points, log_densities = _points(len(top.phi))
        phi = top.phi + points @ np.linalg.cholesky(top.covariance).T
        is_long = len(likelihood.values) >= _NORMAL_FROM
        logs = (-(points**2).sum(axis=1) / 2 if is_long else log_density(phi)) - log_densities
        weights = np.exp(logs - logs.max())
        is_kept = weights > 1e-9
        self.gevs = likelihood.gev(phi[is_kept])
        self.weights = weights[is_kept] / weights[is_kept].sum()

    @cached_property
    def shape(self) -> tuple[float, float]:
        """Its mean and its variance."""
        mean = float(self.weights @ self.gevs.shape)
        return mean, float(self.weights @ (self.gevs.shape - mean) ** 2)

    def limits(self, quantity: Array, level: float) -> tuple[float, float]:
        """Of a `quantity` that has a value for each of the `gevs`."""
        order = np.argsort(quantity)
        positions = np.searchsorted(
            self.weights[order].cumsum(), [(1 - level) / 2, (1 + level) / 2]
        )
        lower, upper = quantity[order[positions.clip(max=len(order) - 1)]]
        return float(lower), float(upper)


@cache
def _points(size: int) -> tuple[Array, Array]:
    """Evenly spread by a Kronecker sequence, and the logarithm of their density."""
    from scipy.special import stdtrit

    steps = np.sqrt([2, 3, 5, 7][:size])
    points = stdtrit(_DEGREES, (0.5 + np.arange(_POINTS)[:, None] * steps) % 1)
    logs = -(_DEGREES + 1) / 2 * np.log1p(points**2 / _DEGREES).sum(axis=1)
    return frozen(points), frozen(logs)


#: Chosen by simulation, for the least error of the 100-block level at shapes from -0.3 to 0.4.
PENALTY = ShapePrior(0.03, 0.28, 30)
_STEP = 1e-6


class Estimates:
    """Each is found when it is first asked for."""

    def __init__(self, values: Values) -> None:
        self.values, self.likelihood = values, GevLikelihood(values)

    @cached_property
    def penalised(self) -> Mode:
        """The maximum of the likelihood times the `PENALTY`."""
        return maximise(
            lambda phi: self.likelihood.log(phi) + PENALTY.log(phi), self.likelihood.start()
        )

    @cached_property
    def plain(self) -> Mode:
        """The maximum of the likelihood."""
        return maximise(self.likelihood.log, self.penalised.phi)

    @cached_property
    def posterior(self) -> Posterior:
        """All credible intervals come from this, whatever the estimate."""
        return Posterior(self.likelihood, self.penalised.phi)

    def with_shape(self, shape: float) -> Array:
        """The likeliest phi that has this shape."""

        def whole(others: Array) -> Array:
            return np.insert(others, 2, angle_of(shape), axis=-1)

        start = np.delete(self.penalised.phi, 2)
        return whole(maximise(lambda others: self.likelihood.log(whole(others)), start).phi)

    def gev(self, phi: Array) -> Parameters:
        """In the units of the data."""
        return Parameters._make(map(float, self.likelihood.gev(phi)))

    def standard_errors(self, top: Mode) -> Array:
        """Of the four parameters, from the curvature at a maximum."""
        moves = _STEP * np.eye(len(top.phi))
        up, down = (np.array(self.likelihood.gev(top.phi + sign * moves)) for sign in (1, -1))
        # In the unit of each parameter, so that no square overflows.
        sizes = np.abs(up - down).max(axis=1, keepdims=True) + 1e-300
        slopes = (up - down) / sizes
        return sizes[:, 0] / (2 * _STEP) * np.sqrt((slopes @ top.covariance * slopes).sum(axis=1))
