"""What a user's function or model reaches while it runs: live code, values and modules.

Source files alone miss what a notebook defines, what a closure holds, and what was assigned after
an import. Libraries are not entered: their objects count by name.
"""

import copyreg
import dis
import hashlib
import io
import logging
import random
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from evsim.study.own_code.sources import absolute, find_source, is_own_file, is_plugin

_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_INERT = (io.IOBase, logging.Logger, type(threading.Lock()), type(threading.RLock()))
_BOOKKEEPING = {"__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__annotations__", "__dataclass_fields__", "__dataclass_params__", "__slotnames__"}
#: The modules that were imported on behalf of the user's code, with their source at that time.
IMPORTED: dict[str, bytes] = {}


class Reach:
    """Walks an object.

    Attributes
    ----------
    digest : str
        Of the code and the values that it reaches.
    modules, names : set of str
        The user's modules among those, and the names of the user's functions and classes.
    generators : list
        The sources of randomness that it holds. Their state is no part of the digest.
    unreadable : set of str
        The types of the values that could not be read, and that no source file accounts for.
    """

    def __init__(self, thing: Any) -> None:
        self.modules: set[str] = set()
        self.names: set[str] = set()
        self.generators: list[Any] = []
        self.unreadable: set[str] = set()
        self._seen: dict[int, tuple[Any, str]] = {}
        self._in_source = False
        self.digest = self._digest(thing)

    def _digest(self, thing: Any) -> str:
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, "recursive"  # holding it keeps its id unique
            parts = self._parts(thing)
            text = parts if isinstance(parts, str) else " ".join(map(self._digest, parts))
            content = f"{type(thing).__name__} {text}".encode(errors="replace")
            self._seen[id(thing)] = thing, hashlib.sha256(content).hexdigest()
        return self._seen[id(thing)][1]

    def _parts(self, thing: Any) -> str | list[Any]:
        """What decides `thing`: its own text, or the things that it is made of."""
        match thing:
            case None | str() | int() | float() | complex() | np.generic():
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
                steps = dis.get_instructions(thing)
                return [(step.opname, step.argval) for step in steps if step.opname != "NOP"]
            case ModuleType():
                self._is_own(thing.__name__)
                return thing.__name__
            case partial():
                return [thing.func, thing.args, thing.keywords]
            case MethodType() | BuiltinMethodType():
                return [getattr(thing, "__func__", thing.__name__), thing.__self__]
            case property():
                return [thing.fget]
            case cached_property():
                return [thing.func]
            case FunctionType() if self._is_own(thing.__globals__.get("__name__")):
                return self._function(thing)
            case FunctionType():  # a library's, but it may close over the user's
                return [thing.__module__, thing.__qualname__, *filter(callable, _closure(thing))]
            case type() if self._is_own(thing.__module__):
                self.names.add(thing.__qualname__.partition(".")[0])
                members = {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}
                return [thing.__bases__, members]
            case type():
                return f"{thing.__module__}.{thing.__qualname__}"
        return self._object(thing)

    def _function(self, function: FunctionType) -> list[Any]:
        code, scope = function.__code__, function.__globals__
        self.names.add(code.co_qualname.partition(".")[0])
        steps = list(_instructions(code))
        names = sorted({step.argval for step in steps if step.opcode in dis.hasname})
        loads = sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"})
        captured = [function.__defaults__, function.__kwdefaults__, *_closure(function)]
        imported = [_load(name) for name in _imports(steps, scope.get("__package__"))]
        named = [*(scope.get(name) for name in loads), *filter(None, imported)]
        for item in captured + named:
            named += self._members(item, names, set())
        before, self._in_source = self._in_source, scope.get("__name__") in self.modules
        digest = self._digest(named)
        self._in_source = before
        return [code, captured, digest]

    def _members(self, module: Any, names: list[str], visited: set[str]) -> Iterator[Any]:
        """What `names` stand for in a module of the user's, down to package.module.function."""
        if not isinstance(module, ModuleType) or module.__name__ in visited:
            return
        visited.add(module.__name__)
        if self._is_own(module.__name__):
            for member in (vars(module)[name] for name in names if name in vars(module)):
                yield member
                yield from self._members(member, names, visited)

    def _object(self, thing: Any) -> str | list[Any]:
        if isinstance(thing, _GENERATORS):
            self.generators.append(thing)
            return "generator"
        if isinstance(thing, _INERT):
            return [str(getattr(thing, "name", ""))]
        if hasattr(thing, "__wrapped__"):
            return [type(thing), thing.__wrapped__]
        if name := self._library_name(thing):
            held = getattr(thing, "__dict__", {}).values()
            self.generators += [value for value in held if isinstance(value, _GENERATORS)]
            return name
        try:
            reduce = copyreg.dispatch_table.get(type(thing))
            reduced = reduce(thing) if reduce else thing.__reduce_ex__(4)
        except Exception:
            if not self._in_source:
                self.unreadable.add(type(thing).__name__)
            return [type(thing)]
        if isinstance(reduced, str):
            return reduced
        return [_settled(part, type(thing)) for part in reduced]

    def _library_name(self, thing: Any) -> str | None:
        """Such as scipy.stats.norm, for an object that its library itself made."""
        home = type(thing).__module__
        if self._is_own(home):
            return None
        members = vars(sys.modules[home]).items()
        return next((f"{home}.{name}" for name, value in members if value is thing), None)

    def _is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or module.__name__ == "__main__":
            return True
        place = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
        if not (is_plugin(module.__name__) or is_own_file(place)):
            return False
        self.modules.add(str(name))
        return True


def forget(name: str) -> None:
    """Make the next import of a module read its source again."""
    IMPORTED.pop(name, None)
    module, (parent, _, child) = sys.modules.pop(name, None), name.rpartition(".")
    if parent in sys.modules:
        vars(sys.modules[parent]).pop(child, None)
    # Python's own check of this file misses an edit within the same second.
    if cached := getattr(module, "__cached__", None):
        with suppress(OSError):
            Path(cached).unlink()


def _load(name: str) -> ModuleType | None:
    """A module of the user's that a function imports in its body, as it now stands on disk."""
    if not (source := find_source(name)):
        return None
    if IMPORTED.get(name, source.content) != source.content:
        forget(name)
    if name not in sys.modules:
        invalidate_caches()
        with suppress(
            Exception, SystemExit
        ):  # the function will meet the same error, and report it
            import_module(name)
            IMPORTED[name] = source.content
    return sys.modules.get(name)


def _imports(steps: list[dis.Instruction], package: str | None) -> Iterator[str]:
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (name := absolute(step.argval, level.argval, package)):
            yield from (name.partition(".")[0], name)
            yield from (f"{name}.{member}" for member in members.argval or ())


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _closure(function: FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            values.append(cell.cell_contents)
    return values


def _settled(part: Any, owner: type) -> Any:
    """A part of what copying an object carries over, without the values that it has cached."""
    if isinstance(part, dict):
        cached = {key for key in part if isinstance(getattr(owner, str(key), 0), cached_property)}
        return {key: value for key, value in part.items() if key not in cached} or None
    return list(part) if isinstance(part, Iterator) else part
