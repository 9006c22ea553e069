"""How often a series is observed, and so how many values a complete block of it has.

Its step may change over the years. And it may rest on some days of the week or hours of the day, as
a market does: time is therefore measured on a clock that stands still during those.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evsim.checks import Array
from evsim.records.calendars import DAY, Times, months_of

#: Steps are alike within this factor, as the lengths of months are.
_ALIKE = 1.11
#: A longer step is the rhythm, and no gap, where three quarters of so many steps are as long.
_WINDOW = 25
#: Steps of different lengths may take turns in a cycle of at most so many.
_CYCLE = 4
#: A series rests at a time of the week that has at most this share of the busiest one's values.
_RESTING = 0.02
_UNITS = {"year": 365.25 * DAY, "month": 30.44 * DAY, "day": DAY, "hour": 3600, "minute": 60}


class Rhythm:
    """Of the sorted `times` of a series' values."""

    def __init__(self, times: Times) -> None:
        self._calendar = times.calendar
        #: Which values are the first at their time.
        self.is_new = np.append(True, times.stamps[1:] != times.stamps[:-1])
        times = times if self.is_new.all() else times[self.is_new]
        seconds = times.seconds()
        self._clock = _clock(seconds, months_of(times.stamps) // 12, times)
        intervals = np.diff(self._passed(seconds))
        self.is_regular = len(intervals) > 0 and _is_regular(intervals)
        #: For each different time, the step that it stands for.
        self.steps: np.ndarray = np.ones(1)
        self.gaps = 0
        if self.is_regular:
            steps = _local_steps(intervals)
            self.steps = np.append(steps, steps[-1]).astype(np.float32)
            self.gaps = int(np.count_nonzero(intervals > 1.5 * steps))

    def expected(self, months: np.ndarray, is_chosen: np.ndarray, steps: Array) -> Array:
        """How many values blocks should have. `months` has a row for each, and `steps` its step."""
        first, following = (self._calendar.first_days(months + k) * float(DAY) for k in (0, 1))
        lengths = (self._passed(following) - self._passed(first)) * is_chosen
        return np.rint(lengths.sum(axis=1) / steps)

    @property
    def words(self) -> str:
        """Such as "1 day", or "14 days, then 1 day"."""
        if not self.is_regular:
            return "irregular"
        middle, in_turn = len(self.steps) // 2, [_typical(self.steps[:_WINDOW])]
        for step in map(_typical, (self.steps[middle:][:_WINDOW], self.steps[-_WINDOW:])):
            if not 1 / 1.5 < step / in_turn[-1] < 1.5:
                in_turn.append(step)
        words = ", then ".join(map(_duration, in_turn))
        return f"{words}, with rests" if self._clock else words

    def _passed(self, seconds: Array) -> Array:
        if self._clock is None:
            return seconds
        edges, rested = self._clock
        return seconds - np.interp(seconds, edges, rested)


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
    if usual > 0 and np.mean(np.abs(intervals / usual - 1) <= _ALIKE - 1) >= 0.4:
        return True
    is_like = np.abs(intervals[2:] - intervals[:-2]) <= (_ALIKE - 1) * intervals[2:]
    return bool(usual > 0 and len(is_like) >= _WINDOW and is_like.mean() >= 0.5)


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


def _in_a_cycle(places: np.ndarray, lengths: Array) -> np.ndarray:
    """The long intervals that come round again and again, as between readings at 15 and at 9."""
    is_again = (np.diff(lengths) == 0) & (np.diff(places) <= _CYCLE)
    is_steady = is_again[1:] & is_again[:-1] & (np.diff(places, 2) == 0)
    if len(places) < _WINDOW or is_steady.mean() < 0.5:
        return places[:0]
    return np.append(places[:-2][is_steady], places[2:][is_steady])


def _typical(steps: Array) -> float:
    """Of two steps that take turns, their mean."""
    return float(np.mean(np.quantile(steps, [0.3, 0.7])))


def _duration(seconds: float) -> str:
    name, length = next((u for u in _UNITS.items() if seconds >= u[1] / _ALIKE), ("second", 1))
    count = round(seconds / length) if length > DAY else float(f"{seconds / length:.2g}")
    return f"1 {name}" if count == 1 else f"{count:g} {name}s"
