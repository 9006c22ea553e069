"""Series on one axis of time: matched by their blocks, or reduced to block maxima."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evsim._utils.parallel import in_threads
from evsim.errors import InputError, some
from evsim.records.calendars import DAY, MONTH, YEAR, Precision, Times, months_of, years_of
from evsim.records.coincidence import ONE_EVENT
from evsim.records.records import Observations, RawSeries, Records, Shape
from evsim.records.request import Request

#: The usual days between two rows, up to which the rows are hours, days, weeks, months or seasons.
_UNITS = {"hour": 0.9, "day": 3, "week": 14, "month": 50, "season": 200}


@dataclass(frozen=True)
class Blocks:
    """A column for each series and a row for each block, what a block is, and how it was made."""

    table: pd.DataFrame
    unit: str | None
    notes: list[str]
    #: The time of each row, if each has its own.
    times: pd.Index | None
    #: The day of each extreme, counted from some fixed day, if those were taken from dated values.
    days: pd.DataFrame | None = None


def blocks_of(records: Records, request: Request) -> Blocks:
    """Pooled stations each have their own blocks, one below the other."""
    pools = list(dict.fromkeys(each.pool for each in records.series))
    if len(pools) > 1:
        own = (tuple(s for s in records.series if s.pool == pool) for pool in pools)
        parts = [blocks_of(replace(records, series=series), request) for series in own]
        notes = list(dict.fromkeys(note for part in parts for note in part.notes))
        return Blocks(pd.concat(part.table for part in parts), parts[0].unit, notes, None)
    if records.shape is not Shape.APART and not request.maxima:
        _refuse_year_starts(request, "each row of this table is a block already")
        return _as_they_are(records)
    starts = year_starts(records, request)
    for series in records.series:
        _check_calendar(series, request, starts)
    if isinstance(request.maxima, int):
        _refuse_year_starts(request, f"--maxima {request.maxima} counts rows")
        return _by_rows(on_one_axis(records, request), request)
    if request.maxima:
        return _reduced(records.series, request, starts)
    return _matched(records.series, request, starts)


def _as_they_are(records: Records) -> Blocks:
    """Indexed by their times, if every row with a value has one, and else by the source's rows."""
    first, unit, index = records.series[0].data, None, None
    columns = {each.name: each.values.astype(float) for each in records.series}
    table, times = pd.DataFrame(columns, pd.Index(first.rows.astype(int), name="row")), first.times
    if records.shape is Shape.TRANSPOSED:
        table.index = pd.RangeIndex(1, len(table) + 1, name="block")
    if times is None or times.precision is Precision.COUNT:
        return Blocks(table, None, [], None)
    is_timed = ~np.isnan(times.stamps)
    if table[~is_timed].isna().all(axis=None):
        times = times[is_timed]
        labels = pd.Series(times.index(), table.index[is_timed])
        table.index = pd.Index(labels.reindex(table.index))
        index = table.index if labels.is_unique else None
        unit = _unit_of([times]) if index is not None or times.are_dates else None
    return Blocks(table, unit, [], index)


def _matched(series: Sequence[RawSeries], request: Request, starts: int) -> Blocks:
    """Join maxima on their year or month, or other values on their exact time."""
    observed = {each.name: each.data.observed() for each in series}
    times = [each.times for each in observed.values() if each.times]
    are_dates = all(each.are_dates for each in times)
    unit = (_unit_of(times) if are_dates else None) or "year"
    precision = {"year": Precision.YEAR, "month": Precision.MONTH}.get(unit, Precision.DAY)
    if any(each.precision is Precision.COUNT for each in times):
        precision = Precision.COUNT
    if precision is not Precision.YEAR:
        _refuse_year_starts(request, "these values are not yearly")
    columns = {}
    for (name, each), own in zip(observed.items(), times, strict=True):
        keys = replace(own, stamps=_keys(own, precision, starts), precision=precision)
        for second in np.flatnonzero(np.diff(keys.stamps) == 0)[:1] + 1:
            raise _twice(name, each, second, keys.text(second), are_dates and unit == "year")
        columns[name] = pd.Series(each.values, keys.stamps, float)
    table = _side_by_side(columns, replace(times[0], precision=precision))
    if precision is Precision.COUNT:
        return Blocks(table, None, [], table.index)
    how = _year(starts) if unit == "year" and are_dates else table.index.name
    return Blocks(table, unit, [f"The stations' values are matched by {how}."], table.index)


