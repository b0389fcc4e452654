"""The steps of the fast multipole method that do not depend on the kernel.

Within a cube, a field is a sum of solid harmonics about its centre. A cube's row of `spans` is the
range of its points, and its row of `cubes` is its centre and the reciprocal of its size.
"""

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import always_parallel, compiled, inlined
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import broadcast, load, store, total

LANES = 8
_CUBES_A_TASK = 8


@compiled
def sort_octants(points: Ints, spans: Ints, bit: int, counts: Ints) -> None:
    """Sort the points (x, y, z, number) of each span by one bit of each coordinate, and count."""
    copy, places = np.empty((np.max(spans[:, 1] - spans[:, 0]), 4), np.int64), np.empty(8, np.int64)
    for cube in range(len(spans)):
        start, size = spans[cube, 0], spans[cube, 1] - spans[cube, 0]
        for i in range(size):
            counts[cube, _octant(points, start + i, bit)] += 1
        place, largest = 0, 0
        for octant in range(8):
            places[octant] = place
            place, largest = place + counts[cube, octant], max(largest, counts[cube, octant])
        if largest == size:
            continue
        for i in range(size):
            octant = _octant(points, start + i, bit)
            for column in range(4):
                copy[places[octant], column] = points[start + i, column]
            places[octant] += 1
        for i in range(size):
            for column in range(4):
                points[start + i, column] = copy[i, column]


@inlined
def _octant(points: Ints, i: int, bit: int) -> int:
    x, y, z = points[i, 0] >> bit & 1, points[i, 1] >> bit & 1, points[i, 2] >> bit & 1
    return x + 2 * y + 4 * z


@inlined
def _solid_harmonics(
    recurrence: Floats, points: Floats, first: int, end: int, cube: Floats, work: Floats
) -> None:
    """Fill the rows of `work` for `LANES` points. Order 0 has rows of zeros for its sines."""
    for lane in range(LANES):
        for axis in range(3):
            work[axis, lane] = (points[min(first + lane, end - 1), axis] - cube[axis]) * cube[3]
    x, y, z = load(work, 0, LANES), load(work, LANES, LANES), load(work, 2 * LANES, LANES)
    square, zero = x * x + y * y + z * z, broadcast(0.0, LANES)
    cosine, sine, row = zero + 1.0, zero, 0
    for order in range(len(recurrence)):
        before, now = zero, zero + 1.0
        for degree in range(order, len(recurrence)):
            store(work, row * LANES, now * cosine)
            store(work, (row + 1) * LANES, now * sine)
            rising, falling = recurrence[order, degree, 0], recurrence[order, degree, 1]
            before, now, row = now, (rising * z) * now - (falling * square) * before, row + 2
        cosine, sine = x * cosine - y * sine, x * sine + y * cosine


@always_parallel
def gather_moments(
    queue: Queue,
    recurrence: Floats,
    points: Floats,
    weights: Floats,
    spans: Ints,
    cubes: Floats,
    moments: Floats,
) -> None:
    """Set each cube's `moments` to the weighted sum of the solid harmonics at its points."""
    count = moments.shape[1]
    work, sums, lanes = np.zeros((count, LANES)), np.zeros((count, LANES)), np.zeros(LANES)
    for start in tasks(queue, 0, len(spans), _CUBES_A_TASK):
        for cube in range(start, min(start + _CUBES_A_TASK, len(spans))):
            end = spans[cube, 1]
            for first in range(spans[cube, 0], end, LANES):
                _solid_harmonics(recurrence, points, first, end, cubes[cube], work)
                for lane in range(LANES):
                    lanes[lane] = weights[first + lane] if first + lane < end else 0.0
                weight = load(lanes, 0, LANES)
                for at in range(0, count * LANES, LANES):
                    store(sums, at, load(sums, at, LANES) + weight * load(work, at, LANES))
            for row in range(count):
                moments[cube, row] = total(load(sums, row * LANES, LANES))
                store(sums, row * LANES, broadcast(0.0, LANES))


