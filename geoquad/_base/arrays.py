"""Array types, and the arrays that kernels work in."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def aligned_zeros(*shape: int) -> Floats:
    """Return zeros that start on a cache line, so that no vector load straddles two lines."""
    return _aligned(np.zeros(math.prod(shape) + 7), shape)


def _aligned(memory: Floats, shape: tuple[int, ...]) -> Floats:
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + len(memory) - 7].reshape(shape)


def read_only(array: Floats) -> Floats:
    """Return a contiguous, read-only view. Kernels compile once for inputs passed this way."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def constant(value: float, count: int) -> Floats:
    """Return `count` equal numbers that take no memory."""
    return np.broadcast_to(np.float64(value), count)


def is_constant(array: Floats) -> bool:
    """Tell whether an array is one that `constant` made."""
    return array.strides == (0,)


class Workspace:
    """A work array that is allocated once and reused. Concurrent users each get their own."""

    def __init__(self, *shape: int) -> None:
        self._shape = shape
        self._spare: list[Floats] = []

    @contextmanager
    def lend(self) -> Iterator[Floats]:
        """Lend out the array, which may hold anything."""
        try:
            array = self._spare.pop()
        except IndexError:
            array = _aligned(np.empty(math.prod(self._shape) + 7), self._shape)
        yield array
        self._spare.append(array)
