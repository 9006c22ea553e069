"""The first calls of a user's code: whether it repeats itself, and how long it takes."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evsim.errors import InputError
from evsim.study.checking.agreement import Numbers, unrepeatable
from evsim.study.design.cell import Cell
from evsim.study.design.observation import Observation
from evsim.study.own_code.fingerprint import Contents
from evsim.study.own_code.guard import Guard, TimedOut
from evsim.study.run.draws import TURNS, Draws
from evsim.study.run.samples import draw_scenario
from evsim.study.run.simulate import Task

#: So many replications are tried in search of one that does not fail.
_TRIES = 5


class Tried(NamedTuple):
    """A replication that ends within any time limit, if one was found, and the seconds of one."""

    rep: int | None
    seconds: float | None = None
    #: Whether a scenario gave the same data from different streams.
    draws_alike: bool = False


@dataclass(frozen=True)
class Trial:
    """Tries the one job of a `task`. Nothing of it is stored."""

    task: Task
    tries_model: bool

    def run(self, guard: Guard) -> Tried:
        """Raises an InputError if the code cannot be used."""
        if self.tries_model and not self.task.cell.subject.is_scenario:
            _check_samples(self.task.cell, guard)
        ended = None
        for rep in range(_TRIES):
            first = self._compute(rep, 1, guard)
            if first.values:
                return Tried(rep, self._repeat(rep, first, guard), self._draws_alike(guard))
            if not first.timed_out:
                ended = rep
        return Tried(ended)

    def _compute(self, rep: int, count: int, guard: Guard) -> Numbers:
        (segment,) = replace(self.task, start=rep, stop=rep + count).run(guard)
        return Numbers.of(segment, rep)

    def _repeat(self, rep: int, first: Numbers, guard: Guard) -> float:
        """This time beside the next replication, which must not matter. Returns the seconds."""
        (job,), subject, before = self.task.jobs, self.task.cell.subject, guard.seconds
        difference = first.difference(self._compute(rep, 2, guard))
        seconds = (guard.seconds - before) / 2
        if difference:
            raise unrepeatable(job.name_in(self.task.cell), difference)
        if subject.code and subject.bulk and not job.estimator and job.own_code:
            self._check_batches_forgotten(rep, first, guard)
        if subject.code and job.needs_a:
            _check_truth_stays(self.task.cell, guard)
        return seconds

    def _draws_alike(self, guard: Guard) -> bool:
        """That is allowed, as when real data are resampled by the methods."""
        if not (self.tries_model and self.task.cell.subject.is_scenario):
            return False
        plain = replace(self.task.cell, observation=Observation())
        with TURNS, suppress(TimedOut):
            digests = (
                Contents(draw_scenario(plain, rep, guard).data).digest for rep in range(_TRIES)
            )
            first = next(digests)
            return all(digest == first for digest in digests)
        return False

    def _check_batches_forgotten(self, rep: int, first: Numbers, guard: Guard) -> None:
        """A model whose samples are drawn many at once cannot hold the state of each."""
        task = replace(self.task, start=rep, stop=rep + 1)
        segments = task.blank_segments()
        with TURNS:
            draws = Draws(task.cell, [rep], guard)
            Draws(task.cell, [rep + task.cell.batch_size], guard)
            if visit := task.visitor(segments, guard):
                visit(draws.samples)
        if first.difference(Numbers.of(segments[0], rep)):
            raise InputError(
                f"{task.jobs[0].label} depends on what the model {task.cell.subject.name} drew "
                "last, but that draws many replications in one call. Remove its "
                "independent_rows = True."
            )


def _check_samples(cell: Cell, guard: Guard) -> None:
    """One stream must give one sample, and another stream another."""
    plain = Cell(cell.subject, cell.n, cell.m, cell.integration, cell.seed)
    first, again, other = (Draws(plain, [rep], guard).x for rep in (0, 0, cell.batch_size))
    name = f"{cell.subject.name}.sample"
    if len(first) and len(again) and not np.allclose(first, again, rtol=1e-8, atol=0):
        raise unrepeatable(name, "two different samples")
    if len(first) and np.array_equal(first, other):
        raise InputError(
            f"{name} gave the same sample from two different streams, so all replications would "
            "be one. Draw from the argument rng, and seed nothing yourself."
        )


def _check_truth_stays(cell: Cell, guard: Guard) -> None:
    """The true A is computed once for all replications."""
    dim, truths = cell.subject.dim, []
    w = np.array([np.ones(dim), np.arange(1, dim + 1)])
    with TURNS:
        for batch in range(3):
            Draws(cell, [batch * cell.batch_size], guard)
            truths.append(cell.subject.truth(w / w.sum(axis=1, keepdims=True)).copy())
    if not np.allclose(truths, truths[0], rtol=1e-8, atol=0):
        raise InputError(
            f"{cell.subject.name}.pickands changes from one draw to the next, but all replications "
            "of a model are held against one true A. Make it depend on w and the model's "
            "parameters alone."
        )