@always_parallel
def add_expansions(
    queue: Queue,
    recurrence: Floats,
    points: Floats,
    results: Floats,
    spans: Ints,
    cubes: Floats,
    coefficients: Floats,
) -> None:
    """Add each cube's solid harmonics to the `results` at its points. Four divides their number."""
    count = coefficients.shape[1]
    work = np.zeros((count, LANES))
    for start in tasks(queue, 0, len(spans), _CUBES_A_TASK):
        for cube in range(start, min(start + _CUBES_A_TASK, len(spans))):
            end, own = spans[cube, 1], coefficients[cube]
            for first in range(spans[cube, 0], end, LANES):
                _solid_harmonics(recurrence, points, first, end, cubes[cube], work)
                a = b = c = d = broadcast(0.0, LANES)
                for row in range(np.uint64(0), np.uint64(count), np.uint64(4)):
                    a += own[row] * load(work, row * LANES, LANES)
                    b += own[row + np.uint64(1)] * load(work, (row + 1) * LANES, LANES)
                    c += own[row + np.uint64(2)] * load(work, (row + 2) * LANES, LANES)
                    d += own[row + np.uint64(3)] * load(work, (row + 3) * LANES, LANES)
                store(work, 0, a + b + c + d)
                for lane in range(min(LANES, end - first)):
                    results[first + lane] += work[0, lane]


@inlined
def _add_products(
    entries: Floats, shape: Ints, sources: Floats, reads: Ints, targets: Floats, writes: Ints
) -> None:
    """Multiply four rows by a matrix, and add to as many rows of `targets` as `writes` has."""
    p, q, r, s = sources[reads[0]], sources[reads[1]], sources[reads[2]], sources[reads[3]]
    at = shape[0]
    for column in range(0, shape[2], LANES):
        a = b = c = d = broadcast(0.0, LANES)
        for row in range(np.uint64(shape[1])):
            entry = load(entries, at, LANES)
            a, b = a + p[row] * entry, b + q[row] * entry
            c, d = c + r[row] * entry, d + s[row] * entry
            at += LANES
        for link in range(len(writes)):
            place = writes[link] * targets.shape[1] + column
            store(targets, place, load(targets, place, LANES) + a)
            a, b, c = b, c, d


@always_parallel
def translate(
    queue: Queue,
    entries: Floats,
    matrices: Ints,
    links: Ints,
    starts: Ints,
    sources: Floats,
    targets: Floats,
) -> None:
    """For each link (matrix, source, target), add a row of `sources` × the matrix to `targets`.

    A matrix is two factors, of which the first may have no columns and is then left out. For each,
    `matrices` has where its `entries` start, and its numbers of rows and of columns. They lie in
    panels of `LANES` columns. Task t has the links from ``starts[t]`` to ``starts[t + 1]``, and
    shares no target with another. Four links with the same matrix go at once.
    """
    middle, rows = np.zeros((4, sources.shape[1])), np.zeros((3, 4), np.int64)
    for task in tasks(queue, 0, len(starts) - 1, 1):
        first = starts[task]
        while first < starts[task + 1]:
            matrix, last = links[first, 0], first
            while last < min(first + 3, starts[task + 1] - 1) and links[last + 1, 0] == matrix:
                last += 1
            for k in range(4):
                link = min(first + k, last)
                rows[0, k], rows[1, k], rows[2, k] = links[link, 1], k, links[link, 2]
                for column in range(matrices[matrix, 0, 2]):
                    middle[k, column] = 0.0
            factored, writes = matrices[matrix, 0, 2] > 0, rows[2, : last + 1 - first]
            _add_products(entries, matrices[matrix, 0], sources, rows[0], middle, rows[1])
            read, reads = (middle, rows[1]) if factored else (sources, rows[0])
            _add_products(entries, matrices[matrix, 1], read, reads, targets, writes)
            first = last + 1
