"""Passing a named tuple by reference, which makes a solver much quicker to compile.

Numba passes a tuple as all its numbers one by one: some 150 for a `Plan`, in every call of every part.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"{record.instance_class.__name__}*")

    @property
    def key(self) -> Any:
        return self.record


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.record).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return dict(zip(kind.record.fields, kind.record.types, strict=True)).get(name)


def _field(context: Any, builder: Any, kind: Any, pointer: Any, name: str) -> Any:
    place = kind.record.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, place))
    return impl_ret_borrowed(context, builder, kind.record[place], value)


def _by_reference(_: Any, record: Any) -> Any:
    return _Reference(record)(record), lambda _, builder, __, args: cgutils.alloca_once_value(builder, *args)


lower_getattr_generic(_Reference)(_field)
by_reference = intrinsic(_by_reference)  # reads like the tuple, until the function that made it returns
