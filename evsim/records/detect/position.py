"""Where the table is in a sheet: the options `header`, `units_row` and `skip`."""

import re
from math import isclose
from typing import Any

import numpy as np

from evsim.errors import some
from evsim.estimators.data import LEAST_ROWS
from evsim.records.account import Account
from evsim.records.cells import is_text, shown
from evsim.records.detect.header import Header, count, find_header
from evsim.records.formats.layout import excerpt
from evsim.records.formats.sheet import Sheet
from evsim.records.request import NoSeries

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|max(imum)?|min(imum)?|sd|"
    r"std\.?( ?dev)?|stdev|count|mittel(wert)?|moyenne|media)\W*",
    re.IGNORECASE,
)


def detect_position(sheet: Sheet, account: Account) -> None:
    """Titles, preambles, totals and footnotes are skipped, and that is said."""
    request = account.request
    if request.header is None:
        account.longest_table = _longest_table(sheet)
    above = max(request.header or 0, request.units_row or 0)
    sheet = sheet.take(slice(int(np.searchsorted(sheet.rows, above, "right")), None))
    numbers = [column.count(column.categories.is_number) for column in sheet.columns]
    numeric = [j for j, own in enumerate(numbers) if own > max(numbers) / 4]
    if not numeric:
        raise NoSeries(
            "The file has no rows of numbers. It needs a row for each block, such as a year, and a "
            "column for each variable. If it has, name the --separator."
        )
    header = Header(0, None)
    if request.header is None:
        header = find_header(sheet, numeric)
        names, units = (line and line.number for line in (header.names, header.units))
        account.fill(header=names or 0, units_row=units)
        if not names:
            account.notes.append("The file has no row of names; --header names one.")
    request, end = account.request, _find_end(sheet, header.start, numeric)
    outside = [*range(header.start), *range(end, len(sheet))]
    outside = [k for k in outside if sheet.rows[k] not in (request.header, request.units_row)]
    if outside:
        listed = [
            f"{sheet.rows[position]} ({excerpt(sheet.line(position))})" for position in outside
        ]
        account.notes.append(f"Skipped as no data, rows {some(listed, '; ')}.")
    rows = sheet.rows[outside][sheet.rows[outside] > (request.header or 0)]
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
    account.fill(skip=[*request.skip, *(range(run[0], run[-1] + 1) for run in runs)])


def _longest_table(sheet: Sheet) -> dict[str, Any]:
    """In a report of several tables, the options that pick the longest; else none."""
    if not (np.diff(sheet.rows) > 1).any():
        return {}
    numbers, texts = np.zeros((2, len(sheet)), np.int16)
    for column in sheet.columns:
        numbers += column.categories.is_number[column.codes]
        if column.number > 1:
            texts += ~(column.categories.is_number | column.categories.is_missing)[column.codes]
    rows = sheet.rows[(numbers >= 2) & (texts == 0)]
    longest = max(np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1), key=len)
    if len(longest) < LEAST_ROWS:
        return {}
    above, below = sheet.rows[sheet.rows <= longest[0]], sheet.rows[sheet.rows >= longest[-1]]
    # Another table lies beyond a blank row.
    if not ((np.diff(below) > 1).any() or (np.diff(above[above >= rows[0]]) > 1).any()):
        return {}
    header = {"header": int(above[-2]) if len(above) > 1 else 0}
    return header | ({"skip": f"{longest[-1] + 1}-"} if len(below) > 1 else {})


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


def _is_like_above(sheet: Sheet, position: int, start: int) -> bool:
    """Whether it opens with a name that many rows have, as in a long table."""
    first = sheet.columns[0].codes
    return bool(
        first[position] and np.count_nonzero(first[start:position] == first[position]) >= LEAST_ROWS
    )


def _is_sum(sheet: Sheet, positions: slice, numeric: list[int]) -> bool:
    """Whether the last of these rows holds the sums of two or more columns above it."""
    sums = 0
    for j in numeric[:10] if positions.stop - positions.start > 5 and len(numeric) > 1 else ():
        x = np.nan_to_num(sheet.columns[j].read()[positions], copy=False, posinf=0, neginf=0)
        sums += x[-1] > 2 * x[:-1].max() > 0 and isclose(x[:-1].sum(), x[-1], rel_tol=1e-3)
    return sums >= 2
