"""Which columns of a table tell the time, and the time of each row."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from evsim.checks import Array
from evsim.errors import InputError
from evsim.records import headings
from evsim.records.calendars import DAY, Precision, Times, after, compose, in_their_calendar
from evsim.records.cells import Cell, any_number
from evsim.records.column import Column
from evsim.records.dates import clock_seconds, month_number, parse_dates, unfolded, with_century
from evsim.records.headings import date_part
from evsim.records.roles import Role

#: The columns of a time, by their part: "date", "year", "month", "day", "doy", "hour", "minute",
#: "clock".
TimeColumns = dict[str, Column]
_SPLIT = ("year", "month", "day", "hour", "minute")
_LEAST_SERIAL = 5000  # in 1913
_RANGES = {"month": (1, 12), "day": (1, 31), "doy": (1, 366), "hour": (0, 24), "minute": (0, 59)}


def find_time(roles: dict[Column, Role], is_raw: bool) -> TimeColumns:
    """A date if there is one, or else a year with whatever parts go with it. It may be nothing."""
    parts = side_by_side(list(roles)) if is_raw else {}
    for column, role in roles.items():
        part = date_part(column.name)
        if column in parts.values():
            continue
        if part in _RANGES and _is_in_range(column, *_RANGES[part]):
            parts.setdefault(part, column)
        elif role is Role.YEAR:
            parts.setdefault("year", column)
        elif role is not Role.MEASURED and _is_mostly(column, clock_seconds):
            parts.setdefault("clock", column)
        elif role is not Role.MEASURED and _holds_dates(column, role):
            parts.setdefault("date", column)
    # In a table of yearly peaks, the year names the block, and the date only tells when.
    is_yearly = "year" in parts and len(parts["year"].present) > len(parts["year"].rows) / 2
    if "date" in parts and not is_yearly:
        wanted = ["date", "clock"]
        following = next((c for c in roles if c.number == parts["date"].number + 1), None)
        if following and len(following.present) == 24 and _is_next_part(following, "hour"):
            parts.setdefault("hour", following)
        if is_raw and "hour" in parts and "clock" not in parts and _lacks_hours(parts["date"]):
            wanted = ["date", "hour", "minute"]
    elif "year" in parts and "doy" in parts and "month" not in parts:
        wanted = ["year", "doy", "hour"] if is_raw else ["year", "doy"]
    else:
        lacking = next((k for k, part in enumerate(_SPLIT) if part not in parts), len(_SPLIT))
        wanted = [*_SPLIT[:3], "clock"] if lacking == 3 else list(_SPLIT[:lacking])
    return {part: parts[part] for part in wanted if part in parts}


def named_time(columns: Sequence[Column]) -> TimeColumns:
    """From --time: one column, a date and a time of day, or year, month, day, hour and minute."""
    if len(columns) > len(_SPLIT):
        raise InputError(f"--time names {len(columns)} columns. Give at most {', '.join(_SPLIT)}.")
    if len(columns) == 1:
        return {"date": columns[0]}
    if len(columns) == 2 and _is_mostly(columns[1], clock_seconds):
        return {"date": columns[0], "clock": columns[1]}
    if not _is_in_range(columns[0], 0, 9999):
        return dict(zip(("date", "hour", "minute"), columns, strict=False))
    parts = [date_part(column.name) for column in columns]
    is_named = "year" in parts and None not in parts and len(set(parts)) == len(parts)
    return dict(zip(map(str, parts) if is_named else _SPLIT, columns, strict=False))


def read_time(parts: TimeColumns, order: str | None, source: str, may_count: bool) -> Times:
    """The time of each row. If it `may_count`, whole numbers that are no dates will do."""
    first = next(iter(parts.values()))
    x = {
        part: _numbers(column, clock_seconds if part == "clock" else month_number)
        for part, column in parts.items()
        if len(parts) > 1 and part != "date"
    }
    seconds = 3600 * x.get("hour", 0) + 60 * x.get("minute", 0) + np.nan_to_num(x.get("clock", 0))
    if "year" in x:
        times = _of_parts(x, seconds, parts["year"].name.lower() == "yy")
    else:
        times = parse_dates(first.levels, first.present, order, _may_be_serial(first))
        if np.isnan(times.stamps).all() and may_count and _is_in_range(first, -1e9, 1e9):
            times = Times(first.levels.numbers(".")[first.present], Precision.COUNT)
        of_levels = np.full(len(first.levels), np.nan)
        of_levels[first.present] = times.stamps
        stamps = of_levels[first.codes]
        stamps += np.minimum(seconds, DAY - 1)
        times = replace(times, stamps=stamps)
    times = replace(times, origin=f"column {first.label!r} of {source}")
    if times.has_short_years and not np.isnan(times.stamps).all():
        times = unfolded(times)
    return in_their_calendar(times) if times.precision is Precision.DAY else times


def _of_parts(x: dict[str, Array], seconds: Array, may_be_short: bool) -> Times:
    """Years below 100 are those of a simulation, unless they are headed YY or pass through 0."""
    is_short = bool((x["year"] < 100).any() and (may_be_short or (x["year"] == 0).any()))
    year = with_century(x["year"]) if is_short else x["year"]
    if "doy" in x:
        stamps = after(year, DAY * (x["doy"] - 1) + np.minimum(seconds, DAY - 1))
    else:
        stamps = compose(year, x.get("month", 1), x.get("day", 1), seconds)
    precision = Precision.DAY if x.keys() & {"day", "doy"} else Precision.MONTH
    return Times(stamps, precision, has_short_years=is_short)


def side_by_side(columns: list[Column]) -> TimeColumns:
    """A year with its month, day, hour and minute after it, whatever their headings."""
    for start, year in enumerate(columns):
        is_year = _is_in_range(year, 0 if date_part(year.name) == "year" else 1600, 2400)
        found = {"year": year}
        for part, column in zip(_SPLIT[1:] if is_year else (), columns[start + 1 :], strict=False):
            if not _is_next_part(column, part):
                break
            found[part] = column
        if len(found) > 2 or (len(found) == 2 and found["month"].name[:1] in "Mm"):
            return found
    return {}


def _is_next_part(column: Column, part: str) -> bool:
    """Under another name it must fill its range, as the months and the days of a series do."""
    low, high = _RANGES[part]
    if not _is_in_range(column, low, high) or headings.is_station_name(column.name):
        return False
    if date_part(column.name) == part or (part == "minute" and column.name == "mm"):
        return True
    x = np.unique([month_number(cell) for cell in column.sample()])
    if part in ("month", "day"):
        return len(x) >= {"month": 12, "day": 28}[part]
    cycle = {"hour": 24, "minute": 60}[part]
    is_even = len(x) > 1 and bool((np.diff(x) == cycle / len(x)).all())
    return is_even and np.ptp(column.counts[column.present]) < len(column.rows) / len(x) / 4


def _numbers(column: Column, read: Callable[[Cell], float]) -> Array:
    values = np.full(len(column.levels), np.nan)
    values[column.present] = [read(column.levels[level]) for level in column.present]
    return values[column.codes]


def _lacks_hours(column: Column) -> bool:
    """Whether its dates repeat, and have no time of day."""
    if len(column.present) > 0.6 * len(column.rows):
        return False
    return not (_stamps(column, column.present) % DAY > 0).any()


def _stamps(column: Column, levels: np.ndarray) -> Array:
    return parse_dates(column.levels, levels, None, _may_be_serial(column)).stamps


def _is_mostly(column: Column, read: Callable[[Cell], float]) -> bool:
    cells = column.sample()
    return sum(np.isfinite(read(cell)) for cell in cells) > 0.8 * len(cells)


def _is_in_range(column: Column, low: float, high: float) -> bool:
    """Whether it is whole numbers within these, or names of months."""
    cells = column.sample()
    return bool(cells) and all(low <= x <= high and x % 1 == 0 for x in map(month_number, cells))


def _holds_dates(column: Column, role: Role) -> bool:
    if role is Role.EMPTY or (column.has_numbers and role is not Role.DATE):
        return False
    stamps = _stamps(column, column.present[:: 1 + len(column.present) // 200])
    return bool(len(stamps) and np.isnan(stamps).mean() < 0.2)


def _may_be_serial(column: Column) -> bool:
    """Small numbers are a count of rows, unless the name says otherwise."""
    numbers = (any_number(cell) or 0 for cell in column.sample())
    return headings.says(column.name, headings.DAYS) or min(numbers, default=0) > _LEAST_SERIAL
