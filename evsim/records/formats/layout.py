"""Where the table is in a sheet: its header, its rows, and what stands above and below."""

import re
from dataclasses import replace
from math import isclose

import numpy as np

from evsim.errors import InputError, some
from evsim.estimators.data import LEAST_ROWS
from evsim.records.cells import Line, is_annotated, is_text, shown, tidy
from evsim.records.formats.header import Header, count, excerpt, find_header
from evsim.records.formats.sheet import Sheet
from evsim.records.request import NoSeries
from evsim.records.table import RawTable

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|max(imum)?|min(imum)?|sd|"
    r"std\.?( ?dev)?|stdev|count|mittel(wert)?|moyenne|media)\W*",
    re.IGNORECASE,
)


def find_table(sheet: Sheet, header_row: int | None) -> tuple[RawTable, Sheet]:
    """The table, and its part of the sheet. `header_row` is that of the names, or 0 for none."""
    whole, notes = sheet, []
    sheet = sheet.take(slice(int(np.searchsorted(sheet.rows, header_row or 0, "right")), None))
    numbers = [column.count(column.levels.is_number) for column in sheet.columns]
    numeric = [j for j, own in enumerate(numbers) if own > max(numbers) / 4]
    if not numeric:
        raise NoSeries(
            "The file has no rows of numbers. It needs a row for each block, such as a year, and a "
            "column for each variable. If it has, name the --separator."
        )
    header = find_header(sheet, numeric) if header_row is None else _named(whole, header_row)
    if header_row is None and header.names is None:
        notes.append("The file has no row of names; --header names one.")
    end = _find_end(sheet, header.start, numeric)
    outside = [*range(header.start), *range(end, len(sheet))]
    if header.names:
        outside = [place for place in outside if sheet.rows[place] != header.names.number]
    if outside:
        listed = [f"{sheet.rows[place]} ({excerpt(sheet.line(place))})" for place in outside]
        notes.append(f"Skipped as no data, rows {some(listed, '; ')}.")
    body = sheet.take(slice(header.start, end))
    if not len(body):
        raise NoSeries("The file has no rows of numbers under its names. Export it again.")
    return _rectangular(body, header, notes), body


def main_table(sheet: Sheet) -> str | None:
    """In a report of several tables, the flags that pick the longest; None if there is but one."""
    if not (np.diff(sheet.rows) > 1).any():
        return None
    numbers, texts = np.zeros((2, len(sheet)), np.int16)
    for column in sheet.columns:
        numbers += column.levels.is_number[column.codes]
        if column.number > 1:
            texts += ~(column.levels.is_number | column.levels.is_missing)[column.codes]
    rows = sheet.rows[(numbers >= 2) & (texts == 0)]
    longest = max(np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1), key=len)
    if len(longest) < LEAST_ROWS:
        return None
    above, below = sheet.rows[sheet.rows <= longest[0]], sheet.rows[sheet.rows >= longest[-1]]
    # Another table lies beyond a blank row.
    if not ((np.diff(below) > 1).any() or (np.diff(above[above >= rows[0]]) > 1).any()):
        return None
    flags = f"--header {above[-2] if len(above) > 1 else 0}"
    return f"{flags} --skip {longest[-1] + 1}-" if len(below) > 1 else flags


def _named(sheet: Sheet, row: int) -> Header:
    lines = [*map(sheet.line, np.flatnonzero(sheet.rows == row)), *sheet.comments]
    names = next((line for line in lines if line.number == row), None)
    if row and names is None:
        raise InputError(f"--header {row} is an empty row. Give the row of the names, or 0.")
    return Header(0, names)


def _find_end(sheet: Sheet, start: int, numeric: list[int]) -> int:
    """Footnotes and rows of totals close many tables."""
    end = len(sheet)
    while end > start:
        line = sheet.line(end - 1)
        numbers, texts = count(line, numeric)
        words = [shown(cell) for cell in line.cells if is_text(cell)]
        opens_with_words = words and words[0] == next(c for c in line.cells if c != "")
        is_note = opens_with_words and not words[0][0].isdigit() and texts >= 2 * numbers
        is_note = is_note and not _is_like_above(sheet, end - 1, start)
        is_total = numbers and words and _SUMMARY.fullmatch(words[0])
        if not (is_note or is_total or _is_sum(sheet, slice(start, end), numeric)):
            break
        end -= 1
    return end


