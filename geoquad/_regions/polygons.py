"""Checking users' polygons and their holes, and uniting them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from geoquad._base.arrays import Mask
from geoquad._base.errors import GeoquadError
from geoquad._regions.outline import Outline, polygons_in, rounded
from geoquad._regions.rings import enclosed, lies_in

_FEW_HOLES = 16


def outline_of(geometry: Any) -> Outline:
    """Return the union of a shapely geometry's polygons."""
    polygons = shapely.force_2d(np.array(list(_polygons(geometry)), object))
    corners = shapely.get_coordinates(polygons)
    if not (placed := (np.abs(corners) <= [720, 90 + 1e-6]).all(axis=1)).all():
        raise GeoquadError(
            "A polygon's corners must be longitude, then latitude, in degrees, but one is "
            "({:g}, {:g}). Swap them, or convert them from their projection.".format(
                *corners[placed.argmin()]
            )
        )
    shapes = rounded(polygons)
    for k in np.flatnonzero(~_are_plain(shapes)):
        shapes[k] = _mended(polygons[k])
    if not (whole := _union(shapes)).area:
        raise GeoquadError("The region is empty: it has no area. Give a polygon that has one.")
    return Outline(whole)


def _polygons(geometry: Any) -> Iterator[Any]:
    if hasattr(geometry, "geoms"):
        for part in shapely.get_parts(geometry):
            yield from _polygons(part)
    elif geometry.geom_type == "Polygon":
        yield from [] if geometry.is_empty else [geometry]
    elif not geometry.is_empty:
        raise GeoquadError(
            f"A {geometry.geom_type} has no area, so as a region it is empty. Give polygons alone."
        )


def _are_plain(polygons: Any) -> Mask:
    """Tell which polygons are valid as they stand: on the map, and with no edge of over 180°.

    Those with many holes are skipped, since GEOS tests each hole against every corner.
    """
    rings, owner = shapely.get_rings(polygons, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    odd = (np.abs(corners) > [180, 90]).any(axis=1)
    odd[1:] |= (np.abs(np.diff(corners[:, 0])) > 180) & (np.diff(ring) == 0)
    plain = np.bincount(owner[ring[odd]], minlength=len(polygons)) == 0
    plain &= shapely.get_num_interior_rings(polygons) <= _FEW_HOLES
    plain[plain] = shapely.is_valid(polygons[plain])
    return plain


def _mended(polygon: Any) -> Any:
    """Read each ring by itself, and take the holes out of the border."""
    outer, *inner = shapely.get_rings(polygon)
    border = enclosed(shapely.get_coordinates(outer))
    if not inner:
        return border
    shapely.prepare(border)
    written = shapely.polygons(inner)
    holes = rounded(written)
    for k in np.flatnonzero(~_are_plain(holes)):
        holes[k] = enclosed(shapely.get_coordinates(written[k]), border)
    # Those that touch the border are tested together, for each test takes all its corners.
    doubtful = holes[~shapely.contains_properly(border, holes)]
    if len(doubtful) and not lies_in(_union(doubtful), border):
        raise GeoquadError(
            "A hole of the polygon crosses its border, or lies outside it. Repair the polygon, "
            "for example with shapely.make_valid."
        )
    return _without(border, shapely.get_parts(_union(holes)))


def _without(border: Any, holes: Any) -> Any:
    """Take out holes that lie apart. GEOS's difference is slow for many, and most need none."""
    clear = shapely.contains_properly(border, holes) & (shapely.get_num_interior_rings(holes) == 0)
    if not clear.all():
        border = polygons_in(border - shapely.MultiPolygon(list(holes[~clear])))
    if not len(pieces := shapely.get_parts(border)):
        return border
    piece, hole = shapely.STRtree(holes[clear]).query(pieces, "contains")
    rings, owner = shapely.get_rings(pieces, return_index=True)
    rings = np.append(rings, shapely.get_exterior_ring(holes[clear][hole]))
    order = np.argsort(owner := np.append(owner, piece), kind="stable")
    return shapely.MultiPolygon(list(shapely.polygons(rings[order], indices=owner[order])))


def _union(shapes: Any) -> Any:
    """Return one MultiPolygon of shapes that are each valid."""
    return polygons_in(shapes[0] if len(shapes) == 1 else shapely.union_all(shapes))
