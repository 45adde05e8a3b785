"""Vectors of float32 held in registers, for kernels.

LLVM does not vectorise a running maximum that also keeps its index, so the hot loops spell out
their vectors. It splits each one to fit the processor: 32 lanes are four registers with AVX2 and
eight with NEON. The functions here work only inside kernels. `+`, `-` and `*` work lane by lane,
and a number may stand wherever lanes are expected, so long as one argument is lanes.

    load(array, index)          32 values from the tuple `index` on; they may run into the next row
    store(array, index, lanes)  writes the lanes there
    spread(number)              the number in every lane
    multiply_add(a, b, c)       a b + c
    if_above(a, b, c, d)        c where a > b, and d elsewhere
    larger(a, b), smaller(a, b)

`load_half` and `spread_half` make 16 lanes. All this is built on numba's internals, which is why
pyproject.toml bounds numba's version.
"""

import math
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
HALF = WIDTH // 2

# Options for a kernel that allocates nothing, and for one that only other kernels call.
LEAN = {"_nrt": False, "no_cfunc_wrapper": True}
INNER = {**LEAN, "no_cpython_wrapper": True, "forceinline": True}

Singles = NDArray[np.float32]


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        super().__init__(name=f"Lanes{width}")
        self.width = width


def _vector(lanes: _Lanes) -> Any:
    return ir.VectorType(ir.FloatType(), lanes.width)


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _vector(kind)))


def round_up(count: int, width: int) -> int:
    """Return the least multiple of `width` that is at least `count`."""
    return -(-count // width) * width


def _lanes_among(*kinds: Any) -> Any:
    """Return the first of numba's types that is lanes, or None."""
    return next((kind for kind in kinds if isinstance(kind, _Lanes)), None)


def _lanewise(build: Callable[..., Any]) -> Callable[..., Any]:
    """Code that spreads any numbers among the arguments over the lanes, then calls `build`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _vector(signature.return_type)
        index = ir.IntType(32)
        vectors = []
        for kind, value in zip(signature.args, values, strict=True):
            if not isinstance(kind, _Lanes):
                single = context.cast(builder, value, kind, types.float32)
                first = builder.insert_element(vector(None), single, index(0))
                zeros = ir.VectorType(index, vector.count)(None)
                value = builder.shuffle_vector(first, first, zeros)
            vectors.append(value)
        return build(builder, *vectors)

    return generate


def _typed(build: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    return _lanes_among(*kinds)(*kinds), _lanewise(build)


def _address(context: Any, builder: Any, signature: Any, values: Any, lanes: _Lanes) -> Any:
    array_type, index_type = signature.args[:2]
    if array_type.dtype != types.float32 or array_type.layout != "C":
        raise TypeError(f"lanes need a contiguous float32 array, not {array_type}")
    array = context.make_array(array_type)(context, builder, values[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for kind, value in zip(index_type, cgutils.unpack_tuple(builder, values[1]), strict=True)
    ]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, _vector(lanes).as_pointer())


def _loader(lanes: _Lanes) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, lanes)
        return builder.load(address, align=4, typ=_vector(lanes))

    return intrinsic(lambda _, array, index: (lanes(array, index), generate))


def _spreader(lanes: _Lanes) -> Any:
    return intrinsic(lambda _, number: (lanes(number), _lanewise(lambda _, vector: vector)))


def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    address = _address(context, builder, signature, values, signature.args[2])
    builder.store(values[2], address, align=4)


def _multiply_add(builder: Any, *vectors: Any) -> Any:
    vector = vectors[0].type
    kind = ir.FunctionType(vector, [vector] * 3)
    name = f"llvm.fmuladd.v{vector.count}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), vectors)


def _if_above(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)


def _define_operator(function: Callable[..., Any], build: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda left, right: _lanes_among(left, right))
    for kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(function, *kinds)(_lanewise(build))


load, load_half = _loader(_Lanes(WIDTH)), _loader(_Lanes(HALF))
store = intrinsic(lambda _, array, index, lanes: (types.void(array, index, lanes), _store))
spread, spread_half = _spreader(_Lanes(WIDTH)), _spreader(_Lanes(HALF))
multiply_add = intrinsic(lambda _, a, b, c: _typed(_multiply_add, a, b, c))
if_above = intrinsic(lambda _, a, b, c, d: _typed(_if_above, a, b, c, d))
larger = intrinsic(lambda _, a, b: _typed(lambda code, a, b: _if_above(code, a, b, a, b), a, b))
smaller = intrinsic(lambda _, a, b: _typed(lambda code, a, b: _if_above(code, b, a, a, b), a, b))

_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)


def aligned_zeros(*shape: int) -> Singles:
    """Make float32 zeros that start on a cache line, with room for a vector to run past the end."""
    size = math.prod(shape)
    memory = np.zeros(size + 2 * WIDTH, np.float32)
    first = -memory.ctypes.data % 64 // 4
    return memory[first : first + size].reshape(shape)
