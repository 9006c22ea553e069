"""What a worker does: draw and observe samples, apply every method, and score the results."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from evsim.checks import Array
from evsim.estimators.batch import Functions, Pilots
from evsim.estimators.registry import Procedure
from evsim.study.design.cell import Cell
from evsim.study.design.losses import STORED, stored_losses
from evsim.study.design.plan import Job
from evsim.study.design.scores import Score
from evsim.study.own_code.guard import CallFailed, Guard, TimedOut
from evsim.study.run.applying import Application
from evsim.study.run.draws import TURNS, Draws
from evsim.study.run.outcome import finite_number, score_outcome
from evsim.study.run.samples import Sample, draw_scenario
from evsim.study.run.truth import Truth
from evsim.study.run.values import Members, ValuesOfA
from evsim.study.store.segment import Segment

_NOT_FINITE = "The estimate is NaN or infinite."
_TOO_FEW = "Too few rows are complete, or a column is constant in those."

Visit = Callable[[list[Sample]], None]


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

    @property
    def reps(self) -> list[int]:
        """The replications to compute."""
        return list(range(self.start, self.stop) if self.only is None else self.only)

    def run(self, guard: Guard) -> list[Segment]:
        """One segment for each job."""
        segments = self.blank_segments()
        visit = self.visitor(segments, guard)
        if self.cell.subject.is_scenario:
            for rep in self.reps:
                self._visit_scenario(rep, visit, segments, guard)
            return segments
        for _, reps in groupby(self.reps, key=lambda rep: rep // self.cell.batch_size):
            draws = Draws(self.cell, list(reps), guard, visit)
            for segment in segments:
                segment.failures |= draws.failures
            if draws.reps:
                self._score(draws, segments)
        return segments

    def blank_segments(self) -> list[Segment]:
        """One for each job, without results."""
        return list(map(self._blank, self.jobs))

    def visitor(self, segments: list[Segment], guard: Guard) -> Visit | None:
        """What puts the results of methods and outcomes on some samples into their segments.

        Estimators of A take the faster way, a batch at a time.
        """
        outcomes, scored, estimand = [], defaultdict(list), None
        for job, segment in zip(self.jobs, segments, strict=True):
            if job.method:
                scored[job.method].append((job.score, segment))
                estimand = job.estimand
            elif job.score and job.is_outcome:
                outcomes.append((job.score, segment))
        if not (outcomes or scored):
            return None
        methods = Application(self.cell, scored, estimand, guard)

        def visit(samples: list[Sample]) -> None:
            for outcome, segment in outcomes:
                score_outcome(outcome, self.cell, samples, guard, segment)
            for sample in samples if scored else ():
                methods.apply(sample, scored)

        return visit

    def _visit_scenario(
        self, rep: int, visit: Visit | None, segments: list[Segment], guard: Guard
    ) -> None:
        """One replication is in memory at a time."""
        with TURNS:
            try:
                sample = draw_scenario(self.cell, rep, guard)
            except TimedOut as error:
                for segment in segments:
                    segment.failures[rep] = str(error)
            else:
                if visit:
                    visit([sample])

    def estimates(self, draws: Draws) -> Iterator[tuple[int, Pilots, Functions]]:
        """The place of each job that has a method, with its pilots and its estimates."""
        by_pilot: dict[tuple[str, str], list[tuple[int, Procedure]]] = {}
        for place, job in enumerate(self.jobs):
            if method := job.estimator:
                key = method.pilot.name, repr(method.setting)
                by_pilot.setdefault(key, []).append((place, method))
        for methods in by_pilot.values():
            pilots = draws.pilots(methods[0][1])
            made: dict[str, Functions] = {}
            for place, method in methods:
                if method.suffix not in made:
                    made[method.suffix] = self.cell.recipe(method, self.solver).apply(pilots)
                yield place, pilots, made[method.suffix]

    def _blank(self, job: Job) -> Segment:
        width, points = (
            (0, 0) if job.score or job.method else (len(STORED), len(self.cell.rule.points))
        )
        losses = np.full((self.stop - self.start, width), np.nan)
        return Segment(self.start, self.stop, losses, np.zeros(points))

    def _score(self, draws: Draws, segments: list[Segment]) -> None:
        truth, rows = Truth(self.cell.subject), np.array(draws.reps) - self.start
        for place, pilots, estimates in self.estimates(draws):
            rule = self.cell.rule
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

    def _takes_gaps(self, place: int) -> bool:
        method = self.jobs[place].estimator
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
            both = ValuesOfA.of(values[row, :-1], members[row]), ValuesOfA.of(exact, true)
            return finite_number(loss.name, function(*both, rule.points.copy(), **loss.options))

        found = np.full(len(values), np.nan)
        for row in np.flatnonzero(np.isfinite(values).all(axis=1)).tolist():
            try:
                found[row] = draws.guard.call(loss.name, draws.reps[row], partial(call, row))
            except CallFailed as error:
                reasons[row] = f"The loss {loss.name} failed: {error}"
        return found
