"""Columns that measure nothing: years, dates, numbers of rows and stations, flags, coordinates.

A name alone never settles it: the values have to agree. NO may be a gas, and winter a rainfall.
"""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from evsim._utils.checks import Array
from evsim.records import headings
from evsim.records.cells import shown
from evsim.records.column import BaseColumn, Column, Role
from evsim.records.headings import date_part, says


class _Numbers:
    """What tells labels from measurements, over all the rows of a column."""

    def __init__(self, column: Column, decimal: str) -> None:
        self._codes, self._values = column.codes, column.categories.numbers(decimal)
        is_used = np.isfinite(self._values) & (column.counts > 0)
        self.count, self._used = column.count(is_used), self._values[is_used]
        self.are_whole = bool((np.floor(self._used) == self._used).all())
        self._low, self._high = self._used.min(initial=np.inf), self._used.max(initial=-np.inf)
        self.span = float(self._high - self._low) if self.count else 0.0

    def within(self, low: float, high: float) -> bool:
        return bool(self.count and low <= self._low and self._high <= high)

    @cached_property
    def different(self) -> Array:
        """Sorted. That takes long, so the rules ask for it last."""
        return np.unique(self._used)

    @property
    def distinct(self) -> int:
        return len(self.different)

    @property
    def are_unique(self) -> bool:
        return self.distinct == self.count

    @property
    def are_repeated(self) -> bool:
        return self.distinct <= self.count / 3

    @property
    def are_yearlike(self) -> bool:
        return self.within(1600, 2200) and self.span <= 3 * self.distinct

    @cached_property
    def are_ordered(self) -> bool:
        """Most columns show in their first rows that they are not."""
        return is_ordered(self._values[self._codes[:1000]]) and is_ordered(
            self._values[self._codes]
        )

    @cached_property
    def are_even(self) -> bool:
        """Whether they go up or down by one step, but for gaps."""
        if not (self.are_ordered and self.are_unique):
            return False
        steps = np.diff(self.different)
        return bool(np.isclose(steps, np.median(steps)).mean() > 0.7)

    @cached_property
    def are_dates(self) -> bool:
        """As yyyymm, yyyymmdd or yyyymmddhh, or as a spreadsheet's days, about one a year."""
        if self.within(0, 80_000):
            return abs(self.span / (self.count - 1) - 365) < 25
        x = self.different // 100 if self.within(1.6e9, 2.4e9) else self.different
        x = 100 * x + 1 if self.within(1.6e5, 2.4e5) and self.distinct > 11 else x
        month, day = x // 100 % 100, x % 100
        is_day = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
        return bool((is_day & (x > 1.6e7) & (x < 2.4e7)).all())


