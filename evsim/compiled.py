"""The one way in which evsim compiles a numba kernel."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Sums may be reordered and fused. The other fast-math flags assume that there is no infinity,
    # and 1/w is infinite on the boundary of the simplex.
    "fastmath": {"reassoc", "contract", "nsz"},
    # Kernels allocate nothing, so that views of arrays need no (atomic) reference counts.
    "_nrt": False,
}


#: The versions of numba in which `_LeanCache`, which rests on its internals, has been tested.
_LOADS_ALONE = ("0.68.",)


class _LeanCache(FunctionCache):
    """Before it loads a kernel, numba imports all that it can compile, scipy.linalg included.

    That is half a second in every process, and kernels that allocate nothing need none of it.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: F) -> F:
    """Compile `function` at its first call, and cache it on disk if any place is writable."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return np.errstate(all="ignore")(function)  # compiled code does not warn either
    # numba's cache goes by the name, and watches only the size and time of the kernel's own file.
    function.__qualname__ += "_" + _source_digest(function.__module__)
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(F, numba.njit(**_OPTIONS)(function))
    if numba.__version__.startswith(_LOADS_ALONE):
        compiled._cache.__class__ = _LeanCache
    return cast(F, compiled)


def helper(function: F) -> F:
    """Compile a step of a kernel, which only other kernels call."""
    only_from_kernels: dict[str, Any] = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": True,
    }
    return cast(F, numba.njit(**only_from_kernels, **_OPTIONS)(function))


def instruction(emitter: Callable[..., Any], in_python: Callable[..., Any]) -> Any:
    """A step that is written in LLVM, and its like in Python for NUMBA_DISABLE_JIT=1."""
    return in_python if numba.config.DISABLE_JIT else intrinsic(emitter)  # type: ignore[attr-defined]


@cache
def _source_digest(module: str) -> str:
    """Of a module, and of all of evsim that it imports, directly or not: this file too."""
    root, modules, digest = Path(__file__).parents[1], [module], hashlib.sha256()
    for name in modules:  # grows
        file = root / f"{name.replace('.', '/')}.py"
        source = file.read_bytes() if file.is_file() else b""
        digest.update(source)
        for found in re.findall(rb"^from (evsim\.[\w.]+) import", source, re.MULTILINE):
            if found.decode() not in modules:
                modules.append(found.decode())
    return digest.hexdigest()[:12]
