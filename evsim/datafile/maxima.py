"""From a file to a table of maxima, with an account of all that was left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evsim.checks import Array, choice, integer
from evsim.datafile.cells import Sheet, shown, tidy
from evsim.datafile.columns import Column
from evsim.datafile.labels import label_kind
from evsim.datafile.layout import find_table
from evsim.datafile.text import read_text
from evsim.datafile.workbook import read_workbook
from evsim.errors import InputError, unknown
from evsim.estimators.data import LEAST_ROWS

MOST_BYTES = 20_000_000


@dataclass(frozen=True)
class Maxima:
    """What `read_maxima` found.

    Attributes
    ----------
    table : DataFrame
        The chosen columns, with NaN where a value is missing, indexed by the file's row numbers.
    left_out : dict
        For each column that was not chosen, why.
    notes, warnings : list of str
        How the file was read, and what in it looks wrong.
    """

    table: pd.DataFrame
    left_out: dict[str, str]
    notes: list[str]
    warnings: list[str]

    @property
    def data(self) -> pd.DataFrame:
        """The complete rows, ready for `evsim.estimate`."""
        data, missing = self.table.dropna(), self.table.isna().sum()
        if len(data) < LEAST_ROWS:
            worst = f"; {missing.idxmax()!r} lacks {missing.max()} values" * bool(missing.any())
            raise InputError(
                f"Only {len(data)} of {len(self.table)} rows are complete{worst}. That is too few "
                f"rows: a fit needs {LEAST_ROWS}. Add data, or choose other --columns."
            )
        _check_not_constant(data)
        return data


def read_maxima(
    path: str | PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    na: Sequence[str | float] = (),
    sheet: str | int | None = None,
    header: int | None = None,
    skip: Sequence[int] = (),
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Maxima:
    """Read block maxima from a CSV, TSV, whitespace or xlsx file.

    Every option is detected if it is left out; what cannot be told safely is an error.

    Parameters
    ----------
    columns : list of names, or of positions from 1
        By default all columns of numbers that are not years, dates or indices.
    na : list
        More codes for a missing value, such as -999.
    sheet : name, or position from 1
    header : int
        The row of the names, counted from 1; 0 if there is none.
    skip : list of int
        Rows to ignore.
    separator, decimal, encoding : str
    """
    source = _read(Path(path), None if sheet is None else str(sheet), encoding, separator)
    source.lines = [line for line in source.lines if line.number not in skip]
    table = find_table(source, header if header is None else integer("--header", header, 0))
    rows, codes = [line.number for line in table.lines], list(map(str, _listed(na)))
    found = [
        Column.of(j + 1, name, table.column(j), rows, codes) for j, name in enumerate(table.names)
    ]
    found = [column for column in found if column.name or column.kind != "empty"]
    marks = _decimal_marks(found, decimal, source.separator)
    reasons = {c.number: _reason_to_leave_out(c, marks[c.number], any(table.names)) for c in found}
    if columns is None:
        chosen = [column for column in found if reasons[column.number] is None]
    else:
        chosen = [_named(str(wanted), found) for wanted in _listed(columns)]
    left_out = {c.label: reasons[c.number] or "not asked for" for c in found if c not in chosen}
    if len(chosen) < 2:
        others = "".join(f" Left out {name!r}: {why}." for name, why in left_out.items())
        raise InputError(
            f"A copula needs at least two columns of maxima, and there are {len(chosen)}: "
            f"{[column.label for column in chosen]}.{others} Name them with --columns."
        )
    values = [column.values(marks[column.number]) for column in chosen]
    years = [c for c in found if reasons[c.number] == "a year" and c not in chosen]
    doubts = [column.check_labels(~np.isnan(values).all(axis=0)) for column in years]
    if "a date" in reasons.values():  # with months beside them, years may repeat
        doubts.clear()
    frame = pd.DataFrame(np.column_stack(values), rows, _distinct_names(chosen, columns is None))
    _check_not_constant(frame)
    doubts += [_doubt(c, x, reasons[c.number]) for c, x in zip(chosen, values, strict=True)]
    return Maxima(frame, left_out, source.notes, [doubt for doubt in doubts if doubt])


def _listed(values: Any) -> list[Any]:
    return [values] if np.isscalar(values) else list(values)


def _read(path: Path, sheet: str | None, encoding: str | None, separator: str | None) -> Sheet:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give a CSV or xlsx file."
        ) from None
    if len(raw) > MOST_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MOST_BYTES:,} bytes. It should hold one maximum "
            "for each block, such as a year, and not the series that they come from."
        )
    if not raw.strip():
        raise InputError(f"{path} is empty. Export the table again.")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old .xls or an encrypted workbook. Save it as .xlsx or CSV."
        )
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, sheet)
    if sheet is not None:
        raise InputError(f"--sheet {sheet} is for workbooks, and {path} is text. Leave it out.")
    return read_text(raw, encoding, separator)


def _decimal_marks(
    columns: list[Column], given: str | None, separator: str | None
) -> dict[int, str | None]:
    """From a column's own cells, or else from the other columns'; None if nothing tells."""
    if given is not None:
        mark = {"point": ".", "comma": ","}.get(given, given)
        return {column.number: choice("--decimal", mark, ".,") for column in columns}
    votes = {column.number: column.evidence * (column.kind == "numbers") for column in columns}
    overall = sum(votes.values()) or int(separator == ",")
    marks = {1: ".", 0: None, -1: ","}
    return {number: marks[int(np.sign(vote or overall))] for number, vote in votes.items()}


def _reason_to_leave_out(column: Column, decimal: str | None, has_header: bool) -> str | None:
    if column.kind != "numbers":
        example = next((shown(cell) for cell in column.cells if cell != ""), "")
        return "empty" if column.kind == "empty" else f"text or dates, such as {example[:30]!r}"
    x = column.read(decimal or ".")
    if has_header and not column.name and column.number == 1 and (x == np.round(x)).all():
        return "row names"
    return label_kind(column.name, x)


def _named(wanted: str, columns: list[Column]) -> Column:
    name = tidy(wanted)
    matches = (
        [column for column in columns if column.label == name]
        or [column for column in columns if _loose(column.label) == _loose(name)]
        or [column for column in columns if str(column.number) == name]
    )
    if not matches:
        raise unknown("name in --columns:", wanted, [column.label for column in columns])
    if len(matches) > 1:
        raise _duplicates(matches)
    return matches[0]


def _loose(name: str) -> str:
    return name.casefold().replace("_", " ")


def _duplicates(columns: list[Column]) -> InputError:
    numbers = [str(column.number) for column in columns]
    return InputError(
        f"Columns {' and '.join(numbers)} have the same name {columns[0].label!r}. Rename the "
        f"duplicate, or choose by position, as in --columns {','.join(numbers)}"
    )


def _distinct_names(columns: list[Column], strict: bool) -> list[str]:
    names = []
    for column in columns:
        alike = [other for other in columns if other.label.casefold() == column.label.casefold()]
        if alike.count(column) > 1:
            raise InputError(f"--columns names {column.label!r} twice. Name each column once.")
        if strict and len(alike) > 1:
            raise _duplicates(alike)
        names.append(column.label + f" ({column.number})" * (len(alike) > 1))
    return names


def _check_not_constant(frame: pd.DataFrame) -> None:
    for name, values in frame.items():
        if values.nunique() < 2 and len(frame) > 1:
            what = f"constant ({values.max():g} in every row used)" if values.count() else "empty"
            raise InputError(
                f"Column {name!r} is {what}, so it says nothing about dependence. "
                "Name the others with --columns."
            )


def _doubt(column: Column, x: Array, reason: str | None) -> str | None:
    if reason:
        return f"Column {column.label!r} is used as asked, but it looks like {reason}."
    steps = np.diff(x[~np.isnan(x)])
    if len(steps) >= LEAST_ROWS and ((steps > 0).all() or (steps < 0).all()):
        return column.likely_sentinel(x) or (
            f"Column {column.label!r} is sorted. If it is a time, leave it out with --columns; "
            "if columns were sorted one by one, their dependence is lost."
        )
    return column.likely_sentinel(x)
