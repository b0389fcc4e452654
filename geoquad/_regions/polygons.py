"""Checking users' polygons, which may cross the date line or go round a pole."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._regions.outline import Outline, polygons_in, wrapped

_SURELY_SHORT = 270  # Degrees: only an edge that seems longer may be meant to cross the date line.


def outline_of(geometry: Any) -> Outline:
    """Return the union of a shapely geometry's polygons."""
    shapes = []
    for polygon in _polygons(geometry):
        shape, *holes = (_enclosed(shapely.get_coordinates(r)) for r in shapely.get_rings(polygon))
        if any((hole - shape).area > 1e-6 * hole.area for hole in holes):
            raise GeoquadError(
                "A hole of the polygon crosses its border, or lies outside it. Mend the polygon, "
                "for example with shapely.make_valid."
            )
        shapes.append(shape - shapely.union_all(holes) if holes else shape)
    if not (whole := polygons_in(shapely.union_all(shapes))).area:
        raise GeoquadError("The region is empty: it has no area. Give a polygon that has one.")
    return Outline(whole)


def _polygons(geometry: Any) -> Iterator[Any]:
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _polygons(part)
    elif geometry.geom_type == "Polygon":
        yield from [] if geometry.is_empty else [geometry]
    elif not geometry.is_empty:
        raise GeoquadError(
            f"A {geometry.geom_type} has no area, so as a region it is empty. Give polygons alone."
        )


def _enclosed(ring: Floats) -> Any:
    """Return what a closed ring of longitudes and latitudes encloses."""
    if not (np.abs(ring) <= [720, 90 + 1e-6]).all():
        raise GeoquadError(
            "A polygon's corners must be longitude, then latitude, in degrees, but one is "
            "({:g}, {:g}). Swap them, or convert them from their projection.".format(
                *ring[(np.abs(ring) <= [720, 90 + 1e-6]).all(axis=1).argmin()]
            )
        )
    ring = ring[np.append(True, np.diff(ring, axis=0).any(axis=1))]
    if len(ring) < 4:
        raise GeoquadError("The region is empty: a polygon needs three corners. Add some.")
    steps, jumps = np.diff(ring[:, 0]), _jumps(ring)
    polygon, turns = shapely.Polygon(ring), np.where(jumps, np.round(steps / 360), 0)
    if jumps.any() and _goes_short(polygon, np.abs(steps), jumps, bool(turns.sum())):
        ring[1:, 0] -= 360 * turns.cumsum()
        polygon = _round_pole(ring) if turns.sum() else shapely.Polygon(ring)
    _require_simple(polygon)
    return wrapped(polygon)


def _goes_short(literal: Any, steps: Floats, jumps: Any, encircles: bool) -> bool:
    """Decide whether edges that seem long go the short way, and warn where both ways make sense."""
    if not literal.is_valid:
        return True
    if np.abs(literal.bounds[1::2]).max() >= 90:  # It was drawn for a flat map.
        return False
    longest = steps[jumps].max()
    sides = (np.roll(steps, 1) == 0) | (np.roll(steps, -1) == 0)
    if encircles and 360 - longest <= 1.5 * np.median(steps) and not sides[jumps].any():
        return True
    # GeoJSON's rings run anticlockwise, and so do shapely's boxes.
    short = longest >= _SURELY_SHORT and not literal.exterior.is_ccw
    warn(
        f"An edge of the polygon spans {longest:.4g}° of longitude, and was taken the "
        f"{'short' if short else 'long'} way round. To settle that, keep edges below 180°: add "
        "corners, or write 190 for -170."
    )
    return bool(short)


def _jumps(ring: Floats) -> Any:
    """Tell which edges may stand for a step across the date line."""
    steps, rises = np.abs(np.diff(ring, axis=0)).T
    on_pole = (np.abs(ring[1:, 1]) >= 90) & (rises == 0)
    # A band round the globe has edges of 360° too, but they meet edges that run along its seam.
    along_seam = (np.roll(steps, 1) == 0) | (np.roll(steps, -1) == 0)
    return (steps > 180 + 1e-9) & ~on_pole & ~((np.abs(steps - 360) < 1e-9) & along_seam)


def _round_pole(line: Floats) -> Any:
    """Return the smaller side of a line that goes once round the globe."""
    steps, heights = np.diff(line[:, 0]), np.sin(np.radians(line[:, 1]))
    side = np.sum(steps * (heights[1:] + heights[:-1])) / (2 * steps.sum())
    if abs(side) < 0.02 or abs(steps.sum()) > 361:
        raise GeoquadError(
            "The polygon goes round the globe, and it is not clear which side is meant. Lead its "
            "border along the date line to the pole that it holds."
        )
    start = np.argmax(side * line[:-1, 1])  # From there, nothing bars the way to the pole.
    line = np.vstack([line[start:-1], line[: start + 1] + np.array([steps.sum(), 0])])
    pole = np.sign(side) * 90
    return shapely.Polygon([*line, (line[-1, 0], pole), (line[0, 0], pole)])


def _require_simple(polygon: Any) -> None:
    if polygon.is_valid:
        return
    if not polygon.convex_hull.area:
        raise GeoquadError("The region is empty: its corners lie on a line. Give it an area.")
    reason = shapely.is_valid_reason(polygon)
    if reason.startswith("Ring Self"):  # It only touches itself, which leaves no doubt.
        return
    place = re.search(r"\[(\S+) (\S+)", reason.rstrip("]"))
    where = (
        " at longitude {:.6g}, latitude {:.6g}".format(*map(float, place.groups())) if place else ""
    )
    raise GeoquadError(
        f"The polygon crosses itself{where}: with such a self-intersection, its inside is not "
        "defined. List its corners in order round the border."
    )
