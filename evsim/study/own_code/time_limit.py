"""A time limit for each call of a user's function, whatever the back end.

The task runs in a process of its own, where an alarm ends a call that takes too long. Compiled code
does not hear the alarm. Then the process is killed, and the task starts again without that call.
"""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Hashable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from evsim.errors import EvsimError
from evsim.study.own_code.guard import Call, Guard, TimedOut
from evsim.study.own_code.shipment import Parcel

#: Seconds more for a function's first call in a process, which may have libraries to import.
_FIRST_CALL = 5.0
#: Seconds after an alarm until the process is killed.
_DEAF = 1.0
_IDLE: list["_Child"] = []


class WorkerLost(EvsimError):
    """A worker died. What it had not delivered can be computed again."""


def run_limited(parcel: Parcel, seconds: float) -> Any:
    """What the task in `parcel` returns, with `seconds` for each call of the user's code."""
    hung: set[Hashable] = set()
    while True:
        try:
            child = _IDLE.pop()
        except IndexError:
            child = _Child()
        try:
            kind, content = child.run(parcel, seconds, hung)
        except (EOFError, OSError):
            child.kill()
            raise WorkerLost("its process ended") from None
        if kind == "hung":
            child.kill()
            hung.add(content)
            continue
        _IDLE.append(child)
        if kind == "error":
            raise content
        return content


def close_idle() -> None:
    """End the processes that wait for more tasks."""
    while _IDLE:
        _IDLE.pop().kill()


def follow_parent() -> None:
    """End this process when its parent is gone, as after kill -9, and leave Ctrl-C to that."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()


class _Child:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        start = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as m; m.serve"
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-c", f"{start}({theirs.fileno()})"],
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.connection = Connection(ours.detach())

    def run(self, *work: Any) -> tuple[str, Any]:
        self.connection.send(work)
        label, patience = None, None
        while self.connection.poll(patience):
            kind, content = self.connection.recv()
            if kind != "clock":
                return kind, content
            label, patience = content
        return "hung", label

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        self.connection.close()


class _Alarm(BaseException):
    """Not an Exception, which a user's code might catch."""


class _Clock:
    def __init__(self, connection: Connection, seconds: float, hung: set, warm: set[str]) -> None:
        self.connection, self.seconds, self.hung, self.warm = connection, seconds, hung, warm

    def __call__(self, call: Call, name: str, label: Hashable) -> Any:
        with suppress(_Alarm):
            if name not in self.warm and (name, label) not in self.hung:
                self.warm.add(name)
                start = time.monotonic()
                result = self._within(self.seconds + _FIRST_CALL, call, (name, label))
                if time.monotonic() - start <= self.seconds:
                    return result
            if (name, label) not in self.hung:
                return self._within(self.seconds, call, (name, label))
        raise TimedOut(f"Timed out: no result within timeout={self.seconds:g} seconds.")

    def _within(self, seconds: float, call: Call, label: Hashable) -> Any:
        from numba.core.compiler_lock import global_compiler_lock

        def wind() -> None:
            self.connection.send(("clock", (label, seconds + _DEAF)))
            signal.setitimer(signal.ITIMER_REAL, seconds)

        def ring(*_: Any) -> None:
            if not global_compiler_lock.is_locked():  # compiling is not the function's time
                raise _Alarm
            wind()

        signal.signal(signal.SIGALRM, ring)
        wind()
        try:
            return call()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            self.connection.send(("clock", (None, None)))


def serve(descriptor: int) -> None:
    """The child's loop."""
    from threadpoolctl import threadpool_limits

    follow_parent()
    threadpool_limits(1, "blas")
    connection, warm = Connection(descriptor), set[str]()
    with suppress(EOFError, ConnectionError):
        while True:
            parcel, seconds, hung = connection.recv()
            try:
                guard = Guard(timed=_Clock(connection, seconds, hung, warm))
                connection.send(("done", parcel.open().run(guard)))
            except Exception as error:
                connection.send(("error", error))
