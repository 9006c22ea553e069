"""The pairwise log likelihood of one sample under one family, and its derivatives."""

from itertools import product
from typing import Any

import numpy as np

from evsim.checks import Array
from evsim.estimators.parametric.densities import log_density, log_mean_density
from evsim.estimators.parametric.families import Parametric
from evsim.estimators.parametric.pair_ranks import PairRanks

_STEP = 1e-5
#: Of a second derivative, which is a difference of differences.
_WIDE_STEP = 1e-3
_VALUES_A_CHUNK = 500_000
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
        self._logs = np.log(-np.log(np.nan_to_num(self.ranks.ends, nan=0.5)))
        slots, self._owners, self.slices, size = [], [], [], 0
        for parameter in family.parameters:
            places = parameter.places(self.dim)
            slots += [size + each for each in places]
            self._owners += [parameter] * len(places)
            self.slices.append(slice(size, size := size + 1 + int(max(map(np.max, places)))))
        #: For each pair, which entries of phi are its arguments.
        self.slots = np.column_stack(slots)
        ends = [parameter.scale.forward(parameter.bounds) for parameter in family.parameters]
        self.bounds = np.repeat(ends, [each.stop - each.start for each in self.slices], axis=0)
        size = max(1, _VALUES_A_CHUNK // len(u))
        self.chunks = [slice(k, k + size) for k in range(0, len(self.first), size)]

    def natural(self, phi: Array) -> list[Array]:
        """An array for each parameter, on its usual scale."""
        pairs = zip(self.family.parameters, self.slices, strict=True)
        return [np.clip(each.scale.back(phi[part]), *each.bounds) for each, part in pairs]

    def model(self, phi: Array) -> Any:
        """The model of these parameters."""
        return self.family.build(self.dim, *self.natural(phi))

    def arguments(self, by_pair: Array, pairs: slice = slice(None)) -> Array:
        """From entries of phi, a row for each of these `pairs`, to the arguments of the margin."""
        own = [p.scale.back(x) for p, x in zip(self._owners, by_pair.T, strict=True)]
        known = self.family.known
        return np.column_stack(own if known is None else [known[pairs], *own])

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
        """The log density of each row in some pairs, 0 for a gap."""
        sides = self.ranks.sides[:, pairs]
        a, b = both = [self._logs[:, :, columns] for columns in sides]
        if moved:
            side, end = moved
            is_exact = both[side][0] == both[side][-1]
            both[side][end] += _WIDE_STEP
            both[side][-1] = np.where(is_exact, both[side][0], both[side][-1])
        with np.errstate(all="ignore"):
            if len(a) == 1:
                found = log_density(self.family.margin, a[0], b[0], self.arguments(by_pair, pairs))
            else:
                found = log_mean_density(self.family.margin, a, b, self.arguments(by_pair, pairs))
        return np.where(np.isnan(self.ranks.u[:, sides[0]]), 0.0, np.nan_to_num(found, nan=-1e3))

    def totals(self, by_pair: Array) -> Array:
        """The log likelihood of each pair."""
        return np.concatenate([self.terms(by_pair[part], part).sum(axis=0) for part in self.chunks])

    def scores(self, by_pair: Array, pairs: slice, moved: Moved = None) -> Array:
        """The derivatives of `terms` by each argument, of shape (n, pairs, arguments)."""
        low, high = np.moveaxis(self.bounds[self.slots[pairs]], -1, 0)
        found = []
        for unit in np.eye(by_pair.shape[1]):
            up = np.where(unit, np.minimum(by_pair + _STEP, np.maximum(high, by_pair)), by_pair)
            down = np.where(unit, np.maximum(by_pair - _STEP, np.minimum(low, by_pair)), by_pair)
            change = self.terms(up, pairs, moved) - self.terms(down, pairs, moved)
            found.append(change / ((up - down) @ unit))
        return np.stack(found, axis=-1)

    def by_pairs(self, by_pair: Array) -> tuple[float, Array]:
        """The log likelihood, and its derivatives by each pair's arguments."""
        slopes = [self.scores(by_pair[part], part).sum(axis=0) for part in self.chunks]
        return float(self.totals(by_pair).sum()), np.vstack(slopes)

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
