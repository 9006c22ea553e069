"""All that `evsim fit` reports, from one set of resamples."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from evsim.checks import Array, Seed
from evsim.errors import CoarseLatticeWarning, InputError
from evsim.estimators.data import column_names, observations
from evsim.estimators.registry import DEFAULT
from evsim.inference import assumptions, exceedance
from evsim.inference.bands import Band, band
from evsim.inference.bootstrap import Bootstrap, check_level, radius
from evsim.projection.fit import Fit
from evsim.simplex.lattice import finest_step, lattice

#: Above this, even the coarsest lattice that holds the centre makes each resample take a second.
MOST_JOINT = 7
#: A projection understates the chance that all variables exceed their levels, many times over from
#: six on. So its limits come from the pilot, and above this dimension its estimate does too.
ALL_FROM_FIT = 3
#: Above this, the measured coverage falls well short: see experiments/coverage_by_dimension.py.
MOST_CALIBRATED = 4
_MANY_VARIABLES = (
    f"With more than {MOST_CALIBRATED} variables, the intervals of the overall coefficient and of "
    "the chance of any are too short, and the test rejects too often. Fit fewer to be sure."
)
_GRID_POINTS, _GRID_STEP, _EDGE_STEP = 2000, 100, 24


class Interval(NamedTuple):
    """An estimate with its confidence limits."""

    estimate: float
    lower: float
    upper: float


class Exceedance(NamedTuple):
    """The chances in one block that any, and that all, variables exceed their T-block levels."""

    period: float
    any: Interval
    all: Interval
    any_if_independent: float
    all_if_independent: float


@dataclass(frozen=True)
class Analysis:
    """What `analyse` found.

    Attributes
    ----------
    fit : Fit
    names : tuple of str
    u : ndarray
        The pseudo-observations.
    coefficient : Interval
        The extremal coefficient of all variables.
    pairs : dict
        The extremal coefficient of each pair of names, from the joint fit.
    exceedances : list of Exceedance
    band : Band
        On a lattice of the simplex, and more finely along its edges.
    test : MaxStabilityTest
    warnings : list of str
    """

    fit: Fit
    names: tuple[str, ...]
    u: Array
    coefficient: Interval
    pairs: dict[tuple[str, str], Interval]
    exceedances: list[Exceedance]
    band: Band
    test: assumptions.MaxStabilityTest
    warnings: list[str]


def analyse(
    data: Any,
    *,
    return_periods: Sequence[float] = (),
    level: float = 0.95,
    method: Any = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | None = None,
    ties: str = "average",
    progress: bool = False,
) -> Analysis:
    """Fit `data`, with intervals for its summaries and a test of max-stability.

    `return_periods` are in blocks. The other arguments are those of `confidence_band`.
    """
    n, dim = observations(data).shape
    if dim > MOST_JOINT:
        raise InputError(
            f"{dim} columns are more than the {MOST_JOINT} that a joint analysis takes. "
            "Choose a subset, with the help of evsim.analyse_pairs."
        )
    names, level = variable_names(data, dim), check_level(level, resamples)
    periods = np.array([exceedance.check_period(t) for t in np.ravel(return_periods).tolist()])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CoarseLatticeWarning)
        bootstrap = Bootstrap(data, method, resamples, rng, m, ties=ties, progress=progress)
    pairs, w = list(combinations(range(dim), 2)), _grid(dim)
    subsets = np.array([np.ones(dim), *(np.eye(dim)[list(pair)].sum(axis=0) for pair in pairs)])

    values, chances, on_grid, distances = bootstrap.run(
        lambda each: each.stdf(subsets),
        lambda each: _chances(bootstrap, each.stdf, each.u, periods),
        lambda each: each.stdf(w),
        lambda each: assumptions.distance(each.u, each.stdf),
    )
    errors, bounds = values - bootstrap.source.stdf(subsets), (1, subsets.sum(axis=1))
    overall, *pairwise = intervals(bootstrap.fit.stdf(subsets), errors, level, bounds)
    test, rho = assumptions.outcome(bootstrap, distances), np.asarray(np.corrcoef(bootstrap.u.T))
    return Analysis(
        fit=bootstrap.fit,
        names=names,
        u=bootstrap.u,
        coefficient=overall,
        pairs={(names[i], names[j]): x for (i, j), x in zip(pairs, pairwise, strict=True)},
        exceedances=_exceedances(bootstrap, periods, chances, level),
        band=band(bootstrap, w, on_grid, level),
        test=test,
        warnings=[
            *_rejection(test),
            *[_MANY_VARIABLES] * (dim > MOST_CALIBRATED),
            *assumptions.negative_dependence(
                [(names[i], names[j], rho[i, j], n) for i, j in pairs]
            ),
            *[str(w.message) for w in caught if w.category is CoarseLatticeWarning][:1],
        ],
    )


def variable_names(data: Any, dim: int) -> tuple[str, ...]:
    """A data frame's names, or else x1, x2, ..."""
    names = column_names(data) or tuple(f"x{j + 1}" for j in range(dim))
    if len(set(names)) < dim:
        raise InputError(f"The columns {list(names)} repeat a name. Name each differently.")
    return names


