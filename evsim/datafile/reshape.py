"""Long tables, several files and raw series, as a table with a row for each block."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pandas as pd

from evsim.datafile import blocks
from evsim.datafile.blocks import Blocks, Series
from evsim.datafile.cells import any_number, is_missing, shown
from evsim.datafile.columns import Column, distinct_names
from evsim.datafile.dates import Dates
from evsim.datafile.record import Record
from evsim.datafile.request import Request
from evsim.errors import InputError

_DATED = ("month", "day", "second")


def reshaped(records: Sequence[Record], request: Request) -> Blocks:
    """The stations of all `records` side by side."""
    first, is_by_rows = records[0], isinstance(request.maxima, int)
    if is_by_rows and len(records) == 1 and not first.station and not request.months:
        return blocks.by_rows(_in_time_order(first), request)
    dates = [_dates(record) for record in records]
    year_starts = _year_starts(records, request)
    has_dates = all(d.unit in _DATED for d in dates)
    _check_calendar(records, dates, request, year_starts)
    pairs = zip(records, dates, strict=True)
    series = _merged([each for record, times in pairs for each in _series(record, times)], records)
    if is_by_rows:
        return blocks.by_rows(_on_one_axis(series, request), request)
    if request.maxima:
        return blocks.reduced(series, request, year_starts, has_dates)
    found = blocks.matched(series, year_starts, has_dates)
    is_counted = any(each.unit == "count" for each in dates)
    return Blocks(found.table.rename_axis("block"), None, []) if is_counted else found


def _on_one_axis(series: list[Series], request: Request) -> pd.DataFrame:
    """A row for each time that any station has, in the chosen months."""
    extreme = "min" if request.minima else "max"
    columns = {s.name: pd.Series(s.values, s.stamps).groupby(level=0).agg(extreme) for s in series}
    table = pd.DataFrame(columns).sort_index()
    return table[table.index.month.isin(request.months)] if request.months else table


def _dates(record: Record) -> Dates:
    """Checked: every row that has a value has a time."""
    if (dates := record.dates()) is None:
        raise InputError(
            f"{record.source.path} has no column of years or dates that evsim recognises, so its "
            "values cannot be put into blocks. Name it with --time."
        )
    column = next(iter(record.time.values()))
    if np.isnat(dates.stamps).all() and not isinstance(record.request.maxima, str):
        dates = _counted(column) or dates
    has_value = np.any([~np.isnan(record.values(each)) for each in record.variables], axis=0)
    for i in np.flatnonzero(np.isnat(dates.stamps) & has_value)[:1]:
        cells = " ".join(shown(c.coded[1][c.coded[0][i]]) for c in record.time.values())
        raise InputError(
            f"Row {column.rows[i]} of {record.source.path} has a value, but {cells!r} in column "
            f"{column.label!r} is no date. Correct it, or pass --skip {column.rows[i]}"
        )
    return dates


def _counted(column: Column) -> Dates | None:
    """Times that are mere whole numbers, such as those of events, are matched like years."""
    codes, levels = column.coded
    counts = np.array([any_number(level) for level in levels], float)
    if not ((counts % 1 == 0) & (np.abs(counts) < 1e9)).all():
        return None
    return Dates(
        (counts.astype(int) - 1970).astype("datetime64[Y]").astype("datetime64[s]")[codes], "count"
    )


def _year_starts(records: Sequence[Record], request: Request) -> int:
    """A season that runs over New Year stays in one block."""
    months, declared = request.months, {record.table.year_starts for record in records} - {None}
    if request.year_starts is None and len(declared) > 1:
        raise InputError("The files' water years start in different months. Pass --year-starts.")
    first = None
    if 12 in months and 1 in months and len(months) < 12:
        first = max(month for month in months if month - 1 not in months)
    return request.year_starts or first or next(iter(declared), None) or 1


def _check_calendar(
    records: Sequence[Record], dates: Sequence[Dates], request: Request, year_starts: int
) -> None:
    for record, each in zip(records, dates, strict=True):
        name = next(iter(record.time.values())).label
        needs_months = request.months or request.maxima == "month"
        if each.unit == "year" and (
            needs_months or (year_starts > 1 and any(d.unit != "year" for d in dates))
        ):
            raise InputError(
                f"Column {name!r} of {record.source.path} holds years and no months, so it cannot "
                "be cut or matched by month. Give dates, or work with calendar years."
            )
        if each.is_ambiguous and (
            request.maxima or year_starts > 1 or not _is_yearly(record, each)
        ):
            raise InputError(
                f"The dates in column {name!r} of {record.source.path} may have the day first or "
                "the month first. Pass --date-order dmy or --date-order mdy."
            )


def _is_yearly(record: Record, dates: Dates) -> bool:
    """Whether the rows are yearly peaks, of which only the calendar year counts."""
    return blocks.unit_of([each.stamps for each in _series(record, dates)]) == "year"


def _series(record: Record, dates: Dates) -> Iterator[Series]:
    rows, variables = np.asarray(record.variables[0].rows), record.variables
    if record.station is None:
        is_alone = record.is_one_of_several and len(variables) == 1
        names = [record.source.path.stem] if is_alone else distinct_names(variables, strict=True)
        for name, column in zip(names, variables, strict=True):
            yield Series.of(name, dates.stamps, record.values(column), rows)
        return
    (codes, levels), values = record.station.coded, record.values(variables[0])
    order = np.argsort(codes, kind="stable")
    ends = np.bincount(codes, minlength=len(levels)).cumsum()
    for level, own in zip(levels, np.split(order, ends[:-1]), strict=True):
        series = Series.of(shown(level), dates.stamps[own], values[own], rows[own])
        if is_missing(level) and len(series.rows) and not shown(level).isalpha():
            raise InputError(
                f"Row {series.rows.min()} has a value but no {record.station.label!r}. "
                "Fill that in on every row, or --skip it."
            )
        yield from [series] * bool(shown(level))


def _respelt(series: list[Series], notes: list[str]) -> list[Series]:
    """Names that differ in case, width or a last stop are one station's, if they share no time."""
    usual: dict[str, Series] = {}
    names = {}
    for each in sorted(series, key=lambda each: -len(each.stamps)):
        first = usual.setdefault(normalize("NFKC", each.name).casefold().rstrip("."), each)
        if first.name != each.name and not np.isin(each.stamps, first.stamps).any():
            names[each.name] = first.name
            notes.append(f"The station {each.name!r} is taken to be {first.name!r}.")
    return [replace(each, name=names.get(each.name, each.name)) for each in series]


