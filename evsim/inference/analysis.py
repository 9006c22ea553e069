"""All that `evsim fit` reports, from one set of resamples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed, number
from evsim.errors import InputError, TiesWarning, some
from evsim.estimators.data import as_floats, checked_series, column_names, observations
from evsim.estimators.observed import places_of, variable_names
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.estimators.ties import tie_warning
from evsim.inference import assumptions, max_stability, tails
from evsim.inference.bands import Band, band
from evsim.inference.bootstrap import Bootstrap, check_level, pilot_stdf, recipe_for
from evsim.inference.chances import Chance, Chances, Exceedance, not_pinned_down
from evsim.inference.exceedance import check_period
from evsim.inference.in_units import Asked, as_html, in_units, rows_in_units
from evsim.inference.questions import LevelChance
from evsim.inference.together import Together, together, unlike_the_fit
from evsim.interval import Interval
from evsim.margins.gev import GEV
from evsim.margins.joint import Given, Joint
from evsim.margins.outliers import Outliers
from evsim.models.logistic_mixture import LogisticMixture
from evsim.models.places import Coordinates, Places
from evsim.projection.fit import Fit
from evsim.projection.lattice.resolution import FREE, MOST_ON_LATTICE, check_resolution
from evsim.simplex.lattice import finest_step, lattice, midpoints
from evsim.simplex.rules import MOST_DIMENSIONS

MOST_JOINT = MOST_DIMENSIONS
#: Above this, even the coarsest lattice that holds the centre has too many points for a band.
MOST_ON_A_GRID = 7
_MANY_VARIABLES = (
    f"On a lattice with more than {MOST_ON_LATTICE} variables, the fit is coarse, and understates "
    "the chance that many are extreme together. Leave m out, or pass free."
)
_MOST_SHOWN = 21
#: The fewest and the most points of the band's lattice. Within those, points times rows is this.
_GRID_POINTS, _GRID_WORK = (500, 2000), 2_000_000
_GRID_STEP, _EDGE_STEP = 100, 24


@dataclass(frozen=True)
class Analysis:
    """What `analyse` found.

    Attributes
    ----------
    fit : Fit or LogisticMixture
        The fitted copula.
    names : tuple of str
        The variables' names.
    u : ndarray
        The pseudo-observations, with NaN for gaps.
    coefficient : Interval
        The extremal coefficient of all variables.
    pairs : dict
        The extremal coefficient of each pair of names, from the joint fit.
    exceedances : list of Exceedance
        For each return `period`, the chances that `any` and that `all` variables exceed their
        levels.
    band : Band
        Up to seven variables, on a lattice of the simplex and more finely along its edges. Above
        that, at the centre and at the midpoints of the edges.
    test : MaxStabilityTest
        As `max_stability_test` gives it.
    warnings : list of str
        The assumptions that these data seem to break, each with a remedy.
    chances : list of Chance
        Those of `subset` and `at_least`.
    pilot_pairs, rows : dict
        Each pair's coefficient before the fit, or None if it has none, and its number of rows.
    reached : list of Reached
        The observed chances beside the fitted ones, at the levels that the data reach.
    together : Together or None
        From three variables on: how many are extreme together, in the data and in the fit.
    notes : list of str
        Which chances the data cannot pin down, and what the answers in units assume.
    margins : dict
        By name, the `GEV` of each column that one describes.
    return_levels : dict
        By (name, period), an `Interval` in that variable's unit. It is a Bayesian credible one.
    joint : Joint or None
        Those margins, with a smooth copula that follows the fit.
    level_chances : list of LevelChance
        Of the `levels`: each alone, then together, then under the condition.
    values : ndarray or None
        With margins, the data in their units; with a trend, each moved along it to the `year`.
    places : Places or None
        The stations' `xy`, and their `distances`.
    outliers : dict
        By name, any `values` that lie far from all others, their `times`, and the GEV `without`.

    Examples
    --------
    >>> import evsim
    >>> analysis = evsim.analyse(evsim.Logistic(0.5, 3).sample(60, rng=0), resamples=99, rng=0)
    >>> list(analysis.pairs)
    [('x1', 'x2'), ('x1', 'x3'), ('x2', 'x3')]
    """

    fit: Fit | LogisticMixture
    names: tuple[str, ...]
    u: Array
    coefficient: Interval
    pairs: dict[tuple[str, str], Interval]
    exceedances: list[Exceedance]
    band: Band
    test: max_stability.MaxStabilityTest
    warnings: list[str]
    chances: list[Chance] = field(default_factory=list)
    pilot_pairs: dict[tuple[str, str], float | None] = field(default_factory=dict)
    rows: dict[tuple[str, str], int] = field(default_factory=dict)
    reached: list[tails.Reached] = field(default_factory=list)
    together: Together | None = None
    notes: list[str] = field(default_factory=list)
    margins: dict[str, GEV] = field(default_factory=dict)
    return_levels: dict[tuple[str, float], Interval] = field(default_factory=dict)
    joint: Joint | None = None
    level_chances: list[LevelChance] = field(default_factory=list)
    values: Array | None = None
    places: Places | None = None
    outliers: dict[str, Outliers] = field(default_factory=dict)

    @property
    def level(self) -> float:
        """The confidence level."""
        return self.band.level

    @property
    def periods(self) -> list[float]:
        """The return periods that were asked for, each once."""
        return list(dict.fromkeys(each.period for each in self.exceedances))

    def _repr_html_(self) -> str:
        closest = sorted(self.pairs.items(), key=lambda item: item[1].estimate)[:_MOST_SHOWN]
        rows = {f"coefficient of all {len(self.names)}": self.coefficient}
        rows |= {f"coefficient of {a} and {b}": interval for (a, b), interval in closest}
        for each in self.exceedances:
            rows |= {
                f"chance of {k}, T = {each.period:g}": getattr(each, k) for k in ("any", "all")
            }
        rows |= rows_in_units(self.return_levels, self.level_chances)
        notes = [f"Test of max-stability: p = {self.test.pvalue:.2g}.", *self.warnings, *self.notes]
        if len(closest) < len(self.pairs):
            notes.append(f"These are the {len(closest)} closest pairs.")
        return as_html(rows, notes)


def analyse(
    data: ArrayLike,
    *,
    return_periods: Sequence[float] = (),
    level: float = 0.95,
    method: AnyMethod = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | str | None = None,
    ties: str | None = None,
    progress: bool = False,
    incomplete: str | None = None,
    detrend: bool = False,
    subset: Sequence[int | str] | None = None,
    at_least: Sequence[int] = (),
    margins: str | None = None,
    levels: Mapping[str, float] | None = None,
    given: Given = None,
    minima: bool = False,
    year: float | None = None,
    coordinates: Coordinates | None = None,
) -> Analysis:
    """Fit up to 100 variables, with intervals for the summaries and checks of the assumptions.

    One variable has no copula. It gets its margin by the same path, in a `MarginAnalysis`.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p), or a Series
        A row for each block, in the order of time unless the index holds years or dates.
    return_periods : list of float
        In blocks. For each, the chances that any and that all variables exceed their levels.
    level : float
        The confidence level of all limits.
    method, m, ties, incomplete
        As in `estimate`. A name without a suffix stands for its "-pr".
    resamples : int
        How many samples are drawn from the fit. With fewer than 99, two of the checks cannot warn.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same limits.
    progress : bool
        Whether to show a progress bar.
    detrend : bool
        Whether to take a linear trend in time out of each column.
    subset : list of names or of numbers from 0, optional
        Also gives those chances for these variables.
    at_least : list of int
        Also gives the chances that at least so many exceed, of the `subset` or else of all, and of
        the `levels`.
    margins : {"gev", "separate", "ml", "lmoments", "none"}, optional
        Fits a GEV law to every observed value of each column, for return levels and a `Joint`.
        From five columns on, "gev" moves their shapes toward each other; "separate" is for unlike
        variables. "ml" and "lmoments" fit each on its own by that method of `GEV.fit`. The default
        is "gev" if there are `levels` or only one variable, and else "none".
    levels : dict, optional
        By name, in the variables' units. Gives the chances that they are exceeded, with limits.
    given : list of names among the `levels`, or dict of further levels, optional
        Also gives the chances of the other levels, given that these are exceeded.
    minima : bool
        Whether the data are block minima. To exceed a level is then to fall below it.
    year : float, optional
        With `detrend`, the year that the margins are for; by default the last of the record.
        The index must then hold the years.
    coordinates : optional
        As in `estimate`.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import evsim
    >>> x = 30 + 8 * evsim.Logistic(0.5, 2).sample(60, rng=0, margins="gumbel")
    >>> analysis = evsim.analyse(x, return_periods=[100], margins="gev", resamples=99, rng=0)
    >>> round(analysis.coefficient.estimate, 1), round(analysis.return_levels["x1", 100].estimate)
    (1.5, 65)
    """
    if as_floats(data).shape[1:] in ((), (1,)):
        of_copula = {"subset": subset, "at_least": at_least, "coordinates": coordinates, "m": m}
        _refuse_for_one(of_copula | {"margins": margins if margins == "none" else None})
        names = _name_of_one(data)
        asked = Asked.of(data, names, margins or "gev", levels, given, minima, detrend, year)
        periods = [check_period(period) for period in np.ravel(return_periods).tolist()]
        alone = in_units(asked, None, periods, (), number("level", level, 0, 1))
        in_time = assumptions.of_one_in_time(asked.x, asked.rows.years, names, detrend)
        return cast(Analysis, replace(alone, warnings=[*in_time, *alone.warnings]))
    dim = observations(data, gaps=True).shape[1]
    _check_dimension(dim, m)
    names, level = variable_names(column_names(data), dim), check_level(level, resamples)
    chances = Chances(return_periods, names, subset, at_least, has_levels=levels is not None)
    asked = Asked.of(data, names, margins, levels, given, minima, detrend, year)
    data, places = _negated(data) if minima else data, places_of(data, coordinates)
    recipe = recipe_for(method, incomplete, m=m, ties=ties, detrend=detrend, places=places)
    bootstrap = Bootstrap(data, recipe, resamples, rng, progress)
    (w, summarised), observed, fit = _grid(*bootstrap.u.shape), bootstrap.observed, bootstrap.fit
    units = in_units(asked, bootstrap, chances.periods.tolist(), at_least, level)

    on_grid, on_centres, both_high, statistics = bootstrap.run(
        partial(pilot_stdf, z=w),
        chances.piloted,
        tails.both_high,
        max_stability.statistics(bootstrap),
    )
    on_band = band(bootstrap, w, on_grid, level)
    coefficient, *pairs = (_coefficient(on_band, place) for place in summarised)
    exceedances, further = chances.found(bootstrap, on_centres, level)
    test = max_stability.outcome(bootstrap, statistics)
    counts = together(bootstrap, level) if dim > 2 else None
    correlations = assumptions.pair_correlations(observed)
    rows = {(first, second): count for first, second, _, count in correlations}
    piloted = (2 * bootstrap.actual.at(midpoints(dim))[0]).tolist()

    warnings = [
        *assumptions.not_max_stable(test),
        *assumptions.in_time(observed),
        *tie_warning(observed.x, names, observed.ties),
        *tails.fading(both_high, 2 * on_grid[:, summarised[1:]], len(observed.x)),
        *assumptions.negative_dependence(correlations),
    ]
    if counts:
        warnings += unlike_the_fit(counts)
    if observed.has_gaps:
        warnings += assumptions.without_overlap(rows)
    if dim > MOST_ON_LATTICE and fit.settings["m"] != FREE:
        warnings.append(_MANY_VARIABLES)
    warnings += [str(doubt) for doubt in bootstrap.doubts if not isinstance(doubt, TiesWarning)]
    if places and (shared := places.shared()):
        warnings.append(f"At one place are {some(shared, '; ')}. Check their coordinates.")
    return Analysis(
        fit=fit,
        names=names,
        u=observed.u,
        coefficient=coefficient,
        pairs=dict(zip(rows, pairs, strict=True)),
        exceedances=exceedances,
        band=on_band,
        test=test,
        warnings=warnings + units.warnings,
        chances=further,
        pilot_pairs={k: x if np.isfinite(x) else None for k, x in zip(rows, piloted, strict=True)},
        rows=rows,
        reached=tails.reached(observed.u, fit),
        together=counts,
        notes=not_pinned_down(exceedances, further, dim) + units.notes,
        margins=units.margins,
        return_levels=units.return_levels,
        joint=units.joint,
        level_chances=units.level_chances,
        values=units.values,
        places=places,
        outliers=units.outliers,
    )


def is_joint(dim: int, m: int | str | None) -> bool:
    """Whether `analyse` takes so many variables with this m."""
    return dim <= (MOST_ON_A_GRID if isinstance(check_resolution(m), int) else MOST_JOINT)


def _name_of_one(data: Any) -> tuple[str, ...]:
    checked_series(data)
    name = None if hasattr(data, "columns") else getattr(data, "name", None)
    return variable_names(column_names(data) if name is None else (str(name),), 1)


def _refuse_for_one(arguments: Mapping[str, Any]) -> None:
    for name, value in arguments.items():
        if value is not None and np.size(value):
            flag = "--" + name.replace("_", "-")
            raise InputError(
                f"One variable has only its margin, so {flag} (in Python, {name}) leaves nothing "
                "to do here. Leave it out, or give two or more variables."
            )


def _negated(data: Any) -> Any:
    """A data frame keeps its names and its times."""
    return data * -1 if hasattr(data, "columns") else -as_floats(data)


def _check_dimension(dim: int, m: int | str | None) -> None:
    if dim > MOST_JOINT:
        raise InputError(
            f"{dim} columns are more than the {MOST_JOINT} that a joint analysis takes. "
            "Choose a subset, with the help of evsim.analyse_pairs."
        )
    if not is_joint(dim, m):
        raise InputError(
            f"{dim} columns are more than the {MOST_ON_A_GRID} that a fit on a lattice takes. "
            f"Leave m = {m} out, or use evsim.analyse_pairs."
        )


def _coefficient(band: Band, place: int) -> Interval:
    """At the centre of a face, A times the number of variables is their extremal coefficient."""
    size = int((band.w[place] > 0).sum())
    limits = size * np.array([band.estimate[place], band.lower[place], band.upper[place]])
    return Interval(*np.clip(limits, 1, size).tolist())


def _grid(n: int, dim: int) -> tuple[Array, np.ndarray]:
    """The band's points, and the places among them of the centre and of the edges' midpoints."""
    summarised = np.vstack([np.full(dim, 1 / dim), midpoints(dim)])
    if dim > MOST_ON_A_GRID:
        return summarised, np.arange(len(summarised))
    most = int(np.clip(_GRID_WORK // n, *_GRID_POINTS))
    step = max(dim, min(finest_step(dim, most), _GRID_STEP) // dim * dim)
    edges = [
        lattice(2, _EDGE_STEP) @ np.eye(dim)[list(pair)] for pair in combinations(range(dim), 2)
    ]
    points = np.vstack([lattice(dim, step), *(edges if dim > 3 else [])])
    points = points[np.unique(points.round(12), axis=0, return_index=True)[1]]
    return points, np.abs(points - summarised[:, None]).sum(axis=2).argmin(axis=1)
