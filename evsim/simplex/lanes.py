"""Vectors of floats, for kernels whose loops are too short for the compiler to vectorise well.

LLVM maps a vector onto whatever registers the processor has. Arrays must be contiguous, and are
indexed as if flat, without bounds checks.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import helper, instruction

#: A vector holds eight doubles, or sixteen singles.
_BYTES, WIDTH = 64, 8
#: The doubles that `add_rows` takes at a time. It takes twice as many singles.
RUN = 4 * WIDTH


def _instruction(name: str, in_python: Callable[..., Any]) -> Any:
    def emitter() -> Callable[..., object]:
        from evsim.simplex.llvm import EMITTERS

        return EMITTERS[name]

    return instruction(emitter, in_python)


def _stretch(array: np.ndarray, position: int) -> np.ndarray:
    return array.reshape(-1)[position : position + _BYTES // array.itemsize]


zeros = _instruction("zeros", lambda: np.zeros(WIDTH))
load = _instruction("load", lambda array, position: _stretch(array, position).copy())
store = _instruction(
    "store", lambda array, position, lanes: np.copyto(_stretch(array, position), lanes)
)
add_times = _instruction("add_times", lambda total, factor, lanes: total + factor * lanes)
#: One float as the integer of the same bits, and back.
as_bits = _instruction("as_bits", lambda x: np.float64(x).view(np.int64))
as_float = _instruction("as_float", lambda bits: np.int64(bits).view(np.float64))


def aligned(shape: tuple[int, int], kind: type[np.floating] = np.float64) -> np.ndarray:
    """Zeros whose vectors do not straddle two lines of the cache."""
    spare = np.zeros(shape[0] * shape[1] + _BYTES, kind)
    start = -spare.ctypes.data % _BYTES // spare.itemsize
    return spare[start : start + shape[0] * shape[1]].reshape(shape)


def padded(matrix: Array, multiple: int = WIDTH) -> Array:
    """An `aligned` copy, with columns of zeros up to a `multiple`. Loops then have no remainder."""
    rows, columns = matrix.shape
    copy = aligned((rows, columns + -columns % multiple))
    copy[:, :columns] = matrix
    return copy


@helper
def add_rows(
    out: Array, length: int, matrix: Array, rows: np.ndarray, weights: Array, count: int
) -> None:
    """Add a weighted sum of rows to the first `length` entries of `out`."""
    w = _BYTES // out.itemsize
    for j in range(0, length, 4 * w):
        a, b, c, d = load(out, j), load(out, j + w), load(out, j + 2 * w), load(out, j + 3 * w)
        for i in range(count):
            at, weight = rows[i] * matrix.shape[1] + j, weights[i]
            a = add_times(a, weight, load(matrix, at))
            b = add_times(b, weight, load(matrix, at + w))
            c = add_times(c, weight, load(matrix, at + 2 * w))
            d = add_times(d, weight, load(matrix, at + 3 * w))
        store(out, j, a)
        store(out, j + w, b)
        store(out, j + 2 * w, c)
        store(out, j + 3 * w, d)
