"""Interpolation from the fine grid to the sites, and its adjoint, spreading.

A site's patch is 16 rows by 16 columns, weighted by the window in each direction. The
grid holds rows in aligned runs of eight, so a patch touches three runs in each column, and
the row weights are shifted to match. Sites go through in small batches, first the weights
and then the patches, so that a load never waits for a store that it only partly overlaps.
"""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import Queue, inlined, parallel, tasks
from geoquad._kernels.fft import ELEMENT, clear, scratch
from geoquad._kernels.vectors import Vector, broadcast, load, prefetch, reverse, store, total

WIDTH = 16
TERMS = 7
"""Terms in each of the even and odd parts of the window's polynomials."""

_BATCH = 32
_TASK = 64 * _BATCH
_WEIGHTS = 40  # For each site: 24 shifted row weights, then 16 column weights.


class Patches(NamedTuple):
    """Sites sorted by tile, and the window."""

    corners: Floats
    """(sites, 2): row and column of the patch's first cell, plus the site's offset."""
    order: Ints
    """Where each sorted site stood in the input."""
    bands: Ints
    """The first sorted site of each group of 16 rows, with the total at the end."""
    window: Floats
    """(TERMS, 2, 8): even and odd polynomial coefficients for half the window, highest first."""


@inlined
def _weigh(corners: Floats, window: Floats, first: int, count: int, weights: Floats) -> None:
    for site in range(count):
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
def _runs(corners: Floats, site: int, columns: int) -> tuple[int, int, int]:
    """Locate the three runs of rows in a patch's first column."""
    run, column = int(corners[np.uint64(site), 0]) >> 3, int(corners[np.uint64(site), 1])
    top = ELEMENT * ((run >> 1) * columns + column) + 8 * (run & 1)
    bottom = top + ELEMENT * columns
    return top, bottom - 8 if run & 1 else top + 8, bottom


@inlined
def _fetch_ahead(values: Floats, order: Ints, site: int) -> None:
    prefetch(values, order[np.uint64(min(site + _BATCH, len(order) - 1))])


@parallel
def interpolate(queue: Queue, patches: Patches, grid: Floats, values: Floats) -> None:
    """Set each site's value to the weighted sum of its patch."""
    corners, order, weights = patches.corners, patches.order, scratch(_WEIGHTS * _BATCH)
    for start in tasks(queue, 0, len(values), _TASK):
        for first in range(start, min(start + _TASK, len(values)), _BATCH):
            count = min(_BATCH, len(values) - first)
            _weigh(corners, patches.window, first, count, weights)
            for site in range(count):
                top, middle, bottom = _runs(corners, first + site, grid.shape[1])
                at = _WEIGHTS * site
                _fetch_ahead(values, order, first + site)
                upper = centre = lower = broadcast(0.0, 8)
                for column in range(WIDTH):
                    weight = weights[np.uint64(at + 24 + column)]
                    upper += load(grid, top + ELEMENT * column, 8) * weight
                    centre += load(grid, middle + ELEMENT * column, 8) * weight
                    lower += load(grid, bottom + ELEMENT * column, 8) * weight
                rows = upper * load(weights, at, 8) + centre * load(weights, at + 8, 8)
                rows += lower * load(weights, at + 16, 8)
                values[np.uint64(order[np.uint64(first + site)])] = total(rows)


@inlined
def _add(grid: Floats, at: int, rows: Vector, weight: float) -> None:
    store(grid, at, load(grid, at, 8) + rows * weight)


@parallel
def spread(queue: Queue, patches: Patches, values: Floats, grid: Floats, phase: int) -> None:
    """Add each site's value to its patch, for the sites of every other band.

    A band's sites write to that band and the next, so every other band never collides.
    Run phase 0, which also clears the grid, and then phase 1.
    """
    corners, order, weights = patches.corners, patches.order, scratch(_WEIGHTS * _BATCH)
    batch = np.empty(_BATCH)
    for band in tasks(queue, phase, len(grid), 2):
        if phase == 0:
            clear(grid[band : band + 2])
        end = patches.bands[band + 1]
        for first in range(patches.bands[band], end, _BATCH):
            count = min(_BATCH, end - first)
            for site in range(count):
                batch[site] = values[np.uint64(order[np.uint64(first + site)])]
            _weigh(corners, patches.window, first, count, weights)
            for site in range(count):
                top, middle, bottom = _runs(corners, first + site, grid.shape[1])
                at = _WEIGHTS * site
                _fetch_ahead(values, order, first + site)
                upper = load(weights, at, 8) * batch[site]
                centre = load(weights, at + 8, 8) * batch[site]
                lower = load(weights, at + 16, 8) * batch[site]
                for column in range(WIDTH):
                    weight = weights[np.uint64(at + 24 + column)]
                    _add(grid, top + ELEMENT * column, upper, weight)
                    _add(grid, middle + ELEMENT * column, centre, weight)
                    _add(grid, bottom + ELEMENT * column, lower, weight)
