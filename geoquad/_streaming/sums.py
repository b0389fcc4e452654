"""Named arrays that chunks of data add up to, whatever way the data are cut."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Sums = dict[str, NDArray[Any]]
"""A name's prefix says how it combines: ``min_``, ``max_``, ``set_``, ``sample``, or else by +."""

SAMPLE_ROWS = 500_000


def combined(first: Sums, second: Sums) -> Sums:
    """Return the sums of both, leaving each as it was."""
    return first | {
        name: _combine(name, first[name], array) if name in first else array
        for name, array in second.items()
    }


def _combine(name: str, first: Any, second: Any) -> NDArray[Any]:
    if name == "sample":
        return thinned(np.concatenate([first, second]))
    operation: Any = {"min_": np.minimum, "max_": np.maximum, "set_": np.union1d}.get(
        name[:4], np.add
    )
    return np.asarray(operation(first, second))


def thinned(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Keep, in order, the `SAMPLE_ROWS` rows whose bits hash lowest: a fair sample of any union."""
    if len(rows) <= SAMPLE_ROWS:
        return rows
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.view(np.uint64).T:
        hashes = (hashes ^ column) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(32)
    return rows[np.sort(np.argpartition(hashes, SAMPLE_ROWS)[:SAMPLE_ROWS])]
