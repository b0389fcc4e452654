"""Keeping the misfits of rough places from making a field outside the survey.

A robust covariance describes the quiet places. For the rough ones its deep terms are then too
strong beside its shallow ones, and fit their misfits as a vertical gradient. Inside a survey the
data around confine that. At an edge nothing does: it becomes the flank of a huge anomaly outside,
which spoils continuation and reduction to the pole far inland.
"""

from dataclasses import replace

import numpy as np

from geoquad._covariance.cloud import Cells, Cloud, Finder
from geoquad._covariance.harmonic.covariance import HarmonicCovariance
from geoquad._covariance.merging import block_means
from geoquad._covariance.terms import nearest_others, standardised_errors

_SAMPLE, _AROUND, _PROBES = 1024, 24, 10_000
_ONE_SIDED = 0.2  # The distance to the centroid of the sites around, over that to the farthest.
_ROUGH = 2.0  # A mean squared standardised error that shows rough places.
_FREE_TERMS = 3


def with_deep_terms_bounded(covariance: HarmonicCovariance, cloud: Cloud) -> HarmonicCovariance:
    """Cut them to the variance of cells' means at their scales, over the excess of rough places."""
    cells, static = Cells(cloud.positions(0)), covariance.static.copy()
    if (excess := _excess(covariance, cloud, cells)) < _ROUGH:
        return covariance
    cloud, ones = cloud[cells.order], np.ones(len(cloud))
    for k, depth in enumerate(covariance.width * covariance.depths[:-_FREE_TERMS]):
        level = round(np.log2(cells.size / depth))
        coarse, fine = (
            np.cumsum(cells.levels <= n) - 1 for n in (max(level - 2, 0), max(level + 1, 2))
        )
        means, parents = (
            block_means(cloud, fine, ones)[0],
            coarse[np.unique(fine, return_index=True)[1]],
        )
        around = (np.bincount(parents, means.values) / np.bincount(parents))[parents]
        lost = (1 + 2 * np.median(np.asarray(means.height)) / depth) ** 4  # By the data's height.
        static[k] = min(static[k], lost * np.mean((means.values - around) ** 2) / excess + 1e-30)
    return replace(covariance, static=static)


def _excess(covariance: HarmonicCovariance, cloud: Cloud, cells: Cells) -> float:
    """Return the mean squared standardised error of all the data or, if larger, at their edges."""
    sample = cloud.xyz[cells.coarse_first()[:_SAMPLE]]
    distances, near = (finder := Finder(sample)).nearest(sample, _AROUND)
    offsets = np.linalg.norm(sample[near].mean(axis=1) - sample, axis=1)
    outer = (offsets > _ONE_SIDED * distances[:, -1])[finder.nearest(cloud.xyz, 1)[1][:, 0]]
    parts = [rows[:: 1 + len(rows) // _PROBES] for rows in map(np.flatnonzero, (outer, ~outer))]
    others = nearest_others(cloud.xyz, np.ones(len(cloud), bool), rows := np.concatenate(parts))
    squares = standardised_errors(cloud, covariance, np.column_stack([others, rows]))[0] ** 2
    return float(max(squares.mean(), squares[: max(len(parts[0]), 1)].mean()))
