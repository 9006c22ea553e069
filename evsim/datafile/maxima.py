"""From files to a table of maxima, with an account of all that was left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from evsim.datafile import doubts
from evsim.datafile.blocks import unit_of
from evsim.datafile.columns import Column, distinct_names, likely_sentinel, named
from evsim.datafile.record import Record
from evsim.datafile.request import Request
from evsim.datafile.reshape import reshaped
from evsim.datafile.shapes import main_table
from evsim.datafile.source import MOST_BYTES as MOST_BYTES
from evsim.datafile.source import read_source
from evsim.errors import InputError
from evsim.estimators.data import LEAST_ROWS

File = str | PathLike[str]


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
    """

    table: pd.DataFrame
    left_out: dict[str, str]
    notes: list[str]
    warnings: list[str]
    unit: str | None = None
    is_reshaped: bool = False
    times: pd.Index | None = None

    @property
    def data(self) -> pd.DataFrame:
        """The complete rows, ready for `evsim.estimate`."""
        data, missing = self.table.dropna(), self.table.isna().sum()
        if len(data) < LEAST_ROWS:
            worst = f"; {missing.idxmax()!r} lacks {missing.max()} values" * bool(missing.any())
            raise InputError(
                f"Only {len(data)} of {len(self.table)} rows are complete{worst}. That is too few "
                f"rows: a fit needs {LEAST_ROWS}. Add data, or choose other --columns."
            )
        _check_not_constant(data)
        return data


def read_maxima(
    path: File | Sequence[File],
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
    min_coverage: float = 0.8,
    date_order: str | None = None,
) -> Maxima:
    """Read block maxima from text files or workbooks, or make them from raw series.

    Every option is detected if it is left out; what cannot be told safely is an error. Columns are
    given by name, or by position from 1.

    Parameters
    ----------
    path : path or list of paths
        Several files, one for each station, are joined on time.
    columns, exclude : list
        The variables to take, and to leave out. By default all columns of numbers are taken that
        are not years, dates, indices, stations' numbers, flags or coordinates.
    na : list
        More codes for a missing value, such as -999.
    sheet : name, or position from 1
    header : int
        The row of the names, counted from 1; 0 if there is none.
    skip : list of rows and of ranges such as "3-110"
    separator, decimal, encoding : str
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
    """
    keywords = dict(locals())
    paths = keywords.pop("path")
    files = [Path(each) for each in ([paths] if isinstance(paths, str | PathLike) else paths)]
    request = Request.of(**keywords)
    if not files:
        raise InputError("path is an empty list. Give a file.")
    if len(files) > 1:
        return _of_blocks([_one_of_several(file, request) for file in files], request)
    source = read_source(files[0], request)
    try:
        record = Record(source, request)
        is_plain = not (record.station or request.maxima)
        return _of_table(record) if is_plain else _of_blocks([record], request)
    except InputError as error:
        if request.header is None and (flags := main_table(read_source(files[0], request).sheet)):
            hint = f" If the file holds several tables, {flags} reads the longest."
            raise InputError(f"{error}{hint}") from None
        raise


def _one_of_several(file: Path, request: Request) -> Record:
    try:
        record = Record(read_source(file, request), request, is_one_of_several=True)
        for column in record.variables:
            record.values(column)
    except InputError as error:
        raise InputError(str(error) if str(file) in str(error) else f"{file}: {error}") from None
    record.notes[:] = [
        f"{file.name}: {note}" if any(map(str.isdigit, note)) else note for note in record.notes
    ]
    return record


