"""Dates as people write them: ISO, day or month first, with names of months, or as numbers."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evsim.checks import Array
from evsim.errors import InputError
from evsim.records.calendars import DAY, MONTH, Precision, Times, after, compose
from evsim.records.cells import Cell, any_number, shown
from evsim.records.levels import DistinctCells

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
    rf"'?{_PART}[-/., ]+{_PART}(?:[-/., ]+{_PART}(?:[-t_ ](\d\d))?)?\.?z?", re.IGNORECASE
)
#: Without marks between the parts: 19910301, 19910301T06, 19910301:0630, 01MAR1991 and 1991M03.
_PACKED = re.compile(
    r"(\d{4})(\d\d)(\d\d)(?:[-t_: ](\d\d)(\d\d)?(?:\d\d)?z?)?"
    r"|(\d\d?)([a-z]{3})(\d{4}|\d\d)|(\d{4})m(\d\d?)",
    re.IGNORECASE,
)
_DAY_AND_CLOCK = r"^(?P<day>.*?)(?:(?:[Tt ]|, )(?P<clock>\d\d?:\d\d.*))?$"
#: A spreadsheet's day 0 is 30 December 1899.
_SPREADSHEET_YEAR, _SPREADSHEET_DAY = 1899, 363
#: Years of two digits belong to one run of rows if the next is at most so many later.
_LONGEST_BREAK = 10


def parse_dates(
    levels: DistinctCells, used: np.ndarray, order: str | None, may_be_serial: bool = False
) -> Times:
    """Of the `used` levels. `order` is "dmy" or "mdy". A serial counts a spreadsheet's days."""
    if 2 * levels.is_number[used].sum() > len(used):
        point, comma = (levels.numbers(mark)[used] for mark in ".,")
        return _from_numbers(np.where(np.isnan(point), comma, point), may_be_serial)
    # A number among dates is read like level 0, which is empty.
    a, b, c, seconds = _fields_of(levels.texts.take(np.where(used < len(levels.texts), used, 0)))
    if np.isnan(c).all():
        return _two_parts(a, b)
    # A month that was named is negative, and settles the order.
    is_year_first, is_named = (a > 31) & (c <= 31), (a < 0) | (b < 0)
    year = np.where(is_year_first, a, with_century(c))

    def read(month_first: bool) -> Array:
        is_month_first = np.where(is_named, a < 0, month_first)
        month = np.abs(np.where(is_year_first | ~is_month_first, b, a))
        day = np.where(is_year_first, c, np.where(is_month_first, b, a))
        # The USGS writes 00 for a month or a day that is not known.
        month, day = np.maximum(month, is_year_first), np.maximum(day, is_year_first)
        return compose(year, month, day, seconds)

    if (is_year_first & (a < 100)).any() and ((a <= 31) & (c < 100)).any():
        raise InputError(
            "Some dates start with a year of two digits, so others may be read in several ways. "
            "Write the years in full."
        )
    day_first, month_first = read(False), read(True)
    failures = np.isnan(day_first).sum() - np.isnan(month_first).sum()
    times = Times(day_first, Precision.DAY, has_short_years=bool((c < 100)[~is_year_first].any()))
    if order == "mdy" or (order is None and failures > 0):
        return replace(times, stamps=month_first)
    differ = not np.array_equal(day_first, month_first, equal_nan=True)
    return replace(times, is_ambiguous=order is None and failures == 0 and differ)


def is_date(cell: Cell) -> bool:
    """Whether it is a text with a day, a month and a year."""
    day = re.split(r"[Tt ]\d\d?:", cell)[0] if isinstance(cell, str) else ""
    return not np.isnan(_fields(day.rstrip(","))[:3]).any()


def with_century(year: Array) -> Array:
    """A year of two digits is the last such that has begun."""
    return np.where(year >= 100, year, date.today().year - (date.today().year - year) % 100)