def _merged(series: list[Series], records: Sequence[Record]) -> list[Series]:
    """A station of a long table may go on in another file. Two files' own names may not clash."""
    by_name: dict[str, list[Series]] = {}
    for each in _respelt(series, records[0].notes) if records[0].station else series:
        by_name.setdefault(each.name, []).append(each)
    for name, parts in by_name.items():
        if len(parts) > 1 and not all(record.station for record in records):
            files = shlex.join(str(record.source.path) for record in records)
            is_column = any(name == c.label for record in records for c in record.variables)
            remedy = f"Choose one from each file: evsim fit {files} --value {shlex.quote(name)}"
            raise InputError(
                f"Two files both give {name!r}. {remedy if is_column else 'Rename one.'}"
            )
    return [
        parts[0]
        if len(parts) == 1
        else Series.of(
            name,
            *(
                np.concatenate([getattr(p, key) for p in parts])
                for key in ("stamps", "values", "rows")
            ),
        )
        for name, parts in by_name.items()
    ]


def _in_time_order(record: Record) -> pd.DataFrame:
    names = distinct_names(record.variables, strict=True)
    table = pd.DataFrame(dict(zip(names, map(record.values, record.variables), strict=True)))
    dates = record.dates()
    if dates is None or np.isnat(dates.stamps).any():
        return table
    _check_calendar([record], [dates], replace(record.request, months=[]), 1)
    return table.iloc[np.argsort(dates.stamps, kind="stable")]
