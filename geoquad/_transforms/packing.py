"""The packed layout of coefficients on S², in which solvers and Legendre sums work."""

from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.checks import require_shape
from geoquad._kernels.packing import repack


class Packing:
    """Converts the coefficients of one degree. Place 0 holds the constant term."""

    def __init__(self, degree: int) -> None:
        self.degree = degree
        self.offsets = np.concatenate([[0], np.cumsum(np.arange(degree, -1, -1) // 2 + 1)])
        self.size = 4 * int(self.offsets[-1])

    @cached_property
    def orders(self) -> Ints:
        """The order at each place."""
        return np.repeat(np.arange(self.degree + 1), 4 * np.diff(self.offsets))

    @cached_property
    def held(self) -> Ints:
        """The degree at each place, and −1 at padding, which stays zero."""
        pairs = np.empty((self.size // 2, 2), np.int64)
        shifts = np.repeat(
            np.arange(self.degree + 1) - 2 * self.offsets[:-1], 2 * np.diff(self.offsets)
        )
        shifts += np.arange(self.size // 2)
        pairs[:, 0] = pairs[:, 1] = shifts
        pairs[2 * self.offsets[1:][self.degree % 2 :: 2] - 1] = -1
        pairs[: 2 * self.offsets[1], 1] = -1
        return pairs.ravel()

    @cached_property
    def degrees(self) -> Ints:
        """The degree at each place. Padding has that of its pair, or the highest."""
        degrees = np.where(self.held < 0, self.degree, self.held)
        degrees[1 : 4 * self.offsets[1] : 2] = degrees[: 4 * self.offsets[1] : 2]
        return degrees

    @cached_property
    def used(self) -> Ints:
        """The places that hold a harmonic."""
        return np.flatnonzero(self.held >= 0)

    def places_of(self, lower: "Packing") -> Ints:
        """Return where the places `lower.used` lie in this packing."""
        order = lower.orders[lower.used]
        return np.asarray(lower.used + 4 * (self.offsets[order] - lower.offsets[order]))

    def pack(self, coefficients: Floats) -> Floats:
        """Pack an array of shape (2, n+1, n+1)."""
        require_shape(coefficients, (2, self.degree + 1, self.degree + 1), "The coefficients")
        packed = np.zeros(self.size)
        repack(self.offsets, np.require(coefficients, float, ["C", "W"]), packed, 1)
        packed[1 : 4 * self.offsets[1] : 2] = 0
        return packed

    def unpack(self, packed: Floats) -> Floats:
        """Return an array of shape (2, n+1, n+1)."""
        require_shape(packed, (self.size,), "The coefficients")
        coefficients = np.zeros((2, self.degree + 1, self.degree + 1))
        repack(self.offsets, coefficients, np.require(packed, float, ["C", "W"]), 0)
        coefficients[1, :, 0] = 0
        return coefficients
