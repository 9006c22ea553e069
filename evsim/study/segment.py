"""Runs of consecutive replications: the unit that workers compute and the store keeps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from evsim.checks import Array

#: After this many blocks of a cell, as many make one segment, which keeps large stores small.
_BLOCKS_TOGETHER = 10


@dataclass
class Segment:
    """What one estimator gave in the replications start, ..., stop - 1 of one cell."""

    start: int
    stop: int
    losses: Array  # a row a replication, NaN where it failed
    error_sum: Array  # estimate - truth at the rule's points, summed over the successes
    failures: dict[int, str] = field(default_factory=dict)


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


def split(start: int, stop: int, block: int, together: bool) -> Iterator[tuple[int, int]]:
    """Cut a gap into segments that end where blocks do; one block each, unless `together`."""
    while start < stop:
        long = together and start >= _BLOCKS_TOGETHER * block
        length = block * _BLOCKS_TOGETHER if long else block
        end = min(stop, (start // length + 1) * length)
        yield start, end
        start = end
