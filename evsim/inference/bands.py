"""Confidence bands for the Pickands dependence function."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed
from evsim.errors import InputError, warn_of
from evsim.estimators.data import observations
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.inference.bootstrap import Bootstrap, check_level, recipe_for
from evsim.inference.intervals.coefficients import Heights, PickandsIntervals
from evsim.simplex.points import simplex_points
from evsim.simplex.rules import Integration


@dataclass(frozen=True)
class Band:
    """An estimate of A with its confidence bands, as `confidence_band` gives it.

    Attributes
    ----------
    w : ndarray of shape (..., p)
        The points of the simplex.
    level : float
        The confidence level.
    estimate : ndarray of shape (...)
        A of the fit.
    lower, upper : ndarray of shape (...)
        The pointwise confidence intervals.
    simultaneous_lower, simultaneous_upper : ndarray of shape (...)
        The simultaneous band, which holds A at all the points at once. Both lie within [max w, 1].

    Examples
    --------
    >>> import evsim
    >>> x = evsim.Logistic(0.5, 2).sample(60, rng=0)
    >>> band = evsim.confidence_band(x, evsim.lattice(2, 10), resamples=39, rng=0)
    >>> bool((band.simultaneous_lower <= band.lower).all())
    True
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
    r"""Pointwise and simultaneous confidence bands for A, from a parametric bootstrap.

    Every resample has the data's gaps, trends and ties. docs/methods/intervals.md has the method
    and its measured coverage.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        One row a block.
    w : array_like of shape (..., p)
        Points of the simplex.
    level : float
        The confidence level.
    method : str or callable
        As in `estimate`. A name without a suffix stands for its "-pr".
    resamples : int
        How many samples are drawn from the fit.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same intervals.
    m, integration, solver, ties, incomplete
        As in `estimate`.
    progress : bool
        Whether to show a progress bar.
    detrend : bool
        Whether to take a linear trend in time out of each column, and out of every resample.

    Returns
    -------
    Band

    Raises
    ------
    InputError
        If there are too few resamples for the confidence level.

    See Also
    --------
    analyse : Intervals for extremal coefficients and probabilities.

    Notes
    -----
    On the scale of square roots, the pointwise confidence interval is

    .. math::

        g - \text{bias} \pm t \, \max(se_\text{bootstrap}, se_\text{jackknife}) / \text{slope},
        \qquad g = \sqrt{\hat A(w) / \max_j w_j - 1 + 1/n},

    where t is Student's quantile. The slope is 1 unless gaps, ties or detrending attenuate the
    estimate. The simultaneous band is Kolmogorov's: it has one width, from the resamples' largest
    error.

    References
    ----------
    - Efron and Tibshirani (1993). An Introduction to the Bootstrap. Chapman and Hall.

    Examples
    --------
    >>> import evsim
    >>> x = evsim.Logistic(0.5, 2).sample(200, rng=0)
    >>> band = evsim.confidence_band(x, [0.5, 0.5], resamples=199, rng=0)
    >>> [round(float(a), 1) for a in (band.lower, band.estimate, band.upper)]
    [0.7, 0.7, 0.8]
    """
    points = simplex_points(w, observations(data, gaps=True).shape[1])
    if not points.size:
        raise InputError("w holds no point. Give at least one.")
    level, rows = check_level(level, resamples), points.reshape(-1, points.shape[-1])
    recipe = recipe_for(
        method, incomplete, m=m, integration=integration, solver=solver, ties=ties, detrend=detrend
    )
    bootstrap = Bootstrap(data, recipe, resamples, rng, progress)
    warn_of(bootstrap.warnings)
    return band(PickandsIntervals(bootstrap, Heights(rows)), level, points.shape[:-1])


def band(intervals: PickandsIntervals, level: float, shape: tuple[int, ...] = (-1,)) -> Band:
    """At the points of the `intervals`, arranged in that `shape`."""
    w = intervals.heights.w
    curves = intervals.estimate, *intervals.pointwise(level), *intervals.simultaneous(level)
    return Band(
        w.reshape(*shape, w.shape[1]).copy(), level, *(x.reshape(shape)[()] for x in curves)
    )
