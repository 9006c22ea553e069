"""What a worker does: draw a block's samples, apply every estimator to them, and score them."""

import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from evsim.checks import Array
from evsim.estimators.ranks import Samples, ranked
from evsim.estimators.registry import BuiltIn, Estimator, Method
from evsim.projection.projector import projector
from evsim.simplex.sums import linear
from evsim.study.design.cell import Cell
from evsim.study.losses import LOSSES, score
from evsim.study.segment import Segment

_NOT_FINITE = "The estimate is NaN or infinite."
_NOT_SOLVED = "The projection did not meet the optimality conditions."
_TRUTHS: dict[tuple[object, ...], Array] = {}
_TRUTHS_LOCK = threading.Lock()


@dataclass(frozen=True)
class Task:
    """Some methods, in table order, on the replications start, ..., stop - 1 of a cell."""

    cell: Cell
    methods: tuple[Method, ...]
    solver: str
    start: int
    stop: int

    def run(self) -> list[Segment]:
        """One segment for each method."""
        cell, rule, dim = self.cell, self.cell.rule, self.cell.subject.dim
        shape = (self.stop - self.start, len(LOSSES))
        segments = [
            Segment(self.start, self.stop, np.empty(shape), np.zeros(len(rule.points)))
            for _ in self.methods
        ]
        truth = true_values(cell)
        for block in self.blocks():
            rows = slice(block.reps.start - self.start, block.reps.stop - self.start)
            for segment, (values, reasons) in zip(segments, self.estimates(block), strict=True):
                segment.losses[rows] = score(values, truth, rule.weight, dim, segment.error_sum)
                for row in np.flatnonzero(np.isnan(segment.losses[rows, 0])).tolist():
                    segment.failures[block.reps[row]] = reasons.get(row, _NOT_FINITE)
        return segments

    def blocks(self) -> Iterator["Block"]:
        """The task's replications, block by block."""
        size = self.cell.block
        for first in range(self.start - self.start % size, self.stop, size):
            yield Block(self.cell, range(max(first, self.start), min(first + size, self.stop)))

    def estimates(self, block: "Block") -> Iterator[tuple[Array, dict[int, str]]]:
        """For each method, its values at the cell's points and why some rows failed."""
        for _, group in groupby(self.methods, key=lambda method: method.pilot.name):
            methods = list(group)
            values, reasons = block.pilot(methods[0].pilot)
            for method in methods:
                if method.projected:
                    fitted = block.project(values, self.solver)
                    yield fitted, _unsolved(values, fitted) | reasons
                else:
                    yield values, reasons


class Block:
    """Consecutive replications that come from one stream."""

    def __init__(self, cell: Cell, reps: range) -> None:
        self.cell, self.reps, self.points = cell, reps, points(cell)
        number, offset = divmod(reps.start, cell.block)
        self.rows = slice(offset, offset + len(reps))
        self.x = cell.samples(number)[self.rows]

    @cached_property
    def ranks(self) -> Samples:
        return ranked(self.x)

    def pilot(self, pilot: BuiltIn | Estimator) -> tuple[Array, dict[int, str]]:
        """The pilot's values, and the error of each row in which a user's function raised."""
        if isinstance(pilot, BuiltIn):
            samples = Samples(np.array(self.x, order="C")) if pilot.known_margins else self.ranks
            with np.errstate(all="ignore"):
                return pilot.function(samples, self.points), {}
        values, reasons = np.full((len(self.x), len(self.points)), np.nan), {}
        for row, rep in enumerate(self.reps):
            try:
                values[row] = pilot(self.x[row], self.points, self.cell.stream("estimator", rep))
            except (Exception, SystemExit) as error:
                reasons[row] = _describe(error)
        return values, reasons

    def project(self, values: Array, solver: str) -> Array:
        """The projections of the rows of `values`, at the same points."""
        cell, dim = self.cell, self.cell.subject.dim
        program = projector(dim, cell.m, cell.integration, solver)
        # The last bits of a matrix product depend on its shape, so a part of a block is padded.
        whole = values
        if len(values) < cell.block:
            whole = np.full((cell.block, values.shape[1]), np.nan)
            whole[self.rows] = values
        with np.errstate(all="ignore"):
            masses = program.masses(whole[:, :-1])[self.rows]
        at_centre = linear(masses, program.atoms.max(axis=1, keepdims=True) / dim)
        return np.hstack([program.fitted(masses), at_centre])


def points(cell: Cell) -> Array:
    """Where estimates are evaluated: at the rule's points, then at the centre of the simplex."""
    return np.vstack([cell.rule.points, np.full(cell.subject.dim, 1 / cell.subject.dim)])


def true_values(cell: Cell) -> Array:
    """The model's A at `points(cell)`. Recent ones are kept, as some take seconds."""
    key = (cell.subject.identity, cell.subject.code, cell.integration, len(cell.rule.points))
    with _TRUTHS_LOCK:
        if key not in _TRUTHS:
            if len(_TRUTHS) >= 32:
                del _TRUTHS[next(iter(_TRUTHS))]
            _TRUTHS[key] = np.array(cell.subject.truth(points(cell)))
        return _TRUTHS[key]


def _unsolved(pilot: Array, fitted: Array) -> dict[int, str]:
    failed = np.flatnonzero(np.isnan(fitted[:, 0])).tolist()
    return {row: _NOT_SOLVED for row in failed if np.isfinite(pilot[row]).all()}


def _describe(error: BaseException) -> str:
    """The error in one short line, without the folders of this machine: reports get shared."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return re.sub(r"(?<![\w.])(?:/[^\s/'\"]+)+/", "", text)[:200]
