"""Gram matrices Σ mass·Y_i·Y_j of discrete measures, as matrix-free operators."""

from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Workspace, aligned_zeros
from geoquad._kernels import longitude
from geoquad._transforms.packing import Packing
from geoquad._transforms.rings import Rings, RingTransform

# Both were tuned on random sites, grids, orbits and ocean floats.
_SMOOTHING = 0.8
_DENSITY_FLOOR = 0.05


class GridGram:
    """The Gram matrix on S², applied without touching the sites.

    The product of two polynomials of degree n has degree 2n, so any masses with the same
    moments up to 2n give the same matrix. These lie on the grid of `Rings(2n)`. A step then
    costs O(n³) however many sites there are, and the grids of several sets of sites add up.
    """

    def __init__(self, masses: Floats, degree: int) -> None:
        self.rings, self.masses, self.packing = Rings(2 * degree), masses, Packing(degree)
        self._legendre = RingTransform(self.rings, self.packing)
        self._spectra = Workspace(self.rings.groups, degree + 1, 32)

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the Gram matrix."""
        return self.multiply(vector, self.masses)

    def precondition(self, vector: Floats) -> Floats:
        """Divide by the density of the sites."""
        return self.multiply(vector, self._inverse_density)

    def multiply(self, vector: Floats, masses: Floats) -> Floats:
        """Apply the Gram matrix of other masses on the same grid."""
        with self._spectra.lend() as spectra:
            self._legendre.synthesize(vector, spectra)
            longitude.multiply(spectra, self.rings.fourier, masses)
            return self._legendre.project(spectra)

    def lowered(self, degree: int) -> "GridGram":
        """Return the same measure's Gram matrix for a lower degree."""
        return GridGram(self.rings.move_masses(self.masses, Rings(2 * degree)), degree)

    @cached_property
    def density(self) -> Floats:
        """Mass per area on the grid, smoothed to the degree and kept above a floor."""
        degree = self.packing.degree
        legendre = RingTransform(self.rings, Packing(2 * degree))
        spectra = self.rings.spectra_from(self.masses, 2 * degree)
        moments = legendre.project(spectra)
        response = np.exp(-((_SMOOTHING * np.arange(2 * degree + 1) / max(degree, 1)) ** 2))
        moments *= response[legendre.packing.degrees]
        legendre.synthesize(moments, spectra)
        density = self.rings.grid_from(spectra)
        return np.maximum(density, _DENSITY_FLOOR * moments[0], out=density)

    @cached_property
    def _inverse_density(self) -> Floats:
        return np.divide(self.rings.areas, self.density, out=aligned_zeros(*self.density.shape))
