"""Between geodetic positions on the WGS 84 ellipsoid and geocentric ones."""

import numpy as np

from geoquad._base.arrays import Floats

_EQUATORIAL_RADIUS = 6378.137
_FLATTENING = 1 / 298.257223563


def to_geocentric(lat: Floats, height: Floats) -> tuple[Floats, Floats]:
    """Return geocentric latitude (degrees) and radius (km) from geodetic latitude and height."""
    squash, sine, cosine = (1 - _FLATTENING) ** 2, np.sin(np.radians(lat)), np.cos(np.radians(lat))
    normal = _EQUATORIAL_RADIUS / np.sqrt(cosine**2 + squash * sine**2)
    across, up = (normal + height) * cosine, (normal * squash + height) * sine
    return np.degrees(np.arctan2(up, across)), np.hypot(across, up)


def tilt(vectors: Floats, angle: Floats) -> Floats:
    """Turn (north, east, centre) into the frame whose latitude is `angle` degrees higher."""
    north, east, centre = vectors.T
    sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    return np.column_stack([north * cosine + centre * sine, east, centre * cosine - north * sine])
