"""SIMD intrinsics on a span of `WIDTH` neighbouring numbers of an array. Nothing checks bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 16
_VECTOR, _INT32 = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)


class _SpanType(types.Type):  # type: ignore[misc]
    pass


_span = _SpanType("Span")
register_model(_SpanType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, WIDTH), None))


def _zeros(_: Any) -> Any:
    return _span(), lambda *_: ir.Constant(_VECTOR, None)


def _plus_scaled(_: Any, total: Any, array: Any, start: Any, factor: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        factors = _repeated(builder, args[3])
        values = builder.load(_address(context, builder, array, args[1], args[2]), align=8)
        return builder.fadd(args[0], builder.fmul(values, factors, flags=("contract",)), flags=("contract",))

    return _span(_span, array, types.int64, types.float64), generate


def _put(_: Any, array: Any, start: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, args[0], args[1]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _span), generate


zeros = intrinsic(_zeros)
plus_scaled = intrinsic(_plus_scaled)  # total + array[start : start + WIDTH] * factor
put = intrinsic(_put)
