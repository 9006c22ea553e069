"""Fit return levels and an extreme-value copula to a table of maxima, or to a raw series.

  evsim fit portpirie.csv --return-period 100           one station
  evsim fit maxima.csv --columns day,hour,tmin --return-period 10,100 --output outputs/mine
  evsim fit sealevel.csv --return-period 100 --levels dover=4.5,harwich=3.5 --given dover
  evsim fit rainfall.csv --coordinates places.csv --return-period 100 --output outputs/map
  evsim fit floods.csv --by gauge --value flow          a long table
  evsim fit a.txt b.txt c.txt --value peak_va           a file for each station
  evsim fit daily.csv --maxima year --year-starts 10    a raw series
  evsim fit *.dly --where element=PRCP --maxima year --dry-run

A plain table has a row for each block, such as a year, and a column for each variable.
"""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evsim.cli import lists
from evsim.errors import InputError

if TYPE_CHECKING:
    from evsim.events.model import EventModel
    from evsim.inference.analysis import Analysis
    from evsim.inference.pairs import PairAnalysis
    from evsim.records.maxima import Maxima
    from evsim.records.records import Records
    from evsim.records.request import Request

_READING = ["sheet", "header", "units_row", "skip", "separator", "decimal", "encoding"]
_READING += ["date_order", "first_year", "detect"]
_SHAPING = (
    "by",
    "value",
    "where",
    "transpose",
    "maxima",
    "minima",
    "year_starts",
    "months",
    "min_coverage",
)
_USUAL_METHOD, _USUAL_PERIODS = "power-pr", [10.0, 100.0]
_JOINT_ONLY = ["--detrend", "--families", "--subset", "--at-least"]
_JOINT_ONLY += ["--levels", "--given", "--margins", "--target-year", "--coordinates"]
#: argparse takes any unique start of a flag. These were unique before later flags came.
ABBREVIATIONS = {"--c": "--columns", "--co": "--columns", "--ma": "--maxima"}
ABBREVIATIONS |= {"--f": "--families", "--n": "--na"}
ABBREVIATIONS |= dict.fromkeys(["--l", "--le", "--lev", "--leve"], "--level")
ABBREVIATIONS |= {"--separat"[:end]: "--separator" for end in range(5, 10)}


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    several: dict[str, Any] = {"action": "append", "default": []}
    add = parser.add_argument
    add(
        "files", nargs="+", type=Path, metavar="file", help="text, workbook, Parquet, NetCDF or zip"
    )
    add("--dry-run", action="store_true", help="show what is read and with which flags; stop")
    add("-o", "--output", type=Path, metavar="DIR", help="for fit.json, CSV files and report.html")
    add(
        "--return-period",
        metavar="T,...",
        help="give these levels, and joint probabilities",
        **several,
    )
    add("--subset", metavar="NAME,...", help="also give those probabilities for these", **several)
    add("--at-least", metavar="R,...", help="also that R of the subset, or all, exceed", **several)
    add("--levels", metavar="NAME=X,...", help="give the probabilities of these levels", **several)
    add("--given", metavar="NAME,...", help="and given that these are exceeded", **several)
    add("--margins", help="gev, separate (shapes are not pooled), ml, lmoments or none")
    add(
        "--target-year", type=float, metavar="YEAR", help="of levels with --detrend (default: last)"
    )
    add(
        "--coordinates", type=Path, metavar="FILE", help="stations with x, y or longitude, latitude"
    )
    add = parser.add_argument_group("the fit").add_argument
    add(
        "--method",
        default=_USUAL_METHOD,
        help="the estimator, always projected (default: power-pr)",
    )
    add("--m", help="a lattice of step 1/m, or free (default: from the data's size)")
    add("--incomplete", help="drop or use the rows with gaps (default: drop up to 7 columns)")
    add("--ties", help="auto, intervals, average, max or random (default: by the method)")
    add("--detrend", action="store_true", help="take a linear trend out of each column")
    add("--families", nargs="?", const="all", metavar="NAME,...", help="rank parametric families")
    apart = "in a raw series, exceedances so close are one event (default: 3)"
    add("--separation", type=float, metavar="DAYS", help=apart)
    add("--level", type=float, default=0.95, help="of the intervals (default: 0.95)")
    add("--resamples", type=int, default=1000, help="default: 1000")
    add("--seed", type=int, default=0, help="default: 0")
    add("--minima", action="store_true", help="the data are block minima, or --maxima takes those")
    add = parser.add_argument_group("the table's shape").add_argument
    add("--columns", metavar="NAME,...", help="variables, by name or position from 1", **several)
    add("--exclude", metavar="NAME,...", help="variables to leave out", **several)
    add("--by", metavar="NAME", help="in a long table, the column of the stations")
    add("--value", metavar="NAME", help="the column of values, there or in each station's file")
    add("--time", metavar="NAME,...", help="the column of years or dates, or its parts", **several)
    add("--where", metavar="NAME=VALUE", help="only these rows; may be repeated", **several)
    add("--transpose", action="store_true", help="years are across the top")
    add("--maxima", metavar="BLOCK", help="reduce a raw series: year, month or a number of rows")
    add("--year-starts", type=int, metavar="MONTH", help="such as 10, for water years")
    add("--months", metavar="M-M", help="only these count, such as 6-8")
    share = "a block with less of its observations is missing (default: 0.8)"
    add("--min-coverage", type=float, default=0.8, metavar="SHARE", help=share)
    add = parser.add_argument_group("reading the file (detected by default)").add_argument
    add(
        "--na",
        metavar="CODE,...",
        help="more sentinel values for missing data, such as -999",
        **several,
    )
    add("--sheet", help="of a workbook: a name, or a position from 1")
    add("--header", type=int, metavar="ROW", help="the row of the names; 0 if there is none")
    add("--units-row", type=int, metavar="ROW", help="the row of the units, under the names")
    add("--skip", metavar="ROW,...", help="rows to ignore, such as 3,20-110", **several)
    add("--separator", help="one character, tab or space")
    add("--decimal", help="the decimal mark: . or , or either")
    add("--date-order", help="dmy, mdy or ymd")
    add("--first-year", type=int, metavar="YEAR", help="in full, where years have two digits")
    add("--encoding", help="such as cp1250")
    add("--no-detect", dest="detect", action="store_false", help="guess nothing: obey the flags")


