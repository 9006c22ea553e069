"""Which columns tell a table's series apart: its *keys*, such as a station and an element.

No series has two values at one time. So two rows of one time differ in a key more often than chance
would have it, whatever its name. In a measurement or a flag they do not.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evsim.records.calendars import DAY, YEAR, Precision, Times, in_chunks
from evsim.records.cells import shown
from evsim.records.column import Column
from evsim.records.dates import month_number
from evsim.records.headings import is_element_name, is_season_name, is_station_name
from evsim.records.table import MOST_COLUMNS

_SEASON = re.compile(
    r"winter|spring|summer|autumn|fall|djf|mam|jja|son|wet|dry|[qh][1-4]", re.IGNORECASE
)
#: By so many standard errors a column of text, and one of numbers, must beat chance to be tried.
#: One of text that does so by the third is a key even if times still repeat within its groups.
_TEXT, _NUMBERS, _CERTAIN = 2.0, 3.0, 6.0
#: Two series overlap in this share of their rows. Summer and winter time do in far less.
_OVERLAP = 0.02
#: A table with more rows a year than this is none of yearly peaks.
_MOST_PEAKS = 5000
#: Of a table with more rows, only about so many are looked at: all those of every few days.
_MOST_ROWS = 1_000_000


def find_keys(
    columns: Sequence[Column], times: Times | None, is_raw: bool, known: list[Column]
) -> list[Column]:
    """The station comes first. It is the first of the `known` keys, if there are any."""
    keys = list(known)
    candidates = [c for c in columns if c not in known and _could_be_key(c)]
    if times is None:
        return keys or [c for c in candidates if is_station_name(c.name)][:1]
    for column in candidates if is_raw else ():  # series that share no time still share blocks
        is_named = is_station_name(column.name) or is_element_name(column.name)
        if (is_named or _starts_again(column, times)) and not is_fixed_within(column, keys):
            keys.append(column)
    if candidates := [column for column in candidates if column not in keys]:
        columns, times = _thinned([*keys, *candidates], times)
        whole = dict(zip(columns, [*keys, *candidates], strict=True))
        found = _by_repeats(columns[len(keys) :], times, is_raw, columns[: len(keys)])
        keys = [whole[column] for column in found]
    found = sorted(keys[len(known) :], key=lambda c: (not is_station_name(c.name), -_size(c)))
    return known + found


def _thinned(columns: list[Column], times: Times) -> tuple[list[Column], Times]:
    if (step := len(times.stamps) // _MOST_ROWS) < 2:
        return columns, times
    step += step % 7 == 0  # or it would be one day of the week
    is_kept = in_chunks(lambda stamps: stamps // DAY % step == 0, times.stamps, bool)
    rows = columns[0].rows[is_kept]
    return [column.take(is_kept, rows) for column in columns], times[is_kept]


def _by_repeats(
    candidates: list[Column], times: Times, is_raw: bool, known: list[Column]
) -> list[Column]:
    """The `known` keys, and those that explain why times repeat."""
    candidates = [column for column in candidates if _size(column) > 1]
    keys = _needed(candidates, _moments(times, 1), times.precision is Precision.DAY, known)
    # Stations may report at their own minutes of each hour, or one peak a year.
    texts = [column for column in candidates if not column.has_numbers]
    if texts and not keys and times.precision is Precision.DAY:
        keys = _needed(texts, _moments(times, 3600), False, keys)
    if candidates and times.are_dates and not (keys and is_raw):
        years = _moments(times, YEAR)
        if len(years) <= _MOST_PEAKS * len(pd.unique(years)):
            keys = _needed([c for c in candidates if c not in keys], years, False, keys)
    return keys


def is_fixed_within(column: Column, keys: Sequence[Column]) -> bool:
    """Whether it has one value in each group of the `keys`."""
    if _size(column) > np.prod([_size(key) for key in keys]):
        return False
    step = 1 + len(column.rows) // _MOST_ROWS
    rows = column.rows[::step]
    *keys, column = (each.take(slice(None, None, step), rows) for each in (*keys, column))
    none = np.zeros(len(rows), np.int8)
    return _repeats(none, [*keys, column]) == _repeats(none, keys)


def _moments(times: Times, length: int) -> np.ndarray:
    """In which period of so many seconds each row lies. A row without a time shares none."""
    moments, untimed = np.floor(times.stamps / length), np.flatnonzero(np.isnan(times.stamps))
    moments[untimed] = -1 - untimed
    return moments.astype(np.int64)


def _needed(
    candidates: list[Column], moments: np.ndarray, is_exact: bool, known: list[Column]
) -> list[Column]:
    """Add the likeliest key while there is one, and then drop those that can be done without."""
    if not is_exact:
        candidates = [column for column in candidates if not _is_calendar(column)]
    # Of columns that tell as much, such as a station's name and its latitude, the first is taken.
    candidates = sorted(candidates, key=lambda column: (column.has_fractions, not column.name))
    scores: dict[Column, float] = {}
    while candidates and (pairs := _pairs(moments, [*known, *scores])) >= 3:
        found = {c: _score(c, pairs, _pairs(moments, [*known, *scores, c])) for c in candidates}
        best = max(found, key=lambda column: found[column])
        if found[best] < (_NUMBERS if best.has_numbers else _TEXT):
            break
        scores[best] = found[best]
        candidates.remove(best)
    keys, n = [*known, *scores], len(moments)
    for column in reversed([c for c in scores if not is_station_name(c.name)]):
        others = [key for key in keys if key is not column]
        left, without = _repeats(moments, keys), _repeats(moments, others)
        if is_exact:
            is_certain = scores[column] >= _CERTAIN and not column.has_numbers
            overlaps = without - left >= max(3, _OVERLAP * np.sort(column.counts)[-2])
            # Revised measurements differ too, but they are few, and change from row to row.
            is_steady = not column.has_numbers or without > n / 4 or _runs(column) < n / 5
            explains_repeats = left <= max(without / 5, n / 500)
            is_likely = is_certain or explains_repeats
            is_needed = is_likely and overlaps and is_steady
        else:
            is_needed = without > n / 4 and left <= without / 5
        if not is_needed:
            keys = others
    return keys


def _score(column: Column, pairs: float, alike: float) -> float:
    """Of so many `pairs` of rows of one time, so many are `alike` in the column."""
    if is_station_name(column.name):
        return np.inf if alike < pairs else 0.0
    probability = float(np.sum((column.counts / len(column.rows)) ** 2))
    return float((pairs * probability - alike) / np.sqrt(pairs * probability * (1 - probability)))


def _combined(moments: np.ndarray, keys: Sequence[Column]) -> np.ndarray:
    """Sorted numbers that are equal for rows of the same time and the same keys."""
    combined = moments.astype(np.int64)
    for key in keys:
        if combined.max() > 2**62 // len(key.categories):
            combined = pd.factorize(combined)[0]
        combined *= len(key.categories)
        combined += key.codes
    combined.sort(kind="stable")  # which is quick on rows that come in runs
    return combined


def _repeats(moments: np.ndarray, keys: Sequence[Column]) -> int:
    combined = _combined(moments, keys)
    return int(np.count_nonzero(combined[1:] == combined[:-1]))


def _pairs(moments: np.ndarray, keys: Sequence[Column]) -> float:
    """How many pairs of rows have the same time and the same keys."""
    combined = _combined(moments, keys)
    is_repeat = np.concatenate([[False], combined[1:] == combined[:-1], [False]])
    starts, ends = np.flatnonzero(is_repeat[1:] != is_repeat[:-1]).reshape(-1, 2).T
    return float(np.sum((ends - starts) * (ends - starts + 1.0)) / 2)


def _starts_again(column: Column, times: Times) -> bool:
    """Whether its texts come one after the other, and time goes back between them."""
    if column.has_numbers or _runs(column) > _size(column) or _is_calendar(column):
        return False
    starts = np.append(0, np.flatnonzero(column.codes[1:] != column.codes[:-1]) + 1)
    first, last = np.fmin.reduceat(times.stamps, starts), np.fmax.reduceat(times.stamps, starts)
    return bool(np.nansum(last - first) > 1.1 * (np.fmax.reduce(last) - np.fmin.reduce(first)))


def _could_be_key(column: Column) -> bool:
    if not 2 <= _size(column) <= len(column.rows) / 3 or is_season_name(column.name):
        return False
    return not column.has_numbers or is_station_name(column.name) or _size(column) <= MOST_COLUMNS


def _is_calendar(column: Column) -> bool:
    """Whether it holds the names of seasons or of months."""
    texts = [shown(cell) for cell in column.sample()]
    are_months = len(texts) > 2 and all(month_number(text) > 0 for text in texts)
    is_named = is_station_name(column.name) or column.has_numbers
    return not is_named and (are_months or all(map(_SEASON.fullmatch, texts)))


def _size(column: Column) -> int:
    return int(np.count_nonzero(column.counts))


def _runs(column: Column) -> int:
    return 1 + int(np.count_nonzero(column.codes[1:] != column.codes[:-1]))
