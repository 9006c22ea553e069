"""A user's code on its way to processes that may not have the user's files.

Functions and models travel by value, as they now are in memory. The user's modules travel beside
them as source, for imports inside functions and for whatever cannot be pickled.
"""

import io
import pickle
import sys
import uuid
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from evsim.errors import InputError
from evsim.study.code.modules import (
    COMPUTED_IMPORTS,
    IMPORTED,
    PLUGIN_PREFIX,
    forget,
    neighbours,
    own_modules,
    position_of,
    source_of,
)
from evsim.study.code.own import as_before_any_run
from evsim.study.code.source import source_file


@dataclass(frozen=True)
class _Module:
    """A module of the user's, as the loader that makes it again. A package has `folders`."""

    source: bytes
    file: str | None
    folders: list[str] | None = None
    #: Pickled values that the code names in it, which may have been assigned after its import.
    settings: dict[str, bytes] = field(default_factory=dict)

    @classmethod
    def of(cls, module: ModuleType, named: Collection[str]) -> "_Module":
        members, settings = vars(module), {}
        for name, value in members.items():
            if name in named and not name.startswith("__") and not callable(value):
                with suppress(Exception):  # a lock, say, which the source makes anew
                    settings[name] = pickle.dumps(value)
        folders = list(members["__path__"]) if "__path__" in members else None
        return cls(source_of(module), members.get("__file__"), folders, settings)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        exec(compile(self.source, self.file or "", "exec", dont_inherit=True), vars(module))
        vars(module).update({name: pickle.loads(each) for name, each in self.settings.items()})


@dataclass(frozen=True)
class Payload:
    """The user's objects of one run. A worker unpacks them once, so their caches stay warm."""

    name: str
    objects: bytes = field(compare=False)
    modules: dict[str, _Module] = field(compare=False)
    path: list[str] = field(compare=False)
    #: The plugins and their helpers whose top level does more than define, and must run there too.
    to_run: list[str] = field(compare=False)

    @classmethod
    def of(cls, objects: Sequence[object], named: set[str]) -> "Payload":
        """Pack functions and models, whose code has the `named` words."""
        loaded = _python_modules() if objects else {}
        with as_before_any_run():
            modules = {name: _Module.of(module, named) for name, module in loaded.items()}
            packed = _pack(objects, loaded.values())
        for module in loaded.values() if named & COMPUTED_IMPORTS else ():
            for name, file in neighbours(vars(module)).items():
                if name not in sys.modules:
                    modules[name] = _Module(file.read_bytes(), str(file))
        plugins = (name for name in loaded if name in IMPORTED or name.startswith(PLUGIN_PREFIX))
        to_run = [name for name in plugins if source_file(modules[name].file or "").side_effects()]
        path = [str(Path(folder).absolute()) for folder in sys.path] if modules else []
        return cls(uuid.uuid4().hex, packed, modules, path, to_run)

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """In a worker, imports look here first."""
        if not (module := self.modules.get(name)):
            return None
        spec = ModuleSpec(name, module, origin=module.file)  # type: ignore[arg-type]
        spec.has_location, spec.submodule_search_locations = bool(module.file), module.folders
        return spec


@dataclass(frozen=True)
class PackedTask:
    """A task, which refers to the objects of its payload by their positions."""

    payload: Payload
    content: bytes

    @classmethod
    def of(cls, task: object, objects: Sequence[object], payload: Payload) -> "PackedTask":
        """`payload` is that of the `objects`."""
        content, positions = io.BytesIO(), {id(thing): i for i, thing in enumerate(objects)}

        class Pickler(pickle.Pickler):
            def persistent_id(self, thing: object) -> int | None:
                return positions.get(id(thing))

        Pickler(content).dump(task)
        return cls(payload, content.getvalue())

    def open(self) -> Any:
        """The task. Only for a worker's process, whose modules this replaces."""
        objects = _unpack(self.payload)

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, position: int) -> Any:
                return objects[position]

        return Unpickler(io.BytesIO(self.content)).load()


def _python_modules() -> dict[str, ModuleType]:
    """The user's loaded modules, but for compiled extensions."""
    compiled = tuple(EXTENSION_SUFFIXES)
    loaded = own_modules(sys.modules).items()
    return {name: each for name, each in loaded if not str(position_of(each)).endswith(compiled)}


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)


class _ByValue(cloudpickle.Pickler):
    def reducer_override(self, thing: object) -> object:
        if isinstance(thing, type(_unpack)) and not thing.__module__.startswith("evsim."):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _pack(objects: Sequence[object], modules: Collection[ModuleType]) -> bytes:
    """By value if that works. A module that holds, say, a lock is imported by the worker."""
    for by_value in (modules, ()):
        content = io.BytesIO()
        with ExitStack() as stack:
            for module in by_value:
                if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                _ByValue(content).dump(list(objects))
                return content.getvalue()
            except Exception as error:
                cause = error
    raise InputError(
        f"Your code cannot be sent to other processes ({cause}). Move it into a module, keep open "
        "files and locks out of it, or use backend=threads."
    )


@lru_cache(maxsize=1)
def _unpack(payload: Payload) -> list[object]:
    if payload.modules:
        # A worker may outlive a run, and the next may bring an edited module of the same name.
        for name in [*_python_modules(), *payload.modules]:
            forget(name)
        sys.path += [folder for folder in payload.path if folder not in sys.path]
        sys.meta_path[:] = [payload, *(f for f in sys.meta_path if not isinstance(f, Payload))]
    for name in payload.to_run:
        with suppress(Exception):  # a cluster may lack its files, whose values travel anyway
            import_module(name)
    try:
        return list(pickle.loads(payload.objects))
    except Exception as error:
        raise InputError(
            f"A worker cannot load your code: {error!r}. Install the same libraries there, or use "
            "backend=threads."
        ) from None
