"""Integrals over an intersection of regions: Gauss's rule in latitude, exact in longitude."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import roots_legendre

from geoquad._base.arrays import Floats, Ints
from geoquad._regions.region import Area, Spans, common_spans
from geoquad._sites.sites import Sites
from geoquad._transforms.plans import synthesize

_ROWS_A_PANEL = 6
_PANEL = 90.0  # Degrees, over the field's degree: six rows then integrate it to rounding.


@dataclass(frozen=True, eq=False)
class Strips:
    """Spans of parallels. `weights` is the share of the sphere in one degree of each parallel."""

    lat: Floats
    weights: Floats
    spans: Spans
    edges: Floats
    """The latitudes between the panels of rows."""

    @classmethod
    def over(cls, regions: Sequence[Area], degree: int = 0, more: Floats | None = None) -> "Strips":
        """Lay strips that integrate a degree. Panels of rows also end at `more` latitudes."""
        step = _PANEL / max(degree, 16)
        even = np.linspace(-90, 90, int(180 / step) + 2)
        breaks = [even, even if more is None else more, *(r.breaks(step) for r in regions)]
        edges = np.unique(np.concatenate(breaks).round(10))
        (nodes, weights), halves = roots_legendre(_ROWS_A_PANEL), np.diff(edges)[:, None] / 2
        lat = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        weights = np.radians(halves * weights).ravel() * np.cos(np.radians(lat)) / 720
        return cls(lat, weights, common_spans(regions, lat), edges)

    @property
    def area(self) -> float:
        """The share of the sphere."""
        return float(np.sum(self.weights[self.spans.row] * (self.spans.east - self.spans.west)))

    def panels_of(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return the southern and the northern edge of the panel of each of some rows."""
        return self.edges[rows // _ROWS_A_PANEL], self.edges[rows // _ROWS_A_PANEL + 1]

    def mean(self, coefficients: Floats) -> float:
        """Average a harmonic model. Along a parallel, its integral is known in closed form."""
        (row, west, east), degree = self.spans, coefficients.shape[-1] - 1
        zonal, waves = np.zeros((2, *coefficients.shape))
        zonal[0, 1:, 0] = coefficients[0, 1:, 0]
        waves[..., 1:] = coefficients[::-1, :, 1:] / np.radians(np.arange(1, degree + 1))
        waves[0] *= -1
        levels = synthesize(zonal, degree, Sites(lat=self.lat, lon=0 * self.lat))
        ends = synthesize(waves, degree, Sites(lat=[self.lat[row]] * 2, lon=[west, east]))
        along = ends[len(row) :] - ends[: len(row)] + levels[row] * (east - west)
        return float(coefficients[0, 0, 0] + np.sum(self.weights[row] * along) / self.area)


@lru_cache(8)
def area_of(*regions: Area) -> float:
    """Return the share of the sphere that lies in all of some regions."""
    return Strips.over(regions).area
