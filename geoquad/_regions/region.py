"""The interface of a region: which sites it contains, and where parallels cross it."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._sites.sites import Sites

_SLIVER = 1e-9  # Degrees. Rounding leaves less than this between regions that only share a border.


class Spans(NamedTuple):
    """Stretches of numbered parallels, between −180° and 180°, that do not overlap."""

    row: Ints
    west: Floats
    east: Floats


class Area(Hashable, Protocol):
    """A part of S² that can be integrated over."""

    def spans(self, lat: Floats) -> Spans:
        """Return where rising latitudes lie in the region."""

    def breaks(self, step: float) -> Floats:
        """Return latitudes, from its first to its last, between which its border is simple.

        That is, straight and no longer than `step` degrees, or along a meridian.
        """


class Region(Area, Protocol):
    """A part of S² that can also mask a model."""

    def holds(self, sites: Sites) -> Mask:
        """Tell which sites lie in the region."""


def inside_all(regions: Sequence[Region], sites: Sites) -> Mask:
    """Tell which sites lie in every one of some regions."""
    return np.logical_and.reduce([np.ones(len(sites), bool), *(r.holds(sites) for r in regions)])


def common_spans(regions: Sequence[Area], lat: Floats) -> Spans:
    """Return where rising latitudes lie in every one of some regions."""
    whole = Spans(np.arange(len(lat)), np.full(len(lat), -180.0), np.full(len(lat), 180.0))
    row, west, east = map(np.concatenate, zip(whole, *(r.spans(lat) for r in regions), strict=True))
    rows, ends, steps = np.tile(row, 2), np.append(east, west), np.repeat([-1, 1], len(row))
    order = np.lexsort([ends, rows])
    starts = np.flatnonzero(np.cumsum(steps[order]) > len(regions))
    starts = starts[np.diff(ends[order])[starts] > _SLIVER]
    return Spans(rows[order[starts]], ends[order[starts]], ends[order[starts + 1]])


def united(spans: Spans) -> Spans:
    """Join stretches that overlap, or that only rounding keeps apart."""
    rows, ends = np.tile(spans.row, 2), np.append(spans.west, spans.east)
    steps = np.repeat([1, -1], len(spans.row))
    order = np.lexsort([ends - _SLIVER * steps, rows])
    depth = np.cumsum(steps[order])
    first, last = order[(depth == 1) & (steps[order] > 0)], order[depth == 0]
    return Spans(rows[first], ends[first], ends[last])


def runs(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Lay ranges end to end. Return each member's range, and the member."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts + counts - np.cumsum(counts))[owner]
