"""The cells of a text file or a workbook, before it is known where the table is among them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evsim._utils.checks import Array
from evsim._utils.parallel import in_threads
from evsim.errors import InputError
from evsim.records.categories import DistinctCells, matches, tidied
from evsim.records.cells import Line
from evsim.records.column import Column, code_type
from evsim.records.table import MOST_COLUMNS

#: Cells wait to be coded until there are so many, and four times as many as there are categories.
_LEAST_WAITING = 100_000
#: So many different long decimals in one piece of a column show that it holds measurements.
_MANY_DECIMALS = 200
_LONG_DECIMAL = r"^-?\d+\.\d{5}"
#: The gaps of such a column.
NO_NUMBER = ["", "NA", "N/A"]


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

    def line(self, position: int | np.integer) -> Line:
        """One row."""
        cells = [column[position] for column in self.columns[: int(self.lengths[position])]]
        return Line(int(self.rows[position]), cells)

    def lines(self, start: int, stop: int) -> list[Line]:
        """Some rows."""
        return [self.line(position) for position in range(len(self))[start:stop]]

    def take(self, positions: slice | np.ndarray) -> "Sheet":
        """Some of the rows."""
        if isinstance(positions, np.ndarray) and positions.dtype == bool and positions.all():
            return self
        rows = self.rows[positions]
        columns = [column.take(positions, rows) for column in self.columns]
        return replace(self, columns=columns, rows=rows, lengths=self.lengths[positions])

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

    def measured(self) -> list[int]:
        """The positions of the columns that may from now on be added as numbers."""
        return [j for j, coder in enumerate(self._columns) if coder.is_measured]

    def sheet(self) -> Sheet:
        """Of all the batches."""
        rows = np.concatenate(self._rows)
        numbered = list(enumerate(self._columns, 1))
        columns = list(in_threads(lambda each: each[1].column(each[0], rows), numbered))
        whole = Sheet(columns, rows, np.concatenate(self._lengths))
        return whole.take(whole.filled > 0)


class _Coder:
    """One column. Each piece of it is known by the position of its first row.

    Long decimals seldom repeat, so once a column has shown many, its numbers are kept as numbers.
    """

    def __init__(self) -> None:
        self._categories, self.is_measured = pa.array([""]), False
        self._waiting: dict[int, pa.Array] = {}
        self._codes: dict[int, np.ndarray] = {}
        self._numbers: dict[int, Array] = {}

    def add(self, start: int, texts: pa.Array) -> None:
        if self.is_measured:
            with suppress(pa.ArrowInvalid):
                self._numbers[start] = _as_numbers(texts)
                return
        elif not self._codes:
            decimals = matches(texts[: 2 * _MANY_DECIMALS].unique(), _LONG_DECIMAL)
            self.is_measured = bool(decimals.sum() > _MANY_DECIMALS)
        self._waiting[start] = texts
        if sum(map(len, self._waiting.values())) > max(_LEAST_WAITING, 4 * len(self._categories)):
            self._code()

    def column(self, number: int, rows: np.ndarray) -> Column:
        self._code()
        texts, size = (
            self._categories,
            len(self._categories) + sum(map(len, self._numbers.values())),
        )
        codes = np.zeros(len(rows), code_type(size))
        for start, piece in self._codes.items():
            codes[start : start + len(piece)] = piece
        if not (tidy := tidied(texts)).equals(texts):
            coded = tidy.dictionary_encode()
            texts, codes = coded.dictionary, coded.indices.to_numpy().astype(codes.dtype)[codes]
        given, size = [np.full(len(texts), np.nan)], len(texts)
        for start, numbers in self._numbers.items():
            positions = np.flatnonzero(~np.isnan(numbers))
            codes[start + positions] = size + np.arange(len(positions))
            given.append(numbers[positions])
            size += len(positions)
        self._codes, self._numbers = {}, {}  # so that a column is not held twice
        return Column(number, "", codes, DistinctCells(texts, np.concatenate(given)), rows=rows)

    def _code(self) -> None:
        coded = pa.concat_arrays([self._categories, *self._waiting.values()]).dictionary_encode()
        codes = coded.indices.to_numpy()[len(self._categories) :]
        self._categories, codes = coded.dictionary, codes.astype(code_type(len(coded.dictionary)))
        for start, texts in self._waiting.items():
            self._codes[start], codes = codes[: len(texts)], codes[len(texts) :]
        self._waiting = {}


def _as_numbers(cells: pa.Array) -> Array:
    if cells.type == pa.string():
        cells = pc.if_else(pc.is_in(cells, pa.array(NO_NUMBER)), None, cells).cast(pa.float64())
    return cells.to_numpy(zero_copy_only=False)


def check_width(cells: Sequence[object]) -> None:
    """Refuse a row of too many."""
    if any(cell != "" for cell in cells[MOST_COLUMNS:]):
        raise InputError(
            f"The file has more than {MOST_COLUMNS} columns. It needs a row for each block, such "
            "as a year, and a column for each variable: transpose it, or remove columns."
        )
