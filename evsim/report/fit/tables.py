"""The results of a fit as tables, at the precision that the data support."""

from collections.abc import Mapping
from math import floor, isnan, log10

from evsim.inference.analysis import Analysis, Interval
from evsim.report.tables import Table

Pairs = Mapping[tuple[str, str], Interval]


def shown(interval: Interval) -> list[str]:
    """The estimate and its limits, rounded to two digits of the interval's width."""
    estimate, lower, upper = interval
    if isnan(lower):
        return [f"{estimate:.2f}", ""]
    width = upper - lower if upper - lower > 1e-9 * upper else upper / 10
    digits = max(2 if lower >= 1 else 0, 1 - floor(log10(width)))
    numbers = [_rounded(x, digits) for x in interval]
    return [numbers[0], f"{numbers[1]} to {numbers[2]}"]


def coefficient_table(pairs: Pairs, level: float, overall: Analysis | None = None) -> Table:
    """The extremal coefficients of the `pairs`, below that of all variables."""
    groups = [[[f"{a} and {b}", *shown(x), "2"] for (a, b), x in pairs.items()]]
    if overall and (dim := len(overall.names)) > 2:
        groups.insert(0, [[f"all {dim}", *shown(overall.coefficient), str(dim)]])
    header = ["variables", "estimate", f"{100 * level:g}% interval", "if independent"]
    return Table("Extremal coefficients (1 means that extremes always coincide)", header, groups)


def exceedance_table(analysis: Analysis, minima: bool) -> Table:
    """The chances of joint exceedances, beside those under independence."""
    groups = [
        [
            [f"{each.period:g}", "any", *shown(each.any), f"{each.any_if_independent:.3g}"],
            ["", "all", *shown(each.all), f"{each.all_if_independent:.3g}"],
        ]
        for each in analysis.exceedances
    ]
    verb = "fall below" if minima else "exceed"
    header = [
        "T",
        "variables",
        "chance",
        f"{100 * analysis.band.level:g}% interval",
        "if independent",
    ]
    return Table(
        f"Chance in one block that variables {verb} their own T-block levels", header, groups
    )


def _rounded(value: float, digits: int) -> str:
    """A chance too small for these decimals keeps one digit, because it is not zero."""
    if 0 < value < 0.5 * 10**-digits:
        return f"{value:.0e}"
    return f"{value:.{digits}f}"
