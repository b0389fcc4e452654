"""Gram matrices Σ weight·Y_i·Y_j of discrete measures, as matrix-free operators."""

from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Workspace, aligned_zeros
from geoquad._kernels import longitude
from geoquad._transforms.packing import Packing
from geoquad._transforms.rings import Rings, RingTransform

# These were tuned on random sites, grids, orbits and ocean floats.
_SMOOTHING = 0.8
DENSITY_FLOOR = 0.05
# If densities scatter so little and none is so thin, dividing by them saves under half the steps.
_EVEN, _THINNEST = 0.065, 0.65


class GridGram:
    """The Gram matrix on S², applied without touching the sites.

    The product of two polynomials of degree n has degree 2n, so any weights with the same
    moments up to 2n give the same matrix. These lie on the grid of `Rings(2n)`. A step then
    costs O(n³) however many sites there are, and the grids of several sets of sites add up.
    """

    def __init__(self, ring_weights: Floats, degree: int) -> None:
        self.rings = Rings(2 * degree)
        self.ring_weights = ring_weights
        self.packing = Packing(degree)
        self._legendre = RingTransform(self.rings, self.packing)
        self._spectra = Workspace(self.rings.groups, degree + 1, 32)

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the Gram matrix."""
        return self.multiply(vector, self.ring_weights)

    def precondition(self, vector: Floats) -> Floats:
        """Divide by the density of the sites, unless that is nearly even."""
        return vector.copy() if self.even else self.multiply(vector, self._inverse_density)

    def multiply(self, vector: Floats, ring_weights: Floats) -> Floats:
        """Apply the Gram matrix of other weights on the same grid."""
        with self._spectra.lend() as spectra:
            self._legendre.synthesize(vector, spectra)
            longitude.multiply(spectra, self.rings.fourier, ring_weights)
            return self._legendre.project(spectra)

    def lowered(self, degree: int) -> "GridGram":
        """Return the same measure's Gram matrix for a lower degree."""
        return GridGram(self.rings.move_weights(self.ring_weights, Rings(2 * degree)), degree)

    @cached_property
    def _moments(self) -> tuple[RingTransform, Floats]:
        legendre = RingTransform(self.rings, Packing(2 * self.packing.degree))
        return legendre, legendre.project(
            self.rings.spectra_from(self.ring_weights, legendre.packing.degree)
        )

    def smoothed(self, response: Floats) -> Floats:
        """Return weight per area on the grid, with a factor per degree up to twice this one."""
        legendre, moments = self._moments
        spectra = self.rings.new_spectra(legendre.packing.degree)
        legendre.synthesize(moments * response[legendre.packing.degrees], spectra)
        return self.rings.grid_from(spectra)

    @cached_property
    def density(self) -> Floats:
        """Weight per area on the grid, smoothed to the degree and kept above a floor."""
        degree = self.packing.degree
        density = self.smoothed(
            np.exp(-((_SMOOTHING * np.arange(2 * degree + 1) / max(degree, 1)) ** 2))
        )
        return np.maximum(density, DENSITY_FLOOR * self._moments[1][0], out=density)

    @cached_property
    def even(self) -> bool:
        """Whether the density varies little, over four times the finest wavelength."""
        if self.packing.degree < 16:
            return False
        coarse = self.lowered(self.packing.degree // 4)
        density = np.moveaxis(coarse.density, 1, 2)[coarse.rings.numbers >= 0]
        mean = density.mean()
        return bool(density.std() < _EVEN * mean and density.min() > _THINNEST * mean)

    @cached_property
    def _inverse_density(self) -> Floats:
        inverse = np.divide(self.rings.areas, self.density, out=aligned_zeros(*self.density.shape))
        vars(self).pop("_moments", None)  # Large, and an undamped solver has no more use for them.
        return inverse
