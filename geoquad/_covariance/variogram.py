"""The variogram of a kriged field, on the transformed scale and without the trend."""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._covariance.cloud import Finder
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.kriging import Kriging
from geoquad._covariance.lines import probes_of
from geoquad._sites.geometry import arc_of_chord, to_angles, to_xyz

_ORIGINS, _DIRECTIONS = 24, 12
_PROBES, _NEAREST, _FAR_PAIRS = 4000, 24, 50_000
_BINS, _FEWEST_PAIRS = 18, 20


class EmpiricalVariogram(NamedTuple):
    """For each bin of distance: its mean in km, half the mean squared difference, and the pairs."""

    km: Floats
    semivariance: Floats
    pairs: Ints


def fitted_variogram(kriging: Kriging, angles: Floats, azimuth: float | None) -> Floats:
    """Return the semivariance at equal times, as a mean over the sites, and over directions."""
    covariance, origins = kriging.collocation.covariance, probes_of(kriging.places, _ORIGINS)
    lon = to_angles(origins)[1]
    east = to_xyz(0 * lon, lon + 90)
    turns = np.radians(np.arange(0, 360, 360 / _DIRECTIONS) if azimuth is None else [azimuth])
    total = np.zeros(angles.shape)
    for turn in turns:
        for origin, heading in zip(
            origins, np.sin(turn) * east + np.cos(turn) * np.cross(origins, east), strict=True
        ):
            steps = np.multiply.outer(np.sin(angles), heading)
            steps -= np.multiply.outer(2 * np.sin(angles / 2) ** 2, origin)
            total += _semivariance(covariance, np.sum((steps @ covariance.warp) ** 2, axis=-1), 0.0)
    found = np.where(angles > 0, total / (len(turns) * len(origins)) + kriging.nugget, 0)
    return found * squared_unit(kriging)


def squared_unit(kriging: Kriging) -> float:
    """Return what turns a variance in the cloud's units into one of the transformed data."""
    return min(kriging.scaling.scale * kriging.transform.factor, 1e140) ** 2


def _semivariance(covariance: Covariance, squares: Floats, lags: Floats | float) -> Floats:
    transient = covariance.transient.sum() - covariance.transient_covariance(squares, lags)
    return covariance.semivariance(squares) + transient


def empirical_variogram(kriging: Kriging, radius: float) -> EmpiricalVariogram:
    """Bin random pairs, and neighbours among ever fewer sites, so that all distances have some.

    The bins end at half the largest distance. Where there are times, what the covariance expects
    of each pair's lag is taken off, and pairs that it dominates are left out.
    """
    cloud, covariance = kriging.collocation.cloud, kriging.collocation.covariance
    cloud = cloud[np.random.default_rng(0).permutation(len(cloud))]
    positions, count, keys = cloud.positions(covariance.speed), len(cloud), []
    probes = np.arange(min(count, _PROBES))
    while True:
        near = Finder(positions[:count]).nearest(positions[probes], _NEAREST)[1]
        low, high = np.minimum(near, probes[:, None]), np.maximum(near, probes[:, None])
        keys.append((low * len(cloud) + high)[low < high])
        if count <= _NEAREST:
            break
        count = max(count // 3, _NEAREST)
    low, high = np.sort(np.random.default_rng(1).integers(len(cloud), size=(2, _FAR_PAIRS)), axis=0)
    keys.append((low * len(cloud) + high)[low < high])
    first, second = np.divmod(np.unique(np.concatenate(keys)), len(cloud))
    steps, lags = cloud.xyz[first] - cloud.xyz[second], cloud.time[first] - cloud.time[second]
    km, squares = radius * arc_of_chord(np.linalg.norm(steps, axis=1)), steps @ covariance.warp
    squares = np.sum(squares**2, axis=1)
    halves = (cloud.values[first] - cloud.values[second]) ** 2 / 2
    spatial = _semivariance(covariance, squares, 0.0)
    temporal = _semivariance(covariance, squares, lags) - spatial
    usable = (km > 1e-9 * radius) & (temporal <= 3 * (spatial + kriging.nugget))
    usable = usable if usable.sum() > _BINS else km > 1e-9 * radius
    halves, km = (halves - temporal)[usable], km[usable]
    fewest = min(_FEWEST_PAIRS, len(km) // 6)
    edges = np.geomspace(np.partition(km, fewest)[fewest], max(km.max() / 2, np.median(km)), _BINS)
    bins = np.searchsorted(edges, km)
    pairs, distances, sums = (np.bincount(bins, w, _BINS)[:_BINS] for w in (None, km, halves))
    kept = pairs >= max(fewest, 1)
    means = sums[kept] / pairs[kept] * squared_unit(kriging)
    return EmpiricalVariogram(distances[kept] / pairs[kept], means, pairs[kept].astype(np.int64))
