"""Resampling each order from coarse rings to fine ones, and the adjoint.

Continued over both poles, an order is a trigonometric polynomial in colatitude: even for
even orders and odd for odd ones. So an even and an odd order share one sequence and are told
apart by symmetry, cosine and sine terms are its real and imaginary parts, and one batch of
eight transforms serves 16 orders.
"""

from typing import NamedTuple

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import Queue, inlined, parallel, tasks
from geoquad._kernels.fft import ELEMENT, Fourier, clear, scratch, to_frequencies, to_samples
from geoquad._kernels.vectors import load, store, times_i


class Meridian(NamedTuple):
    """Equally spaced samples round a full meridian circle, and the rings that they fall on."""

    fourier: Fourier
    samples: Ints
    """(groups, 16): the sample of each ring in a set of spectra, or −1 for padding."""


@inlined
def _gather(spectra: Floats, meridian: Meridian, first: int, parity: float, circle: Floats) -> None:
    clear(circle)
    orders, last = min(16, spectra.shape[1] - first), len(meridian.fourier.slots) - 1
    for group in range(len(spectra)):
        terms = spectra[group, first : first + orders]
        for ring in range(16):
            sample = meridian.samples[group, ring]
            if sample < 0:
                continue
            here, mirror = circle[ELEMENT * sample :], circle[ELEMENT * (last - sample) :]
            for lane in range((orders + 1) // 2):
                for kind in range(2):
                    even = terms[2 * lane, 16 * kind + ring]
                    odd = terms[2 * lane + 1, 16 * kind + ring] if 2 * lane + 1 < orders else 0.0
                    here[8 * kind + lane] += even + odd
                    mirror[8 * kind + lane] += parity * (even - odd)


@inlined
def _scatter(
    circle: Floats, meridian: Meridian, first: int, parity: float, gains: Floats, spectra: Floats
) -> None:
    orders, last = min(16, spectra.shape[1] - first), len(meridian.fourier.slots) - 1
    for group in range(len(spectra)):
        terms = spectra[group, first : first + orders]
        for ring in range(16):
            sample = meridian.samples[group, ring]
            used, sample = 0.0 if sample < 0 else 0.5, max(sample, 0)
            here, mirror = circle[ELEMENT * sample :], circle[ELEMENT * (last - sample) :]
            for order in range(orders):
                gain, lane = used * gains[first + order], order // 2
                sign = -parity if order % 2 else parity
                terms[order, ring] = gain * (here[lane] + sign * mirror[lane])
                terms[order, 16 + ring] = gain * (here[8 + lane] + sign * mirror[8 + lane])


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
    outgoing = scratch(ELEMENT * len(target.fourier.slots))
    for first in tasks(queue, 0, degree + 1, 16):
        _gather(spectra, source, first, parity, incoming)
        to_frequencies(incoming, source.fourier)
        clear(outgoing)
        for frequency in range(-degree, degree + 1):
            term = load(incoming, source.fourier.slots[frequency], ELEMENT)
            real, imaginary = response[degree + frequency, 0], response[degree + frequency, 1]
            store(
                outgoing, target.fourier.slots[-frequency], term * real + times_i(term) * imaginary
            )
        to_samples(outgoing, target.fourier)
        _scatter(outgoing, target, first, parity, gains, result)
