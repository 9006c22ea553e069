"""Time without numba's compiling, which a process does once and which is no part of a call."""

from collections.abc import Callable
from math import inf
from time import perf_counter

from numba.core import event

_COMPILING = "numba:compiler_lock"


class Stopwatch(event.Listener):
    """A context. `tell` hears when the `allowed` seconds will be over, whenever that changes."""

    def __init__(self, tell: Callable[[float], object] = float, allowed: float = inf) -> None:
        self._tell, self._allowed = tell, allowed
        self._start = self._paused = perf_counter()
        self._depth = 0

    @property
    def seconds(self) -> float:
        """So far."""
        return perf_counter() - self._start

    def __enter__(self) -> "Stopwatch":
        event.register(_COMPILING, self)
        self._tell(self._start + self._allowed)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister(_COMPILING, self)

    def on_start(self, _: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._paused = perf_counter()
            self._tell(inf)

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._start += perf_counter() - self._paused
            self._tell(self._start + self._allowed)
