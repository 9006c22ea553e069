"""Calls of a user's functions, with their own faults told from the machine's."""

import dis
import errno
import os
import re
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf, prod
from time import perf_counter
from typing import Any

from evsim.errors import EvsimError, InputError
from evsim.study.code.files import Watch, warnings_of_call
from evsim.study.code.own import Code

_MACHINE = {"ENOSPC", "EDQUOT", "EFBIG", "EIO", "EMFILE", "ENFILE", "ESTALE"}
_WORD = r"""[^\s/\\'"]+"""
#: A root (/, ~/, C:\ or \\), and then folders, whose names may have a few words.
_FOLDERS = re.compile(
    rf"(?<![\w.)\]])(?:[A-Za-z]:|~)?[/\\]+(?:(?:{_WORD}|(?:[\w,&()-]+ ){{1,4}}{_WORD})[/\\]+)+"
)
#: The marks of two kinds of failure in a stored reason. They are part of the store's format.
_TIMED_OUT, CRASHED = "Timed out: no result within timeout=", "Crashed: its process ended with "
#: A machine that can still give so many bytes is not out of memory.
_SPARE_MEMORY = 2**28
REMEDIES = (
    "Draw from the argument rng alone, as in rng.normal(...) or dist.rvs(random_state=rng), and "
    "keep nothing from one call to the next. If it cannot repeat itself, as with a timing or a "
    "warm start, declare it with repeatable=False."
)

Call = Callable[[], Any]


class CallFailed(Exception):
    """A user's function gave no result for one replication. The message is the stored reason."""


class CallLost(CallFailed):
    """It timed out, crashed, or asked for more memory than there can be."""


class MachineFault(EvsimError):
    """Memory or disk ran out. That says nothing about the function, so nothing is stored."""


class CannotCall(InputError):
    """The function cannot be called in any replication, so this stops the study."""


class Guard:
    """Makes the calls of a task. `seconds` is the time spent in them so far.

    `warnings` holds the replication and the message of each that they gave, while `hearing`.
    """

    def __init__(self, watch: Watch | None = None) -> None:
        self.watch, self.seconds = watch or Watch(), 0.0
        self.warnings: list[tuple[int, str]] = []

    def call(self, code: Code | None, name: str, position: tuple[str, int], call: Call) -> Any:
        """What `call()` returns. It runs the function of this `name`, in a cell and replication."""
        warned: list[Warning] = []
        start = perf_counter()
        try:
            return self.watch.call(code.fingerprint if code else None, call, warned)
        except (CallLost, CannotCall):
            raise
        except (Exception, SystemExit) as error:
            raise _judged(error, name) from error
        finally:
            self.seconds += perf_counter() - start
            for warning in warned:
                self.warnings.append((position[1], describe(warning)))


@contextmanager
def hearing() -> Iterator[None]:
    """The warnings of each call go to its guard, and are not shown. The user's filters still hold.

    This is set up once for all threads, because the module `warnings` is not safe in those.
    """
    show = warnings.showwarning

    def hear(message: Any, *more: Any) -> None:
        if (warned := warnings_of_call()) is None:
            show(message, *more)
        else:
            warned.append(message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", append=True)
        warnings.showwarning = hear  # type: ignore[assignment]
        yield


def timed_out(limit: float) -> str:
    """The stored reason of a call that outlasted this limit."""
    return f"{_TIMED_OUT}{limit:g} seconds."


def is_timeout(reason: str | None) -> bool:
    """Whether a failure with this stored reason outlasted its limit, whichever that was."""
    return reason is not None and _TIMED_OUT in reason


def is_fatal(reason: str | None) -> bool:
    """Whether a failure with this stored reason would hang or end the process that repeats it."""
    return is_timeout(reason) or CRASHED in (reason or "")


def crashed(status: int) -> str:
    """The stored reason of a call whose process ended with this status."""
    names = {-each.value: each.name for each in signal.Signals}
    return f"{CRASHED}{names.get(status, f'exit status {status}')}."


def describe(error: BaseException) -> str:
    """The error in one short line."""
    return without_folders(" ".join(f"{type(error).__name__}: {error}".split())[:2000])[:200]


def without_folders(text: str) -> str:
    """Reports get shared, and the folders of this machine may name its user."""
    if len(home := os.path.expanduser("~")) > 1:
        text = re.sub(rf"(?<![\w.]){re.escape(home)}\b", "~", text)
    return _FOLDERS.sub("", text)


def out_of(resource: str, name: str, cause: str) -> MachineFault:
    """The error that stops a run."""
    return MachineFault(
        f"{name} ran out of {resource} ({cause}). That is the machine's fault, so those "
        "replications are not stored. Free some, or use fewer workers, and run the same command "
        "again to resume."
    )


def unrepeatable(name: str, detail: str) -> InputError:
    """The refusal of code that does not repeat itself."""
    return InputError(
        f"{name} gave two different results from the same stream ({detail}), so its results "
        f"could not be checked or replayed. {REMEDIES}"
    )


def _judged(error: BaseException, name: str) -> Exception:
    for cause in _causes(error):
        code = errno.errorcode.get(cause.errno or 0) if isinstance(cause, OSError) else None
        if isinstance(cause, MemoryError) and _is_absurd(cause):
            return CallLost(describe(error).rstrip(": "))
        if isinstance(cause, MemoryError) or code == "ENOMEM":
            return out_of("memory", name, describe(error))
        if code in _MACHINE:
            return out_of("disk space or file handles", name, describe(error))
    return CallFailed(describe(error))


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """The user's code may have wrapped one error in another."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_absurd(error: Any) -> bool:
    """Whether the request was at fault. numpy tells its size, and Python's allocator does not.

    Code that raises the error itself is taken at its word.
    """
    if hasattr(error, "shape") and hasattr(error, "dtype"):
        return bool(prod(error.shape) * error.dtype.itemsize > _physical_memory())
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    if not trace or dis.opname[trace.tb_frame.f_code.co_code[trace.tb_lasti]] == "RAISE_VARARGS":
        return False
    try:
        return len(bytes(_SPARE_MEMORY)) > 0
    except MemoryError:
        return False


def _physical_memory() -> float:
    if not hasattr(os, "sysconf"):
        return inf
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
