"""What every decoder gives: named columns of cells, and what the format declares about them."""

from dataclasses import dataclass, field, replace

import numpy as np

from evsim.errors import some
from evsim.records.cells import is_missing
from evsim.records.column import Column, place_of
from evsim.records.request import NoSuchRows, Request, codes
from evsim.records.roles import Role

MOST_COLUMNS = 500


@dataclass(frozen=True)
class RawTable:
    """Columns of equal length."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    #: The decimal mark that holds if no cell tells.
    decimal: str | None = None
    #: By label, the roles that the format gives.
    roles: dict[str, Role] = field(default_factory=dict)
    #: The month in which the format's years start.
    year_starts: int | None = None
    #: Other names for columns. That of "" is the usual column of values.
    aliases: dict[str, str] = field(default_factory=dict)
    #: The labels of the columns that the format says tell its series apart.
    keys: list[str] = field(default_factory=list)
    #: What to add to any error, since the table may have been looked for in the wrong place.
    hint: str = ""

    def named(self, name: str, flag: str) -> Column:
        """The column of this name or position."""
        labels, numbers = [c.label for c in self.columns], [c.number for c in self.columns]
        return self.columns[place_of(self.aliases.get(name.lower(), name), labels, flag, numbers)]

    def take(self, places: slice | np.ndarray) -> "RawTable":
        """Some of the rows."""
        rows = self.columns[0].rows[places]
        columns = [replace(c, codes=c.codes[places], rows=rows) for c in self.columns]
        return replace(self, columns=columns)

    def decimal_marks(self, given: str | None) -> dict[Column, str | None]:
        """From a column's own cells, or else from the other columns'; None if nothing tells."""
        if given:
            return dict.fromkeys(self.columns, given)
        votes = {column: column.evidence if column.has_numbers else 0 for column in self.columns}
        marks, overall = {1: ".", 0: self.decimal, -1: ","}, sum(votes.values())
        return {column: marks[int(np.sign(vote or overall))] for column, vote in votes.items()}

    def where(self, request: Request) -> "RawTable":
        """The rows that `where` picks."""
        wanted: dict[Column, list[str]] = {}
        for name, level in request.where:
            wanted.setdefault(self.named(name, "--where"), []).append(level)
        if not wanted:
            return self
        marks, is_kept = self.decimal_marks(request.decimal), True
        for column, levels in wanted.items():
            is_kept &= _is_one_of(column, levels, marks[column] or ".")[column.codes]
        if not np.any(is_kept):
            raise NoSuchRows("No row meets all the conditions of --where. Give fewer.")
        conditions = ", ".join(f"{name}={level}" for name, level in request.where)
        note = f"--where {conditions} keeps {np.sum(is_kept):,} of {np.size(is_kept):,} rows."
        return replace(self.take(np.asarray(is_kept)), notes=[*self.notes, note])

    def without_codes(self, request: Request) -> "RawTable":
        """With the cells emptied that `na` names."""
        if not request.na:
            return self
        marks = self.decimal_marks(request.decimal)
        na = codes(request.na, "," in marks.values())
        columns = [c.emptied(c.levels.are_among(na, marks[c] or ".")) for c in self.columns]
        count = sum(c.counts[0] for c in columns) - sum(c.counts[0] for c in self.columns)
        cells = "1 cell" if count == 1 else f"{count:,} cells"
        note = f"Taken as missing: {' and '.join(na)}, in {cells}."
        return replace(self, columns=columns, notes=[*self.notes, note])


def _is_one_of(column: Column, wanted: list[str], decimal: str) -> np.ndarray:
    """For each level. An empty value stands for any that is missing."""
    is_wanted = np.zeros(len(column.levels), dtype=bool)
    for text in wanted:
        found = column.levels.are_among([text], decimal)
        if is_missing(text):
            found |= column.levels.is_missing
        if not column.count(found):
            raise NoSuchRows(
                f"--where {column.label}={text} picks no row. That column holds: "
                f"{some(list(map(repr, column.by_frequency())), most=12)}."
            )
        is_wanted |= found
    return is_wanted
