"""The pairwise log likelihood of one sample under one family, and its derivatives."""

from typing import Any

import numpy as np

from evsim.checks import Array
from evsim.estimators.parametric.densities import log_density
from evsim.estimators.parametric.families import Parametric

_STEP = 1e-5
#: Of a second derivative, which is a difference of differences.
_WIDE_STEP = 1e-3
_VALUES_A_CHUNK = 500_000


class Likelihood:
    """A function of phi: all free parameters in one vector, each on its own scale.

    A pair's terms depend on at most three entries of phi, so differences in those give every
    derivative in a few passes over the data, however many parameters there are.
    """

    def __init__(self, family: Parametric, u: Array) -> None:
        self.family, self.u, self.dim = family, u, u.shape[1]
        self.first, self.second = np.triu_indices(self.dim, 1)
        self.logs, self.is_seen = np.log(-np.log(np.nan_to_num(u, nan=0.5))), np.isfinite(u)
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

    def arguments(self, by_pair: Array) -> Array:
        """From entries of phi, a row for each pair, to the arguments of the margin."""
        return np.column_stack(
            [p.scale.back(x) for p, x in zip(self._owners, by_pair.T, strict=True)]
        )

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

    def terms(self, by_pair: Array, pairs: slice, shift: tuple[float, float] = (0, 0)) -> Array:
        """The log density of each row in some pairs, 0 for a gap; `shift` moves log(-log u)."""
        i, j = self.first[pairs], self.second[pairs]
        a, b = self.logs[:, i] + shift[0], self.logs[:, j] + shift[1]
        with np.errstate(all="ignore"):
            found = log_density(self.family.margin, a, b, self.arguments(by_pair))
        return np.where(
            self.is_seen[:, i] & self.is_seen[:, j], np.nan_to_num(found, nan=-1e3), 0.0
        )

    def scores(self, by_pair: Array, pairs: slice, shift: tuple[float, float] = (0, 0)) -> Array:
        """The derivatives of `terms` by each argument, of shape (n, pairs, arguments)."""
        low, high = np.moveaxis(self.bounds[self.slots[pairs]], -1, 0)
        found = []
        for unit in np.eye(by_pair.shape[1]):
            up = np.where(unit, np.minimum(by_pair + _STEP, np.maximum(high, by_pair)), by_pair)
            down = np.where(unit, np.maximum(by_pair - _STEP, np.minimum(low, by_pair)), by_pair)
            change = self.terms(up, pairs, shift) - self.terms(down, pairs, shift)
            found.append(change / ((up - down) @ unit))
        return np.stack(found, axis=-1)

    def by_pairs(self, by_pair: Array) -> tuple[float, Array]:
        """The log likelihood, and its derivatives by each pair's arguments."""
        value = sum(self.terms(by_pair[part], part).sum() for part in self.chunks)
        return value, np.vstack(
            [self.scores(by_pair[part], part).sum(axis=0) for part in self.chunks]
        )

    def sandwich(self, phi: Array, is_free: np.ndarray) -> tuple[Array, float]:
        """The standard errors of the free entries of phi, and the effective number of parameters.

        A row counts through its own score, and through what it does to the ranks of the others
        (Genest, Ghoudi and Rivest 1995).
        """
        from scipy.sparse.linalg import splu

        plain, ranked, curvature = self._influence(phi)
        errors = np.full(len(phi), np.nan)
        if not is_free.any():
            return errors, 0.0
        try:
            solve = splu(curvature[is_free][:, is_free].tocsc()).solve
        except RuntimeError:  # a likelihood that is flat in some direction
            return errors, float(is_free.sum())
        plain, ranked = plain[:, is_free], ranked[:, is_free] - ranked[:, is_free].mean(axis=0)
        errors[is_free] = np.sqrt((solve(ranked.T.copy()) ** 2).sum(axis=1))
        return errors, float((solve(plain.T.copy()) * plain.T).sum())

    def _influence(self, phi: Array) -> tuple[Array, Array, Any]:
        from scipy.sparse import coo_array

        plain, through_ranks = np.zeros((2, len(self.u), len(phi)))
        blocks = np.empty((*self.slots.shape, self.slots.shape[1]))
        for part in self.chunks:
            slots, by_pair = self.slots[part], phi[self.slots[part]]
            scores = self.scores(by_pair, part)
            by_slot: Any = (slice(None), slots)
            np.add.at(plain, by_slot, scores)
            for side, columns in enumerate([self.first[part], self.second[part]]):
                shift = (_WIDE_STEP * (side == 0), _WIDE_STEP * side)
                slope = (self.scores(by_pair, part, shift) - scores) / _WIDE_STEP
                np.add.at(through_ranks, by_slot, self._on_ranks(slope, columns))
            for k, unit in enumerate(np.eye(slots.shape[1])):
                blocks[part, k] = (self.scores(by_pair - _WIDE_STEP * unit, part) - scores).sum(
                    axis=0
                ) / _WIDE_STEP
        rows, columns = np.broadcast_arrays(self.slots[:, :, None], self.slots[:, None, :])
        curvature = coo_array((blocks.ravel(), (rows.ravel(), columns.ravel()))).tocsr()
        return plain, plain + through_ranks, curvature

    def _on_ranks(self, slope: Array, columns: np.ndarray) -> Array:
        """Row i raises u by 1/n in each row above it, and by half that in each row tied with it."""
        found = np.zeros_like(slope)
        for j in np.unique(columns):
            rows, pairs = np.flatnonzero(self.is_seen[:, j]), np.flatnonzero(columns == j)
            rows = rows[np.argsort(self.u[rows, j])]
            u = self.u[rows, j]
            by_u = slope[np.ix_(rows, pairs)] / (u * np.log(u))[:, None, None] / len(u)
            above = np.concatenate([np.cumsum(by_u[::-1], axis=0)[::-1], 0 * by_u[:1]])
            effect = (
                above[np.searchsorted(u, u, "left")] + above[np.searchsorted(u, u, "right")]
            ) / 2
            found[np.ix_(rows, pairs)] = effect - effect.mean(axis=0)
        return found
