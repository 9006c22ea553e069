"""CSV, TSV and whitespace tables of any size, in any encoding and with any line ends."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

import numpy as np

from evsim.errors import InputError
from evsim.records.cells import Cell, Line, is_missing, tidy
from evsim.records.formats.source import Source
from evsim.records.request import NoSeries

_RULE = re.compile(r"```.*|[ \t]*[-=_]{8,}[-=_ \t]*")
#: A block without these has no comment and no rule. One character is the quickest to look for.
_SIGNS = ("#", "%", "`", "=", "--------", "_" * 8)
#: Characters of a block, and the lines by which it may go on to end outside quotation marks.
_BLOCK, _LONGEST_CELL = 2_000_000, 20
#: The head ends after so many rows with digits. The separator that they show must fit all rows.
_HEAD_ROWS, _MOST_HEAD_LINES = 2000, 100_000

#: Pieces of text that are whole lines, each after the number of its first.
Blocks = Iterator[tuple[int, str]]


class Text:
    """A text file. Its `head` holds its first lines by their numbers, for titles and headings.

    `sample` holds those of them that may be rows of data.
    """

    def __init__(
        self, source: Source, encoding: str | None = None, skip: Sequence[range] = ()
    ) -> None:
        self._source, self._encoding, self._skip = source, encoding or "utf-8", skip
        self.head: dict[int, str] = {}
        self.sample: list[str] = []
        for number, line in self.lines():
            if line.strip(" \t,;") and len(self.head) < _MOST_HEAD_LINES:
                self.head[number] = line
            if re.search(r"\d", line) and not _is_no_row(line):
                self.sample.append(line)
            if len(self.sample) == _HEAD_ROWS:
                break

    def blocks(self) -> Blocks:
        """All of it, with the lines to skip empty."""
        first = 1
        with io.TextIOWrapper(self._source.open(), self._encoding, errors="replace") as file:
            while text := file.read(_BLOCK):
                rest = file.readline(_BLOCK)
                if len(rest) == _BLOCK or count_of("\0", text) > 2 + len(text) / 1000:
                    raise NoSeries(
                        "This is not a text table or a workbook. Save it as CSV or xlsx."
                    )
                text += rest
                for _ in range(_LONGEST_CELL):
                    if count_of('"', text) % 2 == 0:
                        break
                    text += file.readline(_BLOCK)
                text = text.replace("\x1a", "").replace("\ufeff", "").replace("\0", "\ufffd")
                yield first, _without(text, first, self._skip)
                first += count_of("\n", text)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not empty, with their numbers."""
        for first, text in self.blocks():
            yield from ((row, line) for row, line in enumerate(text.split("\n"), first) if line)

    def rows(self, separator: str, blocks: Blocks | None = None) -> Blocks:
        """Its blocks, or others that stand for them, with all lines empty that are no rows."""
        declaration = [range(1, 2)] if self.declared() else []
        for first, block in blocks or self.blocks():
            yield first, _rows(_without(block, first, declaration), separator)

    def comments(self, separator: str) -> list[Line]:
        """Those of its head, as cells."""
        lines = ((row, line) for row, line in self.head.items() if _is_comment(line))
        found = (Line(row, _comment_cells(line, separator)) for row, line in lines)
        return [line for line in found if any(line.cells)]

    def declared(self) -> str | None:
        """The separator, if the first line names it as Excel does."""
        found = re.fullmatch(r'(?i)"?sep=(.)"?', self.head.get(1, "").strip(" "))
        return found[1] if found else None


def count_of(sign: str, text: str) -> int:
    """`text.count(sign)` for one ASCII character, several times faster in a block."""
    if sign not in text:
        return 0
    return int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord(sign)))


def split(text: str, first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each row of a block."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    # A name may hold a line break. Rows of numbers inside quotes mean a stray quote.
    swallowed, number = re.compile(rf"\n[^\n]*\d\s*{re.escape(separator)}"), first
    try:
        for fields in reader:
            if first + reader.line_num > number + 1 and any(map(swallowed.search, fields)):
                raise csv.Error
            if fields:
                yield number, fields
            number = first + reader.line_num
    except csv.Error:
        raise InputError(
            f"Row {number} opens a quotation mark that it does not close, or has a huge cell. "
            "Correct that row."
        ) from None


def _without(text: str, first: int, skip: Sequence[range]) -> str:
    """With the lines to `skip` empty."""
    if not skip:
        return text
    lines = text.split("\n")
    for rows in skip:
        positions = slice(max(rows.start - first, 0), max(rows.stop - first, 0))
        lines[positions] = [""] * len(lines[positions])
    return "\n".join(lines)


def _rows(text: str, separator: str) -> str:
    """With comments and rules empty."""
    if any(sign[0] in text and sign in text for sign in _SIGNS):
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
    return [tidy(cell) for cell in fields_of(text, separator)]


def fields_of(line: str, separator: str) -> list[str]:
    """The cells of one line; none if it is faulty."""
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
