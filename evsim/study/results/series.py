"""The stored replications of one score of one method in one cell, and their means."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from evsim._utils.checks import Array
from evsim.study.steps.losses import STORED
from evsim.study.store.database import Store
from evsim.study.store.segment import PARTS, TRUTH

Row = dict[str, Any]
T = TypeVar("T")


@dataclass
class Series:
    """`values` has an entry for each planned replication: NaN if it failed or is not stored."""

    stored: np.ndarray
    values: dict[str, Array] = field(default_factory=dict)
    error_sum: Array | float = 0.0
    failures: dict[int, str] = field(default_factory=dict)
    #: By message, the replications in which the user's code warned so.
    warnings: dict[str, set[int]] = field(default_factory=dict)

    @classmethod
    def read(cls, store: Store, key: str, reps: int) -> "Series":
        """The first `reps` replications under one key, as far as they are stored."""
        series = cls(np.zeros(reps, dtype=bool))
        for segment in store.segments(key, reps):
            for name, column in zip(segment.names or STORED, segment.losses.T, strict=False):
                if name not in series.values:
                    series.values[name] = np.full(reps, np.nan)
                series.values[name][segment.start : segment.stop] = column
            series.stored[segment.start : segment.stop] = True
            series.error_sum = series.error_sum + segment.error_sum
            series.failures |= segment.failures
            for message, warned in segment.warnings.items():
                series.warnings.setdefault(message, set()).update(warned)
        for name, values in series.values.items():  # a curve's truth would double the memory
            if name.endswith(TRUTH) and (values == values[0]).all():
                series.values[name] = np.broadcast_to(values[0], reps)
        return series

    @property
    def losses(self) -> Array:
        """The four losses that every estimate stores, with a row for each replication."""
        return np.column_stack([self.loss(name) for name in STORED])

    @property
    def returned(self) -> list[str]:
        """The names of what was returned, without the truths, limits and times beside that."""
        return [name for name in self.values if not name.endswith(PARTS)]

    def lacking(self, name: str) -> np.ndarray:
        """Whether each replication is stored, and has no value of this name."""
        return self.stored & np.isnan(self.loss(name))

    def absent(self, name: str) -> list[int]:
        """The replications that did not fail, and yet returned no value of this name."""
        return [
            rep for rep in np.flatnonzero(self.lacking(name)).tolist() if rep not in self.failures
        ]

    def failures_of(self, name: str) -> dict[int, str]:
        """Why each replication that has no value of this name has none."""
        what = name.replace("\t", " value at ").strip()
        reps = np.flatnonzero(self.lacking(name)).tolist()
        return {rep: self.failures.get(rep, f"It returned no {what}.") for rep in reps}

    def loss(self, name: str) -> Array:
        """One value of every replication."""
        if name in self.values:
            return self.values[name]
        return np.full(len(self.stored), np.nan)


def mean_and_error(values: Array) -> tuple[float | None, float | None]:
    """The mean of what is not NaN and its standard error; None where there are too few values."""
    kept = values[~is_nan] if (is_nan := np.isnan(values)).any() else values
    mean = float(kept.mean()) if len(kept) else None
    # The squares of losses on a simplex of 100 variables would underflow.
    scale = 2.0 ** np.frexp(np.abs(kept).max(initial=0))[1]
    if len(kept) < 2:
        return mean, None
    return mean, float((kept / scale).std(ddof=1) * scale / np.sqrt(len(kept)))


def grouped_by(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """The items that have the same key, in order of first appearance."""
    found: dict[Hashable, list[T]] = {}
    for item in items:
        found.setdefault(key(item), []).append(item)
    return list(found.values())


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> list[list[Row]]:
    """The rows that agree on `keys`."""
    return grouped_by(rows, lambda row: tuple(row[key] for key in keys))


def varying(rows: Sequence[Row], keys: Iterable[str]) -> list[str]:
    """The `keys` on which the rows differ."""
    return [key for key in keys if len({row[key] for row in rows}) > 1]
