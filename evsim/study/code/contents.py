"""What a user's object is made of, and a digest of that."""

import copyreg
import dis
import hashlib
import os
import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from ctypes import CDLL
from functools import cached_property
from importlib.util import resolve_name
from pathlib import PurePath
from subprocess import Popen
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from evsim.study.code.files import READ_AT_IMPORT, file_digest, portable
from evsim.study.code.modules import COMPUTED_IMPORTS, is_own, load, neighbours
from evsim.study.code.source import ForeignFunction, nested_codes, source_file

_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_BOOKKEEPING = {"__module__", "__doc__", "__firstlineno__", "__dataclass_fields__", "__slotnames__"}
#: The fields of a code object that say where it stands, and not what it does.
_POSITIONS = ("co_filename", "co_firstlineno", "co_line", "co_lnotab", "co_pos", "co_branches")
#: With any of these, a function can reach all of its module without naming it.
_LOOKUPS = ({"globals"}, {"eval"}, {"exec"}, {"sys", "modules"})


class Contents:
    """A user's function is its source and the values that it names; their module is all of it.

    A library's function is its name, and any other object is what a copy would be made from.

    Attributes
    ----------
    digest : str
    folder : str or None
        Of the first function of the user's that was met. Paths count relative to it.
    words : set of str
        The names and the text met.
    variables : dict
        The digest of each environment variable among those.
    generators : list
        The random generators met. Their state is no part of the digest.
    state : list
        The values met in which a call could leave something for the next.
    namespaces : list of dict
        Those of the functions met, and of the user's objects.
    """

    def __init__(self, thing: object) -> None:
        self.folder: str | None = None
        self.words: set[str] = set()
        self.generators: list[object] = []
        self.state: list[Any] = []
        self.namespaces: list[dict[Any, object]] = []
        self._seen: dict[int, tuple[object, str]] = {}
        self.digest = self._digest(thing)
        self.variables: dict[str, str] = {}
        if self.words & {"environ", "getenv"}:
            named = sorted(self.words & set(os.environ))
            self.variables = {name: hashed(os.environ[name]) for name in named}
            self.digest = self._digest([self.digest, self.variables])

    def _digest(self, thing: object) -> str:
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, "recursive"  # holding it keeps its id unique
            try:
                parts = self._parts(thing)
                text = parts if isinstance(parts, str) else " ".join(map(self._digest, parts))
            except Exception:  # such as a lock, or an open file
                text = _handle()
            self._seen[id(thing)] = thing, hashed(f"{type(thing).__name__} {text}")
        return self._seen[id(thing)][1]

    def _parts(self, thing: object) -> str | list[Any]:
        """The text of `thing`, or the things that it is made of."""
        match thing:
            case str():
                self.words.add(thing)
                return repr(portable(thing, self.folder) if self.folder else thing)
            case PurePath() if self.folder:
                return [str(thing)]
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
                fields = (name for name in dir(thing) if name.startswith("co_"))
                return [getattr(thing, name) for name in fields if not name.startswith(_POSITIONS)]
            case ModuleType() if is_own(thing.__name__):
                self._note_state(thing)
                return [source_file(vars(thing).get("__file__") or "").whole, _members(vars(thing))]
            case ModuleType():
                return thing.__name__
            case Popen():  # not its number, which differs in each run
                words = thing.args if isinstance(thing.args, list | tuple) else [thing.args]
                files = filter(os.path.isfile, map(str, words))
                return [words, *map(file_digest, files), _handle()]
            case ForeignFunction():
                return [thing.name, thing.source]
            case CDLL():
                return file_digest(str(thing._name))  # public, for all its underscore
            case property():
                return [thing.fget, thing.fset]
            case cached_property():
                return [thing.func]
            case FunctionType() if is_own(thing.__globals__.get("__name__")):
                return self._function(thing)
            case FunctionType():  # a library's, which may have been made from the user's values
                given = [x for x in _closure(thing) if callable(x) or _is_numbers(x)]
                return [_home(thing), thing.__qualname__, *given]
            case type() if is_own(thing.__module__):
                members = {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}
                return [thing.__bases__, members]
            case type():
                return f"{_home(thing)}.{thing.__qualname__}"
        return self._object(thing)

    def _object(self, thing: Any) -> str | list[Any]:
        if isinstance(thing, _GENERATORS):
            self.generators.append(thing)
            return "generator"
        self._note_state(thing)
        if hasattr(thing, "__wrapped__") and not is_own(type(thing).__module__):
            return [thing.__wrapped__]
        reduce = copyreg.dispatch_table.get(type(thing))
        copy = reduce(thing) if reduce else thing.__reduce_ex__(4)
        if isinstance(copy, str):
            return copy
        return [_without_caches(part, type(thing)) for part in copy]

    def _function(self, function: FunctionType) -> list[object]:
        code, scope = function.__code__, function.__globals__
        if self.folder is None and scope.get("__file__"):
            self.folder = os.path.dirname(os.path.abspath(scope["__file__"]))
        codes = list(nested_codes(code))
        names = {name for each in codes for name in each.co_names}
        self.words |= names | {x for each in codes for x in each.co_consts if isinstance(x, str)}
        self.namespaces.append(scope)
        values = _closure(function)
        values += [value for each in codes for value in _named_values(each, scope)]
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        for value in [*values, *(each for each in defaults if each is not None)]:
            self._note_state(value)
        if any(lookup <= names for lookup in _LOOKUPS):
            values.append(_members(scope))
        if names & COMPUTED_IMPORTS:
            values += [source_file(str(file)).whole for file in neighbours(scope).values()]
        file = source_file(code.co_filename)
        if scope.get("__name__") != "__main__":  # whose top level is the study itself
            values += [file.side_effects(), file.assignments(names)]
        return [file.definition(code) or code, defaults, vars(function), values]

    def _note_state(self, value: Any) -> None:
        """None stands for what a function has yet to open, as in `R = R or Popen(...)`."""
        home = value.__name__ if isinstance(value, ModuleType) else type(value).__module__
        if isinstance(value, dict):
            self.namespaces.append(value)
        elif is_own(home) and hasattr(value, "__dict__"):
            self.namespaces.append(vars(value))
        elif not (value is None or isinstance(value, list | set) or hasattr(value, "cache_clear")):
            return
        self.state.append(value)


