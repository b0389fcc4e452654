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
    count = degree + 1
    # SciPy's zeros are cosines, which lose digits near a pole; Newton's method in θ restores them.
    colat = np.arccos(roots_legendre(count)[0][::-1][: (count + 1) // 2])
    for _ in range(2):
        below_one, value, change = -2 * np.sin(colat / 2) ** 2, np.ones_like(colat), 0 * colat
        for k in range(count):
            change = (k * change + (2 * k + 1) * below_one * value) / (k + 1)
            value = value + change
        slope = count * (below_one * value + change) / np.sin(colat)
        colat = colat - value / slope
    lat, weights, south = 90 - np.degrees(colat), slope**-2, slice(count % 2, None)
    weights = np.append(weights, weights[::-1][south])
    return np.append(lat, -lat[::-1][south]), weights / weights.sum()


def fejer_rings(count: int) -> tuple[Floats, Floats]:
    """Return the middles of equal bands, from the north. They are exact below degree `count`."""
    frequencies = np.arange(0, count, 2)
    moments = np.where(frequencies, 2, 1) / (1.0 - frequencies**2)
    shifted = moments * np.exp(-0.5j * np.pi * frequencies / count)
    return 90 * (count - 1 - 2 * np.arange(count)) / count, np.fft.fft(shifted, count).real / count
