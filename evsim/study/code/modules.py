"""Which modules are the user's own, as opposed to Python's, a library's or evsim's."""

import site
import sys
import sysconfig
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module, invalidate_caches
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

PLUGIN_PREFIX = "evsim_plugin_"
#: The modules that evsim imported for the user's code, with their source at that time.
IMPORTED: dict[str, bytes] = {}
#: Code that names one of these may import any of its `neighbours`.
COMPUTED_IMPORTS = {"import_module", "__import__"}


def is_own(name: str | None) -> bool:
    """Whether a loaded module is the user's. So is code without a file, as in a notebook."""
    module = sys.modules.get(name or "")
    if module is None or module.__name__ == "__main__":
        return True
    return module.__name__.startswith(PLUGIN_PREFIX) or is_own_file(position_of(module))


def position_of(module: ModuleType) -> str | None:
    """Its file, or the folder of a package that has none."""
    members = vars(module)
    return members.get("__file__") or next(iter(members.get("__path__", ())), None)


def own_modules(names: Iterable[str]) -> dict[str, ModuleType]:
    """Those of the loaded modules that are the user's, without the running script."""
    found = {}
    for name in list(names):
        module = sys.modules.get(name)
        if type(module) is ModuleType and module.__name__ == name != "__main__" and is_own(name):
            found[name] = module
    return found


@cache
def is_own_file(file: str | None) -> bool:
    """Whether a module's file or folder is the user's."""
    if file is None or not Path(file).exists():
        return False
    path = Path(file).resolve()
    if any(map(path.is_relative_to, installed_folders())):
        return False
    # pip leaves a record beside each package, also in a folder that only PYTHONPATH names.
    packages = (part for part in (path, *path.parents) if part.name.isidentifier())
    return not any(any(each.parent.glob(f"{each.name}-*.dist-info")) for each in packages)


@cache
def installed_folders() -> list[Path]:
    """Where Python, the libraries and evsim are."""
    # On Windows, `site` also lists the root of the environment, which may be a project's folder.
    libraries = [folder for folder in site.getsitepackages() if folder.endswith("-packages")]
    python = [sysconfig.get_path("stdlib"), Path(sys.base_prefix, "DLLs")]
    folders = [*libraries, site.getusersitepackages(), *python, Path(__file__).parents[2]]
    return [Path(str(folder)).resolve() for folder in folders]


def source_of(module: ModuleType) -> bytes:
    """What its file holds now."""
    file = vars(module).get("__file__")
    return Path(file).read_bytes() if file and Path(file).is_file() else b""


def neighbours(scope: Mapping[str, Any]) -> dict[str, Path]:
    """By name, the Python files beside the module that has these globals."""
    if not scope.get("__file__"):
        return {}
    prefix = f"{scope['__package__']}." if scope.get("__package__") else ""
    files = sorted(Path(scope["__file__"]).parent.glob("[!_]*.py"))
    return {prefix + file.stem: file for file in files}


def load(name: str) -> ModuleType | None:
    """A module that a function imports in its body, if it is the user's."""
    if name in IMPORTED and name in sys.modules and IMPORTED[name] != source_of(sys.modules[name]):
        forget(name)
    parent = name.rpartition(".")[0]
    if name not in sys.modules and (not parent or load(parent)):
        with suppress(Exception, SystemExit):  # the function will meet the error, and report it
            invalidate_caches()
            spec = find_spec(name)
            locations = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
            if any(map(is_own_file, locations)):
                IMPORTED[name] = source_of(import_module(name))
    return sys.modules.get(name) if is_own(name) else None


def forget(name: str) -> None:
    """Make the next import of a module read its source again."""
    IMPORTED.pop(name, None)
    module = sys.modules.pop(name, None)
    parent, _, child = name.rpartition(".")
    if parent in sys.modules:
        vars(sys.modules[parent]).pop(child, None)
    # Python's own check of this file misses an edit within the same second.
    if cached := getattr(module, "__cached__", None):
        with suppress(OSError):
            Path(cached).unlink()
