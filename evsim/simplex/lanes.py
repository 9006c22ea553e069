"""Eight floats at a time, for kernels whose loops are too short for the compiler to vectorise well.

LLVM maps a vector onto whatever registers the processor has. Arrays must be contiguous, and are
indexed as if flat, without bounds checks.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from evsim.compiled import instruction

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8, typ=_VECTOR)

    return _LANES(array, types.intp), emit


def _store(_: Any, array: Any, place: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _LANES), emit


def _add_times(_: Any, total: Any, factor: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[1], ir.IntType(32)(0))
        factors = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
        product = builder.fmul(factors, arguments[2], flags=["contract"])
        return builder.fadd(arguments[0], product, flags=["contract"])

    return _LANES(_LANES, types.float64, _LANES), emit


def _zeros(_: Any) -> Any:
    return _LANES(), lambda *_: _VECTOR(None)


def _stretch(array: np.ndarray, place: int) -> np.ndarray:
    return array.reshape(-1)[place : place + WIDTH]


zeros = instruction(_zeros, lambda: np.zeros(WIDTH))
load = instruction(_load, lambda array, place: _stretch(array, place).copy())
store = instruction(_store, lambda array, place, lanes: np.copyto(_stretch(array, place), lanes))
add_times = instruction(_add_times, lambda total, factor, lanes: total + factor * lanes)
