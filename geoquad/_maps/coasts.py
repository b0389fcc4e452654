"""Coastlines: the border of the bundled land, in as much detail as a map can show."""

from functools import cache
from typing import Any

import cartopy.crs as ccrs
import numpy as np
import shapely
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.patheffects import withStroke

from geoquad._base.arrays import Floats
from geoquad._regions.outline import Outline, land
from geoquad._sites.extents import extent_within
from geoquad._sites.geometry import to_angles, to_xyz
from geoquad._sites.sites import Sites

_LONGEST_STEP = 2.0  # Degrees. Short steps are straight in any projection.


def draw_coasts(ax: GeoAxes, pixels: Sites, size: float, axes: Floats | None) -> None:
    """Draw the coasts near pixels of a `size` in radians, in a model's rotated `axes` if any."""
    lines = _coasts(float(2.0 ** np.round(np.log2(np.degrees(size)))))
    if axes is None:
        some = pixels[:: 1 + len(pixels) // 3000]
        near = Outline.of_box(extent_within(some.lat, some.lon, 60 * np.degrees(size))).shape
        lines = shapely.multilinestrings(lines[shapely.intersects(lines, near)])
    else:
        lines = _rotated(lines, axes)
    ax.add_geometries(
        [lines] if lines else [],
        ccrs.PlateCarree(globe=ax.projection.globe),
        facecolor="none",
        edgecolor="0.08",
        linewidth=0.35,
        zorder=2,
        path_effects=[
            withStroke(linewidth=0.8, foreground="white", alpha=0.45)
        ],  # On dark colours.
    )


@cache
def _coasts(pixel: float) -> Any:
    """Return lines without the land's cut at the date line, and without the smallest islands."""
    rings, lines = shapely.get_rings(shapely.get_parts(land().shape)), []
    for ring in rings[shapely.length(rings) > 20 * pixel]:
        points = shapely.get_coordinates(ring)
        edge = (np.abs(points) == [180, 90]).any(axis=1)
        lines += _pieces(points, edge[1:] & edge[:-1])
    return shapely.segmentize(
        shapely.simplify(lines, pixel, preserve_topology=False), _LONGEST_STEP
    )


def _rotated(lines: Any, axes: Floats) -> Any:
    points, line = shapely.get_coordinates(lines, return_index=True)
    lat, lon = to_angles(np.einsum("ij,kj", to_xyz(points[:, 1], points[:, 0]), axes))
    cuts = (np.diff(line) != 0) | (np.abs(np.diff(lon)) > 90)
    return shapely.multilinestrings(_pieces(np.column_stack([lon, lat]), cuts))


def _pieces(points: Floats, cuts: Any) -> list[Any]:
    parts = np.split(points, np.flatnonzero(cuts) + 1)
    return [shapely.LineString(part) for part in parts if len(part) > 1]
