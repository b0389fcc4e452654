"""Blocks: tuples of vectors, which stay in registers. Sizes and indices are as in `vectors`."""

from typing import Any

from numba import types
from numba.core import cgutils

from geoquad._kernels.team import operation
from geoquad._kernels.vectors import (
    FUSE,
    INT32,
    VectorType,
    address_in,
    constant_in,
    repeated,
    shuffle,
)


@operation
def load_block(_: Any, array: Any, index: Any, width: Any, count: Any) -> Any:
    """Read `count` consecutive vectors."""
    vector = VectorType(constant_in(width))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = address_in(context, builder, array, args, vector)
        places = (builder.gep(first, [INT32(k)]) for k in range(constant_in(count)))
        return cgutils.pack_array(builder, [builder.load(place, align=8) for place in places])

    return types.UniTuple(vector, constant_in(count))(array, types.intp, width, count), emit


@operation
def store_block(_: Any, array: Any, index: Any, block: Any) -> Any:
    """Write a block's vectors consecutively."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = address_in(context, builder, array, args, block.dtype)
        for k, vector in enumerate(cgutils.unpack_tuple(builder, args[2])):
            builder.store(vector, builder.gep(first, [INT32(k)]), align=8)

    return types.void(array, types.intp, block), emit


@operation
def broadcast_each(_: Any, array: Any, index: Any, width: Any, count: Any) -> Any:
    """Read `count` consecutive numbers, each into every lane of a vector."""
    vector = VectorType(constant_in(width))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        numbers = (builder.load(builder.gep(first, [INT32(k)])) for k in range(constant_in(count)))
        return cgutils.pack_array(builder, [repeated(builder, one, vector) for one in numbers])

    return types.UniTuple(vector, constant_in(count))(array, types.intp, width, count), emit


@operation
def add_outer(_: Any, block: Any, vector: Any, factors: Any) -> Any:
    """Add vector × factors[k] to block[k]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, scales = (cgutils.unpack_tuple(builder, args[k]) for k in (0, 2))
        products = (builder.fmul(args[1], scale, flags=FUSE) for scale in scales)
        results = [builder.fadd(*pair, flags=FUSE) for pair in zip(sums, products, strict=True)]
        return cgutils.pack_array(builder, results)

    return block(block, vector, block), emit


@operation
def combine(_: Any, block: Any, factors: Any) -> Any:
    """Return Σ block[k] × factors[k]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(*(cgutils.unpack_tuple(builder, side) for side in args), strict=True)
        result, *others = (builder.fmul(*pair, flags=FUSE) for pair in pairs)
        for other in others:
            result = builder.fadd(result, other, flags=FUSE)
        return result

    return block.dtype(block, block), emit


@operation
def transpose(_: Any, source: Any, at: Any, step: Any, target: Any, to: Any, stride: Any) -> Any:
    """Copy 8 by 8 numbers, so that rows which lie `step` apart become columns."""
    vector = VectorType(8)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def row(kind: Any, place: Any, k: int) -> Any:
            array, first, apart = place
            index = builder.add(first, builder.mul(apart, apart.type(k)))
            return address_in(context, builder, kind, [array, index], vector)

        rows = [builder.load(row(source, args[:3], k), align=8) for k in range(8)]
        for bit in (1, 2, 4):  # Each round swaps one bit of the row's number with the lane's.
            rows = [
                shuffle(
                    builder,
                    rows[k & ~bit],
                    rows[k | bit],
                    (8 * bool(lane & bit) + (lane & ~bit | k & bit) for lane in range(8)),
                )
                for k in range(8)
            ]
        for k in range(8):
            builder.store(rows[k], row(target, args[3:], k), align=8)

    index = types.intp
    return types.void(source, index, index, target, index, index), emit
