"""The part of an analysis that is in the variables' own units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, choice, flag
from evsim.errors import InputError
from evsim.estimators.data import as_floats
from evsim.estimators.row_times import RowTimes
from evsim.inference import margin_warnings
from evsim.inference.bootstrap import Bootstrap
from evsim.inference.level_chances import level_chances
from evsim.inference.questions import LevelChance, questions_about
from evsim.interval import Interval
from evsim.margins.alone import Alone
from evsim.margins.gev import GEV, METHODS, Frame
from evsim.margins.joint import Given, Joint, how_many, named_levels, parted
from evsim.margins.network import KINDS, fit_margins
from evsim.margins.outliers import Outliers
from evsim.projection.mixture.smoothed import smoothed

_MOST_SHOWN = 21


@dataclass(frozen=True)
class Asked:
    """The checked arguments. `x` holds every value, negated for minima, also of incomplete rows."""

    kind: str
    x: Array
    names: tuple[str, ...]
    rows: RowTimes
    #: With a trend, each row's time since the frame's year.
    times: Array | None
    frame: Frame
    #: All `levels`; those of them that are `wanted` under the condition, and those `given`.
    levels: dict[str, float]
    wanted: dict[str, float]
    given: dict[str, float]

    @classmethod
    def of(
        cls,
        data: ArrayLike,
        names: tuple[str, ...],
        margins: str | None,
        levels: Mapping[str, float] | None,
        given: Given,
        minima: bool,
        detrend: bool,
        year: float | None,
    ) -> "Asked":
        """From the arguments of `analyse`, with the `data` as they were given."""
        kind = choice("margins", margins or ("none" if levels is None else "gev"), KINDS)
        if kind == "none" and (levels is not None or year is not None):
            raise InputError(
                "Levels and their year need margins. Pass --margins gev (in Python, "
                'margins="gev"), or leave them out.'
            )
        if given is not None and len(given) and levels is None:
            raise InputError(
                f"Something is given, but nothing asked. Add levels, as {names[0]}=4.5."
            )
        x = as_floats(data).reshape(-1, len(names))
        rows, has_trend = RowTimes.of(data, len(x)), flag("detrend", detrend) and kind != "none"
        frame, times = Frame.of(rows, year, has_trend, minima)
        record = kind, frame.sign * x, names, rows, times, frame
        if levels is None:
            return cls(*record, {}, {}, {})
        return cls(*record, named_levels("levels", levels, names), *parted(levels, given, names))


@dataclass(frozen=True)
class MarginAnalysis:
    """What `analyse` found of one variable. An `Analysis` of several has all of this too.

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
    level_chances : list of LevelChance
        Of the `levels`: each alone, then together, then under the condition.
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
    level_chances: list[LevelChance] = field(default_factory=list)
    values: Array | None = field(default=None, repr=False)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def _repr_html_(self) -> str:
        return as_html(
            rows_in_units(self.return_levels, self.level_chances), self.warnings + self.notes
        )


def rows_in_units(
    levels: Mapping[tuple[str, float], Interval], chances: Sequence[LevelChance]
) -> dict[str, Interval]:
    """By their headings in a notebook."""
    first = list(levels.items())[:_MOST_SHOWN]
    rows = {f"level of {name}, T = {period:g}": interval for (name, period), interval in first}
    return rows | {f"chance that {each.event}": each.chance for each in chances}


def as_html(rows: Mapping[str, Interval], notes: Sequence[str]) -> str:
    """For a notebook."""
    lines = [
        f"<tr><th>{escape(name)}</th>{''.join(f'<td>{x:.3g}</td>' for x in interval)}</tr>"
        for name, interval in rows.items()
    ]
    head = "<tr><th></th><th>estimate</th><th>lower</th><th>upper</th></tr>"
    return f"<table>{head}{''.join(lines)}</table>" + "".join(f"<p>{escape(n)}</p>" for n in notes)


def in_units(
    asked: Asked,
    bootstrap: Bootstrap | None,
    periods: list[float],
    at_least: Sequence[int],
    level: float,
) -> MarginAnalysis:
    """The margins, the joint law, and the answers from both. One variable has no `bootstrap`."""
    names, least = asked.names, np.ravel(at_least).tolist()
    periods = list(dict.fromkeys(periods))
    if asked.kind == "none":
        return MarginAnalysis(names, level, periods)
    if least and not periods:  # with a period, a larger count may be meant for all variables
        how_many(max(least), len(asked.levels))
    copula = smoothed(bootstrap.fit, bootstrap.u) if bootstrap else Alone()
    pooling = copula if asked.kind == "gev" else None
    method = asked.kind if asked.kind in METHODS else METHODS[0]
    margins = fit_margins(asked.x, names, pooling, asked.times, asked.frame, method)
    laws, joint = margins.laws, None
    if len(laws) > 1:
        kept = copula.margin([names.index(name) for name in laws])
        joint = Joint(kept._labelled(list(laws), {}), laws)  # type: ignore[attr-defined]
    elif len(laws) == len(names):
        joint = Joint(copula, laws)
    questions = questions_about(asked.levels, asked.wanted, asked.given, least)
    if len(names) == 1 and not laws:
        raise InputError(
            f"No GEV law describes {names[0]}, since {margins.objections[names[0]]}. Look at its "
            "values, or take a longer or more uniform record. In Python, evsim.GEV.fit fits one "
            "without these checks."
        )
    answerable = [each for each in questions if each.names <= laws.keys()]
    chances = level_chances(answerable, laws, joint, bootstrap, level)
    return_levels = {
        (name, period): law.return_interval(period, level)
        for name, law in laws.items()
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
        *margin_warnings.of_outliers(outliers, laws, periods),
        *margin_warnings.far_beyond(columns, laws, periods, chances),
        *(f"{name}: {warning}" for name, law in laws.items() for warning in law._on_boundary()),
    ]
    notes = [
        *margin_warnings.assumed(asked.frame, margins),
        *margin_warnings.of_other_sign(columns, return_levels),
    ]
    values = _in_that_year(asked, laws)
    return MarginAnalysis(
        names,
        level,
        periods,
        laws,
        return_levels,
        outliers,
        joint,
        chances,
        values,
        warnings,
        notes,
    )


def _in_that_year(asked: Asked, laws: dict[str, GEV]) -> Array:
    """The user's values, each moved along its trend. Those of a point mass stay on it."""
    values = asked.frame.sign * asked.x
    if asked.times is None:
        return values
    for name, law in laws.items():
        column = values[:, asked.names.index(name)]
        is_inside = (column > law.lowest) & (column < law.highest)
        column -= law.trend * np.where(is_inside, asked.times, 0)
    return values
