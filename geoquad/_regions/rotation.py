"""A region in rotated coordinates, as an outline that follows its border to about a metre."""

from typing import Any

import numpy as np
import shapely

from geoquad._base.arrays import Floats, Ints
from geoquad._regions.cell_mask import CellMask
from geoquad._regions.outline import WORLD, Outline, polygons_in, rounded, wrapped
from geoquad._regions.region import Region
from geoquad._regions.rings import round_pole
from geoquad._sites.geometry import to_angles, to_xyz

# In degrees: how far a new edge may stray from the old one, its longest, and its shortest.
_TOLERANCE, _LONGEST, _SHORTEST = 1e-5, 2.0, 1e-8


def rotated_region(region: Region, axes: Floats) -> Outline:
    """Return a region in new axes, which are the rows of `axes`."""
    shape = region.shape if isinstance(region, Outline) else _shape_of(region)
    rings, owner = shapely.get_rings(shapely.get_parts(shape), return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    corners, ring = _densified(corners, ring, axes)
    insides = rounded(shapely.polygons(shapely.linearrings(corners, indices=ring)))
    jumps = ring[1:][(np.abs(np.diff(corners[:, 0])) > 180) & (np.diff(ring) == 0)]
    for k in np.union1d(jumps, np.flatnonzero(~shapely.is_valid(insides))):
        insides[k] = _one_side(shapely.get_coordinates(insides[k]))
    # A ring on a sphere has two sides, and a place that was inside it tells which is meant. That
    # place may miss a very thin ring, so one that was small and stays small is not tested.
    before = shapely.polygons(rings)
    other = np.maximum(shapely.area(before), shapely.area(insides)) > WORLD.area / 100
    probes = shapely.get_coordinates(shapely.point_on_surface(before[other]))
    other[other] = ~shapely.intersects_xy(insides[other], _turned(probes, axes))
    insides[other] = shapely.difference(WORLD, insides[other])
    parts = [
        border - shapely.union_all(holes) if holes else border
        for border, *holes in np.split(insides, np.flatnonzero(np.diff(owner)) + 1)
    ]
    return Outline(polygons_in(shapely.union_all(parts)))


def _shape_of(mask: Region) -> Any:
    assert isinstance(mask, CellMask)
    edges = mask.lattice.lat
    row, west, east = mask.spans((edges[1:] + edges[:-1]) / 2)
    boxes = rounded(shapely.box(west, edges[row], east, edges[row + 1]))
    return polygons_in(shapely.union_all(boxes[shapely.area(boxes) > 0]))


def _turned(corners: Floats, axes: Floats) -> Floats:
    """Take rows of (longitude, latitude) to the new axes."""
    lat, lon = to_angles(np.einsum("ij,kj", to_xyz(corners[:, 1], corners[:, 0]), axes))
    return np.column_stack([(lon + 180) % 360 - 180, lat])


def _densified(corners: Floats, ring: Ints, axes: Floats) -> tuple[Floats, Ints]:
    """Halve edges until they are straight in the new axes too. Return the corners in those."""
    turned, edges = _turned(corners, axes), np.flatnonzero(np.diff(ring) == 0)
    while len(edges):
        middles = (corners[edges] + corners[edges + 1]) / 2
        new, start = _turned(middles, axes), turned[edges]
        step, half = ((end - start + 180) % 360 - 180 for end in (turned[edges + 1], new))
        east, north = (half - step / 2).T
        bent = np.hypot(east * np.cos(np.radians(new[:, 1])), north) > _TOLERANCE
        across, up = np.abs(corners[edges + 1] - corners[edges]).T
        length = np.hypot(across * np.cos(np.radians(middles[:, 1])), up)
        split = (bent | (np.maximum(np.abs(step[:, 0]), length) > _LONGEST)) & (length > _SHORTEST)
        edges = edges[split]
        corners = np.insert(corners, edges + 1, middles[split], axis=0)
        turned = np.insert(turned, edges + 1, new[split], axis=0)
        ring = np.insert(ring, edges + 1, ring[edges])
        edges = ((edges + np.arange(len(edges)))[:, None] + [0, 1]).ravel()
    return turned, ring


def _one_side(corners: Floats) -> Any:
    """Return either side of a ring of short edges, which may jump at 180° or touch itself."""
    turns = np.round(np.diff(corners[:, 0]) / 360).cumsum()
    corners[1:, 0] -= 360 * turns
    return wrapped(round_pole(corners, 1) if turns[-1] else shapely.Polygon(corners))
