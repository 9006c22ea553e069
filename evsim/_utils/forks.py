"""Work that holds the interpreter's lock, such as drawing, on all cores."""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar, cast

from evsim._utils.parallel import follow_parent, usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_FORKS = 4
#: In a fork, the calls that its parent had prepared.
_CALLS: list[Callable[[], object]] = []


def in_forks(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`map`, in copies of this process. They start at once, and only the results are pickled.

    Where such copies are unsafe or fail, this process does the work. So `function` must have no
    other effect than its result.
    """
    count = min(usable_cores(), len(items), _MOST_FORKS)
    is_alone = threading.active_count() == 1 and multiprocessing.parent_process() is None
    if count > 1 and is_alone and sys.platform == "linux":
        start = partial(_start, [partial(function, item) for item in items])
        context = multiprocessing.get_context("fork")
        with suppress(OSError, BrokenExecutor), ProcessPoolExecutor(count, context, start) as pool:
            return cast(list[Result], list(pool.map(_call, range(len(items)))))
    return list(map(function, items))


def _start(calls: Sequence[Callable[[], object]]) -> None:
    follow_parent()
    _CALLS[:] = calls


def _call(position: int) -> object:
    return _CALLS[position]()
