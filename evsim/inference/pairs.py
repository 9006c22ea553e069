"""Extremal coefficients pair by pair, each from a fit of its own."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Seed, generator
from evsim._utils.interval import Interval
from evsim._utils.progress import progress_bar
from evsim.errors import InputError
from evsim.estimators.data import LEAST_ROWS, as_floats, column_names
from evsim.estimators.observed import variable_names
from evsim.estimators.power import mean_correlation
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.estimators.ties import tie_warning
from evsim.inference.bootstrap import Bootstrap, check_level, recipe_for
from evsim.inference.diagnostics.assumptions import negative_dependence
from evsim.inference.intervals.coefficients import Heights, PickandsIntervals

#: Above this many pairs (20 variables), resampling each would take minutes.
MOST_RESAMPLED_PAIRS = 190


@dataclass(frozen=True)
class PairAnalysis:
    """What `analyse_pairs` found.

    Attributes
    ----------
    names : tuple of str
    pairs : dict
        The extremal coefficient of each pair of names. Its interval is NaN above 190 pairs.
    rows : dict
        How many rows each pair has in common. A pair with too few is in here alone.
    warnings : list of str
    """

    names: tuple[str, ...]
    pairs: dict[tuple[str, str], Interval]
    rows: dict[tuple[str, str], int]
    warnings: list[str]


def analyse_pairs(
    data: ArrayLike,
    *,
    level: float = 0.95,
    method: AnyMethod = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | str | None = None,
    ties: str | None = None,
    progress: bool = False,
) -> PairAnalysis:
    r"""Fit each pair of columns on its own. Unlike `analyse`, this takes any number of columns.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        NaN is a gap: each pair is fitted on the rows that it has.
    level, method, resamples, rng, m, ties, progress
        As in `analyse`.

    Returns
    -------
    PairAnalysis
        Its `pairs` holds an `Interval` for the extremal coefficient of each pair of names, `rows`
        their numbers of rows, and `warnings` any warnings. Above 190 pairs the intervals are NaN.

    See Also
    --------
    analyse : One joint fit of all variables.

    Notes
    -----
    The extremal coefficient of a pair is :math:`\theta = 2 A(1/2, 1/2)`. Its confidence interval is
    that of `confidence_band`.

    Examples
    --------
    >>> import evsim
    >>> x = evsim.Logistic(0.5, 3).sample(60, rng=0)
    >>> round(evsim.analyse_pairs(x, resamples=39, rng=0).pairs["x1", "x2"].estimate, 1)
    1.5
    """
    x, level, rng = as_floats(data), check_level(level, resamples), generator(rng)
    if x.ndim != 2 or x.shape[1] < 2:
        raise InputError(f"The data have shape {x.shape}. Give two or more columns.")
    names = variable_names(column_names(data), x.shape[1])
    pairs = list(combinations(range(x.shape[1]), 2))
    found, rows, correlations = {}, {}, []
    recipe = recipe_for(method, m=m, ties=ties)
    with progress_bar("Fitting pairs", progress) as show:
        for done, (i, j) in enumerate(pairs, 1):
            both, key = x[~np.isnan(x[:, [i, j]]).any(axis=1)][:, [i, j]], (names[i], names[j])
            rows[key] = len(both)
            if len(both) >= LEAST_ROWS and np.ptp(both, axis=0).all():
                bootstrap = Bootstrap(both, recipe, resamples, rng)
                found[key] = _coefficient(bootstrap, level, len(pairs) <= MOST_RESAMPLED_PAIRS)
                correlations.append((*key, mean_correlation(bootstrap.u[None])[0], len(both)))
            show(done, len(pairs))
    if not found:
        raise InputError(
            f"No pair of columns varies over {LEAST_ROWS} common rows: too few rows. The data need "
            "a row for each block and a column for each variable."
        )
    notes = tie_warning(x, names, recipe.tie_rule.decided(x)) + negative_dependence(correlations)
    if len(found) < len(pairs):
        notes.append(
            f"{len(pairs) - len(found)} pairs have no coefficient: they share fewer than "
            f"{LEAST_ROWS} rows, or one column is constant in those."
        )
    return PairAnalysis(names, found, rows, notes)


def _coefficient(bootstrap: Bootstrap, level: float, resample: bool) -> Interval:
    if not resample:
        return Interval(min(2.0, bootstrap.fit.extremal_coefficient()), nan, nan)
    return PickandsIntervals(bootstrap, Heights(np.full((1, 2), 0.5))).coefficients([0], level)[0]
