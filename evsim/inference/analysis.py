"""All that `evsim fit` reports: dependence, margins and diagnostics, from one set of resamples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed
from evsim._utils.former_names import keeps_former_names
from evsim._utils.interval import Interval
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.inference.bands import Band
from evsim.inference.dependence import dependence, dependence_rows
from evsim.inference.diagnostics.diagnosis import diagnostics
from evsim.inference.diagnostics.joint_exceedances import JointExceedanceDiagnostic
from evsim.inference.diagnostics.max_stability import MaxStabilityTest
from evsim.inference.diagnostics.tails import Reached
from evsim.inference.fitting import FitSettings
from evsim.inference.goodness_of_fit import Ranked, family_names
from evsim.inference.intervals.exceedances import ExceedanceIntervals
from evsim.inference.margins import (
    analyse_margins,
    in_units,
    is_one_variable,
    refuse_for_one,
    rows_in_units,
)
from evsim.inference.notes import Note, as_html
from evsim.inference.probabilities import Exceedance, Probabilities, Probability
from evsim.inference.questions import Asked, LevelProbability
from evsim.margins.gev import GEV
from evsim.margins.joint import Given, Joint
from evsim.margins.outliers import Outliers
from evsim.models.logistic_mixture import LogisticMixture
from evsim.models.places import Coordinates, Places
from evsim.projection.fit import Fit


@keeps_former_names
@dataclass(frozen=True)
class Analysis:
    """What `analyse` found.

    Attributes
    ----------
    fit : Fit or LogisticMixture
        The fitted copula. Its `settings` also hold `minima`, `level`, `resamples` and the `seed`.
    names : tuple of str
        The variables' names.
    u : ndarray
        The pseudo-observations, with NaN for gaps.
    coefficient : Interval
        The extremal coefficient of all variables.
    pairs : dict
        The extremal coefficient of each pair of names, from the joint fit.
    exceedances : list of Exceedance
        For each return `period`, the probabilities that `any` and that `all` variables exceed their
        levels.
    band : Band
        Up to seven variables, on a lattice of the simplex and more finely along its edges. Above
        that, at the centre and at the midpoints of the edges.
    test : MaxStabilityTest
        As `max_stability_test` gives it.
    warnings : list of str
        The assumptions that these data seem to break, each with a remedy.
    probabilities : list of Probability
        Those of `subset` and `at_least`. Each has its `period`, `columns` and `at_least`, and the
        `probability` as an `Interval`.
    pilot_pairs, rows : dict
        Each pair's coefficient before the fit, or None if it has none, and its number of rows.
    reached : list of Reached
        The observed probabilities beside the fitted ones, at the levels that the data reach.
    joint_exceedance_diagnostic : JointExceedanceDiagnostic or None
        From three variables on: how many are jointly extreme, in the data and in the fit.
    notes : list of str
        Which probabilities the data cannot pin down, and what the answers in units assume. Each
        note's `about` names the field that it belongs beside.
    margins : dict
        By name, the `GEV` of each column that one describes.
    return_levels : dict
        By (name, period), an `Interval` in that variable's unit. It is a Bayesian credible one.
    joint : Joint or None
        Those margins, with a smooth copula that follows the fit.
    level_probabilities : list of LevelProbability
        Of the `levels`: each alone, then together, then under the condition. Each has its `event`
        in words, and its `probability` and `return_period` as an `Interval`.
    values : ndarray or None
        With margins, the data in their units; with a trend, each moved along it to the `year`.
    places : Places or None
        The stations' `xy`, and their `distances`.
    outliers : dict
        By name, any `values` that lie far from all others, their `times`, and the GEV `without`.
    families : list of Ranked
        The parametric fits, best first: each `model`, with the `pvalue` of its test of fit.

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
    test: MaxStabilityTest
    warnings: list[str]
    probabilities: list[Probability] = field(default_factory=list)
    pilot_pairs: dict[tuple[str, str], float | None] = field(default_factory=dict)
    rows: dict[tuple[str, str], int] = field(default_factory=dict)
    reached: list[Reached] = field(default_factory=list)
    joint_exceedance_diagnostic: JointExceedanceDiagnostic | None = None
    notes: list[Note] = field(default_factory=list)
    margins: dict[str, GEV] = field(default_factory=dict)
    return_levels: dict[tuple[str, float], Interval] = field(default_factory=dict)
    joint: Joint | None = None
    level_probabilities: list[LevelProbability] = field(default_factory=list)
    values: Array | None = None
    places: Places | None = None
    outliers: dict[str, Outliers] = field(default_factory=dict)
    families: list[Ranked] = field(default_factory=list)

    @property
    def level(self) -> float:
        """The confidence level."""
        return self.band.level

    @property
    def periods(self) -> list[float]:
        """The return periods that were asked for, each once."""
        return list(dict.fromkeys(each.period for each in self.exceedances))

    def _repr_html_(self) -> str:
        rows = dependence_rows(self.names, self.coefficient, self.pairs, self.exceedances)
        rows |= rows_in_units(self.return_levels, self.level_probabilities)
        test = f"Test of max-stability: p = {self.test.pvalue:.2g}."
        return as_html(rows, [test, *self.warnings, *self.notes])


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
    families: Sequence[str] | str = (),
) -> Analysis:
    """Fit up to 100 variables, with intervals for the summaries and checks of the assumptions.

    This joins `analyse_dependence`, `analyse_margins` and `diagnose`, which share one fit and its
    resamples here. One variable has no copula, and gets only its `MarginAnalysis`.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p), or a Series
        A row for each block, in the order of time unless the index holds years or dates.
    return_periods : list of float
        In blocks. For each, the probabilities that any and that all variables exceed their levels.
    level : float
        The confidence level of all intervals.
    method, m, ties, incomplete
        As in `estimate`. A name without a suffix stands for its "-pr".
    resamples : int
        How many samples are drawn from the fit. With fewer than 99, two of the checks cannot warn.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same intervals.
    progress : bool
        Whether to show a progress bar.
    detrend : bool
        Whether to take a linear trend in time out of each column.
    subset : list of names or of numbers from 0, optional
        Also gives those probabilities for these variables.
    at_least : list of int
        Also gives the probabilities that at least so many exceed, of the `subset` or else of all,
        and of the `levels`.
    margins : {"gev", "separate", "ml", "lmoments", "none"}, optional
        Fits a GEV distribution to every observed value of each column, for return levels and a
        `Joint`. From five columns on, "gev" moves their shapes toward each other; "separate" is for
        unlike variables. "ml" and "lmoments" fit each on its own by that method of `GEV.fit`. The
        default is "gev" if there are `levels` or only one variable, and else "none".
    levels : dict, optional
        By name, in the variables' units. Gives the probabilities that they are exceeded, with
        confidence intervals.
    given : list of names among the `levels`, or dict of further levels, optional
        Also gives the probabilities of the other levels, given that these are exceeded.
    minima : bool
        Whether the data are block minima. To exceed a level is then to fall below it.
    year : float, optional
        With `detrend`, the year that the margins are for; by default the last of the record.
        The index must then hold the years.
    coordinates : optional
        As in `estimate`.
    families : list of names, or "all"
        Also fits and tests these parametric families, and ranks them.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        For more than 100 variables, or too few resamples for the confidence
        level.

    See Also
    --------
    analyse_dependence : The copula, and the method of its confidence intervals.
    analyse_margins : Return levels, and probabilities of levels in units.
    diagnose : The checks of the assumptions.
    analyse_events : Joint extremes from daily series.

    Examples
    --------
    >>> import evsim
    >>> x = 30 + 8 * evsim.Logistic(0.5, 2).sample(60, rng=0, margins="gumbel")
    >>> analysis = evsim.analyse(x, return_periods=[100], margins="gev", resamples=99, rng=0)
    >>> round(analysis.coefficient.estimate, 1), round(analysis.return_levels["x1", 100].estimate)
    (1.5, 65)
    """
    if is_one_variable(data):
        refuse_for_one(subset=subset, families=families)
        alone = analyse_margins(
            data,
            return_periods=return_periods,
            margins=margins or "gev",
            levels=levels,
            given=given,
            at_least=at_least,
            year=year,
            level=level,
            m=m,
            detrend=detrend,
            minima=minima,
            coordinates=coordinates,
        )
        return cast(Analysis, alone)
    settings = FitSettings(
        level, method, resamples, rng, m, ties, progress, incomplete, detrend, minima, coordinates
    )
    # Every argument is checked before the fit, which may take seconds.
    names = settings.names(data)
    probabilities = Probabilities(
        return_periods, names, subset, at_least, has_levels=levels is not None
    )
    asked = Asked.of(data, names, margins, levels, given, minima, detrend, year)
    families = family_names(families, len(names), has_places=coordinates is not None)
    bootstrap = settings.bootstrap(data)

    intervals = ExceedanceIntervals(bootstrap, float(level))
    checks = diagnostics(bootstrap, intervals.level)  # first: its pass also serves the intervals
    units = in_units(asked, intervals, probabilities.periods.tolist(), at_least, intervals.level)
    copula = dependence(data, settings, intervals, probabilities, families)
    return Analysis(
        fit=copula.fit,
        names=names,
        u=copula.u,
        coefficient=copula.coefficient,
        pairs=copula.pairs,
        exceedances=copula.exceedances,
        band=copula.band,
        probabilities=copula.probabilities,
        pilot_pairs=copula.pilot_pairs,
        rows=copula.rows,
        places=copula.places,
        families=copula.families,
        test=checks.test,
        reached=checks.reached,
        joint_exceedance_diagnostic=checks.joint_exceedance_diagnostic,
        margins=units.margins,
        return_levels=units.return_levels,
        joint=units.joint,
        level_probabilities=units.level_probabilities,
        values=units.values,
        outliers=units.outliers,
        warnings=checks.warnings + copula.warnings + units.warnings,
        notes=copula.notes + units.notes,
    )
