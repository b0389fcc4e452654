"""Arrays that chunks of data add up to, whatever way the data are cut."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SAMPLE_ROWS = 500_000


class Key(NamedTuple):
    """Names an array, and says how two of them combine: by one of `_COMBINATIONS`."""

    name: str
    how: str = "add"
    node: tuple[float, ...] = ()
    """Tells apart arrays of one name."""
    work: int = 0
    """Tells apart the pieces of work that share a pass."""


Sums = dict[Key, Any]


def thinned(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Keep, in order, the `SAMPLE_ROWS` rows whose bits hash lowest: a uniform sample overall."""
    if len(rows) <= SAMPLE_ROWS:
        return rows
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.view(np.uint64).T:
        hashes = (hashes ^ column) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(32)
    return rows[np.sort(np.argpartition(hashes, SAMPLE_ROWS)[:SAMPLE_ROWS])]


_COMBINATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "add": np.add,
    "min": np.minimum,
    "max": np.maximum,
    "union": np.union1d,
    "join": lambda first, second: np.concatenate([first, second]),
    "sample": lambda first, second: thinned(np.concatenate([first, second])),
}


def combined(first: Sums, second: Sums) -> Sums:
    """Return the sums of both, leaving each as it was."""
    return first | {
        key: _COMBINATIONS[key.how](first[key], array) if key in first else array
        for key, array in second.items()
    }
