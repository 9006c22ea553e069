"""The pairwise log likelihood of one sample under one family, and its derivatives."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.data import varies
from evsim.estimators.gaps import LEAST_ON_A_FACE
from evsim.estimators.parametric.densities import log_density, log_mean_density
from evsim.estimators.parametric.families import Parametric
from evsim.estimators.ranks import ranked
from evsim.models.fittable import Fittable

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


_STEP = 1e-5
#: Of a second derivative, which is a difference of differences.
_WIDE_STEP = 1e-3
_VALUES_A_CHUNK = 50_000
#: For a derivative by the ranks: the side of the pairs, and the end of the values, that is moved.
Moved = tuple[int, int] | None


class Likelihood:
    """A function of phi: all free parameters in one vector, each on its own scale.

    A pair's terms depend on at most three entries of phi, so differences in those give every
    derivative in a few passes over the data, however many parameters there are.
    """

    def __init__(self, family: Parametric, u: Array, as_intervals: bool = False) -> None:
        self.family, self.u, self.dim = family, u, u.shape[1]
        self.first, self.second = np.triu_indices(self.dim, 1)
        self.ranks = PairRanks.of(u, as_intervals)
        #: Of shape (ends, columns, n).
        self._logs = np.log(-np.log(np.nan_to_num(self.ranks.ends, nan=0.5))).mT.copy()
        self._is_gap = np.isnan(self.ranks.u.T)
        slots, self._owners, self.slices, size = [], [], [], 0
        for parameter in family.parameters:
            positions = parameter.positions(self.dim)
            slots += [size + each for each in positions]
            self._owners += [parameter] * len(positions)
            self.slices.append(slice(size, size := size + 1 + int(max(map(np.max, positions)))))
        #: For each pair, which entries of phi are its arguments.
        self.slots = np.column_stack(slots)
        ends = [parameter.scale.forward(parameter.bounds) for parameter in family.parameters]
        self.bounds = np.repeat(ends, [each.stop - each.start for each in self.slices], axis=0)
        self._lows, self._highs = np.moveaxis(self.bounds[self.slots], -1, 0)
        units = np.eye(self.slots.shape[1])[:, None]
        #: None, then a step up in each argument, then one down.
        self._steps = _STEP * np.concatenate([0 * units[:1], units, -units])
        size = max(1, _VALUES_A_CHUNK // len(u))
        self.chunks = [slice(k, k + size) for k in range(0, len(self.first), size)]

    def natural(self, phi: Array) -> list[Array]:
        """An array for each parameter, on its usual scale."""
        pairs = zip(self.family.parameters, self.slices, strict=True)
        return [np.clip(each.scale.back(phi[part]), *each.bounds) for each, part in pairs]

    def model(self, phi: Array) -> Fittable:
        """The model of these parameters."""
        return self.family.build(self.dim, *self.natural(phi))

    def arguments(self, by_pair: Array, pairs: slice = slice(None)) -> list[Array]:
        """From entries of phi, (..., pairs, entries), to arguments of shape (..., pairs, 1)."""
        own = [each.scale.back(by_pair[..., k, None]) for k, each in enumerate(self._owners)]
        return own if self.family.known is None else [self.family.known[pairs, None], *own]

    def start(self) -> Array:
        """From each pair's rank correlation, through the logistic model that has about the same."""
        centred = np.nan_to_num(self.u - np.nanmean(self.u, axis=0))
        rho = np.corrcoef(centred.T)[self.first, self.second]
        alpha = np.clip(
            1 - 2 / np.pi * np.arcsin(2 * np.sin(np.pi * rho / 6).clip(-0.999, 0.999)), 0.05, 0.9
        )
        starts = np.column_stack(
            [p.scale.forward(np.clip(p.start(alpha), *p.bounds)) for p in self._owners]
        )
        return self.gather(starts) / self.gather(np.ones_like(starts))

    def gather(self, by_pair: Array) -> Array:
        """For each entry of phi, the sum over the pairs that have it."""
        return np.bincount(self.slots.ravel(), by_pair.ravel()).astype(float)

    def terms(self, by_pair: Array, pairs: slice, moved: Moved = None) -> Array:
        """The log density of each row in some pairs, 0 for a gap, of shape (..., pairs, n)."""
        sides, arguments = self.ranks.sides[:, pairs], self.arguments(by_pair, pairs)
        a, b = both = [self._logs.take(columns, axis=1) for columns in sides]
        if moved:
            side, end = moved
            is_exact = both[side][0] == both[side][-1]
            both[side][end] += _WIDE_STEP
            both[side][-1] = np.where(is_exact, both[side][0], both[side][-1])
        with np.errstate(all="ignore"):
            if len(a) == 1:
                found = log_density(self.family.margin, a[0], b[0], arguments)
            else:
                found = log_mean_density(self.family.margin, a, b, arguments)
        if not np.isfinite(found).all():
            found = np.nan_to_num(found, nan=-1e3)
        return np.where(self._is_gap[sides[0]], 0.0, found)

    def totals(self, by_pair: Array) -> Array:
        """The log likelihood of each pair."""
        return np.concatenate([self.terms(by_pair[part], part).sum(axis=1) for part in self.chunks])

    def scores(self, by_pair: Array, pairs: slice, moved: Moved = None) -> Array:
        """The derivatives of `terms` by each argument, of shape (n, pairs, arguments)."""
        return self._with_slopes(by_pair, pairs, moved)[1].T

    def by_pairs(self, by_pair: Array) -> tuple[float, Array]:
        """The log likelihood, and its derivatives by each pair's arguments."""
        total, found = 0.0, np.empty_like(by_pair)
        for part in self.chunks:
            terms, slopes = self._with_slopes(by_pair[part], part)
            total, found[part] = total + terms.sum(), slopes.sum(axis=2).T
        return float(total), found

    def _with_slopes(
        self, by_pair: Array, pairs: slice, moved: Moved = None
    ) -> tuple[Array, Array]:
        """The `terms` and their central differences, from one pass. No step leaves the bounds."""
        lows, highs = (
            np.minimum(self._lows[pairs], by_pair),
            np.maximum(self._highs[pairs], by_pair),
        )
        points = np.minimum(np.maximum(by_pair + self._steps, lows), highs)
        terms, count = self.terms(points, pairs, moved), len(self._owners)
        up, down = slice(1, 1 + count), slice(1 + count, None)
        lengths = (points[up] - points[down]).sum(axis=2, keepdims=True)
        return terms[0], (terms[up] - terms[down]) / lengths

    def sandwich(self, phi: Array, is_free: np.ndarray) -> tuple[Array, Array, float]:
        """The free entries' standard errors, all entries' curvatures, and their effective number.

        A row counts through its own score, and through what it does to the ranks of the others
        (Genest, Ghoudi and Rivest 1995).
        """
        from scipy.sparse.linalg import splu

        plain, ranked, curvature = self._influence(phi)
        errors = np.full(len(phi), np.nan)
        if not is_free.any():
            return errors, curvature.diagonal(), 0.0
        try:
            solve = splu(curvature[is_free][:, is_free].tocsc()).solve
        except RuntimeError:  # a likelihood that is flat in some direction
            return errors, curvature.diagonal(), float(is_free.sum())
        plain, ranked = plain[:, is_free], ranked[:, is_free] - ranked[:, is_free].mean(axis=0)
        errors[is_free] = np.sqrt((solve(ranked.T.copy()) ** 2).sum(axis=1))
        return errors, curvature.diagonal(), float((solve(plain.T.copy()) * plain.T).sum())

    def _influence(self, phi: Array) -> tuple[Array, Array, Any]:
        from scipy.sparse import coo_array

        plain, through_ranks = np.zeros((2, len(self.u), len(phi)))
        blocks = np.empty((*self.slots.shape, self.slots.shape[1]))
        for part in self.chunks:
            slots, by_pair = self.slots[part], phi[self.slots[part]]
            scores = self.scores(by_pair, part)
            by_slot: Any = (slice(None), slots)
            np.add.at(plain, by_slot, scores)
            for side, end in product(range(2), range(len(self.ranks.ends))):
                slope = (self.scores(by_pair, part, (side, end)) - scores) / _WIDE_STEP
                effects = self.ranks.effects(slope, self.ranks.sides[side, part], end)
                np.add.at(through_ranks, by_slot, effects)
            for k, unit in enumerate(np.eye(slots.shape[1])):
                blocks[part, k] = (self.scores(by_pair - _WIDE_STEP * unit, part) - scores).sum(
                    axis=0
                ) / _WIDE_STEP
        rows, columns = np.broadcast_arrays(self.slots[:, :, None], self.slots[:, None, :])
        curvature = coo_array((blocks.ravel(), (rows.ravel(), columns.ravel()))).tocsr()
        return plain, plain + through_ranks, curvature
