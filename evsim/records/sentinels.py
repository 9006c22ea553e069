"""Values that look like sentinel values for missing data, since they repeat and stand apart."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from evsim._utils.checks import Array
from evsim._utils.parallel import in_threads
from evsim.errors import some
from evsim.records.records import RawSeries

#: Agencies like these. The long ones seldom come by chance, so less isolation makes them suspect.
_SHORT = [99, -99, -9, -9.9]
_NINES = [10.0**whole - 10.0**-digits for whole in range(2, 9) for digits in range(4)][1:]
_LONG = [
    *_NINES,
    *(-x for x in _NINES),
    -9.99,
    -9.999,
    -888,
    -8888,
    -32768,
    -32767,
    32767,
    1e20,
    -1e20,
]
#: How many other values a value's number of repeats is compared with.
_NEIGHBOURS = 10
#: A sentinel has less than this share of the other values beyond it.
_OUTER = 0.05


def about_sentinels(series: Sequence[RawSeries], blocks: pd.DataFrame | None) -> Iterator[str]:
    """A warning for each. `blocks` are the extremes, if those were taken from a raw series."""
    holders: dict[float, list[RawSeries]] = {}
    for each, sentinels in zip(series, in_threads(_suspects, series), strict=True):
        for sentinel in sentinels:
            holders.setdefault(sentinel, []).append(each)
    for sentinel, own in holders.items():
        names = list(dict.fromkeys(each.name for each in own))
        extremes = 0 if blocks is None else (blocks.filter(names) == sentinel).any(axis=1).sum()
        if sentinel == -1 and blocks is not None and not extremes:
            continue  # a trace of rain is a small value, and it is read as one
        row = own[0].data.rows[(own[0].values == sentinel).argmax()]
        count = sum(np.count_nonzero(each.values == sentinel) for each in own)
        harm = f", and is the extreme of {extremes:,} blocks" if extremes else ""
        unless = " (unless it is a trace)" if sentinel == -1 else ""
        text = f"{sentinel:.15g}" if float(f"{sentinel:.15g}") == sentinel else repr(sentinel)
        yield (
            f"{sentinel:g} in {some(list(map(repr, names)))} (row {row}, {count:,} in all) looks "
            f"like a sentinel for missing values{unless}{harm}. If so, pass --na {text}"
        )


def _suspects(series: RawSeries) -> list[float]:
    x = series.values
    values, counts = _ends(x)
    size = len(x) - np.count_nonzero(np.isnan(x))
    if len(values) < 2:
        return []
    is_long = _are_among(values, _LONG) | (np.abs(values) > 1e29)
    is_usual = is_long | _are_among(values, _SHORT) | (values == -1)
    found = []
    for k in {0, len(values) - 1, *np.flatnonzero(is_usual)}:
        is_other = ~is_usual
        is_other[k] = False
        if not is_other.any():
            continue
        sentinel, others, repeats = values[k], values[is_other], counts[is_other]
        apart = max(others[0] - sentinel, sentinel - others[-1]) / max(np.ptp(others), 1e-100)
        position = int(np.searchsorted(others, sentinel))
        near = repeats[max(0, min(position - _NEIGHBOURS // 2, len(others) - _NEIGHBOURS)) :]
        excess = counts[k] / near[:_NEIGHBOURS].mean()
        is_outer = min(repeats[:position].sum(), repeats[position:].sum()) < _OUTER * size
        if is_usual[k]:
            is_isolated = apart > (0.1 if is_long[k] else 1)
            is_only_negative = sentinel < 0 <= others[0]
            is_frequent = sentinel != -1 and is_outer and excess >= 3
            is_sentinel = is_isolated or is_only_negative or is_frequent
        else:
            is_isolated = apart > (2 if sentinel == 0 else 0.25)  # dry days are often 0
            is_frequent = excess >= 5 and len(others) >= _NEIGHBOURS
            is_sentinel = is_isolated and is_frequent
        if is_sentinel:
            found.append(float(sentinel))
    return sorted(found)


def _ends(x: Array) -> tuple[Array, np.ndarray]:
    """The different values, with their counts. Of very many, those well toward either end."""
    sample = np.unique(x[:: 1 + len(x) // 5000])
    if len(sample) < 500:
        counted = pd.Series(x, copy=False).value_counts().sort_index()
        return counted.index.to_numpy(float), counted.to_numpy()
    low, high = np.nanquantile(sample, [1.5 * _OUTER, 1 - 1.5 * _OUTER])
    values, counts = np.unique(x[(x <= low) | (x >= high)], return_counts=True)
    return values.astype(float), counts


def _are_among(values: Array, sentinels: Sequence[float]) -> np.ndarray:
    """Of sorted `values`, in double or in single precision."""
    exact = np.round(sentinels, 3)
    wanted, is_among = np.append(exact, exact.astype(np.float32)), np.zeros(len(values), dtype=bool)
    positions = np.searchsorted(values, wanted).clip(max=len(values) - 1)
    is_among[positions[values[positions] == wanted]] = True
    return is_among
