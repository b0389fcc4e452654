"""Converting a change in gravity to equivalent water height, and the smoothing that this needs."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import ive

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._models.gravity.normal import G

LOVE_FILE = Path(__file__).parents[2] / "_bundled" / "love_numbers.txt.gz"
_WATER = 1000.0


@cache
def _love_numbers() -> Floats:
    return np.loadtxt(LOVE_FILE)


def water_factors(degree: int, gm: float, radius: float) -> Floats:
    """Return each degree's factor to metres of water, on a sphere whose radius is in m.

    This is equation 13 of Wahr, Molenaar and Bryan (1998). The Earth's mass does not change, so
    degree 0 gets nothing.
    """
    if degree >= len(love := _love_numbers()):
        raise GeoquadError(f"The Love numbers end at degree {len(love) - 1}. Keep a band below it.")
    degrees = np.arange(degree + 1)
    layer = gm / G / (4 * np.pi * radius**2 * _WATER)
    return np.asarray(layer * (2 * degrees + 1) / (1 + love[degrees]) * (degrees > 0))


def gaussian_factors(degree: int, angle: float) -> Floats:
    """Return the response of Jekeli's Gaussian, which falls to a half at an angle in radians."""
    sharpness = np.log(2) / (2 * np.sin(angle / 2) ** 2)
    return np.asarray(ive(np.arange(degree + 1) + 0.5, sharpness) / ive(0.5, sharpness))
