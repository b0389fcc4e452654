"""The Kaiser–Bessel window of the non-uniform FFT, and the size of the grid that it needs."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import i0e

from geoquad._base.arrays import Floats, aligned_zeros
from geoquad._kernels.patches import TERMS, WIDTH
from geoquad._transforms.fourier import fast_length


@dataclass(frozen=True)
class Window:
    """A window `WIDTH` cells wide, on a circle of `cells` cells, for frequencies to `degree`."""

    degree: int
    cells: int

    @property
    def _shape(self) -> float:
        """The parameter β that ends the main lobe at the nearest alias."""
        return np.pi * WIDTH * (1 - max(self.degree / self.cells, 0.25))

    def response(self, frequencies: Floats) -> Floats:
        """Return the window's Fourier transform, to be divided out."""
        shape, angle = self._shape, np.pi * WIDTH * frequencies / self.cells
        root = np.sqrt(shape**2 - angle**2)
        sinh = -0.5 * np.expm1(-2 * root) * np.exp(-(angle**2) / (root + shape))
        return np.asarray(WIDTH * sinh / (root * i0e(shape)))

    def polynomials(self) -> Floats:
        """Return the window's first eight cells as polynomials in the offset, for `Patches`."""
        nodes = chebyshev.chebpts1(2 * TERMS)
        distance = (np.arange(8) - 7.5 - nodes[:, None] / 2) / (WIDTH / 2)
        root = np.sqrt(1 - distance**2)
        values = i0e(self._shape * root) * np.exp(-self._shape * distance**2 / (1 + root))
        powers = np.linalg.solve(np.vander(nodes, increasing=True), values / i0e(self._shape))
        table = aligned_zeros(TERMS, 2, 8)
        table[::-1] = (powers * 2.0 ** np.arange(2 * TERMS)[:, None]).reshape(TERMS, 2, 8)
        return table


def choose_window(degree: int, tolerance: float) -> Window:
    """Return the window with the coarsest grid that meets a tolerance."""
    # Aliasing at the band's edge is about 2z·exp(−z), with z = π·WIDTH·√(1 − 1/oversampling).
    exponent = -np.log(tolerance)
    for _ in range(3):
        exponent = np.log(2 * exponent / tolerance)
    oversampling = max(1 / (1 - (exponent / (np.pi * WIDTH)) ** 2), 1.25)
    return Window(degree, 2 * fast_length(max(min(oversampling, 2.0) * (degree + 0.5), WIDTH)))
