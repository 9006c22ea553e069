"""The RDB files of the US Geological Survey: comments, a row of names, a row of widths, and tabs.

A file of several sites repeats the first three.
"""

import re
from dataclasses import replace

import numpy as np

from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.categories import DistinctCells
from evsim.records.cells import Cell, Line, shown
from evsim.records.column import Column, Role
from evsim.records.formats.sheet import Sheet
from evsim.records.request import NoSeries
from evsim.records.table import RawTable

_WIDTH = re.compile(r"\d*[sdn]|\d+", re.IGNORECASE)
#: What the USGS writes in place of a value: ice, equipment, season, discontinued and so on.
_NO_VALUE = r"^(Ice|Eqp|Ssn|Dis|Bkw|Rat|Mnt|Fld|Dry|Pr|Pmp|Tst|\*\*\*)$"
_ROLES = {
    r".*_cd": Role.FLAG,
    r"site_no|.*_id": Role.STATION,
    r".*_tm|year_last_pk|ag_dt": Role.DATE,
    r"ag_gage_ht": Role.OTHER_PEAK,
}


def read_rdb(sheet: Sheet, account: Account) -> RawTable | None:
    """None if the sheet is no such file. A spreadsheet may have saved it again, with quotes."""
    if not len(sheet) or sheet.separator == " ":
        return None
    first = sheet.columns[0]
    is_row = ~first.categories.matching("^#")[first.codes]
    if not any(_is_widths(sheet.line(position)) for position in np.flatnonzero(is_row[:5000])[1:5]):
        return None
    sheet = sheet.take(is_row)
    candidates = first.categories.matching(r"^\d*[sdnSDN]?$")[sheet.columns[0].codes]
    heads = [k - 1 for k in np.flatnonzero(candidates) if k and _is_widths(sheet.line(k))]
    ends = [*heads[1:], len(sheet)]
    sites = [
        _site(sheet.take(slice(*part)), len(heads) > 1) for part in zip(heads, ends, strict=True)
    ]
    columns = _stacked(sites)
    if not len(columns[0].rows):
        raise NoSeries("This RDB file has no rows of numbers. Download it again.")
    roles = {c.name: role for c in columns for x, role in _ROLES.items() if re.fullmatch(x, c.name)}
    note, coded = "Read as USGS RDB.", 0
    for j, column in enumerate(columns):
        if column.name in roles:
            columns[j] = replace(column, role=roles[column.name])
        else:
            is_code = column.categories.matching(_NO_VALUE)
            columns[j], coded = column.emptied(is_code[column.codes]), coded + column.count(is_code)
    if coded:
        note += f" {coded:,} words such as Ice stand for missing values."
    has_peaks = any(column.name == "peak_dt" for column in columns)
    account.notes.append(note)
    account.fill(decimal=account.request.decimal or ("." if sheet.separator == "\t" else None))
    return RawTable(columns, sheet.separator, year_starts=10 if has_peaks else None)


def _is_widths(line: Line) -> bool:
    """Units or durations, such as 1d and 5d, may stand there too. RDB has a column of text."""
    filled = [shown(cell) for cell in line.cells if cell != ""]
    has_text = any(re.fullmatch(r"\d+s", cell.lower()) for cell in filled)
    return len(filled) > 1 and all(map(_WIDTH.fullmatch, filled)) and has_text


def _site(sheet: Sheet, is_one_of_several: bool) -> dict[str, Column]:
    names, body = list(map(shown, sheet.line(0).cells)), sheet.take(slice(2, None))
    if is_one_of_several:  # each site's columns start with the number of its own series
        names = [re.sub(r"^\d+_(?=\d{5})", "", name) for name in names]
    for row in body.rows[body.filled > len(names)][:1]:
        raise InputError(f"Row {row} has more cells than names. Correct it, or --skip it.")
    if len(set(filter(None, names))) < len(list(filter(None, names))):
        raise InputError(
            f"In row {sheet.rows[0]}, one site has two series of one parameter. Download one."
        )
    return dict(zip(names, body.columns, strict=False))


def _stacked(sites: list[dict[str, Column]]) -> list[Column]:
    """Columns of one name, one below the other."""
    rows = [next(iter(site.values())).rows for site in sites]
    all_rows, columns = np.concatenate(rows), list[Column]()
    for name in dict.fromkeys(name for site in sites for name in site):
        known: dict[Cell, int] = {"": 0}
        pieces = []
        for site, own in zip(sites, rows, strict=True):
            column = site.get(name) or Column.of(0, name, [""] * len(own), own)
            used, positions = np.unique(column.codes, return_inverse=True)
            codes = [known.setdefault(column.categories[category], len(known)) for category in used]
            pieces.append(np.array(codes, dtype=np.int32)[positions])
        categories = DistinctCells.of(list(known))
        columns.append(
            Column(len(columns) + 1, name, np.concatenate(pieces), categories, rows=all_rows)
        )
    return columns
