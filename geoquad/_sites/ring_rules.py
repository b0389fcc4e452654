"""Classical rules on rings: latitudes in degrees, with weights that sum to 1."""

import numpy as np
from scipy.special import roots_legendre

from geoquad._base.arrays import Floats


def driscoll_healy_rings(degree: int) -> tuple[Floats, Floats]:
    """Return 2·degree + 2 equally spaced rings from the north pole, which has no weight."""
    count = 2 * degree + 2
    colat = np.pi * np.arange(count) / count
    odd = np.arange(1, count, 2)
    weights = np.sin(colat) * (np.sin(np.outer(colat, odd)) / odd).sum(axis=1)
    return 90 - 180 * np.arange(count) / count, weights / weights.sum()


def gauss_legendre_rings(degree: int) -> tuple[Floats, Floats]:
    """Return degree + 1 rings at the zeros of a Legendre polynomial, from the north."""
    heights, weights = roots_legendre(degree + 1)
    return np.degrees(np.arcsin(heights[::-1])), weights / weights.sum()
