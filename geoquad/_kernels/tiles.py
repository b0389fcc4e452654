"""A stable counting sort of sites into tiles of the fine grid."""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import Queue, inlined, parallel, tasks

POLAR_ROWS = 8
"""Rows that the fine grid continues past the north pole."""

TILE_COLUMNS = 32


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
    order: Ints,
) -> None:
    """Write each site to the next free place of its share and tile."""
    for share in tasks(queue, 0, len(places), 1):
        for site in range(share * len(lat) // len(places), (share + 1) * len(lat) // len(places)):
            row, column, tile = _corner(lat[site], lon[site], tiling)
            at = places[share, tile]
            places[share, tile] = at + 1
            corners[at, 0], corners[at, 1], order[at] = row, column, site
