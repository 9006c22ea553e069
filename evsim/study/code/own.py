"""A user's function or model as a study holds it, and what its calls leave behind in it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from evsim._utils.sweeps import NamedFunction
from evsim.errors import InputError
from evsim.study.code.contents import Contents, hashed
from evsim.study.code.files import Watch, file_digest

_NOTHING = object()
#: By the digest of code that changed itself in a run: its fingerprint before, and what it had read.
_BEFORE_RUN: dict[str, tuple[str, dict[str, str]]] = {}
#: By the id of a namespace and a name that a run assigned there: the namespace, before and after.
_ASSIGNED: dict[tuple[int, object], tuple[dict[Any, object], object, object]] = {}


@dataclass(eq=False)
class Code:
    """One function with one value of each option, or one model.

    Attributes
    ----------
    fingerprint : str
        A digest of its name, its options and its `Contents`, as they were when this was made.
    held_files : dict
        The digests of files that it read in an earlier run, and may still hold in a cache.
    """

    name: str
    function: Any
    options: Mapping[str, object] = field(default_factory=dict)
    repeatable: bool = True
    depends_on: Sequence[str | os.PathLike[str]] = ()
    #: What else decides its results, such as the k that it reads from its cell.
    setting: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def of(cls, given: NamedFunction, **changes: Any) -> "Code":
        """As it is now, perhaps with other `options` and a `setting`."""
        fields = {name: getattr(given, name) for name in ("options", "repeatable", "depends_on")}
        return cls(given.name, given.function, **fields | changes)

    def __post_init__(self) -> None:
        digest = self.contents.digest[:16]
        self.fingerprint, self.held_files = _BEFORE_RUN.get(digest, (digest, {}))

    @cached_property
    def contents(self) -> Contents:
        """As they were when they were first asked for in this process."""
        return self._contents_now()

    @property
    def folder(self) -> str:
        """Where its source is; for a notebook's, the working folder."""
        return self.contents.folder or os.getcwd()

    def declared_digest(self) -> str:
        """Of the content of the files in `depends_on`."""
        for path in self.depends_on:
            if not os.path.exists(path):
                raise InputError(
                    f"{self.name} depends on {path}, which does not exist. Correct its depends_on."
                )
        return hashed(" ".join(map(file_digest, self.depends_on))) if self.depends_on else ""

    def _contents_now(self) -> Contents:
        options = [_with_whole_numbers(sorted(x.items())) for x in (self.options, self.setting)]
        return Contents([self.function, *options, self.name, self.repeatable])

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "contents"}


@contextmanager
def in_use(codes: Sequence[Code]) -> Iterator[Watch]:
    """While this process calls the code. What that does to itself, as in a cache, is no edit.

    Cached functions start empty, as they do in a worker, so that they read their files again.
    """
    namespaces = {id(each): each for code in codes for each in code.contents.namespaces}
    before, watch = {key: each.copy() for key, each in namespaces.items()}, Watch()
    for value in (value for code in codes for value in code.contents.state):
        if hasattr(value, "cache_clear"):
            value.cache_clear()
    try:
        yield watch
    finally:
        for key, namespace in namespaces.items():
            _note_assignments(namespace, before[key])
        for code in codes:
            if (after := code._contents_now().digest[:16]) != code.fingerprint:
                files = code.held_files.copy()
                for other in sharing_state(code, codes):
                    files |= watch.files[other.fingerprint]
                _BEFORE_RUN[after] = code.fingerprint, files


@contextmanager
def as_before_any_run() -> Iterator[None]:
    """Undo for a moment what runs have assigned, such as the open process that a function keeps."""
    undone = [(n, name, x, y) for (_, name), (n, x, y) in _ASSIGNED.items() if n.get(name) is y]
    for namespace, name, before, _ in undone:
        if before is _NOTHING:
            del namespace[name]
        else:
            namespace[name] = before
    try:
        yield
    finally:
        for namespace, name, _, after in undone:
            namespace[name] = after


def sharing_state(code: Code, codes: Sequence[Code]) -> list[Code]:
    """It, and those of the `codes` that could use a file which only it has opened."""
    state = set(map(id, code.contents.state))
    return [
        each for each in codes if each is code or not state.isdisjoint(map(id, each.contents.state))
    ]


def _note_assignments(namespace: dict[Any, object], before: Mapping[Any, object]) -> None:
    for name, value in namespace.copy().items():
        if value is not (earlier := before.get(name, _NOTHING)):
            _, first, last = _ASSIGNED.get((id(namespace), name), (None, earlier, earlier))
            _ASSIGNED[id(namespace), name] = namespace, first if last is earlier else earlier, value


def _with_whole_numbers(value: object) -> object:
    """1.0 is the same option as 1."""
    if type(value) in (list, tuple):
        return type(value)(map(_with_whole_numbers, value))  # type: ignore[call-arg,call-overload]
    return int(value) if isinstance(value, float) and value.is_integer() else value