def _is_like_above(sheet: Sheet, place: int, start: int) -> bool:
    """Whether it opens with a name that many rows have, as in a long table."""
    first = sheet.columns[0].codes
    return bool(first[place] and np.count_nonzero(first[start:place] == first[place]) >= LEAST_ROWS)


def _is_sum(sheet: Sheet, places: slice, numeric: list[int]) -> bool:
    """Whether the last of these rows holds the sums of two or more columns above it."""
    sums = 0
    for j in numeric[:10] if places.stop - places.start > 5 and len(numeric) > 1 else ():
        x = np.nan_to_num(sheet.columns[j].read(None)[places], copy=False, posinf=0, neginf=0)
        sums += x[-1] > 2 * x[:-1].max() > 0 and isclose(x[:-1].sum(), x[-1], rel_tol=1e-3)
    return sums >= 2


def _rectangular(body: Sheet, header: Header, notes: list[str]) -> RawTable:
    names = _names(body, header.names)
    usual = _usual_length(body.lengths)
    width = len(names) if names and body.separator else max(len(names), usual)
    if body.separator is None:
        width = max(width, int(body.filled.max()))
    _check_beyond(body, width, notes)
    columns = body.columns[:width]
    if body.separator and len(short := np.flatnonzero(body.lengths < min(usual, width))):
        first = body.rows[short[0]]
        notes.append(f"{len(short):,} rows, first row {first}, lack cells: read as missing.")
    if body.separator == " " and (is_short := body.lengths < width).any():
        # Which of its cells is the empty one cannot be told.
        columns = [replace(c, codes=np.where(is_short, 0, c.codes)) for c in columns]
    units = [shown(cell).strip("()[]") for cell in header.units.cells] if header.units else []
    names, units = (each + [""] * width for each in (names, units))
    named = [replace(c, name=names[j], unit=units[j]) for j, c in enumerate(columns)]
    return RawTable(named, notes, "." if body.separator == "," else None)


def _usual_length(lengths: np.ndarray) -> int:
    counts = np.bincount(lengths)
    return int(np.flatnonzero(counts >= min(len(lengths) / 10, counts.max()))[-1])


def _names(body: Sheet, header: Line | None) -> list[str]:
    if header is None:
        return []
    names, usual = list(map(shown, header.cells)), _usual_length(body.lengths)
    if body.separator and (body.lengths == len(names) + 1).all() and _has_row_names(body):
        return ["", *names] if body.filled.max() > len(names) else names
    if body.separator != " " or len(names) <= body.lengths.max():
        return names
    phrases = list(map(tidy, re.split(r"\s{2,}|\t", body.head.get(header.number, "").strip())))
    if len(phrases) == usual:
        return phrases
    raise InputError(
        f"Row {header.number} has {len(names)} names for {usual} columns. Put quotes around "
        f"names with spaces, or pass --header 0 --skip {header.number} to do without names."
    )


def _has_row_names(body: Sheet) -> bool:
    """R's write.table gives its row names no heading, not even an empty one."""
    first = body.columns[0]
    are_names = all(is_text(cell) or shown(cell).isdigit() for cell in first.sample())
    return are_names and first.counts.max() == 1


def _check_beyond(body: Sheet, width: int, notes: list[str]) -> None:
    """After the last column of a whitespace table, words are a remark. Anything else is a fault."""
    is_long = body.filled > width
    if not is_long.any():
        return
    is_wrong = is_long if body.separator != " " else np.zeros_like(is_long)
    for column in body.columns[width:]:
        words = [k for k, text in column.levels.odd.items() if _is_word(text)]
        is_wrong = is_wrong | ~np.isin(column.codes, [0, *words])
    for place in np.flatnonzero(is_wrong)[:1]:
        comma = " A decimal comma does that." if body.separator == "," else ""
        raise InputError(
            f"Row {body.rows[place]} has {body.filled[place]} cells, for {width} columns: "
            f"{excerpt(body.line(place))}.{comma} Correct the row, --skip it, or name the "
            "--header or the --separator."
        )
    remark = shown(body.columns[width][int(is_long.argmax())])
    notes.append(f"{is_long.sum():,} rows end in a remark, such as {remark!r}, and are used.")


def _is_word(text: str) -> bool:
    return is_text(text) and not is_annotated(text) and not re.search(r"\d", text)
