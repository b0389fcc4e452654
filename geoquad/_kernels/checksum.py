"""A quick checksum that depends on where each word lies."""

import numpy as np
from numpy.typing import NDArray

from geoquad._kernels.compiler import compiled


@compiled
def checksum(words: NDArray[np.uint64]) -> np.uint64:
    """Sum each number, rounded to six digits, times an odd number for its place.

    The last digits may differ between passes, since NumPy's sines depend on the processor and, in
    some versions, on where an array lies in memory.
    """
    total = np.uint64(0)
    for k in range(len(words)):
        total += ((words[k] + np.uint64(2**31)) >> np.uint64(32)) * np.uint64(2 * k + 1)
    return total
