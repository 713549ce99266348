"""Vectors of single-precision numbers for kernels, as wide as the processor's (SIMD).

The compiler vectorises a simple loop by itself, but not one that must keep many sums in registers,
nor one that is only a few numbers long. In a kernel, a `Vector` is one register. It has +, − and ×,
also with a number. In plain Python it is a NumPy array, so every kernel runs uncompiled too.

An index names the first element of a vector, along a last axis that must be contiguous.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy import float32 as f32

from femvoi.arrays import Floats
from femvoi.jit import inline, inline_options, kernel

Vector: TypeAlias = Floats
Index: TypeAlias = tuple[Any, ...]

LANES = 8
with suppress(RuntimeError):  # some systems do not tell
    LANES = 16 if binding.get_host_cpu_features().get("avx512f") else 8
_LINE = 16  # numbers in a cache line
_LEAST_EXPONENT = -30.0


def aligned(*shape: int) -> Floats:
    """An empty float32 array that starts on a cache line, which halves the cost of a load."""
    size = int(np.prod(shape))
    room = np.empty(size + _LINE, f32)
    start = -(room.ctypes.data // room.itemsize) % _LINE
    return room[start : start + size].reshape(shape)


@kernel
def zeros(rows: int, columns: int) -> Floats:
    """An `aligned` array of zeros, for kernels."""
    room = np.zeros(rows * columns + _LINE, f32)
    start = -(np.int64(room.ctypes.data) // room.itemsize) % _LINE
    return room[start : start + rows * columns].reshape(rows, columns)


def broadcast(value: Any) -> Vector:
    """The number in every lane."""
    return np.full(LANES, value, f32)


def load(array: Floats, index: Index, count: Any) -> Vector:
    """At most `count` numbers of a float32 array, and zero in the other lanes."""
    vector, count = np.zeros(LANES, f32), min(max(int(count), 0), LANES)
    vector[:count] = array[index[:-1]][int(index[-1]) :][:count]
    return vector


def store(array: Floats, index: Index, count: Any, vector: Vector) -> None:
    """Writes at most `count` lanes into a float32 array."""
    count = min(max(int(count), 0), LANES)
    array[index[:-1]][int(index[-1]) :][:count] = vector[:count]


def maximum(one: Vector, other: Any) -> Vector:
    """Lane by lane. NaN gives `other`."""
    return np.where(one > other, one, f32(other))


def minimum(one: Vector, other: Any) -> Vector:
    """Lane by lane. NaN gives `other`."""
    return np.where(one < other, one, f32(other))


def total(vector: Vector) -> f32:
    """The sum of the lanes."""
    return vector.sum(dtype=f32)


def _whole(vector: Vector) -> Vector:
    """Rounded towards zero."""
    return np.trunc(vector)


def _power_of_two(exponents: Vector) -> Vector:
    return np.exp2(exponents)


@inline
def exp(x: Vector) -> Vector:
    """To 6e-5 for x up to 0.3. Below −30 it stays at e⁻³⁰."""
    x = maximum(x, _LEAST_EXPONENT)
    exponent = _whole(x * 1.4426950408889634 - 0.5)
    r = x - exponent * 0.6931471805599453
    return (1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24))))) * _power_of_two(exponent)


# The rest tells numba how to compile those functions.

_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_ALIGNMENT = ir.IntType(32)(4)
_INLINED: dict[str, Any] = {"jit_options": inline_options(), "strict": False}
_intrinsic: Any = intrinsic  # its signature hides the typing context from callers
_Lower = Callable[..., Any]  # from the builder and the arguments to the result, in LLVM's terms


class _VectorType(types.Type):
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_VECTOR = _VectorType("Vector")


def _spread(builder: Any, value: Any) -> Any:
    lanes = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = builder.insert_element(lanes, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, lanes, _INTS([0] * LANES))


def _call(builder: Any, name: str, result: Any, *arguments: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments, **options)


def _lanewise(lower: _Lower, result: Any = _VECTOR) -> Any:
    """An intrinsic on a tuple of vectors and numbers, which are broadcast."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = zip(cgutils.unpack_tuple(builder, arguments[0]), signature.args[0], strict=True)
        vectors = [
            value
            if kind == _VECTOR
            else _spread(builder, context.cast(builder, value, kind, types.float32))
            for value, kind in values
        ]
        return lower(builder, *vectors)

    return _intrinsic(lambda _, operands: (result(operands), generate))


