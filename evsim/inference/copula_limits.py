"""Limits for a chance of unequal levels, from the copula's uncertainty alone.

`chance_limits` has them where all levels are equally rare. They lie some share of the way from the
estimate to what any copula allows, and those shares are carried over to unequal levels.
"""

from functools import partial
from statistics import NormalDist

import numpy as np

from evsim.checks import Array
from evsim.estimators.gaps import overlap
from evsim.inference.bootstrap import Bootstrap, fewest_resamples, pilot_stdf
from evsim.inference.chance_limits import chance_limits
from evsim.margins.exceeding import Levels, bounds, chance_of
from evsim.margins.joint import Joint
from evsim.margins.law import rate_of_period

#: A conditional chance is as uncertain as a share of so many times the rows that bear on it.
_TELLING_ROWS = 0.4
_RESAMPLES = 199


class CopulaLimits:
    """Of a `joint` law that was fitted to the data of the `bootstrap`."""

    def __init__(self, joint: Joint, bootstrap: Bootstrap, level: float) -> None:
        self.joint, self.level, self._bootstrap = joint, level, bootstrap
        self._places = np.array([bootstrap.observed.names.index(name) for name in joint.columns])
        self._is_seen = np.isfinite(bootstrap.u[:, self._places])
        self._tables: dict[tuple[bytes, float], Array] = {}

    def of_conditional(
        self, levels: Levels, least: int, given: Levels, estimate: float
    ) -> list[float]:
        """The limits, which take in Wilson's for a share of the rows that meet the condition."""
        both, copula = levels.beside(given), self.joint.copula
        of_given = max(chance_of(copula, given, len(given.rates)), 1e-300)
        lowest, highest = bounds(levels.chances, least)
        room = min(highest / of_given, 1) - lowest
        if (size := len(set(both.columns))) == 1 or room <= 0:
            return [estimate, estimate]
        share = float(np.clip((estimate - lowest) / room, 0, 1))
        down, up = self.shares(both, min(least + len(given.rates), size))
        has_condition = self._is_seen[:, given.columns].all(axis=1)
        rows = has_condition @ self._is_seen[:, levels.columns].mean(axis=1)
        lower, upper = _wilson(
            share, _TELLING_ROWS * rows * of_given / given.chances.min(), self.level
        )
        lower, upper = min(lower, share * (1 - down)), max(upper, share + up * (1 - share))
        return [lowest + lower * room, lowest + upper * room]

    def likeness(self, levels: Levels, given: Levels) -> float:
        """The share of their extremes that they have in common, times that of their rows."""
        in_common = 2 - self.joint.copula.pairwise_extremal_coefficients()
        return float(
            (in_common * overlap(self._is_seen))[np.ix_(levels.columns, given.columns)].mean()
        )

    def shares(self, levels: Levels, least: int) -> tuple[float, float]:
        """Of the way down and up, for the chance of at `least` so many of the `levels`."""
        columns = np.unique(levels.columns)
        period = float(1 / np.clip(np.median(levels.chances), 1e-4, 0.5))
        alike = Levels(columns, np.full(len(columns), rate_of_period(period)))
        _, lower, upper = self._table(self._places[columns], period)[least - 1]
        estimate = chance_of(self.joint.copula, alike, least)
        lowest, highest = bounds(alike.chances, least)
        gaps = np.array([estimate - lower, upper - estimate])
        rooms = np.array([estimate - lowest, highest - estimate])
        down, up = np.divide(gaps, rooms, out=np.zeros(2), where=rooms > 0).clip(0, 1)
        return float(down), float(up)

    def _table(self, columns: np.ndarray, period: float) -> Array:
        if (key := (columns.tobytes(), period)) not in self._tables:
            bootstrap, most = self._bootstrap, max(_RESAMPLES, 3 * fewest_resamples(self.level))
            centre = np.isin(range(bootstrap.u.shape[1]), columns).astype(float)
            (piloted,) = bootstrap.run(partial(pilot_stdf, z=centre[None]), most=most)
            limits = chance_limits(bootstrap, centre, piloted[:, 0], np.array([period]), self.level)
            self._tables[key] = limits[0]
        return self._tables[key]


def _wilson(share: float, count: float, level: float) -> tuple[float, float]:
    """With the correction for continuity."""
    square, half = NormalDist().inv_cdf((1 + level) / 2) ** 2, 0.5 / (count + 1e-9)
    ends = np.clip([share - half, share + half], 0, 1)
    spreads = np.sqrt(square * (count * ends * (1 - ends) + square / 4)) * [-1, 1]
    lower, upper = np.clip((count * ends + square / 2 + spreads) / (count + square), 0, 1)
    return float(lower), float(upper)
