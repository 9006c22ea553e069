"""Users' own estimators, models, losses and outcomes, from Python files that they name."""

import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from evsim.errors import InputError
from evsim.study.own_code.reach import IMPORTED, forget
from evsim.study.own_code.sources import PLUGIN_PREFIX, find_source


@dataclass
class Plugins:
    """The user's public functions in the files, and their classes that have `pickands`."""

    functions: dict[str, Callable[..., Any]] = field(default_factory=dict)
    models: dict[str, type] = field(default_factory=dict)

    @property
    def model_names(self) -> dict[str, str]:
        """Each way to spell a model, with the one in `models`."""
        return {
            spelt: name for name, each in self.models.items() for spelt in (name, each.__name__)
        }


def load_plugins(files: Iterable[str | Path]) -> Plugins:
    """Run each file as a module, with its folder on the import path as for a script."""
    plugins = Plugins()
    for name in list(IMPORTED):  # the helpers of earlier plugins may have been edited since
        forget(name)
    for file in dict.fromkeys(Path(str(file)).expanduser() for file in files):
        for name, thing in vars(_run(file)).items():
            defined = inspect.getmodule(thing.func if isinstance(thing, partial) else thing)
            if name.startswith("_") or not (defined and find_source(defined.__name__)):
                continue
            if inspect.isclass(thing):
                if hasattr(thing, "pickands"):
                    _add(plugins.models, model_name(thing), thing, file)
            elif callable(thing):
                _add(plugins.functions, name, _named(thing, name), file)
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


def _add(found: dict[str, Any], name: str, thing: Any, file: Path) -> None:
    if found.setdefault(name, thing) is not thing:
        raise InputError(f"{file} defines {name}, and so does an earlier plugin. Rename one.")


def _run(file: Path) -> ModuleType:
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the plugin {file}: {error.strerror}. Give the path of a Python file."
        ) from None
    module = ModuleType(PLUGIN_PREFIX + re.sub(r"[^0-9A-Za-z]", "_", file.stem))
    module.__file__ = str(file.resolve())
    sys.modules[module.__name__] = module
    sys.path.append(str(file.resolve().parent))
    before = set(sys.modules)
    try:
        exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [
            f" at line {frame.lineno}" for frame in frames if frame.filename == module.__file__
        ]
        raise InputError(
            f"The plugin {file} failed to load{''.join(lines[-1:])}: "
            f"{type(error).__name__}: {error}. Correct it and run again."
        ) from error
    helpers = filter(None, map(find_source, set(sys.modules) - before))
    IMPORTED.update({helper.name: helper.content for helper in helpers if helper.is_text})
    return module
