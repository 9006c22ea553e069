"""Which decoder a source needs. A file's first bytes tell, and never its name."""

import pandas as pd

from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.detect.dialect import detect_dialect
from evsim.records.detect.position import detect_position
from evsim.records.formats import annual_maxima, ghcn
from evsim.records.formats.aligned import with_empty_cells
from evsim.records.formats.arrays import is_xarray, read_xarray
from evsim.records.formats.delimited import sheet_of
from evsim.records.formats.foreign import refuse_foreign
from evsim.records.formats.frames import read_frame, read_series
from evsim.records.formats.layout import body_of, table_of
from evsim.records.formats.netcdf import is_netcdf, read_netcdf
from evsim.records.formats.parquet import Partitions, is_parquet, read_parquet, read_partitions
from evsim.records.formats.rdb import read_rdb
from evsim.records.formats.source import Source
from evsim.records.formats.text import Text
from evsim.records.formats.workbook import read_workbook
from evsim.records.records import Records
from evsim.records.request import NoSeries
from evsim.records.table import RawTable


def decoded(source: object, account: Account) -> RawTable | Records:
    """Of a `Source`, of `Partitions`, or of data in pandas or xarray."""
    if not isinstance(source, Source):
        return _typed(source, account)
    if source.is_workbook:
        sheet = read_workbook(source.read(), account)
        sheet = sheet.take(~account.request.skips(sheet.rows))
        if account.request.detect:
            detect_position(sheet, account)
        return table_of(sheet, account)
    if source.is_blank:
        raise NoSeries(f"{source.name} is empty. Export the table again.")
    refuse_foreign(source)
    if is_netcdf(source) or is_parquet(source):
        return _typed(source, account)
    if (name := account.request.sheet) is not None:
        raise InputError(
            f"--sheet {name} is for workbooks, and {source.name} is text. Leave it out."
        )
    return _of_text(source, account)


def _of_text(source: Source, account: Account) -> RawTable:
    """The agencies' formats say where their tables are, unless the user gives a header."""
    if account.request.detect:
        detect_dialect(source, account)
    request = account.request
    text, separator = Text(source, request.encoding, request.skip), request.separator or ","
    if request.header is None and annual_maxima.is_annual_maxima(text.head.values()):
        return annual_maxima.read_annual_maxima(dict(text.lines()), account)
    if request.header is None and ghcn.is_ghcn(text.head.values()):
        return ghcn.read_ghcn(dict(text.lines()), account)
    sheet = sheet_of(text, separator)
    if request.header is None and (table := read_rdb(sheet, account)):
        return table
    if request.detect:
        detect_position(sheet, account)
    if separator == " " and (blocks := with_empty_cells(text, body_of(sheet, account.request))):
        sheet = sheet_of(text, " ", blocks)
    return table_of(sheet, account)


def _typed(data: object, account: Account) -> RawTable | Records:
    """Of a source that has its own names and types. `skip` counts its rows from 1."""
    request = account.request
    for option in ("sheet", "header", "units_row", "separator", "encoding"):
        if getattr(request, option) is not None:
            flag = option.replace("_", "-")
            raise InputError(f"--{flag} is for text files or workbooks. Leave it out.")
    found: RawTable | Records
    match data:
        case Source() if is_netcdf(data):
            found = read_netcdf(data, account)
        case Source():
            found = read_parquet(data, bool(request.maxima))
        case Partitions():
            found = read_partitions(data, bool(request.maxima))
        case pd.DataFrame():
            found = read_frame(data)
        case pd.Series():
            found = read_series(data)
        case _ if is_xarray(data):
            found = read_xarray(data, account)
        case _:
            raise InputError(
                f"A {type(data).__name__} is no record. Give a path or a list of paths, a "
                "DataFrame, a dict of Series, or a DataArray."
            )
    if isinstance(found, Records) or not request.skip:
        return found
    if (is_skipped := request.skips(found.columns[0].rows)).all():
        raise InputError("--skip leaves no rows. Name fewer.")
    return found.take(~is_skipped)
