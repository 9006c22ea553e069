"""Ctrl-C that takes effect at once, even while compiled code holds the main thread."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

_GRACE_SECONDS = 1.0


@contextmanager
def prompt_interrupt(message: str) -> Iterator[None]:
    """On Ctrl-C, print `message` and exit: in good order if that is quick, and else regardless."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    said = threading.Lock()

    def leave(orderly: bool) -> NoReturn:
        if said.acquire(blocking=False):
            cursor = "\x1b[?25h" if os.isatty(2) else ""  # a progress bar hides it
            os.write(2, f"{cursor}\n{message}\n".encode())
        if orderly:
            sys.stdout.flush()
        if multiprocessing := sys.modules.get("multiprocessing"):  # a local dask cluster's
            for worker in multiprocessing.active_children():
                worker.terminate()
        os._exit(130)  # does not wait for the threads that are still computing

    def watch() -> None:
        while signals := listener.recv(16):
            if signal.SIGINT in signals:
                time.sleep(_GRACE_SECONDS)
                leave(orderly=False)
        listener.close()

    listener, writer = socket.socketpair()
    writer.setblocking(False)
    earlier = signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except KeyboardInterrupt:
        leave(orderly=True)
    finally:
        signal.set_wakeup_fd(earlier)
        writer.close()
