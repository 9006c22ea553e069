"""One record's estimates by likelihood: plain, with a penalty on the shape, or with a given one."""

from functools import cached_property

import numpy as np

from evsim.checks import Array
from evsim.margins.law import Parameters
from evsim.margins.likelihood import GevLikelihood, Peak, ShapePrior, angle_of, peak
from evsim.margins.posterior import Posterior
from evsim.margins.values import Values

#: Chosen by simulation, for the least error of the 100-block level at shapes from -0.3 to 0.4.
PENALTY = ShapePrior(0.03, 0.28, 30)
_STEP = 1e-6


class Estimates:
    """Each is found when it is first asked for."""

    def __init__(self, values: Values) -> None:
        self.values, self.likelihood = values, GevLikelihood(values)

    @cached_property
    def penalised(self) -> Peak:
        """The peak of the likelihood times the `PENALTY`."""
        return peak(
            lambda phi: self.likelihood.log(phi) + PENALTY.log(phi), self.likelihood.start()
        )

    @cached_property
    def plain(self) -> Peak:
        """The peak of the likelihood."""
        return peak(self.likelihood.log, self.penalised.phi)

    @cached_property
    def posterior(self) -> Posterior:
        """All limits come from this, whatever the estimate."""
        return Posterior(self.likelihood, self.penalised.phi)

    def with_shape(self, shape: float) -> Array:
        """The likeliest phi that has this shape."""

        def whole(others: Array) -> Array:
            return np.insert(others, 2, angle_of(shape), axis=-1)

        start = np.delete(self.penalised.phi, 2)
        return whole(peak(lambda others: self.likelihood.log(whole(others)), start).phi)

    def law(self, phi: Array) -> Parameters:
        """In the units of the data."""
        return Parameters._make(map(float, self.likelihood.law(phi)))

    def standard_errors(self, top: Peak) -> Array:
        """Of the four parameters, from the curvature at a peak."""
        moves = _STEP * np.eye(len(top.phi))
        up, down = (np.array(self.likelihood.law(top.phi + sign * moves)) for sign in (1, -1))
        # In the unit of each parameter, so that no square overflows.
        sizes = np.abs(up - down).max(axis=1, keepdims=True) + 1e-300
        slopes = (up - down) / sizes
        return sizes[:, 0] / (2 * _STEP) * np.sqrt((slopes @ top.covariance * slopes).sum(axis=1))