def execute(options: Namespace) -> int:
    """Read, fit, print and write."""
    from evsim._utils.checks import integer
    from evsim.estimators.gaps import usual_rule
    from evsim.events.analysis import events_of
    from evsim.inference.fitting import is_joint
    from evsim.inference.pairs import analyse_pairs
    from evsim.margins.gev import METHODS
    from evsim.report.fit import facts
    from evsim.report.fit.page import FitReport, check_output

    if options.method in METHODS and not options.margins:  # as in GEV.fit(method=...)
        options.method, options.margins = _USUAL_METHOD, options.method
    m = int(options.m) if options.m and re.fullmatch(r"[+-]?\d+", options.m) else options.m
    settings = {key: getattr(options, key) for key in ("level", "method", "resamples", "ties")}
    settings |= {"m": m, "rng": integer("--seed", options.seed, 0), "progress": True}
    request = _request(options)
    maxima, records = _read(options, request)
    asked = _asked(options, list(maxima.table))
    if options.dry_run:
        return 0
    is_one = maxima.table.shape[1] == 1
    joint = not is_one and is_joint(maxima.table.shape[1], m)
    if options.output:
        inputs = [*options.files, *filter(None, [options.coordinates])]
        check_output(options.output, joint, inputs, maxima.is_reshaped)
    incomplete = usual_rule(maxima.table.to_numpy(float), options.incomplete) if joint else "use"
    used = maxima.data if incomplete == "drop" or is_one else maxima.table.dropna(how="all")
    said = facts.of_data(maxima, used, joint)
    model, no_events = _event_model(records, request, maxima, joint, options)
    analysis: Analysis | PairAnalysis
    events = None
    if is_one:
        analysis = _alone(maxima, options, asked, settings)
        said += facts.of_margins(asked["margins"])
    elif joint:
        asked["margins"] = options.margins or _usual_margins(maxima, asked)
        analysis = _jointly(maxima, incomplete, options, asked, settings)
        said += facts.of_fit(analysis, used, options) + facts.of_margins(asked["margins"])
        if model:
            events = events_of(model, analysis)
    else:
        _refuse_joint_flags(options)
        analysis = analyse_pairs(-used if options.minima else used, **settings)
        said += facts.of_fit(analysis, used, options)
    title = facts.some([file.name for file in options.files], most=3)
    report = FitReport(
        title, analysis, maxima, options.level, options.minima, said + no_events, events
    )
    written = report.write(options.output) if options.output else []
    report.show()
    if written:
        print(f"\nWrote {', '.join(written)} in {options.output}.")
    return 0


