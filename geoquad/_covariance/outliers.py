"""Leave-one-out prediction: its error, and the outliers that it reveals."""

import numpy as np

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._covariance.cloud import Cloud, Finder
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.learning import learn
from geoquad._covariance.terms import NEIGHBOURS, gathered, in_lanes, scored

OUTLIER = 4.5
MAD_TO_SIGMA = 1.4826
_ROUNDS = 6
_PROBES = 4000
_ROWS_AT_ONCE = 20_000


def find_outliers(cloud: Cloud, stated: float | None) -> Mask:
    """Tell which values are outliers.

    Medians of neighbours give a start that no gross value can spoil. Then each value is compared
    with its prediction from the others, on the scale of the residuals around it.
    """
    rows = np.arange(len(cloud))
    near = _others(cloud.xyz, rows >= 0, rows)
    residuals = (cloud.values - np.median(cloud.values[near[:, :9]], axis=1)) / np.sqrt(
        np.maximum(cloud.noise, 1)
    )
    outliers = _excess(np.abs(residuals), near, 0.0) > OUTLIER
    for number in range(_ROUNDS):
        covariance = learn(cloud[~outliers], stated, anisotropy=False)
        # An outlier makes its neighbours look wrong too, but less so. So set the worst aside first.
        sizes, near = _sizes(cloud, covariance, outliers)
        worst = (sizes > OUTLIER * _overall(sizes, 1.0)) & (sizes >= sizes[near[:, :6]].max(axis=1))
        found = (outliers | worst) & (
            _excess(*_sizes(cloud, covariance, outliers | worst), 1.0) > OUTLIER
        )
        if np.count_nonzero(found != outliers) <= number * len(cloud) // 10_000:
            return found
        outliers = found
    return outliers


def _others(positions: Floats, usable: Mask, rows: Ints) -> Ints:
    """Return the nearest among the usable others, for the points in some rows."""
    numbers = np.flatnonzero(usable)
    near = numbers[Finder(positions[numbers]).nearest(positions[rows], NEIGHBOURS + 1)[1]]
    itself = np.logical_or.accumulate(near == rows[:, None], axis=1)
    return np.where(itself[:, :-1], near[:, 1:], near[:, :-1])


def _sizes(cloud: Cloud, covariance: Covariance, outliers: Mask) -> tuple[Floats, Ints]:
    """Return each value's residual from its good neighbours' prediction, and those neighbours."""
    rows = np.arange(len(cloud))
    near = _others(cloud.positions(covariance.speed), ~outliers, rows)
    return np.abs(_misses(cloud, covariance, np.column_stack([near, rows]))[0]), near


def _overall(sizes: Floats, least: float) -> float:
    return max(MAD_TO_SIGMA * float(np.median(sizes)), least, 1e-150)


def _excess(sizes: Floats, near: Ints, least: float) -> Floats:
    """Divide residuals by the robust scale around them, or by that of all if it is larger."""
    return sizes / np.maximum(MAD_TO_SIGMA * np.median(sizes[near], axis=1), _overall(sizes, least))


def held_out_variance(cloud: Cloud, covariance: Covariance) -> float:
    """Return the mean square error of predicting a value from the others, at some of the sites."""
    rows = np.random.default_rng(0).permutation(len(cloud))[:_PROBES]
    near = _others(cloud.positions(covariance.speed), np.ones(len(cloud), bool), rows)
    misses, precisions = _misses(cloud, covariance, np.column_stack([near, rows]))
    return float(np.mean((misses / precisions) ** 2))


def _misses(cloud: Cloud, covariance: Covariance, rows: Ints) -> Floats:
    """Predict each row's last site. Return the standardised errors, and their scales."""
    speed, *decay = covariance.rates
    shape = np.append(np.array([1, 1, 0, 1, speed]) / covariance.width**2, decay)
    model, parts = (covariance.static, covariance.transient, covariance.noise, shape), []
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        terms = gathered(cloud, rows[first : first + _ROWS_AT_ONCE])
        parts.append(scored(in_lanes(terms, covariance.warp), model)[:, : len(terms)])
    return np.hstack(parts)
