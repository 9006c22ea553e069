"""The source of a user's functions and modules, without comments, docstrings and layout."""

import ast
import linecache
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_ASSIGNMENTS = (ast.Assign, ast.AnnAssign, ast.AugAssign)
_IMPORTS = (ast.Import, ast.ImportFrom)


@dataclass(frozen=True)
class ForeignFunction:
    """A function in another language. It is made of its name and the text of its whole file."""

    name: str
    source: str = field(repr=False)


class SourceFile:
    """A module, or a cell of a notebook. One that cannot be read or compiled is empty."""

    def __init__(self, text: str | bytes) -> None:
        try:
            with warnings.catch_warnings(action="ignore"):  # they were given at its import
                self._tree = ast.parse(text)
                self._codes = set(nested_codes(compile(self._tree, "", "exec", dont_inherit=True)))
        except (SyntaxError, ValueError):
            self._tree, self._codes = ast.parse(""), set()
        self._functions: dict[int, list[ast.AST]] = {}
        for node in ast.walk(self._tree):
            if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node):
                del node.body[0]
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
                first = [*getattr(node, "decorator_list", ()), node][0]
                self._functions.setdefault(first.lineno, []).append(node)

    @property
    def whole(self) -> str:
        """All of it."""
        return ast.unparse(self._tree)

    def definition(self, code: CodeType) -> str | None:
        """The source of a function; None if this file does not compile to what is in memory."""
        if code not in self._codes or code.co_firstlineno not in self._functions:
            return None
        return "\n".join(map(ast.unparse, self._functions[code.co_firstlineno]))

    def assignments(self, names: Collection[str]) -> list[str]:
        """The statements at its top level that assign any of these names."""
        statements = self._tree.body
        return [ast.unparse(each) for each in statements if not _assigned(each).isdisjoint(names)]

    def side_effects(self) -> list[str]:
        """Those that may change how any function runs, such as `np.seterr(all="raise")`."""
        imports = (each for each in self._tree.body if isinstance(each, _IMPORTS))
        imported = {(a.asname or a.name).partition(".")[0] for each in imports for a in each.names}
        found = self.assignments(imported)
        for statement in self._tree.body:
            if not isinstance(statement, (*_DEFINITIONS, *_IMPORTS, *_ASSIGNMENTS)):
                found.append(ast.unparse(statement))
        return [text for text in found if not text.startswith("if __name__ == '__main__'")]


def source_file(path: str) -> SourceFile:
    """As it is now. A notebook's cells have paths that only `linecache` knows."""
    try:
        with open(path, "rb") as file:
            return _parsed(file.read())
    except OSError:
        return _parsed("".join(linecache.getlines(path)))


def nested_codes(code: CodeType) -> Iterator[CodeType]:
    """It, and the functions, classes and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_codes(constant)


_parsed = lru_cache(maxsize=256)(SourceFile)


def _assigned(statement: ast.stmt) -> set[str]:
    """The names on its left side."""
    if not isinstance(statement, _ASSIGNMENTS):
        return set()
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    return {node.id for each in targets for node in ast.walk(each) if isinstance(node, ast.Name)}
