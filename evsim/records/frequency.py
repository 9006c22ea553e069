"""How often a series is observed, and so how many values a complete block of it has.

Its step may change over the years. And it may rest on some days of the week or hours of the day, as
a market does: time is therefore measured on a clock that stands still during those.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from evsim._utils.checks import Array
from evsim.records.calendars import DAY, YEAR, Calendar, Times, months_of

#: Steps are alike within this factor, and within so many seconds, as the lengths of months are.
_ALIKE, _MOST_APART = 1.11, 3.5 * DAY
#: A longer step is the sampling interval, and no gap, where three quarters of so many steps are as
#: long.
_WINDOW = 25
#: Steps of different lengths may take turns in a cycle of at most so many.
_CYCLE = 4
#: A series rests at a time of the week that has at most this share of the busiest one's values.
_RESTING = 0.02
_UNITS = {"year": 365.25 * DAY, "month": 30.44 * DAY, "day": DAY, "hour": 3600, "minute": 60}


class SamplingFrequency:
    """Of the sorted times of a series' values, which come in pieces of whole years.

    Attributes
    ----------
    months : DataFrame
        By month, the `count` of different times, the sum of the `steps` that they stand for, and
        the seconds for which the series `rests`.
    in_turn : list of float
        The usual step in seconds, and each one that it changes to.
    """

    def __init__(self, pieces: Iterable[Times]) -> None:
        self.gaps, self.in_turn, self._calendar = 0, list[float](), Calendar.USUAL
        self._months, self._votes, self._end = list[pd.DataFrame](), 0, np.nan
        for times in pieces:
            self._add(times)
        self.is_regular = self._votes > 0
        self.months = pd.concat(self._months) if self._months else pd.DataFrame()

    def coverage(self, months: np.ndarray, is_chosen: np.ndarray) -> tuple[Array, Array, Array]:
        """Of blocks, each a row of `months`: how many values each has and should have; its step."""
        own = self.months.reindex(months.ravel(), fill_value=0)
        counts, steps, rests = (
            (own[k].to_numpy().reshape(months.shape) * is_chosen).sum(1) for k in own
        )
        lengths = (self._calendar.lengths(months) * float(DAY) * is_chosen).sum(axis=1) - rests
        return counts, np.rint(lengths * counts / steps), steps / counts

    @property
    def words(self) -> str:
        """Such as "1 day", or "14 days, then 1 day"."""
        if not self.is_regular:
            return "irregular"
        words = ", then ".join(map(_duration, self.in_turn))
        return f"{words}, with rests" if self.months.rests.any() else words

    def _add(self, times: Times) -> None:
        is_new = np.append(True, times.stamps[1:] != times.stamps[:-1])
        times, self._calendar = times if is_new.all() else times[is_new], times.calendar
        seconds, months = times.seconds(), months_of(times.stamps)
        clock = _clock(seconds, months // 12, times)
        intervals = np.diff(seconds - _rested(clock, seconds))
        is_regular = len(intervals) > 0 and _is_regular(intervals)
        self._votes += len(seconds) if is_regular else -len(seconds)
        steps = np.full(len(seconds), float(YEAR))  # so long that no block is short
        if is_regular:
            steps = _local_steps(intervals)
            self.gaps += int(np.count_nonzero(intervals > 1.5 * steps))
            self.gaps += int(clock is None and seconds[0] - self._end > 1.5 * steps[0])
            self._follow(steps)
            steps = np.append(steps, steps[-1])
        self._end, first = seconds[-1], months[0] // 12 * 12
        edges = np.arange(first, months[-1] // 12 * 12 + 13)
        columns = {
            "count": np.bincount(months - first, minlength=len(edges) - 1),
            "steps": np.bincount(months - first, steps, len(edges) - 1),
            "rests": np.diff(_rested(clock, self._calendar.first_days(edges) * float(DAY))),
        }
        self._months.append(pd.DataFrame(columns, edges[:-1]))

    def _follow(self, steps: Array) -> None:
        middle = len(steps) // 2
        for step in map(_typical, (steps[:_WINDOW], steps[middle:][:_WINDOW], steps[-_WINDOW:])):
            if not (self.in_turn and 1 / 1.5 < step / self.in_turn[-1] < 1.5):
                self.in_turn.append(step)


def _rested(clock: tuple[Array, Array] | None, seconds: Array) -> Array:
    """How long the series has rested by each of these times."""
    return np.zeros(len(seconds)) if clock is None else np.interp(seconds, *clock)


def _clock(seconds: Array, years: np.ndarray, times: Times) -> tuple[Array, Array] | None:
    """Edges of days or of hours, and the time that the series has rested by each; None if never."""
    intervals = np.diff(seconds)
    if len(intervals) < _WINDOW:
        return None
    length = 3600 if np.median(intervals) <= 3600 * _ALIKE else DAY
    slots, own, count = 7 * DAY // length, years - years[0], years[-1] - years[0] + 1
    # 24:00 is stored a second early, so as to stay in its day.
    slot = np.floor((seconds + (length < DAY)) / length).astype(np.int64) % slots
    visits = np.bincount(own * slots + slot, minlength=count * slots).reshape(count, slots)
    dense = np.bincount(own[1:], intervals <= length * _ALIKE, minlength=count)
    # A year shows its rests only if it is observed at that step, and for some weeks.
    busiest = visits.max(axis=1)
    tells = (dense >= visits.sum(axis=1) / 2) & (busiest >= 3)
    rests = (visits <= _RESTING * busiest[:, None]) & tells[:, None]
    if not rests.any():
        return None
    starts = times.calendar.first_days(12 * (years[0] + np.arange(count + 1))) * (DAY // length)
    edges = np.arange(starts[0], starts[-1] + 1)
    is_resting = rests[np.repeat(np.arange(count), np.diff(starts)), edges[:-1] % slots]
    return edges * float(length), np.append(0, is_resting.cumsum()) * float(length)


def _is_regular(intervals: Array) -> bool:
    """Whether many steps are like the usual one, or like the last but one."""
    usual = np.median(intervals)
    if usual > 0 and np.mean(_are_alike(intervals, usual)) >= 0.4:
        return True
    is_like = _are_alike(intervals[:-2], intervals[2:])
    return bool(usual > 0 and len(is_like) >= _WINDOW and is_like.mean() >= 0.5)


def _are_alike(intervals: Array, usual: Array | float) -> np.ndarray:
    return np.abs(intervals - usual) <= np.minimum((_ALIKE - 1) * usual, _MOST_APART)


def _local_steps(intervals: Array) -> Array:
    """Each interval, but at most the lower quartile of those before it, or of those after it."""
    size = min(_WINDOW, len(intervals))
    windows, steps = sliding_window_view(intervals, size), intervals.copy()
    long = np.flatnonzero(intervals > np.quantile(intervals, 0.25))
    before, after = (
        np.partition(windows[np.clip(first, 0, len(windows) - 1)], size // 4)[:, size // 4]
        for first in (long - size + 1, long)
    )
    steps[long] = np.minimum(intervals[long], np.maximum(before, after))
    cycling = _in_a_cycle(long, intervals[long])
    steps[cycling] = intervals[cycling]
    return np.maximum(steps, 1e-3)


def _in_a_cycle(positions: np.ndarray, lengths: Array) -> np.ndarray:
    """The long intervals that come round again and again, as between readings at 15 and at 9."""
    is_again = (np.diff(lengths) == 0) & (np.diff(positions) <= _CYCLE)
    is_steady = is_again[1:] & is_again[:-1] & (np.diff(positions, 2) == 0)
    if len(positions) < _WINDOW or is_steady.mean() < 0.5:
        return positions[:0]
    return np.append(positions[:-2][is_steady], positions[2:][is_steady])


def _typical(steps: Array) -> float:
    """Of two steps that take turns, their mean."""
    return float(np.mean(np.quantile(steps, [0.3, 0.7])))


def _duration(seconds: float) -> str:
    name, length = next((u for u in _UNITS.items() if seconds >= u[1] / _ALIKE), ("second", 1))
    count = round(seconds / length) if length > DAY else float(f"{seconds / length:.2g}")
    return f"1 {name}" if count == 1 else f"{count:g} {name}s"
