"""Which columns tell the time, and how: the options `time`, `date_order` and `first_year`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import InputError
from evsim.records import headings
from evsim.records.account import Account
from evsim.records.calendars import DAY, YEAR, Times, months_of
from evsim.records.cells import Cell, any_number
from evsim.records.column import BaseColumn, Column, Role
from evsim.records.dates import WrittenDates, clock_seconds, in_centuries, month_number
from evsim.records.headings import date_part
from evsim.records.request import Request
from evsim.records.table import RawTable
from evsim.records.times import SPLIT, TimeColumns, as_option, as_written, has_part, time_columns

_LEAST_SERIAL = 5000  # in 1913
_RANGES = {"month": (1, 12), "day": (1, 31), "doy": (1, 366), "hour": (0, 24), "minute": (0, 59)}
#: So many rows are looked at, and in this share of them a part of the date must agree with it.
_SAMPLE, _AGREEING = 300, 0.9
#: Dates are in order if they go the other way in at most this share of their steps.
_DISORDER = 0.02


def detect_time(
    table: RawTable, account: Account, roles: dict[BaseColumn, Role]
) -> list[BaseColumn]:
    """Returns the columns that tell the time or a part of it, and corrects their `roles`."""
    request = account.request
    found = _candidates(table, roles, bool(request.maxima))
    parts = _named(table, request.time) if request.time else _chosen(table, found, request)
    if parts and not any(map(has_part, request.time)):
        parts = _with_first_part(parts, account, is_named=bool(request.time))
    account.fill(time=as_option(table, parts))
    if parts:
        _detect_order(parts, account)
        _detect_century(parts, account)
    of_time = [*parts.values(), *(side_by_side(table.coded).values() if request.maxima else ())]
    if parts:
        of_time += _restating(table, parts, account.request)
    if "date" in found and "date" not in parts:
        of_time += _restating(table, {"date": found["date"]}, account.request)
    for column in of_time:
        # In a table of maxima, whole numbers under the name "hour" may be the largest rain in one.
        may_measure = column in (parts.get("hour"), parts.get("minute")) and not request.time
        if roles[column] is not Role.YEAR and (request.maxima or not may_measure):
            roles[column] = Role.DATE
    return of_time


def side_by_side(columns: Sequence[Column]) -> TimeColumns:
    """A year, and the parts of its date that stand next to it, whatever their headings."""
    for start, year in enumerate(columns):
        if not _is_in_range(year, 0 if date_part(year.name) == "year" else 1600, 2400):
            continue
        found: TimeColumns = {"year": year}
        for neighbours in (columns[start + 1 :], columns[:start][::-1]):
            for column in neighbours:
                if not (part := next((x for x in _wanted(found) if _fills(column, x)), None)):
                    break
                found[part] = column
        if len(found) > 1:
            return found
    return {}


def _wanted(found: TimeColumns) -> list[str]:
    """The parts that may come next."""
    if "doy" in found or {"month", "day"} <= found.keys():
        return [part for part in ("hour", "minute") if part not in found][:1]
    parts = [part for part in ("month", "day") if part not in found]
    return [*parts, "doy"] if len(found) == 1 else parts


def _fills(column: Column, part: str) -> bool:
    """Under another name it must fill its range, as the months and the days of a series do."""
    if not _is_in_range(column, *_RANGES[part]) or headings.is_station_name(column.name):
        return False
    if date_part(column.name) == part or (part == "minute" and column.name == "mm"):
        return True
    if part in ("month", "day", "doy"):
        return len(column.present) >= {"month": 12, "day": 28, "doy": 360}[part]
    x = np.unique([month_number(cell) for cell in column.sample()])
    is_even = len(x) > 1 and bool((np.diff(x) == {"hour": 24, "minute": 60}[part] / len(x)).all())
    return is_even and np.ptp(column.counts[column.present]) < len(column.rows) / len(x) / 4


def _candidates(table: RawTable, roles: dict[BaseColumn, Role], is_raw: bool) -> TimeColumns:
    """The first column that could be each part."""
    parts = side_by_side(table.coded) if is_raw else {}
    for column, role in roles.items():
        part = date_part(column.name)
        if column in parts.values():
            continue
        if not isinstance(column, Column):
            parts |= {"date": column} if role is Role.DATE and "date" not in parts else {}
        elif part in _RANGES and _is_in_range(column, *_RANGES[part]):
            parts.setdefault(part, column)
        elif role is Role.YEAR:
            parts.setdefault("year", column)
        elif role is not Role.MEASURED and _is_mostly(column, clock_seconds):
            parts.setdefault("clock", column)
        elif role is not Role.MEASURED and _holds_dates(column, role):
            parts.setdefault("date", column)
    return parts


def _chosen(table: RawTable, found: TimeColumns, request: Request) -> TimeColumns:
    """A date if there is one, or else a year with whatever parts go with it. It may be nothing."""
    parts = dict(found)
    if "date" in parts and not _year_names_the_block(table, parts, request):
        wanted, date = ["date", "clock"], parts["date"]
        following = next((c for c in table.coded if c.number == date.number + 1), None)
        if following and len(following.present) == 24 and _fills(following, "hour"):
            parts.setdefault("hour", following)
        if request.maxima and "hour" in parts and "clock" not in parts and _lacks_hours(date):
            wanted = ["date", "hour", "minute"]
    elif "year" in parts and "doy" in parts and "month" not in parts:
        wanted = ["year", "doy", "hour"] if request.maxima else ["year", "doy"]
    else:
        lacking = next((k for k, part in enumerate(SPLIT) if part not in parts), len(SPLIT))
        wanted = [*SPLIT[:3], "clock"] if lacking == 3 else list(SPLIT[:lacking])
    return {part: parts[part] for part in wanted if part in parts}


def _year_names_the_block(table: RawTable, parts: TimeColumns, request: Request) -> bool:
    """It does among yearly peaks, unless it only repeats a date that has to cut the blocks."""
    year = parts.get("year")
    if not isinstance(year, Column) or len(year.present) <= len(year.rows) / 2:
        return False
    needs_dates = request.maxima or request.year_starts
    return not (needs_dates and year in _restating(table, {"date": parts["date"]}, request))


def _named(table: RawTable, names: list[str]) -> TimeColumns:
    """The user may name a date with its time of day, or the parts of a date in any order."""
    parts = time_columns(table, names)
    columns = list(parts.values())
    if len(columns) == 1 or any(map(has_part, names)):
        return parts
    if len(columns) == 2 and _is_mostly(columns[1], clock_seconds):
        return {"date": columns[0], "clock": columns[1]}
    if not _is_in_range(columns[0], 0, 9999):
        return dict(zip(("date", "hour", "minute"), columns, strict=False))
    named = {str(date_part(column.name)): column for column in columns}
    if "year" in named and "None" not in named and len(named) == len(columns):
        return {"year": named["year"]} | named
    return parts


def _with_first_part(parts: TimeColumns, account: Account, is_named: bool) -> TimeColumns:
    """A lone column of years is read like a date, unless it has years that no date would have."""
    (part, first), *others = parts.items()
    if part == "year" and not others:
        is_unusual = _is_in_range(first, 0, 9999) and not _is_in_range(first, 1000, 2400)
        part = "year" if is_unusual and not is_named else "date"
    elif part == "date" and _is_serial(first):
        part = "serial"
        account.notes.append(f"The numbers in {first.label!r} are read as a spreadsheet's dates.")
    return {part: first, **dict(others)}


def _detect_order(parts: TimeColumns, account: Account) -> None:
    """The order that gives the most dates, and of those one that puts the rows in order."""
    column, request = parts.get("date"), account.request
    if request.date_order or not (isinstance(column, Column) and column.written_dates):
        return
    readings = {order: column.written_dates.read(order) for order in column.written_dates.orders}
    faults = {order: _faults(times.stamps) for order, times in readings.items()}
    best = [order for order in readings if faults[order] == min(faults.values())]
    account.fill(date_order=next(iter(best), None))
    stamps = [readings[order].stamps for order in best]
    if all(np.array_equal(stamps[0], each, equal_nan=True) for each in stamps):
        return
    ambiguity = (
        f"The dates in column {column.label!r} of {account.source} may be read in several ways"
    )
    flags = " or ".join(f"--date-order {order}" for order in best)
    if request.maxima or request.year_starts or "ymd" in best:
        raise InputError(f"{ambiguity}, as with the day first or the month first. Pass {flags}.")
    account.warnings.append(f"{ambiguity}, and were read with the day first. Pass {flags}.")


def _faults(stamps: Array) -> tuple[int, bool]:
    """How many are no dates, and whether the others are out of order."""
    steps = np.diff(stamps[~np.isnan(stamps)])
    disorder = min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0))
    return int(np.isnan(stamps).sum()), bool(disorder > 1 + _DISORDER * len(steps))


def _detect_century(parts: TimeColumns, account: Account) -> None:
    """Years of two digits are put into the latest centuries that keep them in the past."""
    first, request = next(iter(parts.values())), account.request
    if request.first_year is not None or not isinstance(first, Column):
        return
    if "year" in parts and not _lacks_century(first):
        return
    if "year" not in parts and not (first.written_dates and first.written_dates.orders):
        return
    times = replace(
        as_written(parts, request), origin=f"column {first.label!r} of {account.source}"
    )
    if times.has_short_years and not np.isnan(times.stamps).all():
        years = in_centuries(times, None).stamps // YEAR
        account.fill(first_year=int(np.nanmin(years)))
        account.notes.append(
            f"The years have two digits, and are read as {np.nanmin(years):.0f} to "
            f"{np.nanmax(years):.0f}. --first-year names another start."
        )


def _lacks_century(column: Column) -> bool:
    """Years under 100 do, unless they are written like 0001, or count on from a first year 1."""
    written = [cell for cell in column.sample() if isinstance(cell, str)]
    years = np.array([month_number(cell) for cell in column.sample()])
    if any(len(x) > 2 and x.startswith("00") for x in written):
        return False
    if ((years >= 100) & (years < 1000)).any():
        return False
    is_padded = "01" in written or column.name.lower() == "yy"
    counts_from_one = 1 in years and 0 not in years and not is_padded
    return bool((years < 100).any()) and not counts_from_one


def _restating(table: RawTable, parts: TimeColumns, request: Request) -> list[BaseColumn]:
    """The columns that repeat a part of the time, such as its month or its day of the year."""
    positions = np.unique(np.linspace(0, len(table.columns[0].rows) - 1, _SAMPLE).astype(int))
    rows = table.columns[0].rows[positions]
    times = _sampled(
        {part: column.take(positions, rows) for part, column in parts.items()}, request
    )
    is_timed = ~np.isnan(times.stamps)
    if not (times.are_dates and is_timed.any()):
        return []
    components, found = _components(times[is_timed]), list[BaseColumn]()
    for column in table.coded:
        if len(column.present) <= 400 and not headings.is_station_name(column.name):
            x = np.array([month_number(column[position]) for position in positions[is_timed]])
            if any(np.mean(np.abs(x - own) <= slack) >= _AGREEING for own, slack in components):
                found.append(column)
    return found


def _components(times: Times) -> list[tuple[Array, int]]:
    """Those that vary, each with how far off it may be.

    A day of the year may know no leap day, or count months of 30 days.
    """
    months, seconds = months_of(times.stamps), times.stamps % DAY
    day = times.stamps // DAY % 31 + 1
    since_new_year = times.calendar.first_days(months) - times.calendar.first_days(
        months // 12 * 12
    )
    exact = [
        months // 12,
        months // 12 % 100,
        months % 12 + 1,
        day,
        seconds // 3600,
        seconds // 60 % 60,
    ]
    every = [*((x, 0) for x in exact), (since_new_year + day, 1), (months % 12 * 30 + day, 0)]
    return [(x, slack) for x, slack in every if np.mean(np.abs(x - np.median(x)) <= slack) < 0.7]


def _sampled(parts: TimeColumns, request: Request) -> Times:
    """The times of a few rows, read as well as is yet known."""
    column = parts.get("date")
    if isinstance(column, Column) and (dates := column.written_dates) and not request.date_order:
        request = replace(request, date_order=_likeliest_order(dates))
    elif column and _is_serial(column):
        parts = {"serial" if part == "date" else part: each for part, each in parts.items()}
    return as_written(parts, request)


def _likeliest_order(dates: WrittenDates) -> str:
    return min(dates.orders, key=lambda order: _faults(dates.read(order).stamps), default="dmy")


def _lacks_hours(column: BaseColumn) -> bool:
    """Whether its first dates repeat, and have no time of day."""
    head = column.take(slice(5000), column.rows[:5000])
    stamps = _sampled({"date": head}, Request()).stamps
    is_repeated = len(np.unique(stamps)) <= 0.6 * len(stamps)
    if isinstance(column, Column):  # in a long table, the first rows may be of one date
        is_repeated = len(column.present) <= 0.6 * len(column.rows)
    return is_repeated and not (stamps % DAY > 0).any()


def _holds_dates(column: Column, role: Role) -> bool:
    if role is Role.EMPTY or (column.has_numbers and role is not Role.DATE):
        return False
    cells = column.sample()
    some = Column.of(column.number, column.name, cells, range(len(cells)))
    stamps = _sampled({"date": some}, Request(maxima="year")).stamps
    return bool(len(stamps) and np.isnan(stamps).mean() < 0.2)


def _is_serial(column: BaseColumn) -> bool:
    """Small numbers are a count of rows, unless the name says otherwise. Larger ones are years."""
    if not isinstance(column, Column) or column.written_dates:
        return False
    x = [number for cell in column.sample() if (number := any_number(cell)) is not None]
    if not x or max(x) >= 100_000:
        return False
    if min(x) >= 1000 and max(x) <= 2400:  # years
        return False
    return min(x) > (0 if headings.says(column.name, headings.DAYS) else _LEAST_SERIAL)


def _is_mostly(column: BaseColumn, read: Callable[[Cell], float]) -> bool:
    cells = column.sample() if isinstance(column, Column) else []
    return sum(np.isfinite(read(cell)) for cell in cells) > 0.8 * len(cells)


def _is_in_range(column: BaseColumn, low: float, high: float) -> bool:
    """Whether it is whole numbers within these, or names of months."""
    cells = column.sample() if isinstance(column, Column) else []
    return bool(cells) and all(low <= x <= high and x % 1 == 0 for x in map(month_number, cells))
