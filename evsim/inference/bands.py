"""Confidence bands for the Pickands dependence function."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed
from evsim.errors import InputError, warn_of
from evsim.estimators.data import observations
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.inference.bootstrap import Bootstrap, check_level, pilot_stdf, recipe_for
from evsim.inference.limits import stdf_limits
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
    ties: str | None = None,
    progress: bool = False,
    incomplete: str | None = None,
    detrend: bool = False,
) -> Band:
    """Pointwise and simultaneous limits for A, from a parametric bootstrap.

    Every resample has the data's gaps, trends and ties. docs/uncertainty.md has the method and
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
    m, integration, solver, ties, incomplete
        As in `estimate`.
    detrend : bool
        Whether to take a linear trend in time out of each column, and out of every resample.
    progress : bool
        Whether to show a progress bar.
    """
    points = simplex_points(w, observations(data, gaps=True).shape[1])
    if not points.size:
        raise InputError("w holds no point. Give at least one.")
    level, rows = check_level(level, resamples), points.reshape(-1, points.shape[-1])
    recipe = recipe_for(
        method, incomplete, m=m, integration=integration, solver=solver, ties=ties, detrend=detrend
    )
    bootstrap = Bootstrap(data, recipe, resamples, rng, progress)
    warn_of(bootstrap.doubts)
    (values,) = bootstrap.run(partial(pilot_stdf, z=rows))
    return band(bootstrap, points, values, level)


def band(bootstrap: Bootstrap, w: Array, values: Array, level: float) -> Band:
    """The band at `w`, from the pilots' `values` there."""
    limits = stdf_limits(bootstrap, w.reshape(-1, w.shape[-1]), values, level)
    return Band(w, level, *(np.minimum(each, 1).reshape(w.shape[:-1])[()] for each in limits))