def hashed(text: str) -> str:
    """Its SHA-256."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _handle() -> str:
    """For a value that cannot be looked into. What it was made from counts in its place: the
    statement that assigns it, and any file that the plugins have opened."""
    return " ".join(["handle", *READ_AT_IMPORT])


def _members(scope: Mapping[str, object]) -> dict[str, object]:
    return {name: scope[name] for name in sorted(scope) if not name.startswith("__")}


def _is_numbers(value: object) -> bool:
    return np.isscalar(value) or isinstance(value, np.ndarray)


def _without_caches(part: object, owner: type) -> Any:
    if isinstance(part, dict):
        cached = {key for key in part if isinstance(getattr(owner, str(key), 0), cached_property)}
        return {key: value for key, value in part.items() if key not in cached} or None
    return list(part) if isinstance(part, Iterator) else part


def _named_values(code: CodeType, scope: dict[str, Any]) -> Iterator[object]:
    """The globals that it reads, and the user's modules that it imports."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for position, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in scope:
            yield _member(scope[step.argval], steps[position + 1 :])
        elif step.opname == "IMPORT_NAME":  # after its leading dots, and the names that it takes
            dots, members = steps[position - 2].argval, steps[position - 1].argval or ()
            package = scope.get("__package__")
            if package or not dots:
                name = resolve_name("." * dots + step.argval, package)
                names = [name.partition(".")[0], name, *(f"{name}.{each}" for each in members)]
                yield from filter(None, map(load, names))


def _member(value: object, following: list[dis.Instruction]) -> object:
    """Of the user's `module.name`, only that value counts. A module that is passed on is whole."""
    for step in following:
        is_own_module = isinstance(value, ModuleType) and is_own(value.__name__)
        is_read = step.opname in ("LOAD_ATTR", "LOAD_METHOD")
        if not (is_own_module and is_read and step.argval in _members(vars(value))):
            break
        value = vars(value)[step.argval]
    return value


def _closure(function: FunctionType) -> list[object]:
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            values.append(cell.cell_contents)
    return values


def _home(thing: type | FunctionType) -> str:
    """The module that defines it. evsim's own may move, which must not discard stored results."""
    return "evsim" if str(thing.__module__).startswith("evsim.") else thing.__module__
