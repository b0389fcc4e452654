"""Detecting sites that lie on rows: rings of any latitude, with equally spaced longitudes."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoquad._base.arrays import Floats, read_only
from geoquad._base.checks import require_shape
from geoquad._kernels.rows import compare_axes
from geoquad._sites.sites import Sites

ROUNDING = 2e-13
"""Degrees by which a coordinate may miss its node: about three last bits of 360."""

FEWEST_SITES = 4096
"""With fewer sites, the gain is less than the cost of compiling a second set of kernels."""

_SAMPLE = 2048
_MOST_NODES_A_SITE = 8


@dataclass(frozen=True, eq=False)
class RowLayout:
    """Nodes at the latitudes `lat`, and at the longitudes west + k·step for k below `columns`."""

    lat: Floats
    west: float
    step: Fraction
    columns: int
    sites: NDArray[np.int32] | None = None
    """(rows, columns): each node's site, or −1. None if the sites are all the nodes, row by row."""

    @property
    def period(self) -> int | None:
        """The steps round the circle, if they are a whole number."""
        steps = 360 / self.step
        return int(steps) if steps.denominator == 1 else None

    @cached_property
    def whole(self) -> bool:
        """Whether every row goes round the circle just once, with no site missing."""
        return self.columns == self.period and (self.sites is None or bool(self.sites.min() >= 0))

    def by_row(self, values: Floats) -> Floats | None:
        """Return each row's value, if the layout is `whole` and no row has two values."""
        if not self.whole:
            return None
        if values.strides == (0,):
            return np.full(len(self.lat), values[0])
        table = values.reshape(-1, self.columns) if self.sites is None else values[self.sites]
        return table[:, 0] if (table == table[:, :1]).all() else None

    def by_site(self, values: Floats) -> Floats:
        """Undo `by_row`."""
        if self.sites is None:
            return np.repeat(values, self.columns)
        result = np.empty(self.sites.size)
        result[self.sites] = values[:, None]
        return result


class GridSites(Sites):
    """The nodes of two axes, row by row. Their coordinates are made only if they are needed."""

    def __init__(self, lat: Floats, lon: Floats) -> None:
        self._shape, self._axes = (len(lat), len(lon)), (lat.copy(), lon.copy())

    @cached_property
    def _angles(self) -> tuple[Floats, Floats]:
        lat, lon = self._axes
        return np.repeat(lat, len(lon)), np.tile(lon, len(lat))

    @property
    def layout(self) -> RowLayout | None:
        """As `rows_of` gives it."""
        return _complete(*self._axes)


def rows_of(sites: Sites, fewest: int = FEWEST_SITES) -> RowLayout | None:
    """Return the layout of sites on rows, in any order and with any nodes missing; else None."""
    if sites.dim != 2 or not fewest <= len(sites) < 2**31:
        return None
    if isinstance(sites, GridSites):
        return sites.layout
    lat, lon = sites.lat, sites.lon
    for angles in (lat, lon):
        require_shape(angles, (len(sites),), "The sites' angles")
    picked = np.random.default_rng(0).choice(
        len(lat), min(_SAMPLE, len(lat)), replace=False, shuffle=False
    )
    if any(len(np.unique(angles[picked])) > 0.98 * len(picked) for angles in (lat, lon)):
        return None
    columns = int(np.argmax(lat[: 2**17] != lat[0])) or len(lat)
    if len(lat) % columns == 0:
        lats, lons = lat.reshape(-1, columns), lon.reshape(-1, columns)
        if layout := _complete(lats[:, 0].copy(), lons[0]):
            compare_axes(read_only(lats), read_only(lons), differences := np.empty(len(lats)))
            if not differences.any():
                return layout
    return _incomplete(lat, lon, np.unique(lon[picked]))


def _step_of(offsets: Floats, numbers: Floats) -> Fraction | None:
    """Return the step of which offsets are these multiples: if possible, a share of the circle."""
    last = numbers.argmax()
    if not (step := offsets[last] / max(numbers[last], 1)) > 1e-7:
        return None
    share = Fraction(360, max(round(360 / step), 1))
    exact = numbers * share.numerator / share.denominator
    for candidate, nodes in ((share, exact), (Fraction(step), numbers * step)):
        if np.abs(offsets - nodes).max() <= ROUNDING:
            return candidate
    return None


def _complete(lat: Floats, lon: Floats) -> RowLayout | None:
    step = _step_of(lon - lon[0], np.arange(len(lon), dtype=float))
    return None if step is None else RowLayout(lat, float(lon[0]), step, len(lon))


def _incomplete(lat: Floats, lon: Floats, seen: Floats) -> RowLayout | None:
    """Lay out sites in any order. The longitudes `seen`, which rise, include two neighbours."""
    if len(seen) < 2 or (gap := np.diff(seen).min()) < 1e-7:
        return None
    offsets = lon - (west := lon.min())
    numbers = np.rint(offsets / gap)
    columns = int(min(numbers.max(), 2.0**40)) + 1
    starts = np.flatnonzero(np.diff(lat, prepend=np.nan))
    rows = np.unique(lat[starts])
    if len(rows) * columns > _MOST_NODES_A_SITE * len(lat):
        return None
    if (step := _step_of(offsets, numbers)) is None:
        return None
    row = np.repeat(np.searchsorted(rows, lat[starts]), np.diff(starts, append=len(lat)))
    table = np.full((len(rows), columns), -1, np.int32)
    table.ravel()[row * columns + numbers.astype(np.int64)] = np.arange(len(lat), dtype=np.int32)
    if np.count_nonzero(table >= 0) < len(lat):  # Some sites share a node.
        return None
    return RowLayout(rows, float(west), step, columns, table)
