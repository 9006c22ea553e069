"""Processes that run a task under a time limit, on any back end.

If a call outlasts its limit and goes on, the process is killed, and the task starts again without
that call.
"""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from evsim.errors import WorkerLost
from evsim.parallel import follow_parent
from evsim.study.own_code.shipment import Parcel
from evsim.study.own_code.time_limit import Clock, Label

#: Seconds after the limit until the process is killed.
_GRACE = 1.0
_IDLE: list["_Child"] = []


def run_limited(parcel: Parcel, seconds: float) -> object:
    """What the task in `parcel` returns, with `seconds` for each call of the user's code."""
    hung: set[Label] = set()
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
        except KeyboardInterrupt:
            child.kill()
            raise
        if kind == "done":
            _IDLE.append(child)
            return content
        child.kill()
        if kind == "error":
            raise content
        hung.add(content)


def close_idle() -> None:
    """End the processes that wait for more tasks."""
    while _IDLE:
        _IDLE.pop().kill()


class _Child:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        path = list(map(str, sys.path))
        start = f"import sys; sys.path[:] = {path!r}; import {__name__} as m; m.serve"
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-c", f"{start}({theirs.fileno()})"],
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.connection = Connection(ours.detach())

    def run(self, *work: object) -> tuple[str, Any]:
        self.connection.send(work)
        label, left = None, None
        while self.connection.poll(None if left is None else left + _GRACE):
            kind, content = self.connection.recv()
            if kind != "clock":
                return kind, content
            label, left = content
        return "hung", label

    def kill(self) -> None:
        """With any program that it has started."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.connection.close()


def serve(descriptor: int) -> None:
    """The child's loop."""
    follow_parent()
    threadpool_limits(1, "blas")
    connection, warm = Connection(descriptor), set[str]()

    def tell(label: Label | None, left: float | None) -> None:
        connection.send(("clock", (label, left)))

    with suppress(EOFError, ConnectionError):
        while True:
            parcel, seconds, hung = connection.recv()
            try:
                connection.send(("done", parcel.open().run(Clock(seconds, tell, hung, warm))))
            except Exception as error:
                connection.send(("error", error))
