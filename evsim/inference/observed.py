"""A user's data as inference takes them, and the same treatment for every resample."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, choice, flag
from evsim.errors import InputError
from evsim.estimators.batch import check_incomplete
from evsim.estimators.data import column_names, complete_rows, observations
from evsim.estimators.ranks import TIES, ranked, reranking, uniform_ranks

#: Ties are heavy if this share of a column lies at its minimum, or two values tie this often.
HEAVY_HEAP, HEAVY_TIES = 0.2, 0.12
_LEAST_HEAP = 5


@dataclass(frozen=True, eq=False)
class Observed:
    """Checked maxima `x`, in which NaN is a gap that is to be worked around."""

    x: Array
    #: The time of each row, in any unit.
    times: Array
    columns: tuple[str, ...] | None
    #: One of `TIES`, or "intervals": average ranks, and then a correction of the bias they cause.
    ties: str
    is_detrended: bool
    #: For random ties.
    seed: int

    @classmethod
    def of(
        cls, data: ArrayLike, ties: str, incomplete: str | None, detrend: bool, seed: int
    ) -> "Observed":
        """The arguments are those of `analyse`."""
        incomplete = check_incomplete(incomplete)
        ties = choice("ties", ties, ["auto", *TIES, "intervals"])
        x = observations(data, gaps=incomplete is not None)
        is_kept = ~(np.isnan(x).all(axis=1) if incomplete == "use" else np.isnan(x).any(axis=1))
        if incomplete == "drop":
            observations(complete_rows(data))
        x, times = x[is_kept], _times(data, len(x))[is_kept]
        if ties == "auto":
            ties = "intervals" if heavily_tied(x).any() else "average"
        return cls(x, times, column_names(data), ties, flag("detrend", detrend), seed)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A data frame's names, or else x1, x2, ..."""
        return variable_names(self.columns, self.x.shape[1])

    @property
    def rank_ties(self) -> str:
        """How tied values are ranked."""
        return "average" if self.ties == "intervals" else self.ties

    @cached_property
    def values(self) -> Array:
        """What is fitted: the maxima, less their trends if that was asked for."""
        return _detrended(self.x[None], self.times)[0] if self.is_detrended else self.x

    @cached_property
    def u(self) -> Array:
        """The pseudo-observations."""
        return uniform_ranks(self.values, self.rank_ties, self.seed)

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any value is missing."""
        return bool(np.isnan(self.x).any())

    def with_gaps(self, draws: Array) -> Array:
        """Draws of shape (batch, n, p), less the values that the data lack."""
        return np.where(np.isnan(self.x), np.nan, draws) if self.has_gaps else draws

    def like_data(self, draws: Array) -> Array:
        """The pseudo-observations that such draws would give, with the data's gaps and ties."""
        counts, columns = np.isfinite(self.x).sum(axis=0), np.arange(self.x.shape[1])
        ranks = ranked(self.with_gaps(draws), "max").u * (counts + 1)
        places = np.rint(np.nan_to_num(ranks, nan=len(self.x))).astype(int) - 1
        # Rank r becomes the data's r-th smallest value, ties and all. Gaps sort last.
        if not self.is_detrended:
            return np.sort(self.u, axis=0)[places, columns]
        residuals = _detrended(np.sort(self.values, axis=0)[places, columns], self.times)
        return ranked(residuals, reranking(self.ties)).u


def variable_names(columns: tuple[str, ...] | None, dim: int) -> tuple[str, ...]:
    """The given names, or else x1, x2, ..."""
    names = columns or tuple(f"x{j + 1}" for j in range(dim))
    if len(set(names)) < dim:
        raise InputError(f"The columns {list(names)} repeat a name. Name each differently.")
    return names


def heaps(x: Array) -> np.ndarray:
    """Which values of (..., n, p) lie in a heap at their column's minimum."""
    is_least = x == np.nanmin(x, axis=-2, keepdims=True)
    least_count = np.maximum(_LEAST_HEAP, HEAVY_HEAP * np.isfinite(x).sum(axis=-2, keepdims=True))
    return is_least & (is_least.sum(axis=-2, keepdims=True) >= least_count)


def heavily_tied(x: Array) -> np.ndarray:
    """For each column, whether its ties would bias a fit."""
    counts = [np.unique(column[np.isfinite(column)], return_counts=True)[1] for column in x.T]
    tying = np.array([each @ (each - 1) / (each.sum() * (each.sum() - 1)) for each in counts])
    return heaps(x).any(axis=0) | (tying >= HEAVY_TIES)


def _times(data: ArrayLike, n: int) -> Array:
    """A data frame's index, if that holds dates or numbers, and else the order of the rows."""
    index: Any = getattr(data, "index", None)
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    if (kind := getattr(getattr(index, "dtype", None), "kind", "O")) in "iufM":
        times = np.asarray(index.asi8 if kind == "M" else index, float)
        if np.isfinite(times).all() and len(np.unique(times)) == n:
            return times
    return np.arange(float(n))


def _detrended(x: Array, times: Array) -> Array:
    """Each column of (batch, n, p) less a line in time. A heap at the minimum stays there.

    The line is Huber's, since a least-squares line would follow the largest maximum.
    """
    is_heap = heaps(x)
    is_used = np.isfinite(x) & ~is_heap
    t, y = ((times - times.mean()) / times.std())[:, None], np.where(is_used, x, 0.0)
    weights = is_used.astype(float)
    for _ in range(6):
        weights /= weights.sum(axis=1, keepdims=True)
        centred = t - (weights * t).sum(axis=1, keepdims=True)
        spread = (weights * centred**2).sum(axis=1, keepdims=True)
        slope = (weights * centred * y).sum(axis=1, keepdims=True) / np.maximum(spread, 1e-12)
        sizes = np.abs(y - (weights * y).sum(axis=1, keepdims=True) - slope * centred)
        middle = is_used.sum(axis=1, keepdims=True) // 2
        median = np.take_along_axis(
            np.sort(np.where(is_used, sizes, np.inf), axis=1), middle, axis=1
        )
        weights = is_used / np.maximum(sizes, 2 * median + 1e-100)
    residuals = x - slope * t
    return np.where(is_heap, np.nanmin(residuals, axis=1, keepdims=True) - 1, residuals)
