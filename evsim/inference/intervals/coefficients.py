"""Confidence intervals for A and for extremal coefficients, and the simultaneous band.

The height of A at w is A(w) / max w - 1. Where w is equal on some variables and 0 on the others,
that is their extremal coefficient less 1. The intervals rest on the pilot, and so hold whatever the
projection has assumed. Where that has moved the fit far from the pilot, the interval is extended to
half of its radius beyond the fit.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.interval import Interval
from evsim.estimators.batch import Pilots
from evsim.inference.bootstrap import Bootstrap, pilot_stdf, quantile
from evsim.inference.intervals.rule import RootEstimate, deviations, root, slope
from evsim.simplex.lattice import finest_step, lattice, midpoints

#: Above this, even the coarsest lattice that holds the centre has too many points for a band.
MOST_ON_A_GRID = 7
#: The fewest and the most points of the band's lattice. Within those, points times rows is this.
_GRID_POINTS, _GRID_WORK = (500, 2000), 2_000_000
_GRID_STEP, _EDGE_STEP = 100, 24

#: The numbers of some variables, in rising order.
Columns = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Heights:
    """A statistic of the bootstrap: the pilots' heights at the rows of `w`."""

    w: Array

    def __call__(self, pilots: Pilots) -> Array:
        return self.of(pilot_stdf(pilots, self.w))

    def of(self, pickands: Array) -> Array:
        """From the values of A."""
        return pickands / self.w.max(axis=1) - 1

    def pickands(self, heights: Array) -> Array:
        """The inverse, within the bounds of any A."""
        return np.minimum(self.w.max(axis=1) * (1 + np.maximum(heights, 0)), 1)


class Grid(NamedTuple):
    """The points of an analysis, and where the centre and the edges' midpoints are among them."""

    heights: Heights
    centre: int
    pairs: np.ndarray


@lru_cache(maxsize=4)
def grid(n: int, dim: int) -> Grid:
    """A lattice, finer along the edges. Of many variables, only the centre and the midpoints."""
    summarised = np.vstack([np.full(dim, 1 / dim), midpoints(dim)])
    if dim > MOST_ON_A_GRID:
        return Grid(Heights(summarised), 0, np.arange(1, len(summarised)))
    most = int(np.clip(_GRID_WORK // n, *_GRID_POINTS))
    step = max(dim, min(finest_step(dim, most), _GRID_STEP) // dim * dim)
    edges = [
        lattice(2, _EDGE_STEP) @ np.eye(dim)[list(pair)] for pair in combinations(range(dim), 2)
    ]
    points = np.vstack([lattice(dim, step), *(edges if dim > 3 else [])])
    points = points[np.unique(points.round(12), axis=0, return_index=True)[1]]
    positions = np.abs(points - summarised[:, None]).sum(axis=2).argmin(axis=1)
    return Grid(Heights(points), int(positions[0]), positions[1:])


class PickandsIntervals:
    """For A at the points of some `heights`."""

    def __init__(self, bootstrap: Bootstrap, heights: Heights) -> None:
        (values,), n = bootstrap.run(heights), len(bootstrap.u)
        true, jackknifed = (
            heights.of(bootstrap.source.stdf(heights.w)),
            bootstrap.jackknife(heights),
        )
        found = RootEstimate.of(values, true, jackknifed, n, bootstrap.groups)
        if bootstrap.observed.is_distorted:
            followed = slope(root(values[1:], n), root(bootstrap.undistorted(heights), n))
            found = replace(found, se=found.se / followed)
        self.heights, self._roots, self._resampled = heights, found, values[1:]
        self.has_pilot = np.isfinite(found.centre)
        self.estimate = np.clip(bootstrap.fit.stdf(heights.w), heights.w.max(axis=1), 1)

    def pointwise(self, level: float) -> tuple[Array, Array]:
        """The pointwise confidence intervals."""
        roots = self._roots
        lower, upper = roots.interval(level)
        fit = root(self.heights.of(self.estimate), roots.n)
        margin = roots.radius(level) / 2
        lower = self.heights.pickands(np.fmin(lower, roots.height(fit - margin)))
        upper = self.heights.pickands(np.fmax(upper, roots.height(fit + margin)))
        # Rounding on the way to the roots and back must not leave the estimate outside.
        return np.minimum(lower, self.estimate), np.maximum(upper, self.estimate)

    def simultaneous(self, level: float) -> tuple[Array, Array]:
        """Kolmogorov's band: of one width in A, from the largest error in each resample.

        Each point's errors are scaled up as far as its pointwise interval is wider than the
        bootstrap alone would make it.
        """
        roots, top = self._roots, self.heights.w.max(axis=1)
        resampled = np.maximum(self._resampled, 0)
        se_bootstrap = deviations(root(resampled, roots.n)).std(axis=0, ddof=1)
        by_bootstrap = NormalDist().inv_cdf((1 + level) / 2) * se_bootstrap
        scale = roots.radius(level) / np.maximum(by_bootstrap, 1e-12)
        radius = quantile(np.abs(deviations(resampled) * top * scale).max(axis=1), level)
        centre, (lower, upper) = roots.height(roots.centre), self.pointwise(level)
        below, above = (self.heights.pickands(centre + side * radius / top) for side in (-1, 1))
        return np.fmin(below, lower), np.fmax(above, upper)

    def coefficients(self, positions: list[int], level: float) -> list[Interval]:
        """At points that are the centres of faces: the extremal coefficients of those faces."""
        sizes = (self.heights.w[positions] > 0).sum(axis=1)
        three = np.array([self.estimate, *self.pointwise(level)])[:, positions]
        return [Interval(*each) for each in np.clip(sizes * three, 1, sizes).T.tolist()]


class CoefficientIntervals:
    """For the extremal coefficient of any set of variables. Each set has one answer."""

    def __init__(self, bootstrap: Bootstrap) -> None:
        self.bootstrap, points = bootstrap, grid(*bootstrap.u.shape)
        self.on_grid = PickandsIntervals(bootstrap, points.heights)
        everyone = tuple(range(bootstrap.u.shape[1]))
        self._positions: dict[Columns, int] = {everyone: points.centre}
        self._positions.update(zip(combinations(everyone, 2), points.pairs.tolist(), strict=True))
        self._others: dict[Columns, PickandsIntervals] = {}

    def of(self, columns: Columns, level: float) -> Interval:
        """Of all the `columns` together."""
        intervals, position = self._at_centre(columns)
        return intervals.coefficients([position], level)[0]

    def has_pilot(self, columns: Columns) -> bool:
        """False if too few rows have the `columns` together."""
        intervals, position = self._at_centre(columns)
        return bool(intervals.has_pilot[position])

    def of_pairs(self, columns: Columns, level: float) -> list[Interval]:
        """Of each pair among them."""
        positions = [self._positions[pair] for pair in combinations(columns, 2)]
        return self.on_grid.coefficients(positions, level)

    def _at_centre(self, columns: Columns) -> tuple[PickandsIntervals, int]:
        dim = self.bootstrap.u.shape[1]
        if columns in self._positions:
            return self.on_grid, self._positions[columns]
        if columns not in self._others:
            centre = np.isin(range(dim), columns) / len(columns)
            self._others[columns] = PickandsIntervals(self.bootstrap, Heights(centre[None]))
        return self._others[columns], 0
