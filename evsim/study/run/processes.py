"""Tasks in child processes, so that a call which crashes or hangs costs only its replication.

A child notes each call, and its deadline, in memory that it shares with its parent. If it dies, or
the parent has to kill it, a new child starts the task again and takes that call as failed.
"""

import gc
import mmap
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from math import inf
from typing import IO, Any, NamedTuple

from threadpoolctl import threadpool_limits

from evsim._utils.parallel import follow_parent
from evsim.errors import EvsimError, WorkerLost
from evsim.study.code.files import Reading, Watch
from evsim.study.code.guard import Call, CallLost, Guard, crashed, hearing, out_of, timed_out
from evsim.study.code.own import Code
from evsim.study.code.payload import PackedTask

#: Seconds more for a function's first call in a process, which may have libraries to import.
_FIRST_CALL = 5.0
_POLLING_SECONDS, _CLOSING_SECONDS, _IDLE_SECONDS = 0.02, 2.0, 600.0
#: So many deaths that no call explains stop a run. So do kills in as many replications in a row.
_MOST_DEATHS = 3
#: How the system ends a process when memory runs out, and how people do.
_KILLED = (crashed(-9), crashed(-15))
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
#: By the name of a run's payload, its children.
_CHILDREN: dict[str, list["_Child"]] = {}
_ENDED: set[str] = set()
_LOCK = threading.Lock()
#: A child's note between two calls.
_IDLE = pickle.dumps((None, inf))

#: A function's name, and its cell and replication.
Label = tuple[str, tuple[str, int]]


class _Death(NamedTuple):
    #: None if no call was running.
    label: Label | None
    #: As it is stored; None if the call was past its deadline.
    cause: str | None


def in_child(packed: PackedTask, timeout: float | None) -> tuple[object, list[Reading]]:
    """What the task in `packed` returns, and the files that its code has read."""
    lost, kills, unexplained = dict[Label, str](), Counter[Label](), 0
    while True:
        answer = _free_child(packed.payload.name).run(packed, timeout, lost)
        if not isinstance(answer, _Death):
            return answer
        label, cause = answer
        if label and cause in _KILLED:
            kills[label] += 1
            _check_memory(label, kills)
        if label is None or kills[label] == 1:  # it may have been killed for no fault of its own
            unexplained += 1
        elif cause:
            lost[label], unexplained = cause, 0
        else:
            lost[label], unexplained = timed_out(timeout or 0), 0
        if unexplained == _MOST_DEATHS:
            raise EvsimError(
                f"A worker died {_MOST_DEATHS} times in a row, and not in any one call of your "
                f"code. {cause} The machine may be out of memory. Finished replications are kept: "
                "use fewer workers, and run the same command again to resume."
            )


def close_children(run: str) -> None:
    """End those of a run, with any programs that they have started."""
    with _LOCK:
        _ENDED.add(run)
        children = _CHILDREN.pop(run, [])
    idle = [child for child in children if not child.is_busy]
    for child in idle:
        child.hang_up()
    for child in children:
        child.end(_CLOSING_SECONDS if child in idle else 0)


def _check_memory(label: Label, kills: Counter[Label]) -> None:
    """One greedy call is a failure. If its neighbours are killed too, the machine is too small."""
    name, (cell, rep) = label
    if all(kills[name, (cell, rep - back)] > 1 for back in range(_MOST_DEATHS)):
        raise out_of("memory", name, "the system killed its process in one call after another")


def _free_child(run: str) -> "_Child":
    with _LOCK:
        if run in _ENDED:
            raise WorkerLost("the run has ended")
        children = _CHILDREN.setdefault(run, [])
        children[:] = [child for child in children if child.process.poll() is None]
        child = next((each for each in children if not each.is_busy), None)
        if child is None:
            children.append(child := _Child())
        child.is_busy = True
        return child


