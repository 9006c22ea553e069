"""Which columns of a table tell the time, and the time of each row."""

from collections.abc import Callable, Sequence

import numpy as np

from evsim.checks import Array
from evsim.datafile.cells import Cell, any_number, is_missing
from evsim.datafile.columns import Column
from evsim.datafile.dates import Dates, clock_seconds, compose, month_number, parse_dates
from evsim.datafile.labels import date_part, is_date_name
from evsim.errors import InputError

#: The columns of a time, by their part: "date", "year", "month", "day", "doy", "hour", "minute",
#: "clock".
TimeColumns = dict[str, Column]
_SPLIT = ("year", "month", "day", "hour", "minute")
_LEAST_SERIAL = 5000  # in 1913
_RANGES = {"month": (1, 12), "day": (1, 31), "doy": (1, 366), "hour": (0, 24), "minute": (0, 59)}


def find_time(columns: Sequence[Column], reasons: dict[int, str | None]) -> TimeColumns:
    """A date if there is one, or else a year with whatever parts go with it. It may be nothing."""
    parts: TimeColumns = {}
    for column in columns:
        part = date_part(column.name)
        if part in _RANGES and _is_in_range(column, part):
            parts.setdefault(part, column)
        elif reasons[column.number] == "a year":
            parts.setdefault("year", column)
        elif reasons[column.number] and _is_mostly(column, clock_seconds):
            parts.setdefault("clock", column)
        elif reasons[column.number] and _holds_dates(column, reasons[column.number] == "a date"):
            parts.setdefault("date", column)
    # In a table of yearly peaks, the year names the block, and the date only tells when.
    is_yearly = "year" in parts and len(parts["year"].coded[1]) > len(parts["year"].rows) / 2
    if "date" in parts and not is_yearly:
        return {part: parts[part] for part in ("date", "clock") if part in parts}
    if "year" in parts and "doy" in parts and "month" not in parts:
        return {part: parts[part] for part in ("year", "doy")}
    lacking = next((k for k, part in enumerate(_SPLIT) if part not in parts), len(_SPLIT))
    wanted = [*_SPLIT[:lacking], *["clock"] * (lacking == 3 and "clock" in parts)]
    return {part: parts[part] for part in wanted}


def named_time(columns: Sequence[Column]) -> TimeColumns:
    """From --time: one column, a date and a time of day, or year, month, day, hour and minute."""
    if len(columns) > len(_SPLIT):
        raise InputError(f"--time names {len(columns)} columns. Give at most {', '.join(_SPLIT)}.")
    if len(columns) == 1:
        return {"date": columns[0]}
    if len(columns) == 2 and _is_mostly(columns[1], clock_seconds):
        return {"date": columns[0], "clock": columns[1]}
    parts = [date_part(column.name) for column in columns]
    is_named = "year" in parts and None not in parts and len(set(parts)) == len(parts)
    return dict(zip(map(str, parts) if is_named else _SPLIT, columns, strict=False))


def read_time(parts: TimeColumns, order: str | None) -> Dates:
    """The stamp of each row."""
    clock = _numbers(parts["clock"], clock_seconds) if "clock" in parts else np.zeros(1)
    if len(parts) == 1 or "date" in parts:
        column = parts.get("date") or parts["year"]
        codes, levels = column.coded
        dates = parse_dates(levels, order, _may_be_serial(column))
        stamps = dates.stamps[codes] + np.minimum(np.nan_to_num(clock), 86_399).astype(np.int32)
        return Dates(stamps, "second" if "clock" in parts else dates.unit, dates.is_ambiguous)
    x = {part: _numbers(column, month_number) for part, column in parts.items() if part != "clock"}
    seconds = 3600 * x.get("hour", 0) + 60 * x.get("minute", 0) + np.nan_to_num(clock)
    one = np.ones(1)
    stamps = compose(x["year"], x.get("month", one), x.get("day", one), seconds)
    if "doy" in x:
        stamps = np.where(
            x["doy"] >= 1,
            stamps + 86_400 * np.nan_to_num(x["doy"] - 1).astype(int),
            np.datetime64("NaT"),
        )
    is_daily = "day" in parts or "doy" in parts
    return Dates(stamps, "second" if np.any(seconds) else "day" if is_daily else "month")


def _numbers(column: Column, read: Callable[[Cell], float]) -> Array:
    codes, levels = column.coded
    return np.array([read(level) for level in levels])[codes]


def _present(column: Column) -> list[Cell]:
    levels = column.coded[1]
    return [level for level in levels[:: 1 + len(levels) // 200] if not is_missing(level)]


def _is_mostly(column: Column, read: Callable[[Cell], float]) -> bool:
    present = _present(column)
    return sum(np.isfinite(read(cell)) for cell in present) > 0.8 * len(present)


def _is_in_range(column: Column, part: str) -> bool:
    x, (low, high) = np.array([month_number(cell) for cell in _present(column)]), _RANGES[part]
    return bool(len(x) and ((x >= low) & (x <= high) & (x % 1 == 0)).all())


def _holds_dates(column: Column, is_known_date: bool) -> bool:
    if column.kind == "numbers" and not is_known_date:
        return False
    if not (present := _present(column)):
        return False
    return bool(np.isnat(parse_dates(present, None, _may_be_serial(column)).stamps).mean() < 0.2)


def _may_be_serial(column: Column) -> bool:
    """Small numbers are a count of rows, unless the name says otherwise."""
    numbers = (any_number(cell) or 0 for cell in _present(column))
    return is_date_name(column.name) or min(numbers, default=0) > _LEAST_SERIAL
