"""Estimators of A: methods that take a batch of samples at once, and their losses."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, cast

import numpy as np

from evsim._utils.checks import Array, frozen
from evsim.errors import InputError
from evsim.estimators.batch import Batch, Evaluator, Functions, Pilots, built_in
from evsim.estimators.ranks import uniform_ranks
from evsim.estimators.registry import BuiltIn, Estimator, Procedure
from evsim.estimators.ties import Ties
from evsim.projection.choice import projection_of
from evsim.projection.recipe import Recipe
from evsim.study.code.guard import CallFailed, Guard
from evsim.study.design.cell import Cell, Drawn
from evsim.study.steps import losses
from evsim.study.steps.jobs import BaseMethod, BaseScore
from evsim.study.steps.mechanisms import ModelMechanism
from evsim.study.steps.methods import check_gaps
from evsim.study.steps.numbers import Points, finite_number
from evsim.study.steps.values import Members, ValuesOfA
from evsim.study.store.segment import TRUTH, Segment

#: Of the line through the simplex along which `Pointwise` goes.
_PATH = Points("t", [step / 20 for step in range(1, 20)])
_NOT_FINITE = "The estimate is NaN or infinite."
_TOO_FEW = "Too few rows are complete, or a column is constant in those."


@dataclass(frozen=True)
class BatchResult:
    """An estimate of A from each sample of a batch."""

    label: str
    cell: Cell
    reps: list[int]
    functions: Functions
    #: At the rule's points and then at the centre.
    values: Array
    #: Why the estimate in a row does not exist.
    reason: Callable[[int], str]


@dataclass(eq=False)
class EstimatorMethod(BaseMethod):
    """A pilot, and perhaps its projection."""

    procedure: Procedure
    solver: str

    is_batched = True

    @property
    def needs_a(self) -> bool:
        return True

    @property
    def takes_series(self) -> bool:
        return self.procedure.has("takes_k")

    def recipe(self, cell: Cell) -> Recipe:
        """How it is made in a cell. A built-in model has heavy ties only if it is censored."""
        procedure, observation = self.procedure, cell.observation
        may_tie = observation.censored or cell.mechanism.code
        ties = None if cell.ties_by_method and may_tie else Ties(observation.ties)
        projection = projection_of(
            procedure.suffix, cell.m, cell.integration, self.solver, procedure.degree
        )
        return Recipe(procedure, projection, ties)

    def check(self, cell: Cell) -> None:
        procedure, observation = self.procedure, cell.observation
        if procedure.is_built_in and not procedure.has("takes_gaps"):
            check_gaps(procedure.name, cell)
        if procedure.has("known_margins") and (observation.censored or observation.block_size > 1):
            raise InputError(
                f"{procedure.name} needs uniform margins, which censoring and block maxima change. "
                "Drop '-known' from the name."
            )
        procedure.pilot_at(cell.n)
        cell.integration.rule(cell.mechanism.dim)
        self.recipe(cell).check(cell.mechanism.dim)

    def is_slow(self, cell: Cell) -> bool:
        return self.recipe(cell).is_slow(cell.mechanism.dim)

    def prepare(self, cell: Cell, guard: Guard, shared: dict[Any, Any]) -> Callable[[Any], Any]:
        procedure, recipe = self.procedure, self.recipe(cell)
        pilot_key = procedure.pilot.name, repr(procedure.setting)
        # The ranks serve all estimators, and a pilot its projections. Each is kept until its last.
        shared["last of", pilot_key] = self

        def apply(drawn: Drawn) -> BatchResult:
            if shared.get("drawn") is not drawn:
                shared["drawn"], shared["batch"] = drawn, _batch(cell, drawn)
            if pilot_key not in shared:
                shared[pilot_key] = self._pilots(cell, drawn, shared["batch"], guard), []
            is_last = shared["last of", pilot_key] is self
            pilots, warned = shared.pop(pilot_key) if is_last else shared[pilot_key]
            functions = recipe.apply(pilots)
            values = functions.at(cell.rule.with_centre)
            guard.warnings += warned  # a pilot's are its projections' too
            warned[:] = guard.warnings
            reason = partial(self._reason, pilots, functions)
            return BatchResult(self.record.label, cell, list(drawn.reps), functions, values, reason)

        return apply

    def _pilots(self, cell: Cell, drawn: Drawn, batch: Batch, guard: Guard) -> Pilots:
        procedure, incomplete = self.procedure, cell.observation.incomplete
        if procedure.has("family") or (procedure.has("takes_gaps") and incomplete == "drop"):
            incomplete = ""
        pilot, failures = procedure.pilot_at(cell.n), dict[int, str]()
        if isinstance(pilot, BuiltIn):
            return Pilots(batch, built_in(pilot), incomplete, pilot)
        pilots = Pilots(batch, self._own(pilot, cell, drawn, guard, failures), incomplete)
        pilots.failures = failures
        return pilots

    def _own(
        self, estimator: Estimator, cell: Cell, drawn: Drawn, guard: Guard, failures: dict[int, str]
    ) -> Evaluator:
        name = Procedure(estimator, "", self.procedure.setting).label

        def call(x: Array, w: Array, rep: int) -> Array:
            return estimator(x, w, cell.stream("estimator", rep))

        def evaluate(batch: Batch, rows: np.ndarray, w: Array) -> Array:
            values = np.full((len(rows), len(w)), np.nan)
            for i, row in enumerate(rows.tolist()):
                if row not in failures:
                    position, one = (cell.key, drawn.reps[row]), (batch.x[i], w, drawn.reps[row])
                    try:
                        values[i] = guard.call(self.codes[0], name, position, partial(call, *one))
                    except CallFailed as error:
                        failures[row] = str(error)
            return values

        return evaluate

    def _reason(self, pilots: Pilots, functions: Functions, row: int) -> str:
        has_gaps = pilots.batch.gaps is not None and pilots.batch.gaps[row].any()
        is_gaps = has_gaps and (pilots.incomplete or self.procedure.has("takes_gaps"))
        usual = _TOO_FEW if is_gaps else _NOT_FINITE
        return pilots.failures.get(row) or functions.failures.get(row) or usual


def _batch(cell: Cell, drawn: Drawn) -> Batch:
    ties, untied = cell.observation.ties, None
    if ties == "random":
        streams = (cell.stream("ties", rep) for rep in drawn.reps)
        untied = np.array([uniform_ranks(x, ties, next(streams)) for x in drawn.data])
    positions = tuple(rep % cell.batch_size for rep in drawn.reps)
    return Batch(drawn.data, Ties(ties).ranking, untied, positions=positions, whole=cell.batch_size)


class TrueA:
    """A cell's model, as a batch of one function."""

    def __init__(self, cell: Cell, guard: Guard) -> None:
        self.mechanism, self.guard = cast(ModelMechanism, cell.mechanism), guard
        self.failures: dict[int, str] = {}

    def at(self, w: Array) -> Array:
        """A at the rows of `w`, of shape (1, G)."""
        return self.mechanism.true_a(w, self.guard)[None]


