"""Blocks of the normal matrix of Gauss coefficients, from weights on rings.

A harmonic's field is Re[(g − ih)·u(θ)·exp(imφ)]. So the product of two, summed over the weights,
needs only their Fourier sums round each ring at the orders m + m′ and m − m′. An entry then costs
one sum over the rings, however many sites there are.
"""

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import always_parallel
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import broadcast, load, store, total

LANES = 8

Side = tuple[Ints, Floats, Floats]
"""Rows of a degree, its first listed place and whether it is external; each such degree's factor on
each shell; and the internal and the external profiles u, at ℓ(ℓ+1)/2 + m."""


@always_parallel
def fill_blocks(
    queue: Queue, sums: Floats, signs: Floats, left: Side, right: Side, blocks: Floats
) -> None:
    """Fill each block from its `sums`, of shape (shells, orders, real|imaginary, width).

    The last axis runs over pairs of axes and over rings, as in the profiles u. The rows of `signs`
    are −1 where the pair's first axis is east, and where its second is.
    """
    shells, orders, width = sums.shape[1], sums.shape[2], sums.shape[4]
    table, terms = np.zeros((orders, 2, width)), left[2].shape[1]
    for task in tasks(queue, 0, len(blocks) * len(left[0]), 1):
        block, a = task // len(left[0]), task % len(left[0])
        for b in range(len(right[0])):
            n, k = left[0][a, 0], right[0][b, 0]
            for at in range(0, (n + k + 1) * 2 * width, LANES):
                mixed = broadcast(0.0, LANES)
                for shell in range(shells):
                    start = (block * shells + shell) * orders * 2 * width
                    mixed += (left[1][a, shell] * right[1][b, shell]) * load(
                        sums, start + at, LANES
                    )
                store(table, at, mixed)
            for m in range(n + 1):
                u = (left[0][a, 2] * terms + n * (n + 1) // 2 + m) * width
                g, h = left[0][a, 1] + 2 * m - (m > 0), left[0][a, 1] + 2 * m
                for j in range(k + 1):
                    v = (right[0][b, 2] * right[2].shape[1] + k * (k + 1) // 2 + j) * width
                    plus, minus, sign = (
                        (m + j) * 2 * width,
                        abs(m - j) * 2 * width,
                        (m >= j) * width,
                    )
                    sum_re = sum_im = gap_re = gap_im = broadcast(0.0, LANES)
                    for at in range(0, width, LANES):
                        product = load(left[2], u + at, LANES) * load(right[2], v + at, LANES)
                        sum_re += product * load(table, plus + at, LANES)
                        sum_im += product * load(table, plus + width + at, LANES)
                        product *= load(signs, sign + at, LANES)
                        gap_re += product * load(table, minus + at, LANES)
                        gap_im += product * load(table, minus + width + at, LANES)
                    gap_im *= 1.0 if m >= j else -1.0
                    other_g, other_h = right[0][b, 1] + 2 * j - (j > 0), right[0][b, 1] + 2 * j
                    # At order 0, g takes the place of h.
                    blocks[block, h, other_h] = 0.5 * total(gap_re - sum_re)
                    blocks[block, h, other_g] = 0.5 * total(sum_im + gap_im)
                    blocks[block, g, other_h] = 0.5 * total(sum_im - gap_im)
                    blocks[block, g, other_g] = 0.5 * total(sum_re + gap_re)
