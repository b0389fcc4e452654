"""The variance that noise in the data leaves in a fit on S², by simulation."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._base.progress import progress
from geoquad._fitting.columns import Column
from geoquad._fitting.parts.tangent import Surface
from geoquad._fitting.steps.least_squares import Estimator
from geoquad._streaming.source import Batch
from geoquad._transforms.packing import Packing
from geoquad._transforms.rings import Rings, RingTransform

_NUMBERS_A_PASS = 2**23

_REPLICAS, _FEW_REPLICAS = 128, 32  # They give a standard error to about 6%, and to 12%.


def unit_variance(estimator: Estimator, *, quick: bool) -> tuple[Floats, float]:
    """Fit noise of the size weight^(−1/2) many times, or if `quick` fewer times and less exactly.

    Returns the fit's variance, as coefficients of twice its degree, and the mean square of the
    residuals, which for equal weights is the share of the noise that a fit leaves in them.
    """
    count, tolerance = (_FEW_REPLICAS, 5e-4) if quick else (_REPLICAS, 1e-5)
    source, observation = estimator.design.source, cast(Surface, estimator.design.observation)
    degree = observation.degree
    require_memory(1600 * (degree + 1) ** 2, f"A standard error of degree {degree:,}")
    rings = Rings(4 * degree)
    square = observation.squares_on(rings)
    squares, left = np.zeros((rings.groups, 2 * rings.count, 16)), 0.0
    together = 1 if source.whole else max(_NUMBERS_A_PASS // len(observation.degrees), 1)
    noises = noise_columns(count)
    with progress("Simulating noise") as update:
        for first in range(0, count, together):
            replicas = range(count)[first : first + together]
            for solution, _, misfit in estimator.estimate(
                [next(noises) for _ in replicas], tolerance
            ):
                if solution.residual > 1e-3:
                    raise GeoquadError(
                        "The solver did not converge on simulated noise, so there is no standard "
                        "error. Use more damping, or a lower degree."
                    )
                squares += square(solution.vector)
                left += misfit.squares.sum() / (source.count * count)
            update(replicas.stop / count)
    double = RingTransform(rings, Packing(2 * degree))
    variance = double.project(rings.spectra_from(squares * rings.areas / count, 2 * degree))
    return double.packing.unpack(variance), float(left)


def noise_columns(count: int) -> Iterator[Column]:
    """Yield independent noises of the size weight^(−1/2)."""
    for k in range(count):
        if k % 64 == 0:
            bits = Column(_bits, k // 64, reused=True)
        yield Column(_noise, bits, k % 64)


def random_bits(batch: Batch, word: int) -> Floats:
    """Return 64 bits for each row that depend on its number alone, by SplitMix's mixing."""
    bits = (2 * batch.row_numbers + word % 2 + 1 + (word // 2 << 48)).astype(np.uint64) * np.uint64(
        0x9E3779B97F4A7C15
    )
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits.view(float)


def _bits(batch: Batch, word: int) -> Floats:
    words = [random_bits(batch, word + 64 * k) for k in range(batch.values.ndim)]
    return np.reshape(words, batch.values.shape)


def _noise(batch: Batch, bits: Column, place: int) -> Floats:
    signs = bits(batch).view(np.int64) >> place & 1
    return (2.0 * signs - 1) / np.sqrt(batch.weights)
