"""The part of an analysis that is in the variables' own units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, number
from evsim._utils.former_names import keeps_former_names
from evsim._utils.interval import Interval
from evsim.errors import InputError
from evsim.estimators.data import as_floats, checked_series, column_names
from evsim.estimators.observed import variable_names
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.inference import margin_warnings
from evsim.inference.diagnostics.assumptions import of_one_in_time
from evsim.inference.exceedance import check_period
from evsim.inference.fitting import FitSettings
from evsim.inference.intervals.exceedances import ExceedanceIntervals
from evsim.inference.intervals.in_units import JointIntervals, answer
from evsim.inference.notes import Note, as_html
from evsim.inference.questions import Asked, LevelProbability, questions_about
from evsim.margins.gev import GEV, METHODS
from evsim.margins.joint import Alone, Given, Joint, how_many
from evsim.margins.network import fit_margins
from evsim.margins.outliers import Outliers
from evsim.models.places import Coordinates
from evsim.projection.mixture.smoothed import smoothed

_MOST_SHOWN = 21


@keeps_former_names
@dataclass(frozen=True)
class MarginAnalysis:
    """What `analyse_margins` found, or `analyse` of one variable. An `Analysis` has it all too.

    Attributes
    ----------
    names : tuple of str
        The variables' names.
    level : float
        The probability of the intervals.
    periods : list of float
        The return periods that were asked for, each once.
    margins : dict
        By name, the `GEV` of each variable that one describes.
    return_levels : dict
        By (name, period), an `Interval` in that variable's unit. It is a Bayesian credible one.
    outliers : dict
        By name, any `values` that lie far from all others, their `times`, and the GEV `without`.
    joint : Joint or None
        The margins with their copula, to draw from and to save.
    level_probabilities : list of LevelProbability
        Of the `levels`: each alone, then together, then under the condition. Each has its `event`
        in words, and its `probability` and `return_period` as an `Interval`.
    values : ndarray or None
        The data in their units; with a trend, each moved along it to the `year`.
    warnings, notes : list of str
        The assumptions that the data seem to break, and what the answers assume.

    Examples
    --------
    >>> import evsim
    >>> found = evsim.analyse(evsim.GEV(30, 8, 0).sample(60, rng=0), return_periods=[100])
    >>> estimate, lower, upper = found.return_levels["x1", 100]
    >>> lower < 66.8 < upper
    True
    """

    names: tuple[str, ...]
    level: float
    periods: list[float]
    margins: dict[str, GEV] = field(default_factory=dict)
    return_levels: dict[tuple[str, float], Interval] = field(default_factory=dict)
    outliers: dict[str, Outliers] = field(default_factory=dict)
    joint: Joint | None = None
    level_probabilities: list[LevelProbability] = field(default_factory=list)
    values: Array | None = field(default=None, repr=False)
    warnings: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def _repr_html_(self) -> str:
        return as_html(
            rows_in_units(self.return_levels, self.level_probabilities),
            [*self.warnings, *self.notes],
        )


def analyse_margins(
    data: ArrayLike,
    *,
    return_periods: Sequence[float] = (),
    margins: str = "gev",
    levels: Mapping[str, float] | None = None,
    given: Given = None,
    at_least: Sequence[int] = (),
    year: float | None = None,
    level: float = 0.95,
    method: AnyMethod = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | str | None = None,
    ties: str | None = None,
    progress: bool = False,
    incomplete: str | None = None,
    detrend: bool = False,
    minima: bool = False,
    coordinates: Coordinates | None = None,
) -> MarginAnalysis:
    """Fit a GEV distribution to each variable, for return levels and probabilities in their units.

    This is one part of `analyse`, and gives the same numbers. Several variables also get a copula,
    which joins their margins. It is resampled only for the probability of several `levels`.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p), or a Series
        A row for each block.
    return_periods, margins, levels, given, at_least, year
        What is asked, as in `analyse`.
    level, method, resamples, rng, m, ties, progress, incomplete, detrend, minima, coordinates
        How the copula is fitted and resampled, as in `analyse`.

    Returns
    -------
    MarginAnalysis

    See Also
    --------
    GEV.fit : One margin alone.
    Joint.probability : The probabilities without intervals.

    Notes
    -----
    Each margin is fitted as by `GEV.fit`, and a return level has a Bayesian credible interval. From
    five variables on, the shapes are shrunk toward each other. The confidence interval of a joint
    probability is its range as the margins and the copula move to their own limits, as in a profile
    likelihood.

    References
    ----------
    - Coles (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> import evsim
    >>> x = 30 + 8 * evsim.Logistic(0.5, 2).sample(60, rng=0, margins="gumbel")
    >>> round(evsim.analyse_margins(x, return_periods=[100]).return_levels["x1", 100].estimate)
    65
    """
    settings = FitSettings(
        level, method, resamples, rng, m, ties, progress, incomplete, detrend, minima, coordinates
    )
    is_one = is_one_variable(data)
    names = _name_of_one(data) if is_one else settings.names(data)
    asked = Asked.of(data, names, margins, levels, given, minima, detrend, year)
    periods = [check_period(period) for period in np.ravel(return_periods).tolist()]
    level = number("level", level, 0, 1)
    if not is_one:
        intervals = ExceedanceIntervals(settings.bootstrap(data), level)
        return in_units(asked, intervals, periods, at_least, level)
    refuse_for_one(at_least=at_least, coordinates=coordinates, m=m)
    refuse_for_one(margins=margins if asked.kind == "none" else None)
    found = in_units(asked, None, periods, (), level)
    in_time = of_one_in_time(asked.x, asked.rows.years, names, detrend)
    return replace(found, warnings=in_time + found.warnings)


def is_one_variable(data: ArrayLike) -> bool:
    """Whether the data are a series, or a table of one column."""
    return as_floats(data).shape[1:] in ((), (1,))


def refuse_for_one(**arguments: Any) -> None:
    """Any of these that is given, since it is about a copula."""
    for name, value in arguments.items():
        if value is not None and np.size(value):
            flag = "--" + name.replace("_", "-")
            raise InputError(
                f"One variable has only its margin, so {flag} (in Python, {name}) leaves nothing "
                "to do here. Leave it out, or give two or more variables."
            )


def _name_of_one(data: Any) -> tuple[str, ...]:
    checked_series(data)
    name = None if hasattr(data, "columns") else getattr(data, "name", None)
    return variable_names(column_names(data) if name is None else (str(name),), 1)


def rows_in_units(
    levels: Mapping[tuple[str, float], Interval], probabilities: Sequence[LevelProbability]
) -> dict[str, Interval]:
    """By their headings in a notebook."""
    first = list(levels.items())[:_MOST_SHOWN]
    rows = {f"level of {name}, T = {period:g}": interval for (name, period), interval in first}
    return rows | {f"probability that {each.event}": each.probability for each in probabilities}


def in_units(
    asked: Asked,
    intervals: ExceedanceIntervals | None,
    periods: list[float],
    at_least: Sequence[int],
    level: float,
) -> MarginAnalysis:
    """From checked arguments, and the `intervals` of the copula. One variable has none."""
    names, least = asked.names, np.ravel(at_least).tolist()
    periods = list(dict.fromkeys(periods))
    if asked.kind == "none":
        return MarginAnalysis(names, level, periods)
    if least and not periods:  # with a period, a larger count may be meant for all variables
        how_many(max(least), len(asked.levels))
    copula = smoothed(intervals.bootstrap.fit, intervals.bootstrap.u) if intervals else Alone()
    pooling = copula if asked.kind == "gev" else None
    method = asked.kind if asked.kind in METHODS else METHODS[0]
    margins = fit_margins(asked.x, names, pooling, asked.times, asked.frame, method)
    gevs, joint = margins.gevs, None
    if len(gevs) > 1:
        kept = copula.margin([names.index(name) for name in gevs])
        joint = Joint(kept._labelled(list(gevs), {}), gevs)  # type: ignore[attr-defined]
    elif len(gevs) == len(names):
        joint = Joint(copula, gevs)
    questions = questions_about(asked.levels, asked.wanted, asked.given, least)
    if len(names) == 1 and not gevs:
        raise InputError(
            f"No GEV distribution describes {names[0]}, since "
            f"{margins.failed_diagnostics[names[0]]}. Look at its values, or take a longer or more "
            "uniform record. In Python, evsim.GEV.fit fits one without these checks."
        )
    answerable = [each for each in questions if each.names <= gevs.keys()]
    of_joint = JointIntervals(joint, intervals) if joint and intervals else None
    probabilities = [answer(question, gevs, level, of_joint) for question in answerable]
    return_levels = {
        (name, period): gev.return_interval(period, level)
        for name, gev in gevs.items()
        for period in periods
    }
    columns = dict(zip(names, asked.frame.sign * asked.x.T, strict=True))
    outliers = {
        name: Outliers(columns[name][rows].tolist(), list(map(asked.rows.name, rows)), without)
        for name, (rows, without) in margins.outliers.items()
    }
    warnings = [
        *asked.rows.raw_series(),
        *margin_warnings.undescribed(margins, len(answerable) < len(questions)),
        *margin_warnings.of_outliers(outliers, gevs, periods),
        *margin_warnings.far_beyond(columns, gevs, periods, probabilities),
        *(f"{name}: {warning}" for name, gev in gevs.items() for warning in gev._on_boundary()),
    ]
    notes = [
        *(Note(text, "margins") for text in margin_warnings.assumed(asked.frame, margins)),
        *(Note(t, "return_levels") for t in margin_warnings.of_other_sign(columns, return_levels)),
    ]
    values = _in_that_year(asked, gevs)
    return MarginAnalysis(
        names,
        level,
        periods,
        gevs,
        return_levels,
        outliers,
        joint,
        probabilities,
        values,
        warnings,
        notes,
    )


def _in_that_year(asked: Asked, gevs: dict[str, GEV]) -> Array:
    """The user's values, each moved along its trend. Those of a point mass stay on it."""
    values = asked.frame.sign * asked.x
    if asked.times is None:
        return values
    for name, gev in gevs.items():
        column = values[:, asked.names.index(name)]
        is_inside = (column > gev.lowest) & (column < gev.highest)
        column -= gev.trend * np.where(is_inside, asked.times, 0)
    return values
