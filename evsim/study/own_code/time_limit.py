"""A time limit for each call of a user's function.

An alarm ends a call that takes too long, and the clock judges it, whatever it returned. Compiled
code does not hear the alarm, and other code may catch it, so a watching process is told too.
"""

import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from evsim.study.own_code.guard import TIMED_OUT, Call, Guard, TimedOut

#: Seconds more for a function's first call in a process, which may have libraries to import.
_FIRST_CALL = 5.0
#: A function's name and a replication.
Label = tuple[str, int]


class _Alarm(BaseException):
    """Not an Exception, so that most code lets it through."""


@dataclass
class Clock(Guard):
    """A guard for the main thread of a process of its own."""

    limit: float
    #: Hears which call is running and the seconds that it has left, or None twice between calls.
    tell: Callable[[Label | None, float | None], None]
    #: The calls for which a process had to be killed, and the functions that this one has called.
    hung: set[Label]
    warm: set[str]

    def _make(self, name: str, rep: int, call: Call) -> object:
        if (name, rep) not in self.hung:
            allowed = self.limit if name in self.warm else self.limit + _FIRST_CALL
            self.warm.add(name)
            took, result, error = self._timed(allowed, (name, rep), call)
            if self.limit <= took < allowed:
                took, result, error = self._timed(self.limit, (name, rep), call)
            if took < self.limit:
                if error:
                    raise error
                return result
        raise TimedOut(f"{TIMED_OUT}: no result within timeout={self.limit:g} seconds.")

    def _timed(self, allowed: float, label: Label, call: Call) -> tuple[float, Any, Any]:
        """The seconds, without numba's compiling, and the result or the error."""
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.event import TimingListener, install_listener

        result, error, start, compiling = None, None, time.monotonic(), TimingListener()

        def took() -> float:
            return time.monotonic() - start - (compiling.duration if compiling.done else 0)

        def ring(*_: object) -> None:
            left = allowed if global_compiler_lock.is_locked() else allowed - took()
            if left <= 0:
                raise _Alarm
            self.tell(label, left)
            signal.setitimer(signal.ITIMER_REAL, left)

        signal.signal(signal.SIGALRM, ring)
        try:
            try:
                ring()
                with install_listener("numba:compiler_lock", compiling):
                    result = call()
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
        except BaseException as raised:
            error = raised
        self.tell(None, None)
        return took(), result, error
