"""Limits for l, from a pilot's values in the data and in the resamples.

A pilot's error is proportional to its height above max z, so all is done on the logarithm of that
height. The limits lie around the pilot less its bias, and so hold whatever the projection did.
"""

from typing import NamedTuple

import numpy as np

from evsim.checks import Array
from evsim.inference.bootstrap import Bootstrap, radius

#: Rounding and trends add noise to the ranks, in quadrature. A pilot that this lifts by b then
#: follows the truth with the slope exp(-2 b). Censoring and gaps hold it down, and flatten it less.
_LIFTED, _HELD_DOWN = 2.0, 0.5
#: The spread is itself estimated, so it is widened by this over n, about as Student's t would be.
_SMALL_SAMPLE = 2.0
#: A fit may be shrunk far from its pilot. Limits reach at least this share of a spread beyond it.
_MARGIN = 0.5
#: The band follows each point's standard deviation plus this many times the mean of all, since
#: those are estimates too.
_POOLED = 3.0


class Limits(NamedTuple):
    """The fit's l at some points, with limits for each point alone and for all at once."""

    estimate: Array
    lower: Array
    upper: Array
    simultaneous_lower: Array
    simultaneous_upper: Array


def stdf_limits(bootstrap: Bootstrap, z: Array, values: Array, level: float) -> Limits:
    """`values` holds the pilot's l at the rows of `z`, as `Bootstrap.run` gives it.

    Where the data have too few complete rows for a value, the limits are the bounds of l.
    """
    low, high, n = z.max(axis=1), z.sum(axis=1), len(bootstrap.u)

    def height(stdf: Array) -> Array:
        return np.log(np.maximum(stdf / low - 1, 0) + 1 / n)

    def stdf(height: Array) -> Array:
        above_one = np.exp(height) - 1 / n
        return np.clip(low * (1 + np.where(above_one > 1e-12, above_one, 0)), low, high)

    estimate = np.clip(bootstrap.fit.stdf(z), low, high)
    errors, bias = _centred(height(values[1:]) - height(bootstrap.source.stdf(z)))
    centre, fitted = height(values[0]) - bias, height(estimate)
    flattening = np.where(bias > 0, _LIFTED * bias, -_HELD_DOWN * bias)
    widening = np.exp(flattening) * (1 + _SMALL_SAMPLE / n)

    deviations = errors.std(axis=0)
    scales = deviations + _POOLED * deviations.mean() + 1e-300
    alone = widening * radius(errors, level)
    at_once = widening * scales * radius(np.abs(errors / scales).max(axis=1), level)
    at_once = np.maximum(at_once, alone)
    # Far out, a height that is too large has a smaller error than the true one, on this scale. So
    # the band goes down as far as it would on the scale of the height itself.
    down = -np.log(np.maximum(1 - at_once, 1e-300))

    def below(spread: Array) -> Array:
        lower = stdf(np.minimum(centre - spread, fitted - _MARGIN * spread))
        return np.where(np.isnan(centre), low, np.minimum(lower, estimate))

    def above(spread: Array) -> Array:
        upper = stdf(np.maximum(centre + spread, fitted + _MARGIN * spread))
        return np.where(np.isnan(centre), high, np.maximum(upper, estimate))

    return Limits(estimate, below(alone), above(alone), below(down), above(at_once))


def _centred(errors: Array) -> tuple[Array, Array]:
    """The errors less their means, and the means. Where a resample has no estimate, 0 stands in."""
    is_known = np.isfinite(errors)
    bias = np.where(is_known, errors, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    return np.where(is_known, errors - bias, 0), bias
