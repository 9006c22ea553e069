"""What was read, series by series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evsim._utils.parallel import in_threads
from evsim.records.calendars import DAY, Precision
from evsim.records.records import RawSeries

_COLUMNS = ["unit", "first", "last", "step", "count", "gaps", "repeats", "extreme", "when"]


def summary(series: Sequence[RawSeries], minima: bool) -> pd.DataFrame:
    """A row for each, as `Maxima.series` describes it."""
    names = [f"{each.name} ({each.pool})" if each.pool else each.name for each in series]
    rows = list(in_threads(lambda each: _described(each, minima), series))
    return pd.DataFrame(rows, pd.Index(names, name="series"), _COLUMNS)


def _described(series: RawSeries, minima: bool) -> list[object]:
    count, repeats, landmarks = 0, 0, []
    for piece in series.pieces():
        count += len(piece.values)
        repeats += int((np.diff(piece.times.stamps) == 0).sum()) if piece.times else 0
        landmarks.append(piece[np.array([0, -1, _extreme(piece.values, minima)])])
    if not count:
        return [series.unit, "", "", "", 0, 0, 0, np.nan, ""]
    peak = landmarks[_extreme(np.array([each.values[2] for each in landmarks]), minima)]
    times, step, extreme = landmarks[-1].times, "", float(peak.values[2])
    if times is None or np.isnan(times.stamps).any():
        rows = series.data.observed().rows
        first, last, when = (f"row {row}" for row in (rows.min(), rows.max(), peak.rows[2]))
        return [series.unit, first, last, step, count, _gaps(series), 0, extreme, when]
    precision, gaps = times.precision, 0
    if precision is Precision.COUNT:
        gaps = _gaps(series)
    else:
        frequency = series.frequency
        step, gaps = frequency.words, frequency.gaps if frequency.is_regular else 0
        if (
            precision is Precision.DAY
            and frequency.is_regular
            and min(frequency.in_turn) >= 28 * DAY
        ):
            precision = Precision.MONTH  # such a step shows no days
    shown = (each.times for each in (landmarks[0], landmarks[-1], peak) if each.times)
    first, last, when = (replace(x, precision=precision).text(k) for k, x in enumerate(shown))
    return [series.unit, first, last, step, count, gaps, repeats, extreme, when]


def _extreme(values: np.ndarray, minima: bool) -> int:
    return int(values.argmin() if minima else values.argmax())


def _gaps(series: RawSeries) -> int:
    """By its rows."""
    return int((np.diff(np.flatnonzero(~np.isnan(series.values))) > 1).sum())
