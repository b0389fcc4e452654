"""The power of weighted points at each of some plane waves."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._kernels.compiler import always_parallel
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import broadcast, load, store

LANES = 16
_ROUNDER = 1.5 * 2.0**52  # Adding this, and taking it away, rounds to a whole number.


@always_parallel
def wave_powers(
    queue: Queue, points: Floats, weights: Floats, waves: Floats, powers: Floats
) -> None:
    """Set `powers` to |Σ weight·exp(2πi·wave·point)|².

    `points` has the shape (N, 4), and `waves` (4, a multiple of `LANES`).
    """
    count = waves.shape[1]
    for first in tasks(queue, 0, count, LANES):
        real = imaginary = broadcast(0.0, LANES)
        for i in range(len(weights)):
            turns = load(waves, first, LANES) * points[i, 0]
            for axis in range(1, 4):
                turns += load(waves, axis * count + first, LANES) * points[i, axis]
            quarter = (turns - ((turns + _ROUNDER) - _ROUNDER)) * (np.pi / 2)
            square = quarter * quarter
            sine = cosine = broadcast(1.0, LANES)
            for order in range(12, 0, -2):
                sine = 1.0 - square * (1 / (order * (order + 1))) * sine
                cosine = 1.0 - square * (1 / (order * (order - 1))) * cosine
            sine *= quarter
            for _ in range(2):
                sine, cosine = 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
            real += weights[i] * cosine
            imaginary += weights[i] * sine
        store(powers, first, real * real + imaginary * imaginary)
