"""The one interface to every way of making pilots valid."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from evsim.estimators.batch import Functions, Pilots
from evsim.projection.lattice_fits import LatticeFits
from evsim.projection.projector import check_program, projector
from evsim.simplex.rules import Integration


class Fits(Functions, Protocol):
    """A batch of projections."""

    def model(self, row: int) -> Any:
        """One of them, as users get it."""


@dataclass(frozen=True)
class Projection:
    """The settings of a projection. The suffix of a method's name says which kind applies."""

    m: int | str
    integration: Integration = field(default_factory=Integration)
    solver: str = "active-set"

    def check(self, suffix: str, dim: int) -> None:
        """Refuse, before any work, what cannot be done."""
        check_program(dim, int(self.m), self.solver)

    def is_slow(self, suffix: str) -> bool:
        """Whether one projection takes milliseconds and not microseconds."""
        return False

    @staticmethod
    def version(suffix: str, solver: str) -> str:
        """What decides its values, besides m and the rule, for the keys of stored results."""
        return f"projected by {solver}"

    def apply(self, suffix: str, pilots: Pilots) -> Fits:
        """Project each of the `pilots`."""
        program = projector(pilots.dim, int(self.m), self.integration, self.solver)
        return LatticeFits(program, pilots.at(program.rule.with_centre), pilots.batch)
