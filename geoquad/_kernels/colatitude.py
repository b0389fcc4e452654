"""Resampling each order from coarse rings to fine ones, and the adjoint.

Continued over both poles, an order is a trigonometric polynomial in colatitude: even for
even orders and odd for odd ones. So an even and an odd order share one sequence and are told
apart by symmetry, cosine and sine terms are its real and imaginary parts, and one batch of
eight transforms serves 16 orders.
"""

from typing import NamedTuple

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
from geoquad._kernels.vectors import broadcast, flat, load, store


class Meridian(NamedTuple):
    """Equally spaced samples round a full meridian circle, and the rings that they give."""

    fourier: Fourier
    samples: Ints
    """(groups, 16): the first sample of each ring in a set of spectra, or −1 for padding."""
    weights: Floats
    """(groups, 16, taps): a ring's share of that sample and of the next ones, which wrap round."""


_BLOCK = 16 * 32
"""16 orders of one group, or its transpose: for each ring, the even orders and then the odd."""


@inlined
def _exchange(block: Floats, back: int) -> None:
    """Transpose the orders in the first half of the block into the second half, or back."""
    for piece in range(8):
        odd, kind, half = piece & 1, piece >> 1 & 1, piece >> 2
        orders, rings = 32 * odd + 16 * kind + 8 * half, _BLOCK + 256 * half + 16 * odd + 8 * kind
        if back:
            transpose(block, rings, 32, block, orders, 64)
        else:
            transpose(block, orders, 64, block, rings, 32)


@inlined
def _gather(
    spectra: Floats, meridian: Meridian, first: int, parity: float, block: Floats, circle: Floats
) -> None:
    clear(circle)
    clear(block)
    for group in range(len(spectra)):
        for order in range(min(16, spectra.shape[1] - first)):
            store(block, 32 * order, load(spectra[group], 32 * (first + order), 32))
        _exchange(block, 0)
        for ring in range(16):
            at = ELEMENT * meridian.samples[group, ring]
            even, odd = (
                load(block, _BLOCK + 32 * ring, 16),
                load(block, _BLOCK + 32 * ring + 16, 16),
            )
            for tap in range(meridian.weights.shape[2] if at >= 0 else 0):
                weight, mirror = meridian.weights[group, ring, tap], len(circle) - ELEMENT - at
                store(circle, at, load(circle, at, 16) + (even + odd) * weight)
                store(circle, mirror, load(circle, mirror, 16) + (even - odd) * (parity * weight))
                at = at + ELEMENT if mirror else 0


@inlined
def _scatter(
    circle: Floats,
    meridian: Meridian,
    first: int,
    parity: float,
    block: Floats,
    gains: Floats,
    spectra: Floats,
) -> None:
    for group in range(len(spectra)):
        for ring in range(16):
            at = ELEMENT * meridian.samples[group, ring]
            here = there = broadcast(0.0, 16)
            for tap in range(meridian.weights.shape[2] if at >= 0 else 0):
                weight, mirror = meridian.weights[group, ring, tap], len(circle) - ELEMENT - at
                here += load(circle, at, 16) * weight
                there += load(circle, mirror, 16) * weight
                at = at + ELEMENT if mirror else 0
            store(block, _BLOCK + 32 * ring, here + there * parity)
            store(block, _BLOCK + 32 * ring + 16, here - there * parity)
        _exchange(block, 1)
        for order in range(first, min(first + 16, spectra.shape[1])):
            terms = load(block, 32 * (order - first), 32)
            store(spectra[group], 32 * order, terms * (0.5 * gains[order]))


@parallel
def resample(
    queue: Queue,
    spectra: Floats,
    source: Meridian,
    response: Floats,
    gains: Floats,
    parity: float,
    target: Meridian,
    result: Floats,
) -> None:
    """Filter spectra in colatitude and sample them on other rings.

    `response` is (2n+1, 2), a complex factor for each frequency from −n to n, and `gains`
    is a factor for each order. Swapping the meridians and reversing `response` gives the adjoint.
    `parity` is 1 for a scalar, and −1 for a north or east component, which flips over a pole.
    """
    degree = len(gains) - 1
    incoming = scratch(ELEMENT * len(source.fourier.slots))
    outgoing, block = scratch(ELEMENT * len(target.fourier.slots)), scratch(2 * _BLOCK)
    for first in tasks(queue, 0, degree + 1, 16):
        _gather(spectra, source, first, parity, block, incoming)
        transform(incoming, source.fourier, TO_FREQUENCIES)
        clear(outgoing)
        for frequency in range(-degree, degree + 1):
            term = load(incoming, source.fourier.slots[frequency], ELEMENT)
            term = turned(term, flat(response), degree + frequency)
            store(outgoing, target.fourier.slots[-frequency], term)
        transform(outgoing, target.fourier, TO_SAMPLES)
        _scatter(outgoing, target, first, parity, block, gains, result)
