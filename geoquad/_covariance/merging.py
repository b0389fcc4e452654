"""Block means: merging values between which the field differs by less than the noise.

Local prediction sees some hundred points. Merging lets it draw on all the repeats at a station,
and on the thousands of noisy values that a smooth field needs.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._covariance.cloud import Cells, Cloud
from geoquad._covariance.covariance import Covariance
from geoquad._sites.geometry import normalized

# A mean may differ from the field at its centre by this share of its own variance. The difference
# does not average out among neighbouring means, so it must be small.
_HARMLESS, _HARMLESS_OVER_TIME = 0.01, 0.1
_TRANSIENT_LOST = 0.2
_NO_TIME = -1e3  # The time given to means over time, far from that of any datum.
_FLAT = 0.3
_MOSTLY_IN_TIME = 10
_MANY_TIMES = 6


_Averaging = Callable[[Cloud, Ints, Covariance], tuple[Cloud, Floats, Mask]]
"""Takes each value's cell. Gives the means, their squared radii, and which are good enough."""


def merged(cloud: Cloud, covariance: Covariance, *, most: float = np.inf) -> Cloud:
    """Merge the largest cells in space and time that can be merged, of up to `most` values."""
    return _merge(cloud, covariance, covariance.speed, _means, most)


def merged_for_map(cloud: Cloud, covariance: Covariance) -> Cloud:
    """Merge for the static component alone: along passes, and then over many times."""
    if not len(covariance.transient):
        return merged(cloud, covariance)
    passes = _merge(cloud, covariance, covariance.speed, partial(_means, for_map=True), np.inf)
    return _merge(passes, covariance, 0.0, _time_means, np.inf)


def _merge(
    cloud: Cloud, covariance: Covariance, speed: float, averaging: _Averaging, most: float
) -> Cloud:
    cells = Cells(cloud.positions(speed))
    rest, levels, done = cloud[cells.order], cells.levels, []
    largest = covariance.noise * cloud.noise.max() + covariance.transient.sum()
    around = np.zeros(len(rest))  # The squared radius of each value's last cell.
    for level in range(1, cells.deepest + 1):
        typical = (cells.size / 2**level) ** 2 / 100
        if misfit(covariance, typical) > _HARMLESS_OVER_TIME * largest and level < cells.deepest:
            continue
        cell = np.cumsum(levels <= level) - 1
        counts = np.bincount(cell)
        means, square, allowed = averaging(rest, cell, covariance)
        # A mean loses the gradient in its cell. So that must be negligible, or other means nearby.
        flat = covariance.semivariance(2 * square) <= _FLAT * covariance.noise * means.noise
        allowed &= flat | (2 * square <= around[levels <= level])
        allowed &= (counts > 1) & (counts <= most)
        done += [means[allowed], rest[counts[cell] == 1]]
        left = (~allowed & (counts > 1))[cell]
        if not left.any():
            return Cloud.joined(done)
        rest, levels, around = rest[left], levels[left], square[cell[left]]
    return Cloud.joined([*done, rest])


def misfit(covariance: Covariance, square: Floats | float) -> Floats:
    """Return the variance of a block's mean about its centre's value, from its squared radius."""
    return 2 * covariance.semivariance(square) - covariance.semivariance(2 * square)


def block_means(cloud: Cloud, cell: Ints, weights: Floats) -> tuple[Cloud, Floats, Floats]:
    """Return the cells' weighted means, and their mean squared radii in space and in time."""
    shares = weights / np.bincount(cell, weights)[cell]

    def mean(column: Floats) -> Floats:
        return np.bincount(cell, shares * column).astype(float)

    xyz, time = np.column_stack([mean(axis) for axis in cloud.xyz.T]), mean(cloud.time)
    offsets, noise = cloud.xyz - xyz[cell], mean(shares * cloud.noise)
    means = Cloud(normalized(xyz + 1e-150), time, noise, mean(cloud.values), np.ones(len(xyz)))
    if cloud.covariates is not None:
        means = replace(means, covariates=np.column_stack([*map(mean, cloud.covariates.T)]))
    squares = np.einsum("ij,ij->i", offsets, offsets)
    if cloud.height is not None:
        means = replace(means, height=(height := mean(cloud.height)))
        squares += (cloud.height - height[cell]) ** 2
    return means, mean(squares), mean((cloud.time - time[cell]) ** 2)


def _means(
    cloud: Cloud, cell: Ints, covariance: Covariance, for_map: bool = False
) -> tuple[Cloud, Floats, Mask]:
    means, square, lag = block_means(cloud, cell, 1 / cloud.noise)
    static, transient = np.maximum(misfit(covariance, square), 0), np.zeros(len(means))
    if len(covariance.transient):
        near, far = (covariance.transient_covariance(k * square, np.sqrt(k * lag)) for k in (1, 2))
        transient = np.maximum(covariance.transient.sum() - 2 * near + far, 0)
    allowed = static + transient <= _HARMLESS * covariance.noise * means.noise
    if for_map:  # A rougher transient component hides the static one's detail anyway.
        whole = covariance.transient.sum()
        # The common signal hides nothing, as it cancels between sites seen at one time.
        near, far = (covariance.transient_covariance(k * square, 0.0) for k in (1, 2))
        hidden = (transient <= _MOSTLY_IN_TIME * (whole - 2 * near + far)) | (lag == 0)
        hidden &= static <= np.minimum(transient / 3, _HARMLESS * whole)
        allowed |= hidden & (transient <= _TRANSIENT_LOST * whole)
    return (
        replace(means, noise=means.noise + (static + transient) / covariance.noise),
        square,
        allowed,
    )


def _time_means(cloud: Cloud, cell: Ints, covariance: Covariance) -> tuple[Cloud, Floats, Mask]:
    """Average over time, with one weight per period. The remaining transient stays correlated."""
    transient, spell = covariance.transient.sum(), 3 * covariance.half_life
    keys = cell * 2**32 + np.floor(cloud.time / spell).astype(np.int64) % 2**32
    _, first, visit = np.unique(keys, return_index=True, return_inverse=True)
    precision = np.bincount(visit, 1 / cloud.noise)
    weights = 1 / (transient + covariance.noise / precision)
    means, square, _ = block_means(cloud, cell, (weights / precision)[visit] / cloud.noise)
    left = np.bincount(cell[first], weights**2) / np.bincount(cell[first], weights) ** 2
    # Half of that is given to the noise, as neighbouring places may not share their times.
    noise = means.noise + 0.5 * transient * left / covariance.noise
    added = np.maximum(misfit(covariance, square), 0) / covariance.noise
    means = replace(
        means, time=np.full(len(left), _NO_TIME), noise=noise + added, loading=np.sqrt(0.5 * left)
    )
    return means, square, (left <= 1 / _MANY_TIMES) & (added <= _HARMLESS_OVER_TIME * noise)
