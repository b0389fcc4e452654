"""`Preconditioner`: each block of sites, predicted from the earlier sites around it.

Sites come from a sparse subset to the whole set. Single sites with a few dozen neighbours would
need ten times the iterations on survey lines, where those neighbours all lie along the line.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._covariance.cloud import Cells, Cloud, Finder
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.merging import block_means, misfit
from geoquad._covariance.terms import first_distinct
from geoquad._kernels.algebra import dot
from geoquad._kernels.block_vecchia import BLOCK, apply_inverse, distances_to_blocks, whiten_blocks

_GROWTH = 16  # Of the number of sites, from one level to the next.
_NEAR, _CANDIDATES, _SPARSE = 200, 560, 52
_OFF_CENTRE = 0.3  # The weight of a neighbour's distance from the block's centre.
_BLOCKS_AT_ONCE = 2048
_THINNING = 4  # The least, from one size of cell to the next.
_MOST_MISFIT = 0.5  # Of a cell's mean to the field at its centre, as a variance over the noise's.
_OF_MISFIT = 0.3  # The share of that misfit that counts as noise.


class Preconditioner:
    """An approximate inverse of the data's covariance, which gives a constant no weight.

    Where the field is smooth beside the noise, a few hundred neighbours cannot tell the two apart.
    So the same inverse for the means of cells is added, for cells of several sizes.
    """

    def __init__(self, cloud: Cloud, covariance: Covariance) -> None:
        cells, count = Cells(cloud.positions(0)), len(cloud)
        self._own = _Inverse(cloud, covariance, cells)
        self._means: list[tuple[Ints, Floats, _Inverse]] = []
        self.precision = self._own.precision
        counts = np.bincount(cells.levels).cumsum()
        while (level := np.searchsorted(counts, count / _THINNING) - 1) > 0:
            cell, count = cells.numbers(int(level)), counts[level]
            means, squares, _ = block_means(cloud, cell, precisions := 1 / cloud.noise)
            misfits = np.maximum(misfit(covariance, squares), 0) / covariance.noise
            if np.median(misfits) > _MOST_MISFIT * np.median(cloud.noise) or count < BLOCK:
                break
            means = replace(means, noise=means.noise + _OF_MISFIT * misfits)
            shares = precisions / np.bincount(cell, precisions)[cell]
            inverse = _Inverse(means, covariance, Cells(means.positions(0)))
            self._means.append((cell, shares, inverse))
        self.oversampled = bool(self._means)
        self._of_constant = self._with_known_mean(np.ones(len(cloud)))

    def __call__(self, vector: Floats) -> Floats:
        """Multiply by it."""
        vector = vector - dot(self._of_constant, vector) / self._of_constant.sum()
        image = self._with_known_mean(vector)
        return image - self._of_constant * (image.sum() / self._of_constant.sum())

    def _with_known_mean(self, vector: Floats) -> Floats:
        image = self._own(vector)
        for cell, shares, inverse in self._means:
            image += shares * inverse(np.bincount(cell, shares * vector).astype(float))[cell]
        return image


class _Inverse:
    def __init__(self, cloud: Cloud, covariance: Covariance, cells: Cells) -> None:
        members = np.concatenate([*_members(cloud.positions(0), cells.coarse_first())])
        noise = covariance.noise * cloud.noise
        data = np.column_stack([covariance.points(cloud), noise, cloud.values])
        members[:, 0], data = len(data), np.vstack([data, np.zeros(data.shape[1])])
        self._whiteners = np.zeros((*members.shape, BLOCK), np.float32)
        whiten_blocks(
            covariance.model, data, members, self._whiteners, sums := np.zeros(len(members))
        )
        self._members = members.clip(0, len(cloud) - 1)  # Those that are no sites have no weight.
        self.precision = float(sums.sum()) / len(cloud)
        """The mean of the diagonal."""

    def __call__(self, vector: Floats) -> Floats:
        apply_inverse(
            self._members, self._whiteners, vector, parts := np.empty(self._members.shape)
        )
        return np.bincount(self._members.ravel(), parts.ravel(), len(vector)).astype(float)


def _members(positions: Floats, order: Ints) -> Iterator[Ints]:
    positions, end = positions[order], len(positions)
    while end > BLOCK:
        start = end // _GROWTH
        blocks = _blocks(positions, np.arange(start, end))
        turns, filled = np.full(end, -1), blocks >= 0
        turns[blocks[filled]] = np.nonzero(filled)[0]
        every, *sparse = (Finder(positions[:count]) for count in (end, start, 1 + start // 4))
        for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
            own = blocks[first : first + _BLOCKS_AT_ONCE]
            centres = np.mean(positions[own], axis=1, where=own[..., None] >= 0)
            distances, near = every.nearest(centres, _CANDIDATES)
            distances_to_blocks(positions, own, near, squares := np.empty(near.shape))
            earlier = turns[near] < first + np.arange(len(own))[:, None]
            ranks = np.where(earlier, np.sqrt(squares) + _OFF_CENTRE * distances, np.inf).argsort()
            near = np.take_along_axis(np.where(earlier, near, -1), ranks, 1)
            far = [finder.nearest(centres, _SPARSE)[1] for finder in sparse]
            yield _rows(order, first_distinct(np.hstack([*far, near[:, :_NEAR]])), own)
        end = start
    yield _rows(order, np.zeros((1, 0), np.int64), np.arange(end)[None])


def _rows(order: Ints, near: Ints, own: Ints) -> Ints:
    """Lay blocks out as the kernels take them, with a gap for the first member."""
    near = np.take_along_axis(near, np.argsort(near < 0, kind="stable"), 1)[:, :_NEAR]
    rows = np.full((len(own), 1 + _NEAR + BLOCK), -1)
    rows[:, 1 : 1 + near.shape[1]], rows[:, 1 + _NEAR : 1 + _NEAR + own.shape[1]] = near, own
    return np.where(rows < 0, -1, order[rows])


def _blocks(positions: Floats, rows: Ints) -> Ints:
    """Cut some sites across their longest side, until the parts fit in rows of `BLOCK`."""
    blocks, parts = np.full((-(-len(rows) // BLOCK), BLOCK), -1), [rows]
    for block in blocks:
        part = parts.pop()
        while (count := -(-len(part) // BLOCK)) > 1:
            places, half = positions[part], len(part) * (count // 2) // count
            part = part[
                np.argpartition(
                    places[:, np.argmax(np.ptp(places[:: 1 + count // 8], axis=0))], half
                )
            ]
            parts.append(part[half:])
            part = part[:half]
        block[: len(part)] = part
    return blocks
