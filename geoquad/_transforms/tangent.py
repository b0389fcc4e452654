"""Tangent fields ∇χ + up × ∇ψ, in the orthonormal basis ∇Y/√(ℓ(ℓ+1)) and its 90° rotation.

A packed vector holds the part of χ and then that of ψ, each as `Packing` lays it out.
"""

from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Ints, Workspace, aligned_zeros
from geoquad._base.checks import require_shape
from geoquad._kernels import longitude, tangent
from geoquad._transforms.gradient import Gradient
from geoquad._transforms.gram import GridGram
from geoquad._transforms.packing import Packing
from geoquad._transforms.rings import RingTransform
from geoquad._transforms.scattered import ScatteredTransform


class PairPacking:
    """The layout of both parts. Degree 0 has no gradient, so its places are not used."""

    def __init__(self, degree: int) -> None:
        self.degree, self.one = degree, Packing(degree)
        self.size = 2 * self.one.size

    @cached_property
    def used(self) -> Ints:
        """The places that hold a harmonic."""
        return self._both(self.one.used)

    @cached_property
    def degrees(self) -> Ints:
        """The degree at each place."""
        return np.tile(self.one.degrees, 2)

    def places_of(self, lower: "PairPacking") -> Ints:
        """Return where the places `lower.used` lie in this packing."""
        return self._both(self.one.places_of(lower.one))

    def _both(self, places: Ints) -> Ints:
        return np.concatenate([places[1:], places[1:] + self.one.size])

    def pack(self, coefficients: Floats) -> Floats:
        """Pack an array of shape (2, 2, n+1, n+1)."""
        return np.concatenate([self.one.pack(part) for part in coefficients])

    def unpack(self, packed: Floats) -> Floats:
        """Undo `pack`."""
        return np.array([self.one.unpack(part) for part in packed.reshape(2, -1)])


def gradient_sizes(degree: int) -> Floats:
    """Return the RMS of ∇Y at each degree up to one."""
    degrees = np.arange(degree + 1.0)
    return np.sqrt(degrees * (degrees + 1))


class Tangents:
    """From a packed vector to sin θ times east and north, as scalars of one degree more."""

    def __init__(self, degree: int) -> None:
        self.packing, gradient = PairPacking(degree), Gradient(degree)
        self.wider, one = gradient.packing, self.packing.one
        used, places = one.used[1:], self.wider.places_of(one)[1:]
        self._links = np.column_stack([used, places])
        sizes = gradient_sizes(degree)[one.degrees[used], None]
        self._factors = gradient.couplings(places) / -sizes  # B is −∇V.

    def components(self, vector: Floats) -> Floats:
        """Return east and north, in rows."""
        require_shape(vector, (self.packing.size,), "The coefficients")
        result = np.zeros((2, self.wider.size))
        tangent.components(self._links, self._factors, vector.reshape(2, -1), result)
        return result

    def adjoint(self, east: Floats, north: Floats) -> Floats:
        """Apply the adjoint of `components`."""
        result = np.zeros((2, self.packing.one.size))
        tangent.adjoint(self._links, self._factors, east, north, result)
        return result.ravel()

    def at(self, transform: ScatteredTransform, vector: Floats) -> Floats:
        """Return east and north in rows, at the sites of a transform of one degree more."""
        return np.array([transform.synthesis(p, horizontal=True) for p in self.components(vector)])


class TangentGram:
    """The Gram matrix of tangent fields, applied on the grid of the scalar one.

    The dot product of two such fields of degree n has degree 2n, so the same weights serve.
    """

    def __init__(self, scalar: GridGram) -> None:
        self._scalar, self._tangents = scalar, Tangents(degree := scalar.packing.degree)
        self.rings = scalar.rings
        self.ring_weights = scalar.ring_weights
        self.packing = self._tangents.packing
        self._legendre = RingTransform(self.rings, self._tangents.wider)
        self._spectra = Workspace(self.rings.groups, degree + 2, 32)
        self._own = self._over_sines(self.ring_weights)

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the Gram matrix."""
        return self._multiply(vector, self._own)

    def precondition(self, vector: Floats) -> Floats:
        """Divide by the density of the sites, unless that is nearly even."""
        if self._scalar.even:
            return vector.copy()
        return self._multiply(vector, self._inverse_density)

    def multiply(self, vector: Floats, ring_weights: Floats) -> Floats:
        """Apply the Gram matrix of other weights on the same grid."""
        return self._multiply(vector, self._over_sines(ring_weights))

    def _over_sines(self, ring_weights: Floats) -> Floats:
        """Divide by sin²θ, by which the product of two components is too large."""
        return np.multiply(
            ring_weights, self.rings.cosecants**2, out=aligned_zeros(*ring_weights.shape)
        )

    def _multiply(self, vector: Floats, ring_weights: Floats) -> Floats:
        images = []
        with self._spectra.lend() as spectra:
            for component in self._tangents.components(vector):
                self._legendre.synthesize(component, spectra)
                longitude.multiply(spectra, self.rings.fourier, ring_weights)
                images.append(self._legendre.project(spectra))
        return self._tangents.adjoint(*images)

    def lowered(self, degree: int) -> "TangentGram":
        """Return the same measure's Gram matrix for a lower degree."""
        return TangentGram(self._scalar.lowered(degree))

    def smoothed(self, response: Floats) -> Floats:
        """Return weight per area on the grid, filtered by degree."""
        return self._scalar.smoothed(response)

    @property
    def density(self) -> Floats:
        """Weight per area on the grid."""
        return self._scalar.density

    @cached_property
    def _inverse_density(self) -> Floats:
        return self._over_sines(self.rings.areas / self.density)
