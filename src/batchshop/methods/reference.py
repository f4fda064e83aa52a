"""Hand a named tuple of arrays from function to function as one pointer.

Numba passes such a tuple by value, at seven words an array. In a kernel of many small functions
that takes minutes to compile, and most of the time to run. `by_reference(arrays)` has the same
fields, whose elements can be read, written and counted; indices must not be negative.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)


class Reference(types.Type):
    """The address of a named tuple, or of one of its C-ordered arrays."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")


@intrinsic
def by_reference(_: Any, arrays: Any) -> Any:
    """Valid until the calling kernel returns."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return Reference(arrays)(arrays), generate


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Reference:
        return Reference(kind.target[kind.target.fields.index(name)])


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    return cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))


@type_callable(len)
def _type_of_len(_: Any) -> Any:
    return lambda array: types.intp if isinstance(array, Reference) else None


@type_callable(operator.getitem)
def _type_of_get(_: Any) -> Any:
    return lambda array, index: array.target.dtype if isinstance(array, Reference) else None


@type_callable(operator.setitem)
def _type_of_set(_: Any) -> Any:
    return lambda array, index, value: types.none if isinstance(array, Reference) else None


@lower_builtin(len, Reference)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0].target)(context, builder, ref=args[0])
    return builder.extract_value(array.shape, 0)


@lower_builtin(operator.getitem, Reference, types.Any)
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    element = _element(context, builder, signature, args)
    return context.unpack_value(builder, signature.return_type, element)


@lower_builtin(operator.setitem, Reference, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    dtype = signature.args[0].target.dtype
    value = context.cast(builder, args[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, _element(context, builder, signature, args))
    return context.get_dummy_value()


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args[0].target, signature.args[1]
    array = context.make_array(kind)(context, builder, ref=args[0])
    parts = [(args[1], index)]
    if isinstance(index, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, args[1]), index, strict=True))
    indices = [context.cast(builder, value, part, types.intp) for value, part in parts]
    return cgutils.get_item_pointer(context, builder, kind, array, indices)
