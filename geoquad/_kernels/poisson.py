"""Sums of Poisson kernels, Σ s·h/(x² + y² + h²)^(3/2), which are harmonic above a plane.

(x, y) runs from a source to a target, and h is the sum of their heights and of a term's depth.
"""

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import always_parallel, compiled, inlined
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import Vector, broadcast, load, square_root, store

LANES = 8

Terms = tuple[Floats, Floats, Floats]
"""The strengths s; the depths; and, to reduce the target's field to the pole, the upward unit
vector along the main field, or else nothing."""


@inlined
def poisson(x: Vector, y: Vector, h: Vector) -> Vector:
    """Return one kernel of unit strength."""
    square = x * x + y * y + h * h
    return h / (square * square_root(square))


@inlined
def _reduced(x: Vector, y: Vector, h: Vector, up: Floats) -> Vector:
    """Integrate a kernel twice along `up`, and differentiate it twice in height.

    That is −∂³/∂h³ of w·ln(r + w) − r, where w is the distance along `up`.
    """
    r = square_root(x * x + y * y + h * h)
    w = up[0] * x + up[1] * y + up[2] * h
    per_r, per_sum = 1.0 / r, 1.0 / (r + w)
    sine = h * per_r
    second = (1.0 - sine * sine) * per_r  # The derivatives of r in h.
    third = -3.0 * sine * second * per_r
    slope = (sine + up[2]) * per_sum  # And of ln(r + w).
    bend = second * per_sum - slope * slope
    twist = (third - 3.0 * slope * second) * per_sum + 2.0 * slope * slope * slope
    return third - w * twist - 3.0 * up[2] * bend


@inlined
def summed(terms: Terms, x: Vector, y: Vector, heights: Vector) -> Vector:
    """Return the sum of all terms."""
    strengths, depths, up = terms
    result = x * 0.0
    if len(up):
        for k in range(len(depths)):
            result += strengths[k] * _reduced(x, y, heights + depths[k], up)
    else:
        for k in range(len(depths)):
            result += strengths[k] * poisson(x, y, heights + depths[k])
    return result


@compiled
def fill_matrix(terms: Terms, sources: Floats, targets: Floats, matrix: Floats) -> None:
    """Take sources as (S, 3) and targets as (3, T) to a matrix (S, T). `LANES` divides T."""
    count = targets.shape[1]
    for row in range(len(sources)):
        for at in range(0, count, LANES):
            x = load(targets, at, LANES) - sources[row, 0]
            y = load(targets, count + at, LANES) - sources[row, 1]
            heights = load(targets, 2 * count + at, LANES) + sources[row, 2]
            store(matrix, row * count + at, summed(terms, x, y, heights))


@always_parallel
def add_directly(
    queue: Queue,
    terms: Terms,
    sources: Floats,
    weights: Floats,
    spans: Ints,
    jobs: Ints,
    targets: Floats,
    results: Floats,
) -> None:
    """Add the fields of weighted `sources` (S, 3) at `targets` (T, 3) to `results`.

    A job is a range of targets and a range of `spans`, each of which is a range of sources.
    """
    lanes = np.zeros((3, LANES))
    for job in tasks(queue, 0, len(jobs), 1):
        end = jobs[job, 1]
        for first in range(jobs[job, 0], end, LANES):
            for lane in range(LANES):
                for axis in range(3):
                    lanes[axis, lane] = targets[min(first + lane, end - 1), axis]
            x, y, z = (
                load(lanes, 0, LANES),
                load(lanes, LANES, LANES),
                load(lanes, 2 * LANES, LANES),
            )
            field = broadcast(0.0, LANES)
            for span in range(jobs[job, 2], jobs[job, 3]):
                for i in range(np.uint64(spans[span, 0]), np.uint64(spans[span, 1])):
                    own = summed(terms, x - sources[i, 0], y - sources[i, 1], z + sources[i, 2])
                    field += weights[i] * own
            store(lanes, 0, field)
            for lane in range(min(LANES, end - first)):
                results[first + lane] += lanes[0, lane]
