"""Interpolation from the fine grid to the sites, and its adjoint, spreading.

A site's patch is 16 rows by 16 columns, weighted by the window in each direction. The
grid holds rows in aligned runs of eight, so a patch touches three runs in each column, and
the row weights are shifted to match. Sites go through in small batches, first the weights
and then the patches, so that a load never waits for a store that it only partly overlaps.
Where sites are dense, four that share a patch share its loads and stores.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import Queue, inlined, parallel, tasks
from geoquad._kernels.fft import ELEMENT, clear, scratch
from geoquad._kernels.vectors import (
    Vector,
    add_products,
    broadcast,
    join,
    load,
    part,
    prefetch,
    reverse,
    store,
    total,
)

WIDTH = 16
TERMS = 7
"""Terms in each of the even and odd parts of the window's polynomials."""

_BATCH = 32
_TASK = 64 * _BATCH
_WEIGHTS = 40  # For each site: 24 shifted row weights, then 16 column weights.

Order = NDArray[np.uint32]
Runs = tuple[int, int, int]


class Patches(NamedTuple):
    """Sites sorted by tile, and the window."""

    corners: Floats
    """(sites, 2): row and column of the patch's first cell, plus the site's offset."""
    order: Order
    """Where each sorted site stood in the input."""
    bands: Ints
    """The first sorted site of each group of 16 rows, with the total at the end."""
    window: Floats
    """(TERMS, 2, 8): even and odd polynomial coefficients for half the window, highest first."""
    dense: int
    """Whether the sites are sorted down to single patches, because many share each."""


@inlined
def _weigh(
    corners: Floats,
    window: Floats,
    first: int,
    count: int,
    weights: Floats,
    values: Floats,
    order: Order,
) -> None:
    """Fill in a batch's weights, and meanwhile fetch the values of the batch after it."""
    for site in range(count):
        if site + _BATCH < len(order):
            prefetch(values, order[np.uint64(site + _BATCH)])
        row, column = corners[np.uint64(first + site), 0], corners[np.uint64(first + site), 1]
        y, x = row - np.floor(row) - 0.5, column - np.floor(column) - 0.5
        y_squared, x_squared = broadcast(y * y, 8), broadcast(x * x, 8)
        y_even = x_even = load(window, 0, 8)
        y_odd = x_odd = load(window, 8, 8)
        for term in range(1, TERMS):
            even, odd = load(window, 16 * term, 8), load(window, 16 * term + 8, 8)
            y_even, y_odd = y_even * y_squared + even, y_odd * y_squared + odd
            x_even, x_odd = x_even * x_squared + even, x_odd * x_squared + odd
        at, shift = _WEIGHTS * site, int(row) & 7
        store(weights, at, broadcast(0.0, 8))
        store(weights, at + 16, broadcast(0.0, 8))
        store(weights, at + shift, y_even + y_odd * y)
        store(weights, at + shift + 8, reverse(y_even - y_odd * y))
        store(weights, at + 24, x_even + x_odd * x)
        store(weights, at + 32, reverse(x_even - x_odd * x))


@inlined
def _runs(corners: Floats, site: int, columns: int) -> Runs:
    """Locate the three runs of rows in a patch's first column."""
    run, column = int(corners[np.uint64(site), 0]) >> 3, int(corners[np.uint64(site), 1])
    top = ELEMENT * ((run >> 1) * columns + column) + 8 * (run & 1)
    bottom = top + ELEMENT * columns
    return top, bottom - 8 if run & 1 else top + 8, bottom


@inlined
def _four_share_a_patch(corners: Floats, site: int, end: int) -> bool:
    """Tell whether this site and the next three do. It is common where sites are dense."""
    if site + 4 > end:
        return False
    at, differences = np.uint64(site), 0
    for step in range(1, 4):
        other = at + np.uint64(step)
        differences |= (int(corners[at, 0]) ^ int(corners[other, 0])) >> 3
        differences |= int(corners[at, 1]) ^ int(corners[other, 1])
    return differences == 0


@inlined
def _columns_of_four(weights: Floats, at: int) -> Vector:
    """Return four sites' weights for one column, each in eight lanes."""
    first = join(_weight(weights, at), _weight(weights, at + _WEIGHTS))
    return join(
        first, join(_weight(weights, at + 2 * _WEIGHTS), _weight(weights, at + 3 * _WEIGHTS))
    )


@inlined
def _weight(weights: Floats, at: int) -> Vector:
    return broadcast(weights[np.uint64(at)], 8)


@inlined
def _rows_of_four(weights: Floats, at: int) -> Vector:
    """Return four sites' weights for one run of rows."""
    first = join(load(weights, at, 8), load(weights, at + _WEIGHTS, 8))
    return join(
        first, join(load(weights, at + 2 * _WEIGHTS, 8), load(weights, at + 3 * _WEIGHTS, 8))
    )


@inlined
def _fourfold(grid: Floats, at: int) -> Vector:
    rows = load(grid, at, 8)
    return join(join(rows, rows), join(rows, rows))


