"""A text file as a sheet, block by block. Nothing is said here of what its cells mean.

Arrow splits a block whose rows are all alike. Python's csv, which is slower, takes ragged ones too.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from evsim._utils.parallel import ahead
from evsim.records.formats.sheet import NO_NUMBER, Sheet, SheetBuilder, check_width
from evsim.records.formats.text import Blocks, Text, count_of, fields_of, split
from evsim.records.table import MOST_COLUMNS

#: A block's columns, and the length and the number of each of its rows.
_Piece = tuple[list[pa.Array], np.ndarray, np.ndarray]


class _Job(NamedTuple):
    """A block, the number of its first line, and the columns that are expected to be numbers."""

    first: int
    text: str
    separator: str
    measured: list[int]


def sheet_of(text: Text, separator: str, blocks: Blocks | None = None) -> Sheet:
    """Its rows as cells, or those of other `blocks` that stand for its own."""
    builder = SheetBuilder()
    jobs = (_Job(*block, separator, builder.measured()) for block in text.rows(separator, blocks))
    for piece in ahead(_parsed, jobs):
        builder.add(*piece)
    comments = text.comments(separator)
    return replace(builder.sheet(), separator=separator, comments=comments, head=text.head)


def _parsed(job: _Job) -> _Piece:
    first, text, separator, measured = job
    columns = _regular(text, separator, measured) if measured else None
    if columns := columns or _regular(text, separator):
        rows = np.arange(first, first + len(columns[0]))
        return columns, np.full(len(rows), len(columns)), rows
    return _ragged(split(text, first, separator))


def _regular(text: str, separator: str, measured: Sequence[int] = ()) -> list[pa.Array] | None:
    """Its columns, if its lines are rows of equal length, and the `measured` are numbers."""
    width = len(fields_of(text[: text.find("\n")], separator))
    is_plain = separator.isascii() and 0 < width <= MOST_COLUMNS
    if not is_plain or _has_odd_quotes(text, separator):
        return None
    names, raw = list(map(str, range(width))), text.encode()
    types = {name: pa.float64() if j in measured else pa.string() for j, name in enumerate(names)}
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(raw),
            arrow_csv.ReadOptions(use_threads=False, column_names=names, block_size=len(raw) + 1),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=types, null_values=NO_NUMBER),
        )
    except pa.ArrowInvalid:
        return None
    is_complete = len(table) == count_of("\n", text.rstrip("\n")) + 1
    return [column.combine_chunks() for column in table.columns] if is_complete else None


def _has_odd_quotes(text: str, separator: str) -> bool:
    """Without a partner, or after spaces that Arrow would take for text."""
    if '"' not in text:
        return False
    padded = (f'{separator} "', '\n "', '  "')
    return text.count('"') % 2 == 1 or text.startswith(' "') or any(each in text for each in padded)


def _ragged(lines: Iterable[tuple[int, list[str]]]) -> _Piece:
    cells, lengths, rows = list[str](), [], []
    for number, fields in lines:
        if len(fields) > MOST_COLUMNS:
            check_width(fields)
            fields = fields[:MOST_COLUMNS]
        cells += fields
        lengths.append(len(fields))
        rows.append(number)
    sizes, texts = np.array(lengths, dtype=int), pa.array([*cells, ""], pa.string())
    starts = sizes.cumsum() - sizes
    positions = (np.where(sizes > j, starts + j, len(cells)) for j in range(sizes.max(initial=0)))
    return list(map(texts.take, positions)), sizes, np.array(rows, dtype=int)