def intervals(
    estimates: Array, errors: Array, level: float, bounds: tuple[Any, Any]
) -> list[Interval]:
    """An interval around each estimate, from a column of the resamples' `errors`."""
    spread = radius(errors, level)
    centres = np.clip(estimates, *bounds)
    limits = (np.clip(centres + shift, *bounds).tolist() for shift in (0, -spread, spread))
    return [Interval(*three) for three in zip(*limits, strict=True)]


def _chances(
    bootstrap: Bootstrap, stdf: Callable[[Array], Array], u: Array, periods: Array
) -> Array:
    """A row for each period: any from the fit's `stdf`, and all from the pilot of `u`."""
    if not len(periods):
        return np.empty((0, 2))
    chances = exceedance.chances(stdf, u.shape[1], periods)
    chances[:, 1] = exceedance.chances(partial(bootstrap.pilot_stdf, u), u.shape[1], periods)[:, 1]
    return chances


def _exceedances(
    bootstrap: Bootstrap, periods: Array, resampled: Array, level: float
) -> list[Exceedance]:
    """From the `_chances` of the resamples."""
    fit, dim = bootstrap.fit, bootstrap.fit.dim
    estimates = _chances(bootstrap, fit.stdf, bootstrap.u, periods)
    errors = resampled - exceedance.chances(bootstrap.source.stdf, dim, periods)
    low, high = exceedance.limits(dim, periods)
    fitted = np.clip(exceedance.chances(fit.stdf, dim, periods), low, high)[:, 1].tolist()
    independent, found = exceedance.under_independence(dim, periods).tolist(), []
    for k, period in enumerate(periods.tolist()):
        any_of, all_of = intervals(estimates[k], errors[:, k], level, (low[k], high[k]))
        if dim <= ALL_FROM_FIT:
            all_of = Interval(fitted[k], min(fitted[k], all_of.lower), max(fitted[k], all_of.upper))
        found.append(Exceedance(period, any_of, all_of, *independent[k]))
    return found


def _grid(dim: int) -> Array:
    """It holds the centre, and the midpoints of the edges."""
    step = min(finest_step(dim, _GRID_POINTS), _GRID_STEP) // dim * dim
    edges = [
        lattice(2, _EDGE_STEP) @ np.eye(dim)[list(pair)] for pair in combinations(range(dim), 2)
    ]
    points = np.vstack([lattice(dim, step), *(edges if dim > 3 else [])])
    return points[np.unique(points.round(12), axis=0, return_index=True)[1]]


def _rejection(test: assumptions.MaxStabilityTest) -> list[str]:
    warning = (
        f"The test rejects max-stability (p = {test.pvalue:.3f}): an extreme-value copula does not "
        "describe these data, so do not trust the results. Longer blocks may help."
    )
    return [warning] if test.pvalue <= assumptions.SIGNIFICANCE else []
