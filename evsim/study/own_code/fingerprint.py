"""A digest of a user's code and of everything of theirs that it refers to.

It changes with the code, defaults, closures, global constants and helper functions, and not with
comments, line numbers or the file's place. Installed libraries count by name alone.
"""

import copyreg
import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_INSTALLED = [
    Path(str(folder)).resolve()
    for folder in (
        *site.getsitepackages(),
        site.getusersitepackages(),
        sysconfig.get_path("stdlib"),
        Path(__file__).parents[1],
    )
]
_BOOKKEEPING = {"__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__annotations__", "__dataclass_fields__", "__dataclass_params__", "__slotnames__"}


class Fingerprint:
    """Walks an object. `digest` identifies it, and `modules` are the user's own that it uses."""

    def __init__(self, thing: Any) -> None:
        self.modules: set[ModuleType] = set()
        self._open: list[int] = []
        self.digest = self._digest(thing)[:16]

    def _digest(self, thing: Any) -> str:
        if id(thing) in self._open:
            return "recursive"
        self._open.append(id(thing))
        parts = self._parts(thing)
        text = parts if isinstance(parts, str) else " ".join(map(self._digest, parts))
        self._open.pop()
        return hashlib.sha256(f"{type(thing).__name__} {text}".encode(errors="replace")).hexdigest()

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
                return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
            case ModuleType():
                return thing.__name__
            case partial():
                return [thing.func, thing.args, thing.keywords]
            case MethodType():
                return [thing.__func__, thing.__self__]
            case property():
                return [thing.fget]
            case cached_property():
                return [thing.func]
            case FunctionType() if self._is_own(thing.__globals__.get("__name__")):
                return [
                    thing.__code__,
                    thing.__defaults__,
                    thing.__kwdefaults__,
                    *self._used(thing),
                ]
            case FunctionType():  # a library's, but it may close over the user's
                return [thing.__module__, thing.__qualname__, *filter(callable, _closure(thing))]
            case type() if self._is_own(thing.__module__):
                members = {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}
                return [thing.__bases__, members]
            case type():
                return f"{thing.__module__}.{thing.__qualname__}"
        return _state(thing)

    def _used(self, function: FunctionType) -> list[Any]:
        """The closure and globals that `function` names, and its names in the user's modules."""
        names = _names(function.__code__)
        loads = (s.argval for s in _instructions(function.__code__) if s.opname == "LOAD_GLOBAL")
        used = _closure(function) + [function.__globals__.get(name) for name in sorted(set(loads))]
        used += _imported_sources(function.__code__)
        for item in used:  # grows, to reach package.module.function
            if isinstance(item, ModuleType) and self._is_own(item.__name__):
                members = (vars(item).get(name) for name in names)
                used += [x for x in members if not any(x is other for other in used)]
        return used

    def _is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        if not is_own_file(getattr(module, "__file__", None)):
            return False
        self.modules.add(module)
        return True


def is_own_file(file: str | None) -> bool:
    """Whether a module's file is the user's, and not Python's, a library's or evsim's."""
    if file is None or not Path(file).is_file():
        return False
    return not any(map(Path(file).resolve().is_relative_to, _INSTALLED))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _names(code: CodeType) -> list[str]:
    return sorted({step.argval for step in _instructions(code) if step.opcode in dis.hasname})


def _imported_sources(code: CodeType) -> Iterator[bytes]:
    """The text of the user's modules that a function imports in its body, loaded yet or not."""
    for step in _instructions(code):
        if step.opname == "IMPORT_NAME":
            try:
                spec = find_spec(step.argval)
            except (ImportError, ValueError):
                continue
            if spec and spec.origin and is_own_file(spec.origin):
                yield Path(spec.origin).read_bytes()


def _closure(function: FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            continue
    return values


def _state(thing: Any) -> list[Any]:
    """Of a wrapper, what it wraps; of any other object, what copying it would carry over."""
    if hasattr(thing, "__wrapped__"):
        return [type(thing), thing.__wrapped__]
    try:
        reduce = copyreg.dispatch_table.get(type(thing))
        reduced = reduce(thing) if reduce else thing.__reduce_ex__(4)
    except Exception:  # an open file or a lock has no value that decides a result
        return [type(thing), getattr(thing, "__name__", None)]
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]
