"""The source files of a user's modules, followed through their import statements."""

import ast
import hashlib
import re
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

PLUGIN_PREFIX = "evsim_plugin_"
_INSTALLED = [
    Path(str(folder)).resolve()
    for folder in (
        *site.getsitepackages(),
        site.getusersitepackages(),
        sysconfig.get_path("stdlib"),
        Path(__file__).parents[2],
    )
]
_IMPORTERS = {"import_module", "__import__"}
#: Code that names one of these may reach any function without naming it.
_REFLECTION = {"globals", "getattr", "eval", "exec", "vars", "__dict__", "getmembers"}
_INERT_DECORATOR = re.compile(r"(\w+\.)?(dataclass|cache|lru_cache)\b")
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


@dataclass(frozen=True)
class Source:
    """One module of the user's. A package has `folders`, and a namespace package no `file`."""

    name: str
    file: str | None
    folders: tuple[str, ...] | None
    content: bytes

    @property
    def is_text(self) -> bool:
        """False for a compiled extension."""
        return self.file is None or self.file.endswith(".py") or is_plugin(self.name)


def is_plugin(name: str) -> bool:
    """Whether a module is a file that `plugins=` named."""
    return name.startswith(PLUGIN_PREFIX)


@lru_cache(maxsize=4096)
def is_own_file(file: str | None) -> bool:
    """Whether a module's file is the user's, and not Python's, a library's or evsim's."""
    if file is None or not Path(file).exists():
        return False
    path = Path(file).resolve()
    if any(map(path.is_relative_to, _INSTALLED)):
        return False
    # pip leaves a record beside each package, also in a folder that only PYTHONPATH names.
    packages = (part for part in (path, *path.parents) if part.name.isidentifier())
    return not any(any(each.parent.glob(f"{each.name}-*.dist-info")) for each in packages)


def find_source(name: str) -> Source | None:
    """The module of this name if it is the user's. Nothing is imported."""
    parent, file, folders = name.rpartition(".")[0], None, None
    if module := sys.modules.get(name):
        file, folders = vars(module).get("__file__"), vars(module).get("__path__")
    elif not parent or ((package := find_source(parent)) and package.folders):
        with suppress(ImportError, ValueError, KeyError):
            within = list(package.folders or ()) if parent and package else None
            spec = (
                PathFinder.find_spec(name.rpartition(".")[2], within) if parent else find_spec(name)
            )
            if spec:
                file = spec.origin if spec.has_location else None
                folders = spec.submodule_search_locations
    folders = None if folders is None else tuple(getattr(folders, "_path", folders))
    place = file or next(iter(folders or ()), None)
    if name == "__main__" or not (is_plugin(name) or is_own_file(place)):
        return None
    content = Path(file).read_bytes() if file and Path(file).is_file() else b""
    return Source(name, file, folders, content)


class Sources:
    """The user's `modules` and all of theirs that those import, at the top or inside a function.

    `digest` covers their code without comments and docstrings. It leaves out the functions and
    classes that neither `used` nor any other covered code names, so that a second estimator can
    join a file without disturbing the first.
    """

    def __init__(self, modules: Iterable[str], used: Iterable[str] = ()) -> None:
        self.found: dict[str, Source] = {}
        self._named = set(used)
        self._covered: dict[str, dict[int, str]] = {}
        self._waiting: list[tuple[Source, int, ast.stmt]] = []
        for name in sorted(modules):
            self._add(name)
        while ready := [entry for entry in self._waiting if self._is_needed(entry[2])]:
            self._waiting = [entry for entry in self._waiting if not self._is_needed(entry[2])]
            for entry in ready:
                self._cover(*entry)
        texts = sorted(
            [text for _, text in sorted(code.items())] for code in self._covered.values()
        )
        self.digest = hashlib.sha256(repr(texts).encode()).hexdigest()

    def _add(self, name: str) -> None:
        if "." in name:
            self._add(name.rpartition(".")[0])
        if name in self.found or not (source := find_source(name)):
            return
        self.found[name] = source
        try:
            statements = _statements(source.content)
        except (SyntaxError, ValueError):
            self._covered[name] = {0: hashlib.sha256(source.content).hexdigest()}
        else:
            self._waiting += [(source, *numbered) for numbered in enumerate(statements)]

    def _is_needed(self, statement: ast.stmt) -> bool:
        if not isinstance(statement, _DEFINITIONS) or self._named & _REFLECTION:
            return True
        decorators = map(ast.unparse, statement.decorator_list)
        return (
            statement.name in self._named
            or statement.name.startswith("__")
            or not all(map(_INERT_DECORATOR.match, decorators))
        )

    def _cover(self, source: Source, place: int, statement: ast.stmt) -> None:
        self._covered.setdefault(source.name, {})[place] = ast.unparse(statement)
        for node in ast.walk(statement):
            for field in ("id", "attr", "value"):
                if isinstance(name := getattr(node, field, None), str):
                    self._named.add(name)
            if isinstance(node, ast.ImportFrom):
                self._named.update(alias.name for alias in node.names)
            for module in _imported(node, source):
                self._add(module)


def absolute(module: str, level: int, package: str | None) -> str | None:
    """The full name of a module that is imported from `package` with `level` leading dots."""
    try:
        return resolve_name("." * level + module, package)
    except ImportError:
        return None


def neighbours(file: str | None, package: str | None) -> list[str]:
    """The modules beside a file: what an import by a computed name most likely means."""
    files = sorted(Path(file).parent.glob("*.py")) if file else []
    return [".".join(filter(None, [package, each.stem])) for each in files]


def _imported(node: ast.AST, source: Source) -> Iterator[str]:
    package = source.name if source.folders else source.name.rpartition(".")[0]
    match node:
        case ast.Import(names=names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module=module, names=names, level=level):
            if base := absolute(module or "", level, package):
                yield from (f"{base}.{alias.name}" for alias in names)
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in _IMPORTERS:
            match node.args:
                case [ast.Constant(value=str(module)), *_]:
                    yield from filter(None, [absolute(module, 0, package)])
                case _:
                    yield from neighbours(source.file, package)


@lru_cache(maxsize=256)
def _statements(content: bytes) -> list[ast.stmt]:
    """What runs when the module is imported, without docstrings."""
    tree = ast.parse(content)
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node) is not None:
            del node.body[0]
    return [
        statement
        for statement in tree.body
        if not ast.unparse(statement).startswith("if __name__ == '__main__':")
        or getattr(statement, "orelse", None)
    ]
