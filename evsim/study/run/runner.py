"""The driver: it finds what the store lacks, has it computed, and alone writes to the store."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from math import ceil
from typing import Any

from evsim.errors import EvsimError
from evsim.projection.projection import Projection
from evsim.study.backends import Workers
from evsim.study.design.cell import Cell
from evsim.study.design.plan import Job, Plan
from evsim.study.design.record import CellRecord
from evsim.study.own_code.time_limit import WorkerLost
from evsim.study.results import Results
from evsim.study.segment import Segment, cover, split
from evsim.study.simulate import Task
from evsim.study.store import Store

_ATTEMPTS = 3
#: Work that takes a large part of a second a replication is stored this many at a time.
_SLOW_SEGMENT = 10

Work = list[tuple[CellRecord, Task]]


@dataclass
class Runner:
    """A plan together with its store."""

    plan: Plan
    store: Store
    #: Stored together with the design.
    manifest: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        self.design, self._tried = self.plan.design, False
        self._failed_now: set[tuple[str, int]] = set()
        self._built_in = not self.plan.own_code

    def by_cell(self) -> Iterator[tuple[CellRecord, Cell, tuple[Job, ...]]]:
        """Each cell, as data and live, with its jobs."""
        return zip(self.design.cells, self.plan.cells, self.plan.jobs, strict=True)

    def tasks(self, record: CellRecord, cell: Cell, jobs: tuple[Job, ...]) -> list[Task]:
        """What the store lacks of one cell. Jobs that lack the same share their samples."""
        projection = Projection(cell.m, cell.integration, self.design.solver)
        is_slow = any(
            not job.method
            or job.method.has("family")
            or projection.is_slow(job.method.suffix, record.dim)
            for job in jobs
        )
        size = min(cell.batch_size, _SLOW_SEGMENT) if is_slow else cell.batch_size
        is_quick = self._built_in and not is_slow
        lacking = defaultdict(list)
        for job in jobs:
            spans = self.store.spans(job.key(self.design, record))
            for start, stop, stored in cover(spans, record.reps):
                for span in () if stored else split(start, stop, size, together=is_quick):
                    lacking[span].append(job)
        solver = self.design.solver
        return [Task(cell, tuple(lacking[span]), solver, *span) for span in sorted(lacking)]

    def missing(self) -> Work:
        """What the store lacks of the whole design."""
        # Cells of one shape follow each other, so that they share the projection's set-up.
        cells = sorted(self.by_cell(), key=lambda each: _shape(each[0]))
        return [(record, task) for record, *live in cells for task in self.tasks(record, *live)]  # type: ignore[arg-type]

    def failed(self) -> Work:
        """The stored replications that failed in earlier runs."""
        work: Work = []
        for record, cell, jobs in self.by_cell():
            again = defaultdict(list)
            for job in jobs:
                key = job.key(self.design, record)
                for segment in self.store.segments(key, record.reps):
                    if segment.failures and (key, segment.start) not in self._failed_now:
                        again[segment.start, segment.stop, tuple(sorted(segment.failures))].append(
                            job
                        )
            solver = self.design.solver
            work += [
                (record, Task(cell, tuple(each), solver, *span)) for span, each in again.items()
            ]
        return work

    def complete(
        self, workers: Callable[[], Workers], show: Callable[[int, int], Any], retry: bool = False
    ) -> None:
        """Compute and store all that is missing, and with `retry` what failed before.

        `show` hears the samples done and wanted.
        """
        work = dict(enumerate((self.failed() if retry else []) + self.missing()))
        documents = {"design": asdict(self.design), "manifest": self.manifest}
        if work or self.store.get("design") != documents["design"]:
            documents["written"] = {}  # from here on, the folder's tables are not the store's
        self.store.put(**documents)
        if work and not self._tried:
            self._tried = True
            for _ in _until_done(dict(enumerate(_trials(list(work.values())))), workers):
                pass
        left = sum(len(task.reps) for _, task in work.values())
        wanted = max(left, sum(record.reps for record in self.design.cells))
        if work:
            show(wanted - left, wanted)
        with self.store.adding() as add:
            for record, task, segments in _until_done(work, workers):
                keys = [job.key(self.design, record) for job in task.jobs]
                if task.only:
                    stored = (self.store.segment(key, task.start, task.stop) for key in keys)
                    segments = [old.mended(new) for old, new in zip(stored, segments, strict=True)]
                add(dict(zip(keys, segments, strict=True)))
                self._failed_now.update(
                    (k, s.start) for k, s in zip(keys, segments, strict=True) if s.failures
                )
                left -= len(task.reps)
                show(wanted - left, wanted)

    def extend(self, target_se: float, max_reps: int) -> bool:
        """Raise the replications of the cells that miss `target_se`. Returns whether any rose.

        The new number follows from the first replications alone, so a resumed run takes the same
        steps as an unbroken one.
        """
        rose, worst = False, Results(lambda: nullcontext(self.store)).relative_errors()
        for record, cell, _ in self.by_cell():
            excess = worst[record.name] / target_se
            if excess > 1 and record.reps < max_reps:
                # Few replications estimate the error poorly, hence at most tenfold in one step.
                batches = ceil(record.reps * min(excess**2, 10) / cell.batch_size)
                record.reps, rose = min(batches * cell.batch_size, max_reps), True
        return rose


def _shape(record: CellRecord) -> tuple[Any, ...]:
    return record.dim, str(record.m).zfill(9), record.integration, record.refine


def _trials(work: Work) -> Work:
    """One replication for each model and function of the user's, which is not stored."""
    seen, trials = set[int](), []
    for record, task in work:
        model = [task.cell.subject] if task.cell.subject.code else []
        jobs = [job for job in task.jobs if not seen.issuperset(map(id, job.own_code))]
        if jobs or not seen.issuperset(map(id, model)):
            seen.update(map(id, [*model, *(thing for job in jobs for thing in job.own_code)]))
            trials.append(
                (record, replace(task, jobs=tuple(jobs), only=(task.start,), is_trial=True))
            )
    return trials


def _until_done(
    work: dict[int, tuple[CellRecord, Task]], workers: Callable[[], Workers]
) -> Iterator[tuple[CellRecord, Task, list[Segment]]]:
    """The results of the `work` as they come. What a dead worker held is given out again."""
    fruitless = 0
    while work:
        if fruitless == _ATTEMPTS:
            raise EvsimError(
                f"Workers died {_ATTEMPTS} times in a row: they run out of memory, or an estimator "
                "crashes them. Finished replications are kept. Try fewer workers or n_jobs=1; the "
                "same command resumes."
            )
        fruitless += 1
        try:
            for label, segments in workers().run([(i, task) for i, (_, task) in work.items()]):
                fruitless = 0
                yield *work.pop(label), segments
        except WorkerLost:
            continue
