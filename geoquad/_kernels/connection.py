"""The Gram matrix of harmonics under the measure dθ·dλ, and its inverse, in closed form.

For order m, the harmonics are sinᵐθ times Gegenbauer polynomials of index m + ½, and those of index
m are orthogonal under dθ. Gegenbauer's connection between the two is triangular both ways. Apart
from factors for rows and columns, its entry for degrees a and b is near[(a−b)/2]·far[(a+b)/2],
whatever the order. So four orders go through together.
"""

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.blocks import add_outer, broadcast_each, load_block, store_block
from geoquad._kernels.compiler import inlined, parallel
from geoquad._kernels.fft import clear, scratch
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import load

PADDING = 32
"""Entries that the tables have beyond the degree."""


@inlined
def _triangle(
    near: Floats, far: Floats, span: tuple[int, int], below: int, terms: Floats, sums: Floats
) -> None:
    """Sum `terms`, eight for each degree of one parity, from below or from above.

    `near` is centred, and zero on the other side. `sums` takes 8 by 16 numbers at a time.
    """
    low, count = span
    clear(sums[: 128 * ((count + 15) // 16)])
    for first in range(0, count, 16):
        block = load_block(sums, 8 * first, 16, 8)
        for k in range(0 if below else first, min(first + 16, count) if below else count):
            entries = load(near, len(near) // 2 + first - k, 16) * load(far, low + first + k, 16)
            block = add_outer(block, entries, broadcast_each(terms, 8 * k, 16, 8))
        store_block(sums, 8 * first, block)


@inlined
def _sum_at(k: int, column: int) -> np.uint64:
    return np.uint64(8 * (k & -16) + 16 * column + (k & 15))


@inlined
def _turn_round(
    sums: Floats, growth: Floats, order: int, low: int, count: int, inverse: int, terms: Floats
) -> None:
    """Make one order's terms for the second product from its sums of the first."""
    for k in range((order - low + 1) // 2, count):
        degree = low + 2 * k
        share = degree * (degree + order) if inverse else degree / (degree + order)
        share, factor = share if degree else 0.5, 1 / growth[np.uint64(4 * degree + (order & 3))]
        for column in (2 * (order & 3), 2 * (order & 3) + 1):
            terms[np.uint64(8 * k + column)] = sums[_sum_at(k, column)] * factor * share * factor


@inlined
def _copy(
    packed: Floats,
    growth: Floats,
    roots: Floats,
    order: int,
    low: int,
    count: int,
    out: int,
    work: Floats,
) -> None:
    """Scale one order's coefficients into its terms, or its sums `out` into its coefficients."""
    for k in range((order - low + 1) // 2, count):
        degree = low + 2 * k
        factor = growth[np.uint64(4 * degree + (order & 3))] * roots[np.uint64(2 * degree + 1)]
        for kind in range(2):
            at, column = np.uint64(2 * (degree - order) + kind), 2 * (order & 3) + kind
            if out:
                packed[at] = work[_sum_at(k, column)] * factor
            else:
                work[np.uint64(8 * k + column)] = packed[at] * factor


@parallel
def multiply(
    queue: Queue,
    offsets: Ints,
    tables: Floats,
    starts: Floats,
    inverse: int,
    packed: Floats,
    result: Floats,
) -> None:
    """Multiply a packed vector by the matrix or its inverse, for the first `len(starts)` orders.

    The rows of `tables` are: near for the first product, near for the second, far, and √k. `starts`
    scales each order, so that its factors √((ℓ+m)!/(ℓ−m)!) stay within the range of floats.
    """
    degree, roots = len(offsets) - 2, tables[3]
    size = 128 * (degree // 32 + 1)
    terms, sums, growth = scratch(size), scratch(size), scratch(size)
    for first in tasks(queue, 0, len(starts), 4):
        last = min(first + 4, len(starts))
        for order in range(first, last):
            factor = starts[order]
            for at in range(order, degree + 1):
                growth[4 * at + (order & 3)] = factor if inverse else 1 / factor
                factor *= roots[at + 1 + order] / roots[at + 1 - order]
        for low in range(first, min(first + 2, degree + 1)):  # The two parities do not mix.
            count = (degree - low) // 2 + 1
            clear(terms)
            for order in range(first, last):
                _copy(packed[4 * offsets[order] :], growth, roots, order, low, count, 0, terms)
            _triangle(tables[0], tables[2], (low, count), inverse, terms, sums)
            for order in range(first, last):
                _turn_round(sums, growth, order, low, count, inverse, terms)
            _triangle(tables[1], tables[2], (low, count), 1 - inverse, terms, sums)
            for order in range(first, last):
                _copy(result[4 * offsets[order] :], growth, roots, order, low, count, 1, sums)
