"""A stable counting sort of sites into tiles of the fine grid, and then by cell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import inlined, parallel
from geoquad._kernels.fft import scratch
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import flat, load, prefetch, store

POLAR_ROWS = 8
"""Rows that the fine grid continues past the north pole."""

TILE_COLUMNS = 64
LONGEST_RUN = 2**15
"""The sites of a tile are sorted by cell in runs of at most so many, which fit the cache."""

_BATCH = 256

Order = NDArray[np.uint32]
Cells = NDArray[np.uint16]


class Tiling(NamedTuple):
    """The fine grid's size, in cells round the equator."""

    columns: int
    tiles_per_band: int
    back: int
    """How many cells a patch starts before its site."""


@inlined
def _find_corners(lat: Floats, lon: Floats, tiling: Tiling, found: Floats) -> None:
    """Fill in a batch's rows, columns and tiles. The comparisons keep even NaN inside the grid."""
    scale = tiling.columns / 360.0
    for site in range(len(lat)):
        # Row r lies at colatitude (r − POLAR_ROWS + ½)/scale.
        colat = 90.0 - lat[site] if lat[site] < 90.0 else 0.0
        row = (colat if colat < 180.0 else 180.0) * scale + (POLAR_ROWS - 0.5 - tiling.back)
        column = (lon[site] - 360.0 * np.trunc(lon[site] * (1 / 360))) * scale - tiling.back
        column -= tiling.columns * np.floor(column / tiling.columns)
        column = column if (column > 0.0) & (column < tiling.columns) else 0.0
        found[site], found[_BATCH + site] = row, column
        tile = np.floor(row / 16) * tiling.tiles_per_band + np.floor(column / TILE_COLUMNS)
        found[2 * _BATCH + site] = tile


@parallel
def place(
    queue: Queue,
    lat: Floats,
    lon: Floats,
    tiling: Tiling,
    places: Ints,
    corners: Floats,
    order: Order,
) -> None:
    """Write each site to the next free place of its tile, for `len(places)` shares of the input.

    If `order` is empty, only the places advance, and so count the sites.
    """
    found = scratch(3 * _BATCH)
    for share in tasks(queue, 0, len(places), 1):
        end = (share + 1) * len(lat) // len(places)
        for first in range(share * len(lat) // len(places), end, _BATCH):
            last = min(first + _BATCH, end)
            _find_corners(lat[first:last], lon[first:last], tiling, found)
            for site in range(last - first):
                tile = np.uint64(np.int64(found[2 * _BATCH + site]))
                at = np.uint64(places[np.uint64(share), tile])
                places[np.uint64(share), tile] += 1
                if len(order):
                    prefetch(corners, 2 * np.int64(at) + 16)
                    corners[at, 0], corners[at, 1] = found[site], found[_BATCH + site]
                    order[at] = first + site


@parallel
def refine(queue: Queue, runs: Ints, corners: Floats, order: Order, cells: Cells) -> None:
    """Sort each run by cell, and split its corners into `cells` and offsets from their middles."""
    held, numbers = scratch(2 * LONGEST_RUN), np.empty((3, LONGEST_RUN), np.uint32)
    held_order, keys, places = numbers[0], numbers[1], numbers[2, : 16 * TILE_COLUMNS]
    for run in tasks(queue, 0, len(runs) - 1, 1):
        first, end = runs[run], runs[run + 1]
        own, own_order, own_cells = flat(corners[first:end]), order[first:end], cells[first:end]
        for at in range(len(own)):
            held[at] = own[at] - np.floor(own[at]) - 0.5
        for cell in range(len(places)):
            places[cell] = 0
        for site in range(len(own_order)):
            row, column = int(own[np.uint64(2 * site)]), int(own[np.uint64(2 * site + 1)])
            keys[site] = (row & 15) * TILE_COLUMNS + (column & TILE_COLUMNS - 1)
            held_order[site] = own_order[site]
            places[keys[site]] += 1
        at = 0
        for cell in range(len(places)):
            at, places[cell] = at + places[cell], at
        for site in range(len(own_order)):
            key = keys[site]
            target = places[key]
            places[key], own_order[target], own_cells[target] = target + 1, held_order[site], key
            store(own, 2 * np.int64(target), load(held, 2 * site, 2))
