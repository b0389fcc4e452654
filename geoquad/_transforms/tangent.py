"""Tangent fields ∇χ + up × ∇ψ, in the orthonormal basis ∇Y/√(ℓ(ℓ+1)) and its quarter turn.

A packed vector holds the part of χ and then that of ψ, each as `Packing` lays it out.
"""

from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Ints, Workspace, aligned_zeros
from geoquad._kernels import longitude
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
        self.packing, self._gradient = PairPacking(degree), Gradient(degree)
        self.wider, one = self._gradient.packing, self.packing.one
        self._used, self._places = one.used[1:], self.wider.places_of(one)[1:]
        self._factors = -1 / gradient_sizes(degree)[one.degrees[self._used]]  # B is −∇V.

    def components(self, vector: Floats) -> tuple[Floats, Floats]:
        """Return east and north."""
        slopes = []
        for part in vector.reshape(2, -1):
            potential = np.zeros(self.wider.size)
            potential[self._places] = self._factors * part[self._used]
            slopes.append(self._gradient.horizontal(potential))
        (north, east), (turned_north, turned_east) = slopes
        return east - turned_north, north + turned_east

    def adjoint(self, east: Floats, north: Floats) -> Floats:
        """Apply the adjoint of `components`."""
        result = np.zeros((2, self.packing.one.size))
        for part, slopes in zip(result, [(north, east), (-east, north)], strict=True):
            potential = self._gradient.horizontal_adjoint(*slopes)
            part[self._used] = self._factors * potential[self._places]
        return result.ravel()

    def at(self, transform: ScatteredTransform, vector: Floats) -> Floats:
        """Return east and north in rows, at the sites of a transform of one degree more."""
        return np.array([transform.synthesis(p, horizontal=True) for p in self.components(vector)])


class TangentGram:
    """The Gram matrix of tangent fields, applied on the grid of the scalar one.

    The dot product of two such fields of degree n has degree 2n, so the same masses serve.
    """

    def __init__(self, scalar: GridGram) -> None:
        self._scalar, self._tangents = scalar, Tangents(degree := scalar.packing.degree)
        self.rings, self.masses, self.packing = scalar.rings, scalar.masses, self._tangents.packing
        self._legendre = RingTransform(self.rings, self._tangents.wider)
        self._spectra = Workspace(self.rings.groups, degree + 2, 32)
        self._cosecants = np.tile(self.rings.cosecants, 2) ** 2

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the Gram matrix."""
        return self.multiply(vector, self.masses)

    def precondition(self, vector: Floats) -> Floats:
        """Divide by the density of the sites."""
        return self.multiply(vector, self._inverse_density)

    def multiply(self, vector: Floats, masses: Floats) -> Floats:
        """Apply the Gram matrix of other masses on the same grid."""
        images = []
        with self._spectra.lend() as spectra:
            for component in self._tangents.components(vector):
                self._legendre.synthesize(component, spectra)
                longitude.multiply(spectra, self.rings.fourier, masses)
                spectra *= self._cosecants
                images.append(self._legendre.project(spectra))
        return self._tangents.adjoint(*images)

    def lowered(self, degree: int) -> "TangentGram":
        """Return the same measure's Gram matrix for a lower degree."""
        return TangentGram(self._scalar.lowered(degree))

    @property
    def density(self) -> Floats:
        """Mass per area on the grid."""
        return self._scalar.density

    @cached_property
    def _inverse_density(self) -> Floats:
        return np.divide(self.rings.areas, self.density, out=aligned_zeros(*self.density.shape))