class _Child:
    """The parent's side."""

    def __init__(self) -> None:
        descriptor, self._file = tempfile.mkstemp(prefix="evsim-")
        with open(descriptor, "r+b") as file:
            file.write(_IDLE.ljust(mmap.PAGESIZE))
            file.flush()
            self._note = mmap.mmap(file.fileno(), 0)
        start = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as m; m.serve()"
        self.process = subprocess.Popen(
            [sys.executable, "-c", start, self._file, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=dict.fromkeys(_THREAD_VARIABLES, "1") | os.environ,
            start_new_session=True,
        )
        self.is_busy, self._answers = False, queue.SimpleQueue[Any]()
        threading.Thread(target=self._listen, daemon=True).start()

    def run(self, *work: object) -> Any:
        """The child's answer, or its `_Death`. Any error in it is raised here."""
        assert self.process.stdin
        with suppress(OSError, ValueError):  # it is dead, as the listener will say
            _send(work, self.process.stdin)
        answer = self._wait()
        if isinstance(answer, _Death | BaseException):
            self.end(0)
        else:
            self.is_busy = False
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def hang_up(self) -> None:
        """The child ends when it has nothing more to read."""
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()

    def end(self, patience: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        with suppress(OSError, AttributeError):  # Windows has no groups of processes
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        self.hang_up()
        with suppress(OSError):
            os.unlink(self._file)

    def _wait(self) -> Any:
        while True:
            with suppress(queue.Empty):
                return self._answers.get(timeout=_POLLING_SECONDS)
            if (status := self.process.poll()) is not None:
                return _Death(self._noted()[0], crashed(status))
            label, deadline = self._noted()
            if deadline < time.perf_counter() and self._noted() == (label, deadline):
                return _Death(label, None)

    def _noted(self) -> tuple[Label | None, float]:
        with suppress(Exception):  # the child is writing it just now
            return pickle.loads(self._note[:])
        return None, inf

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as answers, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(answers))


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


class _NotingGuard(Guard):
    """The child's side."""

    def __init__(self, note: mmap.mmap) -> None:
        super().__init__(Watch())
        self.timeout: float | None = None
        self.lost: dict[Label, str] = {}
        self._note, self._called = note, set[str]()

    def call(self, code: Code | None, name: str, position: tuple[str, int], call: Call) -> Any:
        label, make = (name, position), super().call
        if label in self.lost:
            raise CallLost(self.lost[label])
        self._tell(label, inf)
        try:
            if self.timeout is None:
                return make(code, name, position, call)
            return self._in_time(label, self.timeout, lambda: make(code, name, position, call))
        finally:
            self._note[: len(_IDLE)] = _IDLE

    def _in_time(self, label: Label, limit: float, call: Call) -> Any:
        """A slow first call is made again, so that it is judged like any other."""
        from evsim.study.run.stopwatch import Stopwatch  # numba is slow to load

        allowances = [limit] if label[0] in self._called else [limit + _FIRST_CALL, limit]
        self._called.add(label[0])
        for allowed in allowances:
            with Stopwatch(partial(self._tell, label), allowed) as watch:
                try:
                    result = call()
                except CallLost:  # the next call starts another program in place of the dead one
                    self._called.clear()
                    raise
                except Exception:
                    if watch.seconds < limit:
                        raise
            if watch.seconds < limit:
                return result
        raise CallLost(timed_out(limit))

    def _tell(self, label: Label, deadline: float) -> None:
        note = pickle.dumps((label, deadline))
        self._note[: len(note)] = note


def serve() -> None:
    """The child's loop. What the user's code prints goes to the standard error."""
    gc.set_threshold(200_000)  # searching numba's objects for garbage would double the start-up
    tasks, answers = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with open(sys.argv[1], "r+b") as file:
        guard = _NotingGuard(mmap.mmap(file.fileno(), 0))
    with suppress(OSError):
        os.unlink(sys.argv[1])
    follow_parent()
    threadpool_limits(1, "blas")
    with suppress(EOFError, BrokenPipeError), hearing():
        while True:
            # On a cluster, its parent outlives a driver that was killed.
            idle = threading.Timer(_IDLE_SECONDS, os._exit, [0])
            idle.daemon = True
            idle.start()
            packed, guard.timeout, guard.lost = pickle.load(tasks)
            idle.cancel()
            try:
                answer: object = packed.open().run(guard), guard.watch.news()
            except Exception as error:
                answer = error
            sys.stdout.flush()
            _send(answer, answers)
    gc.freeze()
