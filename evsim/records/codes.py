"""Values that look like codes for a missing value, since they repeat and stand apart."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from evsim._utils.checks import Array
from evsim._utils.parallel import in_threads
from evsim.errors import some
from evsim.records.records import RawSeries

#: Agencies like these. The long ones seldom come by chance, so less isolation makes them suspect.
_SHORT = [99, -99, -9, -9.9]
_NINES = [10.0**whole - 10.0**-places for whole in range(2, 9) for places in range(4)][1:]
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
#: A code has less than this share of the other values beyond it.
_OUTER = 0.05


def about_codes(series: Sequence[RawSeries], blocks: pd.DataFrame | None) -> Iterator[str]:
    """A warning for each code. `blocks` are the extremes, if those were taken from a raw series."""
    places: dict[float, list[RawSeries]] = {}
    for each, codes in zip(series, in_threads(_suspects, series), strict=True):
        for code in codes:
            places.setdefault(code, []).append(each)
    for code, own in places.items():
        names = list(dict.fromkeys(each.name for each in own))
        extremes = 0 if blocks is None else (blocks.filter(names) == code).any(axis=1).sum()
        if code == -1 and blocks is not None and not extremes:
            continue  # a trace of rain is a small value, and it is read as one
        row = own[0].data.rows[(own[0].values == code).argmax()]
        count = sum(np.count_nonzero(each.values == code) for each in own)
        harm = f", and is the extreme of {extremes:,} blocks" if extremes else ""
        unless = " (unless it is a trace)" if code == -1 else ""
        text = f"{code:.15g}" if float(f"{code:.15g}") == code else repr(code)
        yield (
            f"{code:g} in {some(list(map(repr, names)))} (row {row}, {count:,} in all) looks like "
            f"a code for missing{unless}{harm}. If so, pass --na {text}"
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
        code, others, repeats = values[k], values[is_other], counts[is_other]
        apart = max(others[0] - code, code - others[-1]) / max(np.ptp(others), 1e-100)
        place = int(np.searchsorted(others, code))
        near = repeats[max(0, min(place - _NEIGHBOURS // 2, len(others) - _NEIGHBOURS)) :]
        heaped = counts[k] / near[:_NEIGHBOURS].mean()
        is_outer = min(repeats[:place].sum(), repeats[place:].sum()) < _OUTER * size
        if is_usual[k]:
            is_isolated = apart > (0.1 if is_long[k] else 1)
            is_only_negative = code < 0 <= others[0]
            is_frequent = code != -1 and is_outer and heaped >= 3
            is_code = is_isolated or is_only_negative or is_frequent
        else:
            is_isolated = apart > (2 if code == 0 else 0.25)  # dry days are often 0
            is_frequent = heaped >= 5 and len(others) >= _NEIGHBOURS
            is_code = is_isolated and is_frequent
        if is_code:
            found.append(float(code))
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


def _are_among(values: Array, codes: Sequence[float]) -> np.ndarray:
    """Of sorted `values`, in double or in single precision."""
    exact = np.round(codes, 3)
    wanted, is_among = np.append(exact, exact.astype(np.float32)), np.zeros(len(values), dtype=bool)
    places = np.searchsorted(values, wanted).clip(max=len(values) - 1)
    is_among[places[values[places] == wanted]] = True
    return is_among
