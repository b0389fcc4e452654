"""Overlapping patches that cover the sphere, or the sphere and time, smaller where data are dense.

The faces of a cube are halved until each patch holds few sites. That depends on the data alone, so
the blended surface is one function, wherever it is evaluated.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._covariance.cloud import Finder
from geoquad._sites.geometry import normalized

_OVERLAP = 1.2  # A patch's radius, over that of its cell.
_FACES = np.array([sign * np.roll(np.eye(3), k, axis=1) for k in range(3) for sign in (1, -1)])
_CORNERS = np.array(list(product((-1, 1), repeat=2)))


@dataclass(frozen=True)
class Patches:
    """Balls about `centres`, which have a fourth coordinate where time counts."""

    centres: Floats
    radii: Floats
    size: float
    """The angle across their cells."""


def patches_near(targets: Finder, sites: Finder, most: int, least: float) -> Iterator[Patches]:
    """Yield, size by size, the patches that hold a target.

    Each holds fewer than `most` sites, unless its radius is below `least`.
    """
    half, timed = np.pi / 8, targets.tree.m == 4
    faces, angles = np.repeat(np.arange(6), 4), np.tile(half * _CORNERS, (6, 1))
    if timed:
        slots = np.unique(np.floor(targets.tree.data[:, 3] / (2 * half)))
        times = (np.unique(np.add.outer(slots, [-1, 0, 1])) + 0.5) * 2 * half
        angles = np.column_stack([np.tile(angles, (len(times), 1)), np.repeat(times, 24)])
        faces = np.tile(faces, len(times))
    children = np.array(list(product((-1, 1), repeat=2 + timed)))
    while len(faces):
        centres = _on_sphere(faces, angles[:, :2])
        corners = np.array([_on_sphere(faces, angles[:, :2] + half * c) for c in _CORNERS])
        squares = np.sum((corners - centres) ** 2, axis=2).max(axis=0)
        radii = _OVERLAP * np.sqrt(squares + timed * half**2)
        centres = np.column_stack([centres, angles[:, 2:]])
        distances = targets.nearest(centres, 1)[0][:, 0]
        split = distances < 1.2 * radii  # A child can reach a little beyond its parent.
        crowded = sites.nearest(centres[split], most)[0][:, -1] < radii[split]
        split[split] = crowded & (radii[split] > least) & (sites.tree.n >= most)
        if (whole := ~split & (distances < radii)).any():
            yield Patches(centres[whole], radii[whole], 2 * half)
        half /= 2
        faces = np.repeat(faces[split], len(children))
        angles = (angles[split, None] + half * children).reshape(-1, 2 + timed)


def _on_sphere(faces: Ints, angles: Floats) -> Floats:
    local = np.column_stack([np.ones(len(faces)), np.tan(angles)])
    return normalized(np.einsum("ij,ijk->ik", local, _FACES[faces]))


def blending(patches: Patches, targets: Finder) -> tuple[Ints, Ints, Floats]:
    """Return the targets of each patch in turn, where each patch's start, and their weights."""
    found = targets.tree.query_ball_point(patches.centres, patches.radii, return_sorted=False)
    counts = np.array([len(numbers) for numbers in found])
    numbers = np.concatenate(found).astype(np.int64)
    steps = targets.tree.data[numbers] - np.repeat(patches.centres, counts, axis=0)
    squares = np.einsum("ij,ij->i", steps, steps) / np.repeat(patches.radii**2, counts)
    return numbers, np.append(0, counts.cumsum()), np.maximum(1 - squares, 0) ** 2
