"""A few stored replications of each series, computed again.

This is a net for causes that no digest sees, such as a setting inside a library. It can show that
something has changed, and never that nothing has.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil, isfinite

import numpy as np

from evsim.errors import InputError
from evsim.study.checking.agreement import Numbers
from evsim.study.checking.workers import CheckedWorkers
from evsim.study.code.guard import REMEDIES, is_timeout
from evsim.study.code.own import Code
from evsim.study.design.cell import Cell
from evsim.study.design.layout import Plan
from evsim.study.results.series import Series
from evsim.study.run.task import Task
from evsim.study.steps.jobs import Job
from evsim.study.store.database import Store
from evsim.study.store.segment import SECONDS

#: The share of a series that is computed again before it is reused, and the least number.
SHARE, _LEAST = 0.02, 3
#: A rare branch shows in the values that lie farthest out, and in failures. So many of each.
_OUTLIERS = _FAILURES = 2
#: Neighbours share the drawing of their batch, so the others come in about this many runs.
_POSITIONS = 5
#: So many values tell the centre and the scale of a series.
_ENOUGH = 1000


@dataclass(eq=False)
class Probe:
    """Some stored results of the series under `key`."""

    cell: Cell
    job: Job
    key: str
    stored: dict[int, Numbers] = field(default_factory=dict)
    #: The median size of each value.
    typical: dict[str, float] = field(default_factory=dict)

    @property
    def codes(self) -> set[Code]:
        """The user's code behind them."""
        return set(self.job.codes(self.cell))

    def choose(self, store: Store, count: int, failures: int = 0) -> "Probe":
        """Take the outliers, some `failures`, and `count` more over all that is stored."""
        stop = max((stop for _, stop in store.spans(self.key)), default=0)
        series = Series.read(store, self.key, stop)
        series.values.pop(SECONDS, None)
        distance = np.full(stop, np.nan)
        for name, values in series.values.items():
            if len(finite := values[np.isfinite(values)]):
                some = finite[:: 1 + len(finite) // _ENOUGH]
                self.typical[name] = float(np.median(np.abs(some)))
                distance = np.fmax(distance, _distances(values, some))
        usable = np.flatnonzero(~np.isnan(distance))
        chosen = usable[np.argsort(-distance[usable], kind="stable")[:_OUTLIERS]].tolist()
        chosen += [rep for rep, why in series.failures.items() if not is_timeout(why)][:failures]
        for rep in sorted({*chosen, *_spread(usable, count, self.cell.batch_size)}):
            values_at = {
                name: float(x[rep]) for name, x in series.values.items() if isfinite(x[rep])
            }
            self.stored[rep] = Numbers(values_at, series.failures.get(rep))
        return self


@dataclass
class StoreCheck:
    """Of the series of a plan that come from the user's code."""

    plan: Plan
    store: Store
    workers: CheckedWorkers

    def changed(self, share: float, with_failures: bool) -> dict[Probe, str]:
        """The series that now give other numbers in a `share` of what the study will use."""
        design, probes = self.plan.design, []
        wanted = {record.key: record.reps for record in design.cells}
        for probe in self._series():
            if reps := sum(stop - start for start, stop in self.store.spans(probe.key)):
                if not design.target_se:
                    reps = min(reps, wanted[probe.cell.key])
                count = max(_LEAST, ceil(share * reps) - _OUTLIERS)
                probes.append(probe.choose(self.store, count, _FAILURES if with_failures else 0))
        changed = self._differences(probes, failures_count=True)
        self.workers.try_out(Task(probe.cell, (probe.job,), 0, 1) for probe in changed)
        return changed

    def after_adding(self, added: Mapping[str, Sequence[tuple[int, int]]]) -> None:
        """Refuse code that does not repeat what this run `added`, and take that out again."""
        probes = [probe.choose(self.store, 1) for probe in self._series(added)]
        differing = self._differences(probes, failures_count=False)
        suspects = set[Code]().union(*(probe.codes for probe in differing))
        for probe in (probe for probe in probes if probe.codes & suspects):
            self.store.remove(probe.key, added[probe.key])
        for probe, difference in differing.items():
            raise InputError(
                f"{probe.job.name_in(probe.cell)} gave two different results from the same stream: "
                f"computed again, {difference}. What this run computed with it is not kept. "
                "If a file or a setting changed during the run, or differs in a worker, settle "
                f"that and run again. {REMEDIES}"
            )

    def _series(self, keys: Collection[str] | None = None) -> list[Probe]:
        """An empty probe for each checked series, or for those of these `keys`."""
        every = (
            Probe(cell, job, self.plan.key(record, job))
            for record, cell, jobs in self.plan.by_cell()
            for job in jobs
            if job.is_checked(cell)
        )
        return [probe for probe in every if keys is None or probe.key in keys]

    def _differences(self, probes: Sequence[Probe], failures_count: bool) -> dict[Probe, str]:
        """In words, the first of each probe that has any. Those of one cell share their samples."""
        wanting, groups, found = defaultdict(list), defaultdict(list), dict[Probe, str]()
        for probe in probes:
            for rep in probe.stored:
                wanting[probe.cell, rep].append(probe)
        for (cell, rep), alike in wanting.items():
            groups[cell, rep // cell.batch_size, tuple(alike)].append(rep)
        tasks = [
            Task(cell, tuple(p.job for p in alike), min(reps), max(reps) + 1, tuple(sorted(reps)))
            for (cell, _, alike), reps in groups.items()
        ]
        finished = dict(self.workers.run(tasks))
        for position, (_, _, together) in enumerate(groups):
            for probe, segment in zip(together, finished[position], strict=True):
                for rep in tasks[position].reps:
                    stored, again = probe.stored[rep], Numbers.of(segment, rep)
                    difference = stored.difference(again, probe.typical)
                    if failures_count and not difference:
                        difference = stored.other_failure(again)
                    if difference:
                        found.setdefault(probe, f"replication {rep} gave {difference}")
        return found


def _distances(values: np.ndarray, finite: np.ndarray) -> np.ndarray:
    """From the median, in units of the mean such distance."""
    centre = np.median(finite)
    return np.abs(values - centre) / (np.abs(finite - centre).mean() or 1.0)


def _spread(usable: np.ndarray, count: int, batch_size: int) -> list[int]:
    """About `count` of them, in runs from the first to the last."""
    positions = min(count, max(_POSITIONS, count // batch_size))
    length = round(count / positions)
    starts = np.linspace(0, max(0, len(usable) - length), positions).astype(int)
    return [rep for start in starts for rep in usable[start : start + length].tolist()]
