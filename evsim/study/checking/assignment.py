"""A worker's side: it proves itself before its first task, and watches the random generators."""

import pickle
import random
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from evsim.errors import EvsimError
from evsim.study.checking.agreement import Numbers
from evsim.study.code.guard import Guard, unrepeatable
from evsim.study.run.task import Task
from evsim.study.steps.jobs import Job
from evsim.study.store.segment import Segment

#: Code that has repeated so many different results does not depend on the generator that it moves.
_CONVINCING = 10


@dataclass(frozen=True, eq=False)
class ReferenceReplication:
    """One replication of one job, as the driver computed it."""

    number: int
    task: Task
    numbers: Numbers
    variables: set[tuple[str, str]]


@dataclass
class _Memory:
    """What one process has learnt in one run."""

    proven: set[tuple[int, int]] = field(default_factory=set)
    #: The fingerprints of the jobs that need no more watching.
    cleared: set[tuple[str, ...]] = field(default_factory=set)


@lru_cache(maxsize=4)
def _memory(run_name: str) -> _Memory:
    return _Memory()


@dataclass(frozen=True)
class Assignment:
    """A task of the user's code, with the reference replications of that code."""

    task: Task
    references: tuple[ReferenceReplication, ...]
    run_name: str

    def run(self, guard: Guard) -> list[Segment]:
        """The task's segments, unless this worker or the code cannot be trusted."""
        memory, cell = _memory(self.run_name), self.task.cell
        for reference in self.references:
            if (threading.get_ident(), reference.number) not in memory.proven:
                _prove(reference, guard)
                memory.proven.add((threading.get_ident(), reference.number))
        checked = (job for job in self.task.jobs if job.is_checked(cell))
        watched = [job for job in checked if self._fingerprints(job) not in memory.cleared]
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
                _memory(self.run_name).cleared.add(self._fingerprints(job))

    def _fingerprints(self, job: Job) -> tuple[str, ...]:
        return tuple(code.fingerprint for code in job.codes(self.task.cell))

    def _state(self, jobs: Sequence[Job]) -> bytes:
        """Of the global generators, and of those that the jobs' code holds."""
        codes = dict.fromkeys(code for job in jobs for code in job.codes(self.task.cell))
        held = (each for code in codes for each in code.contents.generators)
        shared = [np.random.get_state(legacy=False), hash(random.getstate())]  # noqa: NPY002
        return pickle.dumps([shared, *(x for x in held if not isinstance(x, random.SystemRandom))])


def variables_of(task: Task) -> set[tuple[str, str]]:
    """The environment variables that its code names, with their digests in this process."""
    codes = (code for job in task.jobs for code in job.codes(task.cell))
    return {variable for code in codes for variable in code.contents.variables.items()}


def _prove(reference: ReferenceReplication, guard: Guard) -> None:
    task = reference.task
    (segment,) = task.run(guard)
    ours = Numbers.of(segment, task.start)
    if difference := reference.numbers.difference(ours) or reference.numbers.other_failure(ours):
        names = sorted({name for name, _ in reference.variables ^ variables_of(task)})
        variables = "".join(f"the environment variable {name}; " for name in names)
        raise EvsimError(
            f"A worker computes {task.jobs[0].name_in(task.cell)} otherwise than this process "
            f"does: replication {task.start} gave {difference}. Nothing of it is stored. Likely "
            f"causes: {variables}a setting that was assigned in a library; or, on a cluster, other "
            "files or versions. Pass such settings as options, set the workers up alike, or use "
            "n_jobs=1 backend=threads without timeout. If the code cannot repeat itself, draw from "
            "its argument rng, or declare it with repeatable=False."
        )