def _event_model(
    records: "Records", request: "Request", maxima: "Maxima", joint: bool, options: Namespace
) -> "tuple[EventModel | None, list[str]]":
    """That of raw series, or a sentence on why they have none. --separation insists on one."""
    from evsim.events.analysis import USUAL_SEPARATION, event_model

    is_asked = options.separation is not None
    if not (request.maxima and joint):
        if is_asked:
            raise InputError(
                "--separation is for the events of 2 to 10 raw series. Give those with "
                "--maxima year, or leave it out."
            )
        return None, []
    separation = options.separation if is_asked else USUAL_SEPARATION
    try:
        if options.detrend:
            raise InputError("Events have no trend. Leave out --detrend to get them.")
        model = event_model(
            records, request, maxima.table, separation, options.resamples, options.seed
        )
    except InputError as error:
        if is_asked:
            raise
        return None, [f"Only the blocks' extremes are used. {error}"]
    return model, []


def _alone(
    maxima: "Maxima", options: Namespace, asked: dict[str, Any], settings: dict[str, Any]
) -> "Analysis":
    """One series has a GEV distribution, and no copula."""
    from evsim.inference.analysis import analyse

    if options.families is not None:
        raise InputError("--families ranks copulas, and one series has none. Leave it out.")
    if options.method != _USUAL_METHOD:
        raise InputError(
            f"--method {options.method} is no fit of a GEV distribution, and one series has no "
            "copula. Give ml or lmoments, or leave it out."
        )
    asked["margins"] = options.margins or "gev"
    if not (asked["return_periods"] or asked["levels"]):
        asked["return_periods"] = _USUAL_PERIODS
    return analyse(maxima.table, coordinates=options.coordinates, **asked, **settings)


def _refuse_joint_flags(options: Namespace) -> None:
    for flag in _JOINT_ONLY:
        if getattr(options, flag[2:].replace("-", "_")) not in (None, False, [], "none"):
            raise InputError(f"{flag} and its like need a joint fit. Choose fewer --columns.")


def _asked(options: Namespace, names: list[str]) -> dict[str, Any]:
    """The questions about these variables, as keywords of `analyse`."""
    levels = lists.levels("--levels", options.levels, names[0] if len(names) == 1 else "")
    given: Any = lists.values("--given", options.given, str)
    if any("=" in each for each in given):
        given = lists.levels("--given", options.given)
    return {
        "return_periods": lists.values("--return-period", options.return_period, float),
        "subset": lists.values("--subset", options.subset, str) or None,
        "at_least": lists.values("--at-least", options.at_least, int),
        "levels": levels or None,
        "given": given or None,
        "year": options.target_year,
        "detrend": options.detrend,
        "minima": options.minima,
    }


def _jointly(
    maxima: "Maxima",
    incomplete: str,
    options: Namespace,
    asked: dict[str, Any],
    settings: dict[str, Any],
) -> "Analysis":
    """Several series have a copula."""
    from evsim.inference.analysis import analyse
    from evsim.records.coordinates import read_coordinates

    return analyse(
        maxima.table,
        incomplete=incomplete if maxima.table.isna().any(axis=None) else None,
        coordinates=options.coordinates and read_coordinates(options.coordinates),
        families=()
        if options.families is None
        else lists.values("--families", [options.families], str),
        **asked,
        **settings,
    )


def _usual_margins(maxima: "Maxima", asked: dict[str, Any]) -> str:
    """Variables whose file gives them different units are unlike."""
    if not (asked["return_periods"] or asked["levels"] or asked["year"]):
        return "none"
    return "separate" if len(set(maxima.series.unit) - {""}) > 1 else "gev"


def _request(options: Namespace) -> "Request":
    from evsim.records.request import Request, Typed

    return Request.of(
        columns=lists.values("--columns", options.columns, str) or None,
        exclude=lists.values("--exclude", options.exclude, str),
        time=lists.values("--time", options.time, str),
        na=list(map(Typed, options.na)),
        **{key: getattr(options, key) for key in (*_READING, *_SHAPING)},
    )


def _read(options: Namespace, request: "Request") -> "tuple[Maxima, Records]":
    from evsim.records.maxima import check_usable, read_or_advise
    from evsim.report.fit.series import show_reading

    maxima, records = read_or_advise(options.files, request, options.command)
    if options.dry_run:
        show_reading(maxima, options.minima)
    check_usable(maxima, request)
    return maxima, records
