"""Where tasks run: in threads or processes through joblib, or on a dask cluster.

A finished study needs no worker, so what starts one is imported only then.
"""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib.util import find_spec
from typing import Any, Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from evsim.checks import choice, integer
from evsim.errors import EvsimError, InputError, WorkerLost
from evsim.parallel import follow_parent
from evsim.study.own_code.guard import Guard
from evsim.study.own_code.shipment import Parcel, Shipment

_MOST_WORKERS = 4096
_ATTEMPTS = 3


class Runnable(Protocol):
    """What a worker is given to do."""

    def run(self, guard: Guard) -> object:
        """Do it, with all calls of the user's code made through the `guard`."""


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
        object.__setattr__(self, "name", name)
        if self.n_jobs != -1:
            object.__setattr__(self, "n_jobs", integer("n_jobs", self.n_jobs, 1, _MOST_WORKERS))
        if self.address is not None and name != "dask":
            raise InputError(f"The address {self.address} is a dask scheduler's. Add backend=dask.")
        if name == "dask" and not find_spec("distributed"):
            raise InputError(
                'backend=dask needs the extra "cluster". In a clone: pip install ".[cluster]"'
            )

    @cached_property
    def workers(self) -> int:
        """`n_jobs`, in which -1 stands for one a core."""
        return cores() if self.n_jobs == -1 else self.n_jobs

    def kind(self, has_own_code: bool, timeout: float | None = None) -> str:
        """What "auto" stands for. Under a time limit, each thread has a process of its own."""
        if self.name != "auto":
            return self.name
        return "processes" if has_own_code and timeout is None else "threads"


class Workers(ExitStack):
    """The workers of one run, as a context. They start when they are first needed.

    `own_code` holds the user's objects that the tasks refer to.
    """

    def __init__(self, backend: Backend, own_code: Sequence[object], timeout: float | None) -> None:
        super().__init__()
        self.backend, self.own_code, self.timeout = backend, own_code, timeout
        self._kind = backend.kind(bool(own_code), timeout)

    @property
    def is_driver(self) -> bool:
        """Whether the driver's own thread does all the work."""
        return self.backend.workers == 1 and self._kind != "dask" and self.timeout is None

    def run(self, tasks: Sequence[Runnable]) -> Iterator[tuple[int, Any]]:
        """The place and the result of each task, as they finish.

        What a dead worker held is given out again.
        """
        left, fruitless = dict(enumerate(tasks)), 0
        while left:
            if fruitless == _ATTEMPTS:
                raise EvsimError(
                    f"Workers died {_ATTEMPTS} times in a row: they run out of memory, or an "
                    "estimator crashes them. Finished replications are kept. Try fewer workers or "
                    "n_jobs=1; the same command resumes."
                )
            fruitless += 1
            shipment = self._shipment
            calls = (
                (
                    place,
                    Parcel.of(task, self.own_code, shipment) if shipment else task,
                    self.timeout,
                )
                for place, task in left.copy().items()
            )
            with suppress(WorkerLost):
                for place, result in self._spread(_run, calls):
                    fruitless = 0
                    del left[place]
                    yield place, result

    @cached_property
    def _shipment(self) -> Shipment | None:
        """None if the workers are threads of this process."""
        if self.is_driver or (self._kind == "threads" and self.timeout is None):
            return None
        return Shipment.of(self.own_code)

    @cached_property
    def _spread(self) -> Callable[[Callable[..., Any], Iterable[tuple]], Iterator[Any]]:
        from evsim.study.run.children import close_idle
        from evsim.study.run.cluster import dask_client, on_cluster

        address, n_jobs = self.backend.address, self.backend.workers
        self.enter_context(threadpool_limits(1, "blas"))
        self.callback(close_idle)
        if self._kind == "dask":
            return partial(on_cluster, self.enter_context(dask_client(address, n_jobs)))
        if self._kind == "threads":
            return partial(_with_joblib, {"backend": "threading", "n_jobs": n_jobs})
        # loky replaces a worker that has grown, as by a large lattice. Nothing is lost.
        self.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        # joblib keeps its processes for later runs, unless their start-up arguments change.
        surroundings = (os.getcwd(), dict(os.environ)) if self.own_code else ()
        start_up = {"initializer": follow_parent, "initargs": surroundings}
        return partial(_with_joblib, {"backend": "loky", "n_jobs": n_jobs, **start_up})


def cores() -> int:
    """Those that this process may use, within the limits of a container or a batch job."""
    import joblib

    return int(joblib.cpu_count())


def _with_joblib(
    options: dict[str, Any], function: Callable[..., Any], calls: Iterable[tuple]
) -> Iterator[object]:
    import joblib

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


def _run(place: int, task: Runnable | Parcel, timeout: float | None) -> tuple[int, object]:
    _keep_heap()
    if not isinstance(task, Parcel):
        return place, task.run(Guard())
    _use_one_thread()
    if timeout is None:
        return place, task.open().run(Guard())
    from evsim.study.run.children import run_limited

    return place, run_limited(task, timeout)


@cache
def _keep_heap() -> None:
    """glibc hands a batch's arrays back to the system and faults them in again, which costs a
    tenth of a study's time. Freeing one large array raises the threshold at which it does so."""
    np.empty(3_000_000)


@cache
def _use_one_thread() -> None:
    """For the life of a worker: the last bits of a matrix product depend on the thread count."""
    threadpool_limits(1, "blas")
