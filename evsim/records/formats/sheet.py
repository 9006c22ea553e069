"""The cells of a text file or a workbook, before it is known where the table is among them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from evsim.errors import InputError
from evsim.records.cells import Line
from evsim.records.column import Column
from evsim.records.levels import Levels, tidied
from evsim.records.table import MOST_COLUMNS, Table

#: Cells wait to be coded until there are so many, and four times as many as there are levels.
_LEAST_WAITING = 100_000
#: Beyond so many levels, a column is one of measurements, and its repeats are not worth finding.
_MOST_SEARCHED = 1_000_000


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not blank, and how many cells each has."""

    columns: list[Column]
    rows: np.ndarray
    lengths: np.ndarray
    #: None in a workbook, and " " in a whitespace table, where an empty cell leaves no trace.
    separator: str | None = None
    #: The first rows that start with #. Those just above the data may hold the header.
    comments: list[Line] = field(default_factory=list)
    #: The first lines of a text file, by their numbers.
    head: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, lines: Sequence[Line]) -> "Sheet":
        """From a few rows."""
        for line in lines:
            check_width(line.cells)
        rows, lengths = [line.number for line in lines], [len(line.cells) for line in lines]
        columns = [
            Column.of(j + 1, "", [x.cells[j] if j < len(x.cells) else "" for x in lines], rows)
            for j in range(min(max(lengths, default=0), MOST_COLUMNS))
        ]
        return cls(columns, np.array(rows, dtype=int), np.minimum(lengths, len(columns)))

    def __len__(self) -> int:
        return len(self.rows)

    def line(self, place: int | np.integer) -> Line:
        """One row."""
        cells = [column[place] for column in self.columns[: int(self.lengths[place])]]
        return Line(int(self.rows[place]), cells)

    def lines(self, start: int, stop: int) -> list[Line]:
        """Some rows."""
        return [self.line(place) for place in range(len(self))[start:stop]]

    def take(self, places: slice | np.ndarray) -> "Sheet":
        """Some of the rows."""
        if isinstance(places, np.ndarray) and places.dtype == bool and places.all():
            return self
        columns = Table(self.columns).take(places).columns if self.columns else []
        return replace(self, columns=columns, rows=self.rows[places], lengths=self.lengths[places])

    @cached_property
    def filled(self) -> np.ndarray:
        """The length of each row without the empty cells at its end."""
        filled = np.zeros(len(self), np.int16)
        for column in self.columns:
            filled[column.codes > 0] = column.number
        return filled


class SheetBuilder:
    """Takes rows of text in batches, and keeps each different text of a column once."""

    def __init__(self) -> None:
        self._columns: list[_Coder] = []
        self._rows, self._lengths, self._count = [np.empty(0, np.int32)], [np.empty(0, np.int16)], 0

    def add(self, columns: list[pa.Array], lengths: np.ndarray, rows: np.ndarray) -> None:
        """The `columns` of some `rows`."""
        self._columns += [_Coder() for _ in columns[len(self._columns) :]]
        for coder, texts in zip(self._columns, columns, strict=False):
            coder.add(self._count, texts)
        self._rows.append(rows.astype(np.int32))
        self._lengths.append(lengths.astype(np.int16))
        self._count += len(rows)

    def sheet(self) -> Sheet:
        """Of all the batches."""
        rows, columns = np.concatenate(self._rows), list[Column]()
        while self._columns:
            columns.append(self._columns.pop(0).column(len(columns) + 1, rows))
        whole = Sheet(columns, rows, np.concatenate(self._lengths))
        return whole.take(whole.filled > 0)


class _Coder:
    """One column. Each piece of it is known by the place of its first row."""

    def __init__(self) -> None:
        self._levels, self._size = [pa.array([""])], 1
        self._waiting: dict[int, pa.Array] = {}
        self._codes: dict[int, np.ndarray] = {}

    def add(self, start: int, texts: pa.Array) -> None:
        self._waiting[start] = texts
        if sum(map(len, self._waiting.values())) > max(_LEAST_WAITING, 4 * len(self._levels[0])):
            self._code()

    def column(self, number: int, rows: np.ndarray) -> Column:
        self._code()
        texts = pa.concat_arrays(self._levels)
        codes: np.ndarray = np.zeros(len(rows), self._type())
        for start, piece in self._codes.items():
            codes[start : start + len(piece)] = piece
        if not (tidy := tidied(texts)).equals(texts):
            coded = tidy.dictionary_encode()
            texts, codes = coded.dictionary, coded.indices.to_numpy().astype(codes.dtype)[codes]
        return Column(number, "", codes, Levels(texts), rows)

    def _code(self) -> None:
        known = self._levels[0]
        coded = pa.concat_arrays([known, *self._waiting.values()]).dictionary_encode()
        codes = coded.indices.to_numpy()[len(known) :]
        if len(known) < _MOST_SEARCHED:
            self._levels, self._size = [coded.dictionary], len(coded.dictionary)
        else:
            codes = np.where(codes < len(known), codes, codes + self._size - len(known))
            self._levels.append(pa.concat_arrays([coded.dictionary[len(known) :]]))
            self._size += len(self._levels[-1])
        for start, texts in self._waiting.items():
            self._codes[start], codes = (
                codes[: len(texts)].astype(self._type()),
                codes[len(texts) :],
            )
        self._waiting = {}

    def _type(self) -> type:
        return np.int16 if self._size < 2**15 else np.int32


def check_width(cells: Sequence[object]) -> None:
    """Refuse a row of too many."""
    if any(cell != "" for cell in cells[MOST_COLUMNS:]):
        raise InputError(
            f"The file has more than {MOST_COLUMNS} columns. It needs a row for each block, such "
            "as a year, and a column for each variable: transpose it, or remove columns."
        )
