"""`Vectors`: horizontal vectors at sites."""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._sites.geometry import to_xyz
from geoquad._sites.sites import Sites


class Vectors(NamedTuple):
    """The eastward and northward components, each of shape (M,).

    At a pole they are the limits along the site's own meridian.

    Examples
    --------
    >>> import geoquad as gq
    >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
    >>> model.gradient(gq.Sites(lat=[0, 60], lon=[0, 0]))
    <Vectors: east and north at 2 sites>
    """

    east: Floats
    north: Floats

    def __repr__(self) -> str:
        return f"<Vectors: east and north at {len(self.east):,} sites>"


def cartesian(sites: Sites, east: Floats, north: Floats) -> Floats:
    """Return tangent vectors as (x, y, z), of shape (M, 3)."""
    eastward = np.cross([0, 0, 1], to_xyz(0 * sites.lat, sites.lon))
    return east[:, None] * eastward + north[:, None] * np.cross(sites.xyz, eastward)
