"""Progress on standard error: a bar for a person, and a line now and then for a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

_SECONDS_BETWEEN_LINES = 10
Show = Callable[[int, int], None]


@contextmanager
def progress_bar(title: str, shown: bool) -> Iterator[Show]:
    """Yields a function of (done, total). Nothing is loaded or drawn before its first call."""
    with ExitStack() as stack:
        display = cache(lambda: stack.enter_context(_display(title)))

        def show(done: int, total: int) -> None:
            if shown:
                display()(done, total)

        yield show


@contextmanager
def _display(title: str) -> Iterator[Show]:
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _logger(title)
        return
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, refresh_per_second=4) as bar:
        task = bar.add_task(title, visible=False)
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)


def _logger(title: str) -> Show:
    last = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal last
        if done == total or time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            print(f"{title}: {done / total:.0%} ({done:,} of {total:,})", file=sys.stderr)
            last = time.monotonic()

    return show
