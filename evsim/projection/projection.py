"""The one interface to every way of making pilots valid."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

from evsim._utils.checks import integer
from evsim.estimators.batch import Functions, Pilots
from evsim.estimators.pilot import Pilot
from evsim.projection.lattice.resolution import MOST_ON_LATTICE
from evsim.simplex.points import DependenceFunction
from evsim.simplex.rules import MOST_DIMENSIONS


class Fits(Functions, Protocol):
    """A batch of projections."""

    def model(self, row: int) -> DependenceFunction | None:
        """One of them, as users get it; None if it does not exist."""


class Fitted(NamedTuple):
    """One fit, and the warnings that it earns. The caller decides how those are shown."""

    model: Any
    warnings: tuple[Warning, ...] = ()


class Projection(ABC):
    """A way of making pilots valid, with its settings."""

    #: What follows a pilot's name to ask for it.
    suffix = "-pr"

    def check(self, dim: int) -> None:
        """Refuse, before any work, what cannot be done."""
        integer("the dimension of a projection", dim, 2, MOST_DIMENSIONS)

    def is_slow(self, dim: int) -> bool:
        """Whether one projection takes many milliseconds."""
        return dim > MOST_ON_LATTICE

    @abstractmethod
    def apply(self, pilots: Pilots) -> Fits:
        """Project a batch. Those that fail have no model."""

    @abstractmethod
    def fit(self, pilot: Pilot) -> Fitted:
        """Project one pilot, or raise an error that says why that failed."""
