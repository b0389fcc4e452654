"""Scattered sites, sorted for interpolation from a fine grid."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from geoquad._base.arrays import Floats, Workspace, read_only
from geoquad._base.checks import as_count
from geoquad._kernels import longitude, patches, tiles
from geoquad._kernels.colatitude import Meridian
from geoquad._kernels.patches import WIDEST, Patches
from geoquad._sites.sites import Sites
from geoquad._transforms.fourier import plan_fourier
from geoquad._transforms.placement import Filler, WeightedValues, summed
from geoquad._transforms.window import Window

_MOST_FIELDS, _MOST_BYTES = 8, 2**27  # In one pass.


class SortedSites:
    """A `Placement` for any sites."""

    windowed_orders = True

    def __init__(self, sites: Sites, window: Window) -> None:
        self.count = as_count(len(sites), "The number of sites in memory", 1, 2**32 - 1)
        self.window, self._shape, bands = window, window.shape, window.cells // 32 + 2
        samples = (np.arange(16 * bands).reshape(-1, 16) - tiles.POLAR_ROWS) % window.cells
        self.meridian = Meridian(plan_fourier(window.cells), samples, np.ones((bands, 16, 1)))
        self.patches = _sort(read_only(sites.lat), read_only(sites.lon), window, bands)
        self._grid = bands, window.cells + WIDEST, 16
        self._together = int(np.clip(_MOST_BYTES // (8 * np.prod(self._grid)), 1, _MOST_FIELDS))
        self._grids: dict[int, Workspace] = {}

    def _workspace(self, fields: int) -> Workspace:
        return self._grids.setdefault(fields, Workspace(fields, *self._grid))

    def spread(self, data: WeightedValues, *, weights_too: bool = False) -> Iterator[Filler]:
        """See `Placement`."""
        columns = data.table.shape[1]
        for first in range(0, columns + weights_too, self._together):
            fields = min(self._together, columns + weights_too - first)
            with self._workspace(fields).lend() as grids:
                for phase in (0, 1):
                    count = min(fields, columns - first)
                    patches.spread(self.patches, self._shape, *data, first, count, grids, phase)
                for grid in grids:
                    yield partial(longitude.project, grid, self.meridian.fourier)

    def evaluate(
        self, spectra: Iterator[Floats], count: int, data: WeightedValues, results: Floats
    ) -> Floats:
        """See `Placement`."""
        found = []
        for first in range(0, count, self._together):
            fields = min(self._together, count - first)
            misfits = np.zeros((len(self.patches.runs) - 1, fields, 3))
            with self._workspace(fields).lend() as grids:
                for grid in grids:
                    longitude.synthesize(next(spectra), self.meridian.fourier, grid)
                patches.interpolate(
                    self.patches, self._shape, grids, *data, first, results, misfits
                )
            found.append(summed(misfits))
        return np.concatenate(found)


def _sort(lat: Floats, lon: Floats, window: Window, bands: int) -> Patches:
    per_band = -(-window.cells // tiles.TILE_COLUMNS)
    tiling = tiles.Tiling(window.cells, per_band, window.lanes // 2 - 1)
    tile_count = bands * per_band
    counts = np.zeros((min(8, 1 + len(lat) // (8 * tile_count)), tile_count), np.int64)
    size = len(lat) + patches.PADDING
    corners = np.empty((size, 2))
    order = np.empty(size, np.uint32)
    cells = np.empty(size, np.uint16)
    corners[len(lat) :] = order[len(lat) :] = cells[len(lat) :] = 0
    tiles.place(lat, lon, tiling, counts, corners, order[:0])
    places = np.ascontiguousarray(counts.T.cumsum().reshape(tile_count, -1).T - counts)
    starts, sizes = places[0].copy(), counts.sum(axis=0)
    tiles.place(lat, lon, tiling, places, corners, order)
    pieces = -(-sizes // tiles.LONGEST_RUN)
    firsts, tile = np.append(0, np.cumsum(pieces)), np.repeat(np.arange(tile_count), pieces)
    within = (np.arange(len(tile)) - firsts[tile]) * sizes[tile] // pieces[tile]
    runs = np.append(starts[tile] + within, len(lat))
    tiles.refine(runs, corners, order, cells)
    origins = np.column_stack(np.divmod(tile, per_band)) * [16, tiles.TILE_COLUMNS]
    return Patches(
        cells, corners, order, runs, origins, firsts[::per_band].copy(), window.polynomials()
    )
