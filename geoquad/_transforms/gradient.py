"""The components of B = −∇V on one sphere, as scalar expansions.

For a potential of degree n, the centre component has degree n, and so has sin θ times the
east one; sin θ times the north one has degree n + 1. So all vectors here are packed to degree
n + 1. Potentials are 4π-normalised, and leave that last degree empty.
"""

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._sites.sites import Sites
from geoquad._transforms.coefficients import resized
from geoquad._transforms.conventions import convention_factors
from geoquad._transforms.packing import Packing
from geoquad._transforms.scattered import ScatteredTransform, place

HORIZONTAL = (True, True, False)
"""Which of (north, east, centre) come multiplied by sin θ."""


class Gradient:
    """Maps internal and external potentials, of shape (2, size), to three components."""

    def __init__(self, degree: int) -> None:
        self.degree, self.packing = degree, Packing(degree + 1)
        degrees, orders = self.packing.degrees.astype(float), self.packing.orders.astype(float)
        inside = degrees <= degree

        def coupling(at: Floats) -> Floats:
            return np.sqrt(np.maximum(at**2 - orders**2, 0) / np.abs(4 * at**2 - 1))

        # sin θ·∂P(ℓ)/∂θ = up·P(ℓ+1) + down·P(ℓ−1); the next degree lies two places on.
        self._up = (inside * degrees * coupling(degrees + 1))[:-2]
        self._down = (inside * -(degrees + 1) * coupling(degrees))[2:]
        self._turn = inside * orders * np.resize([-1.0, 1.0], len(orders))
        self._radial = np.array([-(degrees + 1), degrees]) * inside

    def pack(self, gauss: Floats) -> Floats:
        """Pack Schmidt-normalised coefficients."""
        coefficients = resized(gauss, self.degree + 1)
        return self.packing.pack(coefficients / convention_factors(self.degree + 1, "schmidt"))

    def unpack(self, packed: Floats, degree: int) -> Floats:
        """Return Schmidt-normalised coefficients up to a degree."""
        return resized(self.packing.unpack(packed), degree) * convention_factors(degree, "schmidt")

    def continuation(self, log_radius: float, external_degree: int) -> Floats:
        """Return the factors, of shape (2, size), that take potentials to r = a·exp(log_radius)."""
        degrees = np.arange(self.degree + 2)
        powers = [-(degrees + 2), np.where(degrees <= external_degree, degrees - 1, 0)]
        return np.exp(np.multiply(powers, log_radius)).take(self.packing.degrees, axis=1)

    def components(self, potentials: Floats) -> Floats:
        """Return north, east and centre, of shape (3, size)."""
        total, result = potentials.sum(axis=0), np.zeros((3, self.packing.size))
        result[0, 2:] = self._up * total[:-2]
        result[0, :-2] += self._down * total[2:]
        result[1] = self._turn * _swap_pairs(total)
        result[2] = (self._radial * potentials).sum(axis=0)
        return result

    def adjoint(self, components: Floats) -> Floats:
        """Apply the adjoint of `components`."""
        total = _swap_pairs(self._turn * components[1])
        total[:-2] += self._up * components[0, 2:]
        total[2:] += self._down * components[0, :-2]
        return total + self._radial * components[2]

    def couplings(self, places: Ints) -> Floats:
        """Return, in columns, what terms give north at the next and the last degree, and east."""
        return np.column_stack([self._up[places], self._down[places - 2], self._turn[places ^ 1]])


def surface_gradient(coefficients: Floats, sites: Sites) -> tuple[Floats, Floats]:
    """Return the eastward and the northward slope, per radian, of 4π-normalised coefficients."""
    gradient = Gradient(degree := coefficients.shape[-1] - 1)
    packed = gradient.packing.pack(resized(coefficients, degree + 1))
    north, east, _ = gradient.components(np.array([-packed, 0 * packed]))
    plan = ScatteredTransform(place(sites, degree + 1), degree + 1)
    return plan.synthesis(east, horizontal=True), plan.synthesis(north, horizontal=True)


def _swap_pairs(packed: Floats) -> Floats:
    """Exchange cosine and sine terms."""
    swapped = np.empty_like(packed)
    swapped[::2], swapped[1::2] = packed[1::2], packed[::2]
    return swapped
