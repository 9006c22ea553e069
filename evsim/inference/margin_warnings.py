"""What a reader must be told beside the answers in units."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.interval import Interval
from evsim.errors import some
from evsim.inference.questions import LevelProbability
from evsim.margins.gev import GEV, Frame
from evsim.margins.network import Margins
from evsim.margins.outliers import Outliers

#: A return period is far beyond a record if it is more than so many times as long.
_FAR = 5
_MOST_CAUSES = 3


def undescribed(margins: Margins, has_unanswered: bool) -> Iterator[str]:
    """Of the variables without a distribution."""
    causes = [f"{name}, since {cause}" for name, cause in margins.failed_diagnostics.items()]
    if causes:
        others = list(margins.failed_diagnostics)[_MOST_CAUSES:]
        nor = f" Nor does one describe {some(others, most=12)}." if others else ""
        lacking = "level, and no probability of one" if has_unanswered else "level"
        yield (
            f"No GEV distribution describes {'; or '.join(causes[:_MOST_CAUSES])}.{nor} Such a "
            f"column gets no {lacking}. The copula's results rest on ranks, and stand."
        )


def of_outliers(
    outliers: Mapping[str, Outliers], gevs: Mapping[str, GEV], periods: Sequence[float]
) -> Iterator[str]:
    """Each with its time, and with what it does to the level of the longest period."""
    period = max(periods, default=100)
    for name, found in outliers.items():
        verb, them = ("lie", "them") if len(found.values) > 1 else ("lies", "it")
        with_it, without = (gev.return_level(period) for gev in (gevs[name], found.without))
        yield (
            f"In {name}, {found} {verb} far from all other values. The level of T = {period:g} is "
            f"{with_it:.4g} with {them}, and {without:.4g} without. Check the source: remove an "
            "error or a sentinel value, and keep a true event."
        )


def far_beyond(
    columns: Mapping[str, Array],
    gevs: Mapping[str, GEV],
    periods: Sequence[float],
    probabilities: Sequence[LevelProbability],
) -> Iterator[str]:
    """Of periods and levels that the record does not reach."""
    counts = {name: int(np.isfinite(x).sum()) for name, x in columns.items()}
    longest, far = max(periods, default=0), []
    if short := [f"{name} ({counts[name]})" for name in gevs if longest > _FAR * counts[name]]:
        far.append(f"T = {longest:g} is far beyond the number of values of {some(short)}")
    for each in (each for each in probabilities if len(each.levels) == 1 and not each.given):
        ((name, x),), period = each.levels.items(), each.return_period.estimate
        if np.isinf(period):
            far.append(f"{name} = {x:g} is beyond the end of its fitted distribution")
        elif period > _FAR * counts[name]:
            far.append(f"{name} = {x:g} has T = {period:.3g}, far beyond its {counts[name]} values")
    if far:
        yield (
            f"{some(far, '; ')}. That rests on the GEV distribution more than on the record: go by "
            "the intervals."
        )


def assumed(frame: Frame, margins: Margins) -> Iterator[str]:
    """The year of a trend, the pooling of shapes, and point masses."""
    if frame.year is not None and frame.dated:
        yield f"Each location is linear in time, and levels are for the year {frame.year:g}."
    elif frame.year is not None:
        yield (
            "The record has no years. Each location is linear in the order of the rows, and levels "
            "are for the last row."
        )
    if margins.shrinkage is not None:
        yield (
            f"The shapes of the GEV distributions were moved {margins.shrinkage:.0%} of the way "
            "toward each other, as suits one variable at many stations. For unlike variables, pass "
            "--margins separate."
        )
    ends = ((name, x) for name, gev in margins.gevs.items() for x in (gev.lowest, gev.highest))
    if masses := [f"{name} at {x:g}" for name, x in ends if np.isfinite(x)]:
        yield f"There is a point mass in {some(masses)}. No level and no draw lies beyond it."


def of_other_sign(
    columns: Mapping[str, Array], return_levels: Mapping[tuple[str, float], Interval]
) -> Iterator[str]:
    """Of intervals that reach across 0, where no value of the record does."""
    crossing: dict[str, list[str]] = {"negative": [], "positive": []}
    for (name, period), (_, lower, upper) in return_levels.items():
        if lower < 0 <= np.nanmin(columns[name]):
            crossing["negative"].append(f"{name} at T = {period:g}")
        elif upper > 0 >= np.nanmax(columns[name]):
            crossing["positive"].append(f"{name} at T = {period:g}")
    for sign, names in crossing.items():
        if names:
            yield (
                f"The interval of {some(names)} holds {sign} levels, though no value has that "
                "sign. A GEV distribution knows of no limit at 0: if the variable has one, read "
                "those as 0."
            )
