"""What a decoder gives: named columns, and what the format declares about them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from evsim.errors import InputError, some
from evsim.records.account import Account
from evsim.records.cells import shown
from evsim.records.column import BaseColumn, Column, position_of
from evsim.records.request import NoSuchRows, sentinels

MOST_COLUMNS = 500


@dataclass(frozen=True)
class RawTable:
    """Columns of equal length."""

    columns: Sequence[BaseColumn]
    #: Between the cells of a text file.
    separator: str | None = None
    #: The month in which the format's years start.
    year_starts: int | None = None
    #: Other names for columns. That of "" is the usual column of values.
    aliases: dict[str, str] = field(default_factory=dict)
    #: Its times, by the options that they were read with.
    memo: dict[object, Any] = field(default_factory=dict, init=False)

    @property
    def coded(self) -> list[Column]:
        """The columns of cells, as opposed to the typed ones."""
        return [column for column in self.columns if isinstance(column, Column)]

    def named(self, name: str, flag: str) -> BaseColumn:
        """The column of this name or position."""
        labels, numbers = [c.label for c in self.columns], [c.number for c in self.columns]
        return self.columns[
            position_of(self.aliases.get(name.lower(), name), labels, flag, numbers)
        ]

    def key(self, name: str) -> Column:
        """The column that `by` names."""
        if not isinstance(column := self.named(name, "--by"), Column):
            raise InputError(f"--by {name} holds times or measurements. Name that of the stations.")
        return column

    def name_of(self, column: BaseColumn) -> str:
        """The inverse of `named`."""
        is_unique = sum(other.label == column.label for other in self.columns) == 1
        return column.label if is_unique else str(column.number)

    def take(self, positions: slice | np.ndarray) -> "RawTable":
        """Some of the rows."""
        rows = self.columns[0].rows[positions]
        return replace(self, columns=[column.take(positions, rows) for column in self.columns])

    def where(self, account: Account) -> "RawTable":
        """The rows that `where` picks."""
        request, wanted = account.request, dict[BaseColumn, list[str]]()
        for name, category in request.where:
            wanted.setdefault(self.named(name, "--where"), []).append(category)
        if not wanted:
            return self
        is_kept = np.all([is_one_of(c, x, request.decimal) for c, x in wanted.items()], axis=0)
        if not is_kept.any():
            raise NoSuchRows("No row meets all the conditions of --where. Give fewer.")
        conditions = ", ".join(f"{name}={category}" for name, category in request.where)
        account.notes.append(
            f"--where {conditions} keeps {is_kept.sum():,} of {len(is_kept):,} rows."
        )
        return self.take(is_kept)

    def without_sentinels(self, account: Account) -> "RawTable":
        """With the cells emptied that `na` names."""
        request, columns, count = account.request, list(self.columns), 0
        if not request.na:
            return self
        marks = (column.mark(request.decimal) for column in self.coded if column.has_numbers)
        account.fill(na=(na := sentinels(request.na, "," in marks)))
        for j, column in enumerate(columns):
            if (is_sentinel := column.among(na, request.decimal) & ~column.is_missing).any():
                columns[j], count = column.emptied(is_sentinel), count + int(is_sentinel.sum())
        cells = "1 cell" if count == 1 else f"{count:,} cells"
        account.notes.append(f"Taken as missing: {' and '.join(na)}, in {cells}.")
        return replace(self, columns=columns)


def is_one_of(column: BaseColumn, wanted: list[str], decimal: str | None) -> np.ndarray:
    """For each row. Each of the `wanted` values must be in some."""
    is_wanted = np.zeros(len(column.rows), dtype=bool)
    for text in wanted:
        if not (found := column.among([text], decimal)).any():
            held = column.by_frequency() if isinstance(column, Column) else [shown(column[0])]
            raise NoSuchRows(
                f"--where {column.label}={text} picks no row. That column holds: "
                f"{some(list(map(repr, held)), most=12)}."
            )
        is_wanted |= found
    return is_wanted
