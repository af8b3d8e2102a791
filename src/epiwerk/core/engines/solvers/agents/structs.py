"""A C struct of numbers and pointers, which compiled code reaches through one address.

A tuple of arrays is copied field by field into every function that takes it, and most of the time that Numba
needs for a solver goes into that. Here an array is a bare pointer: `array[i]` and `array + i` work, it has no
length, and nothing checks bounds. A row of a structured array is a reference, as in `people[i].place = 3`.
"""

import operator
from typing import Any, ClassVar, get_args

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, models, register_model

_BYTES, _WORD, _INT32 = cgutils.voidptr_t, ir.IntType(64), ir.IntType(32)
_NUMBERS = {int: np.int64, bool: np.int64, float: np.float64, np.uint64: np.uint64}


class _Pointer(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.item, self.item_size = from_dtype(dtype), dtype.itemsize
        super().__init__(f"Pointer({self.item})")


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, tuple[int, Any]]) -> None:
        self.fields = fields  # the word and the type of each
        super().__init__(name)


class Struct:
    """Subclasses declare fields: numbers, `NDArray[kind]` or `Annotated[array, dtype]`. All start at 0."""

    numba_type: ClassVar[Any]
    _fields: ClassVar[dict[str, tuple[int, np.dtype[Any], bool]]]

    def __init_subclass__(cls) -> None:
        cls._fields, typed = {}, {}
        for word, (name, hint) in enumerate(cls.__annotations__.items()):
            is_array = hint not in _NUMBERS
            given = get_args(hint)[1] if is_array else _NUMBERS[hint]
            dtype = np.dtype(get_args(given)[0] if is_array and not hasattr(hint, "__metadata__") else given)
            cls._fields[name] = word, dtype, is_array
            typed[name] = word, _Pointer(dtype) if is_array else from_dtype(dtype)
        cls.numba_type = _Reference(cls.__name__, typed)

    def __init__(self, **values: Any) -> None:
        self.words, self._owned = np.zeros(len(self._fields), np.int64), values
        for name, value in values.items():
            word, dtype, is_array = self._fields[name]
            if not is_array:
                self.words.view(dtype)[word] = value
            elif value.dtype == dtype and value.flags.c_contiguous:
                self.words[word] = value.ctypes.data
            else:
                raise TypeError(name)

    def number(self, name: str) -> Any:
        """The value that compiled code has left in a field."""
        word, dtype, _ = self._fields[name]
        return self.words.view(dtype)[word]


def opener(struct: type[Struct]) -> Any:
    """The compiled function that gives a struct from its `words`."""

    def typed(_: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return builder.bitcast(context.make_array(words)(context, builder, args[0]).data, _BYTES)

        return struct.numba_type(words), generate

    return intrinsic(typed)


for _kind in (_Pointer, _Reference):
    register_model(_kind)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BYTES))


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, struct: _Reference, name: str) -> Any:
        return struct.fields[name][1] if name in struct.fields else None


def _at(context: Any, builder: Any, start: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(start, [offset]), context.get_value_type(kind).as_pointer())


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, struct: _Reference, start: Any, name: str) -> Any:
    word, kind = struct.fields[name]
    return builder.load(_at(context, builder, start, _WORD(8 * word), kind))


@lower_setattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    word, kind = signature.args[0].fields[name]
    value = context.cast(builder, args[1], signature.args[1], kind)
    builder.store(value, _at(context, builder, args[0], _WORD(8 * word), kind))


def call_field(name: str, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The code that calls a C function, whose address is in a field of the first argument."""
    kind = ir.FunctionType(context.get_value_type(signature.return_type), [each.type for each in args])
    address = _get_field(context, builder, signature.args[0], args[0], name)
    return builder.call(builder.inttoptr(address, kind.as_pointer()), args)


class _OnPointers(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, _: Any) -> Any:
        pointer = args[0]
        if not isinstance(pointer, _Pointer) or not isinstance(args[1], types.Integer):
            return None
        if self.key is operator.setitem:
            return types.none(pointer, types.int64, pointer.item)
        return (pointer if self.key is operator.add else pointer.item)(pointer, types.int64)


for _operator in (operator.add, operator.getitem, operator.setitem):
    infer_global(_operator)(type(_operator.__name__, (_OnPointers,), {}))


@lower_builtin(operator.add, _Pointer, types.Integer)  # type: ignore[untyped-decorator]
def _advance(_: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(args[0], [builder.mul(args[1], _WORD(signature.args[0].item_size))])


@lower_builtin(operator.getitem, _Pointer, types.Integer)  # type: ignore[untyped-decorator]
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    item, start = signature.args[0].item, _advance(context, builder, signature, args)
    if isinstance(item, types.Record):
        return builder.bitcast(start, context.get_value_type(item))
    return builder.load(_at(context, builder, start, _WORD(0), item))


@lower_builtin(operator.setitem, _Pointer, types.Integer, types.Any)  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    start = _advance(context, builder, signature, args)
    builder.store(args[2], _at(context, builder, start, _WORD(0), signature.args[0].item))
    return context.get_dummy_value()


def _prefetch(_: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        signature = ir.FunctionType(ir.VoidType(), [_BYTES, _INT32, _INT32, _INT32])
        prefetch = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        builder.call(prefetch, [args[0], _INT32(0), _INT32(3), _INT32(1)])  # to read, to keep, as data
        return context.get_dummy_value()

    return types.none(pointer), generate


def _bit_length(_: Any, number: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.sub(_WORD(64), builder.ctlz(args[0], cgutils.false_bit))

    return types.int64(types.int64), generate


prefetch = intrinsic(_prefetch)  # a hint that what a pointer points to is needed soon, harmless anywhere
bit_length = intrinsic(_bit_length)
