"""Gauss coefficients as a list: by degree, and in it g₀, g₁, h₁, g₂, h₂ and so on."""

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.gauss_rows import legendre_profiles


def listed(low: int, high: int) -> tuple[Ints, Ints, Ints]:
    """Return the index of each term of some degrees in an array [cos|sin, degree, order]."""
    degrees = np.repeat(np.arange(low, high + 1), 2 * np.arange(low, high + 1) + 1)
    within = np.arange(len(degrees)) + low**2 - degrees**2
    return (within > 0) * (1 - within % 2), degrees, (within + 1) // 2


def legendre_steps(degree: int) -> Floats:
    """Return the factors that `legendre_profiles` needs."""
    n, m = np.tril_indices(degree + 1)
    root = np.sqrt(np.maximum(n**2 - m**2, 1))
    sectoral = np.where(n > 1, np.sqrt(1 - 0.5 / np.maximum(n, 1)), 1)
    back = np.sqrt(np.maximum((n - 1) ** 2 - m**2, 0)) / root
    return np.array([np.where(m < n, (2 * n - 1) / root, sectoral), back])


def field_profiles(degree: int, colatitudes: Floats) -> Floats:
    """Return how each term's field varies with colatitude, in radians, on the reference sphere.

    The shape is (internal|external, terms, axes, colatitudes). East still lacks a factor of i.
    """
    steps, (n, m) = legendre_steps(degree), np.tril_indices(degree + 1)
    tables = np.zeros((len(colatitudes), 3, len(n)))
    for table, colatitude in zip(tables, colatitudes.tolist(), strict=True):
        legendre_profiles(steps, degree, np.cos(colatitude), np.sin(colatitude), table)
    factors = np.array([[np.ones(len(n)), -m, centre] for centre in (-(n + 1), n)])
    return np.einsum("cat,kat->ktac", tables, factors * np.sqrt(2 * n + 1))
