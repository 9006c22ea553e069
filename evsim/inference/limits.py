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


class Limits(NamedTuple):
    """The fit's l at some points, with limits for each point alone and for all at once."""

    estimate: Array
    lower: Array
    upper: Array
    simultaneous_lower: Array
    simultaneous_upper: Array


def stdf_limits(bootstrap: Bootstrap, z: Array, values: Array, level: float) -> Limits:
    """`values` holds the pilot's l at the rows of `z`, as `Bootstrap.run` gives it."""
    low, high, n = z.max(axis=1), z.sum(axis=1), len(bootstrap.u)

    def height(stdf: Array) -> Array:
        return np.log(np.maximum(stdf / low - 1, 0) + 1 / n)

    def stdf(height: Array) -> Array:
        return np.clip(low * (np.exp(height) - 1 / n + 1), low, high)

    estimate = np.clip(bootstrap.fit.stdf(z), low, high)
    errors, bias = _centred(height(values[1:]) - height(bootstrap.source.stdf(z)))
    centre, fitted = height(values[0]) - bias, height(estimate)
    flattening = np.where(bias > 0, _LIFTED * bias, -_HELD_DOWN * bias)
    widening = np.exp(flattening) * (1 + _SMALL_SAMPLE / n)

    # Deviations are noisy, so each is averaged with the mean of all before it scales its errors.
    deviations = errors.std(axis=0)
    scales = deviations + deviations.mean() + 1e-300
    alone = radius(errors, level)
    at_once = np.maximum(scales * radius(np.abs(errors / scales).max(axis=1), level), alone)

    found = []
    for spread in (widening * alone, widening * at_once):
        lower = stdf(np.minimum(centre - spread, fitted - _MARGIN * spread))
        upper = stdf(np.maximum(centre + spread, fitted + _MARGIN * spread))
        # Where too few rows are complete, nothing but the bounds is known.
        found.append(np.where(np.isnan(centre), low, np.minimum(lower, estimate)))
        found.append(np.where(np.isnan(centre), high, np.maximum(upper, estimate)))
    return Limits(estimate, *found)


def _centred(errors: Array) -> tuple[Array, Array]:
    """The errors less their means, and the means. Where a resample has no estimate, 0 stands in."""
    is_known = np.isfinite(errors)
    bias = np.where(is_known, errors, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    return np.where(is_known, errors - bias, 0), bias
