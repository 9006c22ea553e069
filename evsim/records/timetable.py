"""Raw series side by side, with a row for each time step."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evsim._utils.checks import Array
from evsim.errors import InputError, some
from evsim.records.blocks import on_one_axis, year_starts
from evsim.records.calendars import DAY, Precision, months_of, years_of
from evsim.records.records import RawSeries, Records
from evsim.records.request import Request

_HOUR = 3600
_DAYS_OF_A_YEAR = (360, 365, 366)


@dataclass(frozen=True)
class Timetable:
    """The values of the years in which every series has a maximum."""

    #: A row for each series and a column for each step, with NaN for gaps. Minima are negated.
    values: Array
    #: For each step, its year, counted from 0 among those that are used.
    years: np.ndarray
    #: In days. Without dates, a row counts as a day.
    step: float
    notes: list[str]


def timetable_of(records: Records, request: Request, maxima: pd.DataFrame) -> Timetable:
    """Of the series that the table of `maxima` was made from. It must have complete rows."""
    if request.maxima not in ("year", *_DAYS_OF_A_YEAR):
        raise InputError(
            f"Events are counted by the year, and --maxima {request.maxima} gives other blocks. "
            "Pass --maxima year, or for daily rows without dates --maxima 365."
        )
    if any(each.pool for each in records.series):
        raise InputError("Pooled stations share no events. Choose one station with --where.")
    by_name = {each.name: each for each in records.series}
    series = tuple(by_name[name] for name in maxima)
    sign, kept = -1 if request.minima else 1, maxima.dropna().index.to_numpy()
    if isinstance(request.maxima, int):
        values = on_one_axis(replace(records, series=series), request).to_numpy(float).T
        blocks = np.arange(values.shape[1]) // request.maxima + 1
        return _of_years(sign * values, blocks, kept, 1.0, [])
    own_steps = {each.name: _usual_step(each) for each in series}
    step = max(_HOUR, *own_steps.values())
    starts = year_starts(records, request)
    highest = [_highest_by_step(each, step, sign, starts, request.months) for each in series]
    table = pd.concat([each.value for each in highest], axis=1).sort_index()
    table = table.reindex(range(table.index[0], table.index[-1] + 1))
    years = pd.concat([each.year for each in highest]).groupby(level=0).first()
    notes = []
    if finer := [name for name, own in own_steps.items() if 1.5 * own < step]:
        notes.append(f"Of {some(finer)}, each step counts with its most extreme value.")
    by_step = years.reindex(table.index, method="ffill").to_numpy()
    return _of_years(table.to_numpy(float).T, by_step, kept, step / DAY, notes)


def _usual_step(series: RawSeries) -> float:
    """In seconds. Refuses a series in which events cannot be told apart."""
    times = series.column.times
    if times is None or times.precision is not Precision.DAY:
        raise InputError(
            f"{series.name!r} has no dates, so its events cannot be told apart. Name the column "
            "of the dates with --time, or give the rows of a year, as in --maxima 365."
        )
    if not series.frequency.is_regular or min(series.frequency.in_turn) > 1.5 * DAY:
        raise InputError(
            f"Events need a value for each day or more often, and the step of {series.name!r} is "
            f"{series.frequency.words}. Give a daily series, or use the maxima alone."
        )
    months = series.frequency.months.query("count > 0")
    usual = float((months["steps"] / months["count"]).median())
    return DAY / max(1, round(DAY / usual))


def _highest_by_step(
    series: RawSeries, step: float, sign: int, starts: int, months: list[int]
) -> pd.DataFrame:
    """By the number of each step that was observed: its highest `value`, and its `year`."""
    parts = []
    for piece in series.pieces():
        assert piece.times
        stamps = piece.times.stamps
        # 24:00 is stored a second early, so as to stay in its day. As an hour, it is 00:00.
        steps = ((piece.times.seconds() + (step < DAY)) // step).astype(np.int64)
        part = pd.DataFrame({"value": sign * piece.values, "year": years_of(stamps, starts)}, steps)
        is_chosen = np.isin(months_of(stamps) % 12 + 1, months or range(1, 13))
        parts.append(part[is_chosen].groupby(level=0).max())
    return pd.concat(parts).groupby(level=0).max()


def _of_years(
    values: Array, years: np.ndarray, kept: np.ndarray, step: float, notes: list[str]
) -> Timetable:
    """The steps of years that are not `kept` become gaps."""
    numbers = np.searchsorted(kept, years).clip(max=len(kept) - 1)
    return Timetable(np.where(np.isin(years, kept), values, np.nan), numbers, step, notes)
