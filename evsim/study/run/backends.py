"""Where tasks run: in joblib's threads or on a dask cluster, and there perhaps in child processes.

A finished study needs no worker, so what starts one is imported only then.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.util import find_spec
from typing import Any, Protocol

from evsim._utils.checks import choice, integer
from evsim._utils.parallel import one_blas_thread
from evsim.errors import EvsimError, InputError, WorkerLost
from evsim.study.code.files import Reading, Watch
from evsim.study.code.guard import Guard
from evsim.study.code.payload import PackedTask, Payload
from evsim.study.design.layout import Plan
from evsim.study.run.processes import close_children, in_child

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
    study holds a user's Python code. That needs processes, to run in parallel and to survive a
    crash. But with one worker it runs in the caller's own process if `may_share` says so.
    """

    name: str = "auto"
    n_jobs: int = 1
    address: str | None = None
    may_share: bool = True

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

    def has_children(self, has_own_code: bool, timeout: float | None) -> bool:
        """Whether each worker hands its tasks to a process of its own."""
        if timeout is not None or self.name == "processes":
            return True
        if self.name == "threads" or not has_own_code:
            return False
        return self.name == "dask" or self.workers > 1 or not self.may_share


class Workers(ExitStack):
    """The workers of one run, as a context. They start when they are first needed.

    `watch` sees the files that code reads in this process, and `hear` is told of all such files.
    """

    def __init__(
        self,
        backend: Backend,
        plan: Plan,
        timeout: float | None,
        watch: Watch,
        hear: Callable[[list[Reading]], None],
    ) -> None:
        super().__init__()
        self.backend, self.plan, self.timeout = backend, plan, timeout
        self._watch, self._hear = watch, hear
        self.has_children = backend.has_children(bool(plan.codes), timeout)

    @property
    def is_driver(self) -> bool:
        """Whether the driver's own thread does all the work."""
        return self.backend.workers == 1 and self.backend.name != "dask" and not self.has_children

    def here(self, task: Runnable) -> Any:
        """The result of a task in the driver's own thread."""
        _, result, news = _in_thread(0, task, self._watch)
        self._hear(news)
        return result

    def run(self, tasks: Sequence[Runnable]) -> Iterator[tuple[int, Any]]:
        """The position and the result of each task, as they finish.

        What a cluster's dead worker held is given out again.
        """
        left, fruitless = dict(enumerate(tasks)), 0
        while left:
            if fruitless == _ATTEMPTS:
                raise EvsimError(
                    f"The cluster's workers died {_ATTEMPTS} times in a row. They may be out of "
                    "memory. Finished replications are kept: run the same command again to resume."
                )
            fruitless += 1
            with suppress(WorkerLost):
                for position, result, news in self._spread(*self._calls(left.copy())):
                    fruitless = 0
                    del left[position]
                    self._hear(news)
                    yield position, result

    def _calls(self, tasks: dict[int, Runnable]) -> tuple[Callable[..., Any], Iterable[tuple]]:
        if not self.has_children:
            watch = self._watch if self.plan.codes else None
            return _in_thread, ((position, task, watch) for position, task in tasks.items())
        parts, payload = self.plan.own_parts, self._payload
        packed_tasks = (
            (position, PackedTask.of(task, parts, payload)) for position, task in tasks.items()
        )
        return _in_process, ((position, packed, self.timeout) for position, packed in packed_tasks)

    @cached_property
    def _payload(self) -> Payload:
        words = set[str]().union(*(code.contents.words for code in self.plan.codes))
        return Payload.of(self.plan.own_parts, words)

    @cached_property
    def _spread(self) -> Callable[[Callable[..., Any], Iterable[tuple]], Iterator[Any]]:
        self.enter_context(one_blas_thread)
        ending = partial(close_children, self._payload.name if self.has_children else "")
        if self.backend.name != "dask":
            self.callback(ending)
            return partial(_in_threads, self.backend.workers)
        from evsim.study.run.cluster import dask_client, on_cluster

        client = dask_client(self.backend.address, self.backend.workers, ending)
        return partial(on_cluster, self.enter_context(client))


def cores() -> int:
    """Those that this process may use, within the limits of a container or a batch job."""
    import joblib

    return int(joblib.cpu_count())


def _in_threads(
    n_jobs: int, function: Callable[..., Any], calls: Iterable[tuple]
) -> Iterator[object]:
    import joblib

    parallel = joblib.Parallel(n_jobs, "threading", "generator_unordered", batch_size=1)
    finished = parallel(joblib.delayed(function)(*call) for call in calls)
    try:
        while result := next(finished, None):
            yield result
    finally:
        # If the driver stops early, joblib would add a warning about the cancelled tasks.
        with warnings.catch_warnings(action="ignore"):
            finished.close()


def _in_thread(
    position: int, task: Runnable, watch: Watch | None
) -> tuple[int, object, list[Reading]]:
    guard = Guard(watch)
    with one_blas_thread:
        return position, task.run(guard), guard.watch.news()


def _in_process(
    position: int, packed: PackedTask, timeout: float | None
) -> tuple[int, object, list[Reading]]:
    return position, *in_child(packed, timeout)
