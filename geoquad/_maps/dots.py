"""Painting values at sites: as the cells of a grid, or as dots."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree

from geoquad._base.arrays import Floats, Ints
from geoquad._base.threads import thread_count
from geoquad._sites.arguments import as_sites
from geoquad._sites.geometry import chord_of_arc, place_keys
from geoquad._sites.lattice import lattice_of
from geoquad._sites.sites import Sites

Paint = Callable[[Sites, float], Floats]
"""Takes the pixels' centres and their size in radians, and gives NaN for no data."""

_FEW_SITES = 1000  # Fewer get larger dots.
_LARGEST_DOT = np.radians(0.9)
_LARGEST_CELL = np.radians(3.6)  # For sites that leave no gap.
_COARSEST_GRID = 15.0  # Degrees. Sites farther apart than this stay dots.


class Dots:
    """Gives a pixel the value of its grid cell, or of the nearest site if one is near.

    Sites at one place show their mean. The nodes of a curved grid or a swath are `tiled`.
    """

    def __init__(self, sites: Sites, *, tiled: bool = False) -> None:
        xyz = as_sites(sites, 2).xyz
        # Keep one site per location, since a k-d tree is slow on many equal points.
        _, first, self._place = np.unique(place_keys(xyz), return_index=True, return_inverse=True)
        self._cells, self._tiled = lattice_of(sites), tiled
        if self._cells and not tiled and np.median(np.diff(self._cells[0].lat)) > _COARSEST_GRID:
            self._cells = None
        self.scattered = not (self._cells or tiled)
        self._latest: tuple[Any, Any] = (None, None)
        if self._cells:
            return
        self._tree = KDTree(xyz[first], balanced_tree=False, compact_nodes=False)
        spacing = self._tree.query(self._tree.data[:: 1 + len(first) // 2000], k=[6])[0]
        self._radius = 1.25 * float(np.median(spacing))
        probes = Sites.random(2000, seed=0).xyz
        reached = self._tree.query(probes, distance_upper_bound=min(self._radius, _LARGEST_CELL))[0]
        self._boost = 2.2 if len(first) < _FEW_SITES else 1.0
        self._fills_globe = np.isfinite(reached).mean() > 0.98

    def _places_at(self, pixels: Sites, size: float) -> Ints:
        """Return the index of each pixel's site, or one past the last if it has none."""
        if self._cells:
            site = self._cells[0].look_up(self._cells[1], pixels, -1)
            return np.where(site < 0, self._place.max() + 1, self._place[site])
        if self._tiled:
            radius = 0.6 * self._radius
        elif self._fills_globe:
            radius = min(self._radius, _LARGEST_CELL)
        else:  # Dots on a close-up shrink, so that they stay dots.
            radius = min(self._radius, self._boost * min(_LARGEST_DOT, 6 * size))
        bound = chord_of_arc(max(radius, 1.5 * size))
        return self._tree.query(pixels.xyz, distance_upper_bound=bound, workers=thread_count())[1]

    def interpolator(self, values: Floats) -> Paint | None:
        """Return a `paint` that is bilinear between a grid's nodes; None for other sites."""
        if not self._cells:
            return None
        lattice, numbers = self._cells
        table = np.append(values, np.nan)[numbers]
        lat, lon = ((edges[1:] + edges[:-1]) / 2 for edges in (lattice.lat, lattice.lon))
        if np.ptp(lattice.lon) > 360 - 1e-9:
            table, lon = np.column_stack([table, table[:, 0]]), np.append(lon, lon[0] + 360)
        between = RegularGridInterpolator((lat, lon), table, bounds_error=False)
        return lambda pixels, _: between((pixels.lat, lon[0] + (pixels.lon - lon[0]) % 360))

    def painter(self, values: Floats) -> Paint:
        """Return the `paint` of a layer."""
        known = np.isfinite(values)
        counts = np.bincount(self._place, known)
        means = np.bincount(self._place, np.where(known, values, 0)) / np.where(
            counts, counts, np.nan
        )

        def paint(pixels: Sites, size: float) -> Floats:
            if self._latest[0] is None or not np.array_equal(
                self._latest[0], pixels.lat + pixels.lon
            ):
                self._latest = pixels.lat + pixels.lon, self._places_at(pixels, size)
            return np.append(means, np.nan)[self._latest[1]]

        return paint
