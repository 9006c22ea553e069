"""One column of a table: its cells, and those as checked numbers."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array
from evsim.errors import InputError, unknown
from evsim.records.cells import Cell, annotated, is_number, shown, tidy
from evsim.records.levels import DistinctCells
from evsim.records.request import NoSeries


@dataclass(frozen=True, eq=False)
class Column:
    """Each row's cell, as a code of the `levels`. Level 0 is the empty cell."""

    number: int  # from 1
    name: str
    codes: np.ndarray
    levels: DistinctCells
    #: The number under which an editor or a spreadsheet shows each row.
    rows: np.ndarray
    unit: str = ""

    @classmethod
    def of(cls, number: int, name: str, cells: Sequence[Cell], rows: ArrayLike) -> "Column":
        """From texts and numbers."""
        known: dict[Cell, int] = {"": 0}
        codes = np.array([known.setdefault(cell, len(known)) for cell in cells], dtype=int)
        return cls(number, name, codes, DistinctCells.of(list(known)), np.asarray(rows))

    def __getitem__(self, place: int | np.integer) -> Cell:
        return self.levels[self.codes[place]]

    def emptied(self, is_emptied: np.ndarray) -> "Column":
        """With nothing in place of these levels."""
        if not self.count(is_emptied):
            return self
        return replace(self, codes=np.where(is_emptied[self.codes], 0, self.codes))

    @property
    def label(self) -> str:
        """The name, or for want of one the position."""
        return self.name or f"column {self.number}"

    @cached_property
    def counts(self) -> np.ndarray:
        """How many rows have each level."""
        return np.bincount(self.codes, minlength=len(self.levels))

    def count(self, is_counted: np.ndarray) -> int:
        """How many rows have one of these levels."""
        return int(self.counts[is_counted].sum())

    @cached_property
    def present(self) -> np.ndarray:
        """The levels that some row has, and that are not missing."""
        return np.flatnonzero((self.counts > 0) & ~self.levels.is_missing)

    def sample(self, most: int = 200) -> list[Cell]:
        """Of the `present` levels, from first to last."""
        return [self.levels[k] for k in self.present[:: 1 + len(self.present) // most]]

    def by_frequency(self) -> list[str]:
        """All its different cells, with the most frequent first."""
        order = np.argsort(-self.counts, kind="stable")[: np.count_nonzero(self.counts)]
        return [shown(self.levels[level]) for level in order]

    @cached_property
    def has_numbers(self) -> bool:
        """Whether so many cells are numbers that any text among them is a fault."""
        numbers = self.count(self.levels.is_number)
        filled = self.count(self.present) - self.count(self.levels.is_annotated)
        return numbers > 0 and numbers >= filled / 4

    @property
    def has_fractions(self) -> bool:
        """Whether any cell is a number that is not whole, with a decimal point."""
        x = self.levels.numbers(".")[self.present]
        return bool((np.floor(x) < x).any())

    @cached_property
    def evidence(self) -> int:
        """The cells that need a decimal point, less those that need a decimal comma."""
        counts = self.counts[: len(self.levels.texts)]
        point, comma = (counts[~np.isnan(self.levels.written(mark))].sum() for mark in ".,")
        return int(point - comma)

    def read(self, decimal: str | None) -> Array:
        """The numbers, with NaN for anything else. By default, with the mark that more have."""
        return self.levels.numbers(decimal or ("," if self.evidence < 0 else "."))[self.codes]

    def values(self, decimal: str | None) -> Array:
        """The checked number of each level. With no `decimal`, both marks must rank them alike."""
        x = self._with_annotated(decimal or ".")
        if len(faulty := self.present[~np.isfinite(x[self.present])]):
            place = int(np.isin(self.codes, faulty).argmax())
            raise self.error(place, _fault(self[place], decimal or "."))
        if not decimal:
            own, other = x[self.present], self._with_annotated(",")[self.present]
            if not np.array_equal(np.argsort(own, kind="stable"), np.argsort(other, kind="stable")):
                k = int((own != other).argmax())
                choices = f"{own[k]:g} with --decimal . or {other[k]:g} with --decimal ,"
                place = int((self.codes == self.present[k]).argmax())
                raise self.error(place, f"may be {choices} Pass the one that is right.")
        return x

    def error(self, place: int, fault: str) -> InputError:
        """About one cell."""
        cell = shown(self[place])[:60]
        return InputError(f"Row {self.rows[place]}, column {self.label!r}: {cell!r} {fault}")

    def _with_annotated(self, decimal: str) -> Array:
        x = self.levels.numbers(decimal)
        if self.count(self.levels.is_annotated):
            x, levels = x.copy(), np.flatnonzero(self.levels.is_annotated)
            x[levels] = [annotated(self.levels[level], decimal) for level in levels]
        return x


def _fault(cell: Cell, decimal: str) -> str:
    code = shlex.quote(shown(cell)[:60])
    remedy = f"Correct it, call it missing with --na {code}, or choose other --columns."
    if "inf" in shown(cell).lower() and is_number(cell):
        return f"is infinite, which no maximum is. {remedy}"
    if is_number(cell):
        return f"is no number with the decimal mark {decimal!r}. Correct it, or pass --decimal."
    return f"is not a number. {remedy}"


def place_of(wanted: str, labels: Sequence[str], flag: str, numbers: Sequence[int] = ()) -> int:
    """Where among the `labels` the name or the position is that `flag` asked for."""
    name, numbers = tidy(wanted), numbers or range(1, len(labels) + 1)
    # The USGS puts the number of a site's own series before the code of what it measures.
    coded = re.compile(rf"\d+_{re.escape(name)}(_\d{{5}})?")
    found = (
        [j for j, label in enumerate(labels) if label == name]
        or [j for j, label in enumerate(labels) if _loose(label) == _loose(name)]
        or [j for j, number in enumerate(numbers) if str(number) == name]
        or [j for j, label in enumerate(labels) if coded.fullmatch(label)]
    )
    if not found:
        raise NoSeries(unknown(f"name in {flag}:", wanted, labels))
    if len(found) > 1:
        raise _duplicates(labels[found[0]], [numbers[j] for j in found])
    return found[0]


def distinct_names(columns: Sequence[Column], strict: bool) -> list[str]:
    """The labels. Two that are alike get their positions, or if `strict` are an error."""
    names = []
    for column in columns:
        alike = [other for other in columns if other.label.casefold() == column.label.casefold()]
        if alike.count(column) > 1:
            raise InputError(f"--columns names {column.label!r} twice. Name each column once.")
        if strict and len(alike) > 1:
            raise _duplicates(column.label, [other.number for other in alike])
        names.append(f"{column.label} ({column.number})" if len(alike) > 1 else column.label)
    return names


def _loose(name: str) -> str:
    return name.casefold().replace("_", " ")


def _duplicates(label: str, numbers: list[int]) -> InputError:
    texts = list(map(str, numbers))
    return InputError(
        f"Columns {' and '.join(texts)} have the same name {label!r}. Rename the "
        f"duplicate, or choose by position, as in --columns {','.join(texts)}"
    )