def unfolded(times: Times) -> Times:
    """Years of two digits in their centuries: a run of rows goes back from its latest year."""
    places = np.flatnonzero(~np.isnan(times.stamps))
    years = np.floor(times.stamps[places] / MONTH / 12)
    if (np.diff(years) % 100 == 99).sum() > (np.diff(years) % 100 == 1).sum():
        places, years = places[::-1], years[::-1]
    steps = np.diff(years, append=np.nan) % 100
    is_last = ~(steps <= _LONGEST_BREAK)
    passed = np.append(0, np.cumsum(np.where(is_last, 0, steps))[:-1])
    last = np.flatnonzero(is_last)[np.cumsum(is_last) - is_last]
    true_years = years[last] - (passed[last] - passed)
    if len(np.unique(years)) > 95 and np.ptp(true_years) < 100 and is_last.sum() > 1:
        raise InputError(
            f"The years in {times.origin} have two digits and fill a century, and the order of the "
            "rows does not tell which. Write the years in full."
        )
    stamps = times.stamps.copy()
    stamps[places] += (true_years - years) * 12 * MONTH
    return replace(times, stamps=stamps)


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


def _fields_of(texts: pa.Array) -> tuple[Array, ...]:
    """Each one's three parts and its seconds. Many times share a day, and many a time of day."""
    days, clocks = (
        part.dictionary_encode() for part in pc.extract_regex(texts, _DAY_AND_CLOCK).flatten()
    )
    fields = np.array([_fields(day) for day in days.dictionary.to_pylist()]).reshape(-1, 4)
    seconds = np.array([clock_seconds(c) if c else 0.0 for c in clocks.dictionary.to_pylist()])
    a, b, c, hours = fields[days.indices.to_numpy()].T
    return a, b, c, hours + seconds[clocks.indices.to_numpy()]


def _fields(text: str) -> tuple[float, ...]:
    parts: list[str | None] = []
    if found := _DATE.fullmatch(text):
        parts = list(found.groups())
    elif found := _PACKED.fullmatch(text):
        parts = [part for part in found.groups() if part]
    a, b, c, hour, minute = (parts + [None] * 5)[:5]
    return _part(a), _part(b), _part(c), _seconds(hour, minute, None, None)


def _part(text: str | None) -> float:
    if text is None:
        return np.nan
    return float(text.rstrip("stndrhSTNDRH")) if text[0].isdecimal() else -month_number(text)


def _seconds(hour: str | None, minute: str | None, second: str | None, half: str | None) -> float:
    hours = int(hour or 0) if not half else int(hour or 0) % 12 + 12 * (half.lower() == "pm")
    return 3600.0 * hours + 60 * int(minute or 0) + int(second or 0)


def _two_parts(a: Array, b: Array) -> Times:
    """A year and a month in either order, or a season such as 1991/92."""
    is_known = np.isfinite(a + b)
    if is_known.any() and ((a > 999) & ((b - a - 1) % 100 == 0))[is_known].all():
        return Times(compose(a), Precision.YEAR)
    year = np.where(a > 999, a, np.where(a < 0, with_century(b), np.where(b > 999, b, np.nan)))
    stamps = compose(year, np.abs(np.where(a > 999, b, a)))
    return Times(stamps, Precision.MONTH, has_short_years=bool(((a < 0) & (b < 100)).any()))


def _from_numbers(x: Array, may_be_serial: bool) -> Times:
    x = np.where(np.isinf(x), np.nan, x)
    known = x[~np.isnan(x)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    if low >= 1000 and high <= 2400:
        if (known % 1 == 0).all():
            return Times(compose(x), Precision.YEAR)
        return Times(after(np.floor(x), x % 1 * 365 * DAY), Precision.DAY)
    for digits in (2, 4, 6, 8):  # of yyyymmddhhmm, after the year
        if low >= 1000 * 10**digits and high <= 2400 * 10**digits:
            whole = x * 10.0 ** (8 - digits)
            month, day, hour, minute = (whole // 10**place % 100 for place in (6, 4, 2, 0))
            if digits == 2:
                return Times(compose(whole // 10**8, month), Precision.MONTH)
            stamps = compose(whole // 10**8, month, day, 3600 * hour + 60 * minute)
            return Times(stamps, Precision.DAY)
    if may_be_serial and low > 0 and high < 100_000:
        seconds = _SPREADSHEET_DAY * DAY + 60 * np.rint(x * 1440)
        return Times(after(np.full(len(x), float(_SPREADSHEET_YEAR)), seconds), Precision.DAY)
    return Times(np.full(len(x), np.nan), Precision.DAY)
