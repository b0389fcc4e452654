"""Sums of Poisson kernels, Σ s·h/(x² + y² + h²)^(3/2), which are harmonic above a plane.

(x, y) runs from a source to a target, and h is the sum of their heights and of a term's depth.
"""

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import always_parallel, compiled, inlined
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import Vector, broadcast, load, square_root, store, total

LANES, TARGETS_A_JOB = 8, 160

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
    returned: Floats,
) -> None:
    """Add the fields of weighted `sources` (S, 3) at `targets` (T, 3) to `results`.

    A job is a range of up to `TARGETS_A_JOB` targets; a range of `spans`, each of which is a range
    of sources; and a place in `returned`. Unless that is empty, the targets are the sources, and it
    takes the field of each job's targets at each of its sources in turn.
    """
    x, y, z = 0, TARGETS_A_JOB, 2 * TARGETS_A_JOB
    own, fields = 3 * TARGETS_A_JOB, 4 * TARGETS_A_JOB
    work = np.zeros((5, TARGETS_A_JOB))
    for job in tasks(queue, 0, len(jobs), 1):
        first, count, place = jobs[job, 0], jobs[job, 1] - jobs[job, 0], jobs[job, 4]
        for k in range(TARGETS_A_JOB):
            for axis in range(3):
                work[axis, k] = targets[first + min(k, count - 1), axis]
            work[3, k], work[4, k] = weights[first + k] if k < count and len(returned) else 0.0, 0.0
        for span in range(jobs[job, 2], jobs[job, 3]):
            for i in range(spans[span, 0], spans[span, 1]):
                source, weight, back = sources[i], weights[i], broadcast(0.0, LANES)
                for at in range(0, count, LANES):
                    east, north = load(work, x + at, LANES), load(work, y + at, LANES)
                    heights = load(work, z + at, LANES) + source[2]
                    value = summed(terms, east - source[0], north - source[1], heights)
                    store(work, fields + at, load(work, fields + at, LANES) + weight * value)
                    back += load(work, own + at, LANES) * value
                if len(returned):
                    returned[place], place = total(back), place + 1
        for k in range(count):
            results[first + k] += work[4, k]
