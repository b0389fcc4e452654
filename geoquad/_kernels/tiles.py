"""A stable counting sort of sites into tiles of the fine grid."""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import Queue, inlined, parallel, tasks
from geoquad._kernels.patches import Order
from geoquad._kernels.vectors import load, store

POLAR_ROWS = 8
"""Rows that the fine grid continues past the north pole."""

TILE_COLUMNS = 32
_RUN = 2**14


class Tiling(NamedTuple):
    """The fine grid's size, in cells from pole to pole and round the equator."""

    rows: int
    columns: int
    tiles_per_band: int


@inlined
def _corner(lat: float, lon: float, tiling: Tiling) -> tuple[float, float, int]:
    # Row r lies at colatitude (r − POLAR_ROWS + ½)·180/rows; a patch starts 7 cells back.
    # The comparisons keep any input, even NaN, inside the grid.
    row = (min(90.0 - lat, 180.0) if lat < 90.0 else 0.0) / 180.0 * tiling.rows + (POLAR_ROWS - 7.5)
    if abs(lon) > 360.0:
        lon = np.fmod(lon, 360.0)
    column = lon / 360.0 * tiling.columns - 7.0
    column -= tiling.columns * np.floor(column / tiling.columns)
    column = max(column, 0.0) if column < tiling.columns else 0.0
    return row, column, (int(row) >> 4) * tiling.tiles_per_band + int(column) // TILE_COLUMNS


@parallel
def count(queue: Queue, lat: Floats, lon: Floats, tiling: Tiling, counts: Ints) -> None:
    """Count the sites in each tile, for each of `len(counts)` equal shares of the input."""
    for share in tasks(queue, 0, len(counts), 1):
        for site in range(share * len(lat) // len(counts), (share + 1) * len(lat) // len(counts)):
            counts[share, _corner(lat[site], lon[site], tiling)[2]] += 1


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
    """Write each site to the next free place of its share and tile."""
    for share in tasks(queue, 0, len(places), 1):
        for site in range(share * len(lat) // len(places), (share + 1) * len(lat) // len(places)):
            row, column, tile = _corner(lat[site], lon[site], tiling)
            at = places[share, tile]
            places[share, tile] = at + 1
            corners[at, 0], corners[at, 1], order[at] = row, column, site


@inlined
def _patch_in_tile(corners: Floats, site: int) -> np.uint64:
    row, column = int(corners[np.uint64(site), 0]), int(corners[np.uint64(site), 1])
    return np.uint64(2 * (column & (TILE_COLUMNS - 1)) + ((row >> 3) & 1))


@parallel
def refine(queue: Queue, starts: Ints, corners: Floats, order: Order) -> None:
    """Sort each tile's sites by patch, in runs that fit the cache."""
    held, held_order = np.empty((_RUN, 2)), np.empty(_RUN, np.uint32)
    places = np.empty(2 * TILE_COLUMNS, np.int64)
    for tile in tasks(queue, 0, len(starts) - 1, 1):
        for first in range(starts[tile], starts[tile + 1], _RUN):
            count, at = min(_RUN, starts[tile + 1] - first), first
            places[:] = 0
            for site in range(count):
                store(held, 2 * site, load(corners, 2 * (first + site), 2))
                held_order[site] = order[np.uint64(first + site)]
                places[_patch_in_tile(held, site)] += 1
            for patch in range(len(places)):
                at, places[patch] = at + places[patch], at
            for site in range(count):
                key = _patch_in_tile(held, site)
                store(corners, 2 * places[key], load(held, 2 * site, 2))
                order[np.uint64(places[key])] = held_order[site]
                places[key] += 1
