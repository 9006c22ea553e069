"""The LLVM code of the instructions in `lanes`. Each function is the body of a numba intrinsic."""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import models, register_model

Given = Sequence[ir.Value]
#: The types of an instruction, and what writes its code.
Intrinsic = tuple[Signature, Callable[..., ir.Value]]
_DOUBLES, _SINGLES = ir.VectorType(ir.DoubleType(), 8), ir.VectorType(ir.FloatType(), 16)


class _Lanes(types.Type):
    """512 bits of floats of one type."""

    def __init__(self, dtype: types.Type) -> None:
        super().__init__(f"lanes of {dtype}")
        self.dtype, self.vector = dtype, _DOUBLES if dtype == types.float64 else _SINGLES


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


def _address(
    context: BaseContext,
    builder: ir.IRBuilder,
    kind: types.Array,
    array: ir.Value,
    position: ir.Value,
) -> ir.Value:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [position]), _Lanes(kind.dtype).vector.as_pointer())


def load(_: object, array: types.Array, position: types.Type) -> Intrinsic:
    lanes = _Lanes(array.dtype)

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Given) -> ir.Value:
        return builder.load(_address(context, builder, array, *given), align=4, typ=lanes.vector)

    return lanes(array, types.intp), emit


def store(_: object, array: types.Array, position: types.Type, lanes: _Lanes) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Given) -> ir.Value:
        builder.store(given[2], _address(context, builder, array, *given[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _Lanes(array.dtype)), emit


def add_times(_: object, total: _Lanes, factor: types.Type, lanes: _Lanes) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Given) -> ir.Value:
        first = builder.insert_element(lanes.vector(None), given[1], ir.IntType(32)(0))
        from_first = ir.VectorType(ir.IntType(32), lanes.vector.count)(None)
        factors = builder.shuffle_vector(first, first, from_first)
        product = builder.fmul(factors, given[2], flags=["contract"])
        return builder.fadd(given[0], product, flags=["contract"])

    return lanes(lanes, lanes.dtype, lanes), emit


def zeros(_: object) -> Intrinsic:
    return _Lanes(types.float64)(), lambda *_: _DOUBLES(None)


def as_bits(_: object, x: types.Type) -> Intrinsic:
    def cast(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Given) -> ir.Value:
        return builder.bitcast(given[0], context.get_value_type(types.int64))

    return types.int64(types.float64), cast


def as_float(_: object, bits: types.Type) -> Intrinsic:
    def cast(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Given) -> ir.Value:
        return builder.bitcast(given[0], context.get_value_type(types.float64))

    return types.float64(types.int64), cast


EMITTERS: dict[str, Callable[..., Intrinsic]] = {
    each.__name__: each for each in (load, store, add_times, zeros, as_bits, as_float)
}
