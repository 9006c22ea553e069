"""The table in a sheet, where the options `header`, `units_row` and `skip` say that it is."""

import re
from dataclasses import replace

import numpy as np

from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.cells import Line, is_annotated, is_text, shown, tidy
from evsim.records.formats.sheet import Sheet
from evsim.records.request import NoSeries, Request
from evsim.records.table import RawTable


def body_of(sheet: Sheet, request: Request) -> Sheet:
    """The rows of data."""
    above = max(_header_row(sheet, request), request.units_row or 0)
    body = sheet.take(slice(int(np.searchsorted(sheet.rows, above, "right")), None))
    body = body.take(~request.skips(body.rows))
    if not len(body):
        raise NoSeries("The file has no rows of numbers under its names. Export it again.")
    return body


def table_of(sheet: Sheet, account: Account) -> RawTable:
    """With as many columns as there are names, or as most rows have."""
    request, notes = account.request, account.notes
    body = body_of(sheet, request)
    names = _names(body, _line(sheet, "--header", _header_row(sheet, request)))
    of_units = _line(sheet, "--units-row", request.units_row)
    usual = usual_length(body.lengths)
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
    units = [shown(cell).strip("()[]") for cell in of_units.cells] if of_units else []
    names, units = (each + [""] * width for each in (names, units))
    named = [replace(c, name=names[j], unit=units[j]) for j, c in enumerate(columns)]
    return RawTable(named, body.separator)


def excerpt(line: Line) -> str:
    """Its start, for a message."""
    return repr(" ".join(shown(cell) for cell in line.cells if cell != "")[:30])


def _header_row(sheet: Sheet, request: Request) -> int:
    """By default the first."""
    return int(next(iter(sheet.rows), 0)) if request.header is None else request.header


def _line(sheet: Sheet, flag: str, row: int | None) -> Line | None:
    """It may be a comment."""
    lines = [*map(sheet.line, np.flatnonzero(sheet.rows == row)), *sheet.comments] if row else []
    found = next((line for line in lines if line.number == row), None)
    if row and found is None:
        raise InputError(f"{flag} {row} is an empty row. Give the row of the names, or 0.")
    return found


def usual_length(lengths: np.ndarray) -> int:
    """The largest that many rows have."""
    counts = np.bincount(lengths)
    return int(np.flatnonzero(counts >= min(len(lengths) / 10, counts.max()))[-1])


def _names(body: Sheet, header: Line | None) -> list[str]:
    if header is None:
        return []
    names, usual = list(map(shown, header.cells)), usual_length(body.lengths)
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
        words = [k for k, text in column.categories.odd.items() if _is_word(text)]
        is_wrong = is_wrong | ~np.isin(column.codes, [0, *words])
    for position in np.flatnonzero(is_wrong)[:1]:
        comma = " A decimal comma does that." if body.separator == "," else ""
        raise InputError(
            f"Row {body.rows[position]} has {body.filled[position]} cells, for {width} columns: "
            f"{excerpt(body.line(position))}.{comma} Correct the row, --skip it, or name the "
            "--header or the --separator."
        )
    remark = shown(body.columns[width][int(is_long.argmax())])
    notes.append(f"{is_long.sum():,} rows end in a remark, such as {remark!r}, and are used.")


def _is_word(text: str) -> bool:
    return is_text(text) and not is_annotated(text) and not re.search(r"\d", text)
