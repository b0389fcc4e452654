"""The paper's benchmark functions, and its cap K."""

import numpy as np
from numpy.typing import NDArray

import geoquad as gq

Floats = NDArray[np.float64]
CAP = (np.array([-1.0, 0.0, -1.0]) / np.sqrt(2), 0.4510)
"""The centre and the radius of K."""


def g1(sites: gq.Sites) -> Floats:
    """Two caps that rise like a power 3/4 from their edges."""
    return (np.maximum(sites.xyz[:, [0, 2]] - 0.9, 0) ** 0.75).sum(axis=1)


def g2(sites: gq.Sites) -> Floats:
    """An exponential with a small kinked bump at the north pole."""
    bump = 0.01 - ((sites.xyz - [0, 0, 1]) ** 2).sum(axis=1)
    return np.maximum(bump, 0) + np.exp(sites.xyz.sum(axis=1))


def g3(sites: gq.Sites) -> Floats:
    """A smooth, sharp peak."""
    return 1 / (101 - 100 * sites.xyz[:, 2])


def g4(sites: gq.Sites) -> Floats:
    """Kinks along three great circles."""
    return 1 / np.abs(sites.xyz).sum(axis=1)


def g5(sites: gq.Sites) -> Floats:
    """A cosine cap."""
    distance = np.arccos(np.clip(sites.xyz @ [-0.5, -0.5, np.sqrt(0.5)], -1, 1))
    return np.where(distance < 1 / 3, np.cos(1.5 * np.pi * distance) ** 2, 0)


def sites_in_cap(centre: Floats, radius: float, *, count: int, seed: int) -> gq.Sites:
    """Draw uniformly distributed sites in a cap."""
    sites = gq.Sites.random(int(4 * count / (1 - np.cos(radius))), seed=seed)
    return sites[sites.xyz @ centre >= np.cos(radius)][:count]
