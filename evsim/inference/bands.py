"""Confidence bands for the Pickands dependence function."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed
from evsim.errors import InputError
from evsim.estimators.data import observations
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.inference.bootstrap import Bootstrap, Options, check_level, radius
from evsim.simplex.points import simplex_points
from evsim.simplex.rules import Integration


@dataclass(frozen=True)
class Band:
    """An estimate of A with its limits, all within [max w, 1] and shaped like w[..., 0].

    `lower` and `upper` cover A at each point on its own. `simultaneous_lower` and
    `simultaneous_upper` cover it at all the points `w` at once.
    """

    w: Array
    level: float
    estimate: Array
    lower: Array
    upper: Array
    simultaneous_lower: Array
    simultaneous_upper: Array


def confidence_band(
    data: ArrayLike,
    w: ArrayLike,
    level: float = 0.95,
    *,
    method: AnyMethod = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | str | None = None,
    integration: str | Integration = "accurate",
    solver: str = "active-set",
    ties: str = "average",
    progress: bool = False,
    incomplete: str | None = None,
    detrend: bool = False,
) -> Band:
    """Pointwise and simultaneous limits for A, from a parametric bootstrap.

    Every resample has the data's pattern of ties and gaps. docs/uncertainty.md has the method and
    its measured coverage.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
    w : array_like of shape (..., p)
        Points of the simplex.
    level : float
    method : str or callable
        As in `estimate`. A name without a suffix stands for its "-pr".
    resamples : int
    rng : int or numpy.random.Generator, optional
    m, integration, solver, incomplete
        As in `estimate`.
    ties : {"average", "max", "random", "intervals", "auto"}
        The first three are as in `estimate`. "intervals" takes tied values for what is known of
        values that were censored or rounded, and "auto" does so where ties are heavy.
    detrend : bool
        Whether to take a linear trend in time out of each column, and out of every resample.
    progress : bool
        Whether to show a progress bar.
    """
    points = simplex_points(w, observations(data, gaps=True).shape[1])
    if not points.size:
        raise InputError("w holds no point. Give at least one.")
    level, rows = check_level(level, resamples), points.reshape(-1, points.shape[-1])
    options = Options(
        method, resamples, rng, m, integration, solver, ties, incomplete, detrend, progress
    )
    bootstrap = Bootstrap(data, options)
    (values,) = bootstrap.run(lambda batch: batch.stdf(rows))
    return band(bootstrap, points, values, level)


def band(bootstrap: Bootstrap, w: Array, values: Array, level: float) -> Band:
    """The band at `w`, from the resamples' `values` there."""
    rows = w.reshape(-1, w.shape[-1])
    estimate, lower, upper = limits(bootstrap, rows, values, level)
    errors, centre = values - bootstrap.source.pickands(rows), estimate
    if not bootstrap.projects:
        errors, bias = _centred(errors)
        centre = bootstrap.actual.stdf(rows)[0] - bias
    # One width for all points: scaling by estimated deviations, which are noisy, undercovers.
    every = radius(np.abs(errors).max(axis=1), level)
    around = np.fmin(centre - every, lower), np.fmax(centre + every, upper)
    found = (np.clip(each, rows.max(axis=1), 1.0) for each in (estimate, lower, upper, *around))
    return Band(w, level, *(each.reshape(w.shape[:-1])[()] for each in found))


def limits(bootstrap: Bootstrap, z: Array, values: Array, level: float) -> tuple[Array, ...]:
    """The fit's l at the rows of `z`, and its pointwise limits, from the resamples' `values`."""
    low, high = z.max(axis=1), z.sum(axis=1)
    estimate, truth = np.clip(bootstrap.fit.stdf(z), low, high), bootstrap.source.stdf(z)
    if bootstrap.projects:
        spread = radius(values - truth, level)
        return estimate, np.maximum(estimate - spread, low), np.minimum(estimate + spread, high)

    # A pilot's error is proportional to its height above max z, so it is taken on that log scale.
    floor = 1 / len(bootstrap.u)

    def scaled(stdf: Array) -> Array:
        return np.log(np.maximum(stdf / low - 1, 0) + floor)

    errors, bias = _centred(scaled(values) - scaled(truth))
    centre, spread = scaled(bootstrap.actual.stdf(z)[0]) - bias, radius(errors, level)
    # A pilot that is lifted above the truth follows it less, and so does one that gaps hold down.
    spread *= np.exp(np.abs(bias) if bootstrap.observed.has_gaps else np.maximum(bias, 0))
    lower, upper = (low * (np.exp(centre + side * spread) - floor + 1) for side in (-1, 1))
    # Where too few rows are complete, nothing but the bounds is known.
    lower, upper = np.where(np.isnan(centre), [low, high], [lower, upper])
    return estimate, np.clip(lower, low, estimate), np.clip(upper, estimate, high)


def _centred(errors: Array) -> tuple[Array, Array]:
    """The errors less their means, and the means. Where a resample has no estimate, 0 stands in."""
    is_known = np.isfinite(errors)
    bias = np.where(is_known, errors, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    return np.where(is_known, errors - bias, 0), bias
