"""Fit an extreme-value copula to the maxima in a CSV or Excel file.

  evsim fit maxima.csv --columns day,hour,tmin --return-period 10,100 --output outputs/mine

The file has a row for each block, such as a year, and a column for each variable.
"""

import csv
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evsim.errors import InputError

if TYPE_CHECKING:
    from evsim.datafile.maxima import Maxima

_MOST_NAMED = 12


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    # argparse would take "--na -999,-99" for two options.
    parser._negative_number_matcher = re.compile(r"-(\d|\.\d|inf)", re.IGNORECASE)
    several: dict[str, Any] = {"action": "append", "default": []}
    add = parser.add_argument
    add("file", type=Path, help="CSV, TSV, a whitespace table or xlsx")
    add("-o", "--output", type=Path, metavar="DIR", help="for fit.json, CSV files and report.html")
    add("--return-period", metavar="T,...", help="give the chances of joint exceedances", **several)
    add = parser.add_argument_group("the fit").add_argument
    add("--method", default="power-pr", help="the estimator, always projected (default: power-pr)")
    add("--m", type=int, help="the lattice has step 1/m (default: from the data's size)")
    add("--ties", default="average", help="average (default), max or random")
    add("--level", type=float, default=0.95, help="of the intervals (default: 0.95)")
    add("--resamples", type=int, default=1000, help="default: 1000")
    add("--seed", type=int, default=0, help="default: 0")
    add("--minima", action="store_true", help="the data are block minima")
    add = parser.add_argument_group("reading the file (detected by default)").add_argument
    add("--columns", metavar="NAME,...", help="names, or positions from 1", **several)
    add("--na", metavar="CODE,...", help="more codes for a missing value, such as -999", **several)
    add("--sheet", help="of a workbook: a name, or a position from 1")
    add("--header", type=int, metavar="ROW", help="the row of the names; 0 if there is none")
    add("--skip", metavar="ROW,...", help="rows to ignore", **several)
    add("--separator", help="one character, tab or space")
    add("--decimal", help="the decimal mark: . or ,")
    add("--encoding", help="such as cp1250")


def execute(options: Namespace) -> int:
    """Read, fit, print and write."""
    from evsim.checks import integer
    from evsim.datafile.maxima import read_maxima
    from evsim.inference.analysis import MOST_JOINT, Analysis, analyse
    from evsim.inference.pairs import analyse_pairs
    from evsim.report.fit.page import FitReport, check_output

    periods = _values("--return-period", options.return_period, float)
    maxima = read_maxima(
        options.file,
        columns=_values("--columns", options.columns, str) or None,
        na=_values("--na", options.na, str),
        skip=_values("--skip", options.skip, int),
        **{
            key: getattr(options, key)
            for key in ("sheet", "header", "separator", "decimal", "encoding")
        },
    )
    joint = maxima.table.shape[1] <= MOST_JOINT
    if options.output:
        check_output(options.output, joint)
    data = (maxima.data if joint else maxima.table) * (-1 if options.minima else 1)
    settings = {key: getattr(options, key) for key in ("level", "method", "resamples", "m", "ties")}
    settings |= {"rng": integer("--seed", options.seed, 0), "progress": True}
    analysis = (
        analyse(data, return_periods=periods, **settings)
        if joint
        else analyse_pairs(data, **settings)
    )
    fitted = f"Estimator: {options.method}"
    if isinstance(analysis, Analysis):
        recorded = ("minima", "seed", "level", "resamples")
        analysis.fit.settings |= {key: getattr(options, key) for key in recorded}
        fitted = "Estimator: {method}, m = {m}".format_map(analysis.fit.settings)
    facts = _facts(maxima, data, options)
    facts.append(f"{fitted}; {options.resamples:,} resamples, seed {options.seed}.")
    report = FitReport(
        options.file.name, analysis, options.level, options.minima, facts, maxima.warnings
    )
    written = report.write(options.output) if options.output else []
    report.show()
    if written:
        print(f"\nWrote {', '.join(written)} in {options.output}.")
    return 0


def _values(flag: str, given: list[str], kind: Callable[[str], Any]) -> list[Any]:
    """Of a flag that may be repeated, and may list values between commas."""
    items = [item.strip() for text in given for item in next(csv.reader([text]), [])]
    try:
        return [kind(item) for item in items]
    except ValueError:
        raise InputError(
            f"{flag} {','.join(given)} is not numbers. Write them as 10,100."
        ) from None


def _facts(maxima: "Maxima", data: Any, options: Namespace) -> list[str]:
    table = maxima.table
    facts = [*maxima.notes, f"Columns used: {_some(list(table))}."]
    if maxima.left_out:
        reasons = [f"{name} ({why})" for name, why in maxima.left_out.items()]
        facts.append(f"Columns left out: {_some(reasons)}.")
    facts.append(f"Rows used: {len(data):,} of {len(table):,}.")
    if missing := [f"{name} {count}" for name, count in table.isna().sum().items() if count]:
        dropped = [str(row) for row in table.index.difference(data.index)]
        treatment = f"Left out {len(dropped):,} incomplete rows ({_some(dropped)})"
        facts.append(
            f"{treatment if dropped else 'Each pair uses its own complete rows'}, for "
            f"{table.isna().sum().sum():,} missing values: {_some(missing)}."
        )
    tied = {
        name: int(values.dropna().duplicated(keep=False).sum()) for name, values in data.items()
    }
    ties = _some([f"{name} {count}" for name, count in tied.items() if count])
    facts.append(f"Tied values, given {options.ties} ranks: {ties}." if ties else "No ties.")
    return facts + ["The data are minima: the fit is that of their negatives."] * options.minima


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]) + more