def is_ordered(x: Array) -> bool:
    """Up or down, with repeats and gaps."""
    steps = np.diff(x[np.isfinite(x)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def role_of(column: BaseColumn, decimal: str | None, others: Sequence[str]) -> Role:
    """From its name and all its values. `others` are the names of the table's columns."""
    if column.role or not isinstance(column, Column):
        return column.role or Role.MEASURED
    if not len(column.present):
        return Role.EMPTY
    if not column.has_numbers:
        return Role.FLAG if _is_text_flag(column) else Role.TEXT
    x = _Numbers(column, column.mark(decimal))
    if x.are_whole and x.within(1, 366) and _is_day_of_peak(column.name, others):
        return Role.DAY_OF_PEAK
    role = (_of_time(column.name, x) or _by_name(column.name, x)) if x.count >= 3 else None
    is_first_unnamed = any(others) and not column.name and column.number == 1
    if is_first_unnamed and x.are_whole and role not in (Role.YEAR, Role.DATE):
        return Role.ROW_NAMES
    return role or Role.MEASURED


def _of_time(name: str, x: _Numbers) -> Role | None:
    """The years and dates that the values show nearly alone."""
    is_dense = x.are_whole and x.distinct > 2 and np.median(np.diff(x.different)) == 1
    is_shuffled = is_dense and x.are_unique and x.count > x.span / 1.5
    is_a_run = is_shuffled or (is_dense and x.are_ordered)
    if is_a_run and x.within(1000, 2400):
        return Role.YEAR
    if x.within(1600, 2200) and x.are_ordered and x.are_unique:
        return Role.YEAR
    if says(name, {"time", "t", "zeit"}) and x.are_ordered:
        return Role.DATE
    is_day = headings.words(name) in (["day"], ["tag"], ["jour"], ["dia"])
    if is_day and x.are_whole and x.within(1, 31):
        return Role.DATE
    return None


def _by_name(name: str, x: _Numbers) -> Role | None:
    words = set(headings.words(name))
    is_alone = len(words) == 1 and not re.search(r"[1-9]", name)
    is_run = x.are_whole and x.span < 1.5 * x.distinct
    is_counted = is_alone and is_run and "winter" not in words
    could_be_years = x.are_yearlike or is_counted or x.are_ordered
    if words & headings.YEAR and could_be_years:
        return Role.YEAR
    if _is_date(name, x, is_alone):
        return Role.DATE
    is_numbered = bool(words & headings.NUMBER) and x.are_unique
    could_be_stations = x.are_whole and (x.are_repeated or is_numbered)
    if headings.is_station_name(name) and could_be_stations:
        return Role.STATION
    could_count_rows = is_alone and x.are_whole and x.are_unique
    is_serial = could_count_rows and (is_run or "id" in words)
    if words & headings.INDEX and (is_serial or x.are_ordered):
        return Role.INDEX
    most_flags = max(3, min(12, x.count / 2)) if words & headings.FLAG else 0
    if "q" in words and len(words) > 1 and x.within(0, 9):  # Q_RR is the quality of RR
        most_flags = max(most_flags, 3)
    if x.are_whole and x.distinct <= most_flags and x.within(-9, np.inf):
        return Role.FLAG
    widest = headings.ANGLES.get(min(words), -1) if is_alone and words != {"long"} else -1
    is_fixed = headings.is_coordinate_name(name) and x.are_repeated
    if x.within(-widest, widest) or is_fixed or words & {"easting", "northing"}:
        return Role.COORDINATE
    are_digits_of_dates = x.are_whole and x.are_dates
    if are_digits_of_dates and (x.within(1e5, np.inf) or x.are_ordered):
        return Role.DATE
    if x.are_even:
        return Role.YEAR if x.within(1000, 2400) else Role.INDEX
    return None


def _is_date(name: str, x: _Numbers, is_alone: bool) -> bool:
    if date_part(name) == "doy":
        return x.are_whole and x.within(1, 366)
    if is_alone and says(name, headings.DAYS) and x.within(1001, 79_999):
        return True
    if not says(name, headings.DATE):
        return False
    if x.are_ordered:
        return True
    is_week = headings.words(name) == ["week"] and x.within(1, 53)
    is_month = date_part(name) == "month" and x.within(1, 12)
    return x.are_whole and any((is_week, is_month, x.are_yearlike, x.are_dates))


def _is_text_flag(column: Column) -> bool:
    """A few short codes, or a few of any kind under a flag's name."""
    if len(column.present) > 30 or headings.is_station_name(column.name):
        return False
    are_short = all(len(shown(cell)) <= 2 for cell in column.sample()) and len(column.present) <= 6
    return are_short or says(column.name, headings.FLAG - {"code"})


def _is_day_of_peak(name: str, others: Sequence[str]) -> bool:
    """As north_day is of north."""
    rest = re.sub(r"[\W_]*(day|tag|jour)[\W_]*", "", name, flags=re.IGNORECASE)
    has_sibling = says(name, headings.PARTS["day"]) and rest in set(others) - {"", name}
    is_named = says(name, headings.PARTS["doy"]) or headings.words(name)[:2] == ["day", "of"]
    return has_sibling or is_named
