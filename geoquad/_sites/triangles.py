"""The dyadic triangulation: an octahedron, split again and again at geodesic midpoints.

Triangles are arrays of shape (count, 3 corners, 3).
"""

import itertools

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._sites.geometry import normalized


def octants() -> Floats:
    """Return the eight triangles of level 0. Signs of (x, y, z) count up in binary, + first."""
    return np.array([np.diag(signs) for signs in itertools.product((1.0, -1.0), repeat=3)])


def split(triangles: Floats) -> Floats:
    """Replace each triangle by four: one at each corner in turn, then the middle one."""
    a, b, c = triangles.transpose(1, 0, 2)
    ab, bc, ca = normalized(a + b), normalized(b + c), normalized(c + a)
    return np.stack([a, ab, ca, b, bc, ab, c, ca, bc, ab, bc, ca], axis=1).reshape(-1, 3, 3)


def dyadic_triangles(level: int) -> Floats:
    """Return the 8·4^level triangles of a level."""
    triangles = octants()
    for _ in range(level):
        triangles = split(triangles)
    return triangles


def signed_areas(a: Floats, b: Floats, c: Floats) -> Floats:
    """Return the areas of triangles as shares of the sphere, positive if anticlockwise."""
    volume = (a * np.cross(b - a, c - a)).sum(axis=-1)
    return np.asarray(np.arctan2(volume, 1 + (a * b + b * c + c * a).sum(axis=-1)) / (2 * np.pi))


def triangle_shares(xyz: Floats) -> Floats:
    """Give each site an equal share of the smallest dyadic triangle that can be its own.

    A triangle is split only if all four parts hold a site, so the triangles tile the sphere.
    The area of an empty octant is left out.
    """
    shares, active = np.empty(len(xyz)), np.arange(len(xyz))
    triangles, owner = octants(), ((xyz < 0) * [4, 2, 1]).sum(axis=1)
    while len(active):
        areas = np.abs(signed_areas(*triangles.transpose(1, 0, 2)))
        shares[active] = areas[owner] / np.bincount(owner)[owner]
        parts = split(triangles)
        part = 4 * owner + _part_holding(xyz[active], parts, owner)
        divisible = np.bincount(part, minlength=len(parts)).reshape(-1, 4).min(axis=1) > 0
        kept, stay = np.repeat(divisible, 4), divisible[owner]
        triangles, active, owner = parts[kept], active[stay], (np.cumsum(kept) - 1)[part[stay]]
    return shares


def _part_holding(xyz: Floats, parts: Floats, owner: Ints) -> Ints:
    result = np.full(len(xyz), 3)
    for corner in range(3):
        tip, left, right = parts[corner::4].transpose(1, 0, 2)
        normal = np.cross(left, right - left)
        normal *= np.sign((normal * tip).sum(axis=1, keepdims=True))
        result[(xyz * normal[owner]).sum(axis=1) > 0] = corner
    return result
