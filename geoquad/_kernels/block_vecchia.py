"""Vecchia's approximation to an inverse covariance, with blocks of sites in place of single ones.

A block's row of `members` holds its neighbours, then up to `BLOCK` sites of its own, with −1 for
none. The first must be a point of no variance, so that the mean counts as known. Its `whiteners`
take the values to its own sites' innovations. Single precision is enough for a preconditioner.
"""

import numpy as np
from numpy.typing import NDArray

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.collocation import COLUMNS, LANES, Model, factorise
from geoquad._kernels.compiler import always_parallel
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import broadcast, load, store, total

BLOCK = 64
_WIDE = 32


@always_parallel
def distances_to_blocks(
    queue: Queue, positions: Floats, blocks: Ints, others: Ints, squares: Floats
) -> None:
    """Find the squared distance from each of a block's `others` to the nearest of its sites."""
    own = np.zeros((3, BLOCK))
    for block in tasks(queue, 0, len(blocks), 1):
        for i in range(BLOCK):
            for axis in range(3):
                own[axis, i] = positions[blocks[block, i if blocks[block, i] >= 0 else 0], axis]
        for j in range(others.shape[1]):
            place, least = positions[others[block, j]], np.inf
            for i in range(BLOCK):
                x, y, z = own[0, i] - place[0], own[1, i] - place[1], own[2, i] - place[2]
                least = min(least, x * x + y * y + z * z)
            squares[block, j] = least


@always_parallel
def whiten_blocks(
    queue: Queue,
    model: Model,
    data: Floats,
    members: Ints,
    whiteners: NDArray[np.float32],
    precisions: Floats,
) -> None:
    """Fill `whiteners`, zeros shaped (blocks, members, `BLOCK`), for `data` as in `krige_patches`.

    `precisions` takes each block's sum of the squares of its weights.
    """
    size = members.shape[1]
    most = size + LANES
    sites, to_first, places = np.zeros((most, COLUMNS)), np.zeros(most), np.zeros(most, np.int64)
    factor, work = np.zeros((most, most)), np.zeros((2, most, LANES))
    lanes, solved = np.zeros((COLUMNS, LANES)), np.zeros((most, _WIDE))
    for block in tasks(queue, 0, len(members), 1):
        count, known = 0, 0
        for place in range(size):
            if members[block, place] >= 0:
                for column in range(COLUMNS):
                    sites[count, column] = data[members[block, place], column]
                places[count], count, known = place, count + 1, known + (place < size - BLOCK)
        factorise(model, sites, count, to_first, (factor, work, lanes))
        for first in range(known, count, _WIDE):
            end = min(first + _WIDE, count)
            for i in range(end - 1, 0, -1):
                for lane in range(_WIDE):
                    solved[i, lane] = i == first + lane
                rest = load(solved, i * _WIDE, _WIDE)
                for k in range(np.uint64(i + 1), np.uint64(end)):
                    rest -= factor[k, np.uint64(i)] * load(solved, k * np.uint64(_WIDE), _WIDE)
                rest *= factor[i, i]
                store(solved, i * _WIDE, rest)
                precisions[block] += total(rest * rest)
                for lane in range(_WIDE):
                    whiteners[block, places[i], first - known + lane] = solved[i, lane]


@always_parallel
def apply_inverse(
    queue: Queue, members: Ints, whiteners: NDArray[np.float32], vector: Floats, parts: Floats
) -> None:
    """Multiply by the inverse. Each block's share goes to `parts`, which is shaped as `members`."""
    size = members.shape[1]
    weights = np.zeros((size, BLOCK))
    for block in tasks(queue, 0, len(members), 1):
        low, high = whiteners[block].reshape(-1), weights.reshape(-1)
        for at in range(len(high)):
            high[at] = low[at]
        innovations = broadcast(0.0, BLOCK)
        for i in range(1, size):
            innovations += vector[members[block, i]] * load(weights, i * BLOCK, BLOCK)
        for i in range(size):
            parts[block, i] = total(innovations * load(weights, i * BLOCK, BLOCK))
