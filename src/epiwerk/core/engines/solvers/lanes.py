"""Two Numba types with which a solver reads like one for a single run, yet advances a block of them.

`Lanes` is one number for each run, held in vector registers. Arithmetic works lane by lane, a comparison
gives 1 or 0 in each lane, and `&`, `|`, `~` combine those. `Rows` points to consecutive `Lanes` in memory:
`rows[i]` is a row, `rows[i, lane]` a number, and `rows + i` the rows from there on. Nothing checks bounds.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 32
MIRROR = 0x7FDE6238 << 32  # less the bits of a number, nearly those of its reciprocal

Lanes = Any
Rows = Any

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR, _INTEGERS = ir.VectorType(_DOUBLE, LANES), ir.VectorType(_INT64, LANES)
_POINTER = _DOUBLE.as_pointer()


class _LanesType(types.Type):  # type: ignore[misc]
    pass


class _RowsType(types.Type):  # type: ignore[misc]
    pass


_lanes, _rows = _LanesType("Lanes"), _RowsType("Rows")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_RowsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _POINTER))


def _constant(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * LANES)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A value as a vector, repeating it if it is a plain number."""
    if kind == _lanes:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_constant(0), number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, LANES), None))


def _typer(build: Callable[..., Any], result: Any = _lanes) -> Callable[..., Any]:
    """The signature and code of a function of one to three lanes or numbers, which `build` writes."""

    def typed(*kinds: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            vectors = [_broadcast(context, builder, *pair) for pair in zip(args, kinds, strict=True)]
            return build(builder, *vectors)

        return result(*kinds), generate

    typers = (lambda _, a: typed(a), lambda _, a, b: typed(a, b), lambda _, a, b, c: typed(a, b, c))
    return typers[build.__code__.co_argcount - 2]


def _lanewise(build: Callable[..., Any], result: Any = _lanes) -> Any:
    return intrinsic(_typer(build, result))


def _define(function: Any, typer: Callable[..., Any], *forms: tuple[Any, ...]) -> None:
    """Give an operator a meaning for some forms of operands. Numba's `overload` would compile each use."""

    @templates.infer_global(function)
    class Typing(templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: tuple[Any, ...], _: Any) -> Any:
            fits = any(all(map(isinstance, kinds, form)) for form in forms)
            return typer(None, *map(types.unliteral, kinds))[0] if fits else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return typer(None, *signature.args)[1](context, builder, signature, args)

    for form in forms:
        lower_builtin(function, *form)(generate)


def _mask(builder: Any, value: Any) -> Any:
    return builder.fcmp_unordered("!=", value, _constant(0))


def _truth(builder: Any, mask: Any) -> Any:
    return builder.select(mask, _constant(1), _constant(0))


def _llvm(builder: Any, name: str, *args: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, args)


def _rough_power(builder: Any, base: Any, exponent: Any) -> Any:
    one = _constant(float(1023 << 52))  # a number's bits, read as an integer, are nearly its logarithm
    logarithm = builder.fsub(builder.sitofp(builder.bitcast(base, _INTEGERS), _VECTOR), one)
    bits = builder.fptosi(builder.fadd(builder.fmul(logarithm, exponent), one), _INTEGERS)
    return builder.bitcast(bits, _VECTOR)


def _rough_reciprocal(builder: Any, value: Any) -> Any:
    return builder.bitcast(builder.sub(_integers(MIRROR), builder.bitcast(value, _INTEGERS)), _VECTOR)


def _integers(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * LANES)


def _derive(builder: Any, key: Any, index: Any) -> Any:
    """Hash a key and the bits of any number into a new key, with the finaliser of SplitMix64."""
    z = builder.bitcast(index, _INTEGERS)
    z = builder.mul(builder.xor(z, builder.lshr(z, _integers(32))), _integers(0x9E3779B97F4A7C15))
    z = builder.add(builder.bitcast(key, _INTEGERS), z)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):  # SplitMix64
        z = builder.mul(builder.xor(z, builder.lshr(z, _integers(shift))), _integers(factor))
    return builder.bitcast(z, _VECTOR)


def _as_mantissa(builder: Any, bits: Any, shift: int, like: float) -> Any:
    """The top bits of each lane, as the last bits of a number that is otherwise `like`."""
    top = builder.lshr(builder.bitcast(bits, _INTEGERS), _integers(shift))
    return builder.bitcast(builder.or_(top, builder.bitcast(_constant(like), _INTEGERS)), _VECTOR)


def _power_of_two(builder: Any, exponent: Any) -> Any:
    biased = builder.bitcast(builder.fadd(exponent, _constant(2.0**52 + 1023)), _INTEGERS)
    return builder.bitcast(builder.shl(biased, _integers(52)), _VECTOR)


def _over_lanes(name: str, *start: Any) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(_DOUBLE, [*(_DOUBLE for _ in start), _VECTOR])
        reduce = cgutils.get_or_insert_function(
            builder.module, signature, f"llvm.vector.reduce.{name}.v{LANES}f64"
        )
        return builder.call(reduce, [*start, value], fastmath=("reassoc",))

    return build


def _some(builder: Any, value: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(_mask(builder, value), bits), bits(0))


