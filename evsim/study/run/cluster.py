"""Tasks on a dask cluster, through dask's own futures.

joblib's dask back end counts the workers once, at the start, and with a single one it computes in
the driver. A cluster behind a queue starts just so.
"""

import logging
import os
import queue
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing import resource_tracker
from time import monotonic
from typing import TYPE_CHECKING, Any

from evsim.errors import EvsimError, InputError, WorkerLost

if TYPE_CHECKING:
    from distributed import Client
_CONNECTING_SECONDS = 10
_COUNTING_SECONDS = 0.25
#: A thread has its next task waiting. A few more wait in any case, for a cluster that adapts.
_TASKS_A_THREAD, _SPARE_TASKS = 2, 2


@contextmanager
def dask_client(address: str | None, n_jobs: int, ending: Callable[[], None]) -> "Iterator[Client]":
    """A client of the scheduler at `address`, or of a new local cluster.

    Each worker calls `ending` when the run is over.
    """
    from distributed import Client

    local = {"n_workers": n_jobs, "threads_per_worker": 1, "dashboard_address": None}
    try:
        if address is None:
            with _children_ignore_ctrl_c():
                client = Client(**local, host="127.0.0.1", silence_logs=logging.CRITICAL)
        else:
            client = Client(str(address), timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at backend.address={address} ({error}). Start one, or "
            "leave the address out for a local cluster."
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("evsim").warning("Waiting for a worker to join the scheduler.")
        try:
            yield client
        finally:
            with suppress(Exception):  # the scheduler may be gone
                if client.status == "running":
                    client.run(ending, on_error="ignore")


def on_cluster(
    client: "Client", function: Callable[..., Any], calls: Iterable[tuple]
) -> Iterator[Any]:
    """`function(*call)` for each of the `calls`, as they finish."""
    from distributed import KilledWorker

    waiting, flying, finished = iter(calls), set[Any](), queue.SimpleQueue[Any]()
    threads, counted = 0, -_COUNTING_SECONDS
    try:
        while True:
            if client.status != "running":
                raise OSError(client.status)
            if monotonic() - counted >= _COUNTING_SECONDS:
                threads, counted = sum(client.nthreads().values()), monotonic()
            room = _TASKS_A_THREAD * threads + _SPARE_TASKS - len(flying)
            for call in islice(waiting, max(0, room)):
                flying.add(future := client.submit(_caught, function, *call, pure=False))
                future.add_done_callback(finished.put)
            if not flying:
                return
            with suppress(queue.Empty):
                future = finished.get(timeout=_COUNTING_SECONDS)
                flying.remove(future)
                result = future.result()
                future.release()
                if isinstance(result, BaseException):
                    raise result
                yield result
    except (KilledWorker, CancelledError) as error:
        raise WorkerLost(type(error).__name__) from error
    except OSError as error:
        raise EvsimError(
            f"The dask scheduler is gone ({error}). Finished replications are kept: start it "
            "again, and run the same command to resume."
        ) from None
    finally:
        for future in flying:
            future.release()


def _caught(function: Callable[..., object], *arguments: object) -> object:
    """A worker would log a traceback for an error that the driver reports in one line."""
    try:
        return function(*arguments)
    except (EvsimError, MemoryError) as error:
        return error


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
