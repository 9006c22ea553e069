"""Which decoder a source needs. A file's first bytes tell, and never its name."""

from dataclasses import replace

import pandas as pd

from evsim.errors import InputError
from evsim.records.formats import annual_maxima, ghcn
from evsim.records.formats.aligned import with_empty_cells
from evsim.records.formats.delimited import sheet_of
from evsim.records.formats.foreign import refuse_foreign
from evsim.records.formats.frames import as_series, read_frame
from evsim.records.formats.layout import find_table, main_table
from evsim.records.formats.netcdf import is_xarray, read_netcdf, read_xarray
from evsim.records.formats.parquet import read_parquet
from evsim.records.formats.rdb import read_rdb
from evsim.records.formats.sheet import Sheet
from evsim.records.formats.source import Source
from evsim.records.formats.text import Text
from evsim.records.formats.workbook import read_workbook
from evsim.records.request import NoSeries, Request
from evsim.records.table import RawTable

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def decoded(source: object, request: Request) -> RawTable:
    """Of a `Source`, or of data in pandas or xarray."""
    if not isinstance(source, Source):
        return _without_rows(_in_memory(source, request), request)
    if source.is_workbook:
        sheet, notes = read_workbook(source.read(), request.sheet)
        return _laid_out(sheet.take(~request.skips(sheet.rows)), request, notes)
    if source.is_blank:
        raise NoSeries(f"{source.name} is empty. Export the table again.")
    refuse_foreign(source)
    if source.head.startswith(_NETCDF):
        return _without_rows(read_netcdf(source, request), request)
    if source.head.startswith(b"PAR1\x15"):
        return _without_rows(read_parquet(source, bool(request.maxima)), request)
    if request.sheet is not None:
        raise InputError(
            f"--sheet {request.sheet} is for workbooks, and {source.name} is text. Leave it out."
        )
    return _of_text(Text(source, request.encoding, request.skip), request)


def _of_text(text: Text, request: Request) -> RawTable:
    if request.header is None and annual_maxima.is_annual_maxima(text.head.values()):
        return annual_maxima.read_annual_maxima(dict(text.lines()))
    if request.header is None and ghcn.is_ghcn(text.head.values()):
        return ghcn.read_ghcn(dict(text.lines()))
    sheet = sheet_of(text, text.separator(request.separator))
    if request.header is None and (table := read_rdb(sheet)):
        return table
    return _laid_out(sheet, request, text.notes, text)


def _laid_out(
    sheet: Sheet, request: Request, notes: list[str], text: Text | None = None
) -> RawTable:
    flags = main_table(sheet) if request.header is None else None
    hint = f"\nIf the file holds several tables, {flags} reads the longest." if flags else ""
    try:
        table, body = find_table(sheet, request.header)
    except InputError as error:
        raise type(error)(f"{error}{hint}") from None
    if text and sheet.separator == " ":
        blocks = with_empty_cells(text, body, len(table.columns))
        if blocks is not None:
            table, _ = find_table(sheet_of(text, " ", blocks), request.header)
    return replace(table, notes=[*notes, *table.notes], hint=hint)


def _in_memory(data: object, request: Request) -> RawTable:
    if isinstance(data, pd.DataFrame):
        return read_frame(data)
    if isinstance(data, pd.Series):
        return as_series(read_frame(data.to_frame("value")), 1)
    if is_xarray(data):
        return read_xarray(data, request)
    raise InputError(
        f"A {type(data).__name__} is no record. Give a path or a list of paths, a DataFrame, "
        "a dict of Series, or a DataArray."
    )


def _without_rows(table: RawTable, request: Request) -> RawTable:
    """Of a source that has its own names and types. `skip` counts its rows from 1."""
    for flag in ("sheet", "header", "separator", "encoding"):
        if getattr(request, flag) is not None:
            raise InputError(f"--{flag} is for text files or workbooks. Leave it out.")
    if not request.skip:
        return table
    if (is_skipped := request.skips(table.columns[0].rows)).all():
        raise InputError("--skip leaves no rows. Name fewer.")
    return table.take(~is_skipped)
