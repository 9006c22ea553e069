"""Stations' series on one axis of time: matched by their blocks, or reduced to block maxima."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evsim.checks import Array
from evsim.datafile.dates import year_of
from evsim.datafile.request import Request
from evsim.errors import InputError

_DAY = 86_400
#: The usual days between two rows, up to which the rows are hours, days, weeks, months or seasons.
_UNITS = {"hour": 0.9, "day": 3, "week": 14, "month": 50, "season": 200}


@dataclass(frozen=True)
class Series:
    """One station's observed values, in the order of time, with the rows that they came from."""

    name: str
    stamps: np.ndarray
    values: Array
    rows: np.ndarray

    @classmethod
    def of(cls, name: str, stamps: np.ndarray, values: Array, rows: np.ndarray) -> "Series":
        """From rows in any order, with gaps."""
        kept = np.flatnonzero(~np.isnan(values))
        kept = kept[np.argsort(stamps[kept], kind="stable")]
        return cls(name, stamps[kept], values[kept], rows[kept])


@dataclass(frozen=True)
class Blocks:
    """A column for each station and a row for each block, what a block is, and how it was made."""

    table: pd.DataFrame
    unit: str | None
    notes: list[str]


def unit_of(stamps: Sequence[np.ndarray]) -> str | None:
    """What the usual step between the rows of some series makes them; None without two rows."""
    steps = np.concatenate(
        [np.diff(np.unique(each[~np.isnat(each)])[:5000]).astype(float) for each in stamps]
    )
    if not len(steps):
        return None
    return next((unit for unit, most in _UNITS.items() if np.median(steps) <= most * _DAY), "year")


def matched(series: Sequence[Series], year_starts: int, has_dates: bool) -> Blocks:
    """Join maxima on their year or month, or other values on their exact time."""
    unit = unit_of([each.stamps for each in series]) if has_dates else "year"
    unit, columns = unit or "year", {}
    for each in series:
        keys = _keys(each.stamps, unit, year_starts if has_dates else 1)
        for second in np.flatnonzero(keys[1:] == keys[:-1])[:1] + 1:
            raise _twice(
                each, second, _labels(keys[[second]], unit)[0], unit == "year" and has_dates
            )
        columns[each.name] = pd.Series(each.values, keys)
    table = pd.DataFrame(columns).sort_index()
    table.index = _labels(table.index.to_numpy(), unit)
    how = (
        _year(year_starts)
        if unit == "year" and has_dates
        else unit
        if unit in ("year", "month")
        else "time"
    )
    return Blocks(table, unit, [f"The stations' values are matched by {how}."])


def reduced(
    series: Sequence[Series], request: Request, year_starts: int, has_dates: bool
) -> Blocks:
    """The extreme of each calendar block. One that is too little observed is missing."""
    unit, months = str(request.maxima), request.months or list(range(1, 13))
    year_starts, columns, short, irregular = year_starts if has_dates else 1, {}, {}, []
    for each in series:
        step = _step(each.stamps) if has_dates else None
        irregular += [each.name] * (has_dates and step is None)
        is_kept = np.isin(each.stamps.astype("datetime64[M]").astype(int) % 12 + 1, months)
        stamps, values = each.stamps[is_kept], each.values[is_kept]
        keys = _keys(stamps, unit, year_starts)
        starts = np.flatnonzero(np.diff(keys, prepend=keys[:1] - 1))
        extremes = (np.minimum if request.minima else np.maximum).reduceat(values, starts)
        if step and len(starts):
            counts = np.add.reduceat(np.append(1, stamps[1:] != stamps[:-1]), starts)
            expected = np.rint(_seconds(keys[starts], unit, year_starts, months) / step)
            is_short = counts < request.min_coverage * expected - 1e-9
            extremes[is_short], short[each.name] = np.nan, int(is_short.sum())
        columns[each.name] = pd.Series(extremes, keys[starts])
    table = pd.DataFrame(columns).sort_index()
    table.index = _labels(table.index.to_numpy(), unit)
    block = _year(year_starts) if unit == "year" else unit
    chosen = f", from months {', '.join(map(str, months))}" * bool(request.months)
    notes = [f"Took the {_extreme(request)} of each {block}{chosen}.", _shortfall(short, request)]
    if irregular:
        notes.append(
            f"{len(irregular)} series have no regular step, so none of their blocks counts as "
            "short."
        )
    return Blocks(table, unit, notes)


