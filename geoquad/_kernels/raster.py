"""Growing a set of cells on a longitude–latitude raster by a distance on the sphere."""

import numpy as np
from numpy.typing import NDArray

from geoquad._base.arrays import Ints, Mask
from geoquad._kernels.compiler import parallel
from geoquad._kernels.team import Queue, tasks


@parallel
def measure_gaps(queue: Queue, occupied: Mask, gaps: NDArray[np.int32]) -> None:
    """Count the columns from each cell to the nearest occupied one in its row, round the globe."""
    columns = occupied.shape[1]
    for row in tasks(queue, 0, len(occupied), 1):
        ahead = behind = columns
        for lap in range(2):
            for column in range(columns):
                mirror = columns - 1 - column
                behind = 0 if occupied[row, column] else behind + 1
                ahead = 0 if occupied[row, mirror] else ahead + 1
                if lap:
                    gaps[row, column] = min(gaps[row, column], behind)
                    gaps[row, mirror] = min(gaps[row, mirror], ahead)


@parallel
def grow(queue: Queue, gaps: NDArray[np.int32], reach: Ints, near: Mask) -> None:
    """Mark the cells within reach[row, k] columns of an occupied cell k − K rows away."""
    for row in tasks(queue, 0, len(gaps), 1):
        for k in range(reach.shape[1]):
            other, limit = row + k - reach.shape[1] // 2, reach[row, k]
            if 0 <= other < len(gaps):
                for column in range(gaps.shape[1]):
                    near[row, column] |= gaps[other, column] <= limit
