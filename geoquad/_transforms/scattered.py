"""The fast transform between packed coefficients and scattered sites on S²."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Workspace, is_constant, read_only
from geoquad._base.checks import as_count, require_shape
from geoquad._base.memory import require_memory
from geoquad._kernels import longitude, patches, tiles
from geoquad._kernels.colatitude import Meridian, resample
from geoquad._kernels.patches import WIDTH, Patches
from geoquad._sites.sites import Sites
from geoquad._transforms.fourier import plan_fourier
from geoquad._transforms.packing import Packing
from geoquad._transforms.rings import Rings, RingTransform, meridian_response
from geoquad._transforms.window import Window, choose_window

FINEST_TOLERANCE = 1e-14
_DENSE_SITES = 800  # In a tile of 64 patches: from here on, sorting by patch pays.


def transform_bytes(sites: int, degree: int) -> int:
    """Estimate the peak memory of planning and running one transform."""
    return 40 * sites + 200 * (degree + 1) ** 2


class SortedSites:
    """Sites sorted for a fine grid, which transforms of any degree up to `degree` can share."""

    def __init__(self, sites: Sites, degree: int, tolerance: float = FINEST_TOLERANCE) -> None:
        require_memory(transform_bytes(len(sites), degree), f"A transform of degree {degree:,}")
        as_count(len(sites), "The number of sites in memory", 1, 2**32 - 1)
        for angles in (sites.lat, sites.lon):
            require_shape(angles, (len(sites),), "The sites' angles")
        self.window = window = choose_window(degree, tolerance)
        self.bands = window.cells // 32 + 2
        samples = (np.arange(16 * self.bands) - tiles.POLAR_ROWS) % window.cells
        self.meridian = Meridian(plan_fourier(window.cells), samples.reshape(-1, 16))
        self.patches = _sort(sites.lat, sites.lon, window, self.bands)
        self.grid = Workspace(self.bands, window.cells + WIDTH, 16)


class ScatteredTransform:
    """Legendre sums on rings, resampling to a fine grid, and interpolation to the sites."""

    def __init__(self, sites: SortedSites, degree: int) -> None:
        self.rings, self.packing = Rings(degree), Packing(degree)
        self._sites = sites
        self._gains = 1 / sites.window.response(np.arange(degree + 1.0))
        self._response = meridian_response(self._gains, 2 * self.rings.count, sites.window.cells)
        self._coarse = Workspace(self.rings.groups, degree + 1, 32)
        self._fine = Workspace(sites.bands, degree + 1, 32)

    @cached_property
    def _legendre(self) -> RingTransform:
        return RingTransform(self.rings, self.packing)

    def synthesis(self, packed: Floats, *, horizontal: bool = False) -> Floats:
        """Return the values at the sites.

        If the polynomial is sin θ times a `horizontal` component of a smooth vector field,
        return that component instead. The division happens on the rings, so poles are safe.
        """
        require_shape(packed, (self.packing.size,), "The coefficients")
        sites, values = self._sites, np.empty(len(self._sites.patches.order))
        with self._coarse.lend() as coarse, self._fine.lend() as fine, sites.grid.lend() as grid:
            self._legendre.synthesize(packed, coarse)
            if horizontal:
                coarse *= np.tile(self.rings.cosecants, 2)
            filtering = self._response, self._gains, -1.0 if horizontal else 1.0
            resample(coarse, self.rings.meridian, *filtering, sites.meridian, fine)
            longitude.synthesize(fine, sites.meridian.fourier, grid)
            patches.interpolate(sites.patches, grid, values)
        return values

    def adjoint(self, values: Floats, *, horizontal: bool = False) -> Floats:
        """Apply the adjoint of `synthesis`: sum value × harmonic over the sites, packed."""
        with self._coarse.lend() as coarse:
            self._spread(values, -1.0 if horizontal else 1.0, coarse)
            if horizontal:
                coarse *= np.tile(self.rings.cosecants, 2)
            return self._legendre.project(coarse)

    def ring_masses(self, masses: Floats, *, horizontal: bool = False) -> Floats:
        """Move masses from the sites to the grid of `rings`, keeping moments up to the degree.

        They may be meant for a `horizontal` component, which changes its sign across a pole.
        """
        with self._coarse.lend() as coarse:
            self._spread(masses, -1.0 if horizontal else 1.0, coarse)
            return self.rings.masses_from(coarse)

    def ring_sums(self, masses: Iterable[Floats], *, horizontal: bool = False) -> Floats:
        """Return the Fourier sums of each such grid, shaped (grids, orders, cos|sin, rings)."""
        group, lane = np.divmod(np.argsort(self.rings.numbers, axis=None)[-self.rings.count :], 16)
        with self._coarse.lend() as coarse:
            found = []
            for one in masses:
                self._spread(one, -1.0 if horizontal else 1.0, coarse)
                found.append(coarse.copy())
        lanes = np.array(found).reshape(len(found), *coarse.shape[:2], 2, 16)
        return np.moveaxis(lanes[:, group, :, :, lane], 0, -1)

    def _spread(self, values: Floats, parity: float, coarse: Floats) -> None:
        require_shape(values, self._sites.patches.order.shape, "The values at the sites")
        sites, values = self._sites, read_only(values[:1] if is_constant(values) else values)
        with self._fine.lend() as fine, sites.grid.lend() as grid:
            for phase in (0, 1):
                patches.spread(sites.patches, values, grid, phase)
            longitude.project(grid, sites.meridian.fourier, fine)
            filtering = self._response[::-1].copy(), self._gains, parity
            resample(fine, sites.meridian, *filtering, self.rings.meridian, coarse)


def _sort(lat: Floats, lon: Floats, window: Window, bands: int) -> Patches:
    lat, lon = read_only(lat), read_only(lon)
    tiling = tiles.Tiling(window.cells // 2, window.cells, -(-window.cells // tiles.TILE_COLUMNS))
    tile_count = bands * tiling.tiles_per_band
    counts = np.zeros((min(8, 1 + len(lat) // (8 * tile_count)), tile_count), np.int64)
    tiles.count(lat, lon, tiling, counts)
    places = np.ascontiguousarray(counts.T.cumsum().reshape(tile_count, -1).T - counts)
    starts = np.append(places[0], len(lat))
    corners, order = np.empty((len(lat), 2)), np.empty(len(lat), np.uint32)
    tiles.place(lat, lon, tiling, places, corners, order)
    if dense := int(len(lat) > _DENSE_SITES * tile_count):
        tiles.refine(starts, corners, order)
    bands_start = starts[:: tiling.tiles_per_band].copy()
    return Patches(corners, order, bands_start, window.polynomials(), dense)
