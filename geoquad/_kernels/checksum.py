"""A quick checksum that depends on where each word lies."""

import numpy as np
from numpy.typing import NDArray

from geoquad._kernels.compiler import compiled


@compiled
def checksum(words: NDArray[np.uint64]) -> np.uint64:
    """Sum each word, folded so that its sign bit counts, times an odd number for its place."""
    total = np.uint64(0)
    for k in range(len(words)):
        total += (words[k] ^ (words[k] >> np.uint64(29))) * np.uint64(2 * k + 1)
    return total
