"""The records of several sources as one. No series takes values from two, unless it goes on."""

from collections.abc import Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np

from evsim.errors import InputError, some
from evsim.records.headings import is_element_name
from evsim.records.records import Observations, RawSeries, Records, Shape, likeliest
from evsim.records.request import Undecided


def joined(parts: Sequence[Records]) -> Records:
    """A series of a long table may go on in another, or under another spelling."""
    if len(parts) == 1 and not parts[0].key:
        return parts[0]
    notes = [note for part in parts for note in part.notes]
    spellings = _usual_spellings([each for part in parts if part.key for each in part.series])
    notes += [f"The station {a!r} is taken to be {b!r}." for a, b in spellings.items()]
    pieces: dict[str, list[tuple[Records, RawSeries]]] = {}
    for part in parts:
        for series in part.series:
            pieces.setdefault(spellings.get(series.name, series.name), []).append((part, series))
    declared = {part.year_starts for part in parts} - {None}
    return Records(
        tuple(_one_series(name, own) for name, own in pieces.items()),
        Shape.APART,
        parts[0].request,
        tuple(dict.fromkeys(notes)),
        tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        {name: why for part in parts for name, why in part.left_out.items()},
        0 if len(declared) > 1 else next(iter(declared), None),
    )


def _usual_spellings(series: list[RawSeries]) -> dict[str, str]:
    """Names that differ in case, width or a last stop are one station's, if they share no time."""
    usual: dict[str, RawSeries] = {}
    names = {}
    for each in sorted(
        series,
        key=lambda each: -len(each.column.rows if each.positions is None else each.positions),
    ):
        first = usual.setdefault(normalize("NFKC", each.name).casefold().rstrip("."), each)
        if first.name != each.name and not len(_at_shared_times(first, each)[0]):
            names[each.name] = first.name
    return names


def _one_series(name: str, pieces: list[tuple[Records, RawSeries]]) -> RawSeries:
    (records, whole), *others = pieces
    for other, series in others:
        if not (records.key and other.key):
            raise _same_name(name, records)
        # Elements are named alike at all stations, so they go on only at one that is known.
        is_alike = records.place == other.place and (other.place or not is_element_name(other.key))
        is_alike = is_alike and (records.value, whole.unit) == (other.value, series.unit)
        if not (is_alike and np.array_equal(*_at_shared_times(whole, series))):
            raise _same_category(name, records)
        early, late = whole.data, series.data
        assert early.times and late.times
        times = replace(early.times, stamps=np.append(early.times.stamps, late.times.stamps))
        values, rows = np.append(early.values, late.values), np.append(early.rows, late.rows)
        whole = replace(whole, column=Observations(values, rows, times), positions=None)
    return replace(whole, name=name)


def _at_shared_times(one: RawSeries, other: RawSeries) -> tuple[np.ndarray, np.ndarray]:
    first, second = one.data.observed(), other.data.observed()
    assert first.times and second.times
    _, i, j = np.intersect1d(first.times.stamps, second.times.stamps, return_indices=True)
    return first.values[i], second.values[j]


def _same_name(name: str, records: Records) -> InputError:
    if len(records.series) == 1:
        return InputError(f"Two files both give {name!r}. Rename one.")
    sizes = {each.name: len(np.unique(each.values)) for each in records.series}
    return Undecided(
        f"Each file has several columns of values: {some(list(sizes), most=30)}.",
        value=likeliest(sizes),
    )


def _same_category(name: str, records: Records) -> InputError:
    cause = f"Two files both have {name!r} in {records.key!r}, and they are not one series."
    if len(records.series) == 1:
        return InputError(f"{cause} Leave --by out, and each file is a series.")
    categories = some([each.name for each in records.series], most=12)
    return Undecided(f"{cause} That column holds: {categories}.", where={records.key: name})
