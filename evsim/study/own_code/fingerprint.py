"""A digest of a user's code and options, as they are in memory.

It is there for edits that touch only rare replications, which recomputing a few would miss. It
need not be complete: whatever it cannot read is left to that check.
"""

import copyreg
import dis
import hashlib
import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib.util import resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from evsim.study.own_code.modules import is_own, load

_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_BOOKKEEPING = {"__module__", "__doc__", "__firstlineno__", "__dataclass_fields__", "__slotnames__"}
#: The keys that release 0.2 gave to built-in outcomes with options begin so, and must stay.
_SALT = hashlib.sha256(b"[]").hexdigest()
#: From the digest of code after a run to its fingerprint before that run.
_BEFORE_RUN: dict[str, str] = {}


def fingerprint(thing: object) -> str:
    """A short digest of a function, a model or options."""
    digest = Contents(thing).digest
    return _BEFORE_RUN.get(digest) or _hashed(f"{_SALT} {digest}")[:16]


@contextmanager
def fingerprints_kept(things: Sequence[object]) -> Iterator[None]:
    """What code does to itself during a run, such as filling a cache, does not count as an edit."""
    before = [fingerprint(thing) for thing in things]
    try:
        yield
    finally:
        for thing, earlier in zip(things, before, strict=True):
            _BEFORE_RUN[Contents(thing).digest] = earlier


class Contents:
    """What an object is made of. A user's function is its code and the values that it names.

    Attributes
    ----------
    digest : str
    generators : list
        The random generators met. Their state is no part of the digest.
    words : set of str
        The names and the text met.
    """

    def __init__(self, thing: object) -> None:
        self.generators: list[object] = []
        self.words: set[str] = set()
        self._seen: dict[int, tuple[object, str]] = {}
        self.digest = self._digest(thing)

    def _digest(self, thing: object) -> str:
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, "recursive"  # holding it keeps its id unique
            try:
                parts = self._parts(thing)
                text = parts if isinstance(parts, str) else " ".join(map(self._digest, parts))
            except Exception:  # such as a lock or an open file
                text = "unreadable"
            self._seen[id(thing)] = thing, _hashed(f"{type(thing).__name__} {text}")
        return self._seen[id(thing)][1]

    def _parts(self, thing: object) -> str | list[Any]:
        """The text of `thing`, or the things that it is made of."""
        match thing:
            case str():
                self.words.add(thing)
                return repr(thing)
            case None | int() | float() | complex() | np.generic():
                return repr(thing)
            case bytes():
                return hashlib.sha256(thing).hexdigest()
            case np.ndarray():
                content = thing.tolist() if thing.dtype == object else thing.tobytes()
                return [str(thing.dtype), thing.shape, content]
            case list() | tuple():
                return list(thing)
            case set() | frozenset():
                return sorted(map(self._digest, thing))
            case Mapping():
                return list(thing.items())
            case CodeType():
                return [thing.co_varnames, *_steps(thing)]
            case ModuleType():
                return thing.__name__
            case property() | cached_property():
                return [getattr(thing, "fget", None) or thing.func]  # type: ignore[union-attr]
            case FunctionType() if is_own(thing.__globals__.get("__name__")):
                defaults = [thing.__defaults__, thing.__kwdefaults__]
                return [thing.__code__, defaults, vars(thing), _named_values(thing)]
            case FunctionType():  # a library's, which may have been made from the user's values
                given = [x for x in _closure(thing) if callable(x) or np.isscalar(x)]
                return [thing.__module__, thing.__qualname__, *given]
            case type() if is_own(thing.__module__):
                members = {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}
                return [thing.__bases__, members]
            case type():
                return f"{thing.__module__}.{thing.__qualname__}"
        if isinstance(thing, _GENERATORS):
            self.generators.append(thing)
            return "generator"
        if hasattr(thing, "__wrapped__") and not is_own(type(thing).__module__):
            return [thing.__wrapped__]
        reduce = copyreg.dispatch_table.get(type(thing))
        copy = reduce(thing) if reduce else thing.__reduce_ex__(4)  # what a copy is made from
        if isinstance(copy, str):
            return copy
        return [_without_caches(part, type(thing)) for part in copy]


def _without_caches(part: object, owner: type) -> Any:
    if isinstance(part, dict):
        cached = {key for key in part if isinstance(getattr(owner, str(key), 0), cached_property)}
        return {key: value for key, value in part.items() if key not in cached} or None
    return list(part) if isinstance(part, Iterator) else part


def _named_values(function: FunctionType) -> list[object]:
    """Its closure, its globals and its imports, and what it names in the user's modules."""
    steps, scope = list(_instructions(function.__code__)), function.__globals__
    names = sorted({step.argval for step in steps if step.opcode in dis.hasname})
    values = _closure(function)
    values += [scope.get(step.argval) for step in steps if step.opname == "LOAD_GLOBAL"]
    values += filter(None, map(load, _imports(steps, scope.get("__package__"))))
    entered = set()
    for module in values:  # grows, down to package.module.function
        if isinstance(module, ModuleType) and module not in entered and is_own(module.__name__):
            entered.add(module)
            values += [vars(module)[name] for name in names if name in vars(module)]
    return values


def _imports(steps: list[dis.Instruction], package: str | None) -> Iterator[str]:
    """An import comes after two constants: its leading dots, and the names that it takes."""
    for dots, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (package or not dots.argval):
            name = resolve_name("." * dots.argval + step.argval, package)
            yield from (name.partition(".")[0], name)
            yield from (f"{name}.{member}" for member in members.argval or ())


def _steps(code: CodeType) -> Iterator[tuple[str, object]]:
    """What the code does. Comments, docstrings and line numbers leave no trace in that."""
    for step in dis.get_instructions(code):
        if step.opcode in dis.hasconst:
            yield step.opname, code.co_consts[step.arg or 0]
        elif step.opname != "NOP":
            yield step.opname, step.argval


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _closure(function: FunctionType) -> list[object]:
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            values.append(cell.cell_contents)
    return values


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
