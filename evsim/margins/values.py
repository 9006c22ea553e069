"""One variable's maxima as a fit takes them: each exact, or known to lie between two ends."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.ties import heavily_tied, point_masses
from evsim.margins.distribution import Parameters

_LEAST, _LEAST_DIFFERENT = 5, 4
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Values:
    """The `recorded` values without gaps, and the ends that each lies between."""

    recorded: Array
    lower: Array
    upper: Array
    #: Counted from the time for which the location is wanted. None if there is no trend.
    times: Array | None = None
    #: Where the record has a point mass, beyond which no value can lie.
    lowest: float = -np.inf
    highest: float = np.inf

    @classmethod
    def of(
        cls,
        x: Array,
        times: Array | None = None,
        rounded_to: float | None = None,
        below: float | None = None,
        above: float | None = None,
    ) -> "Values":
        """Values up to `below`, and from `above`, are censored there. By default a point mass is.

        As for the copula, heavy ties among the other values are taken to come from rounding.
        """
        is_seen = np.isfinite(x)
        x, times = x[is_seen], None if times is None else times[is_seen]
        lowest, highest = _point_masses(x)
        low, high = lowest if below is None else below, highest if above is None else above
        if rounded_to is None:
            rounded_to = _step(x[(x > max(low, lowest)) & (x < min(high, highest))])
        half, bounded = rounded_to / 2, np.clip(x, low, high)
        lower = np.where(x <= low, -np.inf, bounded - half)
        upper = np.where(x >= high, np.inf, bounded + half)
        masses = lowest if below is None else -np.inf, highest if above is None else np.inf
        return cls(bounded, lower, upper, times, *masses)

    def __len__(self) -> int:
        return len(self.recorded)

    @cached_property
    def is_exact(self) -> np.ndarray:
        """For each value."""
        return self.lower == self.upper

    @cached_property
    def when(self) -> Array:
        """The `times`, or 0 for each if there is no trend."""
        return np.zeros(len(self)) if self.times is None else self.times

    def shortage(self, least: int = _LEAST) -> str | None:
        """In words, if there are not at `least` so many values, or too few different ones."""
        if len(self) < least:
            return f"it has {len(self)} values, and needs {least}"
        if (count := len(np.unique(self.recorded))) < _LEAST_DIFFERENT:
            return f"it has {count} different values, and needs {_LEAST_DIFFERENT}"
        if self.upper.min() >= self.lower.max():
            return "its values lie within one step of the rounding"
        if self.times is not None and not np.ptp(self.times):
            return "its values are all of one time"
        if self.times is not None:
            unit = (self.recorded - self.recorded.min()) / np.ptp(self.recorded)
            if abs(np.corrcoef(unit, self.times)[0, 1]) > 1 - 1e-12:
                return "its values lie on a straight line in time"
        return None

    def uniforms(self, gev: Parameters) -> Array:
        """F at each value. Those that share two ends are spread evenly between them."""
        low, high = (np.exp(-gev.rate(end, self.when)) for end in (self.lower, self.upper))
        shuffled = np.arange(len(self)) * _GOLDEN % 1  # an order that follows no trend
        order, shares = np.lexsort([shuffled, self.recorded]), np.empty(len(self))
        counts = np.unique(self.recorded, return_counts=True)[1]
        sizes, firsts = np.repeat(counts, counts), np.repeat(counts.cumsum() - counts, counts)
        shares[order] = (np.arange(len(self)) - firsts + 0.5) / sizes
        return low + shares * (high - low)


def _point_masses(x: Array) -> tuple[float, float]:
    """A point mass at the least value, or 0 at either end if it is the commonest value."""
    different, counts = np.unique(x, return_counts=True)
    if len(different) < 2:
        return -np.inf, np.inf
    is_zero_commonest = np.count_nonzero(x == 0) > counts[different != 0].max()
    has_lowest = point_masses(x[:, None]).any() or (is_zero_commonest and different[0] == 0)
    has_highest = is_zero_commonest and different[-1] == 0
    return float(different[0]) if has_lowest else -np.inf, 0.0 if has_highest else np.inf


def _step(x: Array) -> float:
    """What these values are rounded to, if that ties them heavily, and else 0."""
    different = np.unique(x)
    if len(different) < 2 or not heavily_tied(x[:, None])[0]:
        return 0.0
    return float(np.diff(different).min())
