"""The field of a few Gauss coefficients that are splines in time, row by row, and its adjoint.

For low degrees this is quicker than transforms on shells at many instants. Coefficients are
4π-normalised potentials, and *listed*: by degree, and in it g₀, g₁, h₁, g₂, h₂ and so on.
"""

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.algebra import dot
from geoquad._kernels.compiler import always_parallel, compiled
from geoquad._kernels.team import Queue, tasks

PARTS = 8
"""Runs of rows, each with its own sums, so that no result depends on the number of threads."""


@compiled
def legendre_profiles(steps: Floats, degree: int, cosine: float, sine: float, out: Floats) -> None:
    """Give `out` the rows dP/dθ, P/sin θ and P, for Schmidt's functions at ℓ(ℓ+1)/2 + m.

    `steps` holds the recurrence's two factors at those places. Order 0 has no P/sin θ.
    """
    out[0, 0], out[1, 0], out[2, 0] = 0.0, 0.0, 1.0
    for n in range(1, degree + 1):
        first = n * (n + 1) // 2
        for at in range(np.uint64(first), np.uint64(first + n)):
            last, before = at - np.uint64(n), at - np.uint64(2 * n - 1)
            up, back = steps[0, at], steps[1, at]
            out[0, at] = up * (cosine * out[0, last] - sine * out[2, last]) - back * out[0, before]
            out[1, at] = up * cosine * out[1, last] - back * out[1, before]
            out[2, at] = up * cosine * out[2, last] - back * out[2, before]
        over = steps[0, first + n] * out[2, first - 1]
        out[0, first + n], out[1, first + n], out[2, first + n] = (
            n * cosine * over,
            over,
            sine * over,
        )


@always_parallel
def spline_rows(
    queue: Queue,
    steps: Floats,
    degrees: tuple[int, int],
    places: Floats,
    firsts: Ints,
    splines: Floats,
    coefficients: Floats,
    vectors: Floats,
    adjoint: int,
) -> None:
    """Set `vectors`, of shape (3, M), from ``coefficients[0]``; or add each part's adjoint there.

    A row of `places` holds cos θ, sin θ, cos φ, sin φ and a/r. The row's `splines` are the values
    of the B-splines from number `firsts` on.
    """
    (low, high), count, size = degrees, len(places), coefficients.shape[2]
    profiles, turns = np.zeros((3, steps.shape[1])), np.zeros((2, high + 1))
    basis, mixed = np.zeros((3, size)), np.zeros(size)
    for part in tasks(queue, 0, PARTS, 1):
        for row in range(count * part // PARTS, count * (part + 1) // PARTS):
            legendre_profiles(steps, high, places[row, 0], places[row, 1], profiles)
            turns[0, 0], radial = 1.0, places[row, 4] ** 2
            for n in range(1, high + 1):
                turns[0, n] = turns[0, n - 1] * places[row, 2] - turns[1, n - 1] * places[row, 3]
                turns[1, n] = turns[1, n - 1] * places[row, 2] + turns[0, n - 1] * places[row, 3]
                radial *= places[row, 4]
                if n < low:
                    continue
                first, start, scale = (
                    n * (n + 1) // 2,
                    n * n - low * low,
                    radial * np.sqrt(2 * n + 1),
                )
                for m in range(n, -1, -1):
                    at, g, h = (
                        np.uint64(first + m),
                        np.uint64(start + max(2 * m - 1, 0)),
                        np.uint64(start + 2 * m),
                    )
                    cosine, sine = scale * turns[0, np.uint64(m)], scale * turns[1, np.uint64(m)]
                    north, east, centre = (
                        profiles[0, at],
                        m * profiles[1, at],
                        -(n + 1) * profiles[2, at],
                    )
                    basis[0, h], basis[1, h], basis[2, h] = (
                        north * sine,
                        -east * cosine,
                        centre * sine,
                    )
                    basis[0, g], basis[1, g], basis[2, g] = (
                        north * cosine,
                        east * sine,
                        centre * cosine,
                    )
            if adjoint:
                north, east, centre = vectors[0, row], vectors[1, row], vectors[2, row]
                for i in range(size):
                    mixed[i] = north * basis[0, i] + east * basis[1, i] + centre * basis[2, i]
                for k in range(splines.shape[1]):
                    sums, weight = coefficients[part, firsts[row] + k], splines[row, k]
                    for i in range(size):
                        sums[i] += weight * mixed[i]
                continue
            for i in range(size):
                mixed[i] = 0.0
            for k in range(splines.shape[1]):
                own, weight = coefficients[0, firsts[row] + k], splines[row, k]
                for i in range(size):
                    mixed[i] += weight * own[i]
            for axis in range(3):
                vectors[axis, row] = dot(basis[axis], mixed)
