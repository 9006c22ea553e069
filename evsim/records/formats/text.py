"""CSV, TSV and whitespace tables of any size, in any encoding and with any line ends.

The text is split into cells block by block, and nothing is said here of what they mean. Arrow
splits a block whose rows are all alike. Python's csv, which is slower, takes ragged ones too.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from evsim.errors import InputError
from evsim.records.cells import Cell, Line, is_missing, is_number, tidy
from evsim.records.formats.encodings import encoding_of
from evsim.records.formats.sheet import Sheet, SheetBuilder, check_width
from evsim.records.formats.source import Source
from evsim.records.request import NoSeries
from evsim.records.table import MOST_COLUMNS

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_RULE = re.compile(r"```.*|[ \t]*[-=_]{8,}[-=_ \t]*")
#: A block without these has no comment and no rule.
_SIGNS = ("#", "%", "`", "=", "--------", "_" * 8)
#: Characters of a block, and the lines by which it may go on to end outside quotation marks.
_BLOCK, _LONGEST_CELL = 2_000_000, 20
#: The head ends after so many rows with digits. The separator that they show must fit all rows.
_HEAD_ROWS, _MOST_HEAD_LINES = 2000, 100_000


class Text:
    """A text file. Its `head` holds its first lines by their numbers, for titles and headings."""

    def __init__(
        self, source: Source, encoding: str | None = None, skip: Sequence[range] = ()
    ) -> None:
        self._source, self._skip = source, skip
        self._encoding, self.notes = encoding_of(source, encoding)
        self.head: dict[int, str] = {}
        self._rows: list[str] = []
        for number, line in self.lines():
            if line.strip(" \t,;") and len(self.head) < _MOST_HEAD_LINES:
                self.head[number] = line
            if re.search(r"\d", line) and not _is_no_row(line):
                self._rows.append(line)
            if len(self._rows) == _HEAD_ROWS:
                break

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Whole lines, some thousands at a time, after the number of the first."""
        first = 1
        with io.TextIOWrapper(self._source.open(), self._encoding, errors="replace") as file:
            while text := file.read(_BLOCK):
                rest = file.readline(_BLOCK)
                if len(rest) == _BLOCK or text.count("\0") > 2 + len(text) / 1000:
                    raise NoSeries(
                        "This is not a text table or a workbook. Save it as CSV or xlsx."
                    )
                text += rest
                for _ in range(_LONGEST_CELL):
                    if text.count('"') % 2 == 0:
                        break
                    text += file.readline(_BLOCK)
                text = text.replace("\x1a", "").replace("\ufeff", "").replace("\0", "\ufffd")
                yield first, _without(text, first, self._skip)
                first += text.count("\n")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not empty, with their numbers."""
        for first, text in self.blocks():
            yield from ((row, line) for row, line in enumerate(text.split("\n"), first) if line)

    def sheet(
        self, separator: str | None, blocks: Iterable[tuple[int, str]] | None = None
    ) -> Sheet:
        """Its rows as cells, or those of other `blocks` that stand for its own."""
        declared = re.fullmatch(r'(?i)"?sep=(.)"?', self.head.get(1, "").strip(" "))
        separator = separator or (declared[1] if declared else _find_separator(self._rows[-200:]))
        separator = _SEPARATOR_NAMES.get(separator, separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise InputError(
                f"--separator {separator} is unknown. Give one character, tab or space."
            )
        builder = SheetBuilder()
        for first, block in blocks or self.blocks():
            text = _rows(_without(block, first, [range(1, 2)] if declared else []), separator)
            if columns := _regular(text, separator):
                rows = np.arange(first, first + len(columns[0]))
                builder.add(columns, np.full(len(rows), len(columns)), rows)
            else:
                builder.add(*_ragged(text, first, separator))
        comments = [
            Line(number, _comment_cells(line, separator))
            for number, line in self.head.items()
            if _is_comment(line)
        ]
        return replace(builder.sheet(), separator=separator, comments=comments, head=self.head)


def read_lines(source: Source) -> list[Line]:
    """All rows of a small text file."""
    sheet = Text(source).sheet(None)
    return sheet.lines(0, len(sheet))


def _regular(text: str, separator: str) -> list[pa.Array] | None:
    """Its columns, if each line is a row and all have as many cells."""
    width = len(_fields(text[: text.find("\n")], separator))
    is_plain = separator.isascii() and 0 < width <= MOST_COLUMNS
    if not is_plain or _has_odd_quotes(text, separator):
        return None
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(use_threads=False, column_names=names, block_size=8 * _BLOCK),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    is_complete = len(table) == text.rstrip("\n").count("\n") + 1
    return [column.combine_chunks() for column in table.columns] if is_complete else None


def _has_odd_quotes(text: str, separator: str) -> bool:
    """Without a partner, or after spaces that Arrow would take for text."""
    if '"' not in text:
        return False
    padded = (f'{separator} "', '\n "', '  "')
    return text.count('"') % 2 == 1 or text.startswith(' "') or any(each in text for each in padded)


def _ragged(text: str, first: int, separator: str) -> tuple[list[pa.Array], np.ndarray, np.ndarray]:
    """Its columns, and the length and the number of each row."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    # A name may hold a line break. Rows of numbers inside quotes mean a stray quote.
    swallowed = re.compile(rf"\n[^\n]*\d\s*{re.escape(separator)}")
    cells, lengths, rows, number = list[str](), [], [], first
    try:
        for fields in reader:
            if first + reader.line_num > number + 1 and any(map(swallowed.search, fields)):
                raise csv.Error
            if len(fields) > MOST_COLUMNS:
                check_width(fields)
                fields = fields[:MOST_COLUMNS]
            if fields:
                cells += fields
                lengths.append(len(fields))
                rows.append(number)
            number = first + reader.line_num
    except csv.Error:
        raise InputError(
            f"Row {number} opens a quotation mark that it does not close, or has a huge cell. "
            "Correct that row."
        ) from None
    sizes, texts = np.array(lengths, dtype=int), pa.array([*cells, ""], pa.string())
    starts = sizes.cumsum() - sizes
    places = (np.where(sizes > j, starts + j, len(cells)) for j in range(sizes.max(initial=0)))
    return list(map(texts.take, places)), sizes, np.array(rows, dtype=int)


