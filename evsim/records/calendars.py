"""Times in the usual calendar, and in those of climate models.

A *stamp* counts seconds from the year 0 as if every month had 31 days, and NaN is no time. So it
can name a day of any calendar, 30 February too, and its month is one division away.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from evsim._utils.checks import Array

DAY = 86_400
MONTH = 31 * DAY
YEAR = 12 * MONTH
_VALUES_A_CHUNK = 200_000
_EPOCH = 12 * 1970


class Calendar(Enum):
    """By the length of its years."""

    USUAL = "the usual calendar"
    NO_LEAP = "a calendar of 365 days"
    ALL_LEAP = "a calendar of 366 days"
    EVEN = "a calendar of 360 days"
    JULIAN = "the Julian calendar"

    def first_days(self, months: np.ndarray) -> np.ndarray:
        """Of `months` counted from the year 0, as days since some fixed day."""
        if self is Calendar.EVEN:
            return 30 * months
        if self is Calendar.USUAL:
            return (months - _EPOCH).astype("datetime64[M]").astype("datetime64[D]").astype(int)
        februaries = (months + 10) // 12  # that have passed
        leap_days = {Calendar.ALL_LEAP: februaries, Calendar.JULIAN: (februaries + 3) // 4}
        in_year = Calendar.USUAL.first_days(_EPOCH + months % 12)
        return 365 * (months // 12) + in_year + leap_days.get(self, 0)

    def lengths(self, months: np.ndarray) -> np.ndarray:
        """In days."""
        return self.first_days(months + 1) - self.first_days(months)


class Precision(Enum):
    """How much the times tell. Those of a `COUNT` are mere numbers, such as those of events."""

    COUNT, YEAR, MONTH, DAY = range(4)


@dataclass(frozen=True, eq=False)
class Times:
    """The stamp of each row."""

    stamps: Array
    precision: Precision
    calendar: Calendar = Calendar.USUAL
    #: Where they were read, for a message.
    origin: str = ""
    #: Whether years were written without their century.
    has_short_years: bool = False

    def __getitem__(self, positions: np.ndarray | slice) -> "Times":
        return replace(self, stamps=self.stamps[positions])

    @property
    def are_dates(self) -> bool:
        """Whether they tell at least the month."""
        return self.precision in (Precision.MONTH, Precision.DAY)

    def seconds(self) -> Array:
        """As they pass in their calendar. None may be NaN."""
        months = months_of(self.stamps)
        span = np.arange(months.min(), months.max() + 1)
        return self.stamps + (self.calendar.first_days(span) * DAY - span * MONTH)[months - span[0]]

    def text(self, position: int) -> str:
        """One of them, as precisely as it is known."""
        if self.precision is Precision.COUNT:
            return f"{self.stamps[position]:.0f}"
        months, rest = divmod(int(self.stamps[position]), MONTH)
        parts = [f"{months // 12:04d}", f"{months % 12 + 1:02d}", f"{rest // DAY + 1:02d}"]
        has_clock = rest % DAY and self.precision is Precision.DAY
        clock = f" {rest % DAY // 3600:02d}:{rest % 3600 // 60:02d}" if has_clock else ""
        return "-".join(parts[: self.precision.value]) + clock

    def index(self) -> pd.Index:
        """As pandas holds them: as text, if it has no such days."""
        if self.precision is Precision.COUNT:
            return pd.Index(self.stamps.astype(np.int64), name="block")
        if self.precision is Precision.YEAR:
            return pd.Index(months_of(self.stamps) // 12, name="year")
        name = "month" if self.precision is Precision.MONTH else "time"
        months = months_of(self.stamps)
        if (self.stamps - months * MONTH >= Calendar.USUAL.lengths(months) * DAY).any():
            return pd.Index([self.text(k) for k in range(len(self.stamps))], name=name)
        usual = replace(self, calendar=Calendar.USUAL)
        seconds = usual.seconds() if len(self.stamps) else self.stamps
        return pd.DatetimeIndex(seconds.astype(np.int64).astype("datetime64[s]"), name=name)


def months_of(stamps: Array) -> np.ndarray:
    """Counted from the year 0."""
    return np.floor(stamps / MONTH).astype(np.int64)


def years_of(stamps: Array, starts: int) -> np.ndarray:
    """The year in which the year from the month `starts` begins."""
    return (months_of(stamps) - starts + 1) // 12


def compose(
    year: Array, month: Array | float = 1, day: Array | float = 1, seconds: Array | float = 0
) -> Array:
    """Stamps from their parts, and NaN where those are out of range. 24:00 ends its own day."""
    is_valid = (seconds >= 0) & (seconds <= DAY)
    for part, least, most in [(year, 0, 9999), (month, 1, 12), (day, 1, 31)]:
        is_valid = is_valid & (part >= least) & (part <= most) & (np.floor(part) == part)
    stamps = (12 * year + month - 1) * MONTH + (day - 1) * DAY + np.minimum(seconds, DAY - 1)
    return np.where(is_valid, stamps, np.nan)


def after(year: Array, seconds: Array) -> Array:
    """The stamps of so many seconds after the start of a year, in the usual calendar."""
    is_known = np.isfinite(year + seconds) & (np.abs(year) < 9999) & (seconds >= 0)
    start = Calendar.USUAL.first_days(12 * np.where(is_known, year, 0).astype(np.int64))
    passed = DAY * start + np.where(is_known, seconds, 0).astype(np.int64)
    return np.where(is_known, of_datetimes(passed.astype("datetime64[s]")), np.nan)


def of_datetimes(times: np.ndarray) -> Array:
    """The stamps of numpy's times."""

    def stamps(part: np.ndarray) -> Array:
        seconds, months = part.astype("datetime64[s]"), part.astype("datetime64[M]")
        passed = (seconds - months) / np.timedelta64(1, "s")
        return (months.astype(float) + _EPOCH) * MONTH + passed

    return in_chunks(stamps, times)


