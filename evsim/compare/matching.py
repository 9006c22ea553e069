"""Which of a study's values each published value stands for."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from evsim.compare.published import Entry, comparable
from evsim.study.results.quantity import REJECTION
from evsim.study.results.series import Row

_MOST_NAMED = 10


class Index:
    """Finds the rows that have some settings."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self._by_keys: dict[tuple[str, ...], dict[tuple[object, ...], list[int]]] = {}

    def find(self, settings: Mapping[str, object]) -> list[int]:
        """Their positions."""
        keys = tuple(settings)
        if keys not in self._by_keys:
            self._by_keys[keys] = defaultdict(list)
            for position, row in enumerate(self.rows):
                self._by_keys[keys][tuple(comparable(row.get(key)) for key in keys)].append(
                    position
                )
        return self._by_keys[keys].get(tuple(settings.values()), [])

    def unmerged(self, entry: Entry) -> Entry:
        """An empty cell under a filled one repeats that, as a merged cell does.

        If the study has no such row, the cell stays empty and matches anything, unless it lies in
        a block and the study has settings there: a model may lack a parameter, or a method an
        option.
        """
        cell = dict(entry.cell)
        for key, setting in entry.above.items():
            settings = [self.rows[position].get(key) for position in self.find(cell)]
            if self.find(cell | {key: setting}) or (key in entry.in_block and None not in settings):
                cell[key] = setting
        return replace(entry, cell=cell)

    def matches(self, entry: Entry) -> list[int]:
        """A value is a mean or a test's rejection rate, unless the table says otherwise."""
        positions = self.find({"measure": "mean"} | entry.cell)
        positions = positions or self.find({"measure": REJECTION} | entry.cell)
        others = [position for position in positions if not self.rows[position].get("heading")]
        return others or positions  # a loss goes by its own name


def match(
    entries: Sequence[Entry], rows: Sequence[Row]
) -> tuple[list[tuple[Row, Entry]], list[str]]:
    """The pairs that belong together, in the order of the `rows`, and any warnings about them."""
    index, by_position = Index(rows), defaultdict(list)
    merged, unmatched, several = [], [], []
    for given in entries:
        entry = index.unmerged(given)
        positions = index.matches(entry)
        for position in positions:
            by_position[position].append(entry)
        if entry.cell != given.cell:
            merged.append(entry.line)
        if not positions:
            unmatched.append(entry.line)
        elif len(positions) > 1:
            several.append((entry.line, positions))
    notes = []
    if merged:
        notes.append(f"Empty cells are read as merged with those above, in rows {_listed(merged)}.")
    if unmatched:
        notes.append(
            f"{len(set(unmatched))} of its rows match nothing in this study: {_listed(unmatched)}."
        )
    if several:
        keys = _differing([rows[position] for position in several[0][1]])
        notes.append(
            f"Several of our values, which differ in {keys}, are compared with each of these rows: "
            f"{_listed(line for line, _ in several)}. Add such a column if one is meant."
        )
    twice = [[entry.line for entry in found] for found in by_position.values() if len(found) > 1]
    for lines in list(dict.fromkeys(map(tuple, twice)))[:_MOST_NAMED]:
        notes.append(f"Rows {' and '.join(map(str, lines))} name the same cell. Each is compared.")
    return [
        (rows[position], entry)
        for position in sorted(by_position)
        for entry in by_position[position]
    ], notes


def _differing(rows: Sequence[Row]) -> str:
    keys = list(rows[0])[1 : list(rows[0]).index("measure")]
    return ", ".join(key for key in keys if len({row.get(key) for row in rows}) > 1)


def _listed(lines: Iterable[int]) -> str:
    different = sorted(set(lines))
    listed = ", ".join(map(str, different[:_MOST_NAMED]))
    return f"{listed}, ..." if len(different) > _MOST_NAMED else listed
