"""Integrals over what some regions share: Gauss's rule in latitude, and exact ends in longitude."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import roots_legendre

from geoquad._base.arrays import Floats
from geoquad._regions.region import Region, Spans, common_spans, runs
from geoquad._sites.sites import Sites
from geoquad._transforms.plans import synthesize

_ROWS_A_PANEL = 6
_PANEL = 90.0  # Degrees, over the field's degree: six rows then integrate it to rounding.
_PAIR = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


@dataclass(frozen=True, eq=False)
class Strips:
    """Spans of parallels. `weights` is the share of the sphere in one degree of each parallel."""

    lat: Floats
    weights: Floats
    spans: Spans

    @classmethod
    def over(
        cls, regions: Sequence[Region], degree: int = 0, more: Floats | None = None
    ) -> "Strips":
        """Lay strips that integrate a degree. Panels of rows also end at `more` latitudes."""
        step = _PANEL / max(degree, 16)
        even = np.linspace(-90, 90, int(180 / step) + 2)
        breaks = [even, even if more is None else more, *(r.breaks(step) for r in regions)]
        edges = np.unique(np.concatenate(breaks).round(10))
        (nodes, weights), halves = roots_legendre(_ROWS_A_PANEL), np.diff(edges)[:, None] / 2
        lat = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        weights = np.radians(halves * weights).ravel() * np.cos(np.radians(lat)) / 720
        return cls(lat, weights, common_spans(regions, lat))

    @property
    def area(self) -> float:
        """The share of the sphere."""
        return float(np.sum(self.weights[self.spans.row] * (self.spans.east - self.spans.west)))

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
def area_of(*regions: Region) -> float:
    """Return the share of the sphere that lies in all of some regions."""
    return Strips.over(regions).area


def nodes_over(regions: Sequence[Region], count: int) -> tuple[Sites, Floats]:
    """Return about `count` nodes, with shares of the sphere, for a field that is costly to sample.

    Each cell has four Gauss nodes. Their weights integrate, over just that part of the cell which
    lies in the regions, the bilinear function through them.
    """
    rough = Strips.over(regions)
    rows = np.unique(rough.spans.row)
    low, high = np.clip(_panel_ends(rough.lat, rows[0], rows[-1]), -90, 90)
    origin, across = rough.spans.west.min(), rough.spans.east.max() - rough.spans.west.min()
    size = max(
        np.degrees(np.sqrt(16 * np.pi * rough.area / count)), 8 * max(across, high - low) / count
    )
    edges = np.linspace(low, high, int((high - low) / size) + 2)
    strips, height = Strips.over(regions, more=edges), edges[1] - edges[0]
    widths = across / np.ceil(across * np.cos(np.radians(edges[1:] - height / 2)) / size)

    row, west, east = strips.spans
    up = (strips.lat[row] - low) / height
    band = np.clip(up.astype(np.int64), 0, len(widths) - 1)
    west, east = ((end - origin) / widths[band] for end in (west, east))
    first = np.floor(west + 1e-9).astype(np.int64)
    span, column = runs(first, np.maximum(np.ceil(east - 1e-9).astype(np.int64) - first, 1))
    start, end = np.maximum(west[span] - column, 0), np.minimum(east[span] - column, 1)
    areas = (strips.weights[row] * widths[band])[span] * (end - start)
    cells, cell = np.unique(band[span] * 2**32 + column + 2**31, return_inverse=True)
    weights = [
        np.bincount(cell, areas * northward * eastward)
        for northward in _lagrange((up - band)[span])
        for eastward in _lagrange((start + end) / 2)
    ]
    band, column = cells >> 32, cells % 2**32 - 2**31
    lat = low + height * (band + np.repeat(_PAIR, 2)[:, None])
    lon = origin + widths[band] * (column + np.tile(_PAIR, 2)[:, None])
    return Sites(lat=lat.ravel(), lon=lon.ravel()), np.concatenate(weights)


def _panel_ends(lat: Floats, first: int, last: int) -> tuple[float, float]:
    """Return the southern edge of one row's panel, and the northern edge of another's."""
    outermost = roots_legendre(_ROWS_A_PANEL)[0][-1]
    south, north = lat.reshape(-1, _ROWS_A_PANEL)[[first // _ROWS_A_PANEL, last // _ROWS_A_PANEL]]
    return south.mean() - np.ptp(south) / 2 / outermost, north.mean() + np.ptp(
        north
    ) / 2 / outermost


def _lagrange(places: Floats) -> tuple[Floats, Floats]:
    second = (places - _PAIR[0]) / (_PAIR[1] - _PAIR[0])
    return 1 - second, second