def _reduced(series: Sequence[RawSeries], request: Request, starts: int) -> Blocks:
    """The extreme of each calendar block. One that is too little observed is missing."""
    precision = Precision.YEAR if request.maxima == "year" else Precision.MONTH
    if precision is Precision.MONTH:
        _refuse_year_starts(request, "the blocks are months")
    columns, days, short, irregular = {}, {}, {}, []
    reduced = in_threads(lambda each: _extremes(each, request, precision, starts), series)
    for each, blocks in zip(series, reduced, strict=True):
        columns[each.name], days[each.name] = blocks["value"], blocks["day"]
        if "is_short" in blocks:
            columns[each.name] = blocks["value"].mask(blocks["is_short"])
            short[each.name] = int(blocks["is_short"].sum())
        elif len(blocks):
            irregular.append(each.name)
    table, when = (_side_by_side(x, Times(np.empty(0), precision)) for x in (columns, days))
    block = _year(starts) if precision is Precision.YEAR else "month"
    chosen = f", from months {', '.join(map(str, request.months))}" if request.months else ""
    notes = [f"Took the {_extreme(request)} of each {block}{chosen}.", _shortfall(short, request)]
    if irregular:
        notes.append(f"No block counts as short where no regular step shows: {some(irregular)}.")
    return Blocks(table, str(request.maxima), notes, table.index, when)


def _extremes(
    series: RawSeries, request: Request, precision: Precision, starts: int
) -> pd.DataFrame:
    """Each block's `value`; and as far as the step shows them, its `day` and if it `is_short`."""
    chosen = np.isin(np.arange(1, 13), request.months or range(1, 13))
    peaks = [_monthly_peaks(piece, request.minima) for piece in series.pieces()]
    times, (values, stamps) = series.column.times, np.hstack([np.empty((2, 0)), *peaks])
    assert times
    is_kept = chosen[months_of(stamps) % 12]
    if not is_kept.any():
        return pd.DataFrame(columns=["value", "day"], dtype=float)
    values, times = values[is_kept], replace(times, stamps=stamps[is_kept])
    keys = _keys(times, precision, starts)
    positions = _peaks(values, keys, request.minima)
    days = times[positions].seconds() // DAY if times.precision is Precision.DAY else np.nan
    found = pd.DataFrame({"value": values[positions], "day": days}, keys[positions])
    if times.are_dates and series.frequency.is_regular:
        months = months_of(keys[positions])[:, None]
        if precision is Precision.YEAR:
            months = months + starts - 1 + np.arange(12)
        counts, expected, steps = series.frequency.coverage(months, chosen[months % 12])
        found["is_short"] = counts < request.min_coverage * expected - 1e-9
        found["day"] = found["day"].mask(steps > ONE_EVENT * DAY)
    return found


def _monthly_peaks(piece: Observations, minima: bool) -> np.ndarray:
    """A row of values, and one of their stamps."""
    assert piece.times
    positions = _peaks(piece.values, months_of(piece.times.stamps), minima)
    return np.array([piece.values[positions], piece.times.stamps[positions]])


def _peaks(values: np.ndarray, keys: np.ndarray, minima: bool) -> np.ndarray:
    """The position of the first extreme in each run of equal `keys`."""
    first = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    peaks = (np.minimum if minima else np.maximum).reduceat(values, first)
    at_a_peak = np.flatnonzero(values == np.repeat(peaks, np.diff(first, append=len(values))))
    return at_a_peak[at_a_peak.searchsorted(first)]


def on_one_axis(records: Records, request: Request) -> pd.DataFrame:
    """The rows in the order of time. Series that lay apart get a row for each time that any has."""
    if records.shape is not Shape.APART and not request.months:
        table = pd.DataFrame({each.name: each.values for each in records.series})
        times = records.series[0].data.times
        if times is None or np.isnan(times.stamps).any():
            return table
        return table.iloc[np.argsort(times.stamps, kind="stable")]
    columns = {}
    for series in records.series:
        each = series.data.observed()
        assert each.times
        by_time = pd.Series(each.values, each.times.stamps).groupby(level=0)
        columns[series.name] = by_time.min() if request.minima else by_time.max()
    table = pd.DataFrame(columns).sort_index()
    months = months_of(table.index.to_numpy()) % 12 + 1
    return table[np.isin(months, request.months)] if request.months else table


