"""The one interface to every way of making pilots valid."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from evsim.checks import integer
from evsim.estimators.batch import Functions, Pilots
from evsim.projection.bernstein import BernsteinFits, check_degree
from evsim.projection.lattice.fits import LatticeFits
from evsim.projection.lattice.projector import check_program, projector
from evsim.projection.lattice.resolution import FREE
from evsim.simplex.rules import MOST_DIMENSIONS, Integration

#: Part of the keys of stored results. Raise it when a change alters -sm or -bp. A change to free
#: atoms needs a new `SCHEME` for the cells that have them.
_VERSION = 1


class Fits(Functions, Protocol):
    """A batch of projections."""

    def model(self, row: int) -> Any:
        """One of them, as users get it; None if it does not exist."""


@dataclass(frozen=True)
class Projection:
    """The settings of a projection. The suffix of a method's name says which kind applies."""

    m: int | str
    integration: Integration = field(default_factory=Integration)
    solver: str = "active-set"
    #: Of a Bernstein polynomial; None for the default.
    degree: int | None = None

    def is_on_lattice(self, suffix: str) -> bool:
        """Whether it is the paper's projection."""
        return suffix == "-pr" and self.m != FREE

    def check(self, suffix: str, dim: int) -> None:
        """Refuse, before any work, what cannot be done."""
        integer("the dimension of a projection", dim, 2, MOST_DIMENSIONS)
        if suffix == "-bp":
            check_degree(dim, self.degree)
        if self.is_on_lattice(suffix):
            check_program(dim, int(self.m), self.solver)

    def is_slow(self, suffix: str, dim: int) -> bool:
        """Whether one projection takes many milliseconds."""
        return bool(suffix) and dim > 4 and not self.is_on_lattice(suffix)

    @staticmethod
    def version(suffix: str, solver: str) -> str:
        """What decides its values, besides the cell, for the keys of stored results."""
        return f"projected by {solver}" if suffix == "-pr" else f"{suffix[1:]} v{_VERSION}"

    def apply(self, suffix: str, pilots: Pilots) -> Fits:
        """Project each of the `pilots`."""
        if suffix == "-bp":
            return BernsteinFits(pilots, self.degree, self.integration)
        if not self.is_on_lattice(suffix):
            from evsim.projection.mixture.fits import MixtureFits

            return MixtureFits(pilots, is_smooth=suffix == "-sm")
        program = projector(pilots.dim, int(self.m), self.integration, self.solver)
        w = program.rule.with_centre
        values = pilots.at(w)
        if pilots.correction:
            values = self.apply("-sm", pilots).at(w)
        elif pilots.incomplete == "use":
            # The rule's points lie inside, where a pilot sees the complete rows alone.
            has_gaps = np.asarray(pilots.batch.gaps).sum(axis=(1, 2))[:, None] > 0
            values = np.where(has_gaps, self.apply("-sm", pilots).at(w), values)
        return LatticeFits(program, values, pilots.batch)
