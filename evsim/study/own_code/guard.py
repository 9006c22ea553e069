"""Calls of a user's functions: repeatable, and with their own faults told from the machine's."""

import errno
import pickle
import random
import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evsim.errors import EvsimError, InputError
from evsim.study.own_code.reach import Reach

_MACHINE = {"ENOSPC", "EDQUOT", "EFBIG", "ENOMEM", "EIO", "EMFILE", "ENFILE", "ESTALE"}
#: Code that moves a global generator but repeats its results seeds it. So many checks settle that.
_CONFIRMATIONS = 3

Call = Callable[[], Any]


class CallFailed(Exception):
    """A user's function gave no result for one replication. The message is the stored reason."""


class TimedOut(CallFailed):
    """It was stopped."""


class MachineFault(EvsimError):
    """Memory or disk ran out. That says nothing about the function, so nothing is stored."""


@dataclass
class Guard:
    """Makes the calls of one task.

    A call is made twice, and the results compared, if the guard is `thorough` or if the call drew
    from a generator that it was not given. A generator in a module would start from the same state
    in every worker, and silently repeat replications.
    """

    thorough: bool = False
    #: Makes a call within the time limit, given the function's name and the call's own label.
    timed: Callable[[Call, str, Hashable], Any] = lambda call, name, label: call()
    _generators: dict[str, list[Any]] = field(default_factory=dict)
    _confirmed: dict[str, int] = field(default_factory=dict)
    _calls: dict[Hashable, int] = field(default_factory=dict)

    def call(self, name: str, code: Any, rep: int, call: Call) -> Any:
        """What `call()` returns. It runs the user's `code`, on the same stream each time."""
        if name not in self._generators:
            self._generators[name] = _generators(code)
        self._calls[name, rep] = count = self._calls.get((name, rep), 0) + 1
        watched = self._confirmed.get(name, 0) < _CONFIRMATIONS
        before = self._state(name) if watched else None
        result = self._attempt(call, name, (rep, count))
        if self.thorough or (watched and self._state(name) != before):
            if not is_same(result, self._attempt(call, name, (rep, count))):
                raise InputError(
                    f"{name} gave two different results from the same stream, so replications "
                    "could repeat and not be replayed. Draw from the argument rng alone, as in "
                    "rng.normal(...) or dist.rvs(random_state=rng)."
                )
            self._confirmed[name] = self._confirmed.get(name, 0) + 1
        return result

    def _state(self, name: str) -> bytes:
        legacy = np.random.get_state()  # noqa: NPY002
        return pickle.dumps([legacy, hash(random.getstate()), self._generators[name]])

    def _attempt(self, call: Call, name: str, label: Hashable) -> Any:
        try:
            return self.timed(call, name, label)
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


def is_same(first: Any, second: Any) -> bool:
    """Whether two results, which are numbers, arrays or dictionaries, agree up to rounding."""
    if isinstance(first, Mapping):
        return list(first) == list(second) and is_same(list(first.values()), list(second.values()))
    return np.shape(first) == np.shape(second) and np.allclose(
        first, second, rtol=1e-10, atol=0, equal_nan=True
    )


def describe(error: BaseException) -> str:
    """The error in one short line, without the folders of this machine: reports get shared."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return re.sub(r"(?<![\w.])(?:/[^\s/'\"]+)+/", "", text)[:200]


def _generators(code: Any) -> list[Any]:
    """The system's own generator has no state to watch."""
    return [each for each in Reach(code).generators if not isinstance(each, random.SystemRandom)]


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
