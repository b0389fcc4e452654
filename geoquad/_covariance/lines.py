"""Survey lines and tracks: whether sites lie on them, their runs, and the gaps between sites."""

import numpy as np
from scipy.ndimage import median_filter

from geoquad._base.arrays import Floats, Ints
from geoquad._covariance.cloud import Cells, Finder
from geoquad._covariance.sampling import are_tracks
from geoquad._sites.geometry import normalized

_PROBES = 300
_AROUND, _STEPS = 4, 2.5
_NARROW = 0.25  # The width of a site's neighbourhood over its length, on a line.
_RUN_IN_GAPS = 40  # A long track is cut into runs of so many times the usual gap.
_RUN_IN_STEPS = 150  # Or of so many steps, if that is more.
_JUMP = 5  # Times the steps around it.
_ON_LINE, _OFF_LINE = 0.03, 0.2  # Distances from a line, in its steps.


def probes_of(places: Floats, count: int = _PROBES) -> Floats:
    """Return a sample of the places."""
    return places[np.random.default_rng(0).permutation(len(places))[:count]]


def on_lines(places: Floats, finder: Finder) -> bool:
    """Tell whether the four nearest neighbours of most distinct places are in line with them."""
    if len(places) < 50:
        return False
    near = places[finder.nearest(probes_of(places), 5)[1]]
    sizes = np.linalg.svd(near - near.mean(axis=1, keepdims=True), compute_uv=False)
    return bool(np.mean(sizes[:, 1] < _NARROW * sizes[:, 0]) > 0.5)


def between_lines(finder: Finder, xyz: Floats) -> Floats:
    """Return 0 on the segment between two sites nearby, rising to 1 a little way off it."""
    distances, near = finder.nearest(xyz, _AROUND)
    first, second = np.triu_indices(near.shape[1], 1)
    lengths = np.linalg.norm(
        np.diff(finder.tree.data[near[:, [first, second]]], axis=1)[:, 0], axis=2
    )
    along = lengths < _STEPS * np.sort(lengths, axis=1)[:, 1:2]  # Not from one line to the next.
    detours = (distances[:, first] + distances[:, second]) / lengths
    squares = np.where(along, detours, np.inf).min(axis=1) ** 2 - 1
    widths = np.sqrt(np.maximum(squares, 0)) / 2  # Of the ellipse with these foci, over the step.
    return np.clip((widths - _ON_LINE) / (_OFF_LINE - _ON_LINE), 0, 1)


def gap_radii(places: Floats, finder: Finder, around: Floats | None = None) -> Floats:
    """Return chords to the nearest site from the middles of gaps, which rays from sites cross.

    Between lines that is half their spacing. The rays start from all sites, or those `around`
    which gaps are wanted. Those that leave the survey are left out; if most do,
    the distances between neighbours are returned.
    """
    around = places if around is None else around
    starts = probes_of(np.tile(around, (1 + _PROBES // len(around), 1)))
    distances, near = finder.nearest(starts, 2)
    steps, generator = np.maximum(distances[:, 1], 1e-10), np.random.default_rng(0)
    along = normalized(np.cross(starts, places[near[:, 1]] - starts) + 1e-300)
    angles = generator.uniform(0, 2 * np.pi, (len(starts), 1))
    rays = np.cos(angles) * along + np.sin(angles) * np.cross(starts, along)
    widest, lengths = np.zeros(len(starts)), steps / 3
    open_, crossed = np.ones(len(starts), bool), np.zeros(len(starts), bool)
    longest = min(2 * float(np.linalg.norm(places - places[0], axis=1).max()), 2.0)
    while (open_ := open_ & ~crossed & (lengths < longest)).any():
        ends = normalized(starts[open_] + lengths[open_, None] * rays[open_])
        found = finder.nearest(ends, 1)[0][:, 0]
        crossed[open_] = found < 0.8 * widest[open_]
        widest[open_], lengths = np.maximum(widest[open_], found), 1.15 * lengths
    return widest[crossed] if crossed.mean() > 0.25 else steps


def runs_of(xyz: Floats, gap: float) -> Ints:
    """Number the runs of consecutive rows. They end at a jump, or once they are long.

    If the rows are in no order, cells a few gaps wide stand in for runs.
    """
    steps = np.linalg.norm(np.diff(xyz, axis=0), axis=1)
    usual = np.median(steps[steps > 0])
    if usual > 2 * gap and not are_tracks(xyz):
        cells = Cells(xyz)
        return cells.numbers(max(np.log2(cells.size / gap / 3), 2))
    jumps = np.append(False, steps > _JUMP * np.maximum(median_filter(steps, 9), usual / 5))
    travelled = np.append(0, np.where(jumps[1:], 0, steps).cumsum())
    lengths = travelled - np.maximum.accumulate(np.where(jumps, travelled, 0))
    longest = min(max(_RUN_IN_GAPS * gap, _RUN_IN_STEPS * usual), travelled[-1] / 5)
    return np.cumsum(jumps | np.append(False, np.diff(lengths // longest) > 0))
