"""Interpolation from the fine grid to the sites, and its adjoint, spreading.

A site's patch is the cells round it, weighted by the window in each direction. A patch's rows are
one vector of 8 or 16 lanes. So that its loads are aligned, sites come sorted by row within a tile,
and work on a *strip*: a copy of just those rows of the tile, which moves down with the sites.

Sites go through in small batches, first the weights and then the patches, so that a load never
waits for a store that it only partly overlaps. Several fields share the weights: their grids have
the shape (fields, bands, columns, 16).
"""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.blocks import add_outer, broadcast_each, combine, load_block, store_block
from geoquad._kernels.compiler import inlined, parallel
from geoquad._kernels.fft import ELEMENT, clear, scratch
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.tiles import TILE_COLUMNS, Cells, Order
from geoquad._kernels.vectors import (
    broadcast,
    flat,
    halves,
    join,
    load,
    part,
    prefetch,
    reverse,
    shifted,
    store,
    stretched,
    tiled,
    total,
)

WIDEST = 16
_BATCH = 64
PADDING = _BATCH + 2
"""Entries that `Patches` has beyond its sites, for the kernels to read ahead."""
_STRIP = TILE_COLUMNS + WIDEST + 1  # Odd, so that the fields' strips do not collide in the cache.

Ahead = tuple[Floats, int]
"""A table, and the column of it that the next batch will need."""

Length = tuple[int, ...]
"""A number that the compiler knows, as the length of a tuple."""


class Shape(NamedTuple):
    """The sizes for which the kernels are compiled."""

    lanes: Length
    half_lanes: Length
    half_width: Length
    """A window that is narrower than the lanes lies in their middle."""
    sweep: Length
    """The columns that spreading holds in registers."""
    terms: Length
    """In each of the even and odd parts of the window's polynomials."""


class Patches(NamedTuple):
    """Sites sorted by tile and cell, and the window."""

    cells: Cells
    """The patch's first cell within the tile, counted row by row."""
    offsets: Floats
    """(sites, 2): the site's place within a cell, southwards and eastwards, from −½ to ½."""
    order: Order
    """Where each sorted site stood in the input."""
    runs: Ints
    """The first site of each run, with the total at the end. A run is sorted, and in one tile."""
    tiles: Ints
    """(runs, 2): the first row and column of each run's tile."""
    bands: Ints
    """The first run of each group of 16 rows, with the total at the end."""
    window: Floats
    """(even|odd, terms, 8): coefficients for half the lanes, repeated to fill 8, highest first."""


