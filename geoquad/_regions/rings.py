"""What one ring of a polygon encloses, where it may jump at the date line or go round a pole.

Edges are straight in longitude and latitude (RFC 7946, section 3.1.1). But many files step from
179° to −179° and mean the short way round, so an edge of over 180° has two readings.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import shapely

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError, warn
from geoquad._regions.outline import wrapped

_FINE = 45.0  # Degrees of longitude. If no edge is longer the short way, that way is meant.
_COARSE = 90.0  # A longer edge is unlikely to be meant the short way.
_SMALL = 20.0  # An edge that is so short one way round is hardly meant the other.
_DETAILED = 10.0  # A jump this many times the other edges, even the short way, is no ordinary edge.
_NEAR_EQUATOR = 0.25  # The sine of a latitude: either side of such a ring could be meant.


class _Ring(NamedTuple):
    """A closed ring as it is written, and with its `jumps` taken the short way."""

    written: Floats
    unwrapped: Floats
    jumps: Mask

    @property
    def encircles(self) -> bool:
        """Whether the short way leads round a pole."""
        return bool(abs(self.unwrapped[-1, 0] - self.unwrapped[0, 0]) > 180)

    @property
    def shortened(self) -> Any:
        """The polygon of the short way."""
        if self.encircles:
            return round_pole(self.unwrapped, _nearer_pole(self.unwrapped))
        return shapely.Polygon(self.unwrapped)


def enclosed(corners: Floats, border: Any = None) -> Any:
    """Return what closed corners enclose. For a hole, `border` is what the polygon encloses."""
    corners = corners[np.append(True, np.diff(corners, axis=0).any(axis=1))]
    if len(corners) < 4:
        raise GeoquadError("The region is empty: a polygon needs three corners. Add some.")
    polygon, ring = shapely.Polygon(corners), _unwrapped(corners)
    if ring.jumps.any() and _goes_short(ring, polygon, border):
        polygon = ring.shortened
        if ring.encircles and abs(side := _side(ring.unwrapped)) < _NEAR_EQUATOR:
            warn(
                f"The polygon goes round the globe, and its {'north' if side > 0 else 'south'}ern "
                "side was taken, which is the smaller. To be explicit, run its border along the "
                "date line to the pole that it encloses."
            )
    _require_simple(polygon)
    return wrapped(polygon)


def lies_in(hole: Any, border: Any) -> bool:
    """Tell whether a hole lies within a border, apart from rounding."""
    return bool(border.covers(hole) or (hole - border).area <= 1e-6 * hole.area)


def _unwrapped(corners: Floats) -> _Ring:
    steps, rises = np.diff(corners, axis=0).T
    on_pole = (np.abs(corners[1:, 1]) >= 90) & (rises == 0)
    # A band round the globe has edges of 360° too, but they meet edges that run along its seam.
    along_seam = (np.abs(np.abs(steps) - 360) < 1e-9) & (_sides(steps) > 0)
    jumps = (np.abs(steps) > 180 + 1e-9) & ~on_pole & ~along_seam
    turns = np.where(jumps, np.round(steps / 360), 0)
    if on_pole.any():  # That edge has no length, so it spans whatever closes the ring.
        turns[np.argmax(on_pole * np.abs(steps))] -= turns.sum()
    return _Ring(corners, corners - np.outer(np.append(0, turns.cumsum()), [360, 0]), jumps)


def _sides(steps: Floats) -> Any:
    """Count each edge's neighbours that follow a meridian, as the sides of a box do."""
    return (np.roll(steps, 1) == 0).astype(int) + (np.roll(steps, -1) == 0)


def _goes_short(ring: _Ring, literal: Any, border: Any) -> bool:
    """Choose a reading, and warn where both make sense."""
    if not literal.is_valid:
        return True
    if not (ring.encircles or ring.shortened.is_valid):
        return False
    if border is not None:
        if not lies_in(wrapped(literal), border):
            return True
        if not (ring.encircles or lies_in(wrapped(ring.shortened), border)):
            return False
    clockwise = literal.exterior.is_ccw == (border is not None)  # A hole runs the other way.
    short, sure = _likelier(ring, clockwise)
    if not sure:
        longest = np.abs(np.diff(ring.written[:, 0]))[ring.jumps].max()
        warn(
            f"An edge of the polygon spans {longest:.4g}° of longitude, and was taken the "
            f"{'short' if short else 'long'} way round. To be explicit, keep edges below 180°: add "
            "corners, or write 190 for -170."
        )
    return short


def _likelier(ring: _Ring, clockwise: bool) -> tuple[bool, bool]:
    """Return whether the short way is the likelier, and whether there is no real doubt."""
    steps = np.abs(np.diff(ring.unwrapped[:, 0]))
    jump, others = steps[ring.jumps].max(), steps[~ring.jumps].max(initial=0)
    reaches_pole = np.abs(ring.written[:, 1]).max() >= 90
    like_the_rest = jump <= 1.5 * others
    if ring.encircles:
        boxed = (_sides(steps)[ring.jumps] == 2).any()
        short = like_the_rest and steps.max() <= _COARSE and not (boxed or reaches_pole)
        return bool(short), bool(steps.max() <= _FINE if short else reaches_pole)
    if 0 < _DETAILED * others < jump:  # A wide band with rounded ends, as a buffer has.
        return False, False
    digitised = like_the_rest and len(steps) > 8 and jump <= _COARSE
    if digitised or (others and jump <= _SMALL):
        return True, bool(digitised and jump <= _FINE)
    if reaches_pole:  # It was drawn for a flat map.
        return False, not clockwise
    # Only the winding is left. GeoJSON's rings run anticlockwise, and so do shapely's boxes.
    return bool(clockwise and steps[ring.jumps].min() <= _COARSE), False


def _side(line: Floats) -> float:
    """Return the mean sine of the latitude of a line that goes once round the globe."""
    steps, heights = np.diff(line[:, 0]), np.sin(np.radians(line[:, 1]))
    return float(np.sum(steps * (heights[1:] + heights[:-1])) / (2 * steps.sum()))


def _nearer_pole(line: Floats) -> int:
    if abs(side := _side(line)) < 0.02 or abs(line[-1, 0] - line[0, 0]) > 361:
        raise GeoquadError(
            "The polygon goes round the globe, and it is not clear which side is meant. Run its "
            "border along the date line to the pole that it encloses."
        )
    return int(np.sign(side))


def round_pole(line: Floats, side: int) -> Any:
    """Return what lies north (1) or south (−1) of a line that goes once round the globe."""
    turn = np.array([line[-1, 0] - line[0, 0], 0])
    start = np.argmax(side * line[:-1, 1])  # From there, nothing bars the way to the pole.
    line, pole = np.vstack([line[start:-1], line[: start + 1] + turn]), side * 90
    return shapely.Polygon(np.vstack([line, (line[-1, 0], pole), (line[0, 0], pole)]))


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
