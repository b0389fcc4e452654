"""The Earth's dipole axis, and the field of a ring current round it."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._sites.geometry import to_xyz
from geoquad._sites.sites import Sites

# Year, latitude and longitude of the northern geomagnetic pole, from IGRF-14.
_POLES = np.array(
    [
        (1900, 78.61, -68.79),
        (1910, 78.59, -68.72),
        (1920, 78.56, -68.38),
        (1930, 78.53, -68.26),
        (1940, 78.47, -68.51),
        (1950, 78.47, -68.85),
        (1960, 78.51, -69.47),
        (1970, 78.59, -70.18),
        (1980, 78.81, -70.76),
        (1990, 79.14, -71.13),
        (2000, 79.54, -71.57),
        (2010, 80.02, -72.21),
        (2020, 80.59, -72.68),
        (2030, 80.99, -72.96),
    ]
).T
_UNDATED = 2020.0


def dipole_axis(years: Floats) -> Floats:
    """Return unit vectors towards that pole. Beyond the table it stays put; NaN stands for 2020."""
    known = np.nan_to_num(years, nan=_UNDATED)
    return to_xyz(*(np.interp(known, _POLES[0], angles) for angles in _POLES[1:]))


def dipole_latitude(xyz: Floats, years: Floats) -> Floats:
    """Return the latitudes of unit vectors about the dipole axis, in degrees."""
    return np.degrees(np.arcsin(np.clip(np.sum(xyz * dipole_axis(years), axis=-1), -1, 1)))


def axial_field(
    sites: Sites, ratios: Floats, axis: Floats, outer: Floats | float, inner: Floats | float
) -> Floats:
    """Return rows of north, east and centre, for q₁⁰ and g₁⁰ about an axis, at ratios a/r."""
    east = np.cross([0, 0, 1], to_xyz(0 * sites.lat, sites.lon))
    along = (np.sum(axis * one, axis=-1) for one in (np.cross(sites.xyz, east), east, sites.xyz))
    dipole = inner * ratios**3
    factors = -outer - dipole, -outer - dipole, outer - 2 * dipole
    return np.array([part * factor for part, factor in zip(along, factors, strict=True)])


def ring_field(sites: Sites, ratios: Floats, years: Floats, index: Floats) -> Floats:
    """Return the field of an index's external and induced parts, which are columns in nT.

    Like Dst, each is the northward field that it causes at the dipole equator.
    """
    return axial_field(sites, ratios, dipole_axis(years), -index[:, 0], -index[:, 1])
