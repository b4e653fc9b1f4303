"""A Numba value that holds eight complex numbers in SIMD registers.

Numba does not vectorise short loops of fixed length. These intrinsics emit LLVM's portable vector
instructions directly, and LLVM fits them to whatever registers the processor has.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_jitable, register_model

LANES = 8
_WIDTH = 2 * LANES
_VECTOR = ir.VectorType(ir.DoubleType(), _WIDTH)
_PAIR = ir.VectorType(ir.DoubleType(), 2)
_INT = ir.IntType(32)
_FUSE = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


@register_jitable(inline="always")
def aligned(count: int) -> np.ndarray:
    """Room for at least ``count`` complex numbers, which starts on a cache line."""
    array = np.empty(count + 4, dtype=np.complex128)
    return array[(64 - np.int64(array.ctypes.data % 64)) // 16 :]


def _mask(order: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(_INT, len(order)), list(order))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _mask(order))


def _splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, _INT(0))
    return _shuffle(builder, first, [0] * _WIDTH)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _pure(signature: Any, emit: Callable[..., Any]) -> tuple[Any, Any]:
    return signature, lambda context, builder, _, arguments: emit(builder, *arguments)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Eight numbers of a contiguous complex128 array, from ``index`` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return _lanes(array, types.int64), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _lanes), emit


def _lane_pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    array, bases = (
        context.make_array(kind)(context, builder, value).data
        for kind, value in zip(signature.args[:2], arguments[:2], strict=True)
    )
    start = builder.gep(array, [arguments[2]])
    places = (builder.load(builder.gep(bases, [_INT(lane)])) for lane in range(LANES))
    return [builder.bitcast(builder.gep(start, [place]), _PAIR.as_pointer()) for place in places]


@intrinsic
def gather(typing: Any, array: Any, bases: Any, index: Any) -> Any:
    """The numbers at ``index`` from each of eight ``bases``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _lane_pointers(context, builder, signature, arguments)
        parts = [builder.load(pointer, align=8) for pointer in pointers]
        while len(parts) > 1:
            order = _mask(range(2 * parts[0].type.count))
            parts = [
                builder.shuffle_vector(*parts[i : i + 2], order) for i in range(0, len(parts), 2)
            ]
        return parts[0]

    return _lanes(array, bases, types.int64), emit


@intrinsic
def scatter(typing: Any, array: Any, bases: Any, index: Any, value: Any) -> Any:
    """The inverse of `gather`. Where bases repeat, the first lane wins."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _lane_pointers(context, builder, signature, arguments)
        for lane in reversed(range(LANES)):
            pair = _shuffle(builder, arguments[3], [2 * lane, 2 * lane + 1])
            builder.store(pair, pointers[lane], align=8)
        return context.get_dummy_value()

    return types.none(array, bases, types.int64, _lanes), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring a number into the cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.bitcast(
            _pointer(context, builder, signature, arguments), cgutils.voidptr_t
        )
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INT, _INT, _INT])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [pointer, _INT(0), _INT(3), _INT(1)])
        return context.get_dummy_value()

    return types.none(array, types.int64), emit


@intrinsic
def absolute(typing: Any, value: Any) -> Any:
    """The size of each real and imaginary part."""

    def emit(builder: Any, value: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.fabs.v{_WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])

    return _pure(_lanes(_lanes), emit)


@intrinsic
def zero(typing: Any) -> Any:
    """Eight zeros."""
    return _pure(_lanes(), lambda builder: ir.Constant(_VECTOR, [0.0] * _WIDTH))


@intrinsic
def scaled(typing: Any, factor: Any, value: Any) -> Any:
    """factor·value, for a real factor."""
    return _pure(
        _lanes(types.float64, _lanes),
        lambda builder, factor, value: builder.fmul(_splat(builder, factor), value, flags=_FUSE),
    )


@intrinsic
def add(typing: Any, first: Any, second: Any) -> Any:
    """The sum. With a product as one term, it becomes a fused multiply-add."""
    return _pure(_lanes(_lanes, _lanes), lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))


@intrinsic
def squared(typing: Any, value: Any) -> Any:
    """The square of each real and imaginary part."""
    return _pure(_lanes(_lanes), lambda builder, a: builder.fmul(a, a, flags=_FUSE))


@intrinsic
def times(typing: Any, first: Any, second: Any) -> Any:
    """Real parts times real parts, and imaginary parts times imaginary parts."""
    return _pure(_lanes(_lanes, _lanes), lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))


@intrinsic
def product(typing: Any, first: Any, second: Any) -> Any:
    """The complex product in each lane."""

    def emit(builder: Any, first: Any, second: Any) -> Any:
        places = range(_WIDTH)
        real, imaginary = (_shuffle(builder, first, [i & ~1 | k for i in places]) for k in (0, 1))
        signed = builder.fmul(imaginary, ir.Constant(_VECTOR, [-1.0, 1.0] * LANES))
        crossed = builder.fmul(signed, _shuffle(builder, second, [i ^ 1 for i in places]))
        return builder.fadd(builder.fmul(real, second, flags=_FUSE), crossed, flags=_FUSE)

    return _pure(_lanes(_lanes, _lanes), emit)


@intrinsic
def imaginary_scaled(typing: Any, factor: Any, value: Any) -> Any:
    """i·factor·value, for a real factor."""

    def emit(builder: Any, factor: Any, value: Any) -> Any:
        signed = builder.fmul(_splat(builder, factor), ir.Constant(_VECTOR, [-1.0, 1.0] * LANES))
        swapped = _shuffle(builder, value, [lane ^ 1 for lane in range(_WIDTH)])
        return builder.fmul(signed, swapped, flags=_FUSE)

    return _pure(_lanes(types.float64, _lanes), emit)


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of all real and imaginary parts."""

    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _VECTOR])
        name = f"llvm.vector.reduce.fadd.v{_WIDTH}f64"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.DoubleType()(0.0), value], fastmath=("reassoc",))

    return _pure(types.float64(_lanes), emit)
