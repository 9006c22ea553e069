"""What a pairwise likelihood takes: each pair's ranks on its common rows, exact or as intervals."""

from dataclasses import dataclass

import numpy as np

from evsim.checks import Array
from evsim.estimators.data import varies
from evsim.estimators.gaps import LEAST_ON_A_FACE
from evsim.estimators.ranks import ranked

#: Stands for 0 at the lower end of the lowest interval, and likewise at the top.
EDGE = 1e-9


@dataclass(frozen=True)
class PairRanks:
    """Columns of pseudo-observations, with NaN for a gap, and which two of those each pair has."""

    u: Array
    #: Of shape (2, pairs).
    sides: np.ndarray
    #: The upper ends of the values, and, if any tied values count as intervals, their lower ends.
    ends: tuple[Array, ...]

    @classmethod
    def of(cls, u: Array, as_intervals: bool) -> "PairRanks":
        """Ranks among all of a column's values would differ even between two equal columns."""
        sides = np.array(np.triu_indices(u.shape[1], 1))
        if np.isnan(u).any():
            both = u[:, sides]
            both = np.where(np.isnan(both).any(axis=1, keepdims=True), np.nan, both)
            is_enough = np.isfinite(both[:, 0]).sum(axis=0) >= min(LEAST_ON_A_FACE, len(u))
            both[:, :, ~(is_enough & varies(both.transpose(1, 0, 2)).all(axis=0))] = np.nan
            u, sides = (
                ranked(both.reshape(1, len(u), -1)).u[0],
                np.arange(sides.size).reshape(2, -1),
            )
        if not as_intervals:
            return cls(u, sides, (u,))
        # The tied values fill the cells of the ranks that they share.
        last, first = ranked(u[None], "max").u[0], 1 - ranked(-u[None], "max").u[0]
        half = 0.5 / (np.isfinite(u).sum(axis=0) + 1)
        upper = np.where(last + 3 * half > 1, 1 - EDGE, last + half)
        lower = np.where(first < 3 * half, EDGE, first - half)
        is_tied = last - first > half
        return cls(u, sides, (np.where(is_tied, upper, u), np.where(is_tied, lower, u)))

    def effects(self, slope: Array, columns: np.ndarray, end: int) -> Array:
        """What each row does to the scores of all others, through their ranks.

        `slope` holds the scores' derivatives by log(-log u) at this `end`, for pairs with these
        `columns` on one side. A row raises u by 1/n in each row above it. Of those tied with it, it
        raises the upper ends, or a mean rank by half as much.
        """
        found, tied_share = np.zeros_like(slope), 0.5 if len(self.ends) == 1 else 1.0 - end
        for j in np.unique(columns):
            rows, pairs = np.flatnonzero(np.isfinite(self.u[:, j])), np.flatnonzero(columns == j)
            if not len(rows):
                continue
            rows = rows[np.argsort(self.u[rows, j])]
            u = self.ends[end][rows, j]
            by_u = np.where((u > EDGE) & (u < 1 - EDGE), 1 / (u * np.log(u)) / len(u), 0.0)
            moved = slope[np.ix_(rows, pairs)] * by_u[:, None, None]
            above = np.concatenate([np.cumsum(moved[::-1], axis=0)[::-1], 0 * moved[:1]])
            with_ties, without = (above[np.searchsorted(u, u, side)] for side in ("left", "right"))
            effect = tied_share * with_ties + (1 - tied_share) * without
            found[np.ix_(rows, pairs)] = effect - effect.mean(axis=0)
        return found
