"""All that `evsim fit` reports, from one set of resamples."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from html import escape
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed
from evsim.errors import InputError, TiesWarning
from evsim.estimators.data import column_names, observations
from evsim.estimators.observed import variable_names
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.estimators.ties import tie_warning
from evsim.inference import assumptions, max_stability, tails
from evsim.inference.bands import Band, band
from evsim.inference.bootstrap import Bootstrap, check_level, pilot_stdf, recipe_for
from evsim.inference.chances import Chance, Chances, Exceedance, not_pinned_down
from evsim.inference.together import Together, together, unlike_the_fit
from evsim.interval import Interval
from evsim.models.logistic_mixture import LogisticMixture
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
_GRID_POINTS, _GRID_STEP, _EDGE_STEP = 2000, 100, 24


@dataclass(frozen=True)
class Analysis:
    """What `analyse` found.

    Attributes
    ----------
    fit : Fit or LogisticMixture
    names : tuple of str
    u : ndarray
        The pseudo-observations, with NaN for gaps.
    coefficient : Interval
        The extremal coefficient of all variables.
    pairs : dict
        The extremal coefficient of each pair of names, from the joint fit.
    exceedances : list of Exceedance
    band : Band
        Up to seven variables, on a lattice of the simplex and more finely along its edges. Above
        that, at the centre and at the midpoints of the edges.
    test : MaxStabilityTest
    warnings : list of str
    chances : list of Chance
        Those of `subset` and `at_least`.
    pilot_pairs, rows : dict
        Each pair's coefficient before the fit, or None if it has none, and its number of rows.
    reached : list of Reached
        The observed chances beside the fitted ones, at the levels that the data reach.
    together : Together or None
        From three variables on: how many are extreme together, in the data and in the fit.
    notes : list of str
        Which chances the data cannot pin down.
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

    def _repr_html_(self) -> str:
        closest = sorted(self.pairs.items(), key=lambda item: item[1].estimate)[:_MOST_SHOWN]
        rows = {f"coefficient of all {len(self.names)}": self.coefficient}
        rows |= {f"coefficient of {a} and {b}": interval for (a, b), interval in closest}
        for each in self.exceedances:
            rows |= {
                f"chance of {k}, T = {each.period:g}": getattr(each, k) for k in ("any", "all")
            }
        lines = [
            f"<tr><th>{escape(name)}</th>{''.join(f'<td>{x:.3g}</td>' for x in interval)}</tr>"
            for name, interval in rows.items()
        ]
        head = "<tr><th></th><th>estimate</th><th>lower</th><th>upper</th></tr>"
        notes = [f"Test of max-stability: p = {self.test.pvalue:.2g}.", *self.warnings, *self.notes]
        if len(closest) < len(self.pairs):
            notes.append(f"These are the {len(closest)} closest pairs.")
        return f"<table>{head}{''.join(lines)}</table>" + "".join(
            f"<p>{escape(n)}</p>" for n in notes
        )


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
) -> Analysis:
    """Fit up to 100 variables, with intervals for the summaries and checks of the assumptions.

    Rows are in the order of time, unless a data frame's index holds dates or numbers.

    Parameters
    ----------
    return_periods : list of float
        In blocks. For each, the chances that any and that all variables exceed their levels.
    subset : list of names or of numbers from 0, optional
        Also gives those chances for these variables.
    at_least : list of int
        Also gives the chances that at least so many exceed, of the `subset` or else of all.

    The other arguments are those of `confidence_band`.
    """
    dim = observations(data, gaps=True).shape[1]
    _check_dimension(dim, m)
    names, level = variable_names(column_names(data), dim), check_level(level, resamples)
    chances = Chances(return_periods, names, subset, at_least)
    recipe = recipe_for(method, incomplete, m=m, ties=ties, detrend=detrend)
    bootstrap = Bootstrap(data, recipe, resamples, rng, progress)
    (w, summarised), observed, fit = _grid(dim), bootstrap.observed, bootstrap.fit

    on_grid, on_centres, both_high, statistics = bootstrap.run(
        partial(pilot_stdf, z=w),
        partial(pilot_stdf, z=chances.centres),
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
    return Analysis(
        fit=fit,
        names=names,
        u=observed.u,
        coefficient=coefficient,
        pairs=dict(zip(rows, pairs, strict=True)),
        exceedances=exceedances,
        band=on_band,
        test=test,
        warnings=warnings,
        chances=further,
        pilot_pairs={k: x if np.isfinite(x) else None for k, x in zip(rows, piloted, strict=True)},
        rows=rows,
        reached=tails.reached(observed.u, fit),
        together=counts,
        notes=not_pinned_down(exceedances, further, dim),
    )


def is_joint(dim: int, m: int | str | None) -> bool:
    """Whether `analyse` takes so many variables with this m."""
    return dim <= (MOST_ON_A_GRID if isinstance(check_resolution(m), int) else MOST_JOINT)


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


def _grid(dim: int) -> tuple[Array, np.ndarray]:
    """The band's points, and the places among them of the centre and of the edges' midpoints."""
    summarised = np.vstack([np.full(dim, 1 / dim), midpoints(dim)])
    if dim > MOST_ON_A_GRID:
        return summarised, np.arange(len(summarised))
    step = min(finest_step(dim, _GRID_POINTS), _GRID_STEP) // dim * dim
    edges = [
        lattice(2, _EDGE_STEP) @ np.eye(dim)[list(pair)] for pair in combinations(range(dim), 2)
    ]
    points = np.vstack([lattice(dim, step), *(edges if dim > 3 else [])])
    points = points[np.unique(points.round(12), axis=0, return_index=True)[1]]
    return points, np.abs(points - summarised[:, None]).sum(axis=2).argmin(axis=1)
