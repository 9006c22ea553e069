"""One file's variables, with the time and, in a long table, the station of each row."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evsim.checks import Array, choice
from evsim.datafile import shapes
from evsim.datafile.bulk import read_bulk
from evsim.datafile.cells import shown
from evsim.datafile.columns import Column, named
from evsim.datafile.dates import Dates
from evsim.datafile.labels import is_day_of, label_kind
from evsim.datafile.request import Request, codes
from evsim.datafile.source import Source
from evsim.datafile.times import TimeColumns, find_time, named_time, read_time
from evsim.errors import InputError


@dataclass
class Record:
    """The columns of a file, each in its role."""

    source: Source
    request: Request
    is_one_of_several: bool = False
    #: All columns, and for each, by its number, why it is no variable, or None.
    columns: list[Column] = field(default_factory=list)
    reasons: dict[int, str | None] = field(default_factory=dict)
    variables: list[Column] = field(default_factory=list)
    time: TimeColumns = field(default_factory=dict)
    station: Column | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    is_transposed: bool = False

    def __post_init__(self) -> None:
        self.table, self.notes = self.source.table(self.request), self.source.sheet.notes
        self._read_cells()
        self._classify()
        if self.request.transpose or self._has_years_across():
            self._transpose()
        self._find_time()
        self._choose()

    def _choose(self) -> None:
        """Settle the `station` and the `variables`, and read all their rows."""
        request = self.request
        self._find_station()
        usable = [c for c in self.columns if self.reasons[c.number] is None]
        if self.station or self.is_one_of_several or request.value:
            self.variables = self._values(usable)
        elif request.columns is not None:
            self.variables = [self.named(name, "--columns") for name in request.columns]
            self.variables = [c for c in self.variables if self.reasons[c.number] != "excluded"]
        else:
            self.variables = usable
        for column in self.columns:
            if column not in (*self.variables, self.station):
                self.left_out[column.label] = self.reasons[column.number] or "not asked for"
        if self.source.is_head and self.variables:
            self._read_all_rows()

    def named(self, name: str, flag: str) -> Column:
        """The column of this name or position."""
        return named(self.table.aliases.get(name.lower(), name), self.columns, flag)

    def values(self, column: Column) -> Array:
        """The checked numbers of a variable."""
        return column.values(self._marks[column.number])

    def dates(self) -> Dates | None:
        """The time of each row, if the table tells it."""
        return read_time(self.time, self.request.date_order) if self.time else None

    def command(self, flags: str) -> str:
        """What to run instead."""
        return f"evsim fit {shlex.quote(str(self.source.path))} {flags}"

    def _read_cells(self) -> None:
        table, rows = self.table, [line.number for line in self.table.lines]
        plain = [Column(j + 1, name, table.column(j), rows) for j, name in enumerate(table.names)]
        has_commas = bool(self.request.na) and "," in self._decimal_marks(plain).values()
        self._na = codes(self.request.na, has_commas)
        found = [Column.of(c.number, c.name, c.cells, rows, self._na) for c in plain]
        if self._na and not self.source.is_head:
            count = sum(
                a != b
                for p, f in zip(plain, found, strict=True)
                for a, b in zip(p.cells, f.cells, strict=True)
            )
            cells = "1 cell" if count == 1 else f"{count:,} cells"
            self.notes.append(f"Taken as missing: {' and '.join(self._na)}, in {cells}.")
        self.columns = [column for column in found if column.name or column.kind != "empty"]

    def _classify(self) -> None:
        self._marks = self._decimal_marks(self.columns)
        self.reasons = {column.number: self._reason(column) for column in self.columns}

    def _decimal_marks(self, columns: Sequence[Column]) -> dict[int, str | None]:
        """From a column's own cells, or else from the other columns'; None if nothing tells."""
        if given := self.request.decimal or self.source.sheet.decimal:
            mark = {"point": ".", "comma": ","}.get(given, given)
            return {column.number: choice("--decimal", mark, ".,") for column in columns}
        votes = {column.number: column.evidence * (column.kind == "numbers") for column in columns}
        overall = sum(votes.values()) or int(self.source.sheet.separator == ",")
        marks = {1: ".", 0: None, -1: ","}
        return {number: marks[int(np.sign(vote or overall))] for number, vote in votes.items()}

    def _reason(self, column: Column) -> str | None:
        if column.label in self.table.labels:
            return self.table.labels[column.label]
        if column.kind == "empty":
            return None if self.source.is_head else "empty"  # a station may start later
        if column.kind == "text":
            example = next(shown(cell) for cell in column.cells if cell != "")
            return f"text or dates, such as {example[:30]!r}"
        x = column.read(self._marks[column.number] or ".")
        if any(self.table.names) and not column.name and column.number == 1 and (x % 1 == 0).all():
            return label_kind("", x) if label_kind("", x) == "a year" else "row names"
        if is_day_of(column.name, x, [other.name for other in self.columns]):
            return "a day of the year"
        return label_kind(column.name, x)

    def _has_years_across(self) -> bool:
        is_plain = self.request.columns is None and not self.request.by and not self.request.time
        return is_plain and shapes.has_years_across(self.table, self.columns, self.reasons)

    def _transpose(self) -> None:
        self.columns, self.left_out = shapes.transposed(self.columns)
        self._classify()
        # A station is a variable, whatever its name and its values look like.
        self.reasons |= {c.number: None for c in self.columns[1:] if c.kind == "numbers"}
        self.reasons[1], self.is_transposed = self.reasons[1] or "a date", True
        self.notes.append(
            "Transposed: each row of the file is a variable, and each column a block."
        )

    def _find_time(self) -> None:
        request = self.request
        if request.time:
            self.time = named_time([self.named(name, "--time") for name in request.time])
        else:
            self.time = find_time(self.columns, self.reasons)
        # Whole numbers under the name "hour" may be the largest rainfall in one.
        for column in self.time.values() if request.time or request.maxima else ():
            reason = self.reasons[column.number]
            self.reasons[column.number] = reason if reason and column.kind != "text" else "a date"

    def _find_station(self) -> None:
        request, others = self.request, [c for c in self.columns if c not in self.time.values()]
        found = None
        if not (request.by or self.is_transposed):
            found = shapes.find_station(others, self.dates())
            if self.source.is_head and not (found or self.is_one_of_several):
                found = shapes.first_station(others)
        self.station = self.named(request.by, "--by") if request.by else found
        if found and request.columns is not None and request.value is None and self._are_columns():
            self.station = None
            self.warnings.append(
                f"The rows are of several stations, by {found.label!r}, and are pooled. To fit the "
                f"stations against each other, pass --by {shlex.quote(found.label)} and --value."
            )
        if self.station:
            self.reasons[self.station.number] = "the station"
            codes, levels = self.station.coded
            for column in () if self.source.is_head else others:
                if column.kind != "numbers" or self.reasons[column.number]:
                    continue
                if len(set(zip(codes.tolist(), column.cells, strict=True))) == len(levels):
                    self.reasons[column.number] = "fixed for each station"
        elif not self.is_one_of_several:
            for name in request.exclude:
                self.reasons[self.named(name, "--exclude").number] = "excluded"

    def _are_columns(self) -> bool:
        try:
            return all(self.named(name, "--columns") for name in self.request.columns or ())
        except InputError:
            return False

    def _values(self, usable: list[Column]) -> list[Column]:
        """Of a long table, or of one station's file."""
        if wanted := self.request.value or self.table.aliases.get(""):
            return [self.named(wanted, "--value")]
        if self.station and len(usable) != 1:
            choices = ", ".join(column.label for column in usable) or "none"
            flags = ["--by", self.station.label, "--value", usable[0].label if usable else "NAME"]
            raise InputError(
                f"This is a long table, with the station in {self.station.label!r}, and its "
                f"columns of values are: {choices}. Choose one: {self.command(shlex.join(flags))}"
            )
        return usable

    def _read_all_rows(self) -> None:
        source, labels = self.source, [*self.time.values(), *filter(None, [self.station])]
        shape = (self.table.first_row or self.table.lines[0].number, len(self.table.names))
        whole = read_bulk(
            source.path,
            source.sheet,
            shape,
            labels,
            self._marks,
            self.variables,
            self._na,
            self.request.skip,
        )
        self.time = {part: whole[column.number] for part, column in self.time.items()}
        self.station = self.station and whole[self.station.number]
        self.variables = [whole[column.number] for column in self.variables]
