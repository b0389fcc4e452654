"""Plans for the in-place Fourier transform."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import cosdg, sindg

from geoquad._kernels.fft import ELEMENT, Fourier

_CACHED_ELEMENTS = 256  # 32 kB: from this size down, a piece is finished before the next.


def fast_length(least: float) -> int:
    """Return the first product of 2, 3 and 5 that is not below `least`."""
    return int(next_fast_len(int(np.ceil(least)), real=True))


def plan_fourier(length: int) -> Fourier:
    """Tabulate the transform of a length that `fast_length` gave."""
    radices, rest = [], length
    for radix in (5, 3, 4, 2):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    digits = np.arange(length).reshape(radices or [1]).T.ravel()
    degrees = (
        360.0
        * np.where(2 * np.arange(length) > length, np.arange(-length, 0), np.arange(length))
        / length
    )
    return Fourier(
        passes=np.array(list(_passes(0, length, radices)), np.int64).reshape(-1, 4),
        roots=np.column_stack([cosdg(degrees), sindg(degrees)]).ravel(),
        slots=ELEMENT * digits,
    )


def _passes(first: int, length: int, radices: list[int]) -> Iterator[tuple[int, int, int, int]]:
    span = length
    for done, radix in enumerate(radices, start=1):
        span //= radix
        yield first, first + length, radix, span
        if length > _CACHED_ELEMENTS:
            for piece in range(first, first + length, span):
                yield from _passes(piece, span, radices[done:])
            return
