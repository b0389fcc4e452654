"""Explicit float64 vectors of any width for Numba.

LLVM does not vectorise the patch, butterfly and recurrence loops well by itself. These
vectors take ``+``, ``-``, ``*`` and ``/`` with each other and with scalars, and LLVM splits them
into the registers that the processor has: AVX-512, AVX2 or NEON. Widths and lane numbers
are compile-time constants. An index counts from the start of a C-contiguous array of any
shape, and is not checked.
"""

import operator
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from geoquad._kernels.compiler import operation

Vector = Any
"""Annotation for a vector, which exists only inside compiled code."""

_INT32 = ir.IntType(32)
_FUSE = ["contract"]  # Allows fused multiply-add, and no other rewriting.


class _VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        self.llvm = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"float64x{width}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def _shuffle(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    chosen = list(lanes)
    mask = ir.Constant(ir.VectorType(_INT32, len(chosen)), chosen)
    return builder.shuffle_vector(first, second, mask)


def _pick(builder: Any, vector: Any, lanes: Iterable[int]) -> Any:
    return _shuffle(builder, vector, vector, lanes)


def _repeat(builder: Any, scalar: Any, vector: _VectorType) -> Any:
    first = builder.insert_element(ir.Constant(vector.llvm, ir.Undefined), scalar, _INT32(0))
    return _pick(builder, first, [0] * vector.width)


def _address(context: Any, builder: Any, array: Any, args: Any, vector: _VectorType) -> Any:
    data = context.make_array(array)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), vector.llvm.as_pointer())


def _is_flat(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


def _define_arithmetic(symbols: tuple[Any, Any], instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        vectors = {side for side in (left, right) if side != types.float64}
        vector = vectors.pop() if len(vectors) == 1 else None
        return vector if isinstance(vector, _VectorType) else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [
            _repeat(builder, value, signature.return_type) if kind == types.float64 else value
            for kind, value in zip(signature.args, args, strict=True)
        ]
        return getattr(builder, instruction)(*operands, flags=_FUSE)

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        lower_builtin(symbol, _VectorType, _VectorType)(emit)
        lower_builtin(symbol, _VectorType, types.float64)(emit)
        lower_builtin(symbol, types.float64, _VectorType)(emit)


_define_arithmetic((operator.add, operator.iadd), "fadd")
_define_arithmetic((operator.sub, operator.isub), "fsub")
_define_arithmetic((operator.mul, operator.imul), "fmul")
_define_arithmetic((operator.truediv, operator.itruediv), "fdiv")


@operation
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """Read `width` consecutive numbers."""
    vector = _VectorType(width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args, vector), align=8)

    return (vector(array, types.intp, width), emit) if _is_flat(array) else None


@operation
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector's lanes consecutively."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args, vector), align=8)

    return (types.void(array, types.intp, vector), emit) if _is_flat(array) else None


@operation
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for a number's cache line ahead of its use."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, array, args, _VectorType(1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        byte = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(function, [byte, _INT32(0), _INT32(3), _INT32(1)])

    return types.void(array, types.intp), emit


@operation
def broadcast(_: Any, scalar: Any, width: Any) -> Any:
    """Put one number in every lane."""
    vector = _VectorType(width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeat(builder, args[0], vector)

    return vector(types.float64, width), emit


@operation
def part(_: Any, vector: Any, first: Any, width: Any) -> Any:
    """Take `width` lanes, starting at lane `first`."""
    lanes = range(first.literal_value, first.literal_value + width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, args[0], lanes)

    return _VectorType(len(lanes))(vector, first, width), emit


@operation
def join(_: Any, low: Any, high: Any) -> Any:
    """Concatenate two vectors of one width."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[1], range(2 * low.width))

    return _VectorType(2 * low.width)(low, low), emit


@operation
def reverse(_: Any, vector: Any) -> Any:
    """Reverse the order of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, args[0], reversed(range(vector.width)))

    return vector(vector), emit


@operation
def absolute(_: Any, vector: Any) -> Any:
    """Drop the sign of each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        negated = builder.fneg(args[0])
        return builder.select(builder.fcmp_ordered(">", args[0], negated), args[0], negated)

    return vector(vector), emit


@operation
def smaller(_: Any, left: Any, right: Any) -> Any:
    """Take the lesser of each pair of lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args), *args)

    return left(left, left), emit


@operation
def square_root(_: Any, vector: Any) -> Any:
    """Take the root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = ir.FunctionType(vector.llvm, [vector.llvm]), f"llvm.sqrt.v{vector.width}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return vector(vector), emit


@operation
def times_i(_: Any, vector: Any) -> Any:
    """Multiply by i, where the low half holds real parts and the high half imaginary ones."""
    half = vector.width // 2

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real = _pick(builder, args[0], range(half))
        imaginary = _pick(builder, args[0], range(half, 2 * half))
        return _shuffle(builder, builder.fneg(imaginary), real, range(2 * half))

    return vector(vector), emit


@operation
def add_products(_: Any, sums: Any, left: Any, right: Any) -> Any:
    """Add the lanes of `left` × `right` to a narrower vector, wrapping round its width."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = args[0]
        for first in range(0, left.width, sums.width):
            pieces = [_pick(builder, side, range(first, first + sums.width)) for side in args[1:]]
            result = builder.fadd(result, builder.fmul(*pieces, flags=_FUSE), flags=_FUSE)
        return result

    return sums(sums, left, left), emit


@operation
def total(_: Any, vector: Any) -> Any:
    """Sum the lanes of a vector whose width is a power of two."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, half = args[0], vector.width // 2
        while half:
            high = _pick(builder, sums, range(half, 2 * half))
            sums, half = builder.fadd(_pick(builder, sums, range(half)), high), half // 2
        return builder.extract_element(sums, _INT32(0))

    return types.float64(vector), emit
