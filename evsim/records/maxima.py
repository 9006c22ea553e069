"""From records to a table of maxima, with an account of all that was left out."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, Protocol, TypeAlias

import pandas as pd

from evsim.errors import InputError, some
from evsim.estimators.data import LEAST_ROWS
from evsim.records import plausibility
from evsim.records.blocks import blocks_of
from evsim.records.coincidence import about_coincidence
from evsim.records.column import position_of
from evsim.records.reading import inputs_of, paths_in, read_records
from evsim.records.records import Records, Shape
from evsim.records.request import USUAL_COVERAGE, Request, Undecided, as_flags
from evsim.records.sentinels import about_sentinels
from evsim.records.summary import summary

File = str | PathLike[str]
#: A suggestion is tried, and extended at most so often.
_MOST_CHOICES = 5


class XarrayData(Protocol):
    """A DataArray or a Dataset of xarray."""

    @property
    def coords(self) -> Any:
        """Its coordinates."""


Readable: TypeAlias = (
    File | Sequence[File] | pd.DataFrame | pd.Series | Mapping[Any, object] | XarrayData
)


@dataclass(frozen=True)
class Maxima:
    """What `read_maxima` found.

    Attributes
    ----------
    table : DataFrame
        The chosen columns, with NaN where a value is missing. It is indexed by the years or the
        dates if there are any, and else by the numbers of its rows or blocks.
    left_out : dict
        For each column that was not chosen, why.
    notes, warnings : list of str
        How the file was read, and what in it looks wrong.
    unit : str or None
        What a row is, such as "year", if the file tells.
    is_reshaped : bool
        Whether the table was joined, transposed or reduced from the file's.
    times : Index or None
        The time of each row, if each has its own.
    series : DataFrame
        What was read, with a row for each series: its `unit`, if one is given; its `first` and
        `last` time; its `step`; the `count` of its values, of its `gaps`, and of the values that
        are `repeats` of a time; and its `extreme` value, with `when` that was.
    coincidence : str
        From a raw series with dates: how often the maxima of one block fell within a few days.
    options : dict
        The keywords of `read_maxima` that were given or detected. With these it gives the same
        table, and detects nothing but what differs between several files.
    """

    table: pd.DataFrame
    left_out: dict[str, str]
    notes: list[str]
    warnings: list[str]
    unit: str | None = None
    is_reshaped: bool = False
    times: pd.Index | None = None
    series: pd.DataFrame = field(default_factory=pd.DataFrame)
    coincidence: str = ""
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def data(self) -> pd.DataFrame:
        """The complete rows, ready for `evsim.estimate`."""
        data, missing = self.table.dropna(), self.table.isna().sum()
        if len(data) < LEAST_ROWS:
            worst = f"; {missing.idxmax()!r} lacks {missing.max()} values" if missing.any() else ""
            raise InputError(
                f"Only {len(data)} of {len(self.table)} rows are complete{worst}. That is too few "
                f"rows: a fit needs {LEAST_ROWS}. Add data, or choose other --columns."
            )
        _check_not_constant(data)
        return data


def read_maxima(
    path: Readable,
    *,
    columns: Sequence[str | int] | None = None,
    na: Sequence[str | float] = (),
    sheet: str | int | None = None,
    header: int | None = None,
    skip: Sequence[int | range | str] = (),
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    exclude: Sequence[str | int] = (),
    by: str | int | None = None,
    value: str | int | None = None,
    time: str | int | Sequence[str | int] | None = None,
    transpose: bool = False,
    maxima: str | int | None = None,
    minima: bool = False,
    year_starts: int | None = None,
    months: str | Sequence[int] | None = None,
    min_coverage: float = USUAL_COVERAGE,
    date_order: str | None = None,
    where: Mapping[str, object] | None = None,
    units_row: int | None = None,
    first_year: int | None = None,
    detect: bool = True,
) -> Maxima:
    """Read block maxima from files or from memory, or make them from raw series.

    Every option is detected if it is left out; what the data do not settle is refused or said.
    Columns are given by name, or by position from 1. One series is enough.

    Parameters
    ----------
    path : path, list of paths, DataFrame, dict of Series, or DataArray
        Several files or Series, one for each station, are joined on time. A folder stands for
        a data set in Parquet.
    columns, exclude : list
        The variables to take, and to leave out. By default all columns of numbers are taken that
        are not years, dates, indices, stations' numbers, flags or coordinates.
    na : list
        More sentinel values for missing data, such as -999.
    sheet : name, or position from 1
        Of a workbook.
    header : int
        The row of the names, counted from 1; 0 if there is none.
    skip : list of rows and of ranges such as "3-110"
        Rows to ignore, counted from 1.
    separator, decimal, encoding : str
        Of a text file, such as ";", "," and "cp1250". The decimal mark "either" lets each column
        have its own.
    by, value
        In a long table, the column of the stations and that of the values.
    time : column or list of columns
        A date or a year; a date and a time of day; or year, month, day, hour and minute. An
        entry may name its part, as in ["year=Y", "doy=J"].
    transpose : bool
        Whether each row is a variable, and each column a block.
    maxima : "year", "month" or int
        Reduce a raw series to the maximum of each such block, or of every so many rows.
    minima : bool
        Whether to reduce it to minima instead.
    year_starts : int
        The month in which a year starts: 10 for water years.
    months : list of int, or text such as "6-8"
        Only these count.
    min_coverage : float
        A block with a smaller share of its observations is missing.
    date_order : {"dmy", "mdy", "ymd"}
        Of dates such as 01/02/2003.
    where : dict
        Only the rows with these values count, as in {"element": "PRCP"}. A list allows several.
    units_row : int
        The row of the units, under the `header`.
    first_year : int
        Where years have two digits, the earliest one in full.
    detect : bool
        If False, nothing is guessed. The options then default to a plain CSV file in UTF-8, with a
        row of names, no times, and a series in each column.

    Returns
    -------
    Maxima
        Its `table` holds the maxima, and its `series`, `notes` and `warnings` say what was read.

    Raises
    ------
    InputError
        If the source cannot be read, or can be read in several ways. The message names the option
        that settles it.

    See Also
    --------
    block_maxima : Blocks of an array.

    Examples
    --------
    >>> import pandas as pd
    >>> import evsim
    >>> days = pd.date_range("2001-01-01", "2020-12-31")
    >>> rain = pd.DataFrame(evsim.Logistic(0.5, 2).sample(len(days), rng=0), days, ["east", "west"])
    >>> evsim.read_maxima(rain, maxima="year").table.shape
    (20, 2)
    """
    keywords = dict(locals())
    del keywords["path"]
    return read_source(path, Request.of(**keywords))[0]


def read_source(path: Readable, request: Request) -> tuple[Maxima, Records]:
    """Maxima that can be fitted, and the records that they came from."""
    command = None
    path = list(path) if isinstance(path, Iterator) else path
    if files := paths_in(path):
        command = ["evsim", "fit", *map(str, files), *as_flags(request.keywords())]
    found, records = read_or_advise(path, request, command)
    check_usable(found, request)
    return found, records


def read_or_advise(
    given: object, request: Request, command: list[str] | None
) -> tuple[Maxima, Records]:
    """If the user has to choose, the error has one choice that was tried and works.

    It extends the `command` that the user ran, or would have. Without one, it is in keywords.
    """
    with ExitStack() as stack:
        inputs = inputs_of(given, bool(request.maxima), stack)

        def attempt(more: dict[str, Any]) -> None:
            extended = request.adding(more)
            check_usable(maxima_of(read_records(inputs, extended), extended), extended)

        try:
            records = read_records(inputs, request)
            return maxima_of(records, request), records
        except Undecided as error:
            causes, options = [str(error)], error.options
        options, fault = _completed(options, causes, attempt)
    if command:
        choice = shlex.join([*(() if fault else command), *as_flags(options)])
    else:
        choice = ", ".join(f"{key}={value!r}" for key, value in options.items())
    if fault:
        raise InputError(f"{' '.join(causes)} With {choice} there is a further fault. {fault}")
    remedy = f"Choose one: {choice}" if command else f"Choose one, as with {choice}."
    raise InputError(f"{' '.join(causes)} {remedy}")


def _completed(
    options: dict[str, Any], causes: list[str], attempt: Callable[[dict], object]
) -> tuple[dict[str, Any], str]:
    """The `options` with the further choices that they lead to, and any fault that is then left."""
    for _ in range(_MOST_CHOICES):
        try:
            attempt(options)
        except Undecided as error:
            where = options.get("where", {}) | error.options.get("where", {})
            options = options | error.options | ({"where": where} if where else {})
            causes.append(str(error))
        except InputError as error:
            return options, str(error)
        else:
            return options, ""
    return options, "There is still more to choose. Give a simpler table."


def maxima_of(records: Records, request: Request) -> Maxima:
    """Whether they are enough for a fit or not."""
    left_out, is_apart = dict(records.left_out), records.shape is Shape.APART
    if is_apart:
        records = _chosen_stations(records, request, left_out)
    if not records.series:
        raise _no_series(left_out)
    blocks, read = blocks_of(records, request), summary(records.series, request.minima)
    table, counts = blocks.table, blocks.table.count()
    if is_apart:
        table = table.dropna(how="all")
    # One nearly empty station does not block the others, unless it was asked for.
    may_drop = request.columns is None and (counts >= LEAST_ROWS).any()
    sparse = counts[(counts < LEAST_ROWS) & may_drop]
    left_out |= {str(name): f"too few values: {count}" for name, count in sparse.items()}
    table = table.drop(columns=sparse.index)
    notes, warnings = list(records.notes), list(records.warnings)
    warnings += about_sentinels(records.series, table if request.maxima else None)
    if request.maxima:
        notes += plausibility.about_repeats(read)
        warnings += plausibility.about_many_repeats(records.series, read)
        warnings += plausibility.about_steps(records.series, read)
    elif not is_apart:
        warnings += [
            warning for each in records.series for warning in plausibility.about_maxima(each)
        ]
    warnings += plausibility.about_blocks(table, blocks.unit)
    is_reshaped = records.shape is not Shape.COLUMNS or bool(request.maxima)
    times = table.index if is_apart else blocks.times
    notes += blocks.notes
    together = ""
    if blocks.days is not None:
        together = about_coincidence(table, blocks.days, request.minima, str(blocks.unit))
    options = records.request.keywords()
    if not is_apart and "columns" in options:
        options["columns"] = [name for name in options["columns"] if name not in sparse]
    return Maxima(
        table, left_out, notes, warnings, blocks.unit, is_reshaped, times, read, together, options
    )


def check_usable(found: Maxima, request: Request) -> None:
    """Refuse a table to which nothing can be fitted."""
    if request.maxima and (found.table.count() >= LEAST_ROWS).sum() < min(2, found.table.shape[1]):
        lack = "No two series have" if found.table.shape[1] > 1 else "The series does not have"
        raise InputError(
            f"{lack} {LEAST_ROWS} maxima, which a fit needs. {' '.join(found.notes[-3:])} Take "
            "shorter blocks, name the observed --months, or lower --min-coverage."
        )
    _check_not_constant(found.table)


def _chosen_stations(records: Records, request: Request, left_out: dict[str, str]) -> Records:
    names = [each.name for each in records.series]
    excluded = [position_of(name, names, "--exclude") for name in request.exclude]
    wanted = [position_of(name, names, "--columns") for name in request.columns or ()]
    kept = [j for j in dict.fromkeys(wanted or range(len(names))) if j not in excluded]
    for j in sorted(set(range(len(names))) - set(kept)):
        left_out[names[j]] = "excluded" if j in excluded else "not asked for"
    return replace(records, series=tuple(records.series[j] for j in kept))


def _no_series(left_out: dict[str, str]) -> InputError:
    others = [f"{name!r}: {why}" for name, why in left_out.items()]
    reasons = f" Left out {some(others, '; ', most=20)}." if others else ""
    return InputError(f"There is no column of values.{reasons} Name one with --columns.")


def _check_not_constant(frame: pd.DataFrame) -> None:
    for name, values in frame.items():
        if values.nunique() < 2 and len(frame) > 1:
            what = f"constant ({values.max():g} in every row used)" if values.count() else "empty"
            raise InputError(
                f"Column {name!r} is {what}, so nothing can be fitted to it. "
                "Leave it out with --exclude."
            )