def of_objects(dates: Sequence[Any]) -> Times:
    """From Python's dates, or from cftime's, which know their calendar."""
    lengths = {"year": YEAR, "month": MONTH, "day": DAY, "hour": 3600, "minute": 60, "second": 1}
    stamps = np.full(len(dates), -float(MONTH + DAY))
    for part, length in lengths.items():
        stamps += length * np.fromiter((getattr(date, part, 0) for date in dates), float)
    calendar = calendar_named(getattr(dates[0], "calendar", ""), stamps.max() // YEAR)
    return Times(stamps, Precision.DAY, calendar)


def calendar_named(name: str, last_year: float) -> Calendar:
    """By its name in the CF conventions, whose standard one is Julian up to 1582."""
    if name == "julian" or (name in ("standard", "gregorian") and last_year < 1583):
        return Calendar.JULIAN
    names = {"noleap": Calendar.NO_LEAP, "365_day": Calendar.NO_LEAP, "360_day": Calendar.EVEN}
    names |= {"all_leap": Calendar.ALL_LEAP, "366_day": Calendar.ALL_LEAP}
    return names.get(name, Calendar.USUAL)


def in_chunks(function: Callable[[Any], Any], x: np.ndarray, kind: type = float) -> np.ndarray:
    """`function(x)`, without holding its intermediate results for all of a long array."""
    found: np.ndarray = np.empty(len(x), kind)
    for start in range(0, len(x), _VALUES_A_CHUNK):
        found[start : start + _VALUES_A_CHUNK] = function(x[start : start + _VALUES_A_CHUNK])
    return found


def in_their_calendar(times: Times) -> Times:
    """With the calendar that their days show, and NaN for the days that it lacks."""
    days = pd.unique(np.floor(times.stamps / DAY))
    days = days[~np.isnan(days)].astype(np.int64)
    months, calendar = days // 31, Calendar.USUAL
    is_lacking = days % 31 >= calendar.lengths(months)
    leap_days = days[calendar.lengths(months) == 29] % 31
    februaries = days[months % 12 == 1] % 31
    if is_lacking.any() and not (days % 31 == 30).any():
        calendar, is_lacking = Calendar.EVEN, np.zeros_like(is_lacking)
    elif is_lacking.sum() > 1 and (februaries == 28).sum() == (februaries == 27).sum():
        calendar, is_lacking = Calendar.ALL_LEAP, days % 31 >= Calendar.ALL_LEAP.lengths(months)
    elif (leap_days == 27).sum() > 1 and 28 not in leap_days and len(days) > 0.9 * np.ptp(days):
        calendar = Calendar.NO_LEAP
    stamps = times.stamps
    if is_lacking.any():
        stamps = np.where(np.isin(np.floor(stamps / DAY), days[is_lacking]), np.nan, stamps)
    return replace(times, stamps=stamps, calendar=calendar)
