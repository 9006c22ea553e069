"""Dates as people write them: ISO, day or month first, with names of months, or as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from evsim.checks import Array
from evsim.datafile.cells import Cell, any_number, shown

#: The first letters of each month's name in English, German, French, Spanish, Italian and Dutch.
_NAMES = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott",
    "nov", "dec|dez|déc|dic",
)  # fmt: skip
_MONTH = re.compile("|".join(f"({names})" for names in _NAMES), re.IGNORECASE)
_CLOCK = (
    r"(\d{1,2}):(\d\d)(?::(\d\d))?(?:[.,]\d+)? ?([ap]m)?(?: ?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?))?"
)
_PART = r"(\d+(?:st|nd|rd|th)?|[^\W\d_]{3,10})"
_DATE = re.compile(
    rf"'?{_PART}[-/., ]+{_PART}(?:[-/., ]+{_PART})?\.?(?:(?:[t ]|, ){_CLOCK}|[t ](\d\d)|z)?",
    re.IGNORECASE,
)
_NO_DATE = (np.nan,) * 4
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "s")


@dataclass(frozen=True)
class Dates:
    """`stamps` are NaT where a cell is no date. `unit` is year, month, day or second."""

    stamps: np.ndarray
    unit: str
    #: Whether they could as well have the month first; they were read with the day first.
    is_ambiguous: bool = False


def parse_dates(cells: Sequence[Cell], order: str | None, may_be_serial: bool = False) -> Dates:
    """`order` is "dmy" or "mdy". With `may_be_serial`, a number may count a spreadsheet's days."""
    some = [cell for cell in cells[:50] if cell != ""]
    if 2 * sum(any_number(cell) is not None for cell in some) > len(some):
        return _from_numbers(np.array([any_number(cell) for cell in cells], float), may_be_serial)
    a, b, c, seconds = np.array([_fields(shown(cell)) for cell in cells], float).reshape(-1, 4).T
    if np.isnan(c).all():
        return _two_parts(a, b)
    unit = "second" if np.nanmax(seconds) > 0 else "day"
    # A month that was named is negative, and settles the order.
    is_year_first, is_named = a > 31, (a < 0) | (b < 0)
    year = np.where(is_year_first, a, _with_century(c))

    def read(month_first: bool) -> np.ndarray:
        is_month_first = np.where(is_named, a < 0, month_first)
        month = np.where(is_year_first | ~is_month_first, b, a)
        day = np.where(is_year_first, c, np.where(is_month_first, b, a))
        # The USGS writes 00 for a month or a day that is not known.
        return compose(
            year, np.maximum(np.abs(month), is_year_first), np.maximum(day, is_year_first), seconds
        )

    day_first, month_first = read(False), read(True)
    failures = np.isnat(day_first).sum() - np.isnat(month_first).sum()
    if order == "mdy" or (order is None and failures > 0):
        return Dates(month_first, unit)
    differ = not np.array_equal(day_first, month_first, equal_nan=True)
    return Dates(day_first, unit, order is None and failures == 0 and differ)


def compose(year: Array, month: Array, day: Array, seconds: Array | float = 0.0) -> np.ndarray:
    """Stamps from their parts; NaT where the calendar has no such day."""
    parts = np.array(np.broadcast_arrays(year, month, day, seconds), float)
    is_valid = (parts[:3] % 1 == 0).all(axis=0) & (parts[0] >= 1) & (parts[0] <= 9999)
    is_valid &= (parts[1] >= 1) & (parts[1] <= 12) & (parts[2] >= 1) & (parts[2] <= 31)
    is_valid &= (parts[3] >= 0) & (parts[3] <= 86_400)
    years, months, days, clock = np.where(is_valid, parts, 1).astype(np.int64)
    first = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    stamps = first.astype("datetime64[D]") + (days - 1)
    is_valid &= stamps.astype("datetime64[M]") == first
    # 24:00 ends its own day.
    return np.where(
        is_valid, stamps.astype("datetime64[s]") + np.minimum(clock, 86_399), np.datetime64("NaT")
    )


def year_of(stamps: np.ndarray, starts: int) -> np.ndarray:
    """The year in which the year from the month `starts` begins, for each stamp."""
    return (stamps.astype("datetime64[M]").astype(np.int64) - starts + 1) // 12 + 1970


def month_number(cell: Cell) -> float:
    """Of a number, or of a month's name; NaN for anything else."""
    if (number := any_number(cell)) is not None:
        return number
    found = _MONTH.match(shown(cell))
    return float(found.lastindex or np.nan) if found else np.nan


def clock_seconds(cell: Cell) -> float:
    """Of a time of day, such as 13:30; NaN for anything else."""
    found = re.fullmatch(_CLOCK, shown(cell), re.IGNORECASE)
    return _seconds(*found.groups()) if found else np.nan


def _fields(text: str) -> tuple[float, ...]:
    if not (found := _DATE.fullmatch(text)):
        return _NO_DATE
    *parts, hour, minute, second, half, bare_hour = found.groups()
    return *map(_part, parts), _seconds(hour or bare_hour, minute, second, half)


def _part(text: str | None) -> float:
    if text is None:
        return np.nan
    return float(text.rstrip("stndrhSTNDRH")) if text[0].isdecimal() else -month_number(text)


def _seconds(hour: str | None, minute: str | None, second: str | None, half: str | None) -> float:
    hours = int(hour or 0) if not half else int(hour or 0) % 12 + 12 * (half.lower() == "pm")
    return 3600.0 * hours + 60 * int(minute or 0) + int(second or 0)


def _with_century(year: Array) -> Array:
    """A year of two digits is the last such that has begun."""
    return np.where(year >= 100, year, date.today().year - (date.today().year - year) % 100)


def _two_parts(a: Array, b: Array) -> Dates:
    """A year and a month in either order, or a season such as 1991/92."""
    is_known, ones = np.isfinite(a + b), np.ones(len(a))
    if is_known.any() and ((a > 999) & ((b - a - 1) % 100 == 0))[is_known].all():
        return Dates(compose(a, ones, ones), "year")
    year = np.where(a > 999, a, np.where(a < 0, _with_century(b), np.where(b > 999, b, np.nan)))
    return Dates(compose(year, np.abs(np.where(a > 999, b, a)), ones), "month")


def _from_numbers(x: Array, may_be_serial: bool) -> Dates:
    known, ones = x[np.isfinite(x)], np.ones(len(x))
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    if low >= 1000 and high <= 2400:
        years = compose(np.floor(x), ones, ones)
        if (known % 1 == 0).all():
            return Dates(years, "year")
        return Dates(years + np.nan_to_num(x % 1 * 365 * 86_400).astype(np.int64), "second")
    for digits, unit in [(2, "month"), (4, "day"), (6, "second"), (8, "second")]:  # yyyymmddhhmm
        if low >= 1000 * 10**digits and high <= 2400 * 10**digits:
            whole = x * 10.0 ** (8 - digits)
            month, day, hour, minute = (whole // 10**place % 100 for place in (6, 4, 2, 0))
            return Dates(
                compose(whole // 10**8, month, day + (digits == 2), 3600 * hour + 60 * minute), unit
            )
    if may_be_serial and low > 0 and high < 100_000:
        minutes = np.rint(np.nan_to_num(x) * 1440).astype(np.int64)
        stamps = np.where(np.isfinite(x), _SPREADSHEET_EPOCH + 60 * minutes, np.datetime64("NaT"))
        return Dates(stamps, "day" if (known % 1 == 0).all() else "second")
    return Dates(np.full(len(x), "NaT", "datetime64[s]"), "day")
