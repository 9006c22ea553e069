"""Excel workbooks (.xlsx)."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from evsim.checks import choice
from evsim.datafile.cells import Cell, Line, Sheet, is_number, tidy
from evsim.errors import InputError

MOST_UNPACKED_BYTES = 100_000_000
_MOST_CELLS, _MOST_ROWS = 5_000_000, 1_048_576
_REMEDY = "Save the sheet again as .xlsx or CSV."


def read_workbook(raw: bytes, wanted: str | None) -> Sheet:
    """The sheet of that name or number from 1, or else the one that has the most numbers."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MOST_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to {size:,} bytes, past the limit of "
                f"{MOST_UNPACKED_BYTES:,}. Save the sheet of maxima alone."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values, formulas = (
                load_workbook(io.BytesIO(raw), read_only=True, data_only=cached, keep_links=False)
                for cached in (True, False)
            )
            sheet, name = _choose(values, wanted)
            _check_formulas(values[name], formulas[name])
        return sheet
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError(f"This is not a readable .xlsx workbook ({error}). {_REMEDY}") from None


def _choose(book: Any, wanted: str | None) -> tuple[Sheet, str]:
    names = [page.title for page in book.worksheets]
    if wanted is not None:
        by_number = {str(i): name for i, name in enumerate(names, 1) if str(i) not in names}
        name = by_number.get(str(wanted)) or choice("--sheet", str(wanted), names)
        return Sheet(_lines(book[name])), name
    visible = [page.title for page in book.worksheets if page.sheet_state == "visible"]
    sheets = {name: _lines(book[name]) for name in visible or names}
    rows = {
        name: sum(sum(map(is_number, line.cells)) >= 2 for line in lines)
        for name, lines in sheets.items()
    }
    tables = [name for name in sheets if rows[name] >= min(10, max(rows.values()))]
    if len(tables) > 1 and any(sheets[name] != sheets[tables[0]] for name in tables):
        raise InputError(
            f"The sheets {', '.join(map(repr, tables))} each hold a table. Choose one with --sheet."
        )
    note = f"Read the sheet {tables[0]!r} of {len(names)}; --sheet chooses another."
    return Sheet(sheets[tables[0]], notes=[note] * (len(names) > 1)), tables[0]


def _rows(page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs state a wrong size, and openpyxl would believe it
    cells = 0
    for number, row in enumerate(page.iter_rows(), 1):
        cells += len(row)
        if cells > _MOST_CELLS or number > _MOST_ROWS:
            raise InputError(
                f"The sheet {page.title!r} spans more than {_MOST_CELLS:,} cells or "
                f"{_MOST_ROWS:,} rows. Copy the maxima to a new workbook."
            )
        yield row


def _lines(page: Any) -> list[Line]:
    lines = (Line(i, [_cell(c.value) for c in row]) for i, row in enumerate(_rows(page), 1))
    return [line for line in lines if any(cell != "" for cell in line.cells)]


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))


def _check_formulas(values: Any, formulas: Any) -> None:
    """A formula that no spreadsheet has calculated has no value, and would pass for missing."""
    for computed, written in zip(_rows(values), _rows(formulas), strict=True):
        for result, cell in zip_longest(computed, written):
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise InputError(
                    f"Cell {cell.coordinate} holds a formula that was never calculated. "
                    "Open the workbook in a spreadsheet program and save it."
                )
