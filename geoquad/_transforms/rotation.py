"""Rotating a field on S². It is sampled on a rotated Gauss–Legendre grid, whose rule is exact."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_number
from geoquad._base.memory import require_memory
from geoquad._sites.sites import Sites, classical_weights
from geoquad._transforms.plans import transform_at


def axes_about(lat: float, lon: float, names: tuple[str, str]) -> Floats:
    """Return, in rows, the axes whose north pole is a place: its south, its east and itself."""
    up, turn = np.radians([as_number(lat, names[0], -90, 90), as_number(lon, names[1]) % 360])
    outward, north = np.array([np.cos(turn), np.sin(turn), 0]), np.array([0, 0, 1])
    south = np.sin(up) * outward - np.cos(up) * north
    pole = np.cos(up) * outward + np.sin(up) * north
    return np.array([south, np.cross(pole, south), pole])


def turned(sites: Sites, axes: Floats) -> Sites:
    """Return where sites, given in new axes, lie in the old ones."""
    return Sites.from_xyz(np.einsum("ij,jk", sites.xyz, axes))


class Rotation:
    """Refers coefficients of one degree to new axes."""

    def __init__(self, degree: int, axes: Floats) -> None:
        require_memory(800 * (degree + 1) ** 2, f"Rotating degree {degree:,}")
        nodes = Sites.gauss_legendre(degree)
        self._weights = np.asarray(classical_weights(nodes))
        self._old = transform_at(turned(nodes, axes), degree)
        self._new = transform_at(nodes, degree)

    def __call__(self, coefficients: Floats) -> Floats:
        """Take and return an array of shape (2, n+1, n+1)."""
        packing, varying = self._old.packing, coefficients.copy()
        varying[0, 0, 0] = 0  # A large mean would cost the other terms their precision.
        values = self._old.synthesis(packing.pack(varying))
        result = packing.unpack(self._new.adjoint(values * self._weights))
        result[0, 0, 0] = coefficients[0, 0, 0]
        return result
