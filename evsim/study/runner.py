"""The driver: it finds what the store lacks, has it computed, and alone writes to the store."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from math import ceil
from typing import Any

from evsim.errors import EvsimError
from evsim.estimators.registry import Method
from evsim.study.backends import WorkerLost, Workers
from evsim.study.design.cell import Cell
from evsim.study.design.record import CellRecord, Design
from evsim.study.results import Results
from evsim.study.segment import cover, split
from evsim.study.simulate import Task
from evsim.study.store import Store

_ATTEMPTS = 3


@dataclass
class Runner:
    """A design together with the live objects that compute it, and its store."""

    design: Design
    cells: list[Cell]
    methods: list[Method]
    store: Store
    #: Built-in work is quick, so that several blocks may make one segment.
    built_in: bool

    def tasks(self, cell: Cell, record: CellRecord) -> list[Task]:
        """What the store lacks of one cell. Methods that lack the same share their samples."""
        lacking = defaultdict(list)
        for method in self.methods:
            spans = self.store.spans(self.design.series(record, method.name))
            for start, stop, stored in cover(spans, record.reps):
                for span in () if stored else split(start, stop, cell.block, self.built_in):
                    lacking[span].append(method)
        solver = self.design.solver
        return [Task(cell, tuple(lacking[span]), solver, *span) for span in sorted(lacking)]

    def missing(self) -> list[tuple[CellRecord, Task]]:
        """What the store lacks of the whole design."""
        cells = list(zip(self.cells, self.design.cells, strict=True))
        # Cells of one shape follow each other, so that they share the projection's set-up.
        cells.sort(key=lambda pair: (pair[1].dim, pair[1].m, str(pair[0].integration)))
        return [(record, task) for cell, record in cells for task in self.tasks(cell, record)]

    def complete(self, workers: Callable[[], Workers], show: Callable[[int, int], Any]) -> None:
        """Compute and store all that is missing. `show` hears the samples done and wanted."""
        self.store.put(design=asdict(self.design))
        fruitless = 0
        while missing := self.missing():
            if fruitless == _ATTEMPTS:
                raise EvsimError(
                    f"Workers died {_ATTEMPTS} times in a row: they run out of memory, or an "
                    "estimator crashes them. Finished blocks are kept. Try fewer workers or "
                    "n_jobs=1; the same command resumes."
                )
            fruitless += 1
            try:
                for _ in self._compute(missing, workers(), show):
                    fruitless = 0
            except WorkerLost:
                continue

    def _compute(
        self, missing: list[tuple[CellRecord, Task]], workers: Workers, show: Callable[..., Any]
    ) -> Iterator[None]:
        wanted = sum(record.reps for record in self.design.cells)
        work = sum(task.stop - task.start for _, task in missing)
        wanted = max(wanted, work)
        show(wanted - work, wanted)
        for index, segments in workers.run(enumerate(task for _, task in missing)):
            record, task = missing[index]
            keys = [self.design.series(record, method.name) for method in task.methods]
            self.store.add(dict(zip(keys, segments, strict=True)))
            work -= task.stop - task.start
            show(wanted - work, wanted)
            yield

    def extend(self, target_se: float, max_reps: int) -> bool:
        """Raise the replications of the cells that miss `target_se`. Returns whether any rose.

        The new number follows from the first replications alone, so a resumed run takes the same
        steps as an unbroken one.
        """
        rose, results = False, Results(lambda: nullcontext(self.store))
        worst: dict[str, float] = defaultdict(float)
        for row in results.rows:
            worst[row["cell"]] = max(worst[row["cell"]], results.relative_error(row))
        for cell, record in zip(self.cells, self.design.cells, strict=True):
            excess = worst[record.name] / target_se
            if excess > 1 and record.reps < max_reps:
                # Few replications estimate the error poorly, hence at most tenfold in one step.
                wanted = record.reps * min(excess**2, 10)
                record.reps, rose = min(ceil(wanted / cell.block) * cell.block, max_reps), True
        return rose
