"""How sites are spaced: their Voronoi cells, largest gap and closest pair."""

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import ConvexHull, KDTree, QhullError

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._sites.geometry import arc_of_chord, normalized
from geoquad._sites.triangles import signed_areas


def _hull_round_centre(xyz: Floats) -> ConvexHull | None:
    """Return the hull, whose facets are the Delaunay cells, unless a hemisphere is empty."""
    try:
        hull = ConvexHull(xyz)
    except QhullError:  # Too few sites, or all in one plane.
        return None
    return hull if hull.equations[:, -1].max() < 0 else None


def mesh_norm(xyz: Floats) -> float:
    """Return the largest distance from any place to its nearest site, in radians."""
    hull = _hull_round_centre(xyz)
    if hull is not None:
        chords = np.linalg.norm(hull.equations[:, :-1] - xyz[hull.simplices[:, 0]], axis=1)
        return float(arc_of_chord(chords.max()))
    # The farthest place lies opposite the point of the hull that is nearest the centre.
    weights, _ = nnls(np.vstack([xyz.T, np.ones(len(xyz))]), np.append(np.zeros(xyz.shape[1]), 1))
    return float(np.arccos(-min(np.linalg.norm(weights @ xyz) / weights.sum(), 1)))


def separation(xyz: Floats) -> float:
    """Return the smallest distance between two sites, in radians; π for a single site."""
    if len(np.unique(xyz, axis=0)) < len(xyz):  # A k-d tree is slow on many equal points.
        return 0.0
    return float(arc_of_chord(KDTree(xyz).query(xyz, k=[2])[0].min()))


def voronoi_shares(xyz: Floats) -> Floats:
    """Return the share of S¹ or S² nearest each site. Repeated sites split their cell."""
    hull = _hull_round_centre(xyz)
    if hull is None:
        raise GeoquadError(
            'Voronoi areas need sites in every hemisphere. Use measure="uniform", or add sites.'
        )
    corners, areas = xyz[hull.simplices], np.zeros(len(xyz))
    centres = hull.equations[:, :-1]
    for k in range(xyz.shape[1]):
        here = corners[:, k]
        if xyz.shape[1] == 2:
            pieces = arc_of_chord(np.linalg.norm(centres - here, axis=1)) / (2 * np.pi)
        else:
            ahead = normalized(here + corners[:, k - 2])
            behind = normalized(here + corners[:, k - 1])
            turn = np.sign(
                (np.cross(corners[:, k - 2] - here, corners[:, k - 1] - here) * centres).sum(1)
            )
            pieces = turn * (
                signed_areas(here, ahead, centres) + signed_areas(here, centres, behind)
            )
        areas += np.bincount(hull.simplices[:, k], pieces, len(xyz))
    owner = KDTree(xyz[hull.vertices]).query(xyz)[1]
    return np.asarray(areas[hull.vertices][owner] / np.bincount(owner)[owner])