@inlined
def _weigh(
    patches: Patches, first: int, last: int, shape: Shape, ahead: Ahead, weights: Floats
) -> None:
    """Give each site two vectors of weights, for rows and for columns. Two sites go together.

    Meanwhile ask for a table's rows for the next batch.
    """
    (table, column), offsets, order = ahead, patches.offsets, patches.order
    evens = load_block(patches.window, 0, 8, shape.terms)
    odds = load_block(patches.window, patches.window.size // 2, 8, shape.terms)
    for site in range(first, last, 2):
        for later in (site + _BATCH, site + _BATCH + 1):
            prefetch(table, order[np.uint64(later)] * table.shape[1] + column)
        both = stretched(load(offsets, 2 * site, 4), shape.half_lanes)
        squares, even, odd = both * both, tiled(evens[0], both), tiled(odds[0], both)
        for term in range(1, len(shape.terms)):
            even = even * squares + tiled(evens[term], both)
            odd = odd * squares + tiled(odds[term], both)
        before, after = halves(even + odd * both), halves(even - odd * both)
        for k in range(2):
            (north, west), (south, east) = halves(before[k]), halves(after[k])
            found = join(join(north, reverse(south)), join(west, reverse(east)))
            store(weights, 2 * len(shape.lanes) * (site + k - first), found)


@inlined
def _place(grids: Floats, field: int, row: int, column: int) -> int:
    return ELEMENT * ((field * grids.shape[1] + (row >> 4)) * grids.shape[2] + column) + (row & 15)


@inlined
def _tile(patches: Patches, run: int, grids: Floats, lanes: int) -> tuple[int, int, int, int]:
    """Return a tile's first row, and the first row, first column and width of the run's strip."""
    top, west = patches.tiles[run, 0], patches.tiles[run, 1]
    row = top + (patches.cells[patches.runs[run]] // TILE_COLUMNS & -lanes)
    return top, row, west, min(TILE_COLUMNS + lanes, grids.shape[2] - west)


@inlined
def _fetch(table: Floats, first: int, fields: int, order: Order, batch: Floats) -> None:
    """Copy a batch's rows of a table, field by field."""
    for field in range(fields):
        for site in range(len(order)):
            batch[np.uint64(field * _BATCH + site)] = table[order[site], np.uint64(first + field)]


@inlined
def _bring_row(grids: Floats, row: int, west: int, width: int, shape: Shape, strip: Floats) -> None:
    lanes = len(shape.lanes)
    for field in range(len(grids)):
        first = _place(grids, field, row, west)
        for column in range(width):
            at = (field * _STRIP + column) * lanes
            new = total(load(grids, first + ELEMENT * column, 1))
            store(strip, at, shifted(load(strip, at, shape.lanes), new))


@inlined
def _sum_row(
    strip: Floats, weights: Floats, cells: Cells, site: int, shape: Shape, sums: Floats
) -> int:
    """Sum the patches of a site and of those that follow it in its row. Return the next site."""
    lanes, half, sizes = len(shape.lanes), len(shape.half_width), (shape.lanes, shape.half_width)
    row = np.int64(cells[np.uint64(site)]) & -TILE_COLUMNS
    while site < len(cells):
        column = cells[np.uint64(site)] - row
        if column >= TILE_COLUMNS:
            break
        at, middle = (column + lanes // 2) * lanes, (2 * site + 1) * lanes + lanes // 2
        west = combine(
            load_block(strip, at - half * lanes, *sizes),
            broadcast_each(weights, middle - half, *sizes),
        )
        east = combine(load_block(strip, at, *sizes), broadcast_each(weights, middle, *sizes))
        sums[np.uint64(site)] = total((west + east) * load(weights, 2 * site * lanes, shape.lanes))
        site += 1
    return site


@inlined
def _compare(
    given: Floats, site_weights: Floats, count: int, model: Floats, misfits: Floats
) -> None:
    """Turn a batch's model values into residuals, and add up their sizes."""
    for field in range(len(misfits)):
        squares, weighted, largest = misfits[field, 0], misfits[field, 1], misfits[field, 2]
        for site in range(count):
            at = np.uint64(field * _BATCH + site)
            model[at] = residual = given[at] - model[at]
            squares += residual * residual
            weighted += site_weights[site] * residual * residual
            largest = max(largest, abs(residual))
        misfits[field, 0], misfits[field, 1], misfits[field, 2] = squares, weighted, largest


@parallel
def interpolate(
    queue: Queue,
    patches: Patches,
    shape: Shape,
    grids: Floats,
    site_weights: Floats,
    values: Floats,
    first_field: int,
    results: Floats,
    misfits: Floats,
) -> None:
    """Sum each site's patches into the columns of `results` from `first_field` on, if it has any.

    If `values` is not empty, the results are the residuals of the same columns of that. Then
    `misfits`, (runs, fields, 3), takes Σ r², Σ weight·r² and max |r|. One weight may serve all.
    """
    order, lanes, fields = patches.order, len(shape.lanes), len(grids)
    weights, strip = scratch(2 * lanes * _BATCH), scratch(fields * _STRIP * lanes)
    sums, given, own = scratch(fields * _BATCH), scratch(fields * _BATCH), scratch(_BATCH)
    for site in range(_BATCH):
        own[site] = site_weights[0, 0]
    table = values if len(values) else results
    for run in tasks(queue, 0, len(patches.runs) - 1, 1):
        top, row, west, width = _tile(patches, run, grids, lanes)
        for field in range(fields):
            for column in range(width):
                rows = load(grids, _place(grids, field, row, west + column), shape.lanes)
                store(strip, (field * _STRIP + column) * lanes, rows)
        for first in range(patches.runs[run], patches.runs[run + 1], _BATCH):
            last = min(first + _BATCH, patches.runs[run + 1])
            batch, cells, site = order[first:last], patches.cells[first:last], 0
            _weigh(patches, first, last, shape, (table, first_field), weights)
            while site < len(batch):
                while row < top + cells[np.uint64(site)] // TILE_COLUMNS:
                    _bring_row(grids, row + lanes, west, width, shape, strip)
                    row += 1
                start = site
                for field in range(fields):
                    own_strip, own_sums = strip[field * _STRIP * lanes :], sums[field * _BATCH :]
                    site = _sum_row(own_strip, weights, cells, start, shape, own_sums)
            if len(values):
                _fetch(site_weights, 0, int(len(site_weights) > 1), batch, own)
                _fetch(values, first_field, fields, batch, given)
                _compare(given, own, len(batch), sums, misfits[run])
            for field in range(fields if len(results) else 0):
                for site in range(len(batch)):
                    result = sums[np.uint64(field * _BATCH + site)]
                    results[batch[site], np.uint64(first_field + field)] = result


@inlined
def _leave_row(strip: Floats, row: int, west: int, width: int, shape: Shape, grids: Floats) -> None:
    for field in range(len(grids)):
        first = _place(grids, field, row, west)
        for column in range(width):
            here, there = (field * _STRIP + column) * len(shape.lanes), first + ELEMENT * column
            rows = load(strip, here, shape.lanes)
            store(grids, there, load(grids, there, 1) + part(rows, 0, 1))
            store(strip, here, shifted(rows, 0.0))


@inlined
def _spread_row(
    amounts: Floats, weights: Floats, cells: Cells, site: int, shape: Shape, strip: Floats
) -> int:
    """Apply the adjoint of `_sum_row`. Sites that share a cell share its loads and stores."""
    lanes, sizes = len(shape.lanes), (shape.lanes, shape.sweep)
    row = np.int64(cells[np.uint64(site)]) & -TILE_COLUMNS
    margin = lanes // 2 - len(shape.half_width)
    while site < len(cells):
        cell, first = cells[np.uint64(site)], site
        if cell - row >= TILE_COLUMNS:
            break
        for sweep in range(lanes // 8):
            column, site = margin + sweep * len(shape.sweep), first
            at = (cell - row + column) * lanes
            block = load_block(strip, at, *sizes)
            while True:
                rows = load(weights, 2 * site * lanes, shape.lanes) * amounts[np.uint64(site)]
                factors = broadcast_each(weights, (2 * site + 1) * lanes + column, *sizes)
                block, site = add_outer(block, rows, factors), site + 1
                if site == len(cells) or cells[np.uint64(site)] != cell:
                    break
            store_block(strip, at, block)
    return site


@parallel
def spread(
    queue: Queue,
    patches: Patches,
    shape: Shape,
    site_weights: Floats,
    values: Floats,
    first_field: int,
    count: int,
    grids: Floats,
    phase: int,
) -> None:
    """Add weight × value to each site's patch, for `count` columns from `first_field` on.

    If there is one more grid, it takes the weights alone. One weight may serve all. A band's sites
    write to that band and the next, so every other band never collides. Run phase 0, which also
    clears the grids, and then phase 1.
    """
    order, lanes, fields = patches.order, len(shape.lanes), len(grids)
    weights, strip = scratch(2 * lanes * _BATCH), scratch(fields * _STRIP * lanes)
    amounts = scratch((count + 1) * _BATCH)
    own = amounts[count * _BATCH :]
    for site in range(_BATCH):
        own[site] = site_weights[0, 0]
    table = values if count else site_weights
    for band in tasks(queue, phase, grids.shape[1], 2):
        for field in range(fields if phase == 0 else 0):
            clear(flat(grids[field, band : band + 2]))
        for run in range(patches.bands[band], patches.bands[band + 1]):
            top, row, west, width = _tile(patches, run, grids, lanes)
            for first in range(patches.runs[run], patches.runs[run + 1], _BATCH):
                last = min(first + _BATCH, patches.runs[run + 1])
                batch, cells, site = order[first:last], patches.cells[first:last], 0
                _weigh(patches, first, last, shape, (table, first_field), weights)
                _fetch(site_weights, 0, int(len(site_weights) > 1), batch, own)
                _fetch(values, first_field, count, batch, amounts)
                for at in range(0, count * _BATCH, 8):
                    store(amounts, at, load(amounts, at, 8) * load(own, at & (_BATCH - 1), 8))
                while site < len(batch):
                    while row < top + cells[np.uint64(site)] // TILE_COLUMNS:
                        _leave_row(strip, row, west, width, shape, grids)
                        row += 1
                    start = site
                    for field in range(fields):
                        amount = amounts[field * _BATCH :]
                        own_strip = strip[field * _STRIP * lanes :]
                        site = _spread_row(amount, weights, cells, start, shape, own_strip)
            _empty(strip, row, west, width, shape, grids)


@inlined
def _empty(strip: Floats, row: int, west: int, width: int, shape: Shape, grids: Floats) -> None:
    """Add all that is left in the strip to the grids, and zero it."""
    lanes = len(shape.lanes)
    while row & (lanes - 1):
        _leave_row(strip, row, west, width, shape, grids)
        row += 1
    for field in range(len(grids)):
        for column in range(width):
            here = (field * _STRIP + column) * lanes
            there = _place(grids, field, row, west + column)
            store(grids, there, load(grids, there, shape.lanes) + load(strip, here, shape.lanes))
            store(strip, here, broadcast(0.0, shape.lanes))
