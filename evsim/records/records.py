"""Series with their times, whatever they were read from."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from evsim._utils.checks import Array
from evsim.records.calendars import YEAR, Times
from evsim.records.frequency import SamplingFrequency
from evsim.records.request import Request

#: A long series is worked on in pieces of about so many values, which bounds the memory.
_PIECE = 200_000


@dataclass(frozen=True, eq=False)
class Observations:
    """Values, with NaN for a gap; the rows that they came from; and their times."""

    values: Array
    rows: np.ndarray
    times: Times | None

    def __getitem__(self, positions: np.ndarray | slice) -> "Observations":
        times = self.times[positions] if self.times else None
        return Observations(self.values[positions], self.rows[positions], times)

    def observed(self) -> "Observations":
        """Without the gaps, and in the order of time."""
        is_gap = np.isnan(self.values)
        known = self[~is_gap] if is_gap.any() else self
        if known.times is None or _is_sorted(known.times.stamps):
            return known
        return known[np.argsort(known.times.stamps, kind="stable")]


@dataclass(frozen=True, eq=False)
class RawSeries:
    """One variable at one place. In a long table it is some `positions` of a shared `column`."""

    name: str
    column: Observations
    unit: str = ""
    positions: np.ndarray | None = None
    #: The station, if the blocks of several are to be fitted as one sample.
    pool: str = ""

    @property
    def data(self) -> Observations:
        """As they stand in the source."""
        return self.column if self.positions is None else self.column[self.positions]

    @property
    def values(self) -> Array:
        """Those of its `data`."""
        return self.column.values if self.positions is None else self.column.values[self.positions]

    def pieces(self) -> Iterator[Observations]:
        """The observed values in the order of time, cut between calendar years."""
        column, positions = self.column, self.positions
        stamps = column.times.stamps if column.times else None
        if stamps is None or not _is_sorted(stamps if positions is None else stamps[positions]):
            if len((whole := self.data.observed()).values):
                yield whole
            return
        order = range(len(stamps)) if positions is None else positions
        start = 0
        while start < len(order):
            last = stamps[order[min(start + _PIECE, len(order)) - 1]]
            stop = bisect_left(order, (last // YEAR + 1) * YEAR, start, key=stamps.__getitem__)
            piece = column[
                slice(start, stop) if positions is None else positions[start:stop]
            ].observed()
            start = stop
            if len(piece.values):
                yield piece

    @property
    def frequency(self) -> SamplingFrequency:
        """Of its observed values, which must all have times."""
        # Python 3.11's cached_property would make the threads of different series wait in line.
        if "_frequency" not in vars(self):
            vars(self)["_frequency"] = SamplingFrequency(
                each.times for each in self.pieces() if each.times
            )
        return vars(self)["_frequency"]


class Shape(Enum):
    """How the series lay in their source."""

    COLUMNS = auto()  # side by side, so that they share their rows
    TRANSPOSED = auto()  # likewise, once the table was turned
    APART = auto()  # each with its own times: in a long table, an array, or a file of its own


@dataclass(frozen=True)
class Records:
    """Every value belongs to one of the `series`, and to one time if the source tells times."""

    series: tuple[RawSeries, ...]
    shape: Shape
    #: With the options that were detected. It and the next three are those of an `Account`.
    request: Request
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)
    #: The month in which the source's years start, if it says so, and 0 if sources disagree.
    year_starts: int | None = None
    #: Of a long table: the columns of the series' names and of their values.
    key: str = ""
    value: str = ""
    #: The station of all its rows, if a column names one.
    place: str = ""


def likeliest(sizes: dict[str, int]) -> str:
    """Of columns with so many different values, the first that has too many to be a code."""
    return next(name for name, size in sizes.items() if size >= min(10, max(sizes.values())))


def _is_sorted(stamps: Array) -> bool:
    """False if any is NaN."""
    return bool((stamps[1:] >= stamps[:-1]).all() and not np.isnan(stamps[:1]).any())
