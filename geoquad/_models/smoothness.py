"""Local smoothness, from the decay of a field's dyadic details as their degree doubles."""

from collections.abc import Callable, Mapping

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._sites.geometry import normalized
from geoquad._sites.sites import Sites

SMOOTHEST = 6.0
_REACH = (-4.5, -2.0, 2.0, 4.5)  # Steps along each axis, in units of 1/degree.
_ROUNDING = 1e-13


def decay_order(
    bands: Mapping[float, Callable[[Sites], Floats]], sites: Sites, size: float
) -> Floats:
    """Return minus the slope of log amplitude against log degree. `size` is the field's RMS."""
    floor = _ROUNDING * size + np.finfo(float).tiny
    amplitudes = np.array([_amplitude(band, sites, scale) for scale, band in bands.items()])
    steps = np.log(list(bands)) - np.log(list(bands)).mean()
    slope = np.einsum("k,km", steps, np.log(amplitudes + floor)) / (steps**2).sum()
    return np.where(amplitudes[-1] <= floor, SMOOTHEST, np.minimum(-slope, SMOOTHEST))


def _amplitude(band: Callable[[Sites], Floats], sites: Sites, scale: float) -> Floats:
    """Take the RMS over most of a wavelength round each site, since a detail oscillates."""
    squares, steps = band(sites) ** 2, np.kron(_REACH, np.eye(sites.dim + 1)).T / scale
    for step in steps:
        squares += band(Sites.from_xyz(normalized(sites.xyz + step))) ** 2
    return np.sqrt(squares / (1 + len(steps)))
