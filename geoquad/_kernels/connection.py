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
        orders = min(4, len(starts) - first)
        for own in range(orders):
            order, factor = first + own, starts[first + own]
            for at in range(order, degree + 1):
                growth[4 * at + own] = factor if inverse else 1 / factor
                factor *= roots[at + 1 + order] / roots[at + 1 - order]
        for low in range(first, min(first + 2, degree + 1)):
            count = (degree - low) // 2 + 1
            clear(terms)
            for stage in range(3):
                for own in range(orders):
                    order = first + own
                    for k in range((order - low + 1) // 2, count):
                        at = low + 2 * k
                        place = np.uint64(4 * offsets[order] + 2 * (at - order))
                        factor, term = growth[np.uint64(4 * at + own)], np.uint64(8 * k + 2 * own)
                        cosine, sine = sums[_sum_at(k, 2 * own)], sums[_sum_at(k, 2 * own + 1)]
                        if stage == 1:
                            share = at * (at + order) if inverse else at / (at + order)
                            share, factor = share if at else 0.5, 1 / factor
                            terms[term] = cosine * factor * share * factor
                            terms[term + np.uint64(1)] = sine * factor * share * factor
                            continue
                        factor *= roots[np.uint64(2 * at + 1)]
                        if stage:
                            result[place], result[place + np.uint64(1)] = (
                                cosine * factor,
                                sine * factor,
                            )
                        else:
                            terms[term] = packed[place] * factor
                            terms[term + np.uint64(1)] = packed[place + np.uint64(1)] * factor
                if stage < 2:
                    _triangle(tables[stage], tables[2], (low, count), inverse ^ stage, terms, sums)