def _unary(function: Any, lower: _Lower, result: Any = _VECTOR) -> None:
    compiled = _lanewise(lower, result)
    overload(function, **_INLINED)(lambda x: lambda x: compiled((x,)))


def _binary(function: Any, lower: _Lower) -> None:
    compiled = _lanewise(lower)
    overload(function, **_INLINED)(
        lambda x, y: (lambda x, y: compiled((x, y))) if _VECTOR in (x, y) else None
    )


def _arithmetic(name: str) -> _Lower:
    return lambda builder, x, y: getattr(builder, name)(x, y, flags=["contract"])


def _choice(comparison: str) -> _Lower:
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(comparison, x, y), x, y)


def _lower_total(builder: Any, x: Any) -> Any:
    name = f"llvm.vector.reduce.fadd.v{LANES}f32"
    return _call(builder, name, ir.FloatType(), ir.FloatType()(-0.0), x, fastmath=["reassoc"])


def _lower_power_of_two(builder: Any, x: Any) -> Any:
    biased = builder.add(builder.fptosi(x, _INTS), _INTS([127] * LANES))
    return builder.bitcast(builder.shl(biased, _INTS([23] * LANES)), _FLOATS)


def _access(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any, Any]:
    """The address of a `load` or `store`, whether it takes all lanes, and the mask of those."""
    kind, index, count = signature.args[:3]
    array = context.make_array(kind)(context, builder, arguments[0])
    places = zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True)
    indices = [context.cast(builder, value, own, types.intp) for value, own in places]
    address = cgutils.get_item_pointer(context, builder, kind, array, indices)
    count = context.cast(builder, arguments[2], count, types.int32)
    mask = builder.icmp_signed("<", _INTS(list(range(LANES))), _spread(builder, count))
    whole = builder.icmp_signed(">=", count, count.type(LANES))
    return builder.bitcast(address, _FLOATS.as_pointer()), whole, mask


def _holds_lanes(array: Any, index: Any) -> bool:
    return bool(array.dtype == types.float32 and len(index) == array.ndim)


@_intrinsic
def _load(_: Any, array: Any, index: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, _, mask = _access(context, builder, signature, arguments)
        name, zero = f"llvm.masked.load.v{LANES}f32.p0", _FLOATS([0.0] * LANES)
        return _call(builder, name, _FLOATS, address, _ALIGNMENT, mask, zero)

    return (_VECTOR(array, index, count), generate) if _holds_lanes(array, index) else None


@_intrinsic
def _store(_: Any, array: Any, index: Any, count: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, whole, mask = _access(context, builder, signature, arguments)
        with builder.if_else(whole) as (plain, masked):  # some processors mask a store slowly
            with plain:
                builder.store(arguments[3], address, align=4)
            with masked:
                name = f"llvm.masked.store.v{LANES}f32.p0"
                _call(builder, name, ir.VoidType(), arguments[3], address, _ALIGNMENT, mask)

    signature = types.void(array, index, count, vector)
    return (signature, generate) if _holds_lanes(array, index) else None


@overload(load, **_INLINED)
def _compiled_load(array: Any, index: Any, count: Any) -> Any:
    return lambda array, index, count: _load(array, index, count)


@overload(store, **_INLINED)
def _compiled_store(array: Any, index: Any, count: Any, vector: Any) -> Any:
    return lambda array, index, count, vector: _store(array, index, count, vector)


_unary(broadcast, lambda builder, x: x)
_unary(total, _lower_total, types.float32)
_unary(_whole, lambda builder, x: builder.sitofp(builder.fptosi(x, _INTS), _FLOATS))
_unary(_power_of_two, _lower_power_of_two)
_binary(maximum, _choice(">"))
_binary(minimum, _choice("<"))
_binary(operator.add, _arithmetic("fadd"))
_binary(operator.sub, _arithmetic("fsub"))
_binary(operator.mul, _arithmetic("fmul"))
