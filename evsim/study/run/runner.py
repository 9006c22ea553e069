"""The driver: it finds what the store lacks, has it computed, and alone writes to the store."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import nullcontext
from dataclasses import asdict
from math import ceil

from evsim.errors import some
from evsim.study.checking.stored import SHARE, StoreCheck
from evsim.study.checking.workers import CheckedWorkers
from evsim.study.code.guard import is_timeout, timed_out
from evsim.study.design.cell import Cell
from evsim.study.design.layout import Plan
from evsim.study.design.record import CellRecord, Design, cell_name
from evsim.study.results.results import Results
from evsim.study.run.backends import Workers
from evsim.study.run.task import Task
from evsim.study.steps.jobs import Job
from evsim.study.store.database import Store
from evsim.study.store.editions import Editions
from evsim.study.store.segment import cover, split

#: Seconds a replication. Slow work is stored a few replications at a time, and quick work many.
_SLOW, _QUICK = 0.02, 0.0005
_SLOW_SEGMENT = 10
_warn = logging.getLogger("evsim").warning

Work = list[tuple[CellRecord, Task]]
#: Hears the samples done and wanted.
Show = Callable[[int, int], object]
Alarm = Callable[[], object]


class Runner:
    """A plan together with its store and its workers. With `retry`, stored failures are lacking."""

    def __init__(
        self, plan: Plan, store: Store, editions: Editions, workers: Workers, retry: bool
    ) -> None:
        self.plan, self.design, self.store = plan, plan.design, store
        self.editions, self.retry = editions, retry
        self.workers = CheckedWorkers(workers)
        self.check = StoreCheck(plan, store, self.workers)
        #: By series, the (start, stop) of the segments that this run has stored.
        self._added: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def run(self, manifest: dict[str, object], show: Show, max_reps: int, changing: Alarm) -> None:
        """Compute and store all that is lacking. `changing` is called if the results change."""
        earlier, asked = self.store.get("design"), self.store.design()
        try:
            self.store.put(design=asdict(self.design), manifest=manifest)
            if not _asks_anew(self.design, asked) or self.lacking():
                self.retire_what_changed(SHARE)
            self._complete(show, changing)
            while self.design.target_se and self._extend(self.design.target_se, max_reps):
                self._complete(show, changing)
            self.check.after_adding(self._added)
        finally:
            if self.store.get("design") != earlier:
                changing()
        if self.editions.unsteady:
            _warn(
                f"Your code read {some(sorted(self.editions.unsteady))} with more than one content "
                "in this run, so its results may mix those. The next run computes them again."
            )

    def retire_what_changed(self, share: float) -> None:
        """A function that is seen to differ in one series has changed in all."""
        changed = self.check.changed(share, with_failures=not self.retry)
        if changed:
            names = sorted({code.name for probe in changed for code in probe.codes})
            probe, difference = next(iter(changed.items()))
            _warn(
                f"The stored results of {probe.job.label} cannot be confirmed. Computed again in "
                f"{cell_name(probe.cell.key)}, {difference}. A library, a setting or a file that "
                f"evsim cannot see may have changed, so all results of {some(names)} are computed "
                "afresh. Name such a file in depends_on."
            )
            self.editions.retire(names)

    def lacking(self) -> Work:
        """What is not stored, and the failures that no longer hold. The code of that is tried."""
        # Cells of one shape follow each other, so that they share the projection's set-up.
        cells = sorted(self.plan.by_cell(), key=lambda each: _shape(each[0]))
        gaps = [(record, cell, self._gaps(record, jobs)) for record, cell, jobs in cells]
        self.workers.try_out(Task(cell, tuple(jobs), 0, 1) for _, cell, jobs in gaps)
        work = self._to_retry()
        for record, cell, by_job in gaps:
            # Jobs that lack the same replications share their samples.
            lacking, cutting = defaultdict(list), self._cutting(cell, by_job)
            for job, spans in by_job.items():
                for span in (part for gap in spans for part in split(*gap, *cutting)):
                    lacking[span].append(job)
            work += [(record, Task(cell, tuple(lacking[s]), *s)) for s in sorted(lacking)]
        return work

    def _gaps(self, record: CellRecord, jobs: tuple[Job, ...]) -> dict[Job, list[tuple[int, int]]]:
        """The (start, stop) that are not stored, for the jobs that have any."""
        gaps = defaultdict(list)
        for job in jobs:
            spans = self.store.spans(self.plan.key(record, job))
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
        if job.method.is_slow(cell):
            return _SLOW
        if (seconds := self.workers.seconds(job, cell)) is not None:
            return seconds
        return _QUICK if job.method.is_batched else _SLOW

    def _to_retry(self) -> Work:
        """The failures of earlier runs that no longer hold."""
        work, failing = Work(), self.store.failing()
        for record, cell, jobs in self.plan.by_cell():
            again = defaultdict(list)
            for job in jobs:
                key = self.plan.key(record, job)
                for segment in self.store.segments(key, record.reps) if key in failing else ():
                    span = segment.start, segment.stop
                    reps = [rep for rep, why in segment.failures.items() if not self._holds(why)]
                    if reps and span not in self._added.get(key, ()):
                        again[*span, tuple(sorted(reps))].append(job)
            work += [(record, Task(cell, tuple(again[each]), *each)) for each in again]
        return work

    def _holds(self, failure: str) -> bool:
        """A timeout holds only for its limit."""
        limit = self.workers.workers.timeout
        if self.retry:
            return False
        if not is_timeout(failure):
            return True
        return limit is not None and timed_out(limit) in failure

    def _complete(self, show: Show, changing: Alarm) -> None:
        self.store.put(design=asdict(self.design))
        work = self.lacking()
        if not work:
            return
        changing()
        left = sum(len(task.reps) for _, task in work)
        wanted = max(left, sum(record.reps for record in self.design.cells))
        show(wanted - left, wanted)
        with self.store.adding() as add:
            for position, segments in self.workers.run([task for _, task in work]):
                record, task = work[position]
                keys = [self.plan.key(record, job) for job in task.jobs]
                if task.only:
                    stored = (self.store.segment(key, task.start, task.stop) for key in keys)
                    pairs = zip(stored, segments, strict=True)
                    segments = [old.mended(new, task.only) for old, new in pairs]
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


def _asks_anew(design: Design, earlier: Design | None) -> bool:
    """Other measures or significance levels are read from the store, without calling any method."""
    before = (earlier.measures, earlier.significance) if earlier else None
    return before is not None and before != (design.measures, design.significance)


def _shape(record: CellRecord) -> tuple[object, ...]:
    return record.dim, str(record.m).zfill(9), record.integration, record.refine
