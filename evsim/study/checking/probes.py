"""A few stored replications of each series, computed again."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from evsim.study.checking.agreement import Numbers
from evsim.study.design.cell import Cell
from evsim.study.design.plan import Job
from evsim.study.measures.series import Series
from evsim.study.run.simulate import Task
from evsim.study.store.database import Store
from evsim.study.store.segment import SECONDS, Segment

#: A rare branch or a rare event shows in the values that lie farthest out, so those are taken too.
OUTLIERS = 2
#: Neighbours share the drawing of their batch, so the others come in about this many runs.
_PLACES = 5

Run = Callable[[Sequence[Task]], Iterator[tuple[int, list[Segment]]]]


@dataclass(eq=False)
class Probe:
    """Some stored results of the series under `key`, and then what recomputing them showed."""

    cell: Cell
    job: Job
    key: str
    stored: dict[int, Numbers] = field(default_factory=dict)
    #: The median size of each value.
    typical: dict[str, float] = field(default_factory=dict)
    #: Whether most of its results are tied, so that a change easily leaves a few as they were.
    is_coarse: bool = False
    agreed: int = 0
    #: In words, the first replication that gave other numbers, and the first that now fails.
    difference: str | None = None
    shortfall: str | None = None

    def choose(self, store: Store, count: int, least_if_coarse: int = 0) -> "Probe":
        """Take the outliers, and `count` more over all that is stored. Failures say nothing."""
        stop = max((stop for _, stop in store.spans(self.key)), default=0)
        series = Series.read(store, self.key, stop)
        series.values.pop(SECONDS, None)
        table = np.reshape(list(series.values.values()), (len(series.values), stop))
        usable = np.flatnonzero(np.isfinite(table).any(axis=0))
        if not len(usable):
            return self
        different = len(np.unique(np.nansum(table[:, usable], axis=0)))
        self.is_coarse = 2 * different <= len(usable)
        if self.is_coarse and different > 1:
            count = max(count, least_if_coarse)
        distance = np.zeros(stop)
        for name, values in series.values.items():
            if len(finite := values[np.isfinite(values)]):
                self.typical[name] = float(np.median(np.abs(finite)))
                distance = np.fmax(distance, _distances(values, finite))
        outliers = usable[np.argsort(-distance[usable], kind="stable")[:OUTLIERS]]
        for rep in sorted({*outliers.tolist(), *_spread(usable, count, self.cell.batch_size)}):
            row = zip(series.values, table[:, rep].tolist(), strict=True)
            values_at = {name: x for name, x in row if np.isfinite(x)}
            self.stored[rep] = Numbers(values_at, series.failures.get(rep))
        return self

    def hear(self, rep: int, again: Numbers) -> None:
        """Take in one replication as it is now."""
        stored = self.stored[rep]
        if difference := stored.difference(again, self.typical):
            self.difference = self.difference or f"replication {rep} gave {difference}"
        elif shortfall := stored.shortfall(again):
            self.shortfall = self.shortfall or f"replication {rep} gave {shortfall}"
        elif again.values:
            self.agreed += 1


def recompute(probes: Sequence[Probe], run: Run, solver: str) -> None:
    """Let each probe hear its replications. Those of one cell share their samples."""
    wanting = defaultdict(list)
    for probe in probes:
        for rep in probe.stored:
            wanting[probe.cell, rep].append(probe)
    groups = defaultdict(list)
    for (cell, rep), alike in wanting.items():
        groups[cell, rep // cell.batch_size, tuple(alike)].append(rep)
    tasks, listeners = [], []
    for (cell, _, together), reps in groups.items():
        jobs = tuple(probe.job for probe in together)
        tasks.append(Task(cell, jobs, solver, min(reps), max(reps) + 1, tuple(sorted(reps))))
        listeners.append(together)
    for place, segments in sorted(run(tasks), key=lambda finished: finished[0]):
        for probe, segment in zip(listeners[place], segments, strict=True):
            for rep in tasks[place].reps:
                probe.hear(rep, Numbers.of(segment, rep))


def _distances(values: np.ndarray, finite: np.ndarray) -> np.ndarray:
    """From the median, in units of the mean such distance."""
    centre = np.median(finite)
    return np.abs(values - centre) / (np.abs(finite - centre).mean() or 1.0)


def _spread(usable: np.ndarray, count: int, batch_size: int) -> list[int]:
    """About `count` of them, in runs from the first to the last."""
    places = min(count, max(_PLACES, count // batch_size))
    length = round(count / places)
    starts = np.linspace(0, max(0, len(usable) - length), places).astype(int)
    return [rep for start in starts for rep in usable[start : start + length].tolist()]
