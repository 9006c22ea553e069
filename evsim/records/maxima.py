"""From records to a table of maxima, with an account of all that was left out."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, Protocol

import pandas as pd

from evsim.errors import InputError, some
from evsim.estimators.data import LEAST_ROWS
from evsim.records import doubts
from evsim.records.blocks import blocks_of
from evsim.records.codes import about_codes
from evsim.records.coincidence import about_coincidence
from evsim.records.column import place_of
from evsim.records.reading import paths_in, read_records
from evsim.records.records import Records, Shape
from evsim.records.request import USUAL_COVERAGE, Request, as_flags
from evsim.records.summary import summary

File = str | PathLike[str]


class XarrayData(Protocol):
    """A DataArray or a Dataset of xarray."""

    @property
    def coords(self) -> Any:
        """Its coordinates."""


@dataclass(frozen=True)
class Maxima:
    """What `read_maxima` found.

    Attributes
    ----------
    table : DataFrame
        The chosen columns, with NaN where a value is missing. It is indexed by the file's row
        numbers, or by the blocks if it `is_reshaped`.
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
    path: File | Sequence[File] | pd.DataFrame | pd.Series | Mapping[Any, object] | XarrayData,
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
) -> Maxima:
    """Read block maxima from files or from memory, or make them from raw series.

    Every option is detected if it is left out; what cannot be told safely is an error. Columns are
    given by name, or by position from 1.

    Parameters
    ----------
    path : path, list of paths, DataFrame, dict of Series, or DataArray
        Several files or Series, one for each station, are joined on time.
    columns, exclude : list
        The variables to take, and to leave out. By default all columns of numbers are taken that
        are not years, dates, indices, stations' numbers, flags or coordinates.
    na : list
        More codes for a missing value, such as -999.
    sheet : name, or position from 1
        Of a workbook.
    header : int
        The row of the names, counted from 1; 0 if there is none.
    skip : list of rows and of ranges such as "3-110"
        Rows to ignore, counted from 1.
    separator, decimal, encoding : str
        Of a text file, such as ";", "," and "cp1250".
    by, value
        In a long table, the column of the stations and that of the values.
    time : column or list of columns
        A date or a year; a date and a time of day; or year, month, day, hour and minute.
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
    date_order : {"dmy", "mdy"}
        Of dates such as 01/02/2003.
    where : dict
        Only the rows with these values count, as in {"element": "PRCP"}. A list allows several.

    Returns
    -------
    Maxima
        Its `table` holds the maxima, and its `series`, `notes` and `warnings` say what was read.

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
    request, command = Request.of(**keywords), None
    path = list(path) if isinstance(path, Iterator) else path
    if files := paths_in(path):
        usual = inspect.signature(read_maxima).parameters
        given = {k: v for k, v in keywords.items() if repr(v) != repr(usual[k].default)}
        command = ["evsim", "fit", *map(str, files), *as_flags(given)]
    found = maxima_of(read_records(path, request, command), request)
    check_usable(found, request)
    if not files and found.times is not None:  # in memory, the number of a row says nothing
        found.table.index = found.times
    return found


def maxima_of(records: Records, request: Request) -> Maxima:
    """Whether they are enough for a fit or not."""
    left_out, is_apart = dict(records.left_out), records.shape is Shape.APART
    if is_apart:
        records = _chosen_stations(records, request, left_out)
    if not records.series:
        raise _too_few([], left_out)
    blocks, read = blocks_of(records, request), summary(records.series, request.minima)
    table, counts = blocks.table, blocks.table.count()
    if is_apart:
        table = table.dropna(how="all")
    # One nearly empty station does not block the others, unless it was asked for.
    if request.columns is None and (counts >= LEAST_ROWS).sum() >= 2:
        sparse = counts[counts < LEAST_ROWS]
        left_out |= {str(name): f"too few values: {count}" for name, count in sparse.items()}
        table = table.drop(columns=sparse.index)
    notes, warnings = list(records.notes), list(records.warnings)
    warnings += about_codes(records.series, table if request.maxima else None)
    if request.maxima:
        notes += doubts.about_repeats(read)
        warnings += doubts.about_many_repeats(records.series, read)
        warnings += doubts.about_steps(read)
    elif not is_apart:
        warnings += [doubt for each in records.series for doubt in doubts.about_maxima(each)]
    warnings += doubts.about_blocks(table, blocks.unit)
    is_reshaped = records.shape is not Shape.COLUMNS or bool(request.maxima)
    times = table.index if is_apart else blocks.times
    notes += blocks.notes
    together = ""
    if blocks.days is not None:
        together = about_coincidence(table, blocks.days, request.minima, str(blocks.unit))
    return Maxima(table, left_out, notes, warnings, blocks.unit, is_reshaped, times, read, together)


def check_usable(found: Maxima, request: Request) -> None:
    """Refuse a table from which no copula can be fitted."""
    if found.table.shape[1] < 2:
        raise _too_few(list(found.table), found.left_out)
    if request.maxima and (found.table.count() >= LEAST_ROWS).sum() < 2:
        raise InputError(
            f"No two series have {LEAST_ROWS} maxima, which a fit needs. "
            f"{' '.join(found.notes[-3:])} Take shorter blocks, name the observed --months, or "
            "lower --min-coverage."
        )
    _check_not_constant(found.table)


def _chosen_stations(records: Records, request: Request, left_out: dict[str, str]) -> Records:
    names = [each.name for each in records.series]
    excluded = [place_of(name, names, "--exclude") for name in request.exclude]
    wanted = [place_of(name, names, "--columns") for name in request.columns or ()]
    kept = [j for j in dict.fromkeys(wanted or range(len(names))) if j not in excluded]
    for j in sorted(set(range(len(names))) - set(kept)):
        left_out[names[j]] = "excluded" if j in excluded else "not asked for"
    return replace(records, series=tuple(records.series[j] for j in kept))


def _too_few(names: list[str], left_out: dict[str, str]) -> InputError:
    others = [f"{name!r}: {why}" for name, why in left_out.items()]
    reasons = f" Left out {some(others, '; ', most=20)}." if others else ""
    return InputError(
        f"A copula needs at least two columns of maxima, and there are {len(names)}: "
        f"{names}.{reasons} Name them with --columns, give a file for each station, or in a "
        "long table name the stations' column with --by. For the return levels of one variable, "
        "call evsim.GEV.fit in Python."
    )


def _check_not_constant(frame: pd.DataFrame) -> None:
    for name, values in frame.items():
        if values.nunique() < 2 and len(frame) > 1:
            what = f"constant ({values.max():g} in every row used)" if values.count() else "empty"
            raise InputError(
                f"Column {name!r} is {what}, so it says nothing about dependence. "
                "Leave it out with --exclude."
            )
