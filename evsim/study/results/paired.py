"""Paired comparisons: two methods on the same samples."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from evsim._utils.checks import choice
from evsim.errors import InputError
from evsim.study.design.record import CellRecord, Design, MethodRecord
from evsim.study.results.quantity import MEASURES, REJECTION, compared
from evsim.study.results.series import Row
from evsim.study.results.tracks import Reader, Track


def paired_rows(
    reader: Reader,
    view: str,
    pairs: Sequence[tuple[str, str]],
    quantity: str | None = None,
    measure: str | None = None,
    against: Mapping[str, object] | None = None,
    names_cells: bool = False,
) -> list[Row]:
    """For each (method, baseline) of a view, in each cell. See `Results.compare`.

    With `names_cells`, the rows have a `baseline_cell` also without `against`.
    """
    design, rows, known = reader.design, [], dict[str, None]()
    if measure is not None:
        measure = choice("measure to compare", measure, [m for m in MEASURES if m != "median"])
    methods = [both for pair in pairs for both in _variant_pairs(design, view, *pair)]
    others = _baseline_cells(design, against or {})
    for cell in design.cells:
        here = reader.tracks(cell, view, unasked=True)
        known |= dict.fromkeys(track.name for track in here)
        wanted = [t for t in here if quantity is None or t.name.lower() == quantity.lower()]
        for method, baseline in methods:
            tracks = [track for track in wanted if track.method is method]
            for other in others(cell, baseline) if tracks else ():
                there = here if other is cell else reader.tracks(other, view, unasked=True)
                rivals = [track for track in there if track.method is baseline]
                row = design.columns(cell, method, view)
                row |= {"baseline": baseline.label, "baseline_cell": other.name}
                rows += [row | found for found in _comparisons(reader, tracks, rivals, measure)]
    if quantity is not None and pairs:
        choice("quantity or loss", quantity, known)
    rows = _aligned(rows)
    return rows if against or names_cells else without(rows, "baseline_cell")


def against_baseline(reader: Reader, view: str, baselines: Mapping[str, str]) -> list[Row]:
    """Each method of a view against the baseline of each quantity."""
    rows, names = [], dict.fromkeys(method.name for method in reader.design.views.get(view, ()))
    for baseline in dict.fromkeys(baselines.values()) if len(names) > 1 else ():
        found = paired_rows(reader, view, [(name, baseline) for name in names if name != baseline])
        rows += [row for row in found if baselines[row["quantity"]] == baseline]
    return _aligned(rows)


def without(rows: list[Row], *columns: str) -> list[Row]:
    """The rows less some columns."""
    return [{key: value for key, value in row.items() if key not in columns} for row in rows]


def _comparisons(
    reader: Reader, tracks: list[Track], rivals: list[Track], measure: str | None
) -> Iterator[Row]:
    for track, rival in _track_pairs(tracks, rivals):
        shared = [name for name in track.measures if name in rival.measures]
        chosen = measure or next((x for x in ("rmse", "mean", REJECTION) if x in shared), "")
        for _, ours in reader.statistics(track, [chosen] if chosen in shared else []):
            theirs = replace(rival.quantity, significance=ours.significance)
            names = {**track.point, **rival.point, "quantity": track.name, "measure": chosen}
            if ours.significance:
                names[reader.design.significance_column] = ours.significance
            yield names | compared(ours, theirs, chosen)


def _track_pairs(tracks: list[Track], rivals: list[Track]) -> Iterator[tuple[Track, Track]]:
    """Curves go point by point. A single number is held against each point, or its own option's."""
    at = {(rival.name, *rival.point.items()): rival for rival in rivals}
    for track in tracks:
        if rival := at.get((track.name, *track.point.items())):
            yield track, rival
            continue
        others = [at.get((track.name,))] if track.point else rivals
        for rival in (each for each in others if each and each.name == track.name):
            ours, theirs = (x.method.setting | x.point for x in (track, rival))
            if all(
                ours.get(k, x) == theirs.get(k, x) for k, x in (track.point | rival.point).items()
            ):
                yield track, rival


def _aligned(rows: list[Row]) -> list[Row]:
    """All get the columns that only some have, each after the one that it follows there."""
    columns: list[str] = []
    for keys in dict.fromkeys(map(tuple, rows)):
        for position, key in enumerate(keys):
            if key not in columns:
                columns.insert(columns.index(keys[position - 1]) + 1 if position else 0, key)
    return [{key: row.get(key) for key in columns} for row in rows]


def _variant_pairs(design: Design, view: str, *names: str) -> list[tuple[MethodRecord, ...]]:
    """A name stands for all its variants. Those with the same options go together, if any do."""
    methods = design.views.get(view, [])
    known = dict.fromkeys([*(each.name for each in methods), *(each.label for each in methods)])
    chosen = [choice(view, name, known) for name in names]
    firsts, seconds = ([m for m in methods if name in (m.name, m.label)] for name in chosen)

    def agree(one: MethodRecord, baseline: MethodRecord) -> bool:
        shared = one.setting.keys() & baseline.setting.keys()
        is_alike = all(one.setting[key] == baseline.setting[key] for key in shared)
        return is_alike or chosen[1] == baseline.label

    pairs = list(product(firsts, seconds))
    return [pair for pair in pairs if agree(*pair)] or list(pairs)


def _baseline_cells(
    design: Design, against: Mapping[str, object]
) -> Callable[[CellRecord, MethodRecord], list[CellRecord]]:
    """A function from a cell and a baseline to the cells, of the same draws, that have that."""
    for key in against:
        choice("setting that keeps the draws", key, [*design.observed, "m", "integration"])
    described = {cell.name: design.describe(cell) for cell in design.cells}
    matching = [c for c in design.cells if against.items() <= described[c.name].items()]
    if not matching:
        raise InputError(f"No cell has {dict(against)}. Give values from the summary.")
    loose = {"cell", *(against or ("block_size", "sliding"))}
    if not design.m_is_swept:
        loose.add("m")

    def rest(cell: CellRecord) -> tuple[object, ...]:
        return tuple(value for key, value in described[cell.name].items() if key not in loose)

    alike = defaultdict(list)
    for cell in matching:
        alike[rest(cell)].append(cell)

    def cells(cell: CellRecord, baseline: MethodRecord) -> list[CellRecord]:
        if not against and baseline in design.methods_in(cell):
            return [cell]
        return [other for other in alike[rest(cell)] if baseline in design.methods_in(other)]

    return cells
