"""The files that a user's code opens or hands to another program, seen through an audit hook."""

import hashlib
import inspect
import os
import re
import stat
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from threading import get_ident
from typing import Any, NamedTuple, TypeVar

from evsim.study.code.modules import installed_folders

#: Stands for the folder of the user's code, which may be moved.
FOLDER = "<folder>"
#: In place of the digest of a file that is not there, and of one that changed while it was in use.
ABSENT, CHANGED = "absent", "changed"
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/", "/bin/", "/lib/")
#: These read the source of modules that are loaded already, which counts by other rules.
_SOURCE_READERS = ("tokenize", "evsim.study.code.")
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
#: By audit event, the position of the command among its arguments.
_COMMANDS = {"subprocess.Popen": 1, "os.posix_spawn": 1, "os.spawn": 2, "os.system": 0}
_OPENINGS = ("open", "sqlite3.connect", "ctypes.dlopen")
#: By thread, the call that is running there: the files that it has touched, and its warnings.
_CALLS: dict[int, tuple[dict[str, "_Touch"], list[Warning] | None]] = {}
#: The digests of the files that the plugins read while they were loaded.
READ_AT_IMPORT: list[str] = []

T = TypeVar("T")
Stamp = tuple[int, int, int] | None


class Reading(NamedTuple):
    """The code of this fingerprint has read a file."""

    fingerprint: str
    path: str
    digest: str


class _Touch(NamedTuple):
    use: str  # "read", "written", or "named" as a word of a command
    stamp: Stamp


class Watch:
    """The files that users' code reads in one process during one run.

    A file that the code writes, or that changes during the call that uses it, is its output or its
    scratch paper, and does not count.
    """

    def __init__(self) -> None:
        #: By fingerprint, the digest of each file.
        self.files: dict[str, dict[str, str]] = defaultdict(dict)
        self._news: deque[Reading] = deque()
        self._outputs: set[str] = set()
        self._stamps: dict[tuple[str, str], Stamp] = {}

    def call(
        self, fingerprint: str | None, call: Callable[[], T], warned: list[Warning] | None = None
    ) -> T:
        """What `call()` returns. evsim's own code has no `fingerprint`, and its files do not count.

        `warned` is the list for its warnings; by default that of any call around it.
        """
        if fingerprint is not None:
            _install_hook()
        touched: dict[str, _Touch] = {}
        thread = get_ident()
        outer = _CALLS.get(thread)
        _CALLS[thread] = touched, outer[1] if outer and warned is None else warned
        try:
            return call()
        finally:
            del _CALLS[thread]
            if touched and fingerprint is not None:
                self._settle(fingerprint, touched)
            if outer:  # a model's A inside a loss, or a study inside a user's function
                _CALLS[thread] = touched | outer[0], outer[1]

    def news(self) -> list[Reading]:
        """What has been read for the first time, or has changed, since this was last asked."""
        found = []
        with suppress(IndexError):
            while True:
                found.append(self._news.popleft())
        return found

    def _settle(self, fingerprint: str, touched: dict[str, _Touch]) -> None:
        for path, (use, stamp) in touched.copy().items():
            if use == "written" or stamp != _stamp(path):
                self._outputs.add(os.path.abspath(path))
            if os.path.abspath(path) in self._outputs or (use == "named" and stamp is None):
                continue
            if self._stamps.get((fingerprint, path), ()) != stamp and not os.path.isdir(path):
                self._stamps[fingerprint, path] = stamp
                self.files[fingerprint][path] = digest = file_digest(path)
                self._news.append(Reading(fingerprint, path, digest))


def warnings_of_call() -> list[Warning] | None:
    """The list for those of the call that is running in this thread, if there is one."""
    return _CALLS.get(get_ident(), (None, None))[1]


def file_digest(path: str | os.PathLike[str]) -> str:
    """Of a file's content; for a folder, of the names and contents of all that is in it."""
    if os.path.isdir(path):
        inside = [(each.name, file_digest(each)) for each in sorted(Path(path).iterdir())]
        return hashlib.sha256(repr(inside).encode()).hexdigest()
    if _stamp(path) is not None:
        with suppress(OSError), open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return ABSENT


def portable(text: str, folder: str) -> str:
    """With the paths in it that lie in or near the `folder` written relative to that."""
    if os.path.isabs(text) and Path(text).parts[:2] == Path(folder).parts[:2]:
        return os.path.join(FOLDER, os.path.relpath(text, folder))
    return text.replace(os.path.join(folder, ""), os.path.join(FOLDER, ""))


def _stamp(path: str | os.PathLike[str]) -> Stamp:
    """It changes when the file does. None for what is no regular file."""
    with suppress(OSError, ValueError):
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode):
            return status.st_mtime_ns, status.st_size, status.st_ino
    return None


@cache
def _install_hook() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if not (_CALLS and (event in _OPENINGS or event in _COMMANDS)):
        return
    frame = inspect.currentframe()
    caller = frame.f_back.f_globals.get("__name__", "") if frame and frame.f_back else ""
    if str(caller).startswith(_SOURCE_READERS):
        return
    # A thread that is in no call may have been started by any of them.
    calls = [_CALLS[get_ident()]] if get_ident() in _CALLS else list(_CALLS.values())
    for path, use in _paths(event, arguments):
        whole = os.path.abspath(path)
        if whole.startswith(_ignored_folders()) or "__pycache__" in whole:
            continue
        for touched, _ in calls:
            if use == "written" or path not in touched:
                touched[path] = _Touch(use, _stamp(path))


def _paths(event: str, arguments: tuple[Any, ...]) -> Iterator[tuple[str, str]]:
    """Each with its use. Any word of a command may name a file, also in a shell's or R's code."""
    if event in _OPENINGS:
        if _is_path(arguments[0]):
            is_written = event == "open" and arguments[2] & _WRITING
            path = os.fsdecode(arguments[0])
            with suppress(ValueError):  # importing a file may open only its bytecode
                path = source_from_cache(path) if path.endswith(".pyc") else path
            yield path, "written" if is_written else "read"
        return
    command = arguments[_COMMANDS[event]]
    folder = arguments[2] if event == "subprocess.Popen" and arguments[2] else ""
    for part in map(os.fsdecode, filter(_is_path, [command] if _is_path(command) else command)):
        quoted = re.findall(r"""(?=["']([^"']+)["'])""", part)
        for word in {part, *quoted, *re.findall(r"""[^\s"'=<>|;&(),]+""", part)}:
            yield os.path.join(os.fsdecode(folder), word), "named"


def _is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


@cache
def _ignored_folders() -> tuple[str, ...]:
    """Those of the system and of the libraries. Containers keep projects in /usr/src."""
    system = [each for each in _SYSTEM if not os.path.join(os.getcwd(), "").startswith(each)]
    return (*system, *(os.path.join(folder, "") for folder in installed_folders()))
