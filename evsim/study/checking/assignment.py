"""A worker's side: it proves itself before its first task, and watches the random generators."""

import pickle
import random
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from evsim.errors import EvsimError
from evsim.study.checking.agreement import Numbers, unrepeatable
from evsim.study.checking.surroundings import Surroundings
from evsim.study.design.plan import Job
from evsim.study.own_code.fingerprint import Contents
from evsim.study.own_code.guard import Guard
from evsim.study.run.simulate import Task
from evsim.study.store.segment import Segment

#: Code that has repeated so many different results does not depend on the generator that it moves.
_CONVINCING = 10


@dataclass(frozen=True, eq=False)
class Witness:
    """One replication of one job, as the driver computed it."""

    number: int
    task: Task
    numbers: Numbers


class WorkerDiffers(EvsimError):
    """Its arguments are the witness's number, what the worker gave, and its `Surroundings`."""


@dataclass
class _Memory:
    """What one process has learnt in one run. The user's objects go by their ids."""

    proven: set[tuple[int, int]] = field(default_factory=set)
    generators: dict[int, list[object]] = field(default_factory=dict)
    cleared: set[tuple[int, ...]] = field(default_factory=set)


@lru_cache(maxsize=4)
def _memory(run_name: str) -> _Memory:
    return _Memory()


@dataclass(frozen=True)
class Assignment:
    """A task of the user's code, with the witnesses of that code."""

    task: Task
    witnesses: tuple[Witness, ...]
    run_name: str

    def run(self, guard: Guard) -> list[Segment]:
        """The task's segments, unless this worker or the code cannot be trusted."""
        memory, cell = _memory(self.run_name), self.task.cell
        for witness in self.witnesses:
            if (threading.get_ident(), witness.number) not in memory.proven:
                _prove(witness, guard)
                memory.proven.add((threading.get_ident(), witness.number))
        checked = (job for job in self.task.jobs if job.is_checked_in(cell))
        watched = [job for job in checked if self._ids(job) not in memory.cleared]
        if not watched:
            return self.task.run(guard)
        before = self._state(watched)
        segments = self.task.run(guard)
        if self._state(watched) != before:
            self._repeat(watched, dict(zip(self.task.jobs, segments, strict=True)), guard)
        return segments

    def _repeat(self, jobs: Sequence[Job], first: dict[Job, Segment], guard: Guard) -> None:
        """Something drew from a generator that it was not given, if only in a rare branch.

        That is harmless if it seeded the generator from `rng`, or if the draws change no result.
        """
        after_first = self._state(jobs)
        again = replace(self.task, jobs=tuple(jobs)).run(guard)
        is_seeded = self._state(jobs) == after_first
        for job, segment in zip(jobs, again, strict=True):
            results = [Numbers.of(first[job], rep) for rep in self.task.reps]
            for rep, numbers in zip(self.task.reps, results, strict=True):
                if difference := numbers.difference(Numbers.of(segment, rep)):
                    raise unrepeatable(job.name_in(self.task.cell), difference)
            if is_seeded or len({tuple(each.values.values()) for each in results}) >= _CONVINCING:
                _memory(self.run_name).cleared.add(self._ids(job))

    def _ids(self, job: Job) -> tuple[int, ...]:
        return tuple(map(id, job.code_in(self.task.cell)))

    def _state(self, jobs: Sequence[Job]) -> bytes:
        """Of the global generators, and of those that the jobs' code holds."""
        known = _memory(self.run_name).generators
        code = {id(thing): thing for job in jobs for thing in job.code_in(self.task.cell)}
        for key in code.keys() - known.keys():
            found = Contents(code[key]).generators
            known[key] = [each for each in found if not isinstance(each, random.SystemRandom)]
        shared = [np.random.get_state(legacy=False), hash(random.getstate())]  # noqa: NPY002
        return pickle.dumps([shared, *(known[key] for key in code)])


def _prove(witness: Witness, guard: Guard) -> None:
    (segment,) = witness.task.run(guard)
    theirs, ours = witness.numbers, Numbers.of(segment, witness.task.start)
    difference = theirs.difference(ours) or theirs.shortfall(ours)
    if not difference and ours.values and not theirs.values:
        difference = f"a result, where the driver failed ({theirs.failure})"
    if difference:
        raise WorkerDiffers(witness.number, difference, Surroundings.here())
