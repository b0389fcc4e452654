"""Fourier sums along the rows of a user's grid, 16 rows at a time, straight from and to its values.

Where the spacing divides the circle into a length that `fft` knows, one transform serves.
Otherwise m·j = (m² + j² − (j − m)²)/2 makes the sums a convolution (Bluestein 1970).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.blocks import transpose
from geoquad._kernels.compiler import inlined, parallel
from geoquad._kernels.fft import (
    ELEMENT,
    TO_FREQUENCIES,
    TO_SAMPLES,
    Fourier,
    clear,
    scratch,
    transform,
    turned,
)
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import absolute, broadcast, load, smaller, store, times_i, total

_PIECE = 128  # Columns that are transposed together.


class Rows(NamedTuple):
    """A grid, and the tables for orders up to some degree. Complex numbers are interleaved."""

    height: int
    columns: int
    sites: NDArray[np.int32]
    """(rows, columns): each node's site, or −1. Empty if the sites are all nodes, in order."""
    fourier: Fourier
    places: Ints
    """Where each order m starts among the samples. Negative orders wrap round."""
    before: Floats
    """A factor for each m, in the same order."""
    filter: Floats
    """The convolution's factor for each slot; empty if there is none."""
    after: Floats
    """The convolution's factor for each column."""


@inlined
def _turn_all(samples: Floats, factors: Floats) -> None:
    for k in range(len(factors) // 2):
        store(samples, ELEMENT * k, turned(load(samples, ELEMENT * k, ELEMENT), factors, k))


@inlined
def _fetch(
    table: Floats, field: int, rows: Rows, row: int, first: int, count: int, piece: Floats
) -> None:
    """Copy a field's values in a piece of a row, with zeros where there is no site."""
    start, done = row * rows.columns + first, 0
    if len(table) == 1 or not (len(rows.sites) or table.shape[1] > 1):
        done = count & -8
        for k in range(0, done, 8):
            store(
                piece, k, load(table, start + k, 8) if len(table) > 1 else broadcast(table[0, 0], 8)
            )
    for k in range(0 if len(rows.sites) else done, count):
        site = rows.sites[row, np.uint64(first + k)] if len(rows.sites) else start + k
        piece[k] = table[np.uint64(site * (len(table) > 1)), np.uint64(field)] if site >= 0 else 0.0
    for k in range(count, (count + 7) & -8):
        piece[k] = 0.0


@inlined
def _put(
    piece: Floats, rows: Rows, row: int, first: int, count: int, field: int, table: Floats
) -> None:
    start, done = (
        row * rows.columns + first,
        0 if len(rows.sites) or table.shape[1] > 1 else count & -8,
    )
    for k in range(0, done, 8):
        store(table, start + k, load(piece, k, 8))
    for k in range(done, count):
        site = rows.sites[row, np.uint64(first + k)] if len(rows.sites) else start + k
        if site >= 0:
            table[np.uint64(site), np.uint64(field)] = piece[k]


@inlined
def _compare(
    given: Floats, weights: Floats, present: Floats, count: int, piece: Floats, misfits: Floats
) -> None:
    """Turn a piece of the model into residuals, and add up their sizes in three vectors."""
    squares, weighted, least = load(misfits, 0, 8), load(misfits, 8, 8), load(misfits, 16, 8)
    for k in range(0, count, 8):
        residual = (load(given, k, 8) - load(piece, k, 8)) * load(present, k, 8)
        store(piece, k, residual)
        squares += residual * residual
        weighted += residual * residual * load(weights, k, 8)
        least = smaller(least, 0.0 - absolute(residual))
    store(misfits, 0, squares)
    store(misfits, 8, weighted)
    store(misfits, 16, least)


@inlined
def _place_orders(spectrum: Floats, rows: Rows, samples: Floats) -> None:
    clear(samples)
    for order in range(len(spectrum)):
        cosine = load(spectrum, 32 * order, ELEMENT) * 0.5
        sine = times_i(load(spectrum, 32 * order + 16, ELEMENT)) * 0.5
        for m, term in (
            (order, cosine - sine),
            (len(rows.places) - order if order else 0, cosine + sine),
        ):
            at = rows.places[m]  # On a coarse grid, several orders share a place.
            store(samples, at, load(samples, at, ELEMENT) + turned(term, rows.before, m))


@inlined
def _take_orders(samples: Floats, rows: Rows, spectrum: Floats) -> None:
    for order in range(len(spectrum)):
        back = len(rows.places) - order if order else 0
        plus = turned(load(samples, rows.places[order], ELEMENT), rows.before, order) * 0.5
        minus = turned(load(samples, rows.places[back], ELEMENT), rows.before, back) * 0.5
        store(spectrum, 32 * order, plus + minus)
        store(spectrum, 32 * order + 16, times_i(minus - plus))


@parallel
def synthesize(
    queue: Queue,
    spectra: Floats,
    rows: Rows,
    weights: Floats,
    values: Floats,
    field: int,
    one: Floats,
    results: Floats,
    misfits: Floats,
) -> None:
    """Sum the orders at the sites, with the choices that `patches.interpolate` has.

    `one` holds that number. `misfits` is (groups, 3, 8), in lanes, with the last negated.
    """
    length, pieces = len(rows.fourier.slots), scratch(19 * _PIECE)
    samples = scratch(ELEMENT * max(length, rows.columns + 7))
    given, own, present = pieces[16 * _PIECE :], pieces[17 * _PIECE :], pieces[18 * _PIECE :]
    for group in tasks(queue, 0, len(spectra), 1):
        _place_orders(spectra[group], rows, samples)
        if len(rows.filter):
            transform(samples, rows.fourier, TO_FREQUENCIES)
            _turn_all(samples, rows.filter)
        transform(samples, rows.fourier, TO_SAMPLES)
        _turn_all(samples, rows.after)
        for at in range(ELEMENT * length, len(samples), ELEMENT):
            store(samples, at, load(samples, at - ELEMENT * length, ELEMENT))
        for first in range(0, rows.columns, _PIECE):
            count = min(_PIECE, rows.columns - first)
            for k in range(0, count, 8):
                for half in (0, 8):
                    transpose(
                        samples,
                        ELEMENT * (first + k) + half,
                        ELEMENT,
                        pieces,
                        half * _PIECE + k,
                        _PIECE,
                    )
            for row in range(16 * group, min(16 * group + 16, rows.height)):
                piece = pieces[_PIECE * (row & 15) :]
                if len(values):
                    _fetch(values, field, rows, row, first, count, given)
                    _fetch(weights, 0, rows, row, first, count, own)
                    _fetch(one, 0, rows, row, first, count, present)
                    _compare(given, own, present, count, piece, misfits[group])
                if len(results):
                    _put(piece, rows, row, first, count, field, results)


@parallel
def project(
    queue: Queue, rows: Rows, weights: Floats, values: Floats, field: int, spectra: Floats
) -> None:
    """Apply the adjoint of the sums to weight × a column of values. One weight may serve all."""
    length, pieces = len(rows.fourier.slots), scratch(17 * _PIECE)
    samples, own = scratch(ELEMENT * max(length, rows.columns + 7)), pieces[16 * _PIECE :]
    for group in tasks(queue, 0, len(spectra), 1):
        clear(samples[ELEMENT * rows.columns :])
        clear(pieces)
        for first in range(0, rows.columns, _PIECE):
            count = min(_PIECE, rows.columns - first)
            for row in range(16 * group, min(16 * group + 16, rows.height)):
                piece = pieces[_PIECE * (row & 15) :]
                _fetch(values, field, rows, row, first, count, piece)
                _fetch(weights, 0, rows, row, first, count, own)
                for k in range(0, count, 8):
                    store(piece, k, load(piece, k, 8) * load(own, k, 8))
            for k in range(0, count, 8):
                for half in (0, 8):
                    transpose(
                        pieces,
                        half * _PIECE + k,
                        _PIECE,
                        samples,
                        ELEMENT * (first + k) + half,
                        ELEMENT,
                    )
        for at in range(len(samples) - ELEMENT * (length + 1), -1, -ELEMENT):
            repeat = load(samples, at + ELEMENT * length, ELEMENT)
            store(samples, at, load(samples, at, ELEMENT) + repeat)
        _turn_all(samples, rows.after)
        transform(samples, rows.fourier, TO_FREQUENCIES)
        if len(rows.filter):
            _turn_all(samples, rows.filter)
            transform(samples, rows.fourier, TO_SAMPLES)
        _take_orders(samples, rows, spectra[group])


@parallel
def compare_axes(queue: Queue, lat: Floats, lon: Floats, differences: Floats) -> None:
    """Sum how far each row of a mesh is from one latitude, and from the first row's longitudes."""
    whole = lat.shape[1] & -8
    for row in tasks(queue, 0, len(lat), 1):
        at, sums = row * lat.shape[1], broadcast(0.0, 8)
        for k in range(0, whole, 8):
            sums += absolute(load(lat, at + k, 8) - lat[row, 0]) + absolute(
                load(lon, at + k, 8) - load(lon, k, 8)
            )
        differences[row] = total(sums)
        for k in range(whole, lat.shape[1]):
            differences[row] += abs(lat[row, k] - lat[row, 0]) + abs(lon[row, k] - lon[0, k])
