"""The option `decimal`. A cell such as 3,997 is a number with either mark."""

from collections.abc import Sequence

import numpy as np

from evsim.records.account import Account
from evsim.records.column import BaseColumn, Column
from evsim.records.request import EITHER
from evsim.records.table import RawTable


def detect_decimal(table: RawTable, account: Account, variables: Sequence[BaseColumn]) -> None:
    """From the variables' cells, or else the other columns', or else the separator."""
    written = [c for c in table.coded if c.has_numbers and c.has_written_numbers]
    own = [column for column in written if column in variables]
    if account.request.decimal or not own:
        return
    votes = [c.evidence for c in own if c.evidence] or [sum(c.evidence for c in written)]
    if max(votes) > 0 > min(votes):
        account.fill(decimal=EITHER)
    elif any(votes):
        account.fill(decimal="." if max(votes) > 0 else ",")
    else:
        account.fill(decimal=_unsettled(table.separator, account, own))


def _unsettled(separator: str | None, account: Account, columns: list[Column]) -> str:
    """No cell tells. Between semicolons a comma is the decimal mark, and elsewhere a point is."""
    found = [
        (column, position) for column in columns if (position := _ambiguous(column)) is not None
    ]
    has_commas = any(column.mark(None) == "," for column, _ in found)
    if not found or (separator == "," and not has_commas):
        return "."
    for column, position in found if separator != "," else ():
        point, comma = (column.categories.numbers(mark)[column.present] for mark in ".,")
        if not np.array_equal(np.argsort(point, kind="stable"), np.argsort(comma, kind="stable")):
            raise column.error(
                position, f"may be {_both(column, position)} Pass the one that is right."
            )
    mark = "," if has_commas and separator == ";" else "."
    column, position = found[0]
    is_ambiguous = has_commas and mark == "."
    (account.warnings if is_ambiguous else account.notes).append(
        f"No cell settles the decimal mark, and {mark!r} was taken: {column[position]!r} in row "
        f"{column.rows[position]} is {_both(column, position)}"
    )
    return mark


def _ambiguous(column: Column) -> int | None:
    """The position of the first cell that the two marks read differently."""
    differs = np.abs(column.categories.numbers(".") - column.categories.numbers(",")) > 0
    return int(differs[column.codes].argmax()) if column.count(differs) else None


def _both(column: Column, position: int) -> str:
    point, comma = (column.categories.numbers(mark)[column.codes[position]] for mark in ".,")
    return f"{point:g} with --decimal . or {comma:g} with --decimal ,"
