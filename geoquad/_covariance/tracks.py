"""Telling whether sites lie along tracks."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._sites.geometry import to_angles

_STRAIGHT = np.cos(np.radians(25))


def are_tracks(xyz: Floats) -> bool:
    """Tell whether most steps from site to site carry on straight, and not as a grid's rows do."""
    if len(xyz) < 50:
        return False
    runs = xyz[np.linspace(0, len(xyz) - 3, min(len(xyz) - 2, 2000)).astype(int) + np.c_[0:3]]
    first, second = np.diff(runs, axis=0)
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    straight = np.einsum("ij,ij->i", first, second) > _STRAIGHT * lengths
    (lat, lon), (next_lat, next_lon) = to_angles(runs[0]), to_angles(runs[1])
    oblique = (np.abs(next_lat - lat) > 1e-9) & (np.abs(next_lon - lon) > 1e-9)
    return bool(np.mean(straight & oblique) > 0.7)
