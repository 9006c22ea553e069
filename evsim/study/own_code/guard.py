"""Calls of a user's functions, with their own faults told from the machine's."""

import errno
import os
import re
from collections.abc import Callable
from time import perf_counter
from typing import Any

from evsim.errors import EvsimError

_MACHINE = {"ENOSPC", "EDQUOT", "EFBIG", "EIO", "EMFILE", "ENFILE", "ESTALE"}
_WORD = r"""[^\s/\\'"]+"""
#: A root (/, ~/, C:\ or \\), and then folders, whose names may have a few words.
_FOLDERS = re.compile(
    rf"(?<![\w.)\]])(?:[A-Za-z]:|~)?[/\\]+(?:(?:{_WORD}|(?:[\w,&()-]+ ){{1,4}}{_WORD})[/\\]+)+"
)
TIMED_OUT = "Timed out"

Call = Callable[[], object]


class CallFailed(Exception):
    """A user's function gave no result for one replication. The message is the stored reason."""


class TimedOut(CallFailed):
    """It took longer than the time limit."""


class MachineFault(EvsimError):
    """Memory or disk ran out. That says nothing about the function, so nothing is stored."""


class Guard:
    """Makes the calls of one task. `seconds` is the time spent in them so far."""

    seconds = 0.0

    def call(self, name: str, rep: int, call: Call) -> Any:
        """What `call()` returns. It runs the function of this `name` in one replication."""
        start = perf_counter()
        try:
            return self._make(name, rep, call)
        except TimedOut:
            raise
        except (Exception, SystemExit) as error:
            if fault := _machine_fault(error):
                raise MachineFault(
                    f"{name} ran out of {fault} ({describe(error)}). That is the machine's fault, "
                    "so those replications are not stored. Free some, or use fewer workers, and "
                    "run the same command again to resume."
                ) from None
            raise CallFailed(describe(error)) from error
        finally:
            self.seconds += perf_counter() - start

    def _make(self, name: str, rep: int, call: Call) -> Any:
        return call()


def describe(error: BaseException) -> str:
    """The error in one short line."""
    return without_folders(" ".join(f"{type(error).__name__}: {error}".split())[:2000])[:200]


def without_folders(text: str) -> str:
    """Reports get shared, and the folders of this machine may name its user."""
    if len(home := os.path.expanduser("~")) > 1:
        text = re.sub(rf"(?<![\w.]){re.escape(home)}\b", "~", text)
    return _FOLDERS.sub("", text)


def _machine_fault(error: BaseException | None) -> str | None:
    """What ran out, also if the user's code wrapped the error in another."""
    while error is not None:
        code = errno.errorcode.get(error.errno or 0) if isinstance(error, OSError) else None
        if isinstance(error, MemoryError) or code == "ENOMEM":
            return "memory"
        if code in _MACHINE:
            return "disk space or file handles"
        error = error.__cause__ or error.__context__
    return None
