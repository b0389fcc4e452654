"""Sums of the harmonics of order 0 on rings of any latitudes."""

import numpy as np
from scipy.special import cosdg, sindg

from geoquad._base.arrays import Floats, aligned_zeros
from geoquad._kernels import legendre
from geoquad._kernels.legendre import BLOCK
from geoquad._sites.ring_rules import fejer_rings
from geoquad._transforms.gram import DENSITY_FLOOR
from geoquad._transforms.rings import legendre_tables


class ZonalTransform:
    """Between one coefficient for each degree and one value for each ring."""

    def __init__(self, lat: Floats, degree: int) -> None:
        heights, pair = np.unique(-np.abs(lat), return_inverse=True)
        heights = -np.pad(heights, (0, -len(heights) % BLOCK), "edge")
        steps = degree // 2 + 2  # The kernel drops the last odd degree.
        sines = np.maximum(cosdg(heights), 1e-100)  # The kernel tells polar rings by −sin²θ < 0.
        self._tables = legendre_tables(np.array([0, steps]), sindg(heights), sines)
        self._places = 32 * (pair // 8) + pair % 8 + 8 * (lat < 0)
        self._spectra, self._size = (len(heights) // 8, 1, 32), 4 * steps
        self._terms = slice(0, 2 * degree + 2, 2)

    def synthesis(self, coefficients: Floats) -> Floats:
        """Return the values on the rings."""
        packed, spectra = np.zeros(self._size), aligned_zeros(*self._spectra)
        packed[self._terms] = coefficients
        legendre.synthesize(self._tables, packed, spectra)
        return spectra.ravel()[self._places]

    def adjoint(self, values: Floats) -> Floats:
        """Return Σ value·Y for each degree."""
        packed = np.empty(self._size)
        spectra = np.bincount(self._places, values, 32 * self._spectra[0])
        legendre.project(self._tables, np.asarray(spectra, float).reshape(self._spectra), packed)
        return packed[self._terms].copy()


class ZonalGram:
    """The Gram matrix of a weight on each ring."""

    def __init__(self, lat: Floats, ring_weights: Floats, degree: int) -> None:
        self.transform, self._ring_weights = ZonalTransform(lat, degree), ring_weights
        rings, ring = np.unique(lat, return_inverse=True)
        edges = sindg(np.concatenate([[-90], (rings[1:] + rings[:-1]) / 2, [90]]))
        areas = (np.diff(edges) / (2 * np.bincount(ring)))[ring]
        self._inverse_density = areas**2 / np.maximum(ring_weights, DENSITY_FLOOR * areas)

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the Gram matrix."""
        return self.transform.adjoint(self._ring_weights * self.transform.synthesis(vector))

    def precondition(self, vector: Floats) -> Floats:
        """Divide by the density."""
        return self.transform.adjoint(self._inverse_density * self.transform.synthesis(vector))


def squared_kernel(response: Floats) -> Floats:
    """Return the filter of twice the degree that averages with a filter's kernel, squared."""
    degree = 2 * len(response) - 2
    (lat, areas), roots = fejer_rings(2 * degree + 2), np.sqrt(2.0 * np.arange(degree + 1) + 1)
    transform = ZonalTransform(lat, degree)
    kernel = transform.synthesis(np.pad(response, (0, degree // 2)) * roots)
    moments = transform.adjoint(areas * kernel**2)
    return np.asarray(moments / (moments[0] * roots))
