"""A Numba type for the processor's vectors: LANES whole numbers of 32 bits, worked on together.

LLVM would unroll a short loop over the lanes into scalar code, which makes the evaluation of job
orders in `methods/search/orders` three times slower.

In a kernel, `load(array, first)` and `store(array, first, vector)` move LANES consecutive elements,
and `spread(number)` fills a vector. `add`, `masked` (bitwise and), `lower` (minimum) and `higher`
(maximum) combine two vectors lane by lane.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 32
_VECTOR = ir.VectorType(ir.IntType(32), LANES)


class _VectorType(types.Type):
    pass


_vector = _VectorType("Vector")


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, first: Any) -> Any:
    for index in (builder.add(first, first.type(LANES - 1)), first):
        view = context.make_array(kind)(context, builder, array)
        checked = context.enable_boundscheck
        place = cgutils.get_item_pointer(context, builder, kind, view, [index], boundscheck=checked)
    return builder.bitcast(place, _VECTOR.as_pointer())


@intrinsic
def _load(_: Any, array: Any, first: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=4)

    return _vector(array, types.intp), generate


@intrinsic
def _store(_: Any, array: Any, first: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _vector), generate


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _VECTOR(None))

    return _vector(types.int32), generate


def _lanewise(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def define(_: Any, one: Any, two: Any) -> Any:
        return _vector(_vector, _vector), lambda _, builder, signature, args: combine(
            builder, *args
        )

    return intrinsic(define)


def _put(array: Any, first: int, vector: Any) -> None:
    array[first : first + LANES] = vector


load: Any = _load
store: Any = _store
spread: Any = _spread
add = _lanewise(lambda builder, a, b: builder.add(a, b))
masked = _lanewise(lambda builder, a, b: builder.and_(a, b))
lower = _lanewise(lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
higher = _lanewise(lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))

if numba.config.DISABLE_JIT:
    load, store = lambda array, first: array[first : first + LANES].copy(), _put
    spread, add, masked, lower, higher = np.int32, np.add, np.bitwise_and, np.minimum, np.maximum
