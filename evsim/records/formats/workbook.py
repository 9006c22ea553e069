"""Workbooks: .xlsx through openpyxl, which shows formulas, and .xls and .ods through calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from html import unescape
from itertools import zip_longest
from typing import Any

from evsim._utils.checks import choice
from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.cells import Cell, Line, is_number, tidy
from evsim.records.formats.sheet import Sheet
from evsim.records.formats.source import ZIP

MOST_UNPACKED_BYTES = 100_000_000
_MOST_CELLS, _MOST_ROWS = 5_000_000, 1_048_576
#: In an .ods, the start of a sheet, and a cell that has a formula and nothing else.
_ODS_SHEET = re.compile(r'<table:table\s[^>]*?table:name="([^"]*)"')
_ODS_UNCALCULATED = re.compile(
    r'<table:table-cell\b(?![^>]*value-type=)[^>]*?table:formula="([^"]*)"[^>]*(/>|></table:)'
)
_REMEDY = "Save the sheet again as .xlsx or CSV."


def read_workbook(raw: bytes, account: Account) -> Sheet:
    """The `sheet` of the request, by name or by number from 1; by default the one with a table."""
    try:
        if raw.startswith(ZIP):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                _check_size(archive)
                if "xl/workbook.xml" in archive.namelist():
                    return _read_xlsx(raw, account)
                if "content.xml" in archive.namelist():
                    found = _read_other(raw, account)
                    content = archive.read("content.xml").decode(errors="replace")
                    _check_ods_formulas(content, account.request.sheet)
                    return found
        return _read_other(raw, account)
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the parsers raise what they like, and calamine may panic
        kind = (
            ".xlsx or .ods workbook"
            if raw.startswith(ZIP)
            else "old .xls workbook, or is encrypted"
        )
        raise InputError(f"This is not a readable {kind} ({error}). {_REMEDY}") from None


def _check_size(archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"The workbook unpacks to {size:,} bytes, past the limit of "
            f"{MOST_UNPACKED_BYTES:,}. Save the sheet alone, or as CSV."
        )


def _read_xlsx(raw: bytes, account: Account) -> Sheet:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        values, formulas = (
            load_workbook(io.BytesIO(raw), read_only=True, data_only=cached, keep_links=False)
            for cached in (True, False)
        )
        is_visible = {page.title: page.sheet_state == "visible" for page in values.worksheets}

        def rows(name: str) -> Iterator[list[object]]:
            return ([cell.value for cell in row] for row in _rows(values[name]))

        found = _choose(is_visible, rows, account)
        name = account.request.sheet
        _check_formulas(values[name], formulas[name])
    return found


def _read_other(raw: bytes, account: Account) -> Sheet:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    is_visible = {
        each.name: each.visible == SheetVisibleEnum.Visible for each in book.sheets_metadata
    }

    def rows(name: str) -> Iterator[list[Any]]:
        page = book.get_sheet_by_name(name)
        last_row, last_column = page.end or (0, 0)
        _check_extent(name, (last_row + 1) * (last_column + 1), last_row + 1)
        return iter(page.to_python(skip_empty_area=False))

    return _choose(is_visible, rows, account)


def _choose(
    is_visible: dict[str, bool], read: Callable[[str], Iterator[list[Any]]], account: Account
) -> Sheet:
    names, wanted = list(is_visible), account.request.sheet
    if wanted is None and not account.request.detect:
        wanted = names[0]
    if wanted is not None:
        by_number = {str(i): name for i, name in enumerate(names, 1) if str(i) not in names}
        name = by_number.get(str(wanted)) or choice("--sheet", str(wanted), names)
        account.fill(sheet=name)
        return Sheet.of(_lines(read(name)))
    visible = [name for name in names if is_visible[name]]
    sheets = {name: _lines(read(name)) for name in visible or names}
    rows = {
        name: sum(sum(map(is_number, line.cells)) >= 2 for line in lines)
        for name, lines in sheets.items()
    }
    tables = [name for name in sheets if rows[name] >= min(10, max(rows.values()))]
    if len(tables) > 1 and any(sheets[name] != sheets[tables[0]] for name in tables):
        raise InputError(
            f"The sheets {', '.join(map(repr, tables))} each hold a table. Choose one with --sheet."
        )
    account.fill(sheet=tables[0])
    if len(names) > 1:
        account.notes.append(
            f"Read the sheet {tables[0]!r} of {len(names)}; --sheet chooses another."
        )
    return Sheet.of(sheets[tables[0]])


def _rows(page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs state a wrong size, and openpyxl would believe it
    cells = 0
    for number, row in enumerate(page.iter_rows(), 1):
        cells += len(row)
        _check_extent(page.title, cells, number)
        yield row


def _check_extent(name: str, cells: int, rows: int) -> None:
    if cells > _MOST_CELLS or rows > _MOST_ROWS:
        raise InputError(
            f"The sheet {name!r} spans more than {_MOST_CELLS:,} cells or {_MOST_ROWS:,} rows. "
            "Copy the data to a new workbook, or save them as CSV."
        )


def _lines(rows: Iterator[list[object]]) -> list[Line]:
    lines = (Line(i, list(map(_cell, row))) for i, row in enumerate(rows, 1))
    return [line for line in lines if any(cell != "" for cell in line.cells)]


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))


def _check_formulas(values: object, formulas: object) -> None:
    """A formula that no spreadsheet has calculated has no value, and would pass for missing."""
    for computed, written in zip(_rows(values), _rows(formulas), strict=True):
        for result, cell in zip_longest(computed, written):
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise _uncalculated(f"Cell {cell.coordinate} holds a formula")


def _check_ods_formulas(content: str, name: str | None) -> None:
    _, *parts = _ODS_SHEET.split(content)
    for own, cells in zip(parts[::2], parts[1::2], strict=True):
        if unescape(own) == name and (found := _ODS_UNCALCULATED.search(cells)):
            formula = unescape(found[1]).removeprefix("of:")[:40]
            raise _uncalculated(f"The sheet {name!r} holds a formula, {formula},")


def _uncalculated(what: str) -> InputError:
    return InputError(
        f"{what} that was never calculated. Open the workbook in a spreadsheet program and save it."
    )
