"""Cells between parallels and meridians, such as those round the nodes of a grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from geoquad._base.arrays import Floats, Ints
from geoquad._sites.sites import Sites

_GAP_RATIO = 1.5  # A step this many times its neighbours' is taken for missing rows or columns.
_MOST_CELLS_A_SITE = 50
_WITH_NEIGHBOURS = 0.6


@dataclass(frozen=True, eq=False)
class Lattice:
    """Rising edges in degrees. Those of longitude span 360° at most."""

    lat: Floats
    lon: Floats

    def look_up(self, table: NDArray[Any], sites: Sites, outside: Any) -> NDArray[Any]:
        """Return the entry of each site's cell."""
        row, column = self.cells_of(sites)
        inside = (sites.lat >= self.lat[0]) & (row < len(table)) & (column < table.shape[1])
        return np.where(inside, table[row * inside, column * inside], outside)

    def cells_of(self, sites: Sites) -> tuple[Ints, Ints]:
        """Return rows and columns, which lie beyond the last for sites outside."""
        east = np.minimum((sites.lon - self.lon[0]) % 360, 360 - 1e-12)
        return (
            np.searchsorted(self.lat[1:], sites.lat),
            np.searchsorted(self.lon[1:] - self.lon[0], east),
        )


def lattice_of(sites: Sites) -> tuple[Lattice, Ints] | None:
    """Return the cells of sites that are nodes of a grid, and each cell's site or −1.

    Nodes may be missing or repeated, and come in any order. Other sites give None.
    """
    lat, turns = np.unique(sites.lat.round(9)), np.unique((sites.lon % 360).round(9) % 360)
    if min(len(lat), len(turns)) < 2 or len(lat) * len(turns) > _MOST_CELLS_A_SITE * len(sites):
        return None
    first = np.diff(turns, prepend=turns[-1] - 360).argmax()
    lon = _edges(np.append(turns[first:], turns[:first] + 360))
    if lon[-1] - lon[0] > 360 - (lon[1] - lon[0]) / 2:
        lon[-1] = lon[0] + 360
    lattice = Lattice(np.clip(_edges(lat), -90, 90), lon)
    numbers = np.full((len(lattice.lat) - 1, len(lon) - 1), -1)
    numbers[lattice.cells_of(sites)] = np.arange(len(sites))
    filled = numbers >= 0
    beside = np.pad(filled, 1)
    linked = (
        filled & (beside[:-2, 1:-1] | beside[2:, 1:-1]) & (beside[1:-1, :-2] | beside[1:-1, 2:])
    )
    return (lattice, numbers) if linked.sum() > _WITH_NEIGHBOURS * filled.sum() else None


def _edges(centres: Floats) -> Floats:
    gaps = np.diff(centres)
    # Not median_filter: for one dimension, that of SciPy 1.15.0 writes beyond its memory.
    usual = np.median(sliding_window_view(np.pad(gaps, 3, "reflect"), 7), axis=1)
    missing = gaps > _GAP_RATIO * usual
    halves = np.where(missing, usual, gaps) / 2
    ends = centres[0] - halves[0], centres[-1] + halves[-1]
    return np.sort(np.concatenate([ends, centres[:-1] + halves, (centres[1:] - halves)[missing]]))
