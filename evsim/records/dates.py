"""Dates as people write them: ISO, day or month first, with names of months, or as numbers."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evsim._utils.checks import Array
from evsim.errors import InputError
from evsim.records.calendars import DAY, YEAR, Precision, Times, after, compose
from evsim.records.categories import DistinctCells
from evsim.records.cells import Cell, any_number, shown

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


class WrittenDates:
    """The `used` categories as texts with up to three parts, and perhaps a time of day.

    A month that was named is negative, which settles its position. So does a year of four digits.
    """

    def __init__(self, categories: DistinctCells, used: np.ndarray) -> None:
        # A number among dates is read like category 0, which is empty.
        texts = categories.texts.take(np.where(used < len(categories.texts), used, 0))
        *self.parts, self.seconds, first_digits, last_digits = _fields_of(texts)
        self._opens_with_year, self._ends_with_year = first_digits > 2, last_digits > 2

    @property
    def orders(self) -> list[str]:
        """Those that they might have; none if all start with a year in full."""
        is_open = ~np.isnan(self.parts[2]) & ~self._opens_with_year
        if not is_open.any():
            return []
        return ["dmy", "mdy"] if self._ends_with_year[is_open].any() else ["dmy", "mdy", "ymd"]

    def read(self, order: str) -> Times:
        """With years of two digits as they are."""
        a, b, c = self.parts
        if np.isnan(c).all():
            return _two_parts(a, b, self._opens_with_year)
        is_year_first = self._opens_with_year | (order == "ymd")
        is_month_first = ~is_year_first & np.where((a < 0) | (b < 0), a < 0, order == "mdy")
        month = np.abs(np.where(is_month_first, a, b))
        day = np.where(is_year_first, c, np.where(is_month_first, b, a))
        # The USGS writes 00 for a month or a day that is not known.
        month, day = (np.maximum(part, self._opens_with_year) for part in (month, day))
        stamps = compose(np.where(is_year_first, a, c), month, day, self.seconds)
        is_short = ~(self._opens_with_year | self._ends_with_year | np.isnan(stamps))
        return Times(stamps, Precision.DAY, has_short_years=bool(is_short.any()))


def is_date(cell: Cell) -> bool:
    """Whether it is a text with a day, a month and a year."""
    day = re.split(r"[Tt ]\d\d?:", cell)[0] if isinstance(cell, str) else ""
    return not np.isnan(_fields(day.rstrip(","))[:3]).any()


def in_centuries(times: Times, first_year: int | None) -> Times:
    """Years of two digits, so that the earliest is the `first_year`.

    Without that, the latest is the last such year that has begun.
    """
    if first_year is not None and first_year < 100:
        return times
    years, today = times.stamps // YEAR, date.today().year
    if np.isnan(years).all():
        return times
    centuries = np.where(years < 100, (today - years) // 100, 0)
    times = _unfolded(replace(times, stamps=times.stamps + centuries * 100 * YEAR))
    earliest = np.nanmin(times.stamps) // YEAR
    if first_year is None:
        return times
    if (first_year - earliest) % 100:
        raise InputError(
            f"--first-year {first_year} is not the first year in {times.origin}, which ends in "
            f"{earliest % 100:02.0f}. Give that year in full."
        )
    return replace(times, stamps=times.stamps + (first_year - earliest) * YEAR)


def _unfolded(times: Times) -> Times:
    """A run of rows goes back from its latest year, over more than a century if need be."""
    positions = np.flatnonzero(~np.isnan(times.stamps))
    years = times.stamps[positions] // YEAR
    if (np.diff(years) % 100 == 99).sum() > (np.diff(years) % 100 == 1).sum():
        positions, years = positions[::-1], years[::-1]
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
    stamps[positions] += (true_years - years) * YEAR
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
    """Each one's three parts, its seconds, and the digits of its first and its last part.

    Many times share a day, and many a time of day.
    """
    days, clocks = (
        part.dictionary_encode() for part in pc.extract_regex(texts, _DAY_AND_CLOCK).flatten()
    )
    fields = np.array([_fields(day) for day in days.dictionary.to_pylist()]).reshape(-1, 6)
    seconds = np.array([clock_seconds(c) if c else 0.0 for c in clocks.dictionary.to_pylist()])
    a, b, c, hours, *digits = fields[days.indices.to_numpy()].T
    return a, b, c, hours + seconds[clocks.indices.to_numpy()], *digits


def _fields(text: str) -> tuple[float, ...]:
    parts: list[str | None] = []
    if found := _DATE.fullmatch(text):
        parts = list(found.groups())
    elif found := _PACKED.fullmatch(text):
        parts = [part for part in found.groups() if part]
    a, b, c, hour, minute = (parts + [None] * 5)[:5]
    digits = (sum(map(str.isdecimal, part or "")) for part in (a, c))
    return _part(a), _part(b), _part(c), _seconds(hour, minute, None, None), *digits


def _part(text: str | None) -> float:
    if text is None:
        return np.nan
    return float(text.rstrip("stndrhSTNDRH")) if text[0].isdecimal() else -month_number(text)


def _seconds(hour: str | None, minute: str | None, second: str | None, half: str | None) -> float:
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + (12 if half.lower() == "pm" else 0)
    return 3600.0 * hours + 60 * int(minute or 0) + int(second or 0)


def _two_parts(a: Array, b: Array, opens_with_year: np.ndarray) -> Times:
    """A year and a month in either order, or a season such as 1991/92."""
    is_known = np.isfinite(a + b)
    if is_known.any() and ((a > 999) & ((b - a - 1) % 100 == 0))[is_known].all():
        return Times(compose(a), Precision.YEAR)
    year = np.where(opens_with_year, a, np.where((a < 0) | (b > 999), b, np.nan))
    stamps = compose(year, np.abs(np.where(opens_with_year, b, a)))
    return Times(stamps, Precision.MONTH, has_short_years=bool(((a < 0) & (b < 100)).any()))


def from_numbers(x: Array) -> Times:
    """Years, with a fraction or not, or dates such as 199103 and 19910301."""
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
            month, day, hour, minute = (whole // 10**digits % 100 for digits in (6, 4, 2, 0))
            if digits == 2:
                return Times(compose(whole // 10**8, month), Precision.MONTH)
            stamps = compose(whole // 10**8, month, day, 3600 * hour + 60 * minute)
            return Times(stamps, Precision.DAY)
    return Times(np.full(len(x), np.nan), Precision.DAY)


def from_serials(x: Array) -> Times:
    """The days of a spreadsheet."""
    seconds = _SPREADSHEET_DAY * DAY + 60 * np.rint(np.where(x < 1e6, x, np.nan) * 1440)
    return Times(after(np.full(len(x), float(_SPREADSHEET_YEAR)), seconds), Precision.DAY)
