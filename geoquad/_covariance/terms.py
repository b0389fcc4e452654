"""The terms of Vecchia's likelihood: some sites at every density, each with earlier neighbours."""

import numpy as np

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._covariance.cloud import Cells, Cloud, Finder
from geoquad._covariance.covariance import Covariance, Scorer
from geoquad._kernels.vecchia import LANES

NEIGHBOURS = 20
_TERMS_A_DENSITY = 1200
_TERMS_AT_THE_LAST = 3000
_ROWS_AT_ONCE = 20_000
_AROUND = 40
_ABSENT = 1e30  # The relative noise of a neighbour that is not there.


def likelihood_terms(cloud: Cloud, speeds: tuple[float, ...]) -> Floats:
    """Return terms shaped (terms, sites, 6), as the kernel wants them but for its lanes."""
    return gathered(cloud, term_rows(cloud, speeds))


def term_rows(cloud: Cloud, speeds: tuple[float, ...]) -> Ints:
    """Return the numbers of each term's neighbours, or −1 for none, and last of its own site.

    Sites are ordered from a sparse subset to the whole set, and terms come from where the count
    has doubled each time. So the work hardly grows with the data, and clusters do not crowd out
    the rest. Each of the `speeds` weighs time against distance for a share of the neighbours.
    """
    order = Cells(cloud.positions(speeds[len(speeds) // 2])).coarse_first()
    cloud, end = cloud[order], len(cloud)
    found: list[Ints] = []
    positions = [cloud.positions(speed) for speed in speeds]
    while end > 1:
        count = min(end - end // 2, _TERMS_A_DENSITY if found else _TERMS_AT_THE_LAST)
        sites = np.linspace(end // 2, end - 1, count).astype(np.int64)
        near = [Finder(p[:end]).nearest(p[sites], 3 * NEIGHBOURS)[1] for p in positions]
        found.append(np.column_stack([_earlier(np.stack(near, axis=2), sites), sites]))
        end //= 2
    rows = np.concatenate(found)
    return np.where(rows < 0, -1, order[rows])


def gathered(cloud: Cloud, rows: Ints) -> Floats:
    """Return the terms whose sites have these numbers. All but the first and last may be −1."""
    absent = rows < 0
    rows = np.where(absent, rows[:, :1], rows)
    noise = np.where(absent, _ABSENT, cloud.noise[rows])
    return np.dstack([cloud.xyz[rows], cloud.time[rows], noise, cloud.values[rows]])


def _earlier(candidates: Ints, sites: Ints) -> Ints:
    """Take each site's first distinct candidates that come before it, and pad with −1."""
    rows = np.pad(candidates.reshape(len(sites), -1), [(0, 0), (0, NEIGHBOURS)], mode="edge")
    rows[:, -NEIGHBOURS:] = sites[:, None] - 1  # In case all the near ones come later.
    chosen = first_distinct(np.where(rows < sites[:, None], rows, -1))
    return np.take_along_axis(chosen, np.argsort(chosen < 0, kind="stable")[:, :NEIGHBOURS], 1)


def first_distinct(rows: Ints) -> Ints:
    """Put −1 in place of each number that has come earlier in its row."""
    order = np.argsort(rows, kind="stable")
    ranked = np.take_along_axis(rows, order, 1)
    ranked[:, 1:][np.diff(ranked) == 0] = -1
    np.put_along_axis(result := np.empty_like(rows), order, ranked, 1)
    return result


def in_lanes(terms: Floats, axes: Floats | None = None) -> Floats:
    """Group terms for the kernel, along any new `axes`. Zeros with unit noise fill the last."""
    filler = np.zeros((-len(terms) % LANES, *terms.shape[1:]))
    filler[..., 4] = 1
    groups = np.concatenate([terms, filler]).reshape(-1, LANES, *terms.shape[1:])
    groups = np.ascontiguousarray(groups.transpose(0, 2, 3, 1))
    if axes is not None:
        groups[:, :, :3] = axes.T @ groups[:, :, :3]
    return groups


def scored(groups: Floats, scorer: Scorer, sums: Floats | None = None) -> Floats:
    """Return each term's standardised residual, and the reciprocal of its standard deviation."""
    found = np.zeros((len(groups), 2, LANES))
    scorer(groups, found, np.zeros((0, 0, 0)) if sums is None else sums)
    return found.transpose(1, 0, 2).reshape(2, -1)


def standardised_errors(cloud: Cloud, covariance: Covariance, rows: Ints) -> Floats:
    """Predict each row's last site. Return the standardised errors, and what multiplied them."""
    (scorer, cloud), parts = covariance.scorer(cloud), []
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        terms = gathered(cloud, rows[first : first + _ROWS_AT_ONCE])
        parts.append(scored(in_lanes(terms), scorer)[:, : len(terms)])
    return np.hstack(parts)


def nearest_others(positions: Floats, usable: Mask, rows: Ints) -> Ints:
    """Return the nearest among the usable others, for the points in some rows."""
    numbers = np.flatnonzero(usable)
    near = numbers[Finder(positions[numbers]).nearest(positions[rows], NEIGHBOURS + 1)[1]]
    itself = np.logical_or.accumulate(near == rows[:, None], axis=1)
    return np.where(itself[:, :-1], near[:, 1:], near[:, :-1])


def local_variances(places: Floats, squares: Floats) -> Floats:
    """Return the mean of the other squared residuals around each place, over the mean of all."""
    near = Finder(places).nearest(places, _AROUND + 1)[1][:, 1:]
    return (squares[near].sum(axis=1) / (squares.mean() or 1) + 2) / (near.shape[1] + 2)