fill = _lanewise(lambda _, x: x)
where = _lanewise(lambda b, condition, x, y: b.select(_mask(b, condition), x, y))
minimum = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))  # y if either is NaN
maximum = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))  # y if either is NaN
absolute = _lanewise(lambda b, x: _llvm(b, "fabs", x))
rint = _lanewise(lambda b, x: _llvm(b, "rint", x))
multiply_add = _lanewise(lambda b, x, y, z: _llvm(b, "fmuladd", x, y, z))  # rounds alike wherever it stands
rough_power = _lanewise(_rough_power)  # within 7%, for a positive base and an exponent between -1 and 1
rough_reciprocal = _lanewise(_rough_reciprocal)  # within 6%, for a positive number
floor = _lanewise(lambda b, x: _llvm(b, "floor", x))
sqrt = _lanewise(lambda b, x: _llvm(b, "sqrt", x))
power_of_two = _lanewise(_power_of_two)  # for a whole exponent
split_exponent = _lanewise(lambda b, x: b.fsub(_as_mantissa(b, x, 52, 2.0**52), _constant(2.0**52 + 1023)))
derive = _lanewise(_derive)  # 64 random bits from those of a key and any number
to_uniform = _lanewise(lambda b, x: b.fsub(_as_mantissa(b, x, 12, 1.0), _constant(1 - 2.0**-53)))  # in (0, 1)
lane_sum = _lanewise(_over_lanes("fadd", _DOUBLE(0)), types.float64)
lane_minimum = _lanewise(_over_lanes("fmin"), types.float64)
any_lane = _lanewise(_some, types.boolean)


def _binary(build: Callable[..., Any], *operators: Any) -> None:
    forms = (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)
    for each in operators:
        _define(each, _typer(build), *forms)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda b, x, y: _truth(b, b.fcmp_ordered(sign, x, y))


_FUSE = ("contract",)
_binary(lambda b, x, y: b.fadd(x, y, flags=_FUSE), operator.add, operator.iadd)
_binary(lambda b, x, y: b.fsub(x, y, flags=_FUSE), operator.sub, operator.isub)
_binary(lambda b, x, y: b.fmul(x, y, flags=_FUSE), operator.mul, operator.imul)
_binary(lambda b, x, y: b.fdiv(x, y), operator.truediv)
_binary(lambda b, x, y: _truth(b, b.and_(_mask(b, x), _mask(b, y))), operator.and_, operator.iand)
_binary(lambda b, x, y: _truth(b, b.or_(_mask(b, x), _mask(b, y))), operator.or_, operator.ior)
for _sign, _operator in (("<", operator.lt), ("<=", operator.le), (">", operator.gt), (">=", operator.ge)):
    _binary(_comparison(_sign), _operator)
_define(operator.invert, _typer(lambda b, x: _truth(b, b.not_(_mask(b, x)))), (_LanesType,))


def _dot(_: Any, weights: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        numbers, vectors = (cgutils.unpack_tuple(builder, each) for each in args)
        factors = [_broadcast(context, builder, number, weights.dtype) for number in numbers]
        result = builder.fmul(factors[0], vectors[0])
        for factor, vector in zip(factors[1:], vectors[1:], strict=False):
            result = _llvm(builder, "fmuladd", factor, vector, result)
        return result

    return _lanes(weights, values), generate


dot = intrinsic(_dot)  # of a tuple of lanes with the first of some numbers, by `multiply_add` from the left


def _address(context: Any, builder: Any, rows: Any, index: Any, kind: Any) -> Any:
    """Where a row starts, or with a pair for an index, where one of its numbers is."""
    if isinstance(kind, types.BaseTuple):
        row, lane = (
            context.cast(builder, builder.extract_value(index, i), kind[i], types.int64) for i in (0, 1)
        )
    else:
        row, lane = context.cast(builder, index, kind, types.int64), _INT64(0)
    return builder.gep(rows, [builder.add(builder.mul(row, _INT64(LANES)), lane)])


def _load(_: Any, rows: Any, index: Any) -> Any:
    one = isinstance(index, types.BaseTuple)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        address = _address(context, builder, args[0], args[1], index)
        return builder.load(address if one else builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return (types.float64 if one else _lanes)(rows, index), generate


def _store(_: Any, rows: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        address = _address(context, builder, args[0], args[1], index)
        if isinstance(index, types.BaseTuple):
            builder.store(context.cast(builder, args[2], value, types.float64), address)
        else:
            vector = _broadcast(context, builder, args[2], value)
            builder.store(vector, builder.bitcast(address, _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(rows, index, value), generate


def _offset(_: Any, rows: Any, index: Any) -> Any:
    return _rows(rows, index), lambda context, b, _, args: _address(context, b, args[0], args[1], index)


def _rows_of(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, *args).data

    return _rows(array), generate


def _call(_: Any, address: Any, time: Any, states: Any, slots: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        signature = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in args[1:]])
        builder.call(builder.inttoptr(args[0], signature.as_pointer()), args[1:])
        return context.get_dummy_value()

    return types.none(address, time, states, slots, out), generate


def _as_index(_: Any, rows: Any, row: Any, lane: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        start = _address(context, builder, args[0], args[1], row)
        bits = builder.load(builder.bitcast(builder.gep(start, [args[2]]), _INT64.as_pointer()))
        return builder.and_(bits, _INT64((1 << 52) - 1))

    return types.uint64(rows, row, types.int64), generate


INDEX_BIAS = 2.0**52
as_index = intrinsic(_as_index)  # n, from a lane that holds WHOLE + n: its low bits, with no conversion
rows_of = intrinsic(_rows_of)  # a contiguous array of numbers, as rows
call = intrinsic(_call)  # the kernel at an address, on rows of time, states, slots and outputs
_INDEX, _VALUE = (types.Integer, types.BaseTuple), (_LanesType, types.Number, types.Boolean)
_define(operator.getitem, _load, *product([_RowsType], _INDEX))
_define(operator.setitem, _store, *product([_RowsType], _INDEX, _VALUE))
_define(operator.add, _offset, (_RowsType, types.Integer))
