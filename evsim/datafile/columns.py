"""One column of a table as numbers, with its decimal mark, missing values and sentinels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from evsim.checks import Array
from evsim.datafile.cells import (
    Cell,
    any_number,
    is_missing,
    is_number,
    is_text,
    shown,
    tidy,
    to_number,
)
from evsim.errors import InputError, unknown

_SENTINELS = [
    sign * value
    for sign in (-1, 1)
    for value in (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 1e20, 1e30)
] + [-1, -9, -9.9, -9.99, -9.999, -32768, 32767, -888, -8888]


@dataclass(eq=False)
class Column:
    """The cells of a column, with those that `--na` names already emptied."""

    number: int  # from 1
    name: str
    cells: list[Cell]
    rows: list[int]

    @classmethod
    def of(
        cls, number: int, name: str, cells: list[Cell], rows: list[int], na: Sequence[str]
    ) -> "Column":
        """`na` holds texts or numbers: -999 also names -999.0 and -999,00."""
        texts = {text.strip().lower() for text in na}
        values = set(missing_numbers(na))
        blanked = (
            ["" if shown(c).lower() in texts or any_number(c) in values else c for c in cells]
            if na
            else cells
        )
        return cls(number, name, blanked, rows)

    @property
    def label(self) -> str:
        """The name, or for want of one the position."""
        return self.name or f"column {self.number}"

    @cached_property
    def kind(self) -> str:
        """What most cells are: "numbers", "text" or "empty"."""
        present = [cell for cell in self.cells if not is_missing(cell)]
        numbers = sum(map(is_number, present))
        return "empty" if not present else "numbers" if numbers >= len(present) / 4 else "text"

    @cached_property
    def evidence(self) -> int:
        """The cells that need a decimal point, less those that need a decimal comma."""
        return sum(
            (to_number(c, ".") is not None) - (to_number(c, ",") is not None) for c in self.cells
        )

    @cached_property
    def coded(self) -> tuple[np.ndarray, list[Cell]]:
        """For each row the number of its cell among the different ones, and those."""
        known: dict[Cell, int] = {}
        return np.array([known.setdefault(cell, len(known)) for cell in self.cells], int), list(
            known
        )

    def read(self, decimal: str) -> Array:
        """The numbers, with NaN for anything else."""
        return np.array([to_number(cell, decimal) for cell in self.cells], dtype=float)

    def values(self, decimal: str | None) -> Array:
        """The checked numbers. With no `decimal` known, both marks must give the same ranks."""
        x = self.read(decimal or ".")
        for i in np.flatnonzero(~np.isfinite(x)).tolist():
            if not is_missing(cell := self.cells[i]):
                raise self._error(i, self._fault(cell, x[i], decimal or "."))
        other = x if decimal else self.read(",")
        if not np.array_equal(np.argsort(x, kind="stable"), np.argsort(other, kind="stable")):
            i = np.flatnonzero(np.isfinite(x) & (x != other))[0]
            choices = f"{x[i]:g} with --decimal . or {other[i]:g} with --decimal ,"
            raise self._error(i, f"may be {choices} Pass the one that is right.")
        return x

    def check_labels(self, used: Any) -> str | None:
        """A word among years is an error, as of a subtotal. A gap or a repeat is a warning."""
        for i, cell in enumerate(self.cells):
            if is_text(cell) and not any(map(str.isdigit, shown(cell))):
                raise self._error(i, f"suggests a row that is no data. Pass --skip {self.rows[i]}")
        seen: set[Cell] = set()
        for row, cell in compress(zip(self.rows, self.cells, strict=True), used):
            if is_missing(cell) or cell in seen:
                fault = (
                    f"repeats the {self.label} {shown(cell)}"
                    if cell in seen
                    else f"has no {self.label}"
                )
                return f"Row {row} {fault}. If it is not a block of its own, pass --skip {row}"
            seen.add(cell)
        return None

    def _fault(self, cell: Cell, value: float, decimal: str) -> str:
        remedy = (
            f"Correct it, call it missing with --na {shown(cell)!r}, or choose other --columns."
        )
        if np.isinf(value):
            return f"is infinite, which no maximum is. {remedy}"
        if is_number(cell):
            return f"is no number with the decimal mark {decimal!r}. Correct it, or pass --decimal."
        return f"is not a number. {remedy}"

    def _error(self, i: int, fault: str) -> InputError:
        return InputError(
            f"Row {self.rows[i]}, column {self.label!r}: {shown(self.cells[i])!r} {fault}"
        )


def missing_numbers(na: Sequence[str]) -> list[float]:
    """The codes that are numbers."""
    return [x for text in na if (x := any_number(text.strip())) is not None]


def likely_sentinel(label: str, x: Array, rows: Sequence[int]) -> str | None:
    """A warning about a round value, such as -999, that lies far from all others."""
    suspect = np.isin(x, _SENTINELS) | (np.abs(x) > 1e30)
    others = x[~suspect & ~np.isnan(x)]
    if not len(others):
        return None
    low, high, spread = others.min(), others.max(), np.ptp(others)
    places = np.flatnonzero(suspect)
    for i in np.sort(places[np.unique(x[places], return_index=True)[1]]):
        if x[i] < low - spread or x[i] > high + spread or x[i] < 0 <= low:
            return (
                f"{x[i]:g} in column {label!r} (row {rows[i]}, {(x == x[i]).sum()} "
                f"in all) looks like a code for missing. If so, pass --na {x[i]:.15g}"
            )
    return None


def named(wanted: str, columns: Sequence[Column], flag: str) -> Column:
    """The column of this name, or at this position, as `flag` asked for it."""
    name = tidy(wanted)
    matches = (
        [column for column in columns if column.label == name]
        or [column for column in columns if _loose(column.label) == _loose(name)]
        or [column for column in columns if str(column.number) == name]
        # The USGS puts the number of a site's own series before the code of what it measures.
        or [
            column
            for column in columns
            if re.fullmatch(rf"\d+_{re.escape(name)}(_\d{{5}})?", column.name)
        ]
    )
    if not matches:
        raise unknown(f"name in {flag}:", wanted, [column.label for column in columns])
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


def distinct_names(columns: Sequence[Column], strict: bool) -> list[str]:
    """The labels. Two that are alike get their positions, or if `strict` are an error."""
    names = []
    for column in columns:
        alike = [other for other in columns if other.label.casefold() == column.label.casefold()]
        if alike.count(column) > 1:
            raise InputError(f"--columns names {column.label!r} twice. Name each column once.")
        if strict and len(alike) > 1:
            raise _duplicates(alike)
        names.append(column.label + f" ({column.number})" * (len(alike) > 1))
    return names
