"""Limits for l, from a pilot's values in the data and in the resamples.

A pilot's error is proportional to its height above max z, so limits at one point are taken on the
logarithm of that height. They lie around the pilot less its bias, and so hold whatever the
projection did. The band has one width on the scale of A: near a vertex, the logarithm of a height
has such long tails that those would set the width everywhere.

Where extremes coincide exactly or not at all, a pilot varies more than it does in samples from any
smoother fit. So no limits are narrower than the jackknife's.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from evsim.checks import Array
from evsim.inference.bootstrap import Bootstrap, pilot_stdf, radius

#: Rounding and trends add noise to the ranks, in quadrature. A pilot that this lifts by b then
#: follows the truth with the slope exp(-2 b). Censoring and gaps hold it down, and flatten it less.
_LIFTED, _HELD_DOWN = 2.0, 0.5
#: A short record may hide a common shock, which adds to the spread. It is widened by this over n.
_SMALL_SAMPLE = 4.0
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
    """`values` holds the pilot's l at the rows of `z`, as `Bootstrap.run` gives it.

    Where the data have too few complete rows for a value, the limits are the bounds of l.
    """
    low, high, n = z.max(axis=1), z.sum(axis=1), len(bootstrap.u)

    def height(stdf: Array) -> Array:
        return np.maximum(stdf / low - 1, 0) + 1 / n

    def stdf(height: Array) -> Array:
        above = np.where(height > 1 / n + 1e-12, height - 1 / n, 0)
        return np.minimum(low * (1 + above), high)

    estimate = np.clip(bootstrap.fit.stdf(z), low, high)
    resampled, truth = height(values[1:]), height(bootstrap.source.stdf(z))
    errors, bias = _centred(np.log(resampled / truth))
    centre, fitted = height(values[0]) / np.exp(bias), height(estimate)
    flattening = np.exp(np.where(bias > 0, _LIFTED * bias, -_HELD_DOWN * bias))
    widening = flattening * (1 + _SMALL_SAMPLE / n)

    of_draws = widening * radius(errors, level)
    of_rows = bootstrap.jackknife(lambda pilots: np.log(height(pilot_stdf(pilots, z))))
    of_rows = flattening * NormalDist().inv_cdf((1 + level) / 2) * of_rows
    factor = np.exp(np.maximum(of_draws, of_rows))
    # With such shocks a height is like a count of rows, whose error hardly shrinks with it.
    lower = np.min([centre / factor, centre * (1 - of_rows), fitted / factor**_MARGIN], axis=0)
    upper = np.maximum(centre * factor, fitted * factor**_MARGIN)

    errors_of_a = _centred(resampled / np.exp(bias) - truth)[0] * low / high
    spread = widening * radius(np.abs(errors_of_a).max(axis=1), level) * high / low
    on_a = np.nan_to_num(centre) * low / high
    spread *= max(1, np.linalg.norm(of_rows * on_a) / (np.linalg.norm(of_draws * on_a) + 1e-12))
    lowest = np.min([centre - spread, fitted - _MARGIN * spread, lower], axis=0)
    highest = np.max([centre + spread, fitted + _MARGIN * spread, upper], axis=0)

    is_known = np.isfinite(centre)
    below = [np.where(is_known, np.minimum(stdf(each), estimate), low) for each in (lower, lowest)]
    above = [
        np.where(is_known, np.maximum(stdf(each), estimate), high) for each in (upper, highest)
    ]
    return Limits(estimate, below[0], above[0], below[1], above[1])


def _centred(errors: Array) -> tuple[Array, Array]:
    """The errors less their means, and the means. Where a resample has no estimate, 0 stands in."""
    is_known = np.isfinite(errors)
    bias = np.where(is_known, errors, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    return np.where(is_known, errors - bias, 0), bias
