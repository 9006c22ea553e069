"""One column of a table, and the kind that keeps each of its different cells once."""

import re
import shlex
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array
from evsim.errors import InputError, unknown
from evsim.records.categories import DistinctCells, matches
from evsim.records.cells import Cell, annotated, is_missing, is_number, shown, tidy
from evsim.records.dates import WrittenDates
from evsim.records.request import EITHER, NoSeries, as_flags

_ROWS_A_COUNT = 1_000_000


class Role(Enum):
    """What a column is. Its value says so in a message."""

    MEASURED = "not asked for"
    YEAR = "a year"
    DATE = "a date"
    DAY_OF_PEAK = "a day of the year"
    INDEX = "an index"
    ROW_NAMES = "row names"
    KEY = "the name of a station"
    STATION = "a station's number"
    FLAG = "a flag"
    COORDINATE = "a coordinate"
    FIXED = "fixed for each station"
    OTHER_PEAK = "not of the same peak"
    PICKED = "used by --where"
    EXCLUDED = "excluded"
    TEXT = "text or dates"
    EMPTY = "empty"


@dataclass(frozen=True, eq=False)
class BaseColumn(ABC):
    """Its methods that take a `decimal` mark use the column's own if that is None."""

    number: int  # from 1
    name: str
    _: KW_ONLY
    #: The number under which an editor or a spreadsheet shows each row.
    rows: np.ndarray
    unit: str = ""
    #: What its format declares it to be.
    role: Role | None = None

    @property
    def label(self) -> str:
        """The name, or for want of one the position."""
        return self.name or f"column {self.number}"

    @abstractmethod
    def __getitem__(self, position: int | np.integer) -> Cell: ...

    @abstractmethod
    def take(self, positions: slice | np.ndarray, rows: np.ndarray) -> Self:
        """Some of its cells, which are in these `rows`."""

    @property
    @abstractmethod
    def is_missing(self) -> np.ndarray:
        """For each row."""

    @abstractmethod
    def among(self, wanted: Sequence[str], decimal: str | None) -> np.ndarray:
        """For each row. An empty text stands for any missing value."""

    @abstractmethod
    def emptied(self, is_emptied: np.ndarray) -> Self:
        """With nothing in these rows."""

    @abstractmethod
    def values(self, decimal: str | None) -> Array:
        """The checked number of each row, or NaN."""

    def error(self, position: int, fault: str) -> InputError:
        """About one cell."""
        cell = shown(self[position])[:60]
        return InputError(f"Row {self.rows[position]}, column {self.label!r}: {cell!r} {fault}")

    def infinite(self, position: int) -> InputError:
        """About a cell that is."""
        return self.error(position, f"is infinite, which no maximum is. {_remedy(self[position])}")


