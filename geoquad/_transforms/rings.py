"""The transform between packed coefficients and equally spaced rings."""

from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Ints, aligned_zeros
from geoquad._kernels import legendre, longitude
from geoquad._kernels.colatitude import Meridian, resample
from geoquad._kernels.fft import Fourier
from geoquad._kernels.legendre import BLOCK, Legendre
from geoquad._sites.ring_rules import fejer_rings
from geoquad._transforms.fourier import fast_length, plan_fourier
from geoquad._transforms.packing import Packing


class Rings:
    """Rings at colatitudes (j + ½)π/count, whose samples fix a polynomial of degree `resolution`.

    The rings are stored in groups of 16, as `_kernels.legendre` describes.
    """

    def __init__(self, resolution: int) -> None:
        self.resolution = resolution
        self.count = 2 * fast_length((resolution + 1) / 2)
        self.groups = 4 * -(-self.count // (2 * BLOCK))
        north = np.arange(8 * self.groups).reshape(-1, 8)
        numbers = np.hstack([north, self.count - 1 - north])
        self.numbers: Ints = np.where(np.tile(2 * north < self.count, 2), numbers, -1)
        """(groups, 16): each place's ring, or −1 for padding."""

    @cached_property
    def fourier(self) -> Fourier:
        """The transform round a ring, and round a full meridian."""
        return plan_fourier(2 * self.count)

    @cached_property
    def areas(self) -> Floats:
        """Fejér's weights for a grid: positive, and exact up to the resolution."""
        weights = fejer_rings(self.count)[1] / (2 * self.count)
        return np.asarray(np.where(self.numbers < 0, 0.0, weights[self.numbers])[:, None, :])

    @cached_property
    def meridian(self) -> Meridian:
        """The rings as samples round a meridian."""
        return Meridian(self.fourier, self.numbers, np.ones((self.groups, 16, 1)))

    @cached_property
    def cosecants(self) -> Floats:
        """1/sin θ for each ring of a grid. No ring lies on a pole."""
        from_pole = np.minimum(self.numbers, self.count - 1 - self.numbers) + 0.5
        return 1 / np.sin(np.pi * np.abs(from_pole) / self.count)[:, None, :]

    def new_spectra(self, degree: int) -> Floats:
        """Allocate spectra for orders up to `degree`."""
        return aligned_zeros(self.groups, degree + 1, 32)

    def grid_from(self, spectra: Floats) -> Floats:
        """Sum spectra on the grid, of shape (groups, 2·count, 16)."""
        grid = aligned_zeros(self.groups, 2 * self.count, 16)
        longitude.synthesize(spectra, self.fourier, grid)
        return grid

    def weights_from(self, spectra: Floats) -> Floats:
        """Return the grid whose `spectra_from` gives these spectra, using them up."""
        spectra *= 1 / self.count
        spectra[:, 0] *= 0.5
        return self.grid_from(spectra)

    def move_weights(self, ring_weights: Floats, coarser: "Rings") -> Floats:
        """Move weights to a coarser grid, keeping their moments up to its resolution."""
        degree = coarser.resolution
        spectra, moved = self.spectra_from(ring_weights, degree), coarser.new_spectra(degree)
        response = meridian_response(np.ones(degree + 1), 2 * coarser.count, 2 * self.count)
        gains = np.ones(degree + 1)
        resample(spectra, self.meridian, response[::-1].copy(), gains, 1.0, coarser.meridian, moved)
        return coarser.weights_from(moved)

    def spectra_from(self, grid: Floats, degree: int) -> Floats:
        """Apply the adjoint of `grid_from`."""
        spectra = self.new_spectra(degree)
        longitude.project(grid.copy(), self.fourier, spectra)
        return spectra


class RingTransform:
    """Legendre sums of one degree on given rings."""

    def __init__(self, rings: Rings, packing: Packing) -> None:
        self.rings, self.packing = rings, packing
        count = rings.count
        numbers = np.minimum(np.arange(8 * rings.groups), count // 2 - 1) + 0.5
        cosines = np.sin(np.pi * (count / 2 - numbers) / count)
        self._tables = legendre_tables(packing.offsets, cosines, np.sin(np.pi * numbers / count))

    def synthesize(self, packed: Floats, spectra: Floats) -> None:
        """Fill `spectra` from packed coefficients."""
        legendre.synthesize(self._tables, packed, spectra)

    def project(self, spectra: Floats) -> Floats:
        """Apply the adjoint of `synthesize`. Padding rings must hold zeros."""
        packed = np.empty(self.packing.size)
        legendre.project(self._tables, spectra, packed)
        return packed


def meridian_response(gains: Floats, coarse: int, fine: int) -> Floats:
    """Return the response for `resample` from `coarse` to `fine` samples round a meridian.

    It multiplies frequency k by gains[|k|], and shifts between the grids' half-cell offsets.
    """
    frequencies = np.arange(1 - len(gains), len(gains))
    shift = np.exp(1j * np.pi * frequencies * (1 / coarse - 1 / fine))
    response = shift * gains[np.abs(frequencies)] / coarse
    return np.column_stack([response.real, response.imag])


def legendre_tables(offsets: Ints, cosines: Floats, sines: Floats) -> Legendre:
    """Tabulate the orders that `offsets` lays out, on whole blocks of rings from the pole on."""
    orders, blocks = len(offsets) - 1, len(sines) // BLOCK
    rings = aligned_zeros(blocks, 3, BLOCK)
    rings[:, 0] = cosines = cosines.reshape(blocks, BLOCK)
    rings[:, 1] = sines = sines.reshape(blocks, BLOCK)
    rings[:, 2] = np.where(sines[:, [0]] ** 2 < cosines[:, [-1]] ** 2, -(sines**2), cosines**2)
    tables = Legendre(
        offsets=offsets,
        steps=np.empty((3, offsets[-1])),
        mixing=np.empty((offsets[-1], 3)),
        rings=rings,
        first=np.empty((orders, blocks), np.int64),
        seeds=aligned_zeros(orders, blocks, 2, BLOCK),
    )
    legendre.tabulate_steps(offsets, tables.steps, tables.mixing)
    legendre.tabulate_seeds(tables)
    return tables
