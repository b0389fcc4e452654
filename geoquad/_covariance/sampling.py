"""How sites sample the sphere: how densely at each scale, and whether along tracks."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._covariance.cloud import Cloud, Finder
from geoquad._sites.geometry import to_angles

_STRAIGHT = np.cos(np.radians(25))
_PROBES = 200


def are_tracks(xyz: Floats) -> bool:
    """Tell whether most steps from site to site continue straight, and not as a grid's rows do."""
    if len(xyz) < 50:
        return False
    runs = xyz[np.linspace(0, len(xyz) - 3, min(len(xyz) - 2, 2000)).astype(int) + np.c_[0:3]]
    first, second = np.diff(runs, axis=0)
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    straight = np.einsum("ij,ij->i", first, second) > _STRAIGHT * lengths
    (lat, lon), (next_lat, next_lon) = to_angles(runs[0]), to_angles(runs[1])
    oblique = (np.abs(next_lat - lat) > 1e-9) & (np.abs(next_lon - lon) > 1e-9)
    return bool(np.mean(straight & oblique) > 0.7)


def densities(xyz: Floats, chords: Floats) -> Floats:
    """Return the density of sites within each chord of some of them, over the sphere's mean."""
    xyz = xyz[np.random.default_rng(0).permutation(len(xyz))]
    probes, radii, shares, count = xyz[-_PROBES:], [], [], len(xyz)
    while count > 8:
        ranks = [2, 4, 8] if count == len(xyz) else [8]
        radii += list(Finder(xyz[:count]).nearest(probes, 9)[0][:, ranks].T)
        shares += [rank / count for rank in ranks]
        count //= 4
    radii.append(
        np.minimum(np.linalg.norm(probes - xyz.mean(axis=0), axis=1) + xyz.std(axis=0).sum(), 2)
    )
    known, wanted = np.log(np.maximum.accumulate(radii).T + 1e-12), np.log(chords)
    within = np.array([np.interp(wanted, row, np.log([*shares, 1.0])) for row in known])
    # Inside the nearest sites, the density stays as it is out to them.
    return 4 * np.exp(within - 2 * np.maximum(wanted, known[:, :1]))


def pairs_in_time(cloud: Cloud) -> tuple[Floats, Floats, Floats]:
    """Sample pairs of sites, most of them close in time.

    Returns their squared chords, their lags, and the share of all pairs that each stands for.
    """
    cloud, generator = cloud[np.argsort(cloud.time, kind="stable")], np.random.default_rng(0)
    edges = np.unique(np.geomspace(1, len(cloud), 60).astype(np.int64))
    steps = generator.integers(edges[:-1], edges[1:], (_PROBES, len(edges) - 1))
    first = generator.integers(len(cloud) - steps)
    shares = 2 * np.diff(edges) * (len(cloud) - steps) / (_PROBES * len(cloud) ** 2)
    squares = np.sum((cloud.xyz[first] - cloud.xyz[first + steps]) ** 2, axis=2)
    return squares.ravel(), (cloud.time[first + steps] - cloud.time[first]).ravel(), shares.ravel()
