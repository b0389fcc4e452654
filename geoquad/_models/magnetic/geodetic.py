"""Between geodetic positions on the WGS 84 ellipsoid and geocentric ones."""

from dataclasses import replace

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._sites.data import Data
from geoquad._sites.sites import with_latitudes

_EQUATORIAL_RADIUS = 6378.137
_FLATTENING = 1 / 298.257223563


def to_geocentric(
    lat: Floats, height: Floats, axis: float = _EQUATORIAL_RADIUS, flattening: float = _FLATTENING
) -> tuple[Floats, Floats]:
    """Return geocentric latitude (degrees) and radius, in the units of height and `axis`."""
    squash, sine, cosine = (1 - flattening) ** 2, np.sin(np.radians(lat)), np.cos(np.radians(lat))
    normal = axis / np.sqrt(cosine**2 + squash * sine**2)
    across, up = (normal + height) * cosine, (normal * squash + height) * sine
    return np.degrees(np.arctan2(up, across)), np.hypot(across, up)


def tilt(vectors: Floats, angle: Floats) -> Floats:
    """Turn (north, east, centre) into the frame whose latitude is `angle` degrees higher."""
    north, east, centre = vectors.T
    sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    return np.column_stack([north * cosine + centre * sine, east, centre * cosine - north * sine])


def geocentric(data: Data, height: Floats) -> Data:
    """Convert data at geodetic latitudes, with any vectors as (X, Y, Z). X and Z mix."""
    lat, radius = to_geocentric(data.sites.lat, np.nan_to_num(height))
    vectors = np.shape(data.values) == (len(lat), 3)
    return replace(
        data,
        sites=with_latitudes(data.sites, lat),
        values=tilt(data.values, lat - data.sites.lat) if vectors else data.values,
        radius=np.where(np.isfinite(height), radius, np.nan),
    )
