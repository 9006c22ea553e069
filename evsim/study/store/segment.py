"""Runs of consecutive replications: the unit that workers compute and the store keeps."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evsim._utils.checks import Array

#: After this many batches of a cell, as many make one segment, which keeps large stores small.
_BATCHES_TOGETHER = 10
#: The name of a column that holds a bare number, and not a key of a dictionary.
ALONE = ""
#: What follows the name of a method's estimate in the columns beside it; the column of its time.
TRUTH, LOWER, UPPER, SE, DF = "\ttruth", "\tlower", "\tupper", "\tse", "\tdf"
PVALUE, SECONDS = "\tpvalue", "\tseconds"
PARTS = (TRUTH, LOWER, UPPER, SE, DF, PVALUE, SECONDS)


@dataclass
class Segment:
    """What one score of one method gave in replications start, ..., stop - 1 of a cell."""

    start: int
    stop: int
    losses: Array  # a row a replication, NaN where it failed
    error_sum: Array  # estimate - truth at the rule's points, summed over the successes
    failures: dict[int, str] = field(default_factory=dict)
    #: Of the columns of `losses`, unless those are the four that every estimate stores.
    names: list[str] = field(default_factory=list)
    #: By message, the replications in which the user's code warned so.
    warnings: dict[str, set[int]] = field(default_factory=dict)
    _positions: dict[object, Any] = field(default_factory=dict, repr=False, compare=False)

    def put(self, names: str | tuple[str, ...], rows: np.ndarray | int, values: Any) -> None:
        """Set some rows of a named column, or one row of several. Those that are new are added."""
        if (positions := self._positions.get(names)) is None:
            positions = self._positions[names] = self._add(names)
        self.losses[rows, positions] = values

    def has(self, names: tuple[str, ...]) -> bool:
        """Whether just these columns have been `put` before."""
        return names in self._positions

    def warn(self, message: str, reps: Iterable[int]) -> None:
        """Note a warning, once for each replication."""
        self.warnings.setdefault(message, set()).update(reps)

    def _add(self, names: str | tuple[str, ...]) -> Any:
        added = [names] if isinstance(names, str) else names
        self.names = list(dict.fromkeys([*self.names, *added]))
        blank = np.full((len(self.losses), len(self.names) - self.losses.shape[1]), np.nan)
        self.losses = np.hstack([self.losses, blank])
        positions = {name: position for position, name in enumerate(self.names)}
        if isinstance(names, str):
            return positions[names]
        several = [positions[name] for name in names]
        is_run = several == list(range(several[0], several[-1] + 1))
        return slice(several[0], several[-1] + 1) if is_run else np.array(several)

    def mended(self, retried: "Segment", reps: Collection[int]) -> "Segment":
        """With some failed replications as they came out in `retried`."""
        rows = np.array(list(reps)) - self.start
        failures = {rep: why for rep, why in self.failures.items() if rep not in reps}
        losses, error_sum = self.losses.copy(), self.error_sum + retried.error_sum
        losses[rows] = retried.losses[rows] if len(error_sum) else np.nan
        whole = Segment(
            self.start, self.stop, losses, error_sum, failures | retried.failures, list(self.names)
        )
        for position, name in enumerate(retried.names):
            whole.put(name, rows, retried.losses[rows, position])
        for message, warned in self.warnings.items():
            whole.warn(message, warned.difference(reps))
        for message, warned in retried.warnings.items():
            whole.warn(message, warned)
        return whole


def cover(stored: Iterable[tuple[int, int]], reps: int) -> Iterator[tuple[int, int, bool]]:
    """Tile 0, ..., reps - 1 with `stored` ranges and the gaps between them: (start, stop, stored).

    A range that reaches past `reps` cannot be cut, because it holds one sum of errors.
    """
    position = 0
    for start, stop in sorted(stored, key=lambda span: (span[0], -span[1])):
        if start >= position and stop <= reps:
            if start > position:
                yield position, start, False
            yield start, stop, True
            position = stop
    if position < reps:
        yield position, reps, False


def split(start: int, stop: int, size: int, together: bool) -> Iterator[tuple[int, int]]:
    """Cut a gap into segments that end where batches do; one batch each, unless `together`."""
    while start < stop:
        long = together and start >= _BATCHES_TOGETHER * size
        length = size * _BATCHES_TOGETHER if long else size
        end = min(stop, (start // length + 1) * length)
        yield start, end
        start = end
