"""The one contract of a study: a method turns data into a result, and a score that into numbers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from evsim.simplex.points import DependenceFunction
from evsim.study.code.guard import Guard
from evsim.study.code.own import Code
from evsim.study.design.cell import Cell
from evsim.study.design.record import MethodRecord, ScoreRecord
from evsim.study.store.segment import Segment


class Sample(NamedTuple):
    """One replication, as it is observed."""

    rep: int
    data: Any
    truth: object
    #: For what follows from the truth alone. The replications of one draw share it.
    memo: dict[object, object]


@dataclass(eq=False)
class BaseMethod(ABC):
    """What a study does with the data, with one value of each option."""

    record: MethodRecord
    #: The user's code in it: its function, and then any estimand.
    codes: list[Code]

    #: Whether it takes all samples of a batch at once, as a `Drawn`, and not each `Sample`.
    is_batched: ClassVar[bool] = False

    @property
    def needs_a(self) -> bool:
        """Whether it is held against a model's one true A, on the cell's lattice."""
        return False

    @property
    def takes_series(self) -> bool:
        """Whether it works on the series itself, whatever blocks the study takes of that."""
        return False

    def check(self, cell: Cell) -> None:  # noqa: B027
        """Refuse a cell in which it cannot work."""

    def is_slow(self, cell: Cell) -> bool:
        """Whether evsim's own part of it takes tens of milliseconds a replication."""
        return False

    @abstractmethod
    def prepare(self, cell: Cell, guard: Guard, shared: dict[Any, Any]) -> Callable[[Any], Any]:
        """A function from the data to its result, which may raise `CallFailed`.

        The methods of a task may leave each other what they have in common in `shared`.
        """


@dataclass(eq=False)
class BaseScore(ABC):
    """What is stored of a method's results."""

    record: ScoreRecord
    codes: list[Code]

    def blank(self, cell: Cell, start: int, stop: int) -> Segment:
        """A segment without results."""
        return Segment(start, stop, np.empty((stop - start, 0)), np.zeros(0))

    @abstractmethod
    def keep(self, result: Any, segment: Segment, guard: Guard) -> None:
        """Put the numbers of a method's result, or why there are none, into the segment."""


class Job(NamedTuple):
    """One score of one method. In each cell it gives one stored series."""

    method: BaseMethod
    score: BaseScore

    @property
    def label(self) -> str:
        """Such as "CFG-pr", "CFG-pr: pairs" or "coverage"."""
        return series_label(self.method.record, self.score.record)

    def codes(self, cell: Cell) -> list[Code]:
        """The user's code behind its results in a cell."""
        drawing = [cell.mechanism.code] if cell.mechanism.code else []
        return drawing + self.method.codes + self.score.codes

    def is_checked(self, cell: Cell) -> bool:
        """Whether its results there come from the user's code, all of which must repeat itself."""
        codes = self.codes(cell)
        return bool(codes) and all(code.repeatable for code in codes)

    def name_in(self, cell: Cell) -> str:
        """For messages about its code, of which a user's model or scenario is a part."""
        if not cell.mechanism.code:
            return self.label
        kind = "model" if cell.mechanism.dim else "scenario"
        return f"{self.label} with the {kind} {cell.mechanism.name}"


def series_label(method: MethodRecord, score: ScoreRecord) -> str:
    """A method's first series goes by the method's name alone."""
    return f"{method.label}: {score.name}" if score.name and score.version else method.label


def copied(thing: object) -> object:
    """What one function does to its arguments must not reach the next."""
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return thing.copy()
    if not isinstance(thing, float | int | DependenceFunction):
        with suppress(Exception):  # it holds a lock or a handle, and is shared
            return copy.deepcopy(thing)
    return thing
