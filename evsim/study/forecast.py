"""What a run would do, and about how long it would take."""

import time
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from evsim.study.design.record import CellRecord
from evsim.study.runner import Runner
from evsim.study.simulate import Task

_PROBES = 8


@dataclass(frozen=True)
class CellForecast:
    """One cell's estimates (replications times estimators), and the CPU seconds still to spend."""

    cell: CellRecord
    stored: int
    missing: int
    seconds: float


def forecast(runner: Runner) -> list[CellForecast]:
    """Time a few replications of a few cells; the other cells go by the most similar of those."""
    records = runner.design.cells
    tasks = [runner.tasks(*pair) for pair in zip(runner.cells, records, strict=True)]
    firsts = sorted((todo[0] for todo in tasks if todo), key=lambda task: tuple(_shape(task)))
    places = np.linspace(0, len(firsts) - 1, min(_PROBES, len(firsts)), dtype=int)
    probes = [firsts[place] for place in places]
    with threadpool_limits(1, "blas"):
        costs = [_seconds_an_estimate(task) for task in probes]
    forecasts = []
    for record, todo in zip(records, tasks, strict=True):
        missing = sum((task.stop - task.start) * len(task.methods) for task in todo)
        distances = [np.abs(_shape(probe) - _shape(todo[0])).sum() for probe in probes if todo]
        seconds = missing * costs[int(np.argmin(distances))] if todo else 0.0
        stored = record.reps * len(runner.methods) - missing
        forecasts.append(CellForecast(record, stored, missing, seconds))
    return forecasts


def _shape(task: Task) -> np.ndarray:
    return np.log([task.cell.subject.dim**4, task.cell.m**2, task.cell.n])


def _seconds_an_estimate(task: Task) -> float:
    def timed(reps: int) -> float:
        start = time.perf_counter()
        replace(task, start=0, stop=reps).run()
        return (time.perf_counter() - start) / reps

    timed(1)  # compiles and sets up
    reps = int(np.clip(0.2 / timed(1), 1, task.cell.block))
    return timed(reps) / len(task.methods)
