"""Eight floats at a time, for kernels whose loops are too short for the compiler to vectorise well.

LLVM maps a vector onto whatever registers the processor has. Arrays must be contiguous, and are
indexed as if flat, without bounds checks.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from evsim.compiled import instruction

WIDTH = 8


def _instruction(name: str, in_python: Callable[..., Any]) -> Any:
    def emitter() -> Callable[..., Any]:
        from evsim.simplex.llvm import EMITTERS

        return EMITTERS[name]

    return instruction(emitter, in_python)


def _stretch(array: np.ndarray, place: int) -> np.ndarray:
    return array.reshape(-1)[place : place + WIDTH]


zeros = _instruction("zeros", lambda: np.zeros(WIDTH))
load = _instruction("load", lambda array, place: _stretch(array, place).copy())
store = _instruction("store", lambda array, place, lanes: np.copyto(_stretch(array, place), lanes))
add_times = _instruction("add_times", lambda total, factor, lanes: total + factor * lanes)
#: One float as the integer of the same bits, and back.
as_bits = _instruction("as_bits", lambda x: np.float64(x).view(np.int64))
as_float = _instruction("as_float", lambda bits: np.int64(bits).view(np.float64))
