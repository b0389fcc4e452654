"""`Octree`: points sorted into cubes that halve from level to level."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._kernels.multipoles import sort_octants

LEVELS = 50
_OCTANTS = np.arange(8)[:, None] >> np.arange(3) & 1


@dataclass(frozen=True, eq=False)
class Level:
    """The cubes of one size that hold points. Those of one parent are consecutive."""

    size: float
    corners: Ints
    """In units of the size."""
    spans: Ints
    """The range of each cube's points, in the tree's order."""
    parents: Ints

    @property
    def counts(self) -> Ints:
        """The numbers of points."""
        return self.spans[:, 1] - self.spans[:, 0]

    @property
    def octants(self) -> Ints:
        """Which of its parent's eighths each cube is."""
        return np.einsum("ij,j", self.corners & 1, [1, 2, 4])


class Octree:
    """Starts as one cube of some size, whose floor is the plane z = 0 and has 0 at its centre."""

    def __init__(self, points: Floats, size: float) -> None:
        self.size, self._origin = size, np.array([-size / 2, -size / 2, 0])
        whole = np.floor(points * (2**LEVELS / size)).astype(np.int64)
        whole[:, :2] += 2 ** (LEVELS - 1)
        self._points = np.column_stack([whole.clip(0, 2**LEVELS - 1), np.arange(len(points))])
        root = np.zeros((1, 3), np.int64), np.array([[0, len(points)]]), np.zeros(1, np.int64)
        self.levels, self.parents = [Level(size, *root)], list[Mask]()
        """For each level that has been split, `parents` marks the cubes that were."""

    @property
    def order(self) -> Ints:
        """The points' numbers, such that those of each cube are consecutive."""
        return self._points[:, 3]

    def split(self, chosen: Mask) -> bool:
        """Add a level with the eighths of some of the last level's cubes. Tell if there are any."""
        self.parents.append(chosen)
        if not chosen.any():
            return False
        last, numbers = self.levels[-1], np.flatnonzero(chosen)
        counts = np.zeros((len(numbers), 8), np.int64)
        sort_octants(self._points, last.spans[numbers], LEVELS - len(self.levels), counts)
        ends = last.spans[numbers, :1] + counts.cumsum(axis=1)
        cube, octant = np.nonzero(counts)
        spans = np.column_stack([(ends - counts)[cube, octant], ends[cube, octant]])
        corners = 2 * last.corners[numbers[cube]] + _OCTANTS[octant]
        self.levels.append(Level(last.size / 2, corners, spans, numbers[cube]))
        return True

    def leaves(self, level: int) -> tuple[Ints, Ints, Floats]:
        """Return the numbers of a level's cubes that were not split, their spans, and their cubes.

        Those are as `gather_moments` takes them.
        """
        own, numbers = self.levels[level], np.flatnonzero(~self.parents[level])
        centres = (own.corners[numbers] + 0.5) * own.size + self._origin
        cubes = np.column_stack([centres, np.full(len(numbers), 1 / own.size)])
        return numbers, own.spans[numbers], cubes

    def children(self, level: int, cubes: Ints) -> tuple[Ints, Ints]:
        """Return the children of some cubes in turn, and each one's parent's place among those."""
        counts = np.bincount(self.levels[level + 1].parents, minlength=len(self.parents[level]))
        return ranges((counts.cumsum() - counts)[cubes], counts[cubes])


def ranges(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Join the ranges with some starts and lengths. Also return the range of each number."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (starts - counts.cumsum() + counts)[owners], owners
