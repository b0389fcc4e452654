"""Finding gaps: the virtual sites that complete a rule, and the coverage mask."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._covariance.support import FARTHEST, farthest_reach
from geoquad._sites.geometry import spiral
from geoquad._sites.raster import Raster
from geoquad._sites.sites import Sites

# Distances in units of 1/degree radians.
_CELL = 0.4
_HOLE = 1.0
_LATTICE_SPACING = 1.2
_SUPPORT = np.pi  # Half the shortest wavelength.

_CELLS_A_REACH = 12


def raster_rows(degree: int) -> int:
    """Return the rows of the raster on which to look for gaps."""
    return max(int(np.ceil(np.pi * degree / _CELL)), 360)


def virtual_sites(occupied: Raster, degree: int) -> tuple[Sites, Floats] | None:
    """Return sites that fill the gaps, weighted at the density of a unit weight on the rest."""
    count = int(4 * np.pi * (max(degree, 2) / _LATTICE_SPACING) ** 2)
    lat, lon = spiral(count)
    lattice = Sites(lat=lat, lon=lon)
    near = occupied.grown(_HOLE / max(degree, 2))
    inside = ~near.holds(lattice)
    if not inside.any():
        return None
    return lattice[inside], np.full(inside.sum(), 1 / (count * near.share))


def resolution(degree: int, damping: float) -> float:
    """Return half the shortest wavelength that a model holds, in radians."""
    return _SUPPORT / max(min(degree, 0.75 * damping**-0.25) if damping else degree, 2)


def coverage(occupied: Raster, reach: float, sites: int, closing: float = 0.0) -> Raster | None:
    """Return the places that lie within reach of a site, or None if all do.

    With a `closing` angle, so do gaps narrower than that, taken as one to four times the reach.
    """
    reach = min(reach, farthest_reach(sites))
    reach = min(reach, occupied.spread / 2)  # A small survey covers little.
    if 2 * (rows := max(int(_CELLS_A_REACH * np.pi / (reach + 1e-9)), 720)) < len(occupied.cells):
        occupied = Raster.occupied_by(occupied.centres(), rows)
    near = occupied.grown(reach)
    if closing:
        radius = float(np.clip(closing, reach, 4 * reach)) / 2
        near = Raster(near.cells | ~Raster(~near.grown(radius).cells).grown(radius).cells)
    return None if near.cells.all() else near


def needs_no_mask(degree: int) -> bool:
    """Tell whether sites that resolve this degree stably are sure to leave no gap to mask."""
    return bool(degree * FARTHEST >= _SUPPORT)
