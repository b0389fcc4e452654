"""Rows that repeat others. They tell nothing new, and would suggest that there is no noise."""

import numpy as np

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._covariance.cloud import Cloud, Finder
from geoquad._sites.geometry import place_keys

_AROUND = 8
_COINCIDENT = 0.05  # Of the distance to the eighth neighbour.
_PROBES, _FEWEST_IN_PROBES = 10_000, 10


def originals(cloud: Cloud) -> tuple[Ints, int]:
    """Return the rows that are not exact copies of earlier ones, and the number of distinct places.

    Equal values count as copies unless they can be chance, among repeated measurements that are
    coarsely rounded.
    """
    places, place = np.unique(place_keys(cloud.xyz), return_inverse=True)
    if len(places) == len(cloud):
        return np.arange(len(cloud)), len(places)
    order = np.lexsort([cloud.values, cloud.time, place])
    repeat = (np.diff(place[order]) == 0) & (np.diff(cloud.time[order]) == 0)
    copy = repeat & (np.diff(cloud.values[order]) == 0)
    rounded = 2 * len(np.unique(cloud.values)) < len(cloud) - copy.sum()
    if rounded and not np.array_equal(copy, repeat):
        return np.arange(len(cloud)), len(places)
    return np.sort(order[np.append(True, ~copy)]), len(places)


def near_copies(xyz: Floats, time: Floats, values: Floats) -> Ints:
    """Return for each row itself, or an earlier one that it repeats with a slightly moved position.

    The value may have been rounded. A large data set is searched only if a sample has such rows.
    """
    finder, rows = Finder(xyz), np.arange(len(xyz))
    if len(xyz) > 4 * _PROBES:
        some = rows[:: len(xyz) // _PROBES]
        if np.sum(_repeated(finder, xyz, time, values, some) != some) < _FEWEST_IN_PROBES:
            return rows
    return _repeated(finder, xyz, time, values, rows)


def _repeated(finder: Finder, xyz: Floats, time: Floats, values: Floats, rows: Ints) -> Ints:
    """Look among very close pairs. If more agree than chance allows, they are copies.

    If most agree, a catalogue was merged twice, and pairs up to twice as far apart count too.
    """
    distances, near = finder.nearest(xyz[rows], _AROUND + 1)
    pairs = (near < rows[:, None]) & (time[near] == time[rows, None])
    close = pairs & (distances > 1e-9) & (distances < _COINCIDENT * distances[:, -1:])
    some = close.any(axis=1)
    alike = _agree(values, rows[some], near[some])
    found, others = alike & close[some], ~close[some] & (distances[some] > 1e-9)
    chance = np.sum(close[some].sum(axis=1) * (alike & others).sum(axis=1) / others.sum(axis=1))
    if found.sum() <= chance + 3 * np.sqrt(chance + 0.05):
        return rows
    if found.sum() >= max(_FEWEST_IN_PROBES, (close.sum() + chance) / 2):
        reach = 2 * np.quantile(distances[some][found], 0.9)
        close |= pairs & (distances < np.minimum(reach, 6 * _COINCIDENT * distances[:, -1:]))
        some = close.any(axis=1)
        found = _agree(values, rows[some], near[some]) & close[some]
    earliest = rows.copy()
    earliest[some] = np.where(found, near[some], rows[some, None]).min(axis=1)
    return earliest


def _agree(values: Floats, rows: Ints, near: Ints) -> Mask:
    """Tell which neighbours have a row's value, or its rounding, or a value that rounds to it."""
    ours, theirs = values[rows, None], values[near]
    alike = ours == theirs
    with np.errstate(all="ignore"):
        coarsest = np.ceil(np.log10(np.abs(theirs - ours).mean(axis=1, keepdims=True) / 2))
        for step in 10.0 ** (coarsest - np.arange(7)[:, None, None]):
            for one, other in ((ours, theirs), (theirs, ours)):
                alike |= np.abs(np.round(one / step) * step - other) < 1e-6 * step
    return alike
