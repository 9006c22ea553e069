"""A user's code on its way to processes that may not have the user's files.

Functions and models travel by value, as they now are in memory. The source of the user's modules
travels beside them, for imports inside functions and for whatever cannot be pickled.
"""

import io
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from evsim.errors import InputError
from evsim.study.own_code.reach import Reach
from evsim.study.own_code.sources import Source, Sources

_THIS_PROCESS = uuid.uuid4().hex
_UNPACKING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Shipment:
    """The user's objects of one run. A worker unpacks them once, so their caches stay warm."""

    name: str
    origin: str
    objects: bytes
    sources: dict[str, Source]
    path: list[str]

    @classmethod
    def of(cls, objects: Sequence[Any]) -> "Shipment":
        """Pack functions and models."""
        reach = Reach(objects)
        found = Sources(reach.modules, reach.names).found
        sources = {name: source for name, source in found.items() if source.is_text}
        path = [str(Path(folder).absolute()) for folder in sys.path] if sources else []
        return cls(uuid.uuid4().hex, _THIS_PROCESS, _pack(objects, reach.modules), sources, path)

    def __hash__(self) -> int:
        return hash(self.name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shipment) and self.name == other.name


@dataclass(frozen=True)
class Parcel:
    """A task, which refers to the objects of its shipment by their places."""

    shipment: Shipment
    content: bytes

    @classmethod
    def of(cls, task: Any, objects: Sequence[Any], shipment: Shipment) -> "Parcel":
        """`shipment` is that of the `objects`."""
        content, places = io.BytesIO(), {id(thing): i for i, thing in enumerate(objects)}

        class Pickler(pickle.Pickler):
            def persistent_id(self, thing: Any) -> int | None:
                return places.get(id(thing))

        Pickler(content).dump(task)
        return cls(shipment, content.getvalue())

    def open(self) -> Any:
        """The task."""
        with _UNPACKING:
            objects = _unpack(self.shipment)

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, place: int) -> Any:
                return objects[place]

        return Unpickler(io.BytesIO(self.content)).load()


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)


class _ByValue(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type(_unpack)) and not thing.__module__.startswith("evsim."):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _pack(objects: Sequence[Any], modules: Iterable[str]) -> bytes:
    """By value if that works. A module that holds, say, a lock is imported by the worker."""
    for by_value in (modules, ()):
        content = io.BytesIO()
        with ExitStack() as stack:
            for module in {sys.modules[name] for name in by_value}:
                if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                _ByValue(content).dump(list(objects))
            except Exception as error:
                cause = error
            else:
                return content.getvalue()
    raise InputError(
        f"Your code cannot be sent to other processes ({cause}). Move it into a module, keep open "
        "files and locks out of it, or use backend=threads."
    )


class _Importer:
    """Imports the user's modules from the sources that were sent."""

    def __init__(self) -> None:
        self.sources: Mapping[str, Source] = {}

    def install(self, shipment: Shipment) -> None:
        # A worker may outlive a run, and the next may bring an edited module of the same name.
        for name in [*self.sources, *shipment.sources]:
            sys.modules.pop(name, None)
        self.sources = shipment.sources
        sys.path += [folder for folder in shipment.path if folder not in sys.path]
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if not (source := self.sources.get(name)):
            return None
        spec = ModuleSpec(name, self, origin=source.file)  # type: ignore[arg-type]
        spec.has_location = source.file is not None
        spec.submodule_search_locations = None if source.folders is None else list(source.folders)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        exec(compile(source.content, source.file or "", "exec", dont_inherit=True), vars(module))


_IMPORTER = _Importer()


@lru_cache(maxsize=1)
def _unpack(shipment: Shipment) -> list[Any]:
    if shipment.origin != _THIS_PROCESS:
        _IMPORTER.install(shipment)
    try:
        return list(pickle.loads(shipment.objects))
    except Exception as error:
        raise InputError(
            f"A worker cannot load your code: {error!r}. Install the same libraries there, or use "
            "backend=threads."
        ) from None
