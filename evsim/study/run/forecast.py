"""What a run would do, and about how long it would take."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from evsim.simplex.lattice import lattice_size
from evsim.study.code.guard import Guard
from evsim.study.design.record import CellRecord
from evsim.study.run.backends import Workers
from evsim.study.run.runner import Runner
from evsim.study.run.task import Task
from evsim.study.steps.estimators import TrueA
from evsim.study.steps.jobs import Job

#: So many cells are timed in any case, and more while that has taken less than so many seconds.
_PROBES, _PROBING_SECONDS = 6, 3.0
_SECONDS_A_PROBE = 0.4


@dataclass(frozen=True)
class CellForecast:
    """One cell's estimates (replications times estimators), and the seconds still to spend."""

    cell: CellRecord
    stored: int
    missing: int
    #: Of one worker, with `set_up`.
    seconds: float
    #: What every worker waits for: the truth, and the projection if no earlier cell has its shape.
    set_up: float = 0.0
    tasks: int = 0
    #: The share of the seconds in which a processor is busy.
    busy: float = 1.0


@dataclass(frozen=True)
class _Costs:
    """Seconds. Those for a batch and a replication are of one job."""

    truth: float
    projection: float
    batch: float
    replication: float
    busy: float


def forecast(runner: Runner) -> list[CellForecast]:
    """Time a few replications of a few cells; the other cells go by the most similar of those."""
    cells, workers, by_key = list(runner.plan.by_cell()), runner.workers.workers, defaultdict(list)
    runner.retire_what_changed(0)
    for record, task in runner.lacking():
        by_key[record.key].append(task)
    todo = [by_key[record.key] for record, _, _ in cells]
    firsts = [max(tasks, key=lambda task: len(task.jobs)) for tasks in todo if tasks]
    costs, prepared, forecasts = iter(_costs(firsts, workers)), set[object](), []
    for (record, cell, jobs), tasks in zip(cells, todo, strict=True):
        missing = sum(len(task.reps) * _counted(task.jobs) for task in tasks)
        found = CellForecast(record, record.reps * _counted(jobs) - missing, missing, 0.0)
        if tasks:
            cost, shape = next(costs), (record.dim, record.m, cell.integration)
            truth = (cell.mechanism.identity, shape)
            set_up = 0.0 if shape in prepared else cost.projection
            set_up += 0.0 if truth in prepared else cost.truth
            prepared |= {shape, truth}
            seconds = set_up + sum(_seconds(task, cost) for task in tasks)
            found = replace(found, seconds=seconds, set_up=set_up, tasks=len(tasks), busy=cost.busy)
        forecasts.append(found)
    return forecasts


def _counted(jobs: tuple[Job, ...]) -> int:
    """Further scores of a result are not estimates."""
    return len({job.method for job in jobs})


def _seconds(task: Task, cost: _Costs) -> float:
    batches = ceil(len(task.reps) / task.cell.batch_size)
    return len(task.jobs) * (batches * cost.batch + len(task.reps) * cost.replication)


def _costs(tasks: list[Task], workers: Workers) -> list[_Costs]:
    """Each probe is the task that is least like those timed so far."""
    if not tasks:
        return []
    shapes = np.array([_shape(task) for task in tasks])
    families = np.array([task.cell.mechanism.name for task in tasks])
    distances, nearest = np.full(len(tasks), np.inf), np.zeros(len(tasks), dtype=int)
    probes = list[_Costs]()
    position = int(shapes.sum(axis=1).argmax())
    start = time.perf_counter()
    set_ups: dict[tuple[object, ...], float] = {}
    while distances[position] > 0 and (
        len(probes) < _PROBES or time.perf_counter() - start < _PROBING_SECONDS
    ):
        to_probe = np.abs(shapes - shapes[position]).sum(axis=1) + (families != families[position])
        nearest[to_probe < distances] = len(probes)
        distances = np.minimum(distances, to_probe)
        cell, ((_, cost),) = tasks[position].cell, workers.run([_Timing(tasks[position])])
        # A later probe of the same shape finds the projection set up.
        set_up = set_ups.setdefault((cell.mechanism.dim, cell.m, cell.integration), cost.projection)
        probes.append(replace(cost, projection=set_up))
        position = int(distances.argmax())
    return [probes[i] for i in nearest]


def _shape(task: Task) -> list[float]:
    cell, observation = task.cell, task.cell.observation
    dim = cell.mechanism.dim or cell.mechanism.parameters.get("dim")
    dim = dim if isinstance(dim, int) else 1
    atoms = lattice_size(dim, cell.m) if isinstance(cell.m, int) else 10**5
    rows = cell.n if observation.sliding else cell.n / observation.block_size
    return np.log(
        [max(1, dim) ** 3, float(min(atoms, 10**6)), cell.n, rows, len(task.jobs)]
    ).tolist()


@dataclass(frozen=True)
class _Timing:
    """Times a task's first replications where they would run."""

    task: Task

    def run(self, guard: Guard) -> _Costs:
        cell, jobs, truth = self.task.cell, len(self.task.jobs), 0.0
        if any(job.method.is_batched for job in self.task.jobs):
            truth = _timed(lambda: TrueA(cell, guard).at(cell.rule.with_centre))

        def timed(start: int, stop: int) -> float:
            return _timed(lambda: replace(self.task, start=start, stop=stop, only=None).run(guard))

        first, processor = timed(0, 1), time.process_time()
        one = timed(1, 2)
        busy = min(1.0, (time.process_time() - processor) / one)
        reps = int(min(max(_SECONDS_A_PROBE / one, 4 * (one < 1), 1), cell.batch_size))
        each = one if reps == 1 else max(0.0, timed(0, reps) - one) / (reps - 1)
        return _Costs(truth, max(0.0, first - one), max(0.0, one - each) / jobs, each / jobs, busy)


def _timed(work: Callable[[], object]) -> float:
    """Without compilation, which the real run will find done."""
    from evsim.study.run.stopwatch import Stopwatch

    with Stopwatch() as watch:
        work()
    return watch.seconds
