"""The check of what the store holds: before it is reused, and after a run has added to it."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from math import ceil

from evsim.errors import InputError
from evsim.study.checking.agreement import REMEDIES
from evsim.study.checking.probes import OUTLIERS, Probe, recompute
from evsim.study.checking.workers import CheckedWorkers
from evsim.study.design.plan import Plan
from evsim.study.design.record import cell_name
from evsim.study.run.simulate import Task
from evsim.study.store.database import Store

#: The share of a series that is computed again before it is reused, and the least number.
SHARE, _LEAST = 0.02, 3
#: The least for a series of few different values, such as 0 and 1, which agree easily.
_LEAST_IF_COARSE = 10
#: Ends the key of results that failed the check. They return if they pass it in a later run.
_ASIDE = " (set aside)"
_warn = logging.getLogger("evsim").warning


@dataclass
class StoreCheck:
    """Of the series of a plan that come from the user's code."""

    plan: Plan
    store: Store
    workers: CheckedWorkers

    def stale(self) -> set[str]:
        """The keys of the stored series that a quick check would not reuse. Changes nothing."""
        return {probe.key for probe in self._failing(self._stored(self._series(), 0))}

    def before_reuse(self) -> None:
        """Set aside each stored series that recomputing does not confirm, and say why."""
        failing = self._failing(self._stored(self._series(), SHARE))
        solver = self.plan.design.solver
        self.workers.try_out(Task(probe.cell, (probe.job,), solver, 0, 1) for probe in failing)
        unusable = {probe.key for probe in failing}
        lacking = unusable | {p.key for p in self._series() if not self.store.spans(p.key)}
        earlier = self._stored(self._series(lacking, _ASIDE), SHARE)
        still_failing = self._failing(earlier)
        restored = {p.key: p.key.removesuffix(_ASIDE) for p in earlier if p not in still_failing}
        for probe in failing:
            if not probe.stored:  # only failures, which are worth neither using nor keeping
                self.store.remove(probe.key, self.store.spans(probe.key))
        aside = {probe.key: probe.key + _ASIDE for probe in failing if probe.stored}
        if failing or restored:
            self.store.put(written={})
            self.store.rename(aside | restored)
        _say_why({p: why for p, why in failing.items() if p.stored}, set(restored.values()))

    def after_adding(self, added: Mapping[str, Sequence[tuple[int, int]]]) -> None:
        """Refuse code that does not repeat what this run `added`, and take that out again.

        The driver also checks a series of each function, since one witness may agree by chance.
        """
        solver = self.plan.design.solver
        probes = [probe.choose(self.store, 1) for probe in self._series(added)]
        recompute(probes, self.workers.run, solver)
        if not self.workers.workers.is_driver:
            covering = self._series(_covering(probes))
            here = [probe.choose(self.store, 1, _LEAST_IF_COARSE) for probe in covering]
            recompute(here, self.workers.in_driver, solver)
            probes += here
        differing = [probe for probe in probes if probe.difference]
        for probe in probes:
            if any(_code(each) <= _code(probe) for each in differing):
                self.store.remove(probe.key, added[probe.key])
        if differing:
            first = differing[0]
            raise InputError(
                f"{first.job.name_in(first.cell)} gave two different results from the same stream: "
                f"computed again, {first.difference}. What this run computed with it is not kept. "
                "If a file or a setting changed during the run, or differs in a worker, settle "
                f"that and run again. {REMEDIES}"
            )

    def _series(self, keys: Collection[str] | None = None, suffix: str = "") -> list[Probe]:
        """An empty probe for each checked series, or for those of these `keys`."""
        probes = []
        for record, cell, jobs in self.plan.by_cell():
            for job in jobs:
                key = job.key(self.plan.design, record)
                if job.is_checked_in(cell) and (keys is None or key in keys):
                    probes.append(Probe(cell, job, key + suffix))
        return probes

    def _stored(self, probes: Sequence[Probe], share: float) -> list[Probe]:
        """Those that have anything stored, with a `share` of what the study will use of it."""
        design, found = self.plan.design, []
        wanted = {record.key: record.reps for record in design.cells}
        for probe in probes:
            if spans := self.store.spans(probe.key):
                reps = sum(stop - start for start, stop in spans)
                if not design.target_se:
                    reps = min(reps, wanted[probe.cell.key])
                count = max(_LEAST, ceil(share * reps) - OUTLIERS)
                found.append(probe.choose(self.store, count, _LEAST_IF_COARSE))
        return found

    def _failing(self, probes: Sequence[Probe]) -> dict[Probe, str]:
        """Those that cannot be reused, each with the reason."""
        recompute(probes, self.workers.run, self.plan.design.solver)
        changed = {p: why for p in probes if (why := p.difference or p.shortfall)}
        cells_by_code = defaultdict(set)
        for probe in changed:
            cells_by_code[_code(probe)].add(probe.cell)
        failing = dict(changed)
        for probe in (each for each in probes if each not in changed):
            related = [cells for code, cells in cells_by_code.items() if code <= _code(probe)]
            if any(probe.is_coarse or probe.cell in cells for cells in related):
                failing[probe] = "the same code gave other numbers in another series"
            elif not probe.agreed:
                failing[probe] = "no replication ended within the time limit"
        return failing


def _code(probe: Probe) -> frozenset[int]:
    return frozenset(map(id, probe.job.code_in(probe.cell)))


def _covering(probes: Sequence[Probe]) -> set[str]:
    """The keys of a few series in which all of the code takes part."""
    keys, covered = set(), set[int]()
    for probe in probes:
        if probe.stored and not _code(probe) <= covered:
            keys.add(probe.key)
            covered |= _code(probe)
    return keys


def _say_why(failing: Mapping[Probe, str], restored: Collection[str]) -> None:
    by_name = defaultdict(list)
    for probe in failing:
        by_name[probe.job.label].append(probe)
    for name, probes in by_name.items():
        first, returned = probes[0], sum(probe.key in restored for probe in probes)
        fate = "They are set aside, and computed afresh."
        if returned:
            fate = f"They are set aside. Earlier results agree in {returned} of those, and return."
        _warn(
            f"The stored results of {name} cannot be confirmed in {len(probes)} of the cells. "
            f"Computed again in {cell_name(first.cell.key)}, {failing[first]}. A file, an "
            f"environment variable or a library that the code uses may have changed. {fate}"
        )
