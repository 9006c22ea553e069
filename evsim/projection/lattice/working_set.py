"""Projection onto a lattice that is too fine for a dense basis or a dense D.

Solve on a working set of atoms, price every atom of the lattice against the residual in one pass,
bring in the most promising, and repeat. The result is the solution on the whole lattice.
"""

import numpy as np

from evsim._utils.checks import Array
from evsim.projection.lattice.active_set import CERTIFIED_GRADIENT, ActiveSet
from evsim.projection.lattice.basis import gram_matrix
from evsim.simplex.rules import Rule
from evsim.simplex.sums import sum_of_maxima

_ENTERING = 200
_ROUNDS = 500
_TOLERANCE = 1e-13


class WorkingSet:
    """A projector whose memory grows with the support and the rule, not with their product."""

    def __init__(self, atoms: Array, rule: Rule) -> None:
        self.atoms, self.rule = atoms, rule

    def masses(self, values: Array) -> Array:
        return np.array([self._solve(row) for row in values])

    def fitted(self, masses: Array) -> Array:
        return self._at(masses, self.rule.points)

    def with_centre(self, masses: Array) -> Array:
        return self._at(masses, self.rule.with_centre)

    def _at(self, masses: Array, w: Array) -> Array:
        return np.array([sum_of_maxima(self.atoms[row != 0], w, row[row != 0]) for row in masses])

    def _inner_products(self, atoms: Array, values: Array) -> Array:
        return sum_of_maxima(self.rule.points, atoms, values / len(values))

    def _solve(self, values: Array) -> Array:
        vertices = self.atoms.argmax(axis=0)
        working, distance = vertices, np.inf
        for _ in range(_ROUNDS if np.isfinite(values).all() else 0):
            atoms = self.atoms[working]
            solver = ActiveSet(gram_matrix(atoms, self.rule.points), atoms)
            masses = np.zeros(len(self.atoms))
            masses[working], multipliers = solver.solve_one(self._inner_products(atoms, values))
            if np.isnan(masses).any():
                break
            residual = self.fitted(masses[None])[0] - values
            gradient = self._inner_products(self.atoms, residual) - self.atoms @ multipliers
            previous, distance = distance, residual @ residual
            stalled = distance >= previous
            if gradient.min() >= -(CERTIFIED_GRADIENT if stalled else _TOLERANCE):
                return masses
            kept = working if stalled else np.union1d(vertices, np.flatnonzero(masses))
            working = np.union1d(kept, _promising(gradient))
        return np.full(len(self.atoms), np.nan)


def _promising(gradient: Array) -> np.ndarray:
    """The steepest atoms, which crowd together, and an even spread of the other descending ones."""
    descending = np.flatnonzero(gradient < -_TOLERANCE)
    by_gradient = descending[np.argsort(gradient[descending], kind="stable")]
    positions = np.linspace(0, 1, _ENTERING) ** 3 * (len(descending) - 1)
    return by_gradient[
        np.minimum(np.maximum(positions, np.arange(_ENTERING)), positions[-1]).astype(int)
    ]
