"""What a worker does: draw and observe samples, apply every estimator, and score the results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from numbers import Real
from typing import Any

import numpy as np

from evsim.checks import Array
from evsim.errors import InputError
from evsim.estimators.batch import Functions, Pilots
from evsim.projection.projection import Projection
from evsim.projection.resolution import MOST_ON_LATTICE, default_m
from evsim.study.design.cell import Cell
from evsim.study.design.plan import Job
from evsim.study.design.scores import Score
from evsim.study.draws import Draws
from evsim.study.losses import STORED, stored_losses
from evsim.study.own_code.guard import CallFailed, Guard
from evsim.study.segment import Segment
from evsim.study.truth import Truth
from evsim.study.values import Members, Values

_NOT_FINITE = "The estimate is NaN or infinite."
_TOO_FEW = "Too few rows are complete, or a column is constant in those."


@dataclass(frozen=True)
class Task:
    """Some jobs, in table order, on the replications start, ..., stop - 1 of a cell."""

    cell: Cell
    jobs: tuple[Job, ...]
    solver: str
    start: int
    stop: int
    #: The replications to compute, if not all.
    only: tuple[int, ...] | None = None
    #: Whether it only checks that the user's code takes its randomness from its argument.
    is_trial: bool = False

    @property
    def reps(self) -> list[int]:
        """The replications to compute."""
        return list(range(self.start, self.stop) if self.only is None else self.only)

    @property
    def projection(self) -> Projection:
        """How the cell's pilots are made valid."""
        return Projection(self.cell.m, self.cell.integration, self.solver)

    def run(self, guard: Guard | None = None) -> list[Segment]:
        """One segment for each job."""
        guard = guard or Guard()
        guard.thorough = self.is_trial
        if self.is_trial and self.cell.subject.code:
            _check_streams_differ(self.cell, guard)
        segments = [self._blank(job) for job in self.jobs]
        for _, reps in groupby(self.reps, key=lambda rep: rep // self.cell.batch_size):
            draws = Draws(self.cell, list(reps), guard)
            for segment in segments:
                segment.failures |= draws.failures
            if draws.reps and self.jobs:
                self._score(draws, segments)
        return segments

    def estimates(self, draws: Draws) -> Iterator[tuple[int, Pilots, Functions]]:
        """The place of each job that has a method, with its pilots and its estimates."""
        by_pilot: dict[tuple[str, str], list[tuple[int, Any]]] = {}
        for place, job in enumerate(self.jobs):
            if method := job.method:
                key = method.pilot.name, repr(method.setting)
                by_pilot.setdefault(key, []).append((place, method))
        for methods in by_pilot.values():
            pilots = draws.pilots(methods[0][1])
            made: dict[str, Functions] = {"": pilots}
            for place, method in methods:
                if method.suffix not in made:
                    projection = replace(self.projection, degree=method.degree)
                    made[method.suffix] = projection.apply(method.suffix, pilots)
                yield place, pilots, made[method.suffix]

    def _blank(self, job: Job) -> Segment:
        width, points = (0, 0) if job.score else (len(STORED), len(self.cell.rule.points))
        losses = np.full((self.stop - self.start, width), np.nan)
        return Segment(self.start, self.stop, losses, np.zeros(points))

    def _score(self, draws: Draws, segments: list[Segment]) -> None:
        rule, truth = self.cell.rule, Truth(self.cell.subject)
        rows = np.array(draws.reps) - self.start
        for place, pilots, estimates in self.estimates(draws):
            segment, loss, own = segments[place], self.jobs[place].score, dict[int, str]()
            values = estimates.at(rule.with_centre)
            if loss is None:
                exact = truth.at(rule.with_centre)[0]
                found = stored_losses(values, exact, rule.weight, truth.dim, segment.error_sum)
                segment.losses[rows] = found
            else:
                found = self._loss(loss, draws, estimates, values, own)[:, None]
                segment.put("loss", rows, np.where(np.isfinite(found[:, 0]), found[:, 0], np.nan))
            reasons = own | estimates.failures | pilots.failures
            for row in np.flatnonzero(~np.isfinite(found[:, 0])).tolist():
                has_gaps = pilots.batch.gaps is not None and pilots.batch.gaps[row].any()
                is_gaps = has_gaps and (pilots.incomplete or self._takes_gaps(place))
                usual = _TOO_FEW if is_gaps else _NOT_FINITE
                segment.failures[draws.reps[row]] = reasons.get(row, usual)
        for job, segment in zip(self.jobs, segments, strict=True):
            if job.score and not job.method:
                self._outcome(job.score, draws, segment)

    def _takes_gaps(self, place: int) -> bool:
        method = self.jobs[place].method
        return bool(method and method.has("takes_gaps"))

    def _loss(
        self,
        loss: Score,
        draws: Draws,
        estimates: Functions,
        values: Array,
        reasons: dict[int, str],
    ) -> Array:
        """One more loss of each estimate that exists."""
        truth, rule, function = Truth(self.cell.subject), self.cell.rule, loss.function
        assert function
        if not loss.is_own:
            return function(estimates, truth, rule)
        members, true = Members(estimates, truth.dim), Members(truth, truth.dim)[0]
        exact = truth.at(rule.with_centre)[0, :-1]

        def call(row: int) -> float:
            both = Values.of(values[row, :-1], members[row]), Values.of(exact, true)
            return _number(loss.name, function(*both, rule.points.copy(), **loss.options))

        found = np.full(len(values), np.nan)
        for row in np.flatnonzero(np.isfinite(values).all(axis=1)).tolist():
            try:
                found[row] = draws.guard.call(loss.name, loss, draws.reps[row], partial(call, row))
            except CallFailed as error:
                reasons[row] = f"The loss {loss.name} failed: {error}"
        return found

    def _outcome(self, outcome: Score, draws: Draws, segment: Segment) -> None:
        cell, function, options = self.cell, outcome.function, dict(outcome.options)
        assert function
        if not outcome.is_own:
            treatment = {k: v for k, v in cell.observation.changes.items() if k in _TREATMENT}
            is_default = cell.m == default_m(
                cell.subject.dim, cell.n // cell.observation.block_size
            )
            options["cell"] = (
                treatment
                if is_default and cell.subject.dim <= MOST_ON_LATTICE
                else {"m": cell.m, **treatment}
            )

        def call(row: int) -> dict[str, float]:
            rng = cell.stream("outcome", draws.reps[row])
            result = function(draws.data(row), cell.subject.model, rng, **options)
            named = result if isinstance(result, Mapping) else {_ALONE: result}
            if not named:
                raise InputError(f"{outcome.name} returned no number. Return at least one.")
            return {str(key): _number(outcome.name, value) for key, value in named.items()}

        for row, rep in enumerate(draws.reps):
            try:
                for name, value in draws.guard.call(
                    outcome.name, outcome, rep, partial(call, row)
                ).items():
                    segment.put(name, rep - self.start, value)
            except CallFailed as error:
                segment.failures[rep] = str(error)


#: The name under which an outcome that is one number is stored.
_ALONE = ""
_TREATMENT = ("ties", "incomplete")


def _number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{name} returned {str(value)[:40]}. Return a finite number.")
    return float(value)


def _check_streams_differ(cell: Cell, guard: Guard) -> None:
    """A model that seeds a generator of its own gives one sample again and again."""
    plain = Cell(cell.subject, cell.n, cell.m, cell.integration, cell.seed)
    samples = [Draws(plain, [batch * cell.batch_size], guard).x for batch in range(2)]
    if len(samples[0]) and np.array_equal(samples[0], samples[1]):
        raise InputError(
            f"{cell.subject.name}.sample gave the same sample from two different streams, so all "
            "replications would be one. Draw from the argument rng, and seed nothing yourself."
        )
