"""What was read and how it was fitted, in sentences."""

from argparse import Namespace
from functools import partial
from typing import Any

import pandas as pd

from evsim.errors import some as some_of
from evsim.estimators.ranks import TIES
from evsim.inference.analysis import Analysis
from evsim.inference.pairs import PairAnalysis
from evsim.projection.spatial.shrinking import LEAST_STATIONS
from evsim.records.maxima import Maxima
from evsim.report.fit.series import about_columns

_GEV_METHODS = {"ml": "maximum likelihood", "lmoments": "L-moments"}
#: The flag is named if dropping loses this share of the rows.
_MANY_DROPPED = 0.1
_TREATMENTS = {rule: f", given {rule} ranks" for rule in TIES} | {
    "intervals": ", taken as intervals"
}


some = partial(some_of, most=12)


def of_data(maxima: Maxima, used: pd.DataFrame, is_joint: bool) -> list[str]:
    """`used` holds the rows that were fitted."""
    table = maxima.table
    facts = [*about_columns(maxima), f"Rows used: {len(used):,} of {len(table):,}."]
    if not (missing := [f"{name} {count}" for name, count in table.isna().sum().items() if count]):
        return facts
    gaps = f"{_counted(table.isna().sum().sum(), 'missing value')}: {some(missing)}"
    if table.shape[1] == 1:
        return [*facts, f"Left out {gaps}."]
    if not is_joint:
        return [*facts, f"Each pair uses its own complete rows, for {gaps}."]
    if used.isna().any(axis=None):
        return [
            *facts,
            f"Every observed value is used, around {gaps}. That assumes that values are missing "
            "for reasons unrelated to their size, and not because a flood took the gauge.",
        ]
    dropped = [str(row) for row in table.index[table.isna().any(axis=1)].astype(str)]
    is_many = len(table.dropna(how="all")) - len(used) >= _MANY_DROPPED * len(table)
    hint = " --incomplete use fits from every observed value." if is_many else ""
    return [
        *facts,
        f"Left out {_counted(len(dropped), 'incomplete row')} ({some(dropped)}), for {gaps}.{hint}",
    ]


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def of_margins(kind: str) -> list[str]:
    """How the GEV distributions were fitted, for a value of `--margins`."""
    how = _GEV_METHODS.get(kind, "maximum likelihood with a penalty on extreme shapes")
    return [] if kind == "none" else [f"Margins: GEV, by {how}."]


def of_fit(analysis: Analysis | PairAnalysis, used: pd.DataFrame, options: Namespace) -> list[str]:
    """`options` are those of the command."""
    estimator, rule = options.method, options.ties
    if isinstance(analysis, Analysis):
        estimator, rule = _estimator(analysis.fit.settings), analysis.fit.settings["ties"]
    tied = {
        name: int(values.dropna().duplicated(keep=False).sum()) for name, values in used.items()
    }
    facts = ["No ties."]
    if ties := some([f"{name} {count}" for name, count in tied.items() if count]):
        facts = [f"Tied values{_TREATMENTS.get(rule, '')}: {ties}."]
    if options.minima:
        facts.append("The data are minima: the fit is that of their negatives.")
    if options.detrend:
        facts.append("A linear trend in time was taken out of each column.")
    if (
        isinstance(analysis, Analysis)
        and analysis.values is not None
        and len(used) < len(analysis.values)
    ):
        facts.append("Each column's GEV distribution is fitted to all of its values.")
    if isinstance(analysis, Analysis) and analysis.places:
        facts.append(_about_places(analysis.fit.settings, analysis.places.on_the_globe))
    return [
        *facts,
        f"Estimator: {estimator}; {options.resamples:,} resamples, seed {options.seed}.",
    ]


def _about_places(settings: dict[str, Any], on_the_globe: bool) -> str:
    if "curve" not in settings:
        return f"Coordinates change only a fit of {LEAST_STATIONS} or more different stations."
    curve, unit = settings["curve"], " km" if on_the_globe else ""
    return (
        f"The pairs moved {settings['toward_curve']:.0%} of the way to a curve in the distance "
        f"(range {curve['range']:.3g}{unit}, smoothness {curve['smoothness']:.2f}, nugget "
        f"{curve['nugget']:.2f}), and {settings['toward_tree']:.0%} to a tree of the stations."
    )


def _estimator(settings: dict[str, Any]) -> str:
    words = f"{settings['method']}, m = {settings['m']}"
    if settings["m"] != "free":
        return words
    shrunk = f"shrunk {settings['shrinkage']:.0%} of the way to a logistic model"
    return f"{words} (a local optimum, {shrunk})"
