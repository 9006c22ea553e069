"""The quadratic program of one shape (dimension, lattice, rule), set up once and solved often."""

import threading
from functools import cached_property, lru_cache
from typing import Protocol

from evsim._utils.checks import Array, choice
from evsim._utils.parallel import one_blas_thread
from evsim.projection.lattice import dual
from evsim.projection.lattice.active_set import ActiveSet
from evsim.projection.lattice.basis import Mirrored, basis, gram_matrix
from evsim.projection.lattice.resolution import MOST_ATOMS, check_lattice
from evsim.projection.lattice.working_set import WorkingSet
from evsim.simplex.lanes import RUN, padded
from evsim.simplex.lattice import lattice
from evsim.simplex.linear import padded_linear
from evsim.simplex.rules import Integration, Rule

SOLVERS = ("active-set", "quadprog")
#: The basis is held in memory up to this many entries (240 MB).
_DENSE_ENTRIES = 30_000_000
_SETTING_UP = threading.Lock()


class Projector(Protocol):
    """Projects functions that are given by their values at the points of `rule`."""

    atoms: Array
    rule: Rule

    def masses(self, values: Array) -> Array:
        """The masses of each row's projection; NaN if the row is, or if the solver fails."""

    def fitted(self, masses: Array) -> Array:
        """The dependence function of each row of `masses`, at the rule's points."""

    def with_centre(self, masses: Array) -> Array:
        """The same at the rule's points and then at the centre."""


class Dense:
    """A projector that holds the basis and the matrix D: the fastest, where they fit."""

    def __init__(self, atoms: Array, rule: Rule, solver: type[ActiveSet | dual.Quadprog]) -> None:
        self.atoms, self.rule = atoms, rule
        self._mirrored = Mirrored.of(atoms, rule.points)
        if self._mirrored:
            gram = self._mirrored.gram() / len(rule.points)
        else:
            gram = gram_matrix(atoms, rule.points)
        self.solver = solver(gram, atoms)

    @cached_property
    def _rows(self) -> Array:
        """The basis, with the centre and padding. A single fit often does without it."""
        return basis(self.atoms, padded(self.rule.with_centre.T, RUN).T)

    @property
    def basis(self) -> Array:
        """A row for each atom, and a column for each of the rule's points."""
        return self._rows[:, : len(self.rule.points)]

    def masses(self, values: Array) -> Array:
        products = self._mirrored.products(values) if self._mirrored else values @ self.basis.T
        return self.solver.solve(products / len(self.rule.points))

    def fitted(self, masses: Array) -> Array:
        return padded_linear(masses, self._rows, len(self.rule.points))

    def with_centre(self, masses: Array) -> Array:
        return padded_linear(masses, self._rows, len(self.rule.with_centre))


def projector(dim: int, m: int, integration: Integration, solver: str = "active-set") -> Projector:
    """The projector of this shape. The last few are kept, and threads share them."""
    m, solver = check_program(dim, m, solver)
    with _SETTING_UP:
        return _set_up(dim, m, integration, solver)


def solver_name(solver: str) -> str:
    """`solver` as `SOLVERS` spells it."""
    return choice("solver", str(solver).replace("_", "-"), SOLVERS)


def check_program(dim: int, m: int, solver: str) -> tuple[int, str]:
    """Refuse, before any work, a lattice that the solver cannot hold."""
    solver = solver_name(solver)
    return check_lattice(dim, m, dual.MOST_ATOMS if solver == "quadprog" else MOST_ATOMS), solver


@lru_cache(maxsize=4)
def _set_up(dim: int, m: int, integration: Integration, solver: str) -> Projector:
    atoms, rule = lattice(dim, m), integration.rule(dim, m)
    if solver == "active-set" and len(atoms) * max(len(rule.points), len(atoms)) > _DENSE_ENTRIES:
        return WorkingSet(atoms, rule)
    with one_blas_thread:
        return Dense(atoms, rule, ActiveSet if solver == "active-set" else dual.Quadprog)
