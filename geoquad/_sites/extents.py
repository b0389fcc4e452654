"""Boxes of longitude and latitude."""

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_finite
from geoquad._base.errors import GeoquadError
from geoquad._sites.geometry import to_xyz

Extent = tuple[float, float, float, float]
"""West, east, south and north in degrees, with east above west by at most 360."""

_MARGIN = 0.04
_MIN_AREA_RATIO = 5.0  # Sites are left out only if that can shrink the map's area by this factor.
_OMISSION_PENALTY = 20.0  # Leaving out 1% of the sites must shrink a map by this percentage.


def as_extent(extent: ArrayLike, name: str = "extent") -> Extent:
    """Check a box. It runs eastward from its west, across the date line if need be."""
    edges = as_finite(extent, name)
    if edges.shape != (4,) or not -90 <= edges[2] < edges[3] <= 90 or edges[0] == edges[1]:
        raise GeoquadError(
            f"{name} must be west, east, south, north in degrees, with south below north."
        )
    west, east, south, north = edges.tolist()
    return west, west + ((east - west) % 360 or 360), south, north


def extent_around(lat: Floats, lon: Floats) -> Extent | None:
    """Return a box with a margin round some sites, or None if they need a map of the globe."""
    (west, across), down = _arc_of(lon), np.ptp(lat)
    if across > 180 or down > 100:
        return None
    wide, tall = (
        max(a, b / 3, 1e-6) * (1 + 2 * _MARGIN) for a, b in ((across, down), (down, across))
    )
    west, middle = (west + (across - wide) / 2 + 180) % 360 - 180, lat.min() + down / 2
    return west, west + wide, max(middle - tall / 2, -90), min(middle + tall / 2, 90)


def without_strays(lat: Floats, lon: Floats, most: float) -> tuple[Floats, Floats]:
    """Leave out the farthest sites, up to a fraction `most`, if that shrinks the map greatly."""
    xyz = to_xyz(lat, lon)
    order = np.argsort(-np.einsum("ij,j", xyz, np.median(xyz, axis=0)))
    shares = most * np.linspace(0, 1, 13) ** 2
    choices = [order[: len(order) - int(share * len(order))] for share in shares]
    boxes = [extent_around(lat[rows], lon[rows]) for rows in choices]
    areas = np.array([(b[1] - b[0]) * (b[3] - b[2]) if b else np.inf for b in boxes])
    if areas[0] <= _MIN_AREA_RATIO * areas[-1]:
        return lat, lon
    rows = choices[np.argmin(np.log(areas) + _OMISSION_PENALTY * shares)]
    return lat[rows], lon[rows]


def extent_within(lat: Floats, lon: Floats, reach: float) -> Extent:
    """Return a box that holds every place within `reach` degrees of some sites."""
    west, across = _arc_of(lon)
    south = max(lat.min() - reach, -90)
    north = min(lat.max() + reach, 90)
    beside = reach / np.cos(np.radians(max(-south, north)))
    if across + 2 * beside >= 360:
        return -180, 180, south, north
    return west - beside, west + across + beside, south, north


def in_usual_range(extent: Extent) -> Extent:
    """Shift a box by whole turns, so that its west lies from −180° to 180°."""
    west, east, south, north = extent
    turn = 360 * np.floor((west + 180) / 360)
    return west - turn, east - turn, south, north


def middle_longitude(lon: Floats) -> float:
    """Return 0, or the middle of sites that straddle the date line and leave much of the globe."""
    west, across = _arc_of(lon)
    return (
        float(10 * round((west + across / 2) / 10))
        if west < 180 < west + across < west + 270
        else 0.0
    )


def _arc_of(lon: Floats) -> tuple[float, float]:
    """Return the start and the length of the shortest eastward arc that holds some longitudes."""
    turns = np.sort(lon % 360)
    gaps = np.diff(turns, append=turns[0] + 360)
    return turns[(gaps.argmax() + 1) % len(turns)], 360 - gaps.max()
