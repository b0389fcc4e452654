"""Per-row quantities, defined by functions so that any pass can compute them for its batch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from geoquad._base.arrays import Floats, Ints, is_constant
from geoquad._streaming.source import Batch

_FOLD = 64


class Column:
    """``function(batch, *arguments)``. A persistent batch caches it while the column lives.

    A `reused` column is cached within one pass too.
    """

    def __init__(
        self, function: Callable[..., Floats], *arguments: Any, reused: bool = False
    ) -> None:
        self._function, self._arguments, self._reused = function, arguments, reused

    def __call__(self, batch: Batch) -> Floats:
        """Return an array shaped like the batch's values. It must not be changed."""
        if self in batch.memo:
            return batch.memo[self]
        array = self._function(batch, *self._arguments)
        if batch.persistent or self._reused:
            batch.memo[self] = array
        return array

    def own(self, batch: Batch) -> Floats:
        """Return an array that may be changed, of a column whose function makes a new one."""
        return self._function(batch, *self._arguments)


VALUES, WEIGHTS = Column(getattr, "values"), Column(getattr, "weights")


def given(array: Floats) -> Column:
    """Return the column of an array that has a number for each row in memory."""
    return Column(lambda _: array)


def side_by_side(arrays: Sequence[Floats]) -> Floats:
    """Stack arrays as columns, with no copy if they are the columns of one table already."""
    first, count = arrays[0], len(arrays)
    if count == 1:
        return first[:, None]
    if all(
        one.strides == (8 * count,) and one.ctypes.data == first.ctypes.data + 8 * k
        for k, one in enumerate(arrays)
    ):
        return as_strided(first, (len(first), count), (8 * count, 8))
    return np.column_stack(arrays)


def ranges(table: Floats) -> Floats:
    """Return the least and the greatest of each column, in two rows. NaN spreads to both."""
    whole = len(table) // _FOLD * _FOLD * table.flags.c_contiguous * (table.shape[1] > 1)
    if not whole:
        return np.array([table.min(axis=0), table.max(axis=0)])
    folded = table[:whole].reshape(whole // _FOLD, -1)  # NumPy is slow on short rows.
    ends = np.array([folded.min(axis=0), folded.max(axis=0)]).reshape(2 * _FOLD, -1)
    rest = np.vstack([ends, table[whole:]])
    return np.array([rest.min(axis=0), rest.max(axis=0)])


def times(weights: Floats, values: Floats) -> Floats:
    """Multiply, with no work where the weights are all 1."""
    return values if is_constant(weights) and weights[0] == 1 else weights * values


def product(batch: Batch, first: Column, second: Column) -> Floats:
    """Multiply two columns."""
    return times(first(batch), second(batch))


def power_of_two(size: float) -> float:
    """Round a size down to a power of two, by which numbers can be scaled exactly."""
    return float(2.0 ** (np.frexp(size)[1] - 1))


@dataclass(frozen=True)
class Centring:
    """An offset and a scale for values, so that tolerances refer to their variations."""

    offset: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, values: Floats, ends: Floats | None = None) -> "Centring":
        """Choose them. They are 0 and 1 wherever those will do, which saves a copy.

        `ends` are the least and the greatest value, if known. Tangent vectors get no
        offset, since no such field is constant.
        """
        middle = float(np.median(values[:: 1 + len(values) // 1000])) if values.ndim == 1 else 0.0
        least, greatest = (values.min(), values.max()) if ends is None else ends
        spread = max(greatest - middle, middle - least)
        if 1e-50 < spread < 1e50:
            return cls(0.0 if abs(middle) < spread / 4 else middle)
        return cls(middle, power_of_two(spread))

    def __call__(self, batch: Batch, values: Column) -> Floats:
        """Centre and scale a column."""
        return centred(values(batch), [self])


def centred(table: Floats, centrings: Sequence[Centring]) -> Floats:
    """Apply one centring to each column, with no copy if none would change anything."""
    if all(one == Centring() for one in centrings):
        return table
    result = table - [one.offset for one in centrings]
    if any(one.scale != 1 for one in centrings):
        result /= [one.scale for one in centrings]
    return result


def histogram(sizes: Floats) -> Ints:
    """Count numbers that are not negative, in 32 bins for each power of two."""
    if len(sizes) and is_constant(sizes):
        counts = np.zeros(2**16, np.int64)
        counts[sizes[0].view(np.int64) >> 47] = len(sizes)
        return counts
    return np.bincount(np.ascontiguousarray(sizes).view(np.int64) >> 47, minlength=2**16)


def median(counts: Ints) -> float:
    """Return the median of what a `histogram` counted: to 1% or better, for any chunking."""
    below = np.cumsum(counts)
    middle = int(np.searchsorted(below, below[-1] / 2))
    low, high = (np.array([middle, middle + 1]) << 47).view(float)
    return float(high - (high - low) * (below[middle] - below[-1] / 2) / max(counts[middle], 1))
