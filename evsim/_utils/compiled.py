"""The one way in which evsim compiles a numba kernel.

numba takes longer to import than a finished study takes to print. So nothing here imports it before
a kernel is called.
"""

import hashlib
import re
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

Function = Callable[..., object]
F = TypeVar("F", bound=Function)

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Sums may be reordered and fused. The other fast-math flags assume that there is no infinity,
    # and 1/w is infinite on the boundary of the simplex.
    "fastmath": {"reassoc", "contract", "nsz"},
    # Kernels allocate nothing, so that views of arrays need no (atomic) reference counts. numba has
    # no public switch for those, and with them the paper's study takes a sixth longer.
    "_nrt": False,
}

_MAKING = threading.RLock()


def kernel(function: F) -> F:
    """Compile `function` at its first call, and cache it on disk if any place is writable."""
    return cast(F, _Deferred(partial(_kernel, function)))


def helper(function: F) -> F:
    """A step of a kernel. Called from Python, it runs as Python."""
    return cast(F, _Deferred(partial(_helper, function), function))


def instruction(emitter: Callable[[], Function], in_python: Function) -> Any:
    """A step in LLVM, which `emitter()` writes, and its like in Python for NUMBA_DISABLE_JIT=1."""

    def make() -> Function:
        from numba.extending import intrinsic

        return in_python if _is_disabled() else intrinsic(emitter())

    return _Deferred(make, in_python)


class _Deferred:
    """Stands for a function of numba's until that is needed."""

    def __init__(self, make: Callable[[], Function], in_python: Function | None = None) -> None:
        self._make, self._in_python = make, in_python
        self._made: Function | None = None

    def made(self) -> Function:
        if self._made is None:
            with _MAKING:
                self._made = self._made or self._make()
        return self._made

    def __call__(self, *arguments: object) -> object:
        return (self._in_python or self.made())(*arguments)


def _kernel(function: Function) -> Function:
    import numba

    function = _with_its_steps(function)
    if _is_disabled():
        return np.errstate(all="ignore")(function)  # compiled code does not warn either
    # numba's cache goes by the name, and watches only the size and time of the kernel's own file.
    function.__qualname__ += "_" + _source_digest(function.__module__)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def _helper(function: Function) -> Function:
    import numba

    only_from_kernels: dict[str, Any] = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": True,
    }
    return numba.njit(**only_from_kernels, **_OPTIONS)(_with_its_steps(function))


def _with_its_steps(function: Function) -> FunctionType:
    """A copy, in which the names of the steps that it calls mean numba's own objects."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(names.get(name), _Deferred):
            names[name] = names[name].made()
    return FunctionType(function.__code__, names, argdefs=function.__defaults__)


def _is_disabled() -> bool:
    from numba import config

    return bool(config.DISABLE_JIT)  # type: ignore[attr-defined]


@cache
def _source_digest(module: str) -> str:
    """Of a module, and of all of evsim that it imports, directly or not: this file too."""
    root, modules, digest = Path(__file__).parents[2], [module], hashlib.sha256()
    for name in modules:  # grows
        file = root / f"{name.replace('.', '/')}.py"
        source = file.read_bytes() if file.is_file() else b""
        digest.update(source)
        for found in re.findall(rb"^ *from (evsim\.[\w.]+) import", source, re.MULTILINE):
            if found.decode() not in modules:
                modules.append(found.decode())
    return digest.hexdigest()[:12]
