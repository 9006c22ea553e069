"""The paper's projection: the nearest function in L2 whose atoms lie on a lattice."""

from dataclasses import dataclass, field

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import CoarseLatticeWarning, SolverError
from evsim.estimators.batch import Batch, Pilots
from evsim.estimators.pilot import Pilot
from evsim.projection.fit import Fit
from evsim.projection.lattice.projector import Projector, check_program, projector
from evsim.projection.lattice.resolution import is_too_coarse
from evsim.projection.mixture.fits import Smooth
from evsim.projection.projection import Fitted, Projection
from evsim.simplex.points import HasPickands, evaluate
from evsim.simplex.rules import Integration
from evsim.simplex.sums import sum_of_maxima

_NOT_SOLVED = "The projection did not meet the optimality conditions."
_COARSE = (
    "The lattice of step 1/{m} is coarse for dependence this strong and a sample this large, so "
    "the projection is probably less accurate than the unprojected {method}. Use a larger m, a "
    "multiple of the dimension, or m=free."
)


@dataclass(frozen=True)
class Lattice(Projection):
    """Onto the lattice of step 1/m."""

    m: int
    integration: Integration = field(default_factory=Integration)
    solver: str = "active-set"

    def check(self, dim: int) -> None:
        super().check(dim)
        check_program(dim, self.m, self.solver)

    def is_slow(self, dim: int) -> bool:
        return False

    def apply(self, pilots: Pilots) -> "LatticeFits":
        program = self._program(pilots.dim)
        w = program.rule.with_centre
        values = pilots.at(w)
        if pilots.incomplete == "use":
            # The rule's points lie inside, where a pilot sees the complete rows alone.
            has_gaps = np.asarray(pilots.batch.gaps).sum(axis=(1, 2))[:, None] > 0
            values = np.where(has_gaps, Smooth().apply(pilots).at(w), values)
        return LatticeFits(program, values, pilots.batch)

    def fit(self, pilot: Pilot) -> Fitted:
        if pilot.pilots.incomplete:
            smooth = Smooth().fit(pilot)
            return smooth._replace(model=self.nearest(smooth.model).model)
        fits = self.apply(pilot.pilots)
        w = fits.program.rule.with_centre
        if fits.model(0) is None:
            pilot.pickands(w)  # names a point at which the pilot is not finite, if there is one
        model = self._model(fits)
        piloted, fitted = pilot.pilots.at(w)[0, :-1], model._pickands(w[:-1])
        if is_too_coarse(pilot.n, self.m, w[:-1], piloted, fitted):
            warning = CoarseLatticeWarning(_COARSE.format(m=self.m, method=pilot.method))
            return Fitted(model, (warning,))
        return Fitted(model)

    def nearest(self, function: HasPickands) -> Fitted:
        """The projection of any function."""
        program = self._program(function.dim)
        values = evaluate(function, program.rule.with_centre.copy())[None]
        return Fitted(self._model(LatticeFits(program, values, Batch(values))))

    def _program(self, dim: int) -> Projector:
        return projector(dim, self.m, self.integration, self.solver)

    def _model(self, fits: "LatticeFits") -> Fit:
        if (model := fits.model(0)) is None:
            raise SolverError(
                f"solver={self.solver} did not reach a solution that meets the optimality "
                f"conditions at m = {self.m}. Check that the function is finite and of the order "
                "of 1, or try a smaller m."
            )
        rule = self.integration
        return model._labelled(None, {"m": self.m, "integration": rule.name, "refine": rule.refine})


class LatticeFits:
    """Spectral measures on a lattice, from the pilots' `values` at the rule's points and centre."""

    def __init__(self, program: Projector, values: Array, batch: Batch) -> None:
        self.program, whole = program, values
        positions: slice | list[int] = slice(None)
        if batch.whole and batch.positions and batch.whole > len(values):
            whole = np.full((batch.whole, values.shape[1]), np.nan)
            positions = list(batch.positions)
            whole[positions] = values
        with np.errstate(all="ignore"):
            self.masses = program.masses(whole[:, :-1])[positions]
        unsolved = np.flatnonzero(np.isnan(self.masses[:, 0])).tolist()
        self.failures = {row: _NOT_SOLVED for row in unsolved if np.isfinite(values[row]).all()}

    def at(self, w: Array) -> Array:
        """The fitted A, or l, at the rows of `w`."""
        if w is self.program.rule.with_centre:
            return self.program.with_centre(self.masses)
        atoms = self.program.atoms
        return np.array([sum_of_maxima(atoms[row != 0], w, row[row != 0]) for row in self.masses])

    def model(self, row: int) -> Fit | None:
        """One fit, or None if it does not exist."""
        if np.isnan(self.masses[row]).any():
            return None
        used = self.masses[row] > 0
        return Fit(self.program.atoms[used], self.masses[row, used])
