"""The Gram matrix of a whole, equally spaced grid, which splits by order and has a known inverse.

Up to twice the degree, equal weights on such rows sum as the integral over θ does, give or take
half a row at each pole.
"""

from typing import Self

import numpy as np
from scipy.special import gammaln

from geoquad._base.arrays import Floats
from geoquad._kernels import connection
from geoquad._sites.rows import ROUNDING, RowLayout
from geoquad._transforms.packing import Packing

_HIGHEST_DEGREE = 2200  # Beyond it the kernel's factors could overflow.


class EvenRowsGram:
    """For the measure share·dθ/π, with weights added at the north and the south pole."""

    def __init__(self, packing: Packing, share: float, poles: Floats) -> None:
        self._packing, degree = packing, packing.degree
        self.gain = np.pi**2 / (8 * share)
        """The mean of one over the density, which is near the inverse's mean eigenvalue."""
        orders = np.arange(degree + 1.0)
        sizes = (
            gammaln(degree + orders + 1) - gammaln(degree - orders + 1) - gammaln(2 * orders + 1)
        )
        self._starts = np.exp(-sizes / 4)
        self._tables = _tables(degree, share, inverse=False), _tables(degree, share, inverse=True)
        self._zonal = slice(0, 2 * degree + 2, 2)
        at_poles = np.sqrt(2 * orders + 1) * np.array([[1.0], [-1.0]]) ** orders
        self._at_poles, self._poles = at_poles, poles
        padded = np.zeros((2, 2 * degree + 4))
        padded[:, self._zonal] = at_poles
        # Woodbury's identity takes the poles into the inverse.
        self._solved = np.array([self._multiply(one, 1, 1)[self._zonal] for one in padded])
        inner = np.eye(2) + poles[:, None] * np.einsum("pl,ql", at_poles, self._solved)
        self._mixing = np.linalg.solve(inner, np.diag(poles))

    @classmethod
    def of(cls, layout: RowLayout, packing: Packing) -> Self | None:
        """Return the matrix of equal weights that sum to 1, if the layout is such a grid."""
        colat, degree = np.sort(90 - layout.lat), packing.degree
        if not (layout.whole and degree < min(len(colat) - 1, layout.columns / 2, _HIGHEST_DEGREE)):
            return None
        steps = round(180 * (len(colat) - 1) / max(colat[-1] - colat[0], ROUNDING))
        first = round(colat[0] * steps / 90) / 2
        nodes = (first + np.arange(len(colat))) * 180 / steps
        beyond = steps - (first + len(colat) - 1)
        if max(first, beyond) > 1 or np.abs(colat - nodes).max() > ROUNDING:
            return None
        return cls(packing, steps / len(colat), (0.5 - np.array([first, beyond])) / len(colat))

    def _multiply(self, vector: Floats, inverse: int, orders: int | None = None) -> Floats:
        result, tables = np.zeros_like(vector), self._tables[inverse]
        connection.multiply(
            self._packing.offsets, tables, self._starts[:orders], inverse, vector, result
        )
        return result

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the Gram matrix."""
        result = self._multiply(vector, 0)
        values = np.einsum("pl,l", self._at_poles, vector[self._zonal])
        result[self._zonal] += np.einsum("p,pl", self._poles * values, self._at_poles)
        return result

    def precondition(self, vector: Floats) -> Floats:
        """Multiply by its inverse."""
        result = self._multiply(vector, 1)
        values = np.einsum("pl,l", self._at_poles, result[self._zonal])
        result[self._zonal] -= np.einsum("p,pl", self._mixing @ values, self._solved)
        return result


def _tables(degree: int, share: float, *, inverse: bool) -> Floats:
    half = degree + connection.PADDING
    tables, k = np.zeros((4, 2 * half)), np.arange(1.0, half)
    ratios = np.cumprod(np.append(1, (k - 0.5) / k))  # Γ(k + ½)/(√π·k!)
    near, far, scale = ratios, ratios, 2 * share
    if inverse:
        near = ratios / (1 - 2 * np.arange(half))
        far, scale = np.append(4, 1 / (ratios[1:] * k * (k + 0.5))), 1 / (8 * share)
    tables[int(not inverse), half:] = near
    tables[int(inverse), 1 : half + 1] = near[::-1]
    tables[0] *= scale
    tables[2, :half], tables[3] = far, np.sqrt(np.arange(2 * half))
    return tables
