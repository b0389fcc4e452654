"""`Cloud`: data as points in space and time; and the nested cells that thin them evenly."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._base.threads import thread_count


@dataclass(frozen=True, eq=False)
class Cloud:
    """Values of about unit size at unit vectors, with times from about 0 to 1, or all 0."""

    xyz: Floats
    time: Floats
    noise: Floats
    """Each value's variance, as a multiple of the covariance's `noise`."""
    values: Floats
    loading: Floats
    """The factor on the transient component in a value: 1, or less for a mean over many times."""
    covariates: Floats | None = None
    """Standardised, of shape (M, P). The values are then the residuals from their trend."""
    height: Floats | None = None
    """For a potential field: the height above the lowest datum, over that datum's radius."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Ints | Mask) -> "Cloud":
        return Cloud(**{name: array[rows] for name, array in self._arrays().items()})

    @classmethod
    def joined(cls, parts: "list[Cloud]") -> "Cloud":
        """Concatenate clouds."""
        names = cls._arrays(parts[0])
        return cls(**{k: np.concatenate([getattr(part, k) for part in parts]) for k in names})

    def _arrays(self) -> dict[str, Floats]:
        return {name: array for name, array in vars(self).items() if array is not None}

    def positions(self, speed: float) -> Floats:
        """Return coordinates with any heights, in which a unit of time is the distance `speed`."""
        if self.height is not None:
            return self.xyz * (1 + self.height[:, None])
        return np.column_stack([self.xyz, speed * self.time]) if speed else self.xyz


class Cells:
    """Cubes that halve from level to level. In `order`, the points of each cube are consecutive.

    ``levels[k]`` is the first level at which point ``order[k]`` starts a cube. So the points up to
    a level are spread evenly, one to a cube. Those never separated have the level `deepest` + 1.
    """

    def __init__(self, positions: Floats) -> None:
        axes, corner = positions.shape[1], positions.min(axis=0)
        self.deepest = 64 // axes
        self.size = max(float((positions.max(axis=0) - corner).max()), 1e-12) * (1 + 1e-9)
        byte, bits = np.arange(256, dtype=np.uint64), np.arange(8, dtype=np.uint64)
        spaced = ((byte[:, None] >> bits & 1) << bits * axes).sum(axis=1)
        codes = np.zeros(len(positions), np.uint64)
        for axis in range(axes):
            steps = (positions[:, axis] - corner[axis]) * (2**self.deepest / self.size)
            whole = steps.astype(np.int64)
            for shift in range(0, self.deepest, 8):
                codes |= spaced[whole >> shift & 255] << (shift * axes + axis)
        self.order = np.argsort(codes, kind="stable")
        codes = codes[self.order]
        powers = np.uint64(1) << np.arange(self.deepest, dtype=np.uint64) * axes
        changed = np.searchsorted(powers, codes[1:] ^ codes[:-1], side="right")
        self.levels = np.append(0, self.deepest + 1 - changed)

    def numbers(self, level: float) -> Ints:
        """Return the number of each point's cube at a level, in the points' own order."""
        numbers = np.empty(len(self.order), np.int64)
        numbers[self.order] = np.cumsum(self.levels <= level) - 1
        return numbers

    def coarse_first(self) -> Ints:
        """Return the points by level, and within a level at random."""
        draws = np.random.default_rng(0).random(len(self.order))
        return self.order[np.argsort(self.levels + draws)]


class Finder:
    """Finds the nearest of some points."""

    def __init__(self, positions: Floats) -> None:
        # A k-d tree cannot split equal points, and is slow on many of them.
        shaken = positions + 1e-13 * np.random.default_rng(0).random(positions.shape)
        self.tree = KDTree(shaken, balanced_tree=False, compact_nodes=False)

    def within(self, places: Floats, reach: float) -> Mask:
        """Tell which places have a point within reach."""
        found = self.tree.query(places, distance_upper_bound=reach, workers=thread_count())[0]
        return np.isfinite(found)

    def nearest(self, places: Floats, count: int) -> tuple[Floats, Ints]:
        """Return the distances and numbers of up to `count` points, in rows, the nearest first."""
        count, workers = min(count, self.tree.n), thread_count() if len(places) > 200 else 1
        distances, numbers = self.tree.query(places, count, workers=workers)
        return distances.reshape(-1, count), numbers.reshape(-1, count)
