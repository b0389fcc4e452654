"""Fourier sums round rings, 16 rings at a time.

Two real rings travel as the real and imaginary parts of one complex transform. A *grid* has
the shape (groups, columns, 16). Columns beyond the transform's length repeat the first ones,
so that a patch never has to wrap round.
"""

from geoquad._base.arrays import Floats
from geoquad._kernels.compiler import Queue, inlined, parallel, tasks
from geoquad._kernels.fft import ELEMENT, Fourier, clear, scratch, to_frequencies, to_samples
from geoquad._kernels.vectors import load, store, times_i


@inlined
def _sum_orders(spectrum: Floats, fourier: Fourier, samples: Floats) -> None:
    clear(samples)
    store(samples, 0, load(spectrum, 0, ELEMENT))
    for order in range(1, len(spectrum)):
        cosine = load(spectrum, 32 * order, ELEMENT) * 0.5
        sine = times_i(load(spectrum, 32 * order + 16, ELEMENT)) * 0.5
        store(samples, fourier.slots[order], cosine - sine)
        store(samples, fourier.slots[-order], cosine + sine)
    to_samples(samples, fourier)


@inlined
def _project_orders(samples: Floats, fourier: Fourier, spectrum: Floats) -> None:
    to_frequencies(samples, fourier)
    for order in range(len(spectrum)):
        plus = load(samples, fourier.slots[order], ELEMENT) * 0.5
        minus = load(samples, fourier.slots[-order], ELEMENT) * 0.5
        store(spectrum, 32 * order, plus + minus)
        store(spectrum, 32 * order + 16, times_i(minus - plus))


@parallel
def synthesize(queue: Queue, spectra: Floats, fourier: Fourier, grid: Floats) -> None:
    """Sum the cosine and sine terms at equally spaced longitudes, from longitude zero."""
    length = len(fourier.slots)
    for group in tasks(queue, 0, len(grid), 1):
        samples = grid[group]
        _sum_orders(spectra[group], fourier, samples)
        for column in range(length, len(samples)):
            store(samples, ELEMENT * column, load(samples, ELEMENT * (column - length), ELEMENT))


@parallel
def project(queue: Queue, grid: Floats, fourier: Fourier, spectra: Floats) -> None:
    """Apply the adjoint of `synthesize`, using up the grid."""
    length = len(fourier.slots)
    for group in tasks(queue, 0, len(grid), 1):
        samples = grid[group]
        for column in range(len(samples) - 1, length - 1, -1):
            at, repeat = ELEMENT * (column - length), load(samples, ELEMENT * column, ELEMENT)
            store(samples, at, load(samples, at, ELEMENT) + repeat)
        _project_orders(samples, fourier, spectra[group])


@parallel
def multiply(queue: Queue, spectra: Floats, fourier: Fourier, grid: Floats) -> None:
    """Synthesize, multiply by a grid and project, in place and without leaving the cache."""
    samples = scratch(ELEMENT * len(fourier.slots))
    for group in tasks(queue, 0, len(grid), 1):
        factors = grid[group]
        _sum_orders(spectra[group], fourier, samples)
        for at in range(0, len(samples), ELEMENT):
            store(samples, at, load(samples, at, ELEMENT) * load(factors, at, ELEMENT))
        _project_orders(samples, fourier, spectra[group])
