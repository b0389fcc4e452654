"""Nodes over regions, for fields that are costly to sample; and the surroundings of such nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._regions.integration import Strips
from geoquad._regions.region import Area, Spans, runs, united
from geoquad._sites.sites import Sites

_PAIR = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_SMALLEST_CELL = 1e-6  # Degrees, or 0.1 m.


class Nodes(NamedTuple):
    """Sites with their area weights. `cell` is the side of their cells, in degrees."""

    sites: Sites
    areas: Floats
    cell: float


def nodes_over(regions: Sequence[Area], count: int) -> Nodes:
    """Return about `count` nodes over an intersection of regions, wherever its pieces lie.

    Each cell has four Gauss nodes. Their weights integrate, over just that part of the cell which
    lies in the regions, the bilinear function through them.
    """
    rough = Strips.over(regions)
    reached = _merged(*rough.panels_of(np.unique(rough.spans.row)))
    lengths = np.bincount(rough.spans.row, rough.spans.east - rough.spans.west, len(rough.lat))
    longest = max(np.max(lengths * np.cos(np.radians(rough.lat))), np.sum(np.diff(reached)))
    # The second term limits the number of cells along a thin region.
    size = max(
        np.degrees(np.sqrt(16 * np.pi * rough.area / count)), 8 * longest / count, _SMALLEST_CELL
    )
    edges = np.concatenate([np.linspace(a, b, int((b - a) / size) + 2) for a, b in reached])
    strips = Strips.over(regions, more=edges)

    row, west, east = strips.spans
    band = np.searchsorted(edges[1:-1], strips.lat[row])
    circles = 360 * np.cos(np.radians(edges[band] + edges[band + 1]) / 2)
    widths = 360 / np.maximum(np.ceil(circles / size), 4)
    first = np.floor(west / widths + 1e-9).astype(np.int64)
    last = np.ceil(east / widths - 1e-9).astype(np.int64)
    span, column = runs(first, np.maximum(last - first, 1))
    row, widths = row[span], widths[span]
    west = np.maximum(west[span], column * widths)
    east = np.minimum(east[span], (column + 1) * widths)
    cell = np.unique(band[span] * 2**32 + column, return_inverse=True)[1]

    # A cell shrinks to the box round its part of the regions, so that few nodes lie outside them.
    lat, northward = _gauss_pair(cell, *strips.panels_of(row), strips.lat[row])
    lon, eastward = _gauss_pair(cell, west, east, (west + east) / 2)
    areas = strips.weights[row] * (east - west)
    weights = [np.bincount(cell, areas * up * across) for up in northward for across in eastward]
    sites = Sites(lat=np.repeat(lat, 2, axis=0).ravel(), lon=np.tile(lon, (2, 1)).ravel())
    return Nodes(sites, np.concatenate(weights), float(size))


def _gauss_pair(
    cell: Ints, lows: Floats, highs: Floats, places: Floats
) -> tuple[Floats, tuple[Floats, Floats]]:
    """Return each cell's two nodes along one axis, and their Lagrange polynomials at places."""
    low, high = np.full(cell.max() + 1, np.inf), np.full(cell.max() + 1, -np.inf)
    np.minimum.at(low, cell, lows)
    np.maximum.at(high, cell, highs)
    nodes = low + (high - low) * _PAIR[:, None]
    second = (places - nodes[0, cell]) / np.maximum(nodes[1] - nodes[0], 1e-12)[cell]
    return nodes, (1 - second, second)


def _merged(lows: Floats, highs: Floats) -> Floats:
    """Return the union of intervals, as rising rows of (low, high)."""
    return np.column_stack(united(Spans(np.zeros(len(lows), np.int64), lows, highs))[1:])


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Boxes between −180° and 180° that hold every place near some sites. They may overlap."""

    west: Floats
    east: Floats
    south: Floats
    north: Floats

    @classmethod
    def of(cls, sites: Sites, reach: float) -> "Surroundings":
        """Hold all that lies within `reach` degrees. Close sites share a box."""
        band = np.floor(sites.lat / reach)
        south, north = np.clip(reach * np.array([band - 1, band + 2]), -90, 90)
        width = np.minimum(reach / np.cos(np.radians(np.maximum(-south, north))), 360)
        column = np.floor((sites.lon + 180) % 360 / width)
        own = np.unique(band + 1j * column, return_index=True)[1]
        west, east = (width * np.array([column - 1, column + 2]))[:, own] - 180
        turns = np.array([[-360], [0], [360]])
        west, east = (np.clip(end + turns, -180, 180).ravel() for end in (west, east))
        boxes = west, east, np.tile(south[own], 3), np.tile(north[own], 3)
        return cls(*(edge[west < east] for edge in boxes))

    def spans(self, lat: Floats) -> Spans:
        """Return where rising latitudes lie in a box."""
        first, last = np.searchsorted(lat, [self.south, self.north])
        box, row = runs(first, last - first)
        return united(Spans(row, self.west[box], self.east[box]))

    def breaks(self, step: float) -> Floats:
        """Return the boxes' parallels."""
        return np.union1d(self.south, self.north)
