"""Confidence bands for the Pickands dependence function."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed
from evsim.errors import InputError
from evsim.estimators.data import observations
from evsim.estimators.registry import DEFAULT
from evsim.inference.bootstrap import Bootstrap, check_level, radius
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
    data: Any,
    w: ArrayLike,
    level: float = 0.95,
    *,
    method: Any = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | None = None,
    integration: str | Integration = "accurate",
    solver: str = "active-set",
    ties: str = "average",
    progress: bool = False,
) -> Band:
    """Pointwise and simultaneous limits for A, from a parametric bootstrap.

    Every resample has the data's pattern of ties, and is projected. docs/uncertainty.md has the
    method and its measured coverage.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
    w : array_like of shape (..., p)
        Points of the simplex.
    level : float
    method : str or callable
        As in `estimate`. It is projected, with or without "-pr" in its name.
    resamples : int
    rng : int or numpy.random.Generator, optional
    m, integration, solver, ties
        As in `estimate`.
    progress : bool
        Whether to show a progress bar.
    """
    points = simplex_points(w, observations(data).shape[1])
    if not points.size:
        raise InputError("w holds no point. Give at least one.")
    level, rows = check_level(level, resamples), points.reshape(-1, points.shape[-1])
    bootstrap = Bootstrap(data, method, resamples, rng, m, integration, solver, ties, progress)
    (values,) = bootstrap.run(lambda resample: resample.stdf(rows))
    return band(bootstrap, points, values, level)


def band(bootstrap: Bootstrap, w: Array, values: Array, level: float) -> Band:
    """The band at `w`, from the resamples' `values` there."""
    errors = values.reshape(-1, *w.shape[:-1]) - bootstrap.source.pickands(w)
    each = radius(errors, level)
    # One width for all points: scaling by estimated deviations, which are noisy, undercovers.
    every = radius(np.abs(errors).reshape(len(errors), -1).max(axis=1), level)
    centre = bootstrap.fit.pickands(w)
    limits = (centre + shift for shift in (0, -each, each, -every, every))
    return Band(w, level, *(np.clip(limit, w.max(axis=-1), 1.0) for limit in limits))
