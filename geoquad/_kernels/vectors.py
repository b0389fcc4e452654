"""Explicit float64 vectors of any width for Numba.

LLVM does not vectorise the patch, butterfly and recurrence loops well by itself. These
vectors take ``+``, ``-``, ``*`` and ``/`` with each other and with scalars, and LLVM splits them
into the registers that the processor has: AVX-512, AVX2 or NEON. Widths and lane numbers
are compile-time constants: a literal, or the length of a tuple. An index counts from the start
of a C-contiguous array of any shape, and is not checked.
"""

import operator
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from geoquad._kernels.team import operation

Vector = Any
"""Annotation for a vector, which exists only inside compiled code."""

INT32 = ir.IntType(32)
FUSE = ["contract"]  # Allows fused multiply-add, and no other rewriting.


class VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        self.llvm = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"float64x{width}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def shuffle(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    chosen = list(lanes)
    mask = ir.Constant(ir.VectorType(INT32, len(chosen)), chosen)
    return builder.shuffle_vector(first, second, mask)


def _pick(builder: Any, vector: Any, lanes: Iterable[int]) -> Any:
    return shuffle(builder, vector, vector, lanes)


def repeated(builder: Any, scalar: Any, vector: VectorType) -> Any:
    first = builder.insert_element(ir.Constant(vector.llvm, ir.Undefined), scalar, INT32(0))
    return _pick(builder, first, [0] * vector.width)


def address_in(context: Any, builder: Any, array: Any, args: Any, vector: VectorType) -> Any:
    data = context.make_array(array)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), vector.llvm.as_pointer())


def constant_in(kind: Any) -> int:
    return int(len(kind) if isinstance(kind, types.BaseTuple) else kind.literal_value)


def _is_flat(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


def _define_arithmetic(symbols: tuple[Any, Any], instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        vectors = {side for side in (left, right) if side != types.float64}
        vector = vectors.pop() if len(vectors) == 1 else None
        return vector if isinstance(vector, VectorType) else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [
            repeated(builder, value, signature.return_type) if kind == types.float64 else value
            for kind, value in zip(signature.args, args, strict=True)
        ]
        return getattr(builder, instruction)(*operands, flags=FUSE)

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        lower_builtin(symbol, VectorType, VectorType)(emit)
        lower_builtin(symbol, VectorType, types.float64)(emit)
        lower_builtin(symbol, types.float64, VectorType)(emit)


_define_arithmetic((operator.add, operator.iadd), "fadd")
_define_arithmetic((operator.sub, operator.isub), "fsub")
_define_arithmetic((operator.mul, operator.imul), "fmul")
_define_arithmetic((operator.truediv, operator.itruediv), "fdiv")


@operation
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """Read `width` consecutive numbers."""
    vector = VectorType(constant_in(width))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address_in(context, builder, array, args, vector), align=8)

    return (vector(array, types.intp, width), emit) if _is_flat(array) else None


@operation
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector's lanes consecutively."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], address_in(context, builder, array, args, vector), align=8)

    return (types.void(array, types.intp, vector), emit) if _is_flat(array) else None


@operation
def flat(_: Any, array: Any) -> Any:
    """View an array as one row, so that a function compiles once for all shapes."""
    row = array.copy(ndim=1)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole, view = context.make_array(array)(context, builder, args[0]), context.make_array(row)
        view, size = view(context, builder), whole.itemsize
        context.populate_array(
            view, data=whole.data, shape=[whole.nitems], strides=[size], itemsize=size, meminfo=None
        )
        return view._getvalue()  # noqa: SLF001 (Numba's way to finish a structure)

    return (row(array), emit) if _is_flat(array) else None


@operation
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for a number's cache line ahead of its use."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = address_in(context, builder, array, args, VectorType(1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        byte = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(function, [byte, INT32(0), INT32(3), INT32(1)])

    return types.void(array, types.intp), emit


@operation
def broadcast(_: Any, scalar: Any, width: Any) -> Any:
    """Put one number in every lane."""
    vector = VectorType(constant_in(width))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return repeated(builder, args[0], vector)

    return vector(types.float64, width), emit


@operation
def part(_: Any, vector: Any, first: Any, width: Any) -> Any:
    """Take `width` lanes, starting at lane `first`."""
    lanes = range(first.literal_value, first.literal_value + width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, args[0], lanes)

    return VectorType(len(lanes))(vector, first, width), emit


@operation
def halves(_: Any, vector: Any) -> Any:
    """Split a vector in two."""
    half = vector.width // 2

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [_pick(builder, args[0], range(first, first + half)) for first in (0, half)]
        return cgutils.pack_array(builder, parts)

    return types.UniTuple(VectorType(half), 2)(vector), emit


@operation
def join(_: Any, low: Any, high: Any) -> Any:
    """Concatenate two vectors of one width."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return shuffle(builder, args[0], args[1], range(2 * low.width))

    return VectorType(2 * low.width)(low, low), emit


@operation
def reverse(_: Any, vector: Any) -> Any:
    """Reverse the order of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, args[0], reversed(range(vector.width)))

    return vector(vector), emit


@operation
def stretched(_: Any, vector: Any, times: Any) -> Any:
    """Repeat each lane."""
    lanes = [lane for lane in range(vector.width) for _ in range(constant_in(times))]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, args[0], lanes)

    return VectorType(len(lanes))(vector, times), emit


@operation
def tiled(_: Any, vector: Any, wider: Any) -> Any:
    """Repeat a vector to the width of another."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, args[0], (lane % vector.width for lane in range(wider.width)))

    return wider(vector, wider), emit


@operation
def shifted(_: Any, vector: Any, last: Any) -> Any:
    """Drop the first lane, and append a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return shuffle(
            builder, args[0], repeated(builder, args[1], vector), range(1, vector.width + 1)
        )

    return vector(vector, types.float64), emit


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
        return shuffle(builder, builder.fneg(imaginary), real, range(2 * half))

    return vector(vector), emit


@operation
def add_products(_: Any, sums: Any, left: Any, right: Any) -> Any:
    """Add the lanes of `left` × `right` to a narrower vector, wrapping round its width."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = args[0]
        for first in range(0, left.width, sums.width):
            pieces = [_pick(builder, side, range(first, first + sums.width)) for side in args[1:]]
            result = builder.fadd(result, builder.fmul(*pieces, flags=FUSE), flags=FUSE)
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
        return builder.extract_element(sums, INT32(0))

    return types.float64(vector), emit