def by_rows(table: pd.DataFrame, request: Request) -> Blocks:
    """The extreme of every so many rows."""
    size = int(str(request.maxima))
    if size > len(table):
        raise InputError(
            f"--maxima {size} is more than the {len(table):,} rows. Give a shorter block."
        )
    blocks = table.groupby(np.arange(len(table)) // size + 1)
    is_short = blocks.count() < request.min_coverage * size - 1e-9
    extremes = (
        (blocks.min() if request.minima else blocks.max()).mask(is_short).rename_axis("block")
    )
    notes = [
        f"Took the {_extreme(request)} of every {size} rows.",
        _shortfall(is_short.sum().to_dict(), request),
    ]
    return Blocks(extremes, None, notes)


def _keys(stamps: np.ndarray, unit: str, year_starts: int) -> np.ndarray:
    if unit == "year":
        return year_of(stamps, year_starts)
    return (stamps.astype("datetime64[M]") if unit == "month" else stamps).astype(np.int64)


def _labels(keys: np.ndarray, unit: str) -> pd.Index:
    if unit == "year":
        return pd.Index(keys, name="year")
    stamps = keys.astype("datetime64[M]" if unit == "month" else "datetime64[s]")
    return pd.DatetimeIndex(
        stamps.astype("datetime64[s]"), name="month" if unit == "month" else "time"
    )


def _step(stamps: np.ndarray) -> float | None:
    """The seconds between observations, if most steps are alike. Months differ by a tenth."""
    steps = np.diff(stamps).astype(float)
    steps = steps[steps > 0]
    if not len(steps):
        return None
    is_usual = np.abs(steps / np.median(steps) - 1) <= 0.11
    return float(steps[is_usual].mean()) if is_usual.mean() >= 0.4 else None


def _seconds(keys: np.ndarray, unit: str, year_starts: int, months: list[int]) -> Array:
    """The length of each block, in the chosen months."""
    numbers = (
        keys[:, None]
        if unit == "month"
        else 12 * (keys[:, None] - 1970) + year_starts - 1 + np.arange(12)
    )
    first, following = (
        (numbers + k).astype("datetime64[M]").astype("datetime64[s]") for k in (0, 1)
    )
    return ((following - first).astype(float) * np.isin(numbers % 12 + 1, months)).sum(axis=1)


def _year(starts: int) -> str:
    month = calendar.month_name[starts]
    return (
        "calendar year" if starts == 1 else f"year from 1 {month}, named by the year of its start"
    )


def _extreme(request: Request) -> str:
    return "minimum" if request.minima else "maximum"


def _shortfall(short: dict[str, int], request: Request) -> str:
    counts = [f"{name} {count}" for name, count in short.items() if count]
    listing = f" ({', '.join(counts[:12])}{', ...' * (len(counts) > 12)})" * bool(counts)
    return (
        f"Blocks with under {request.min_coverage:.0%} of their observations (--min-coverage), "
        f"taken as missing: {sum(short.values())}{listing}."
    )


def _twice(series: Series, second: int, when: object, are_peaks: bool) -> InputError:
    rows, values = series.rows[second - 1 : second + 1], series.values[second - 1 : second + 1]
    remedy = "Remove one, or pass --maxima year to keep the larger."
    for starts in (10, 9, 11, 7, 4, 1) if are_peaks else ():
        if np.diff(_keys(series.stamps, "year", starts)).all():
            remedy = (
                f"If these are water years, pass --year-starts {starts}. Else pass --maxima year."
            )
            break
    return InputError(
        f"{series.name!r} has two values for {when}: {values[0]:g} in row {rows[0]} and "
        f"{values[1]:g} in row {rows[1]}. {remedy}"
    )
