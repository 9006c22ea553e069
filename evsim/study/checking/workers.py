"""The driver's side: workers whose results count only once they agree with the driver."""

import logging
import uuid
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

from evsim.study.checking.agreement import Numbers
from evsim.study.checking.assignment import Assignment, ReferenceReplication, variables_of
from evsim.study.checking.trial import Trial, may_read_the_model
from evsim.study.design.cell import Cell
from evsim.study.run.backends import Runnable, Workers
from evsim.study.run.task import Task
from evsim.study.steps.jobs import Job
from evsim.study.store.segment import Segment


class CheckedWorkers:
    """Runs tasks. Each piece of the user's code first gets a reference replication."""

    def __init__(self, workers: Workers) -> None:
        self.workers, self._name = workers, uuid.uuid4().hex
        #: By `Code`: its reference replication, and its seconds a replication for each value of a
        #: sample.
        self._references: dict[Hashable, ReferenceReplication] = {}
        self._pace: dict[Hashable, float] = {}
        self._tried: set[Hashable] = set()

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, list[Segment]]]:
        """The position and the segments of each task, as they finish."""
        if tasks and not self.workers.is_driver:
            self.try_out(tasks)
        return self.workers.run(list(map(self._assigned, tasks)))

    def try_out(self, tasks: Iterable[Task]) -> None:
        """Try the code that has not been tried yet. Raises an InputError if it is refused."""
        trials = [trial for task in tasks for trial in self._trials(task)]
        for position, tried in sorted(self.workers.run([trial for trial, _ in trials])):
            trial, new = trials[position]
            if tried.warning:
                logging.getLogger("evsim").warning(tried.warning)
            if tried.seconds is not None:
                self._pace |= dict.fromkeys(new, tried.seconds / _values(trial.task.cell))
            if tried.rep is not None and not self.workers.is_driver:
                task = replace(trial.task, start=tried.rep, stop=tried.rep + 1)
                (segment,) = self.workers.here(task)
                numbers = Numbers.of(segment, tried.rep)
                reference = ReferenceReplication(
                    len(self._references), task, numbers, variables_of(task)
                )
                self._references |= dict.fromkeys(new, reference)

    def seconds(self, job: Job, cell: Cell) -> float | None:
        """A rough time of the user's code in one replication, if all of it has been tried."""
        paces = [self._pace.get(code) for code in job.codes(cell)]
        if None in paces:
            return None
        return max(filter(None, paces), default=0.0) * _values(cell)

    def _trials(self, task: Task) -> Iterator[tuple[Trial, set[Hashable]]]:
        """Each with the code that it is the first to try."""
        mechanism = task.cell.mechanism
        for job in (job for job in task.jobs if job.is_checked(task.cell)):
            alone = replace(task, jobs=(job,), only=None)
            codes = set[Hashable](job.codes(task.cell))
            if may_read_the_model(alone):
                codes.add((mechanism.name, job))
            if new := codes - self._tried:
                self._tried |= new
                yield Trial(alone, mechanism.code in new), new

    def _assigned(self, task: Task) -> Runnable:
        codes = {code for job in task.jobs for code in job.codes(task.cell)}
        if not codes:
            return task
        references = {self._references[code] for code in codes if code in self._references}
        return Assignment(task, tuple(sorted(references, key=lambda w: w.number)), self._name)


def _values(cell: Cell) -> int:
    return cell.n * max(1, cell.mechanism.dim)
