"""Which of a sheet's first rows holds the names, and which is the first row of data."""

import re
from typing import NamedTuple

import numpy as np

from evsim.errors import InputError
from evsim.records.cells import Line, any_number, is_annotated, is_number, is_text, shown
from evsim.records.dates import is_date
from evsim.records.formats.layout import excerpt
from evsim.records.formats.sheet import Sheet
from evsim.records.headings import are_years, is_label_name

_UNIT = re.compile(r"[(\[].*[)\]]|units?|-|%|[kcm]?m|ft|in|cfs|°.*|.*/.*|yyyy.*", re.IGNORECASE)
#: A preamble is within so many rows, and has at most so many that look like data.
_PREAMBLE, _FALSE_STARTS = 100, 10


class Header(NamedTuple):
    """The position of the first row of data, and any rows of names and of units."""

    start: int
    names: Line | None
    units: Line | None = None


def find_header(sheet: Sheet, numeric: list[int]) -> Header:
    """`numeric` are the positions of the columns of numbers."""
    for position, line in enumerate(sheet.lines(0, 30)):
        if are_years(list(map(shown, line.cells))):
            return Header(position + 1, line)
    top = _after_preamble(sheet, numeric)
    first = next((i for i in range(top, len(sheet)) if _is_full(sheet.line(i), numeric)), None)
    first = min(len(sheet), top + 1000) if first is None else first
    lines, below = sheet.lines(0, first + 1), sheet.lines(first + 1, first + 30)
    width = sheet.filled[min(first, len(sheet) - 1)]
    if first < len(sheet) and _has_numbers_for_names(lines[first], below):
        return Header(first + 1, lines[first])
    if above := [i for i in range(top, first) if _could_be_names(lines[i], numeric)]:
        # Between spaces, a row of units may have too few cells to look like names.
        start = next(
            (i for i in range(above[-1], first) if _has_data(lines[i]) and i not in above), first
        )
        return Header(start, *_names_and_units([lines[i] for i in above], width, sheet))
    has_numbers = (i for i in range(top, first) if count(lines[i], numeric)[0])
    start = next((i for i in has_numbers if len(lines[i].cells) == width), first)
    if start < len(sheet):
        _check_is_data(sheet, start, numeric)
    before = [c for c in sheet.comments if c.number < sheet.rows[min(start, len(sheet) - 1)]]
    fitting: list[Line] = []
    while before and len(before[-1].cells) == width and all(map(is_text, before[-1].cells)):
        fitting.insert(0, before.pop())
    return (
        Header(start, *_names_and_units(fitting, width, sheet)) if fitting else Header(start, None)
    )


def count(line: Line, numeric: list[int]) -> tuple[int, int]:
    """How many numbers and how many texts a line has in the columns of numbers.

    T may be a trace or a name. It is a trace beside a number or a date.
    """
    cells = [line.cells[j] for j in numeric if j < len(line.cells)]
    numbers, texts = sum(map(is_number, cells)), sum(map(is_text, cells))
    traces = sum(map(is_annotated, cells)) if texts and _has_data(line) else 0
    return numbers + traces, texts - traces


def _has_data(line: Line) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in line.cells)


def _is_full(line: Line, numeric: list[int]) -> bool:
    numbers, texts = count(line, numeric)
    return numbers >= min(2, len(numeric)) and not texts


def _after_preamble(sheet: Sheet, numeric: list[int]) -> int:
    """A station's description may have small tables of its own, unlike the rows that follow."""
    lines, top, false_starts = sheet.lines(0, _PREAMBLE), 0, list[Line]()
    for position, line in enumerate(lines[:-1]):
        if _has_data(line):
            false_starts.append(line)
            if len(false_starts) > min(_FALSE_STARTS, len(sheet) / 10):
                break
        elif false_starts and _is_full(following := lines[position + 1], numeric):
            is_label = shown(line.cells[sheet.filled[position] - 1]).endswith(":")
            is_unlike = any(_shape(each) != _shape(following) for each in false_starts)
            is_new = all(line.cells != earlier.cells for earlier in lines[:position])
            heads_a_table = is_label or _could_be_names(line, numeric)
            if heads_a_table and is_unlike and is_new:
                top = max(i for i in range(position) if _has_data(lines[i])) + 1
    return top if any(_is_full(line, numeric) for line in lines[:top]) else 0


def _shape(line: Line) -> list[bool]:
    return list(map(is_text, line.cells))


def _could_be_names(line: Line, numeric: list[int]) -> bool:
    numbers, texts = count(line, numeric)
    if numbers:  # stations may be named by numbers
        return texts > 0 and any(is_label_name(shown(cell)) for cell in line.cells[:2])
    is_dated = any(map(is_date, line.cells[:1]))
    named = [j for j in numeric if j or line.cells[0] != ""]  # row names may have no heading
    return texts >= min(2, len(named)) and texts > len(named) / 2 and not is_dated


def _names_and_units(lines: list[Line], width: int, sheet: Sheet) -> tuple[Line, Line | None]:
    """Names are many and different, unlike titles, units and the headings of groups."""

    def merit(line: Line) -> tuple[bool, int, bool, int]:
        names = {shown(cell) for cell in line.cells} - {""}
        fits = sheet.separator != " " or len(line.cells) in (width, width - 1)
        # MM is a month, and mm a unit.
        different = sum(name == "MM" or not _UNIT.fullmatch(name) for name in names)
        return fits, different, any(map(is_label_name, names)), line.number

    names = max(lines, key=merit)
    below = [line for line in lines if line.number > names.number]
    return names, next((line for line in below if len(line.cells) == len(names.cells)), None)


def _has_numbers_for_names(line: Line, below: list[Line]) -> bool:
    """As in "date,101,102", in ",101,102" over row names, or in pandas's "0,1,2"."""
    first, values = shown(line.cells[0]), [any_number(cell) for cell in line.cells]
    if is_text(first):
        return is_label_name(first) and not any(is_label_name(shown(b.cells[0])) for b in below)
    if first == "":
        distinct = len({b.cells[0] for b in below} - {""}) == len(below)
        return distinct and all(x is not None and x.is_integer() for x in values[1:])
    whole = all((any_number(c) or 0) % 1 == 0 for b in below for c in b.cells)
    return values == list(range(len(values))) and not whole


def _check_is_data(sheet: Sheet, position: int, numeric: list[int]) -> None:
    """In a file that seems to have no header, the first row has to be like the others."""
    line = sheet.line(position)
    mixed = count(line, numeric)[1] > 0
    if mixed or all(_could_be_sentinel(sheet.columns[j].read()[position:]) for j in numeric):
        ambiguity = "mixes numbers and text" if mixed else "is unlike the rows below"
        raise InputError(
            f"Row {line.number} ({excerpt(line)}) {ambiguity}, so it may be names. "
            f"Pass --header {line.number} if it is, or else --header 0."
        )


def _could_be_sentinel(x: np.ndarray) -> bool:
    """A station's number is whole, and lies far from the values under it."""
    sentinel, values = x[0], x[1:][np.isfinite(x[1:])]
    if not np.isfinite(sentinel) or sentinel % 1 or len(values) < 5:
        return False
    return not 2 * values.min() - values.max() <= sentinel <= 2 * values.max() - values.min()
