"""The time of each row, from the columns that the option `time` names."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.calendars import DAY, YEAR, Precision, Times, after, compose, in_their_calendar
from evsim.records.cells import Cell
from evsim.records.column import BaseColumn, Column
from evsim.records.dates import (
    clock_seconds,
    from_numbers,
    from_serials,
    in_centuries,
    month_number,
)
from evsim.records.request import Request
from evsim.records.table import RawTable
from evsim.records.typed import TypedColumn

#: The parts that several columns are, in this order, unless they are named as in "doy=J".
SPLIT = ("year", "month", "day", "hour", "minute")
#: A serial counts a spreadsheet's days, a doy is a day of the year, and a clock is such as 13:30.
PARTS = ("date", "serial", *SPLIT, "doy", "clock")
_FIRST_PARTS = ("date", "serial", "year")
TimeColumns = dict[str, BaseColumn]


def time_columns(table: RawTable, names: Sequence[str]) -> TimeColumns:
    """By part. One name alone is of a date, or of a year."""
    if len(names) > len(SPLIT):
        raise InputError(f"--time names {len(names)} columns. Give at most {', '.join(SPLIT)}.")
    parts = {}
    for name, usual in zip(names, SPLIT if len(names) > 1 else ["date"], strict=False):
        part, _, column = name.partition("=")
        if not has_part(name):
            part, column = usual, name
        parts[part] = table.named(column, "--time")
    if len(parts) < len(names) or (names and len(parts.keys() & set(_FIRST_PARTS)) != 1):
        raise InputError(
            f"--time {','.join(names)} is not one date or year with its further parts. Write it "
            "as year=Y,doy=J."
        )
    return dict(sorted(parts.items(), key=lambda each: PARTS.index(each[0])))


def has_part(name: str) -> bool:
    """Whether an entry of `time` says which part it is."""
    return name.partition("=")[0] in PARTS and "=" in name


def as_option(table: RawTable, parts: TimeColumns) -> list[str]:
    """The inverse of `time_columns`."""
    names = {part: table.name_of(column) for part, column in parts.items()}
    if tuple(names) == (SPLIT[: len(names)] if len(names) > 1 else ("date",)):
        return list(names.values())
    return [f"{part}={name}" for part, name in names.items()]


def read_times(table: RawTable, account: Account) -> Times | None:
    """None if the option `time` names no column."""
    request = account.request
    key = (*request.time, request.date_order, request.first_year)
    if request.time and key not in table.memo:
        parts = time_columns(table, request.time)
        first = next(iter(parts.values()))
        origin = f"column {first.label!r} of {account.source}"
        times = replace(as_written(parts, request), origin=origin)
        if times.has_short_years and request.first_year is not None:
            times = in_centuries(times, request.first_year)
        if times.precision is Precision.DAY and isinstance(first, Column):
            times = in_their_calendar(times)
        table.memo[key] = times
    return table.memo.get(key)


def as_written(parts: TimeColumns, request: Request) -> Times:
    """With years of two digits as they are."""
    kind, first = next(iter(parts.items()))
    x = {
        part: _numbers(column, clock_seconds if part == "clock" else month_number)
        for part, column in parts.items()
        if part not in ("date", "serial")
    }
    seconds = 3600 * x.get("hour", 0) + 60 * x.get("minute", 0) + np.nan_to_num(x.get("clock", 0))
    if kind == "year":
        return _of_parts(x, seconds)
    times = _of_one_column(first, kind == "serial", request)
    return replace(times, stamps=times.stamps + np.minimum(seconds, DAY - 1)) if x else times


def _of_one_column(column: BaseColumn, is_serial: bool, request: Request) -> Times:
    """Whole numbers that are no dates count the blocks, unless those are to follow a calendar."""
    if isinstance(column, TypedColumn):
        return column.times or (from_serials if is_serial else from_numbers)(column.data)
    assert isinstance(column, Column)
    if column.written_dates:
        times = column.written_dates.read(request.date_order or "dmy")
    else:
        x = column.categories.numbers(column.mark(None))[column.present]
        times = from_serials(x) if is_serial else from_numbers(x)
        if np.isnan(times.stamps).all() and not isinstance(request.maxima, str):
            times = Times(x, Precision.COUNT) if (x % 1 == 0).all() else times
    of_categories = np.full(len(column.categories), np.nan)
    of_categories[column.present] = times.stamps
    return replace(times, stamps=of_categories[column.codes])


def _of_parts(x: dict[str, Array], seconds: Array) -> Times:
    if "doy" in x:
        stamps = after(x["year"], DAY * (x["doy"] - 1) + np.minimum(seconds, DAY - 1))
        stamps[stamps // YEAR != x["year"]] = np.nan
    else:
        stamps = compose(x["year"], x.get("month", 1), x.get("day", 1), seconds)
    precision = Precision.MONTH if "month" in x else Precision.YEAR
    if x.keys() & {"day", "doy"}:
        precision = Precision.DAY
    return Times(stamps, precision, has_short_years=bool((x["year"] < 100).any()))


def _numbers(column: BaseColumn, read: Callable[[Cell], float]) -> Array:
    if not isinstance(column, Column):
        return column.values(None)
    values = np.full(len(column.categories), np.nan)
    values[column.present] = [read(column.categories[category]) for category in column.present]
    return values[column.codes]
