"""The driver: it finds what the store lacks, has it computed, and alone writes to the store."""

from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import nullcontext
from dataclasses import asdict
from math import ceil

from evsim.study.checking.stored import StoreCheck
from evsim.study.checking.workers import CheckedWorkers
from evsim.study.design.cell import Cell
from evsim.study.design.plan import Job, Plan
from evsim.study.design.record import CellRecord
from evsim.study.measures.results import Results
from evsim.study.run.backends import Workers
from evsim.study.run.simulate import Task
from evsim.study.store.database import Store
from evsim.study.store.segment import cover, split

#: Seconds a replication. Slow work is stored a few replications at a time, and quick work many.
_SLOW, _QUICK = 0.02, 0.0005
_SLOW_SEGMENT = 10

Work = list[tuple[CellRecord, Task]]
#: Hears the samples done and wanted.
Show = Callable[[int, int], object]


class Runner:
    """A plan together with its store and its workers."""

    def __init__(self, plan: Plan, store: Store, workers: Workers) -> None:
        self.plan, self.design, self.store = plan, plan.design, store
        self.workers = CheckedWorkers(workers)
        self.check = StoreCheck(plan, store, self.workers)
        #: By series, the (start, stop) of the segments that this run has stored.
        self._added: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def run(self, manifest: dict[str, object], show: Show, retry: bool, max_reps: int) -> None:
        """Compute and store all that is missing, and with `retry` what failed before."""
        self._store_design(manifest=manifest)
        if self.plan.own_code:
            self.check.before_reuse()
        self._complete(show, retry)
        while self.design.target_se and self._extend(self.design.target_se, max_reps):
            self._store_design()
            self._complete(show, retry)
        if self.plan.own_code:
            self.check.after_adding(self._added)

    def missing(self, stale: Collection[str] = ()) -> Work:
        """What the store lacks, with all of the `stale` series. The code of that is tried."""
        # Cells of one shape follow each other, so that they share the projection's set-up.
        cells = sorted(self.plan.by_cell(), key=lambda each: _shape(each[0]))
        gaps = [(record, cell, self._gaps(record, jobs, stale)) for record, cell, jobs in cells]
        solver, work = self.design.solver, []
        self.workers.try_out(Task(cell, tuple(jobs), solver, 0, 1) for _, cell, jobs in gaps)
        for record, cell, by_job in gaps:
            # Jobs that lack the same replications share their samples.
            lacking, cutting = defaultdict(list), self._cutting(cell, by_job)
            for job, spans in by_job.items():
                for span in (part for gap in spans for part in split(*gap, *cutting)):
                    lacking[span].append(job)
            work += [(record, Task(cell, tuple(lacking[s]), solver, *s)) for s in sorted(lacking)]
        return work

    def _gaps(
        self, record: CellRecord, jobs: tuple[Job, ...], stale: Collection[str]
    ) -> dict[Job, list[tuple[int, int]]]:
        """The (start, stop) that are not stored, for the jobs that have any."""
        gaps = defaultdict(list)
        for job in jobs:
            key = job.key(self.design, record)
            spans = [] if key in stale else self.store.spans(key)
            for start, stop, is_stored in cover(spans, record.reps):
                if not is_stored:
                    gaps[job].append((start, stop))
        return gaps

    def _cutting(self, cell: Cell, jobs: Collection[Job]) -> tuple[int, bool]:
        """The replications of a segment, and whether later segments may hold several of those."""
        seconds = sum(self._seconds(cell, job) for job in jobs)
        if seconds >= _SLOW:
            return min(cell.batch_size, _SLOW_SEGMENT), False
        return cell.batch_size, seconds < _QUICK

    def _seconds(self, cell: Cell, job: Job) -> float:
        """Of one replication, well enough to tell slow work from quick."""
        if job.estimator:
            if cell.recipe(job.estimator, self.design.solver).is_slow(cell.subject.dim):
                return _SLOW
        elif job.score and not job.score.is_own:
            return _SLOW
        if (seconds := self.workers.seconds(job, cell)) is not None:
            return seconds
        return _QUICK if job.estimator else _SLOW

    def _failed(self) -> Work:
        """The stored replications that failed in earlier runs."""
        work: Work = []
        for record, cell, jobs in self.plan.by_cell():
            again = defaultdict(list)
            for job in jobs:
                key = job.key(self.design, record)
                new = set(self._added.get(key, ()))
                for segment in self.store.segments(key, record.reps):
                    span = segment.start, segment.stop
                    if segment.failures and span not in new:
                        again[*span, tuple(sorted(segment.failures))].append(job)
            solver = self.design.solver
            work += [(record, Task(cell, tuple(again[each]), solver, *each)) for each in again]
        return work

    def _store_design(self, **documents: object) -> None:
        documents["design"] = asdict(self.design)
        if self.store.get("design") != documents["design"]:
            documents["written"] = {}  # from here on, the folder's tables are not the store's
        self.store.put(**documents)

    def _complete(self, show: Show, retry: bool) -> None:
        work = (self._failed() if retry else []) + self.missing()
        if not work:
            return
        self.store.put(written={})
        left = sum(len(task.reps) for _, task in work)
        wanted = max(left, sum(record.reps for record in self.design.cells))
        show(wanted - left, wanted)
        with self.store.adding() as add:
            for place, segments in self.workers.run([task for _, task in work]):
                record, task = work[place]
                keys = [job.key(self.design, record) for job in task.jobs]
                if task.only:
                    stored = (self.store.segment(key, task.start, task.stop) for key in keys)
                    segments = [old.mended(new) for old, new in zip(stored, segments, strict=True)]
                add(dict(zip(keys, segments, strict=True)))
                for key in keys:
                    self._added[key].append((task.start, task.stop))
                left -= len(task.reps)
                show(wanted - left, wanted)

    def _extend(self, target_se: float, max_reps: int) -> bool:
        """Raise the replications of the cells that miss `target_se`. Returns whether any rose.

        The new number follows from the first replications alone, so a resumed run takes the same
        steps as an unbroken one.
        """
        rose, worst = False, Results(lambda: nullcontext(self.store)).relative_errors()
        for record, cell, _ in self.plan.by_cell():
            excess = worst[record.name] / target_se
            if excess > 1 and record.reps < max_reps:
                # Few replications estimate the error poorly, hence at most tenfold in one step.
                batches = ceil(record.reps * min(excess**2, 10) / cell.batch_size)
                record.reps, rose = min(batches * cell.batch_size, max_reps), True
        return rose


def _shape(record: CellRecord) -> tuple[object, ...]:
    return record.dim, str(record.m).zfill(9), record.integration, record.refine
