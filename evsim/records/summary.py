"""What was read, series by series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from evsim.parallel import in_threads
from evsim.records.calendars import Precision
from evsim.records.records import RawSeries

_COLUMNS = ["unit", "first", "last", "step", "count", "gaps", "repeats", "extreme", "when"]


def summary(series: Sequence[RawSeries], minima: bool) -> pd.DataFrame:
    """A row for each, as `Maxima.series` describes it."""
    names = [f"{each.name} ({each.pool})" if each.pool else each.name for each in series]
    rows = list(in_threads(lambda each: _described(each, minima), series))
    return pd.DataFrame(rows, pd.Index(names, name="series"), _COLUMNS)


def _described(whole: RawSeries, minima: bool) -> list[object]:
    series = whole.observed()
    if not len(series.values):
        return [series.unit, "", "", "", 0, 0, 0, np.nan, ""]
    place = int(series.values.argmin() if minima else series.values.argmax())
    times, step, repeats = series.times, "", 0
    gaps = int((np.diff(np.flatnonzero(~np.isnan(whole.values))) > 1).sum())
    if times is None or np.isnan(times.stamps).any():
        first, last = f"row {series.rows.min()}", f"row {series.rows.max()}"
        when = f"row {series.rows[place]}"
    else:
        first, last, when = map(times.text, (0, -1, place))
        repeats = int((np.diff(times.stamps) == 0).sum())
        if times.precision is not Precision.COUNT:
            rhythm = whole.rhythm
            step, gaps = rhythm.words, rhythm.gaps if rhythm.is_regular else 0
    count, extreme = len(series.values), series.values[place]
    return [series.unit, first, last, step, count, gaps, repeats, extreme, when]
