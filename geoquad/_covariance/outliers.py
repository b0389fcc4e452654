"""Outliers: values far from what their neighbours predict."""

import numpy as np

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.learning import learn
from geoquad._covariance.terms import nearest_others, standardised_errors

OUTLIER = 4.5
MAD_TO_SIGMA = 1.4826
_ROUNDS = 6


def find_outliers(cloud: Cloud, stated: float | None, zeros: Mask) -> Mask:
    """Tell which values are outliers.

    Medians of neighbours give a start that no gross value can spoil. Then each value is compared
    with its prediction from the others, on the scale of the residuals around it. `zeros`, such
    as dry gauges, are predicted all too well, so they set no scale.
    """
    rows, zeros = np.arange(len(cloud)), zeros & ~zeros.all()
    near = nearest_others(cloud.xyz, rows >= 0, rows)
    residuals = (cloud.values - np.median(cloud.values[near[:, :9]], axis=1)) / np.sqrt(
        np.maximum(cloud.noise, 1)
    )
    outliers = _excess(np.abs(residuals), near, zeros, 0.0) > OUTLIER
    for number in range(_ROUNDS):
        covariance = learn(cloud[~outliers], stated, anisotropy=False)
        # An outlier makes its neighbours look wrong too, but less so. So set the worst aside first.
        sizes, near = _sizes(cloud, covariance, outliers)
        worst = (sizes > OUTLIER * _overall(sizes[~zeros], 1.0)) & (
            sizes >= sizes[near[:, :6]].max(axis=1)
        )
        found = (outliers | worst) & (
            _excess(*_sizes(cloud, covariance, outliers | worst), zeros, 1.0) > OUTLIER
        )
        if np.count_nonzero(found != outliers) <= number * len(cloud) // 10_000:
            return found
        outliers = found
    return outliers


def _sizes(cloud: Cloud, covariance: Covariance, outliers: Mask) -> tuple[Floats, Ints]:
    """Return each value's residual from its good neighbours' prediction, and those neighbours."""
    rows = np.arange(len(cloud))
    near = nearest_others(cloud.positions(covariance.speed), ~outliers, rows)
    return np.abs(standardised_errors(cloud, covariance, np.column_stack([near, rows]))[0]), near


def _overall(sizes: Floats, least: float) -> float:
    return max(MAD_TO_SIGMA * float(np.median(sizes)), least, 1e-150)


def _excess(sizes: Floats, near: Ints, zeros: Mask, least: float) -> Floats:
    """Divide residuals by the robust scale around them, or by that of all if it is larger."""
    local = MAD_TO_SIGMA * np.median(sizes[near], axis=1)
    return sizes / np.maximum(local, _overall(sizes[~zeros], least))