def _by_rows(table: pd.DataFrame, request: Request) -> Blocks:
    """The extreme of every so many rows."""
    size = int(str(request.maxima))
    if size > len(table):
        raise InputError(
            f"--maxima {size} is more than the {len(table):,} rows. Give a shorter block."
        )
    blocks = table.groupby(np.arange(len(table)) // size + 1)
    is_short = blocks.count() < request.min_coverage * size - 1e-9
    extremes = blocks.min() if request.minima else blocks.max()
    extremes = extremes.astype(float).mask(is_short).rename_axis("block")
    took = f"Took the {_extreme(request)} of every {size} rows."
    notes = [took, _shortfall(is_short.sum().to_dict(), request)]
    return Blocks(extremes, None, notes, extremes.index)


def year_starts(records: Records, request: Request) -> int:
    """A season that runs over New Year stays in one block."""
    months, first = request.months, None
    if request.year_starts is None and records.year_starts == 0:
        raise InputError("The files' water years start in different months. Pass --year-starts.")
    if 12 in months and 1 in months and len(months) < 12:
        first = max(month for month in months if month - 1 not in months)
    return request.year_starts or first or records.year_starts or 1


def _refuse_year_starts(request: Request, reason: str) -> None:
    if request.year_starts not in (None, 1):
        raise InputError(
            f"--year-starts {request.year_starts} cannot apply, since {reason}. Leave it out, or "
            "pass --maxima year."
        )


def _check_calendar(series: RawSeries, request: Request, starts: int) -> None:
    if (times := series.column.times) is None:
        return
    needs_months = request.months or request.maxima == "month" or starts > 1
    if needs_months and not times.are_dates:
        raise InputError(
            f"The times in {times.origin} are years and no months, so they cannot be cut by month, "
            "as --year-starts, --months or --maxima month would. Name the columns of the year, the "
            "month and the day with --time, or work with calendar years."
        )


def _unit_of(times: Sequence[Times]) -> str | None:
    """What the usual step between the rows of some series makes them; None without two rows."""
    known = [each[~np.isnan(each.stamps)] for each in times]
    steps = [np.diff(np.unique(each.seconds())) for each in known if len(each.stamps)]
    if not sum(map(len, steps)):
        return None
    usual = np.median(np.concatenate(steps))
    return next((unit for unit, most in _UNITS.items() if usual <= most * DAY), "year")


def _keys(times: Times, precision: Precision, starts: int) -> np.ndarray:
    """For each time, the stamp that names its block."""
    if precision is Precision.YEAR:
        return years_of(times.stamps, starts) * float(YEAR)
    return months_of(times.stamps) * float(MONTH) if precision is Precision.MONTH else times.stamps


def _side_by_side(columns: dict[str, pd.Series], like: Times) -> pd.DataFrame:
    table = pd.DataFrame(columns).sort_index()
    return table.set_axis(replace(like, stamps=table.index.to_numpy(float)).index())


def _year(starts: int) -> str:
    if starts == 1:
        return "calendar year"
    return f"year from 1 {calendar.month_name[starts]}, named by the year of its start"


def _extreme(request: Request) -> str:
    return "minimum" if request.minima else "maximum"


def _shortfall(short: dict[str, int], request: Request) -> str:
    counts = [f"{name} {count}" for name, count in short.items() if count]
    listing = f" ({some(counts, most=12)})" if counts else ""
    return (
        f"Blocks with under {request.min_coverage:.0%} of their observations (--min-coverage), "
        f"taken as missing: {sum(short.values())}{listing}."
    )


def _twice(name: str, series: Observations, second: int, when: str, are_peaks: bool) -> InputError:
    assert series.times
    rows, values = series.rows[second - 1 : second + 1], series.values[second - 1 : second + 1]
    remedy = "Remove one, or pass --maxima year to keep the larger."
    for starts in (10, 9, 11, 7, 4, 1) if are_peaks else ():
        if np.diff(years_of(series.times.stamps, starts)).all():
            remedy = (
                f"If these are water years, pass --year-starts {starts}. Else pass --maxima year."
            )
            break
    return InputError(
        f"{name!r} has two values for {when}: {values[0]:g} in row {rows[0]} and "
        f"{values[1]:g} in row {rows[1]}. {remedy}"
    )
