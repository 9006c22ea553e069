"""The paper's projection of a batch of pilots."""

import numpy as np

from evsim.checks import Array
from evsim.estimators.batch import Batch
from evsim.projection.fit import Fit
from evsim.projection.lattice.projector import Projector
from evsim.simplex.sums import linear, sum_of_maxima

_NOT_SOLVED = "The projection did not meet the optimality conditions."


class LatticeFits:
    """Spectral measures on a lattice, from the pilots' `values` at the rule's points and centre."""

    def __init__(self, program: Projector, values: Array, batch: Batch) -> None:
        self.program, whole, places = program, values, slice(None)
        if batch.whole and batch.places and batch.whole > len(values):
            whole, places = np.full((batch.whole, values.shape[1]), np.nan), list(batch.places)  # type: ignore[assignment]
            whole[places] = values
        with np.errstate(all="ignore"):
            self.masses = program.masses(whole[:, :-1])[places]
        unsolved = np.flatnonzero(np.isnan(self.masses[:, 0])).tolist()
        self.failures = {row: _NOT_SOLVED for row in unsolved if np.isfinite(values[row]).all()}

    def at(self, w: Array) -> Array:
        """The fitted A, or l, at the rows of `w`."""
        atoms = self.program.atoms
        if w is self.program.rule.with_centre:
            at_centre = linear(self.masses, atoms.max(axis=1, keepdims=True) / atoms.shape[1])
            return np.hstack([self.program.fitted(self.masses), at_centre])
        return np.array([sum_of_maxima(atoms[row != 0], w, row[row != 0]) for row in self.masses])

    def model(self, row: int) -> Fit | None:
        """One fit, or None if it does not exist."""
        if np.isnan(self.masses[row]).any():
            return None
        used = self.masses[row] > 0
        return Fit(self.program.atoms[used], self.masses[row, used])
