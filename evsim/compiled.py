"""The one way in which evsim compiles a numba kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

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


def kernel(function: F) -> F:
    """Compile `function` at its first call, and cache it on disk if any place is writable."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, numba.njit(**_OPTIONS)(function))


def helper(function: F) -> F:
    """Compile a step of a kernel, which only other kernels of the same file call."""
    only_from_kernels: dict[str, Any] = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": True,
    }
    return cast(F, numba.njit(**only_from_kernels, **_OPTIONS)(function))
