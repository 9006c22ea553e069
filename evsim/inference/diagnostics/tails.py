"""Does dependence last into the tail, as it does in every extreme-value copula?

For a pair, chi(u) = 2 - log C(u, u) / log u is then the constant 2 - theta. Where dependence fades,
chi falls toward 0 and chi-bar stays below 1 (Coles, Heffernan and Tawn 1999).
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.false_alarms import EACH_CHECK
from evsim.estimators.batch import Pilots
from evsim.inference.bootstrap import tail_shares
from evsim.inference.exceedance import probabilities_of
from evsim.inference.notes import ASYMPTOTIC_INDEPENDENCE, Note
from evsim.models.model import Model
from evsim.simplex.lattice import midpoints

_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
#: A threshold counts as reached if each column exceeds it so often.
_LEAST_EXCEEDANCES = 4


class Reached(NamedTuple):
    """How often a pair, and all, exceed a level that the data reach: observed and fitted."""

    period: float
    pair_observed: float
    pair_fitted: float
    #: Among the complete rows; None if those are too few.
    all_observed: float | None
    all_fitted: float


@dataclass(frozen=True)
class ChiCurves:
    """`chi` and `chi_bar` have four rows over the `thresholds`: estimate, lower, upper and fit."""

    thresholds: Array
    chi: Array
    chi_bar: Array


def reached(u: Array, fit: Model) -> list[Reached]:
    """The observed and the fitted probabilities, side by side."""
    periods = np.array([float(t) for t in _PERIODS if len(u) >= _LEAST_EXCEEDANCES * t])
    complete, theta = u[~np.isnan(u).any(axis=1)], 2 * fit.pickands(midpoints(fit.dim))
    if not len(periods):
        return []
    all_fitted = probabilities_of(fit, list(range(fit.dim)), [fit.dim], periods)
    found = []
    for period, (fitted,) in zip(periods.tolist(), all_fitted, strict=True):
        threshold, is_enough = 1 - 1 / period, len(complete) >= _LEAST_EXCEEDANCES * period
        all_observed = float((complete > threshold).all(axis=1).mean()) if is_enough else None
        pairs = (
            float(_both_exceed(u[None], threshold)[0]),
            float(_probability_of_both(theta, threshold).mean()),
        )
        found.append(Reached(period, *pairs, all_observed, float(fitted)))
    return found


def both_high(pilots: Pilots) -> Array:
    """For each sample, how often pairs exceed a high threshold together."""
    return _both_exceed(pilots.batch.x, _high_threshold(pilots.n))[:, None]


def asymptotic_independence(observed: Array, theta: Array, n: int) -> list[str]:
    """A warning if `both_high` is further from what the pairs' `theta` say than in the resamples.

    Both have a row for the data, and then one for each resample.
    """
    expected = _probability_of_both(theta, _high_threshold(n))
    fitted = np.nansum(expected, axis=1) / np.maximum(np.isfinite(expected).sum(axis=1), 1)
    values, period = fitted - observed[:, 0], 1 / (1 - _high_threshold(n))
    if tail_shares(values)[0] <= 0.8 * EACH_CHECK:
        cause, effect = "fades in the tail: pairs exceed", "less"
    elif tail_shares(-values)[0] <= 0.2 * EACH_CHECK:
        cause, effect = "grows in the tail: pairs exceed", "more"
    else:
        return []
    wrong = "high" if effect == "less" else "low"
    warning = (
        f"Dependence {cause} their {period:.0f}-block levels together {effect} often than the fit "
        f"says, so its probabilities of rarer joint extremes are too {wrong}. "
        "Look at the chi plots. Take longer blocks, or a model that is not max-stable."
    )
    return [Note(warning, about=ASYMPTOTIC_INDEPENDENCE if effect == "less" else "")]


def curves(u: Array, theta: Array, confidence: float) -> ChiCurves:
    """Of the pairs of the columns of `u` together, whose fitted coefficients are `theta`."""
    reach = min(0.25, _LEAST_EXCEEDANCES / len(u))
    thresholds = 1 - np.geomspace(0.8, reach, 40)
    seen, z = np.isfinite(u).sum(axis=1), NormalDist().inv_cdf((1 + confidence) / 2)
    u, seen = u[seen > 1], seen[seen > 1]

    above = np.array([(u > threshold).sum(axis=1) for threshold in thresholds])
    # The margins' own shares stand in for the threshold, which ties and gaps would otherwise miss.
    margin = np.clip((above / seen).mean(axis=1), 1e-9, 1 - 1e-9)
    both = above * (above - 1) / (seen * (seen - 1))
    # Ranks fix the margins, which takes out the part of the variance that those would explain.
    slope = 2 - (theta * thresholds[:, None] ** (theta - 1)).mean(axis=1, keepdims=True)
    variance = (both - slope * above / seen).var(axis=1)
    shares = np.minimum(_with_limits(both.mean(axis=1), variance, len(u), z), margin)
    chi = 2 - np.log(np.maximum(1 - 2 * margin + shares, 1e-300)) / np.log1p(-margin)
    chi_bar = 2 * np.log(margin) / np.log(shares) - 1
    fitted_below = (thresholds[:, None] ** theta).mean(axis=1)
    fitted_bar = 2 * np.log1p(-thresholds) / np.log(1 - 2 * thresholds + fitted_below) - 1
    chi = np.vstack([chi, 2 - np.log(fitted_below) / np.log(thresholds)])
    return ChiCurves(
        thresholds, np.clip(chi, -1, 1), np.clip(np.vstack([chi_bar, fitted_bar]), -1, 1)
    )


def _with_limits(mean: Array, variance: Array, n: int, z: float) -> Array:
    """A mean of n rows, and Wilson's interval for a share that has the same variance."""
    mean = np.clip(mean, 0.25 / n**2, 1 - 1e-9)
    rows = n * (mean * (1 - mean) + 0.25 / n) / (variance + 0.25 / n)
    half = z * np.sqrt(mean * (1 - mean) / rows + (z / rows) ** 2 / 4)
    limits = ((mean + z**2 / 2 / rows + side * half) / (1 + z**2 / rows) for side in (-1, 1))
    return np.clip([mean, *limits], 1e-300, 1 - 1e-12)


def _high_threshold(n: int) -> float:
    """Exceeded by more rows as n grows, and yet further out in the tail."""
    return 1 - min(0.5, n**-0.4)


def _probability_of_both(theta: Array, threshold: float) -> Array:
    return 1 - 2 * threshold + threshold**theta


def _both_exceed(u: Array, threshold: float) -> Array:
    """For each of (batch, n, p), the share of observed pairs in which both exceed `threshold`."""
    above, seen = (u > threshold).sum(axis=2), np.isfinite(u).sum(axis=2)
    return (above * (above - 1)).sum(axis=1) / (seen * (seen - 1)).sum(axis=1)
