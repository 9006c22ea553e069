"""The times of a record's rows, from its index."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evsim._utils.checks import Array, floats, number
from evsim.errors import InputError

_DAYS_A_YEAR = 365.2425
#: An index of these names counts rows. So does one without a name, unless its numbers are as large
#: as years.
_COUNTERS, LEAST_YEAR = ("row", "block"), 1000
#: Dated values that come more often than so many times a year are no maxima of months or years.
_MOST_BLOCKS = 20


@dataclass(frozen=True)
class RowTimes:
    """The year of each row if the rows are `dated`, and else numbers that put them in order."""

    years: Array
    dated: bool
    #: What the user calls the rows: years, dates or numbers.
    labels: Any

    @classmethod
    def of(cls, data: Any, n: int) -> "RowTimes":
        """From the index of a pandas object, or the first coordinate of a DataArray."""
        index = getattr(data, "index", None)
        if hasattr(data, "indexes") and data.ndim:
            index = data.indexes.get(data.dims[0])
        is_numbers = getattr(getattr(index, "dtype", None), "kind", "O") in "iuf"
        if index is not None and (is_numbers or _are_dates(index)):
            years = _years(index)
            is_empty = np.asarray(data.isnull()).reshape(n, -1).all(axis=1)
            if (known := years[np.isfinite(years)]).size:  # a row without values needs no time
                years = np.where(is_empty & np.isnan(years), known[0], years)
            if np.isfinite(years).all() and len(np.unique(years)) > 1:
                is_named = index.name is not None and index.name not in _COUNTERS
                are_large = index.name is None and years.min() >= LEAST_YEAR
                return cls(years, bool(not is_numbers or is_named or are_large), index)
        return cls(np.arange(float(n)), False, range(n))

    @classmethod
    def given(cls, times: Any, n: int) -> "RowTimes":
        """From years or dates."""
        years = _years(times)
        if years.shape != (n,) or not np.isfinite(years).all() or not np.ptp(years):
            raise InputError(
                f"times has shape {years.shape} for {n} values, or a gap, or one time only. "
                "Give a year or a date for each value."
            )
        return cls(years, True, times)

    def name(self, row: int) -> str:
        """Such as "1988", "2012-10-29" or "row 17"."""
        label = self.labels[row]
        text = str(label).partition(" ")[0] if _are_dates(self.labels) else f"{label:g}"
        return text if self.dated else f"{getattr(self.labels, 'name', None) or 'row'} {text}"

    def counted_from(self, year: float | None, detrend: bool) -> tuple[Array | None, float | None]:
        """With a trend, the times since the wanted `year`, and that year: by default the last."""
        if year is not None and not detrend:
            raise InputError(
                f"Levels for the year {year} need a trend. Pass --detrend (in Python, "
                "detrend=True), or leave the year out."
            )
        if not detrend:
            return None, None
        first, last = self.years.min(initial=np.inf), self.years.max(initial=-np.inf)
        if year is None:
            year = float(np.round(last, 1))
        elif not self.dated:
            raise without_years(year)
        year = number("year", year, -np.inf)
        if not first - 10 * (last - first) <= year <= last + 10 * (last - first):
            raise InputError(
                f"The year {year:g} is far from the record's times, {first:g} to {last:g}. Give a "
                "nearer one, or give the record its years."
            )
        return self.years - year, year

    def raw_series(self) -> list[str]:
        """A warning if the rows come too often to be block maxima."""
        steps = np.diff(np.unique(self.years))
        if not (_are_dates(self.labels) and len(steps) and np.median(steps) < 1 / _MOST_BLOCKS):
            return []
        return [
            f"These data have about {1 / np.median(steps):,.0f} values a year, so a return period "
            "counts those and not years. If they are a raw series, take their maxima first: "
            'evsim.read_maxima(data, maxima="year"), or --maxima year.'
        ]


def without_years(year: object) -> InputError:
    """The refusal to answer for a year, of a record that has none."""
    return InputError(
        f"The record has no years, so its trend says nothing of the year {year}. Give it a column "
        "of years or dates, or in Python an index of those."
    )


def _are_dates(times: Any) -> bool:
    """Of numpy, of pandas, of Python, or in the calendar of a climate model."""
    kind = getattr(getattr(times, "dtype", None), "kind", "O")
    if kind != "O" or not np.iterable(times):
        return kind == "M"
    return hasattr(next(iter(times), None), "month")


def _years(times: Any) -> Array:
    if not _are_dates(times):
        return floats("times", times)
    if hasattr(times, "to_timestamp") and hasattr(times, "freq"):
        times = times.to_timestamp()
    if getattr(getattr(times, "dtype", None), "kind", "O") != "M":
        parts = [[getattr(t, part, np.nan) for part in ("year", "month", "day")] for t in times]
        return (np.array(parts, float) - [0, 1, 1]) @ [1, 1 / 12, 1 / _DAYS_A_YEAR]
    days = (np.asarray(times, "datetime64[s]") - np.datetime64("2000")) / np.timedelta64(1, "D")
    return 2000 + days / _DAYS_A_YEAR
