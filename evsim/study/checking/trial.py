"""The first calls of a user's code: whether it repeats itself, and how long it takes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from evsim.errors import InputError
from evsim.study.checking.agreement import Numbers
from evsim.study.code.guard import Guard, is_fatal, unrepeatable
from evsim.study.run.task import TURNS, Observer, Task

#: So many replications are tried in search of one that does not fail.
_TRIES = 5


class Tried(NamedTuple):
    """A replication that neither crashes nor hangs, if one was found, and the seconds of one."""

    rep: int | None
    seconds: float | None = None
    warning: str | None = None


@dataclass(frozen=True)
class Trial:
    """Tries the one job of a `task`. Nothing of it is stored."""

    task: Task
    tries_mechanism: bool

    def run(self, guard: Guard) -> Tried:
        """Raises an InputError if the code cannot be used."""
        cell, (job,), warning, harmless = self.task.cell, self.task.jobs, None, None
        if self.tries_mechanism:
            with TURNS:
                warning = cell.mechanism.try_out(cell, guard, job.method.needs_a)
        for rep in range(_TRIES):
            first = self._compute(rep, 1, guard)
            if first.values:
                return Tried(rep, self._repeat(rep, first, guard), warning)
            if not is_fatal(first.failure):
                harmless = rep
        return Tried(harmless, None, warning)

    def _compute(
        self, rep: int, count: int, guard: Guard, observer: Observer | None = None
    ) -> Numbers:
        (segment,) = replace(self.task, start=rep, stop=rep + count).run(guard, observer)
        return Numbers.of(segment, rep)

    def _repeat(self, rep: int, first: Numbers, guard: Guard) -> float:
        """This time beside the next replication, which must not matter. Returns the seconds."""
        (job,), cell, before = self.task.jobs, self.task.cell, guard.seconds
        difference = first.difference(self._compute(rep, 2, guard))
        seconds = (guard.seconds - before) / 2
        if difference:
            raise unrepeatable(job.name_in(cell), difference)
        if may_read_the_model(self.task):
            self._check_batches_forgotten(rep, first, guard)
        return seconds

    def _check_batches_forgotten(self, rep: int, first: Numbers, guard: Guard) -> None:
        """A model whose samples are drawn many at once cannot hold the state of each."""
        cell = self.task.cell

        def draw_another(*_: object) -> None:
            cell.mechanism.draw(cell, [rep + cell.batch_size], guard)

        with TURNS:
            again = self._compute(rep, 1, guard, draw_another)
        if first.difference(again):
            raise InputError(
                f"{self.task.jobs[0].label} depends on what the model {cell.mechanism.name} drew "
                "last, but that draws many replications in one call. Remove its "
                "independent_rows = True."
            )


def may_read_the_model(task: Task) -> bool:
    """Whether the one job of a task is given a user's model that draws in bulk."""
    mechanism, (job,) = task.cell.mechanism, task.jobs
    return bool(mechanism.code) and mechanism.bulk and not job.method.is_batched
