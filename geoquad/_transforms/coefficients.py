"""Checking coefficient arrays in their public form."""

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_finite
from geoquad._base.errors import GeoquadError, warn
from geoquad._transforms.hyperspherical import FlatPacking, polynomial_count


def as_coefficients(values: ArrayLike, dim: int = 2) -> tuple[Floats, int]:
    """Return valid coefficients on S^dim, and their degree."""
    array = as_finite(values, "coefficients", "Use zero for a term that is absent.")
    return array, degree_of(array, dim)


def degree_of(array: Floats, dim: int = 2) -> int:
    """Return the degree of coefficients on S^dim, or raise if they have no such shape."""
    if dim != 2:
        degree = 0
        while polynomial_count(degree, dim) < array.size:
            degree += 1
        if array.shape != (polynomial_count(degree, dim),):
            raise GeoquadError(
                f"Coefficients on S^{dim} must be a flat array of whole degrees, such as "
                f"{polynomial_count(degree, dim)} numbers for degree {degree}, not {array.shape}."
            )
        return degree
    if array.ndim != 3 or array.shape[0] != 2 or not 0 < array.shape[1] == array.shape[2]:
        raise GeoquadError(
            "coefficients must have the shape (2, n+1, n+1), indexed [cos|sin, degree, order], "
            f"not {array.shape}."
        )
    return array.shape[1] - 1


def resized(coefficients: Floats, degree: int) -> Floats:
    """Cut or pad coefficients on S², in the last two axes, to another degree."""
    kept = min(degree + 1, coefficients.shape[-1])
    result = np.zeros((*coefficients.shape[:-2], degree + 1, degree + 1))
    result[..., :kept, :kept] = coefficients[..., :kept, :kept]
    return result


def cut(coefficients: Floats, degree: int, dim: int) -> Floats:
    """Cut or pad coefficients on S^dim to another degree."""
    if dim == 2:
        return resized(coefficients, degree)
    size = polynomial_count(degree, dim)
    return np.pad(coefficients, (0, size))[:size]


def by_degree(coefficients: Floats, factors: Floats, dim: int) -> Floats:
    """Multiply degree ℓ by factors[ℓ], and drop the degrees beyond them."""
    kept = cut(coefficients, degree := len(factors) - 1, dim)
    return kept * (factors[:, None] if dim == 2 else factors[FlatPacking(degree, dim).degrees])


def degree_sums(terms: Floats, dim: int) -> Floats:
    """Sum an array that is shaped like coefficients over each degree."""
    if dim == 2:
        return np.asarray(np.tril(terms).sum(axis=(0, 2)))
    return np.bincount(FlatPacking(degree_of(terms, dim), dim).degrees, terms).astype(float)


def harmonics_only(coefficients: Floats) -> Floats:
    """Return a copy, of shape (..., 2, n+1, n+1), with zeros where there is no harmonic."""
    result = np.tril(coefficients)
    if not np.array_equal(result, coefficients):
        warn(
            "Coefficients whose order exceeds their degree were ignored. "
            "Check that the array is indexed [cos|sin, degree, order]."
        )
    result[..., 1, :, 0] = 0
    return result