@inlined
def _sum_one(grid: Floats, runs: Runs, weights: Floats, at: int) -> float:
    upper = centre = lower = broadcast(0.0, 8)
    for column in range(WIDTH):
        weight = _weight(weights, at + 24 + column)
        upper += load(grid, runs[0] + ELEMENT * column, 8) * weight
        centre += load(grid, runs[1] + ELEMENT * column, 8) * weight
        lower += load(grid, runs[2] + ELEMENT * column, 8) * weight
    rows = upper * load(weights, at, 8) + centre * load(weights, at + 8, 8)
    return total(rows + lower * load(weights, at + 16, 8))


@inlined
def _sum_four(grid: Floats, runs: Runs, weights: Floats, at: int) -> Vector:
    """Return the four sites' sums, each spread over eight lanes."""
    upper = centre = lower = broadcast(0.0, 32)
    for column in range(WIDTH):
        weight = _columns_of_four(weights, at + 24 + column)
        upper += _fourfold(grid, runs[0] + ELEMENT * column) * weight
        centre += _fourfold(grid, runs[1] + ELEMENT * column) * weight
        lower += _fourfold(grid, runs[2] + ELEMENT * column) * weight
    rows = upper * _rows_of_four(weights, at) + centre * _rows_of_four(weights, at + 8)
    return rows + lower * _rows_of_four(weights, at + 16)


@parallel
def interpolate(queue: Queue, patches: Patches, grid: Floats, values: Floats) -> None:
    """Set each site's value to the weighted sum of its patch."""
    corners, order, weights = patches.corners, patches.order, scratch(_WEIGHTS * _BATCH)
    batch = np.empty(_BATCH)
    for start in tasks(queue, 0, len(values), _TASK):
        for first in range(start, min(start + _TASK, len(values)), _BATCH):
            count, site = min(_BATCH, len(values) - first), 0
            _weigh(corners, patches.window, first, count, weights, values, order[first:])
            while site < count:
                runs = _runs(corners, first + site, grid.shape[1])
                if patches.dense and _four_share_a_patch(corners, first + site, first + count):
                    sums = _sum_four(grid, runs, weights, _WEIGHTS * site)
                    batch[site], batch[site + 1] = total(part(sums, 0, 8)), total(part(sums, 8, 8))
                    batch[site + 2] = total(part(sums, 16, 8))
                    batch[site + 3] = total(part(sums, 24, 8))
                    site += 4
                else:
                    batch[site] = _sum_one(grid, runs, weights, _WEIGHTS * site)
                    site += 1
            for site in range(count):
                values[order[np.uint64(first + site)]] = batch[site]


@inlined
def _add(
    grid: Floats,
    runs: Runs,
    column: int,
    weight: Vector,
    upper: Vector,
    centre: Vector,
    lower: Vector,
) -> None:
    """Add weight × rows to one column of a patch, for one site or for four."""
    top = runs[0] + ELEMENT * column
    middle = runs[1] + ELEMENT * column
    bottom = runs[2] + ELEMENT * column
    store(grid, top, add_products(load(grid, top, 8), upper, weight))
    store(grid, middle, add_products(load(grid, middle, 8), centre, weight))
    store(grid, bottom, add_products(load(grid, bottom, 8), lower, weight))


@inlined
def _spread_one(grid: Floats, runs: Runs, weights: Floats, at: int, value: float) -> None:
    upper, centre = load(weights, at, 8) * value, load(weights, at + 8, 8) * value
    lower = load(weights, at + 16, 8) * value
    for column in range(WIDTH):
        _add(grid, runs, column, _weight(weights, at + 24 + column), upper, centre, lower)


@inlined
def _spread_four(grid: Floats, runs: Runs, weights: Floats, at: int, values: Vector) -> None:
    upper, centre = _rows_of_four(weights, at) * values, _rows_of_four(weights, at + 8) * values
    lower = _rows_of_four(weights, at + 16) * values
    for column in range(WIDTH):
        _add(grid, runs, column, _columns_of_four(weights, at + 24 + column), upper, centre, lower)


@parallel
def spread(queue: Queue, patches: Patches, values: Floats, grid: Floats, phase: int) -> None:
    """Add each site's value to its patch, for the sites of every other band.

    A band's sites write to that band and the next, so every other band never collides.
    Run phase 0, which also clears the grid, and then phase 1. One value stands for all sites.
    """
    corners, order, weights = patches.corners, patches.order, scratch(_WEIGHTS * _BATCH)
    batch, several = np.full(_BATCH, values[0]), len(values) > 1
    for band in tasks(queue, phase, len(grid), 2):
        if phase == 0:
            clear(grid[band : band + 2])
        end = patches.bands[band + 1]
        for first in range(patches.bands[band], end, _BATCH):
            count = min(_BATCH, end - first)
            _weigh(
                corners,
                patches.window,
                first,
                count,
                weights,
                values,
                order[first : len(order) * several],
            )
            for site in range(count * several):
                batch[site] = values[order[np.uint64(first + site)]]
            site = 0
            while site < count:
                runs = _runs(corners, first + site, grid.shape[1])
                if patches.dense and _four_share_a_patch(corners, first + site, first + count):
                    four = join(
                        join(_weight(batch, site), _weight(batch, site + 1)),
                        join(_weight(batch, site + 2), _weight(batch, site + 3)),
                    )
                    _spread_four(grid, runs, weights, _WEIGHTS * site, four)
                    site += 4
                else:
                    _spread_one(grid, runs, weights, _WEIGHTS * site, batch[site])
                    site += 1
