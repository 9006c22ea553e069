"""The answers in units, as tables."""

from collections.abc import Mapping
from math import floor, isinf, log10

from evsim._utils.files import csv_text
from evsim._utils.interval import Interval
from evsim.inference.analysis import Analysis
from evsim.inference.margins import MarginAnalysis
from evsim.inference.notes import as_printed
from evsim.margins.gev import GEV
from evsim.report.tables import Table

Units = Mapping[str, str]
InUnits = Analysis | MarginAnalysis


def with_unit(name: str, units: Units) -> str:
    """The name, with its unit if the file gave one apart from it."""
    unit = units.get(name, "")
    return f"{name} ({unit})" if unit and unit not in name else name


def by_height(analysis: InUnits) -> list[str]:
    """The names that have a margin, from the lowest level of the longest period up."""
    longest = max(analysis.periods, default=100)
    return sorted(analysis.margins, key=lambda name: analysis.margins[name].return_level(longest))


def level_table(analysis: InUnits, units: Units, block: str, most: int | None = None) -> Table:
    """Of all variables; of more than at `most`, the lowest, the median and the highest."""
    labels = {name: with_unit(name, units) for name in analysis.margins}
    verb = "undercut" if next(iter(analysis.margins.values())).minima else "exceeded"
    title = f"Return levels, each {verb} once in T {block}s on average"
    if most and len(labels) > most:
        title += f" (return_levels.csv has all {len(labels)})"
        ranked = by_height(analysis)
        chosen = {ranked[0]: "lowest", ranked[len(ranked) // 2]: "median", ranked[-1]: "highest"}
        labels = {name: f"{labels[name]} ({why})" for name, why in chosen.items()}
    by_period = []
    for period in analysis.periods:
        rows = []
        for name, label in labels.items():
            rows.append(["", label, *_level(analysis.return_levels[name, period])])
            if far := analysis.outliers.get(name):
                without = far.without.return_interval(period, analysis.level)
                rows.append(["", f"{name} without {far}", *_level(without)])
        rows[0][0] = f"{period:g}"
        by_period.append(rows)
    header = ["T", "variable", "level", f"{100 * analysis.level:g}% credible interval (Bayesian)"]
    return Table(title, header, by_period)


def gev_table(analysis: InUnits, units: Units) -> Table:
    """The parameters of the margins, with the standard errors that a likelihood gives."""
    keys, gevs = ["loc", "scale", "shape"], analysis.margins
    if next(iter(gevs.values())).year is not None:
        keys.append("trend")
    rows = [[with_unit(name, units), *(_parameter(gevs[name], k) for k in keys)] for name in gevs]
    has_errors = any(gev.standard_errors for gev in gevs.values())
    note = "Standard errors are in parentheses." if has_errors else ""
    return Table(
        "The GEV distribution of each variable", ["variable", *keys], [rows], keys=1, note=note
    )


def _parameter(gev: GEV, key: str) -> str:
    error = f" ({gev.standard_errors[key]:.2g})" if key in gev.standard_errors else ""
    return f"{getattr(gev, key):.4g}{error}"


def probability_table(analysis: InUnits, block: str) -> Table:
    """Of the levels alone, together, and under the condition."""
    parts: dict[int, list[list[str]]] = {}
    for each in analysis.level_probabilities:
        each = each._replace(probability=as_printed(each.probability))
        period = ["", ""] if each.given else _period(each.return_period)
        part = 2 if each.given else int(len(each.levels) > 1)
        parts.setdefault(part, []).append([each.event, *_probability(each.probability), *period])
    interval = f"{100 * analysis.level:g}% interval"
    header = ["event", "probability", interval, "T", interval]
    return Table(
        f"Probability in one {block} of these levels, and its return period T",
        header,
        list(parts.values()),
        keys=1,
        note="One level has a Bayesian credible interval, and several have a confidence interval.",
    )


def levels_csv(analysis: InUnits, units: Units) -> str:
    """A row for each variable and period. A variable without a distribution has empty cells."""
    header = ["variable", "unit", "period", "level", "lower", "upper"]
    keys, rows = ["loc", "scale", "shape", "trend", "year"], []
    for name in analysis.names:
        gev = analysis.margins.get(name)
        far = analysis.outliers.get(name)
        for period in analysis.periods:
            interval = analysis.return_levels.get((name, period), [None] * 3)
            parameters = [gev and getattr(gev, key) for key in keys]
            rows.append([name, units.get(name, ""), period, *interval, *parameters])
            if analysis.outliers:
                rows[-1] += [str(far), far.without.return_level(period)] if far else [None, None]
    of_outliers = ["outliers", "level_without"] if analysis.outliers else []
    return csv_text([*header, *keys, *of_outliers], rows)


def probabilities_csv(analysis: InUnits) -> str:
    """A row for each event. The names of the columns are those of every release."""
    header = ["event", "chance", "lower", "upper", "if_independent"]
    return csv_text(
        header, ([e.event, *e.probability, e.if_independent] for e in analysis.level_probabilities)
    )


def _level(interval: Interval) -> list[str]:
    """Rounded to two digits of the interval's width, or of its nearer half."""
    estimate, lower, upper = interval
    width = min(
        upper - lower, 4 * max(min(estimate - lower, upper - estimate), (upper - lower) / 100)
    )
    digits = 1 - floor(log10(width or abs(estimate) or 1))
    if -7 < digits < 7:
        texts = [f"{round(x, digits) + 0:.{max(digits, 0)}f}" for x in interval]
    else:
        texts = [f"{x:.4g}" for x in interval]
    return [texts[0], f"{texts[1]} to {texts[2]}"]


def _probability(interval: Interval) -> list[str]:
    estimate, lower, upper = (f"{x:.2g}" for x in interval)
    return [estimate, f"{lower} to {upper}"]


def _period(interval: Interval) -> list[str]:
    estimate, lower, upper = ("never" if isinf(x) else _two_digits(x) for x in interval)
    return [estimate, f"{lower} or more" if interval.upper > 1e6 else f"{lower} to {upper}"]


def _two_digits(x: float) -> str:
    return f"{float(f'{x:.2g}'):,.0f}" if 10 <= x < 1e7 else f"{x:.2g}"
