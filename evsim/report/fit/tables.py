"""The results of a fit as tables, at the precision that the data support."""

from collections.abc import Mapping, Sequence
from math import floor, isnan, log10

import numpy as np

from evsim._utils.interval import Interval
from evsim.errors import some
from evsim.inference.analysis import Analysis
from evsim.inference.goodness_of_fit import Ranked
from evsim.inference.groups import groups
from evsim.inference.intervals.coefficients import MOST_ON_A_GRID
from evsim.inference.probabilities import event_name
from evsim.report.tables import Table

Pairs = Mapping[tuple[str, str], Interval]


_CLOSEST = 5
_VANISHING = 1e-15


def of_analysis(analysis: Analysis, minima: bool, unit: str) -> dict[str, Table]:
    """Every pair of a few variables; of many, the closest and the furthest, and the groups."""
    pairs, level = analysis.pairs, analysis.band.level
    if len(analysis.names) <= MOST_ON_A_GRID:
        found = {"pairs": coefficient_table(pairs, level, analysis)}
    else:
        ranked = sorted(pairs, key=lambda pair: pairs[pair].estimate)
        chosen = dict.fromkeys(ranked[:_CLOSEST], "closest")
        chosen |= {ranked[len(ranked) // 2]: "median", ranked[-1]: "furthest"}
        labelled = {(a, f"{b} ({why})"): pairs[a, b] for (a, b), why in chosen.items()}
        note = f"pairwise.csv in --output has all {len(pairs):,} pairs."
        found = {"pairs": coefficient_table(labelled, level, analysis).with_note(note)}
        found["groups"] = group_table(analysis)
    if analysis.exceedances:
        found["exceedances"] = exceedance_table(analysis, minima, unit)
    return found


def group_table(analysis: Analysis) -> Table:
    """The main groups of variables that are jointly extreme."""
    theta, rows = analysis.fit.pairwise_extremal_coefficients(), []
    for number, members in enumerate(groups(theta), 1):
        within = theta[np.ix_(members, members)][np.triu_indices(len(members), 1)]
        together = analysis.fit.stdf(np.isin(range(len(theta)), members))
        sizes = [
            str(len(members)),
            f"{together:.2f}",
            f"{within.mean():.2f}" if len(within) else "",
        ]
        rows.append([str(number), *sizes, some([analysis.names[j] for j in members])])
    header = ["group", "size", "coefficient", "mean of pairs", "members"]
    return Table("Groups that are jointly extreme", header, [rows])


def member_table(analysis: Analysis) -> Table:
    """All members of those groups, for the page."""
    found = groups(analysis.fit.pairwise_extremal_coefficients())
    members = [", ".join(analysis.names[j] for j in group) for group in found]
    rows = [[str(number), names] for number, names in enumerate(members, 1)]
    return Table("The members of each group", ["group", "members"], [rows])


def family_table(families: Sequence[Ranked], level: float) -> Table:
    """From what `rank_families` returns."""
    best, rows = families[0].model.information_criterion, []
    for each in families:
        model, pvalue = each.model, "not tested" if each.pvalue is None else f"{each.pvalue:.2g}"
        values = "; ".join(_parameter(*each) for each in model.intervals.items())
        behind = model.information_criterion - best
        name = f"{model.name}*" if model.on_boundary else model.name
        rows.append([name, f"{behind:.1f}", pvalue, f"{model.extremal_coefficient():.2f}", values])
    header = [
        "family",
        "criterion gap",
        "p",
        "coefficient",
        f"parameters ({100 * level:g}% intervals)",
    ]
    note = " (* ended on a boundary)" if any(each.model.on_boundary for each in families) else ""
    return Table(f"Parametric families, best first, with the test of each{note}", header, [rows])


def _parameter(name: str, interval: Interval) -> str:
    three = np.array(interval)
    if three.ndim == 3:
        three = three[:, *np.triu_indices(three.shape[1], 1)]
    if three[0].size > 3:
        return f"{name} from {three[0].min():.3g} to {three[0].max():.3g}"
    each = [f"{x:.3g} ({lower:.3g} to {upper:.3g})" for x, lower, upper in three.reshape(3, -1).T]
    return f"{name} {', '.join(each)}"


def reached_table(analysis: Analysis, minima: bool, unit: str) -> Table:
    """The observed shares beside the fitted probabilities."""
    rows = [
        [f"{each.period:g}", *("" if x is None else f"{x:.2g}" for x in each[1:])]
        for each in analysis.reached
    ]
    header = ["T", "a pair: observed", "fitted", "all: observed", "fitted"]
    if len(analysis.names) == 2:
        header, rows = ["T", "observed", "fitted"], [row[:3] for row in rows]
    verb = "fall below" if minima else "exceed"
    return Table(f"How often variables {verb} their T-{unit} levels together", header, [rows])


def shown(interval: Interval) -> list[str]:
    """The estimate and its limits, rounded to two digits of the interval's width.

    A lower limit that rounds to 0 says nothing, and is shown so.
    """
    estimate, lower, upper = interval
    if isnan(lower):
        return [f"{estimate:.2f}", ""]
    width = upper - lower if upper - lower > 1e-9 * upper else upper / 10
    digits = max(2 if lower >= 1 else 0, 1 - floor(log10(width)))
    start = f"{lower:.{digits}f}" if round(lower, digits) else "0"
    return [_rounded(estimate, digits), f"{start} to {_rounded(upper, digits)}"]


def coefficient_table(pairs: Pairs, level: float, overall: Analysis | None = None) -> Table:
    """The extremal coefficients of the `pairs`, below that of all variables."""
    parts = [[[f"{a} and {b}", *shown(x), "2"] for (a, b), x in pairs.items()]]
    if overall and (dim := len(overall.names)) > 2:
        parts.insert(0, [[f"all {dim}", *shown(overall.coefficient), str(dim)]])
    header = ["variables", "estimate", f"{100 * level:g}% confidence interval", "if independent"]
    return Table("Extremal coefficients (1 means that extremes always coincide)", header, parts)


def exceedance_table(analysis: Analysis, minima: bool, unit: str) -> Table:
    """The probabilities of joint exceedances, beside those under independence."""
    by_period = [
        [
            [f"{each.period:g}", "any", *shown(each.any), _if_independent(each.any_if_independent)],
            ["", "all", *shown(each.all), _if_independent(each.all_if_independent)],
            *(
                [
                    "",
                    event_name(more, len(analysis.names)),
                    *shown(more.probability),
                    _if_independent(more.if_independent),
                ]
                for more in analysis.probabilities
                if more.period == each.period
            ),
        ]
        for each in analysis.exceedances
    ]
    verb = "fall below" if minima else "exceed"
    header = [
        "T",
        "variables",
        "probability",
        f"{100 * analysis.band.level:g}% confidence interval",
        "if independent",
    ]
    return Table(
        f"Probability in one {unit} that variables {verb} their own T-{unit} levels",
        header,
        by_period,
    )


def _if_independent(probability: float) -> str:
    return f"{probability:.3g}" if probability >= _VANISHING else f"under {_VANISHING:g}"


def _rounded(value: float, digits: int) -> str:
    """A probability too small for these decimals keeps one digit, because it is not zero."""
    if 0 < value < 0.5 * 10**-digits:
        return f"{value:.0e}"
    return f"{value:.{digits}f}"
