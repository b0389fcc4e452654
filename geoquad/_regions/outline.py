"""`Outline`: a region as polygons whose edges are straight in longitude and latitude."""

import copy
import threading
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geoquad._base.arrays import Floats, Mask
from geoquad._regions.region import Spans, runs
from geoquad._sites.extents import Extent
from geoquad._sites.sites import Sites

WORLD = shapely.box(-180, -90, 180, 90)
LAND_FILE = Path(__file__).parents[1] / "_bundled" / "land.npz"
LAND_UNIT = 1e-4
"""Degrees in one count of the bundled land's coordinates."""

_MOST_BREAKS = 2000
_DIGITS = 10  # Sites on a border stay on it, whichever turn their longitudes are given in.


@dataclass(frozen=True)
class Outline:
    """A valid MultiPolygon within `WORLD`. Its border belongs to it."""

    shape: Any

    @classmethod
    def of_box(cls, extent: Extent) -> "Outline":
        """Make a box."""
        west, east, south, north = extent
        return cls(wrapped(shapely.box(west, south, east, north)))

    def holds(self, sites: Sites) -> Mask:
        """Tell which sites lie in the region."""
        shape = self._prepared()
        lat, lon = sites.lat.round(_DIGITS), ((sites.lon + 180) % 360 - 180).round(_DIGITS)
        inside, seam = shapely.intersects_xy(shape, lon, lat), np.abs(lon) == 180
        inside[seam] |= shapely.intersects_xy(shape, -lon[seam], lat[seam])
        return inside

    def _prepared(self) -> Any:
        """Return this thread's own copy, since GEOS changes a prepared geometry as it uses it."""
        own = vars(self).setdefault("_by_thread", threading.local())
        if not hasattr(own, "shape"):
            own.shape = copy.copy(self.shape)
            shapely.prepare(own.shape)
        return own.shape

    @cached_property
    def _edges(self) -> tuple[Floats, Floats]:
        """The longitudes and latitudes of each edge's start, and of its end."""
        rings = shapely.get_rings(shapely.get_parts(self.shape))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        joined = np.diff(ring) == 0
        return points[:-1][joined].T, points[1:][joined].T

    def spans(self, lat: Floats) -> Spans:
        """Return where rising latitudes lie in the region."""
        (x, y), (end_x, end_y) = self._edges
        first, last = np.sort(np.searchsorted(lat, [y, end_y]), axis=0)
        edge, row = runs(first, last - first)
        lon = x[edge] + (end_x - x)[edge] * (lat[row] - y[edge]) / (end_y - y)[edge]
        order = np.lexsort([lon, row])
        return Spans(row[order[::2]], lon[order[::2]], lon[order[1::2]])

    def breaks(self, step: float) -> Floats:
        """Return the latitudes of the corners or, if they are very many, a fair sample of them."""
        start, end = self._edges
        pieces = (np.hypot(*(end - start)) // step).astype(np.int64) + 1
        edge, piece = runs(0 * pieces, pieces)
        corners = np.unique(start[1, edge] + (end - start)[1, edge] * piece / pieces[edge])
        return np.append(corners[:: 1 + len(corners) // _MOST_BREAKS], corners[-1:])

    def __getstate__(self) -> dict[str, Any]:
        return {"shape": self.shape}


def polygons_in(shape: Any) -> Any:
    """Return the polygons of any geometry as a MultiPolygon."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    polygons = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
    return shapely.MultiPolygon(list(polygons))


def rounded(shapes: Any, turn: int = 0) -> Any:
    """Return copies with their corners rounded as sites are, and moved west by whole turns."""
    return shapely.transform(shapes, lambda points: (points - [360 * turn, 0]).round(_DIGITS))


def wrapped(polygon: Any) -> Any:
    """Cut a polygon wherever it passes the date line, and move the pieces into `WORLD`."""
    west, _, east, _ = polygon.bounds
    turns = range(int((west + 180) // 360), int(-((180 - east) // 360)) + 1)
    pieces = [rounded(polygon, turn) for turn in turns]
    valid = [polygons_in(piece) for piece in shapely.make_valid(pieces)]
    return polygons_in(shapely.union_all(shapely.intersection(valid, WORLD)))


@cache
def land() -> Outline:
    """Return Natural Earth's land at 1:50m. Lakes count as land, but the Caspian Sea does not."""
    with np.load(LAND_FILE) as file:
        points = file["steps"].cumsum(axis=0) / round(1 / LAND_UNIT)
        offsets = file["rings"], file["polygons"]
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, offsets)
    return Outline(shapely.multipolygons(polygons))


@cache
def ocean() -> Outline:
    """Return all that is not land."""
    return Outline(polygons_in(WORLD - land().shape))