@dataclass(frozen=True, eq=False)
class Column(BaseColumn):
    """Each row's cell, as a code of the `categories`. Category 0 is the empty cell."""

    codes: np.ndarray
    categories: DistinctCells

    @classmethod
    def of(cls, number: int, name: str, cells: Sequence[Cell], rows: ArrayLike) -> "Column":
        """From texts and numbers."""
        known: dict[Cell, int] = {"": 0}
        codes = np.array([known.setdefault(cell, len(known)) for cell in cells], dtype=int)
        return cls(number, name, codes, DistinctCells.of(list(known)), rows=np.asarray(rows))

    def __getitem__(self, position: int | np.integer) -> Cell:
        return self.categories[self.codes[position]]

    def take(self, positions: slice | np.ndarray, rows: np.ndarray) -> "Column":
        return replace(self, codes=self.codes[positions], rows=rows)

    @property
    def is_missing(self) -> np.ndarray:
        return self.categories.is_missing[self.codes]

    def among(self, wanted: Sequence[str], decimal: str | None) -> np.ndarray:
        found = self.categories.are_among(wanted, self.mark(decimal))
        if any(map(is_missing, wanted)):
            found |= self.categories.is_missing
        return found[self.codes]

    def emptied(self, is_emptied: np.ndarray) -> "Column":
        return replace(self, codes=np.where(is_emptied, 0, self.codes))

    @cached_property
    def counts(self) -> np.ndarray:
        """How many rows have each category."""
        # bincount copies its input at 8 bytes a row.
        size = max(_ROWS_A_COUNT, 8 * len(self.categories))
        parts = np.array_split(self.codes, 1 + len(self.codes) // size)
        return np.sum([np.bincount(part, minlength=len(self.categories)) for part in parts], axis=0)

    def count(self, is_counted: np.ndarray) -> int:
        """How many rows have one of these categories."""
        return int(self.counts[is_counted].sum())

    @cached_property
    def present(self) -> np.ndarray:
        """The categories that some row has, and that are not missing."""
        return np.flatnonzero((self.counts > 0) & ~self.categories.is_missing)

    def sample(self, most: int = 200) -> list[Cell]:
        """Of the `present` categories, from first to last."""
        return [self.categories[k] for k in self.present[:: 1 + len(self.present) // most]]

    def by_frequency(self) -> list[str]:
        """All its different cells, with the most frequent first."""
        order = np.argsort(-self.counts, kind="stable")[: np.count_nonzero(self.counts)]
        return [shown(self.categories[category]) for category in order]

    @cached_property
    def has_numbers(self) -> bool:
        """Whether so many cells are numbers that any text among them is a fault."""
        numbers = self.count(self.categories.is_number)
        filled = self.count(self.present) - self.count(self.categories.is_annotated)
        return numbers > 0 and numbers >= filled / 4

    @property
    def has_fractions(self) -> bool:
        """Whether any cell is a number that is not whole, with a decimal point."""
        x = self.categories.numbers(".")[self.present]
        return bool((np.floor(x) < x).any())

    @cached_property
    def evidence(self) -> int:
        """The cells that need a decimal point, less those that need a decimal comma."""
        counts = self.counts[: len(self.categories.texts)]
        point, comma = (counts[~np.isnan(self.categories.written(mark))].sum() for mark in ".,")
        return int(point - comma)

    @property
    def has_written_numbers(self) -> bool:
        """Whether any number came as text, to which a decimal mark applies."""
        texts = len(self.categories.texts)
        is_written = self.categories.is_number[:texts] & np.isnan(self.categories.given[:texts])
        return bool(self.counts[:texts][is_written].any())

    @cached_property
    def written_dates(self) -> WrittenDates | None:
        """Its `present` categories as dates, unless most of those are numbers."""
        if 2 * self.categories.is_number[self.present].sum() > len(self.present):
            return None
        return WrittenDates(self.categories, self.present)

    def mark(self, decimal: str | None) -> str:
        """The `decimal` mark if that is one; else that which its cells need, or else have."""
        if decimal and decimal != EITHER:
            return decimal
        if self.evidence:
            return "." if self.evidence > 0 else ","
        texts = len(self.categories.texts)
        has_comma = matches(self.categories.texts, ",") & self.categories.is_number[:texts]
        return "," if self.counts[:texts][has_comma].any() else "."

    def read(self) -> Array:
        """The numbers, with NaN for anything else."""
        return self.categories.numbers(self.mark(None))[self.codes]

    def values(self, decimal: str | None) -> Array:
        mark = self.mark(decimal)
        x = self._with_annotated(mark)
        if not len(faulty := self.present[~np.isfinite(x[self.present])]):
            return x[self.codes]
        position = int(np.isin(self.codes, faulty).argmax())
        if np.isinf(x[self.codes[position]]):
            raise self.infinite(position)
        if is_number(self[position]):
            fault = f"is no number with the decimal mark {mark!r}. Correct it, or pass --decimal."
            raise self.error(position, fault)
        raise self.error(position, f"is not a number. {_remedy(self[position])}")

    def _with_annotated(self, decimal: str) -> Array:
        x = self.categories.numbers(decimal)
        if self.count(self.categories.is_annotated):
            x, categories = x.copy(), np.flatnonzero(self.categories.is_annotated)
            x[categories] = [
                annotated(self.categories[category], decimal) for category in categories
            ]
        return x


def code_type(categories: int) -> np.dtype:
    """The smallest for the codes of so many."""
    if categories < 2**7:
        return np.dtype(np.int8)
    return np.dtype(np.int16 if categories < 2**15 else np.int32)


def _remedy(cell: Cell) -> str:
    code = shlex.join(as_flags({"na": shown(cell)[:60]}))
    return f"Correct it, call it missing with {code}, or choose other --columns."


def position_of(wanted: str, labels: Sequence[str], flag: str, numbers: Sequence[int] = ()) -> int:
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


def distinct_names(columns: Sequence[BaseColumn]) -> list[str]:
    """The labels. Two that are alike get their positions."""
    names = []
    for column in columns:
        alike = [other for other in columns if other.label.casefold() == column.label.casefold()]
        if alike.count(column) > 1:
            raise InputError(f"--columns names {column.label!r} twice. Name each column once.")
        names.append(f"{column.label} ({column.number})" if len(alike) > 1 else column.label)
    return names


def check_names(columns: list[BaseColumn]) -> list[BaseColumn]:
    """Refuse two of one name, among columns that the user did not choose."""
    for column in columns:
        alike = [c.number for c in columns if c.label.casefold() == column.label.casefold()]
        if len(alike) > 1:
            raise _duplicates(column.label, alike, [each.number for each in columns])
    return columns


def _loose(name: str) -> str:
    return name.casefold().replace("_", " ")


def _duplicates(label: str, numbers: list[int], wanted: Sequence[int] = ()) -> InputError:
    texts = list(map(str, numbers))
    example = f", as in --columns {','.join(map(str, wanted))}" if wanted else "."
    return InputError(
        f"Columns {' and '.join(texts)} have the same name {label!r}. Rename the "
        f"duplicate, or choose by position{example}"
    )
