"""Which of a study's values each published value stands for."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from evsim.compare.published import Entry, comparable
from evsim.study.results.quantity import REJECTION
from evsim.study.results.series import Row

_MOST_NAMED = 10


class Index:
    """Finds the rows that have some levels."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self._by_keys: dict[tuple[str, ...], dict[tuple[object, ...], list[int]]] = {}

    def find(self, levels: Mapping[str, object]) -> list[int]:
        """Their places."""
        keys = tuple(levels)
        if keys not in self._by_keys:
            self._by_keys[keys] = defaultdict(list)
            for place, row in enumerate(self.rows):
                self._by_keys[keys][tuple(comparable(row.get(key)) for key in keys)].append(place)
        return self._by_keys[keys].get(tuple(levels.values()), [])

    def unmerged(self, entry: Entry) -> Entry:
        """An empty cell under a filled one repeats that, as a merged cell does.

        If the study has no such row, the cell stays empty and matches anything, unless it lies in
        a block and the study has levels there: a model may lack a parameter, or a method an option.
        """
        cell = dict(entry.cell)
        for key, level in entry.above.items():
            levels = [self.rows[place].get(key) for place in self.find(cell)]
            if self.find(cell | {key: level}) or (key in entry.in_block and None not in levels):
                cell[key] = level
        return replace(entry, cell=cell)

    def matches(self, entry: Entry) -> list[int]:
        """A value is a mean or a test's rejection rate, unless the table says otherwise."""
        places = self.find({"measure": "mean"} | entry.cell)
        places = places or self.find({"measure": REJECTION} | entry.cell)
        others = [place for place in places if not self.rows[place].get("heading")]
        return others or places  # a loss goes by its own name


def match(
    entries: Sequence[Entry], rows: Sequence[Row]
) -> tuple[list[tuple[Row, Entry]], list[str]]:
    """The pairs that belong together, in the order of the `rows`, and what is doubtful in them."""
    index, by_place = Index(rows), defaultdict(list)
    merged, unmatched, several = [], [], []
    for given in entries:
        entry = index.unmerged(given)
        places = index.matches(entry)
        for place in places:
            by_place[place].append(entry)
        if entry.cell != given.cell:
            merged.append(entry.line)
        if not places:
            unmatched.append(entry.line)
        elif len(places) > 1:
            several.append((entry.line, places))
    notes = []
    if merged:
        notes.append(f"Empty cells are read as merged with those above, in rows {_listed(merged)}.")
    if unmatched:
        notes.append(
            f"{len(set(unmatched))} of its rows match nothing in this study: {_listed(unmatched)}."
        )
    if several:
        keys = _differing([rows[place] for place in several[0][1]])
        notes.append(
            f"Several of our values, which differ in {keys}, are compared with each of these rows: "
            f"{_listed(line for line, _ in several)}. Add such a column if one is meant."
        )
    twice = [[entry.line for entry in found] for found in by_place.values() if len(found) > 1]
    for lines in list(dict.fromkeys(map(tuple, twice)))[:_MOST_NAMED]:
        notes.append(f"Rows {' and '.join(map(str, lines))} name the same cell. Each is compared.")
    return [(rows[place], entry) for place in sorted(by_place) for entry in by_place[place]], notes


def _differing(rows: Sequence[Row]) -> str:
    keys = list(rows[0])[1 : list(rows[0]).index("measure")]
    return ", ".join(key for key in keys if len({row.get(key) for row in rows}) > 1)


def _listed(lines: Iterable[int]) -> str:
    different = sorted(set(lines))
    listed = ", ".join(map(str, different[:_MOST_NAMED]))
    return f"{listed}, ..." if len(different) > _MOST_NAMED else listed
