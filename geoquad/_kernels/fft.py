"""Eight complex Fourier transforms at once, in place.

An element is `ELEMENT` numbers: eight real parts, then eight imaginary parts. Both
directions compute X[k] = Σ x[j] exp(+2πi jk/L). Frequencies stay in the scrambled order
that an in-place transform leaves, since callers gather or scatter them anyway. Working on
the transforms' own layout, a cache-sized piece at a time, saves the copies and transposes
that a library FFT would need.
"""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._kernels.compiler import allocating, compiled, inlined
from geoquad._kernels.vectors import Vector, broadcast, load, store, times_i

ELEMENT = 16

TO_FREQUENCIES = np.int64(1)
"""From samples in natural order to frequencies in their slots."""
TO_SAMPLES = np.int64(-1)

_SIN_60 = np.sin(np.pi / 3)
_COS_72, _SIN_72 = np.cos(0.4 * np.pi), np.sin(0.4 * np.pi)
_COS_144, _SIN_144 = np.cos(0.8 * np.pi), np.sin(0.8 * np.pi)


class Fourier(NamedTuple):
    """Tables for one length L."""

    passes: Ints
    """Rows of (first element, end, radix, span), in the order of `TO_FREQUENCIES`."""
    roots: Floats
    """Cosine and sine of 2πk/L, interleaved."""
    slots: Ints
    """Where each frequency starts, counted in numbers. Negative frequencies wrap round."""


@inlined
def turned(value: Vector, factors: Floats, number: int) -> Vector:
    """Multiply an element by one of some complex factors, whose parts are interleaved."""
    index = np.uint64(2 * number)
    return value * factors[index] + times_i(value) * factors[index + np.uint64(1)]


@inlined
def _turn(value: Vector, roots: Floats, root: int, wanted: bool) -> Vector:
    return turned(value, roots, root) if wanted else value


@inlined
def _radix_2(data: Floats, at: int, step: int, roots: Floats, root: int, turns: int) -> None:
    a = load(data, at, ELEMENT)
    b = _turn(load(data, at + step, ELEMENT), roots, root, turns < 0)
    store(data, at, a + b)
    store(data, at + step, _turn(a - b, roots, root, turns > 0))


@inlined
def _radix_3(data: Floats, at: int, step: int, roots: Floats, root: int, turns: int) -> None:
    a = load(data, at, ELEMENT)
    b = _turn(load(data, at + step, ELEMENT), roots, root, turns < 0)
    c = _turn(load(data, at + 2 * step, ELEMENT), roots, 2 * root, turns < 0)
    even, odd = a - 0.5 * (b + c), times_i(b - c) * _SIN_60
    store(data, at, a + (b + c))
    store(data, at + step, _turn(even + odd, roots, root, turns > 0))
    store(data, at + 2 * step, _turn(even - odd, roots, 2 * root, turns > 0))


@inlined
def _radix_4(data: Floats, at: int, step: int, roots: Floats, root: int, turns: int) -> None:
    a = load(data, at, ELEMENT)
    b = _turn(load(data, at + step, ELEMENT), roots, root, turns < 0)
    c = _turn(load(data, at + 2 * step, ELEMENT), roots, 2 * root, turns < 0)
    d = _turn(load(data, at + 3 * step, ELEMENT), roots, 3 * root, turns < 0)
    odd = times_i(b - d)
    store(data, at, (a + c) + (b + d))
    store(data, at + step, _turn((a - c) + odd, roots, root, turns > 0))
    store(data, at + 2 * step, _turn((a + c) - (b + d), roots, 2 * root, turns > 0))
    store(data, at + 3 * step, _turn((a - c) - odd, roots, 3 * root, turns > 0))


@inlined
def _radix_5(data: Floats, at: int, step: int, roots: Floats, root: int, turns: int) -> None:
    a = load(data, at, ELEMENT)
    b = _turn(load(data, at + step, ELEMENT), roots, root, turns < 0)
    c = _turn(load(data, at + 2 * step, ELEMENT), roots, 2 * root, turns < 0)
    d = _turn(load(data, at + 3 * step, ELEMENT), roots, 3 * root, turns < 0)
    e = _turn(load(data, at + 4 * step, ELEMENT), roots, 4 * root, turns < 0)
    even_1 = a + (b + e) * _COS_72 + (c + d) * _COS_144
    even_2 = a + (b + e) * _COS_144 + (c + d) * _COS_72
    odd_1 = times_i((b - e) * _SIN_72 + (c - d) * _SIN_144)
    odd_2 = times_i((b - e) * _SIN_144 - (c - d) * _SIN_72)
    store(data, at, a + (b + e) + (c + d))
    store(data, at + step, _turn(even_1 + odd_1, roots, root, turns > 0))
    store(data, at + 2 * step, _turn(even_2 + odd_2, roots, 2 * root, turns > 0))
    store(data, at + 3 * step, _turn(even_2 - odd_2, roots, 3 * root, turns > 0))
    store(data, at + 4 * step, _turn(even_1 - odd_1, roots, 4 * root, turns > 0))


@compiled
def transform(data: Floats, fourier: Fourier, direction: np.int64) -> None:
    """Run the passes forwards with twiddles after each butterfly, or do the transpose.

    Call it from a kernel's own body, with flat data: each function above it compiles it again.
    """
    passes, roots = fourier.passes, fourier.roots
    for number in range(len(passes)):
        row = number if direction > 0 else len(passes) - 1 - number
        radix, span = passes[row, 2], passes[row, 3]
        step, stride = ELEMENT * span, len(roots) // (2 * radix * span)
        turns = int(direction) if span > 1 else 0
        for first in range(passes[row, 0], passes[row, 1], radix * span):
            for j in range(span):
                at = ELEMENT * (first + j)
                if radix == 4:
                    _radix_4(data, at, step, roots, j * stride, turns)
                elif radix == 2:
                    _radix_2(data, at, step, roots, j * stride, turns)
                elif radix == 3:
                    _radix_3(data, at, step, roots, j * stride, turns)
                else:
                    _radix_5(data, at, step, roots, j * stride, turns)


@inlined
def clear(data: Floats) -> None:
    """Zero a flat array of whole elements."""
    for at in range(0, data.size, ELEMENT):
        store(data, at, broadcast(0.0, ELEMENT))


@allocating
def scratch(size: int) -> Floats:
    """Allocate zeros that start on a cache line."""
    memory = np.zeros(size + 7)
    start = -np.int64(memory.ctypes.data) % 64 // 8
    return memory[start : start + size]
