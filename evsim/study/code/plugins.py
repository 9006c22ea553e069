"""Users' own estimators, models, losses and outcomes, from Python files that they name."""

import ast
import filecmp
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from evsim.errors import InputError
from evsim.study.code.files import ABSENT, READ_AT_IMPORT, Watch
from evsim.study.code.modules import (
    IMPORTED,
    PLUGIN_PREFIX,
    forget,
    is_own,
    is_own_file,
    own_modules,
    source_of,
)

#: The folders that the last plugins added to the import path.
_ADDED: list[str] = []


@dataclass
class Plugins:
    """The public functions in the user's files, and their classes that have `pickands`."""

    #: Those that the user wrote or made. They come before any built-in one of the same name.
    defined: dict[str, Callable[..., object]] = field(default_factory=dict)
    #: A library's, which come after.
    imported: dict[str, Callable[..., object]] = field(default_factory=dict)
    models: dict[str, type] = field(default_factory=dict)

    @property
    def functions(self) -> dict[str, Callable[..., object]]:
        """Of both kinds."""
        return self.imported | self.defined

    def beside(self, built_in: Collection[str]) -> dict[str, Callable[..., object]]:
        """The functions that a name may mean where these names are built in."""
        imported = {k: each for k, each in self.imported.items() if k.lower() not in built_in}
        return imported | self.defined

    @property
    def model_names(self) -> dict[str, str]:
        """Each way to spell a model, with the one in `models`."""
        return {
            spelt: name for name, each in self.models.items() for spelt in (name, each.__name__)
        }


def load_plugins(files: Iterable[str | Path]) -> Plugins:
    """Run each file as a module, with its folder on the import path as for a script."""
    plugins, watch = Plugins(), Watch()
    _unload()
    for file in dict.fromkeys(Path(str(file)).expanduser() for file in files):
        for name, thing in vars(_run(file, watch)).items():
            if name.startswith("_") or not callable(thing):
                continue
            home = inspect.getmodule(thing)
            is_defined = isinstance(thing, partial) or (home and is_own(home.__name__))
            if inspect.isclass(thing):
                if is_defined and hasattr(thing, "pickands"):
                    _add(plugins.models, model_name(thing), thing, file)
            elif is_defined:
                _add(plugins.defined, name, _named(thing, name), file)
            else:
                plugins.imported.setdefault(name, _named(thing, name))
    read = watch.files[""].items()
    READ_AT_IMPORT[:] = sorted(x for path, x in read if x != ABSENT and not path.endswith(".py"))
    return plugins


def model_name(family: type) -> str:
    """A user's class as configs and summaries spell it: MarshallOlkin is marshall_olkin."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", family.__name__).lower()


def _named(function: Any, name: str) -> Any:
    """A lambda or a partial goes by the name that the file gives it."""
    if getattr(function, "__name__", None) != name:
        function = partial(function)
        function.__name__ = name
    return function


def _add(found: dict[str, Any], name: str, thing: object, file: Path) -> None:
    if found.setdefault(name, thing) is not thing:
        raise InputError(f"{file} defines {name}, and so does an earlier plugin. Rename one.")


def _unload() -> None:
    """Earlier plugins' helpers may have been edited since, or have the names of the new ones'."""
    for name in [*IMPORTED, *(name for name in sys.modules if name.startswith(PLUGIN_PREFIX))]:
        forget(name)
    sys.path[:] = [folder for folder in sys.path if folder not in _ADDED]
    _ADDED.clear()


def _run(file: Path, watch: Watch) -> ModuleType:
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the plugin {file}: {error.strerror}. Give the path of a Python file."
        ) from None
    module = ModuleType(PLUGIN_PREFIX + re.sub(r"[^0-9A-Za-z]", "_", file.stem))
    while module.__name__ in sys.modules:
        module.__name__ += "_"
    module.__file__, folder = str(file.resolve()), str(file.resolve().parent)
    sys.modules[module.__name__] = module
    if folder not in sys.path:
        sys.path.append(folder)
        _ADDED.append(folder)
    _check_helpers(file)
    before = set(sys.modules)
    try:
        code = compile(source, module.__file__, "exec", dont_inherit=True)
        watch.call("", lambda: exec(code, vars(module)))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == module.__file__]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(
            f"The plugin {file} failed to load{where}: {type(error).__name__}: {error}. "
            "Correct it and run again."
        ) from error
    finally:
        helpers = own_modules(set(sys.modules) - before)
        IMPORTED.update({name: source_of(helper) for name, helper in helpers.items()})
    return module


def _check_helpers(plugin: Path) -> None:
    """Python has one module of a name, so a plugin could silently get another one's helper."""
    files = [plugin]
    for file in files:  # grows
        for name in _imported_names(file):
            beside = PathFinder.find_spec(name, [str(plugin.resolve().parent)])
            if not (beside and beside.origin) or Path(beside.origin) in files:
                continue
            files.append(Path(beside.origin))
            found = find_spec(name)
            other = found.origin if found else None
            if other and is_own_file(other) and not filecmp.cmp(other, beside.origin, False):
                raise InputError(
                    f"The plugin {plugin} imports {name}, and would get {other} in place of "
                    f"{beside.origin}. Rename one of the two."
                )


def _imported_names(file: Path) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # running the file will report it
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
