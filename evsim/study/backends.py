"""Where tasks run: in threads, in processes or on a dask cluster, always through joblib."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from multiprocessing import resource_tracker
from types import ModuleType
from typing import Any

import cloudpickle
import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from evsim.checks import choice, integer
from evsim.errors import EvsimError, InputError
from evsim.study.segment import Segment
from evsim.study.simulate import Task

_MOST_WORKERS = 4096
_CONNECTING_SECONDS = 10


class WorkerLost(EvsimError):
    """A worker died. What it had not delivered can be computed again."""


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

    @contextmanager
    def workers(self, own_code: set[ModuleType] | None) -> Iterator["Workers"]:
        """Start the workers. `own_code` holds the user's modules, if the study runs their code."""
        with ExitStack() as stack:
            stack.enter_context(threadpool_limits(1, "blas"))
            if self.name == "dask":
                stack.enter_context(_dask_client(self.address, self.n_jobs))
                options: dict[str, Any] = {"backend": "dask", "n_jobs": -1}
            elif self.name == "processes" or (self.name == "auto" and own_code is not None):
                options = {"backend": "loky", "n_jobs": self.n_jobs, "initializer": _follow_parent}
                # loky replaces a worker that has grown, as by a large lattice. Nothing is lost.
                stack.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            else:
                options = {"backend": "threading", "n_jobs": self.n_jobs}
            # Workers on other machines do not have the user's files.
            for module in own_code or ():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            yield Workers(options)


@dataclass(frozen=True)
class Workers:
    """Running workers, as the `options` of `joblib.parallel_config` reach them."""

    options: dict[str, Any]

    def run(self, tasks: Iterable[tuple[Any, Task]]) -> Iterator[tuple[Any, list[Segment]]]:
        """The segments of each (label, task) under its label, as they finish."""
        here = self.options["backend"] == "threading" or self.options["n_jobs"] == 1
        calls = (
            joblib.delayed(_run)(label, task if here else _Parcel(task)) for label, task in tasks
        )
        with joblib.parallel_config(**self.options):
            parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
        finished = parallel(calls)
        try:
            while result := next(finished, None):
                yield result
        except Exception as error:
            lost = {"KilledWorker", "CancelledError", "FutureCancelledError", "CommClosedError"}
            if isinstance(error, BrokenExecutor) or type(error).__name__ in lost:
                raise WorkerLost(type(error).__name__) from error
            raise
        finally:
            # If the driver stops early, joblib would add a warning about the cancelled tasks.
            with warnings.catch_warnings(action="ignore"):
                finished.close()


class _Parcel:
    """A task on its way to another process, with the user's code packed by value."""

    def __init__(self, task: Task) -> None:
        try:
            self.content = cloudpickle.dumps(task)
        except Exception as error:
            raise InputError(
                f"Your code cannot be sent to other processes ({error}). Keep open files and locks "
                "out of its globals, or use backend=threads."
            ) from None

    def run(self) -> list[Segment]:
        _use_one_thread()
        return cloudpickle.loads(self.content).run()


def _run(label: Any, task: Task | _Parcel) -> tuple[Any, list[Segment]]:
    _keep_heap()
    return label, task.run()


@cache
def _keep_heap() -> None:
    """glibc hands a block's arrays back to the system and faults them in again, which costs a
    tenth of a study's time. Freeing one large array raises the threshold at which it does so."""
    np.empty(3_000_000)


@cache
def _use_one_thread() -> None:
    """For the life of a worker: the last bits of a matrix product depend on the thread count."""
    threadpool_limits(1, "blas")


def _follow_parent() -> None:
    """End this worker when the driver is gone, as after kill -9."""

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the driver to handle

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()


@contextmanager
def _children_ignore_ctrl_c() -> Iterator[None]:
    """A terminal signals the workers too, and each would print a traceback."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _dask_client(address: str | None, n_jobs: int) -> Iterator[None]:
    from distributed import Client

    local = {"n_workers": n_jobs, "threads_per_worker": 1, "dashboard_address": None}
    try:
        if address is None:
            with _children_ignore_ctrl_c():
                client = Client(**local, host="127.0.0.1", silence_logs=logging.CRITICAL)
        else:
            client = Client(str(address), timeout=_CONNECTING_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at backend.address={address} ({error}). Start one, or "
            "leave the address out for a local cluster."
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("evsim").warning("Waiting for a worker to join the scheduler.")
            client.wait_for_workers(1)
        yield