def _of_table(record: Record) -> Maxima:
    """A table that has a row for each block already."""
    request, chosen, left_out = record.request, record.variables, record.left_out
    _check_enough([column.label for column in chosen], left_out)
    values, dates = [record.values(column) for column in chosen], record.dates()
    is_filled = np.isfinite(values).sum(axis=0) > 0
    warnings: list[str | None] = [*record.warnings, *doubts.about_rows(record, is_filled)]
    names = distinct_names(chosen, strict=request.columns is None)
    table = pd.DataFrame(np.column_stack(values), chosen[0].rows, names)
    warnings += [
        doubts.about_column(c, x, record.reasons[c.number])
        for c, x in zip(chosen, values, strict=True)
    ]
    unit = times = None
    if dates is not None and not np.isnat(dates.stamps).any():
        is_year = dates.unit == "year"
        times = pd.Index(
            dates.stamps.astype("datetime64[Y]").astype(int) + 1970 if is_year else dates.stamps
        )
        unit = unit_of([dates.stamps]) if times.is_unique or not is_year else None
        times = times.rename("year" if is_year else "time") if times.is_unique else None
    if record.is_transposed:
        table.index = pd.RangeIndex(1, len(table) + 1, name="block") if times is None else times
    warnings.append(doubts.about_blocks(table, unit))
    table = _without_sparse(table, left_out, request)
    found = [warning for warning in warnings if warning]
    return Maxima(table, left_out, record.notes, found, unit, record.is_transposed, times)


def _of_blocks(records: list[Record], request: Request) -> Maxima:
    left_out = {name: why for record in records for name, why in record.left_out.items()}
    for record in (record for record in records if not record.variables):
        raise InputError(f"{record.source.path} has no column of values. Name one with --value.")
    blocks = reshaped(records, request)
    table, notes = blocks.table, [note for record in records for note in record.notes]
    if station := records[0].station:
        value = records[0].variables[0].label
        notes.append(
            f"A long table: the stations are in {station.label!r}, and the values in {value!r}."
        )
    if station or len(records) > 1:
        table = _chosen_stations(table, left_out, request)
    _check_enough(list(table), left_out)
    if request.maxima and (table.count() >= LEAST_ROWS).sum() < 2:
        raise InputError(
            f"No two series have {LEAST_ROWS} maxima, which a fit needs. {' '.join(blocks.notes)} "
            "Take shorter blocks, name the observed --months, or lower --min-coverage."
        )
    table = _without_sparse(table, left_out, request)
    warnings = [
        likely_sentinel(column.label, record.values(column), column.rows)
        for record in records
        for column in record.variables
    ]
    warnings = [*warnings, doubts.about_blocks(table, blocks.unit)]
    notes = list(dict.fromkeys(notes + blocks.notes))
    found = [each for each in warnings if each]
    return Maxima(table, left_out, notes, found, blocks.unit, is_reshaped=True, times=table.index)


def _chosen_stations(
    table: pd.DataFrame, left_out: dict[str, str], request: Request
) -> pd.DataFrame:
    stations = [Column(j, name, [], []) for j, name in enumerate(table, 1)]
    excluded = [named(name, stations, "--exclude").name for name in request.exclude]
    wanted = [named(name, stations, "--columns").name for name in request.columns or table]
    kept = [name for name in dict.fromkeys(wanted) if name not in excluded]
    left_out |= {
        n: "excluded" if n in excluded else "not asked for" for n in table if n not in kept
    }
    return table[kept].dropna(how="all")


def _without_sparse(
    table: pd.DataFrame, left_out: dict[str, str], request: Request
) -> pd.DataFrame:
    """One nearly empty station does not block the others, unless it was asked for."""
    counts = table.count()
    if request.columns is None and (counts >= LEAST_ROWS).sum() >= 2:
        sparse = counts[counts < LEAST_ROWS]
        left_out |= {str(name): f"too few values: {count}" for name, count in sparse.items()}
        table = table.drop(columns=sparse.index)
    _check_not_constant(table)
    return table


def _check_enough(names: list[str], left_out: dict[str, str]) -> None:
    if len(names) < 2:
        others = "".join(f" Left out {name!r}: {why}." for name, why in left_out.items())
        raise InputError(
            f"A copula needs at least two columns of maxima, and there are {len(names)}: "
            f"{names}.{others} Name them with --columns, give a file for each station, or in a "
            "long table name the stations' column with --by."
        )


def _check_not_constant(frame: pd.DataFrame) -> None:
    for name, values in frame.items():
        if values.nunique() < 2 and len(frame) > 1:
            what = f"constant ({values.max():g} in every row used)" if values.count() else "empty"
            raise InputError(
                f"Column {name!r} is {what}, so it says nothing about dependence. "
                "Leave it out with --exclude."
            )
