"""Inner products with the basis, in far fewer operations than a matrix product takes.

Most rules list their points in runs: equal steps along a line. On a run a basis function is a
constant plus a few hinges, max(0, step - k). The inner product with any hinge is a running sum of
running sums of the values, and all basis functions share those.
"""

from typing import NamedTuple

import numpy as np

from evsim.checks import Array
from evsim.compiled import helper, kernel
from evsim.parallel import in_threads
from evsim.simplex.lanes import RUN, WIDTH, add_rows, add_times, aligned, load, store, zeros

#: Rounding errors grow with the length of a run.
_LONGEST_RUN = 64
#: A smaller second difference of numbers up to 1 is rounding error.
_STRAIGHT = 1e-14
#: With more terms a point than this, a matrix product is quicker.
_DENSEST = 0.3


class Hinges(NamedTuple):
    """The first `counts[a]` entries in row a of `places` and `sizes` make up basis function a.

    A term at the start of a run is the constant. One further on is the hinge that is 1 there.
    """

    is_start: np.ndarray
    places: np.ndarray
    sizes: Array
    counts: np.ndarray

    @classmethod
    def of(cls, basis: Array, points: Array) -> "Hinges | None":
        """None if the points do not lie in long runs."""
        shape = len(basis), int(_DENSEST * len(points))
        places, counts = np.empty(shape, dtype=np.int64), np.zeros(len(basis), dtype=np.int64)
        hinges = cls(_starts(points), places, np.empty(shape), counts)
        return hinges if _find_terms(basis, hinges) else None

    def products(self, values: Array) -> Array:
        """values @ basis.T, with the same rounding of a row in any batch."""
        return self._with_first(len(self.counts), values)

    def gram(self, basis: Array) -> Array:
        """basis @ basis.T"""
        found = np.zeros((len(basis), len(basis)))

        def fill(start: int) -> None:
            rows, stop = slice(start, start + 4 * RUN), min(start + 4 * RUN, len(basis))
            found[rows, :stop] = self._with_first(stop, basis[rows])

        list(in_threads(fill, range(0, len(basis), 4 * RUN)))
        return np.where(np.tri(len(basis), dtype=bool), found, found.T)

    def _with_first(self, count: int, values: Array) -> Array:
        """The products with the first `count` basis functions."""
        found, columns = np.empty((len(values), count)), aligned((values.shape[1], RUN))
        for first in range(0, len(values), RUN):
            rows, part = values[first : first + RUN], aligned((count, RUN))
            _products(self, rows, columns, part)
            found[first : first + RUN] = part.T[: len(rows)]
        return found


def _starts(points: Array) -> np.ndarray:
    """Whether each point begins a run."""
    bends = np.abs(np.diff(points, 2, axis=0)).max(axis=1) > _STRAIGHT
    is_start, length = [True, False], 2
    for is_bent in bends.tolist():
        is_start.append(length == _LONGEST_RUN or (is_bent and length > 1))
        length = 1 if is_start[-1] else length + 1
    return np.array(is_start)


@kernel
def _find_terms(basis: Array, hinges: Hinges) -> bool:
    """Returns whether they fit. A constant is kept even if 0, so that NaN reaches all products."""
    for a in range(len(basis)):
        count, previous, slope = 0, 0.0, 0.0
        for g in range(basis.shape[1]):
            if hinges.is_start[g]:
                size, slope = basis[a, g], 0.0
            else:
                step = basis[a, g] - previous
                size = step - slope
                if abs(size) > _STRAIGHT:
                    slope = step
            previous = basis[a, g]
            if hinges.is_start[g] or abs(size) > _STRAIGHT:
                if count == hinges.sizes.shape[1]:
                    return False
                hinges.places[a, count], hinges.sizes[a, count] = g, size
                count += 1
        hinges.counts[a] = count
    return True


@helper
def _sum_twice(is_start: np.ndarray, columns: Array) -> None:
    """Turn the values at each point into their inner products with the term at that point."""
    for lane in range(0, RUN, WIDTH):
        once = twice = zeros()
        for g in range(len(is_start) - 1, -1, -1):
            at = g * RUN + lane
            once = add_times(once, 1.0, load(columns, at))
            twice = add_times(twice, 1.0, once)
            if is_start[g]:
                store(columns, at, once)
                once = twice = zeros()
            else:
                store(columns, at, twice)


@kernel
def _products(hinges: Hinges, values: Array, columns: Array, found: Array) -> None:
    """Of at most `RUN` rows of `values`, which go side by side in vectors."""
    for g in range(len(columns)):
        for b in range(len(values)):
            columns[g, b] = values[b, g]
    _sum_twice(hinges.is_start, columns)
    for a in range(len(found)):
        add_rows(found[a], RUN, columns, hinges.places[a], hinges.sizes[a], hinges.counts[a])
