"""Bilinear interpolation in a grid, whether regular, uneven or curvilinear."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from geoquad._base.arrays import Floats, Ints
from geoquad._base.errors import GeoquadError
from geoquad._sites.geometry import to_xyz
from geoquad._sites.sites import Sites

_Locator = Callable[[Sites], tuple[Floats, Floats]]
"""Gives the sites' fractional rows and columns."""


def sampler(lat: Floats, lon: Floats, values: Floats) -> Callable[[Sites], Floats]:
    """Interpolate among nodes whose three arrays share a 2-D shape.

    The result is NaN over half a cell outside the grid, and where the nodes nearby mostly are.
    """
    if min(values.shape) < 2 or not np.isfinite(lat + lon).all():
        raise GeoquadError("A grid needs two rows, two columns and a position for every node.")
    if not np.ptp(lat, axis=0).any():
        lat, lon, values = lat.T, lon.T, values.T
    locate: _Locator
    if np.ptp(lat, axis=1).any() or np.ptp(lon, axis=0).any():
        xyz = to_xyz(lat, lon)
        locate = partial(_among_nodes, KDTree(xyz.reshape(-1, 3)), xyz)
    else:
        lats, rows = np.unique(lat[:, 0], return_index=True)
        lons, columns = _eastward(lon[0])
        values, locate = values[np.ix_(rows, columns)], partial(_along_axes, lats, lons)
    return lambda sites: _bilinear(values, *locate(sites))


def _eastward(lon: Floats) -> tuple[Floats, Ints]:
    """Order longitudes from the widest gap on. Round the globe, the first comes again."""
    turns, columns = np.unique(np.round(lon % 360, 9) % 360, return_index=True)
    gaps = np.diff(turns, append=turns[0] + 360)
    order = np.roll(np.arange(len(turns)), -1 - gaps.argmax())
    turns, columns = turns[order[0]] + (turns[order] - turns[order[0]]) % 360, columns[order]
    if gaps.max() < 1.5 * np.median(gaps) and len(turns) > 2:
        return np.append(turns, turns[0] + 360), np.append(columns, columns[0])
    return turns, columns


def _along_axes(lat: Floats, lon: Floats, sites: Sites) -> tuple[Floats, Floats]:
    def fractions(axis: Floats, at: Floats) -> Floats:
        padded = np.r_[2 * axis[0] - axis[1], axis, 2 * axis[-1] - axis[-2]]
        return np.interp(at, padded, np.arange(-1.0, len(axis) + 1))

    west = (lon[0] + lon[-1]) / 2 - 180
    return fractions(lat, sites.lat), fractions(lon, (sites.lon - west) % 360 + west)


def _among_nodes(tree: KDTree, xyz: Floats, sites: Sites) -> tuple[Floats, Floats]:
    """Step from the nearest node along the grid's own axes."""
    row, column = np.divmod(tree.query(sites.xyz)[1], xyz.shape[1])
    axes = []
    for index, size, pick in (
        (row, xyz.shape[0], lambda k: xyz[k, column]),
        (column, xyz.shape[1], lambda k: xyz[row, k]),
    ):
        before, after = np.maximum(index - 1, 0), np.minimum(index + 1, size - 1)
        axes.append((pick(after) - pick(before)) / (after - before)[:, None])
    offsets = sites.xyz - xyz[row, column]
    steps = (np.linalg.pinv(np.stack(axes, axis=2)) @ offsets[..., None])[..., 0]
    across = np.abs(np.sum(offsets * xyz[row, column], axis=1)) > 0.5  # The far side of the globe.
    return np.where(across, -1, row + steps[:, 0]), column + steps[:, 1]


def _bilinear(values: Floats, rows: Floats, columns: Floats) -> Floats:
    inside, corners = np.ones(len(rows), bool), []
    for index, size in zip((rows, columns), values.shape, strict=True):
        inside &= np.abs(index - (size - 1) / 2) <= size / 2 + 1e-6
        first = np.clip(np.floor(index), 0, size - 2).astype(np.int64)
        share = np.clip(index - first, 0, 1)
        corners.append(((first, 1 - share), (first + 1, share)))
    sums = np.zeros((2, len(rows)))
    for row, down in corners[0]:
        for column, across in corners[1]:
            known = np.isfinite(node := values[row, column])
            sums += down * across * np.array([np.where(known, node, 0), known])
    return np.where(inside & (sums[1] > 0.499), sums[0] / np.maximum(sums[1], 0.499), np.nan)
