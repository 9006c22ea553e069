"""A column whose source has said what it is: measurements, or times. Nothing in it is guessed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evsim._utils.checks import Array
from evsim.records.calendars import Times
from evsim.records.categories import are_among
from evsim.records.cells import Cell, is_missing
from evsim.records.column import BaseColumn


@dataclass(frozen=True, eq=False)
class TypedColumn(BaseColumn):
    """`data` holds numbers, or the stamps of `times`. NaN is a missing value."""

    data: Array
    times: Times | None = None

    def __getitem__(self, position: int | np.integer) -> Cell:
        if np.isnan(self.data[position]):
            return ""
        return self.times.text(int(position)) if self.times else float(self.data[position])

    def take(self, positions: slice | np.ndarray, rows: np.ndarray) -> "TypedColumn":
        times = self.times and self.times[positions]
        data = times.stamps if times else self.data[positions]
        return replace(self, data=data, times=times, rows=rows)

    @property
    def is_missing(self) -> np.ndarray:
        return np.isnan(self.data)

    def among(self, wanted: Sequence[str], decimal: str | None) -> np.ndarray:
        found = np.zeros(len(self.data), bool) if self.times else are_among(self.data, wanted)
        return found | self.is_missing if any(map(is_missing, wanted)) else found

    def emptied(self, is_emptied: np.ndarray) -> "TypedColumn":
        return replace(self, data=np.where(is_emptied, np.nan, self.data))

    def values(self, decimal: str | None) -> Array:
        if self.times:
            raise self.error(0, "is a time, and no value. Choose other --columns.")
        if (is_infinite := np.isinf(self.data)).any():
            raise self.infinite(int(is_infinite.argmax()))
        return self.data