def _without(text: str, first: int, skip: Sequence[range]) -> str:
    """With the lines to `skip` empty."""
    if not skip:
        return text
    lines = text.split("\n")
    for rows in skip:
        places = slice(max(rows.start - first, 0), max(rows.stop - first, 0))
        lines[places] = [""] * len(lines[places])
    return "\n".join(lines)


def _rows(text: str, separator: str) -> str:
    """With comments and rules empty."""
    if any(sign in text for sign in _SIGNS):
        text = "\n".join("" if _is_no_row(line) else line for line in text.split("\n"))
    if separator == " ":
        text = "\n".join(map(_single_spaced, text.replace("\t", " ").split("\n")))
    return text


def _single_spaced(line: str) -> str:
    """Between spaces, a quotation mark without a partner is text."""
    line = line.replace('"', "'") if line.count('"') % 2 else line
    return " ".join(filter(None, line.split(" ")))


def _is_no_row(line: str) -> bool:
    return line.lstrip()[:1] in "#%`-=_" and (_is_comment(line) or bool(_RULE.fullmatch(line)))


def _is_comment(line: str) -> bool:
    first = re.split(r"[,;|\s]", line.strip(), maxsplit=1)[0]
    is_heading = line.lstrip()[:2] in ("#,", "#;", "#\t")  # a first column that is named #
    return first.startswith(("#", "%")) and not is_missing(first) and not is_heading


def _comment_cells(line: str, separator: str) -> list[Cell]:
    text = _rows(line.lstrip("#% ").replace('"', ""), separator)
    return [tidy(cell) for cell in _fields(text, separator)]


def _find_separator(sample: list[str]) -> str:
    """The first candidate that splits most rows, and leaves no numbers glued together.

    csv.Sniffer does not serve: it takes decimal commas for separators, and trips over titles.
    """
    for separator in "\t;|,":
        rows = [_fields(line, separator) for line in sample]
        clean = [row for row in rows if len(row) > 1 and not any(_glued(c, separator) for c in row)]
        if len(clean) > len(rows) / 2:
            return separator
    return " "


def _fields(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _glued(cell: str, separator: str) -> bool:
    words = [word for word in cell.split(" ") if word]
    thousands = is_number(tidy(cell)) and (separator != "," or re.search(r"[.,]", cell))
    return len(words) > 1 and all(map(is_number, words)) and not thousands
