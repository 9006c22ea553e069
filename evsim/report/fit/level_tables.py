"""The answers in units, as tables."""

from collections.abc import Mapping
from math import floor, isinf, log10

from evsim.files import csv_text
from evsim.inference.analysis import Analysis
from evsim.interval import Interval
from evsim.report.tables import Table

Units = Mapping[str, str]


def with_unit(name: str, units: Units) -> str:
    """The name, with its unit if the file gave one apart from it."""
    unit = units.get(name, "")
    return f"{name} ({unit})" if unit and unit not in name else name


def periods_of(analysis: Analysis) -> list[float]:
    """Those that have return levels."""
    return list(dict.fromkeys(period for _, period in analysis.return_levels))


def by_height(analysis: Analysis) -> list[str]:
    """The names that have a margin, from the lowest level of the longest period up."""
    longest = max(periods_of(analysis), default=100)
    return sorted(analysis.margins, key=lambda name: analysis.margins[name].return_level(longest))


def level_table(analysis: Analysis, units: Units, block: str, most: int | None = None) -> Table:
    """Of all variables; of more than at `most`, the lowest, the median and the highest."""
    labels = {name: with_unit(name, units) for name in analysis.margins}
    if most and len(labels) > most:
        ranked = by_height(analysis)
        chosen = {ranked[0]: "lowest", ranked[len(ranked) // 2]: "median", ranked[-1]: "highest"}
        labels = {name: f"{labels[name]} ({why})" for name, why in chosen.items()}
    by_period = [
        [
            [
                f"{period:g}" if place == 0 else "",
                label,
                *_level(analysis.return_levels[name, period]),
            ]
            for place, (name, label) in enumerate(labels.items())
        ]
        for period in periods_of(analysis)
    ]
    header = ["T", "variable", "level", f"{100 * analysis.band.level:g}% interval"]
    verb = "undercut" if next(iter(analysis.margins.values())).minima else "exceeded"
    return Table(f"Return levels, each {verb} once in T {block}s on average", header, by_period)


def law_table(analysis: Analysis, units: Units) -> Table:
    """The parameters of the margins."""
    keys = ["loc", "scale", "shape"]
    if next(iter(analysis.margins.values())).year is not None:
        keys.append("trend")
    rows = [
        [with_unit(name, units), *(f"{getattr(law, key):.4g}" for key in keys)]
        for name, law in analysis.margins.items()
    ]
    return Table("The GEV law of each variable", ["variable", *keys], [rows], keys=1)


def chance_table(analysis: Analysis, block: str) -> Table:
    """Of the levels alone, together, and under the condition."""
    parts: dict[int, list[list[str]]] = {}
    for each in analysis.level_chances:
        period = ["", ""] if each.given else _period(each.return_period)
        part = 2 if each.given else int(len(each.levels) > 1)
        parts.setdefault(part, []).append([each.event, *_chance(each.chance), *period])
    limits = f"{100 * analysis.band.level:g}% interval"
    header = ["event", "chance", limits, "T", limits]
    return Table(
        f"Chance in one {block} of these levels, and its return period T",
        header,
        list(parts.values()),
        keys=1,
    )


def levels_csv(analysis: Analysis, units: Units) -> str:
    """A row for each variable and period. A variable without a law has empty cells."""
    header = ["variable", "unit", "period", "level", "lower", "upper"]
    keys, rows = ["loc", "scale", "shape", "trend", "year"], []
    for name in analysis.names:
        law = analysis.margins.get(name)
        for period in (each.period for each in analysis.exceedances):
            interval = analysis.return_levels.get((name, period), [None] * 3)
            parameters = [law and getattr(law, key) for key in keys]
            rows.append([name, units.get(name, ""), period, *interval, *parameters])
    return csv_text([*header, *keys], rows)


def chances_csv(analysis: Analysis) -> str:
    """A row for each event."""
    header = ["event", "chance", "lower", "upper", "if_independent"]
    return csv_text(
        header, ([e.event, *e.chance, e.if_independent] for e in analysis.level_chances)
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


def _chance(interval: Interval) -> list[str]:
    estimate, lower, upper = (f"{x:.2g}" for x in interval)
    return [estimate, f"{lower} to {upper}"]


def _period(interval: Interval) -> list[str]:
    estimate, lower, upper = ("never" if isinf(x) else _two_digits(x) for x in interval)
    return [estimate, f"{lower} or more" if interval.upper > 1e6 else f"{lower} to {upper}"]


def _two_digits(x: float) -> str:
    return f"{float(f'{x:.2g}'):,.0f}" if 10 <= x < 1e7 else f"{x:.2g}"
