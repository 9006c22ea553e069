"""The driver's side: workers whose results count only once they agree with the driver."""

import logging
import signal
import threading
import uuid
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

from evsim.errors import EvsimError
from evsim.study.checking.agreement import Numbers
from evsim.study.checking.assignment import Assignment, Witness, WorkerDiffers
from evsim.study.checking.surroundings import Surroundings
from evsim.study.checking.trial import Trial
from evsim.study.design.cell import Cell
from evsim.study.design.plan import Job
from evsim.study.own_code.fingerprint import Contents
from evsim.study.own_code.guard import Guard
from evsim.study.own_code.time_limit import Clock
from evsim.study.run.backends import Runnable, Workers
from evsim.study.run.simulate import Task
from evsim.study.store.segment import Segment

#: The driver computes only what a worker has finished in time, and allows this many times as long.
_PATIENCE = 10


class CheckedWorkers:
    """Runs tasks. Each model and function of the user's is first tried, and given a witness."""

    def __init__(self, workers: Workers) -> None:
        self.workers, self._name = workers, uuid.uuid4().hex
        self._witnesses: list[Witness] = []
        #: By the id of a user's object: its witness, and its seconds a replication for each value.
        self._witness_of: dict[Hashable, Witness] = {}
        self._pace: dict[Hashable, float] = {}
        self._tried: set[Hashable] = set()

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, list[Segment]]]:
        """The place and the segments of each task, as they finish."""
        if not self.workers.is_driver:
            self.try_out(tasks)
        left, is_second_try = dict(enumerate(tasks)), False
        while left:
            places = list(left)
            try:
                for i, segments in self.workers.run(list(map(self._assigned, left.values()))):
                    del left[places[i]]
                    yield places[i], segments
            except WorkerDiffers as error:
                if is_second_try:
                    raise self._explained(*error.args) from None
                is_second_try = True  # the error has ended local processes, so new ones start

    def try_out(self, tasks: Iterable[Task]) -> None:
        """Try the code that has not been tried yet. Raises an InputError if it is refused."""
        trials = [trial for task in tasks for trial in self._trials(task)]
        for place, tried in sorted(self.workers.run([trial for trial, _ in trials])):
            trial, new = trials[place]
            if tried.draws_alike:
                logging.getLogger("evsim").warning(
                    f"The scenario {trial.task.cell.subject.name} gave the same data in its first "
                    "replications. A fixed seed inside it is the usual cause: draw from its "
                    "argument rng."
                )
            if tried.seconds is not None:
                self._pace |= dict.fromkeys(new, tried.seconds / _values(trial.task.cell))
            if tried.rep is not None and not self.workers.is_driver:
                task = replace(trial.task, start=tried.rep, stop=tried.rep + 1)
                (segment,) = self._in_driver(task)
                witness = Witness(len(self._witnesses), task, Numbers.of(segment, tried.rep))
                self._witnesses.append(witness)
                self._witness_of |= dict.fromkeys(new, witness)

    def in_driver(self, tasks: Sequence[Task]) -> Iterator[tuple[int, list[Segment]]]:
        """As `run`, but here. Only for replications that a worker has finished."""
        return enumerate(map(self._in_driver, tasks))

    def seconds(self, job: Job, cell: Cell) -> float | None:
        """A rough time of the user's code in one replication, if all of it has been tried."""
        paces = [self._pace.get(id(thing)) for thing in job.code_in(cell)]
        if None in paces:
            return None
        return max(filter(None, paces), default=0.0) * _values(cell)

    def _trials(self, task: Task) -> Iterator[tuple[Trial, set[Hashable]]]:
        """Each with the code that it is the first to try."""
        model = task.cell.subject.model
        for job in task.jobs:
            if job.is_checked_in(task.cell):
                code: set[Hashable] = set(map(id, job.code_in(task.cell)))
                if task.cell.subject.code and task.cell.subject.bulk and not job.estimator:
                    code.add((type(model), id(job.score)))  # it may read the model's state
                if new := code - self._tried:
                    self._tried |= new
                    yield Trial(replace(task, jobs=(job,), only=None), id(model) in new), new

    def _assigned(self, task: Task) -> Runnable:
        code = {id(thing) for job in task.jobs for thing in job.code_in(task.cell)}
        if not code:
            return task
        witnesses = {self._witness_of[key] for key in code if key in self._witness_of}
        return Assignment(task, tuple(sorted(witnesses, key=lambda w: w.number)), self._name)

    def _in_driver(self, task: Task) -> list[Segment]:
        timeout = self.workers.timeout
        if timeout is None or threading.current_thread() is not threading.main_thread():
            return task.run(Guard())
        handler = signal.getsignal(signal.SIGALRM)
        try:
            return task.run(Clock(_PATIENCE * (timeout + 1), lambda *_: None, set(), set()))
        finally:
            signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)

    def _explained(self, number: int, difference: str, theirs: Surroundings) -> EvsimError:
        task = self._witnesses[number].task
        (job,) = task.jobs
        causes = Surroundings.here().causes(theirs, Contents(job.code_in(task.cell)).words)
        causes.append(
            "a setting that was assigned in a library, a module that was edited after its "
            "import, or a file that differs there"
        )
        return EvsimError(
            f"A worker computes {job.name_in(task.cell)} otherwise than this process does: "
            f"replication {task.start} gave {difference}. Nothing of that worker is stored. Likely "
            f"causes: {'; '.join(causes)}. Pass such settings as options, set the workers up "
            "alike, or use n_jobs=1 without timeout. If the code cannot repeat itself, draw from "
            "its argument rng, or declare it with repeatable=False."
        )


def _values(cell: Cell) -> int:
    return cell.n * max(1, cell.subject.dim)
