"""The pairs' coefficients, moved toward what their places suggest as far as the data allow.

The result is a weighted mean of the pairs' own estimates and of four structures from `curves.py`.
The weights minimise Stein's estimate of its error: the distance from the own estimates, plus twice
the noise that it takes over from them. That noise is far from independent between pairs, so it is
taken from the data: half the difference between two halves of the rows is a draw of it.
"""

from typing import Any, NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.power import POWER
from evsim.estimators.ranks import ranked
from evsim.models.places import Places
from evsim.projection.spatial.curves import Curve, Pairs, along_a_tree, nonnegative_minimum

#: Fewer stations have hardly more pairs than a curve has parameters.
LEAST_STATIONS = 5
_SPLITS = 10
#: The estimates are moved by this share of each draw of the noise, up and down.
_NUDGE = 0.7
#: The noise counts so much more than Stein's estimate says, which steadies the weights.
_CAUTION = 1.1
#: A coefficient's standard error is about proportional to its height above this.
_FLOOR = 0.85
_LEAST_ROWS = 3


class Shrunk(NamedTuple):
    """The pairs' coefficients, and what a fit's settings say about them."""

    pairs: Array
    settings: dict[str, Any]


def shrunk(values: Array, rows: Array, u: Array, places: Places) -> Shrunk:
    """`values` are the pairs' own estimates from `u`, each from so many `rows`, or from 0."""
    pairs, shares, is_known = Pairs.of(places), rows / rows.max(), rows > 0
    rough = Curve(pairs, values, np.sqrt(shares) / (values.clip(1, 2) - _FLOOR), False).fitted
    values = np.where(is_known, values, rough)
    weights = np.sqrt(shares) / ((values.clip(1, 2) + rough) / 2 - _FLOOR)
    curves = [Curve(pairs, values, weights, is_stretched) for is_stretched in (False, True)]
    unlikeness = np.nan_to_num(_rough(u)[1], nan=10.0)

    def structures(noise: Array) -> Array:
        moved = values + noise[0]
        trees = along_a_tree(pairs, moved, weights, unlikeness + noise[1])
        return np.array([np.minimum(moved, 2), *(curve.near(moved) for curve in curves), *trees])

    # Their mean over the nudges also steadies the trees, whose branches change with the noise.
    means, taken_over = np.zeros((5, len(values))), np.zeros(5)
    for noise in _noise(u) * is_known:
        up, down = structures(_NUDGE * noise), structures(-_NUDGE * noise)
        means += (up + down) / (2 * _SPLITS)
        taken_over += (up - down) @ (shares * noise[0]) / (2 * _NUDGE * _SPLITS)
    means[0] = np.minimum(values, 2)
    # A pair that came out low got more weight, which drags a structure down. So each is lifted to
    # the mean of the own estimates.
    means += np.average(means[0] - means, axis=1, weights=shares)[:, None]
    mix = _best_mix((means - values) * np.sqrt(shares), _CAUTION * (taken_over - taken_over[0]))
    settings = {
        "toward_curve": round(float(mix[1:3].sum()), 3),
        "toward_tree": round(float(mix[3:].sum()), 3),
        "curve": curves[0].parameters,
    }
    return Shrunk(np.clip(mix @ means, 1, 2), settings)


def _best_mix(differences: Array, penalties: Array) -> Array:
    """The weights, of sum 1, with the least |weights @ differences|^2 + 2 weights @ penalties."""
    gram = differences @ differences.T
    heavy = 100 * (gram.max() + np.abs(penalties).max()) + 1e-9  # which holds their sum near 1
    mix = nonnegative_minimum(gram + heavy, heavy - penalties)
    return mix / mix.sum()


def _noise(u: Array) -> Array:
    """Draws of the errors of `_rough`, of shape (draws, 2, pairs)."""
    rng, draws = np.random.default_rng(0), []
    for _ in range(_SPLITS):
        one, other = map(_rough, np.array_split(rng.permutation(u), 2))
        draws.append(np.nan_to_num(one - other) / 2)
    return np.array(draws)


def _rough(x: Array) -> Array:
    """For each pair, its coefficient by a power mean, and the mean square of its Gumbel values'
    difference. Both are NaN if it has too few rows."""
    rates = -np.log(ranked(x[None]).u[0])
    scores, gumbels, found = rates**POWER, np.log(rates), []
    for j in range(x.shape[1] - 1):
        own, others = scores[:, [j]], scores[:, j + 1 :]
        counts = np.isfinite(own + others).sum(axis=0)
        counts = np.where(counts >= _LEAST_ROWS, counts, np.nan)
        least, mean = (
            np.nansum(s, axis=0) / counts for s in (np.minimum(own, others), (own + others) / 2)
        )
        squares = np.nansum((gumbels[:, [j]] - gumbels[:, j + 1 :]) ** 2, axis=0)
        found.append([(mean / least) ** (1 / POWER), squares / counts])
    return np.hstack(found)
