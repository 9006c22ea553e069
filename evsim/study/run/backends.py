"""Where tasks run: in threads or processes through joblib, or on a dask cluster."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from evsim.checks import choice, integer
from evsim.errors import InputError
from evsim.study.cluster import dask_client, on_cluster
from evsim.study.own_code.shipment import Parcel, Shipment
from evsim.study.own_code.time_limit import WorkerLost, close_idle, follow_parent, run_limited
from evsim.study.segment import Segment
from evsim.study.simulate import Task

_MOST_WORKERS = 4096


@dataclass(frozen=True)
class Backend:
    """How a study is spread over workers. No choice here changes a result.

    `name` "auto" means threads, which share the compiled kernels and start at once, unless the
    study holds a user's Python code, which needs processes to run in parallel.
    """

    name: str = "auto"
    n_jobs: int = 1
    address: str | None = None

    def __post_init__(self) -> None:
        name = choice("backend", self.name, ["auto", "threads", "processes", "dask"])
        n_jobs = joblib.cpu_count() if self.n_jobs == -1 else self.n_jobs
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "n_jobs", integer("n_jobs", n_jobs, 1, _MOST_WORKERS))
        if self.address is not None and name != "dask":
            raise InputError(f"The address {self.address} is a dask scheduler's. Add backend=dask.")
        if name == "dask" and not find_spec("distributed"):
            raise InputError(
                'backend=dask needs the extra "cluster". In a clone: pip install ".[cluster]"'
            )

    def kind(self, has_own_code: bool, timeout: float | None = None) -> str:
        """What "auto" stands for. Under a time limit, each thread has a process of its own."""
        if self.name != "auto":
            return self.name
        return "processes" if has_own_code and timeout is None else "threads"

    @contextmanager
    def workers(self, own_code: Sequence[Any], timeout: float | None) -> Iterator["Workers"]:
        """Start the workers. `own_code` holds the user's objects that the tasks refer to."""
        kind = self.kind(bool(own_code), timeout)
        is_here = kind == "threads" or (kind == "processes" and self.n_jobs == 1)
        shipment = None if is_here and timeout is None else Shipment.of(own_code)
        with ExitStack() as stack:
            stack.enter_context(threadpool_limits(1, "blas"))
            stack.callback(close_idle)
            if kind == "dask":
                spread = partial(
                    on_cluster, stack.enter_context(dask_client(self.address, self.n_jobs))
                )
            elif kind == "processes":
                options = {"backend": "loky", "n_jobs": self.n_jobs, "initializer": follow_parent}
                spread = partial(_with_joblib, options)
                # loky replaces a worker that has grown, as by a large lattice. Nothing is lost.
                stack.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            else:
                spread = partial(_with_joblib, {"backend": "threading", "n_jobs": self.n_jobs})
            yield Workers(spread, own_code, shipment, timeout)


@dataclass(frozen=True)
class Workers:
    """Running workers. Without a `shipment`, they are threads of this process."""

    spread: Callable[[Callable[..., Any], Iterable[tuple]], Iterator[Any]]
    own_code: Sequence[Any]
    shipment: Shipment | None
    timeout: float | None

    def run(self, tasks: Iterable[tuple[Any, Task]]) -> Iterator[tuple[Any, list[Segment]]]:
        """The segments of each (label, task) under its label, as they finish."""
        return self.spread(
            _run, ((label, self._packed(task), self.timeout) for label, task in tasks)
        )

    def _packed(self, task: Task) -> Task | Parcel:
        return Parcel.of(task, self.own_code, self.shipment) if self.shipment else task


def _with_joblib(
    options: dict[str, Any], function: Callable[..., Any], calls: Iterable[tuple]
) -> Iterator[Any]:
    with joblib.parallel_config(**options):
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
    finished = parallel(joblib.delayed(function)(*call) for call in calls)
    try:
        while result := next(finished, None):
            yield result
    except BrokenExecutor as error:
        raise WorkerLost(type(error).__name__) from error
    finally:
        # If the driver stops early, joblib would add a warning about the cancelled tasks.
        with warnings.catch_warnings(action="ignore"):
            finished.close()


def _run(label: Any, task: Task | Parcel, timeout: float | None) -> tuple[Any, list[Segment]]:
    _keep_heap()
    if isinstance(task, Task):
        return label, task.run()
    _use_one_thread()
    return label, task.open().run() if timeout is None else run_limited(task, timeout)


@cache
def _keep_heap() -> None:
    """glibc hands a batch's arrays back to the system and faults them in again, which costs a
    tenth of a study's time. Freeing one large array raises the threshold at which it does so."""
    np.empty(3_000_000)


@cache
def _use_one_thread() -> None:
    """For the life of a worker: the last bits of a matrix product depend on the thread count."""
    threadpool_limits(1, "blas")
