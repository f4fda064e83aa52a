"""A Numba type that hands a named tuple from function to function as one pointer.

Numba passes a tuple by value, at seven words or more for each array in it. A kernel of many small
functions then takes minutes to compile, and spends most of its time on copies.

`by_reference(record)` has the record's fields. A number is read as usual, and a named tuple or an
array is again a reference. Such an array has `len`, `shape`, `size`, iteration and indexing. Its
elements are reached without Numba's test for negative indices, which are errors under
NUMBA_BOUNDSCHECK=1. A row or a slice of it is an ordinary array: pass `array[:]` to NumPy.
"""

import hashlib
import operator
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from batchshop.jit.fingerprint import layout
from batchshop.jit.interpreted import with_attributes


class Reference(types.Type):
    """The address of a named tuple, or of an array in one."""

    def __init__(self, target: Any) -> None:
        self.target = target
        name = str(target)
        if isinstance(target, types.BaseNamedTuple):  # in full, it would fill every symbol
            digest = hashlib.sha256(layout(target).encode()).hexdigest()[:12]
            name = f"{target.instance_class.__name__}#{digest}"
        super().__init__(f"&{name}")

    @property
    def key(self) -> Any:
        return self.target


@intrinsic
def _by_reference(_: Any, record: Any) -> Any:
    """Make a reference to a record, which is valid until the calling function returns.

    It does not keep the record's arrays alive, so take it of an argument: a kernel that makes a
    record hands it to an `inner` function, which takes the reference.
    """
    if isinstance(record, Reference):
        return record(record), lambda context, builder, signature, args: args[0]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return Reference(record)(record), generate


by_reference: Any = with_attributes if numba.config.DISABLE_JIT else _by_reference


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


def _is_array(kind: Any) -> bool:
    return isinstance(kind, Reference) and isinstance(kind.target, types.Array)


def _type_of_field(target: Any, name: str) -> Any:
    if isinstance(target, types.Array):
        return {"shape": types.UniTuple(types.intp, target.ndim), "size": types.intp}.get(name)
    if name not in target.fields:
        return None
    field = target[target.fields.index(name)]
    return Reference(field) if isinstance(field, types.Array | types.BaseNamedTuple) else field


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return _type_of_field(kind.target, name)


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    if _is_array(kind):
        return _header(context, builder, kind, pointer, "nitems" if name == "size" else name)
    place = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    field = _type_of_field(kind.target, name)
    if isinstance(field, Reference):
        return place
    return impl_ret_borrowed(context, builder, field, _mark(builder.load(place), "header"))


@type_callable(len)
def _type_of_len(_: Any) -> Any:
    return lambda array: types.intp if _is_array(array) else None


@lower_builtin(len, Reference)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(_header(context, builder, signature.args[0], args[0], "shape"), 0)


@type_callable("getiter")
def _type_of_iter(_: Any) -> Any:
    return lambda array: array.target.iterator_type if _is_array(array) else None


@lower_builtin("getiter", Reference)
def _iter(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _as_array("getiter", context, builder, signature, args)


@type_callable(operator.getitem)
def _type_of_get(typing: Any) -> Any:
    def typer(array: Any, index: Any) -> Any:
        if not _is_array(array):
            return None
        found = typing.resolve_function_type(operator.getitem, (array.target, index), {})
        return found and found.return_type

    return typer


@lower_builtin(operator.getitem, Reference, types.Any)
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if not _names_an_element(*signature.args):
        return _as_array(operator.getitem, context, builder, signature, args)
    dtype, place = signature.return_type, _element(context, builder, signature, args)
    if isinstance(dtype, types.Number):
        return _mark(builder.load(place), f"{type(dtype).__name__}{dtype.bitwidth}")
    return context.unpack_value(builder, dtype, place)


@type_callable(operator.setitem)
def _type_of_set(_: Any) -> Any:
    def typer(array: Any, index: Any, value: Any) -> Any:
        writable = _is_array(array) and array.target.mutable
        return types.none if writable and _names_an_element(array, index) else None

    return typer


@lower_builtin(operator.setitem, Reference, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    dtype, place = signature.args[0].target.dtype, _element(context, builder, signature, args)
    value = context.cast(builder, args[2], signature.args[2], dtype)
    if isinstance(dtype, types.Number):
        _mark(builder.store(value, place), f"{type(dtype).__name__}{dtype.bitwidth}")
    else:
        context.pack_value(builder, dtype, value, place)
    return context.get_dummy_value()


def _names_an_element(array: Reference, index: Any) -> bool:
    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    return len(parts) == array.target.ndim and all(isinstance(p, types.Integer) for p in parts)


def _as_array(operation: Any, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Leave an operation to Numba's own arrays."""
    usual = signature.return_type(signature.args[0].target, *signature.args[1:])
    return context.get_function(operation, usual)(builder, [builder.load(args[0]), *args[1:]])


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args[:2]
    parts = [(args[1], index)]
    if isinstance(index, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, args[1]), index, strict=True))
    indices = [context.cast(builder, value, part, types.intp) for value, part in parts]
    data, shape, strides = (
        _header(context, builder, kind, args[0], name) for name in ("data", "shape", "strides")
    )
    shape, strides = (cgutils.unpack_tuple(builder, each) for each in (shape, strides))
    return cgutils.get_item_pointer2(
        context, builder, data, shape, strides, kind.target.layout, indices,
        boundscheck=context.enable_boundscheck,
    )  # fmt: skip


def _header(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    """Load a part of an array's header: its address, size, shape or strides."""
    position = context.data_model_manager[kind.target].get_field_position(name)
    place = cgutils.gep_inbounds(builder, pointer, 0, position)
    if name not in ("shape", "strides"):
        return _mark(builder.load(place), "header")
    axes = [cgutils.gep_inbounds(builder, place, 0, axis) for axis in range(kind.target.ndim)]
    return cgutils.pack_array(builder, [_mark(builder.load(axis), "header") for axis in axes])


def _mark(access: Any, kind: str) -> Any:
    """Tell LLVM that accesses of different kinds never meet, as C's rule on aliasing does.

    It would otherwise read an array's address and shape again after every store. So two arrays of
    numbers must not view the same memory as different types. Arrays of records are exempt.
    """
    module, offset = access.module, ir.IntType(64)(0)
    node = module.add_metadata([kind, module.add_metadata(["batchshop"]), offset])
    access.set_metadata("tbaa", module.add_metadata([node, node, offset]))
    return access
