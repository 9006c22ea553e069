"""All that `evsim fit` reports, from one set of resamples."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed
from evsim.errors import CoarseLatticeWarning, ConvergenceWarning, InputError
from evsim.estimators.data import column_names, observations
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.inference import assumptions, max_stability, tails
from evsim.inference.bands import Band, band, limits
from evsim.inference.bootstrap import Bootstrap, Options, Resamples, check_level
from evsim.inference.chances import Chance, Chances, Exceedance
from evsim.inference.interval import Interval
from evsim.inference.observed import variable_names
from evsim.models.logistic_mixture import LogisticMixture
from evsim.projection.fit import Fit
from evsim.projection.lattice.resolution import MOST_ON_LATTICE, check_resolution
from evsim.simplex.lattice import finest_step, lattice, midpoints
from evsim.simplex.rules import MOST_DIMENSIONS

MOST_JOINT = MOST_DIMENSIONS
#: Above this, even the coarsest lattice that holds the centre makes each resample take a second.
MOST_ON_A_GRID = 7
_MANY_VARIABLES = (
    f"On a lattice with more than {MOST_ON_LATTICE} variables, the fit is coarse, the intervals "
    "are too short, and the test rejects too often. Leave m out, or pass free."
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
        notes = [f"Test of max-stability: p = {self.test.pvalue:.2g}.", *self.warnings]
        notes += [f"These are the {len(closest)} closest pairs."] * (len(closest) < len(self.pairs))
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
    ties: str = "auto",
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
    options = Options(
        method,
        resamples,
        rng,
        m,
        ties=ties,
        incomplete=incomplete,
        detrend=detrend,
        progress=progress,
    )
    bootstrap, of_the_fit = _fitted(data, options)
    w, summarised = _grid(dim)

    def measured(batch: Resamples) -> Array:
        """A on the grid, and last the shortfall in the tail."""
        values = batch.stdf(w)
        return np.column_stack([values, tails.shortfall(batch, 2 * values[:, summarised[1:]])])

    values, resampled_chances, statistics = bootstrap.run(
        measured, chances.on_lattice, max_stability.statistics
    )
    on_grid, shortfalls = values[:, :-1], values[:, -1]
    coefficient, *pairs = _coefficients(bootstrap, w[summarised], on_grid[:, summarised], level)
    exceedances, further = chances.found(bootstrap, coefficient, resampled_chances, level)
    test, observed = max_stability.outcome(bootstrap, statistics), bootstrap.observed
    correlations = assumptions.pair_correlations(observed)
    rows = {(first, second): count for first, second, _, count in correlations}
    piloted = 2 * bootstrap.actual.pilots.at(midpoints(dim))[0]
    return Analysis(
        fit=bootstrap.fit,
        names=names,
        u=bootstrap.u,
        coefficient=coefficient,
        pairs=dict(zip(rows, pairs, strict=True)),
        exceedances=exceedances,
        band=band(bootstrap, w, on_grid, level),
        test=test,
        warnings=[
            *assumptions.not_max_stable(test),
            *assumptions.in_time(observed),
            *assumptions.ties(observed),
            *tails.fading(bootstrap, shortfalls),
            *assumptions.negative_dependence(correlations),
            *assumptions.without_overlap(rows if observed.has_gaps else {}),
            *[_MANY_VARIABLES] * (dim > MOST_ON_LATTICE and bootstrap.fit.settings["m"] != "free"),
            *of_the_fit,
        ],
        chances=further,
        pilot_pairs={
            pair: x if np.isfinite(x) else None
            for pair, x in zip(rows, piloted.tolist(), strict=True)
        },
        rows=rows,
        reached=tails.reached(bootstrap.u, bootstrap.fit),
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
            f"{dim} columns are more than the {MOST_ON_A_GRID} that a lattice can be resampled in. "
            f"Leave m = {m} out, or use evsim.analyse_pairs."
        )


def _fitted(data: ArrayLike, options: Options) -> tuple[Bootstrap, list[str]]:
    """evsim's own warnings about the fit become the analysis's. Any others are passed on."""
    ours = (CoarseLatticeWarning, ConvergenceWarning)
    with warnings.catch_warnings(record=True) as caught:
        for category in ours:
            warnings.simplefilter("always", category)
        bootstrap = Bootstrap(data, options)
    for each in (each for each in caught if each.category not in ours):
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    return bootstrap, [str(each.message) for each in caught if each.category in ours][:1]


def _coefficients(bootstrap: Bootstrap, w: Array, values: Array, level: float) -> list[Interval]:
    """At the centre of a face, A times the number of variables is their extremal coefficient."""
    sizes = (w > 0).sum(axis=1)
    found = limits(bootstrap, (w > 0).astype(float), values * sizes, level)
    return [Interval(*each) for each in np.transpose(found).tolist()]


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
