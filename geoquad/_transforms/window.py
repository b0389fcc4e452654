"""The Kaiser–Bessel window of the non-uniform FFT, and the size of the grid that it needs."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import i0e

from geoquad._base.arrays import Floats, aligned_zeros
from geoquad._kernels.patches import WIDEST, Shape
from geoquad._transforms.fourier import fast_length

_TERMS = {4: 3, 8: 4, 12: 6, 16: 7}
_SITE_COST = {4: 3.0, 8: 4.0, 12: 7.5, 16: 9.0}  # In units of the cost of one cell of the grid.
_FINEST = 4.0  # Oversampling. More would hardly narrow the window.


@dataclass(frozen=True)
class Window:
    """A window `width` cells wide, on a circle of `cells` cells, for frequencies to `degree`."""

    degree: int
    cells: int
    width: int = WIDEST

    @property
    def lanes(self) -> int:
        """The size of the vector that holds it."""
        return 8 if self.width <= 8 else 16

    @property
    def shape(self) -> Shape:
        """The sizes that the kernels need."""
        sweep = 8 * self.width // self.lanes
        sizes = self.lanes, self.lanes // 2, self.width // 2, sweep, _TERMS[self.width]
        return Shape(*((0,) * size for size in sizes))

    @property
    def _beta(self) -> float:
        """The parameter that ends the main lobe at the nearest alias."""
        least = 0.25 if self.width == WIDEST else 0.5 / _FINEST
        return np.pi * self.width * (1 - max(self.degree / self.cells, least))

    def response(self, frequencies: Floats) -> Floats:
        """Return the window's Fourier transform, to be divided out."""
        beta, angle = self._beta, np.pi * self.width * frequencies / self.cells
        root = np.sqrt(beta**2 - angle**2)
        sinh = -0.5 * np.expm1(-2 * root) * np.exp(-(angle**2) / (root + beta))
        return np.asarray(self.width * sinh / (root * i0e(beta)))

    def _at(self, offsets: Floats) -> Floats:
        """Return the window at offsets from its middle, in cells."""
        squares = np.minimum((2 * offsets / self.width) ** 2, 1)
        root = np.sqrt(1 - squares)
        decay = np.exp(-self._beta * squares / (1 + root))
        return np.asarray(i0e(self._beta * root) * decay / i0e(self._beta))

    def around(self, offsets: Floats) -> Floats:
        """Return the weights of `width` cells, for places up to half a cell from their middle."""
        even, odd = self.polynomials()[:, :, -self.width // 2 :]
        powers = np.vander(offsets**2, len(even))
        shared = np.einsum("st,tc->sc", powers, even)
        opposite = np.einsum("st,tc->sc", powers, odd) * offsets[:, None]
        return np.hstack([shared + opposite, (shared - opposite)[:, ::-1]])

    def cost(self, sites: int) -> float:
        """Return the work of one pass, in cells of a fine grid."""
        return sites * _SITE_COST[self.width] + self.cells**2 / 2

    def polynomials(self) -> Floats:
        """Return the window's first half as polynomials in the offset, for `Patches`."""
        terms, half = _TERMS[self.width], self.width // 2
        nodes = chebyshev.chebpts1(2 * terms)
        values = self._at(np.arange(half) + 0.5 - half - nodes[:, None] / 2)
        powers = np.linalg.solve(np.vander(nodes, increasing=True), values)
        powers *= 2.0 ** np.arange(2 * terms)[:, None]
        table = aligned_zeros(2, terms, 16 // self.lanes, self.lanes // 2)
        table[:, ::-1, :, -half:] = powers.reshape(terms, 2, 1, half).swapaxes(0, 1)
        return table.reshape(2, terms, 8)


def choose_window(degree: int, tolerance: float, sites: int) -> Window:
    """Return the cheapest that meets a tolerance: with many sites, narrow and on a finer grid."""
    # Aliasing at the band's edge is about 2z·exp(−z), with z = π·width·√(1 − 1/oversampling).
    if tolerance > 1e-13:  # Allow for both directions, unless rounding hides that.
        tolerance /= 1.5
    exponent = -np.log(tolerance)
    for _ in range(3):
        exponent = np.log(2 * exponent / tolerance)
    windows = []
    for width in _TERMS:
        oversampling = 1 / max(1 - (exponent / (np.pi * width)) ** 2, 1e-9)
        if width == WIDEST or oversampling <= _FINEST:
            oversampling = np.clip(oversampling, 1.25, 2.0 if width == WIDEST else _FINEST)
            cells = 2 * fast_length(max(oversampling * (degree + 0.5), WIDEST))
            windows.append(Window(degree, cells, width))
    return min(windows, key=lambda one: one.cost(sites))
