"""Thirty-two float32 values held in registers, for kernels.

LLVM does not vectorise a running maximum that also keeps its index, so the hot loops spell out
their vectors. It splits each one to fit the processor: four registers with AVX2, eight with NEON.
The functions here work only inside kernels. `+`, `-` and `*` work lane by lane, and a number may
stand wherever lanes are expected.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 32

Singles = NDArray[np.float32]
Lanes = Any

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def whole_lanes(count: int) -> int:
    """`count`, rounded up to a multiple of the width."""
    return -(-count // WIDTH) * WIDTH


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _LANES:
            single = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(None), single, _INDEX(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))
        vectors.append(value)
    return vectors


def _lanewise(build: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *_vectors(context, builder, signature, values))

    return _LANES(*kinds), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    if array_type.dtype != types.float32 or array_type.layout != "C":
        raise TypeError(f"lanes need a contiguous float32 array, not {array_type}")
    array = context.make_array(array_type)(context, builder, values[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for kind, value in zip(index_type, cgutils.unpack_tuple(builder, values[1]), strict=True)
    ]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _load(_: Any, array: Any, index: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=_VECTOR)

    return _LANES(array, index), generate


def _store(_: Any, array: Any, index: Any, lanes: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, index, _LANES), generate


def _multiply_add(builder: Any, *vectors: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    name = f"llvm.fmuladd.v{WIDTH}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), vectors)


def _if_above(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)


def _overload_operator(function: Callable[..., Any], instruction: str) -> None:
    def build(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(left, right)

    def infer(_: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    type_callable(function)(infer)
    for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(function, *kinds)(_lanewise(build)[1])


load = intrinsic(_load)
"""load(array, index): the values from the tuple `index` on, along the last axis."""

store = intrinsic(_store)
"""store(array, index, lanes)"""

spread = intrinsic(lambda _, number: _lanewise(lambda _, vector: vector, number))
"""spread(number): the number in every lane."""

multiply_add = intrinsic(lambda _, a, b, c: _lanewise(_multiply_add, a, b, c))
"""multiply_add(a, b, c): a b + c."""

if_above = intrinsic(lambda _, a, b, c, d: _lanewise(_if_above, a, b, c, d))
"""if_above(a, b, c, d): c where a > b, and d elsewhere."""

larger = intrinsic(lambda _, a, b: _lanewise(lambda ir, a, b: _if_above(ir, a, b, a, b), a, b))
smaller = intrinsic(lambda _, a, b: _lanewise(lambda ir, a, b: _if_above(ir, b, a, a, b), a, b))

_overload_operator(operator.add, "fadd")
_overload_operator(operator.sub, "fsub")
_overload_operator(operator.mul, "fmul")