@dataclass(eq=False)
class StoredLosses(BaseScore):
    """The four that every estimate has, and the sum of its errors."""

    def blank(self, cell: Cell, start: int, stop: int) -> Segment:
        table = np.full((stop - start, len(losses.STORED)), np.nan)
        return Segment(start, stop, table, np.zeros(len(cell.rule.points)))

    def keep(self, result: BatchResult, segment: Segment, guard: Guard) -> None:
        rule, dim = result.cell.rule, result.cell.mechanism.dim
        exact = TrueA(result.cell, guard).at(rule.with_centre)[0]
        found = losses.stored_losses(result.values, exact, rule.weight, dim, segment.error_sum)
        segment.losses[np.array(result.reps) - segment.start] = found
        for row in np.flatnonzero(~np.isfinite(found[:, 0])).tolist():
            segment.failures[result.reps[row]] = result.reason(row)


@dataclass(eq=False)
class Pointwise(BaseScore):
    """The estimate as a curve, at w = (1 - t, t / (p - 1), ..., t / (p - 1)).

    That line runs from the first vertex of the simplex through its centre.
    """

    def keep(self, result: BatchResult, segment: Segment, guard: Guard) -> None:
        w, rows = _path(result.cell.mechanism.dim), np.array(result.reps) - segment.start
        values = result.functions.at(w)
        is_finite = np.isfinite(values).all(axis=1)
        for part, numbers in [("", values), (TRUTH, TrueA(result.cell, guard).at(w))]:
            for name, column in zip(_PATH.columns("A", part), numbers.T, strict=True):
                segment.put(name, rows, np.where(is_finite, column, np.nan))
        for row in np.flatnonzero(~is_finite).tolist():
            segment.failures[result.reps[row]] = result.reason(row)


@cache
def _path(dim: int) -> Array:
    return frozen(np.column_stack([1 - _PATH.array, *[_PATH.array / (dim - 1)] * (dim - 1)]))


@dataclass(eq=False)
class FurtherLoss(BaseScore):
    """One of `losses.COMPUTED`, or a user's function of (estimate, truth, w)."""

    def keep(self, result: BatchResult, segment: Segment, guard: Guard) -> None:
        truth, reasons = TrueA(result.cell, guard), dict[int, str]()
        if self.codes:
            found = self._own(result, truth, guard, reasons)
        else:
            found = losses.COMPUTED[self.record.name](result.functions, truth, result.cell.rule)
        rows, is_finite = np.array(result.reps) - segment.start, np.isfinite(found)
        segment.put(losses.LOSS, rows, np.where(is_finite, found, np.nan))
        for row in np.flatnonzero(~is_finite).tolist():
            segment.failures[result.reps[row]] = reasons.get(row) or result.reason(row)

    def _own(
        self, result: BatchResult, truth: TrueA, guard: Guard, reasons: dict[int, str]
    ) -> Array:
        (code,), cell, values = self.codes, result.cell, result.values
        rule, dim = cell.rule, cell.mechanism.dim
        members, true = Members(result.functions, dim), Members(truth, dim)[0]
        exact = truth.at(rule.with_centre)[0, :-1]

        def call(row: int) -> float:
            both = ValuesOfA.of(values[row, :-1], members[row]), ValuesOfA.of(exact, true)
            value = code.function(*both, rule.points.copy(), **code.options)
            return finite_number(code.name, value)

        found, name = np.full(len(values), np.nan), f"{code.name} of {result.label}"
        for row in np.flatnonzero(np.isfinite(values).all(axis=1)).tolist():
            try:
                found[row] = guard.call(
                    code, name, (cell.key, result.reps[row]), partial(call, row)
                )
            except CallFailed as error:
                reasons[row] = f"The loss {code.name} failed: {error}"
        return found
