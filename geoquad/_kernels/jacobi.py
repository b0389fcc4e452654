"""Series of symmetric Jacobi polynomials at many arguments, and sums of them over sites.

With R_ℓ the polynomial of degree ℓ scaled to R_ℓ(1) = 1, the recurrence runs on differences:

    D[ℓ+1] = carry[ℓ]·D[ℓ] + (1 + carry[ℓ])·(u − 1)·R[ℓ],    R[ℓ+1] = R[ℓ] + D[ℓ+1].

Near u = 1, where a kernel peaks, that keeps the digits which the plain recurrence loses.
A series is summed by the transposed recurrence, from the top degree down (Clenshaw–Reinsch).
"""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._kernels.compiler import always_parallel, inlined
from geoquad._kernels.fft import scratch
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import Vector, absolute, broadcast, load, store, total

LANES = 64
"""Arguments that go through the recurrence together. Arrays are padded to a multiple of it."""


class Series(NamedTuple):
    """Σ terms[ℓ]·R_ℓ(u)."""

    carry: Floats
    terms: Floats


@inlined
def _sum_series(series: Series, below_one: Vector) -> Vector:
    carry, terms = series
    result, difference = broadcast(terms[len(terms) - 1], LANES), broadcast(0.0, LANES)
    for step in range(1, len(terms)):
        degree = np.uint64(len(terms) - 1 - step)
        difference = difference * carry[degree + np.uint64(1)] + result
        result = (result + terms[degree]) + (below_one * (1.0 + carry[degree])) * difference
    return result


@always_parallel
def evaluate(queue: Queue, series: Series, cosines: Floats, values: Floats) -> None:
    """Sum the series at each cosine."""
    for start in tasks(queue, 0, len(cosines), 16 * LANES):
        for at in range(start, min(start + 16 * LANES, len(cosines)), LANES):
            store(values, at, _sum_series(series, load(cosines, at, LANES) - 1.0))


@always_parallel
def convolve(
    queue: Queue,
    series: Series,
    sources: Floats,
    weights: Floats,
    targets: Floats,
    unsigned: int,
    values: Floats,
) -> None:
    """Sum weight × series(target · source), or its absolute value, over the sources.

    `sources` has the shape (axes, sites) and `targets` the shape (sites, axes).
    """
    sums = scratch(LANES)
    for target in tasks(queue, 0, len(targets), 1):
        store(sums, 0, broadcast(0.0, LANES))
        for at in range(0, len(weights), LANES):
            squared_chord = broadcast(0.0, LANES)
            for axis in range(len(sources)):
                offset = load(sources, axis * len(weights) + at, LANES) - targets[target, axis]
                squared_chord += offset * offset
            terms = _sum_series(series, squared_chord * -0.5) * load(weights, at, LANES)
            store(sums, 0, load(sums, 0, LANES) + (absolute(terms) if unsigned else terms))
        values[target] = total(load(sums, 0, LANES))
