"""Finding outliers: values that their neighbours contradict."""

import numpy as np

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._covariance.cloud import Cloud, Finder
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.learning import learn
from geoquad._covariance.terms import NEIGHBOURS, gathered, in_lanes
from geoquad._kernels import vecchia

_OUTLIER = 4.5
_MAD_TO_SIGMA = 1.4826
_ROUNDS = 6
_ROWS_AT_ONCE = 20_000


def find_outliers(cloud: Cloud, stated: float | None) -> Mask:
    """Tell which values are outliers.

    Medians of neighbours give a start that no gross value can spoil. Then each value is compared
    with its prediction from the others, on the scale of the residuals around it.
    """
    everything = np.ones(len(cloud), bool)
    near = _others(cloud.xyz, everything)
    residuals = (cloud.values - np.median(cloud.values[near[:, :9]], axis=1)) / np.sqrt(
        np.maximum(cloud.noise, 1)
    )
    outliers = _excess(np.abs(residuals), near, 0.0) > _OUTLIER
    for number in range(_ROUNDS):
        covariance = learn(cloud[~outliers], stated)
        near = _others(cloud.positions(covariance.speed), ~outliers)
        excess = _excess(_misses(cloud, covariance, near), near, 1.0)
        # An outlier makes its neighbours look wrong too, but less so.
        found = (excess > _OUTLIER) & (outliers | (excess >= excess[near[:, :4]].max(axis=1)))
        if np.count_nonzero(found != outliers) <= number * len(cloud) // 2000:
            return found
        outliers = found
    return outliers


def _others(positions: Floats, usable: Mask) -> Ints:
    """Return each point's nearest among the usable others."""
    rows = np.flatnonzero(usable)
    near = rows[Finder(positions[rows]).nearest(positions, NEIGHBOURS + 1)[1]]
    itself = np.logical_or.accumulate(near == np.arange(len(near))[:, None], axis=1)
    return np.where(itself[:, :-1], near[:, 1:], near[:, :-1])


def _excess(sizes: Floats, near: Ints, least: float) -> Floats:
    """Divide residuals by the robust scale around them, or by that of all if it is larger."""
    overall = max(_MAD_TO_SIGMA * float(np.median(sizes)), least, 1e-150)
    return sizes / np.maximum(_MAD_TO_SIGMA * np.median(sizes[near], axis=1), overall)


def _misses(cloud: Cloud, covariance: Covariance, near: Ints) -> Floats:
    """Return how far each value lies from its prediction, in standard deviations."""
    speed, *decay = covariance.rates
    shape = np.append(np.array([1, 1, 0, 1, speed]) / covariance.width**2, decay)
    model = covariance.lasting, covariance.passing, covariance.noise, shape
    rows, sizes = np.column_stack([near, np.arange(len(near))]), []
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        terms = gathered(cloud, rows[first : first + _ROWS_AT_ONCE])
        groups = in_lanes(terms, covariance.warp)
        found = np.zeros((len(groups), 2, vecchia.LANES))
        vecchia.score_terms(groups, *model, found, np.zeros((0, 0, 0)))
        sizes.append(np.abs(found[:, 0]).ravel()[: len(terms)])
    return np.concatenate(sizes)
