"""The part of an analysis that is in the variables' own units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, choice, flag
from evsim.errors import InputError, some
from evsim.estimators.data import as_floats
from evsim.inference.bootstrap import Bootstrap
from evsim.inference.level_chances import level_chances
from evsim.inference.questions import LevelChance, Question, questions_about
from evsim.interval import Interval
from evsim.margins.gev import GEV
from evsim.margins.joint import Given, Joint, how_many, named_levels, parted
from evsim.margins.network import KINDS, Margins, fit_margins
from evsim.margins.series import counted_from, years_of_rows
from evsim.projection.mixture.smoothed import smoothed

#: A return period is far beyond a record if it is more than so many times as long.
_FAR = 5
_MOST_CAUSES = 3


@dataclass(frozen=True)
class Asked:
    """The checked arguments. `x` holds every value, also of the rows that the copula drops."""

    kind: str
    x: Array
    names: tuple[str, ...]
    minima: bool
    #: With a trend, each row's time since the `year`.
    times: Array | None
    year: float | None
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
        """From the arguments of `analyse`, with the `data` negated if they are minima."""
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
        x = as_floats(data)
        has_trend = flag("detrend", detrend) and kind != "none"
        times, year = counted_from(years_of_rows(data, len(x)), year, has_trend)
        if levels is None:
            return cls(kind, x, names, minima, times, year, {}, {}, {})
        every = named_levels("levels", levels, names)
        return cls(kind, x, names, minima, times, year, every, *parted(levels, given, names))


@dataclass(frozen=True)
class InUnits:
    """As in `Analysis`."""

    margins: dict[str, GEV] = field(default_factory=dict)
    return_levels: dict[tuple[str, float], Interval] = field(default_factory=dict)
    joint: Joint | None = None
    chances: list[LevelChance] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    values: Array | None = None


def in_units(
    asked: Asked, bootstrap: Bootstrap, periods: list[float], at_least: Sequence[int], level: float
) -> InUnits:
    """The margins, the joint law, and the answers from both."""
    if asked.kind == "none":
        return InUnits()
    least = np.ravel(at_least).tolist()
    if least and not periods:  # with a period, a larger count may be meant for all variables
        how_many(max(least), len(asked.levels))
    copula = smoothed(bootstrap.fit, bootstrap.u)
    pooling = copula if asked.kind == "gev" else None
    margins = fit_margins(asked.x, asked.names, pooling, asked.times, asked.year, asked.minima)
    laws, joint = margins.laws, None
    if len(laws) > 1:
        kept = copula.margin([asked.names.index(name) for name in laws])
        joint = Joint(kept._labelled(list(laws), {}), laws)  # type: ignore[attr-defined]
    questions = questions_about(asked.levels, asked.wanted, asked.given, least)
    answerable = [each for each in questions if each.names <= laws.keys()]
    chances = level_chances(answerable, laws, joint, bootstrap, level)
    return_levels = {
        (name, period): law.return_interval(period, level)
        for name, law in laws.items()
        for period in periods
    }
    warnings = [
        *_undescribed(margins, [each for each in questions if each not in answerable]),
        *_far_beyond(asked, margins, periods, chances),
    ]
    notes, values = _notes(asked, margins), _in_that_year(asked, laws)
    return InUnits(laws, return_levels, joint, chances, warnings, notes, values)


def _in_that_year(asked: Asked, laws: dict[str, GEV]) -> Array:
    """The user's values, each moved along its trend."""
    values = -asked.x if asked.minima else asked.x
    if asked.times is None:
        return values
    trends = [laws[name].trend if name in laws else 0.0 for name in asked.names]
    return values - np.outer(asked.times, trends)


def _undescribed(margins: Margins, unanswered: list[Question]) -> list[str]:
    if not margins.objections:
        return []
    causes = [f"{name}, since {cause}" for name, cause in margins.objections.items()]
    others = list(margins.objections)[_MOST_CAUSES:]
    nor = f" Nor does one describe {some(others, most=12)}." if others else ""
    lacking = "level, and no chance of one" if unanswered else "level"
    return [
        f"No GEV law describes {'; or '.join(causes[:_MOST_CAUSES])}.{nor} Such a column gets no "
        f"{lacking}. The copula's results rest on ranks, and stand."
    ]


def _far_beyond(
    asked: Asked, margins: Margins, periods: list[float], chances: list[LevelChance]
) -> list[str]:
    counts = dict(zip(asked.names, np.isfinite(asked.x).sum(axis=0).tolist(), strict=True))
    longest, far = max(periods, default=0), []
    short = [f"{name} ({counts[name]})" for name in margins.laws if longest > _FAR * counts[name]]
    if short:
        far.append(f"T = {longest:g} is far beyond the number of values of {some(short)}")
    singles = [each for each in chances if len(each.levels) == 1 and not each.given]
    for each in singles:
        ((name, x),), period = each.levels.items(), each.return_period.estimate
        if np.isinf(period):
            far.append(f"{name} = {x:g} is beyond the end of its fitted law")
        elif period > _FAR * counts[name]:
            far.append(f"{name} = {x:g} has T = {period:.3g}, far beyond its {counts[name]} values")
    if not far:
        return []
    return [
        f"{some(far, '; ')}. That rests on the GEV law more than on the record: go by the limits."
    ]


def _notes(asked: Asked, margins: Margins) -> list[str]:
    notes = []
    if asked.year is not None:
        when = "the year" if asked.year >= 1000 else "the row numbered"
        notes.append(f"Each location is linear in time, and levels are for {when} {asked.year:g}.")
    if margins.shrinkage is not None:
        notes.append(
            f"The shapes of the GEV laws were moved {margins.shrinkage:.0%} of the way toward each "
            "other, as suits one variable at many stations. For unlike variables, pass --margins "
            "separate."
        )
    return notes
