"""An R process at the end of two pipes.

It is a process of its own, where rpy2 would load R into this one. So a crash in R costs one call,
each thread can have its own R, and nothing has to be compiled against R.
"""

import atexit
import os
import shutil
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import get_ident
from typing import Any

from evsim.study.code.guard import CallLost, CannotCall, crashed
from evsim.study.r.values import serialized, unserialized

_CLOSING_SECONDS = 1.0
#: By thread.
_SESSIONS: dict[int, "Session"] = {}
#: An entry for each run that is under way.
_RUNS: list[None] = []


class RError(Exception):
    """An error in R."""


class RWarning(UserWarning):
    """A warning in R."""


class Session:
    """What R prints goes to the standard error."""

    def __init__(self) -> None:
        if not (program := shutil.which("Rscript")) or os.name != "posix":
            raise CannotCall(
                "A method in R needs the program Rscript, which is not on the PATH. Install R: "
                "`apt install r-base-core`, `brew install r`, or from r-project.org. On Windows, "
                "use evsim and R under WSL."
            )
        ours, theirs = os.pipe()
        command = [program, str(Path(__file__).with_name("server.R")), f"/dev/fd/{theirs}"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=2, pass_fds=[theirs]
        )
        os.close(theirs)
        self._replies = open(ours, "rb")  # noqa: SIM115
        #: By the digest of its file and its name, the arguments of each function that is loaded.
        self.loaded: dict[tuple[str, str], list[str]] = {}

    @staticmethod
    def here() -> "Session":
        """That of this thread, which is started if need be."""
        if get_ident() not in _SESSIONS:
            _SESSIONS[get_ident()] = Session()
        return _SESSIONS[get_ident()]

    def ask(self, request: list[object]) -> Any:
        """What a function of server.R returns, given its name and its arguments.

        Its error, its warnings and the files that it opened become Python's.
        """
        value, events = unserialized(self._exchange(serialized(request)))
        error, warned, files = events or (None, [], {})
        for path, is_written in (files or {}).items():
            sys.audit("open", path, None, os.O_WRONLY if is_written else os.O_RDONLY)
        for message in warned:
            warnings.warn(message, RWarning, stacklevel=2)
        if error is not None:
            raise RError(error)
        return value

    def close(self) -> int:
        """R ends when it has nothing more to read, unless it is busy. Returns its exit status."""
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_CLOSING_SECONDS)
        self._process.kill()
        self._replies.close()
        return self._process.wait()

    def _exchange(self, request: bytes) -> bytes:
        assert self._process.stdin
        try:
            self._process.stdin.write(len(request).to_bytes(4, sys.byteorder) + request)
            self._process.stdin.flush()
            size = int.from_bytes(self._replies.read(4), sys.byteorder)
            if not size or len(reply := self._replies.read(size)) < size:
                raise BrokenPipeError
        except BaseException as error:  # after Ctrl-C too, the next reply would be this one's
            _SESSIONS.pop(get_ident(), None)
            status = self.close()
            if isinstance(error, BrokenPipeError):
                raise CallLost(crashed(status)) from None
            raise
        return reply


@contextmanager
def sessions() -> Iterator[None]:
    """R processes end with the last run that may use them, so that the next loads all afresh."""
    _close_if_unused()
    _RUNS.append(None)
    try:
        yield
    finally:
        _RUNS.pop()
        _close_if_unused()


@atexit.register
def _close_if_unused() -> None:
    while _SESSIONS and not _RUNS:
        _SESSIONS.popitem()[1].close()
