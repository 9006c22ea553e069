"""Series with their times, whatever they were read from."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from evsim.checks import Array
from evsim.records.calendars import Times
from evsim.records.rhythm import Rhythm


@dataclass(frozen=True, eq=False)
class RawSeries:
    """The values of one variable at one place, with NaN for a gap, and the rows they came from."""

    name: str
    values: Array
    rows: np.ndarray
    times: Times | None
    unit: str = ""
    #: The station, if the blocks of several are to be fitted as one sample.
    pool: str = ""

    def take(self, places: np.ndarray) -> "RawSeries":
        """Some of its values."""
        times = self.times[places] if self.times else None
        return replace(self, values=self.values[places], rows=self.rows[places], times=times)

    @property
    def rhythm(self) -> Rhythm:
        """Of its `observed` values, which must all have times."""
        # Python 3.11's cached_property would make the threads of different series wait in line.
        if "_rhythm" not in vars(self):
            times = self.observed().times
            assert times
            vars(self)["_rhythm"] = Rhythm(times)
        return vars(self)["_rhythm"]

    def observed(self) -> "RawSeries":
        """Without its gaps, and in the order of time."""
        is_gap = np.isnan(self.values)
        series = self.take(~is_gap) if is_gap.any() else self
        if series.times is None or (np.diff(series.times.stamps) >= 0).all():
            return series
        return series.take(np.argsort(series.times.stamps, kind="stable"))


class Shape(Enum):
    """How the series lay in their source."""

    COLUMNS = auto()  # side by side, so that they share their rows
    TRANSPOSED = auto()  # likewise, once the table was turned
    APART = auto()  # each with its own times: in a long table, or in a file of its own


@dataclass(frozen=True)
class Records:
    """Every value belongs to one of the `series`, and to one time if the source tells times."""

    series: tuple[RawSeries, ...]
    shape: Shape
    #: How the source was read, what in it looks wrong, and why each other column is no series.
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
