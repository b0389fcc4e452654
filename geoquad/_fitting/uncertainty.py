"""The variance that noise in the data leaves in a fit on S², by simulation."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._base.progress import progress
from geoquad._fitting.estimators import Estimator
from geoquad._fitting.robust import Reweighting
from geoquad._transforms.packing import Packing
from geoquad._transforms.rings import Rings, RingTransform

_FEWEST_RESIDUALS = 10

REPLICAS = 128
"""Fits to pure noise. The standard error comes out within about 6%."""


def unit_variance(estimator: Estimator, errors: Floats) -> tuple[Floats, float]:
    """Fit noise of the given sizes many times.

    Returns the fit's variance, as coefficients of twice its degree, and the mean of
    (residual/error)², which is the share of the noise that a fit leaves in its residuals.
    """
    degree, generator = estimator.transform.packing.degree, np.random.default_rng(0)
    require_memory(1600 * (degree + 1) ** 2, f"A standard error of degree {degree:,}")
    rings = Rings(4 * degree)
    legendre, spectra = RingTransform(rings, Packing(degree)), rings.new_spectra(degree)
    squares, left = np.zeros((rings.groups, 2 * rings.count, 16)), 0.0
    with progress("Simulating noise") as update:
        for replica in range(REPLICAS):
            noise = errors * generator.choice([-1.0, 1.0], len(errors))
            solution, residuals = estimator.estimate(noise, 1e-5)
            if solution.residual > 1e-3:
                raise GeoquadError(
                    "The solver did not converge on simulated noise, so there is no standard "
                    "error. Use more damping, or a lower degree."
                )
            legendre.synthesize(solution.vector, spectra)
            squares += rings.grid_from(spectra) ** 2
            left += np.mean((residuals / errors) ** 2) / REPLICAS
            update(replica / REPLICAS)
    double = RingTransform(rings, Packing(2 * degree))
    variance = double.project(rings.spectra_from(squares * rings.areas / REPLICAS, 2 * degree))
    return double.packing.unpack(variance), float(left)


def estimate_noise(residuals: Floats, left: float, robust: Reweighting | None) -> float:
    """Return the noise's standard deviation, from residuals that hold the share `left` of it."""
    if left * len(residuals) < _FEWEST_RESIDUALS:
        raise GeoquadError(
            "The fit leaves too few residuals to estimate the noise. Give errors, or lower the "
            "degree."
        )
    # Cleaning shrinks the residuals, and only the unshrunk data move the fit.
    unshrunk = np.mean(robust.weights == 1) if robust else 1.0
    return float(np.sqrt(np.mean(residuals**2) / left) / unshrunk)
