"""Declustering, and the change of each series to a common scale: its yearly rate of clusters."""

from dataclasses import dataclass

import numpy as np

from evsim._utils.checks import Array


def running_maxima(x: Array, size: int) -> Array:
    """Along the last axis, the highest of `size` steps about each."""
    from scipy.ndimage import maximum_filter1d

    return maximum_filter1d(x, size)


def peaks(x: Array, reach: int) -> np.ndarray:
    """The steps whose value is the highest within `reach` steps, highest first.

    Of equal neighbours only the first counts, and -inf is never a peak.
    """
    tops = np.flatnonzero((x == running_maxima(x, 2 * reach + 1)) & (x > -np.inf))
    tops = tops[np.diff(tops, prepend=-np.inf) > reach]
    return tops[np.argsort(-x[tops], kind="stable")]


@dataclass(frozen=True)
class Declustered:
    """One variable. Its `rates` are how many clusters a year reach each step's value."""

    #: Infinite at a step that does not count.
    rates: Array
    #: How much of a cluster each step counts for. The `rates` are running sums of these.
    counts: Array
    #: The steps of the peaks above the threshold.
    peaks: np.ndarray

    @classmethod
    def of(cls, x: Array, reach: int, clusters: int, years: float) -> "Declustered":
        """With a threshold that so many `clusters` reach. Steps that do not count are -inf.

        Above it, clusters are counted by their peaks. Below it they would merge, so there each
        step counts as the extremal index: the peaks over the steps above the threshold. Equal
        values get their average rank.
        """
        tops = peaks(x, reach)
        is_high = x >= x[tops[:clusters][-1]]
        tops = tops[is_high[tops]]
        counts = np.where(is_high, 0.0, len(tops) / is_high.sum())
        counts[tops] = 1.0
        _, ranks = np.unique(-x, return_inverse=True)
        by_rank = np.bincount(ranks, counts)
        rates = (by_rank.cumsum() - by_rank / 2)[ranks] / years
        return cls(np.where(np.isfinite(x), rates, np.inf), counts, tops)


def aligned(rates: Array, threshold: float, reach: int) -> Array:
    """Each row, shifted by the lag within `reach` at which it most often exceeds with the first."""
    high = np.flatnonzero(rates[0] <= threshold)
    lags = np.array(sorted(range(-reach, reach + 1), key=abs))
    shifted = []
    for row in rates:
        meetings = (row.take(high - lags[:, None], mode="wrap") <= threshold).sum(axis=1)
        shifted.append(np.roll(row, lags[meetings.argmax()]))
    return np.array(shifted)
