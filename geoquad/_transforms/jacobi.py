"""Orthonormal Jacobi polynomials, and the zonal kernels that they build on S^q."""

import numpy as np
from scipy.special import betaln

from geoquad._base.arrays import Floats, Ints, read_only
from geoquad._base.checks import require_shape
from geoquad._base.progress import progress
from geoquad._kernels import jacobi
from geoquad._kernels.jacobi import LANES, Series

_WORK_PER_CALL = 10**9  # Recurrence steps: a fraction of a second, so Ctrl-C gets through.


def jacobi_couplings(degrees: Ints, exponents: Floats) -> Floats:
    """Return b_ℓ in u·p_ℓ = b_(ℓ+1)·p_(ℓ+1) + b_ℓ·p_(ℓ−1), for weights (1 − u²)^α with α ≥ 0."""
    middle = 2 * (degrees + exponents)
    return np.asarray(np.sqrt(degrees * (degrees + 2 * exponents) / np.maximum(middle**2 - 1, 1)))


def harmonic_counts(degree: int, dim: int) -> Floats:
    """Return the number of harmonics of each degree up to `degree` on S^dim."""
    degrees = np.arange(1.0, degree + 1)
    binomials = np.cumprod(np.concatenate([[1.0], (degrees[:-1] + dim - 1) / (degrees[:-1] + 1)]))
    return np.concatenate([[1.0], (2 * degrees + dim - 1) * binomials[:degree]])


def _series(terms: Floats, dim: int) -> Series:
    degrees = np.arange(len(terms), dtype=float)
    return Series(degrees / np.maximum(degrees + dim - 1, 1), terms)


def _padded(array: Floats) -> Floats:
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, -array.shape[-1] % LANES)])


def _evaluate(terms: Floats, dim: int, cosines: Floats) -> Floats:
    """Sum the series, by symmetry where u < 0, so that it is as accurate at −1 as at 1."""
    values, mirrored = np.empty(cosines.shape), terms * (-1.0) ** np.arange(len(terms))
    for side, side_terms in ((cosines >= 0, terms), (cosines < 0, mirrored)):
        arguments = _padded(np.abs(cosines[side]))
        jacobi.evaluate(_series(side_terms, dim), arguments, arguments)
        values[side] = arguments[: np.count_nonzero(side)]
    return values


def orthonormal_jacobi(degree: int, dim: int, cosines: Floats) -> Floats:
    """Evaluate p_degree, orthonormal on [−1, 1] for the weight (1 − u²)^(dim/2 − 1)."""
    terms = np.zeros(degree + 1)
    terms[-1] = np.sqrt(harmonic_counts(degree, dim)[-1] / np.exp(betaln(dim / 2, 0.5)))
    return _evaluate(terms, dim, cosines)


def zonal_kernel(response: Floats, dim: int, cosines: Floats) -> Floats:
    """Evaluate the kernel that multiplies degree ℓ by response[ℓ]."""
    return _evaluate(response * harmonic_counts(len(response) - 1, dim), dim, cosines)


def zonal_sum(
    response: Floats, sources: Floats, weights: Floats, targets: Floats, *, unsigned: bool = False
) -> Floats:
    """Sum weight × kernel(target · source), or its absolute value, over pairs of unit vectors."""
    require_shape(weights, (len(sources),), "The weights")
    require_shape(targets, (len(targets), sources.shape[-1]), "The sites' vectors")
    dim = sources.shape[1] - 1
    series = _series(response * harmonic_counts(len(response) - 1, dim), dim)
    sources, weights = np.ascontiguousarray(_padded(sources.T)), _padded(weights)
    values = np.empty(len(targets))
    batch = max(64, _WORK_PER_CALL // (len(weights) * len(response)))
    with progress("Summing kernels") as update:
        for start in range(0, len(targets), batch):
            some = slice(start, start + batch)
            jacobi.convolve(
                series, sources, weights, read_only(targets[some]), int(unsigned), values[some]
            )
            update(start / len(targets))
    return values
