"""Fourier sums round rings, 16 rings at a time.

Two real rings travel as the real and imaginary parts of one complex transform. A *grid* has
the shape (groups, columns, 16). Columns beyond the transform's length repeat the first ones,
so that a patch never has to wrap round.
"""

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import inlined, parallel
from geoquad._kernels.fft import (
    ELEMENT,
    TO_FREQUENCIES,
    TO_SAMPLES,
    Fourier,
    clear,
    scratch,
    transform,
)
from geoquad._kernels.team import Queue, tasks
from geoquad._kernels.vectors import flat, load, store, times_i


@inlined
def _place_orders(spectrum: Floats, slots: Ints, samples: Floats) -> None:
    clear(samples)
    store(samples, 0, load(spectrum, 0, ELEMENT))
    for order in range(1, len(spectrum)):
        cosine = load(spectrum, 32 * order, ELEMENT) * 0.5
        sine = times_i(load(spectrum, 32 * order + 16, ELEMENT)) * 0.5
        store(samples, slots[order], cosine - sine)
        store(samples, slots[-order], cosine + sine)


@inlined
def _take_orders(samples: Floats, slots: Ints, spectrum: Floats) -> None:
    for order in range(len(spectrum)):
        plus = load(samples, slots[order], ELEMENT) * 0.5
        minus = load(samples, slots[-order], ELEMENT) * 0.5
        store(spectrum, 32 * order, plus + minus)
        store(spectrum, 32 * order + 16, times_i(minus - plus))


@parallel
def synthesize(queue: Queue, spectra: Floats, fourier: Fourier, grid: Floats) -> None:
    """Sum the cosine and sine terms at equally spaced longitudes, from longitude zero."""
    length = ELEMENT * len(fourier.slots)
    for group in tasks(queue, 0, len(grid), 1):
        samples = flat(grid[group])
        _place_orders(spectra[group], fourier.slots, samples)
        transform(samples, fourier, TO_SAMPLES)
        for at in range(length, len(samples), ELEMENT):
            store(samples, at, load(samples, at - length, ELEMENT))


@parallel
def project(queue: Queue, grid: Floats, fourier: Fourier, spectra: Floats) -> None:
    """Apply the adjoint of `synthesize`, using up the grid."""
    length = ELEMENT * len(fourier.slots)
    for group in tasks(queue, 0, len(grid), 1):
        samples = flat(grid[group])
        for at in range(len(samples) - length - ELEMENT, -1, -ELEMENT):
            store(samples, at, load(samples, at, ELEMENT) + load(samples, at + length, ELEMENT))
        transform(samples, fourier, TO_FREQUENCIES)
        _take_orders(samples, fourier.slots, spectra[group])


@parallel
def multiply(queue: Queue, spectra: Floats, fourier: Fourier, grid: Floats) -> None:
    """Synthesize, multiply by a grid and project, in place and without leaving the cache."""
    samples = scratch(ELEMENT * len(fourier.slots))
    for group in tasks(queue, 0, len(grid), 1):
        factors = grid[group]
        _place_orders(spectra[group], fourier.slots, samples)
        transform(samples, fourier, TO_SAMPLES)
        for at in range(0, len(samples), ELEMENT):
            store(samples, at, load(samples, at, ELEMENT) * load(factors, at, ELEMENT))
        transform(samples, fourier, TO_FREQUENCIES)
        _take_orders(samples, fourier.slots, spectra[group])
