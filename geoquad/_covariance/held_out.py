"""Errors at held-out data, with the covariance that all the data gave."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.collocation import Collocation
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.kriging import Kriging, Normal
from geoquad._covariance.lines import between_lines, gap_radii, on_lines, runs_of
from geoquad._covariance.sampling import are_tracks
from geoquad._covariance.terms import local_variances, nearest_others, standardised_errors
from geoquad._sites.geometry import place_keys

_PROBES, _PROBES_IN_GROUPS = 4000, 900
_FOLDS, _ENOUGH_GROUPS = 10, 30
_REPEATED = 0.9  # With fewer distinct places for each row, whole places are held out.
_FEWEST_BETWEEN = 20
_MANY_ZEROS = 0.1
_WITHIN_95 = 1.96**2


class Validation(NamedTuple):
    """The RMS error in the data's units; what was held out; and the factor for `Kriging`."""

    rms: float
    held_out: str
    line_factor: float = 1.0


def held_out_variance(cloud: Cloud, covariance: Covariance) -> float:
    """Return the mean square error of predicting a value from the others, at some of the sites."""
    _, errors, precisions = _one_at_a_time(cloud, covariance, _PROBES)
    return float(np.mean((errors / precisions) ** 2))


def _one_at_a_time(cloud: Cloud, covariance: Covariance, most: int) -> tuple[Ints, Floats, Floats]:
    rows = np.random.default_rng(0).permutation(len(cloud))[:most]
    near = nearest_others(cloud.positions(covariance.speed), np.ones(len(cloud), bool), rows)
    errors, precisions = standardised_errors(cloud, covariance, np.column_stack([near, rows]))
    return rows, errors, precisions


def validate(kriging: Kriging) -> Validation:
    """Hold out whole runs along lines, whole places where sites repeat, or else single values."""
    cloud = kriging.collocation.cloud
    if are_tracks(cloud.xyz) or on_lines(kriging.places, kriging.finder):
        gap = float(np.median(gap_radii(kriging.places, kriging.finder)))
        if (runs := runs_of(cloud.xyz, gap)).max() > 1:
            rows, normal, between = _in_groups(kriging, runs)
            factor = _line_factor(kriging, rows, normal, between)
            return Validation(_rms(kriging, rows, normal), "runs", factor)
    if len(kriging.places) < _REPEATED * len(cloud):
        places = np.unique(place_keys(cloud.xyz), return_inverse=True)[1]
        places = np.random.default_rng(0).permutation(places.max() + 1)[places]
        return Validation(_rms(kriging, *_in_groups(kriging, places)[:2]), "sites")
    return Validation(_rms(kriging, *_left_out(kriging, _PROBES)), "sites")


def unbiased(kriging: Kriging) -> Kriging:
    """Scale the means so that held-out predictions have the data's total, if many values are zero.

    Such data are far from normal on any scale, and the back-transform falls short of their mean.
    """
    transform = kriging.transform
    values = transform.inverse(kriging.transformed)
    if transform.linear or not _MANY_ZEROS < np.mean(values < 1e-12 * transform.unit) < 1:
        return kriging
    rows, normal = _left_out(kriging, 10 * _PROBES)
    ratio = values[rows].sum() / (kriging.estimate(normal).values.sum() + 1e-300)
    return replace(kriging, transform=replace(transform, correction=float(np.clip(ratio, 0.5, 2))))


def _left_out(kriging: Kriging, most: int) -> tuple[Ints, Normal]:
    cloud = kriging.collocation.cloud
    rows, errors, precisions = _one_at_a_time(cloud, kriging.collocation.covariance, most)
    mean = (cloud.values + kriging.trend_at(cloud.covariates))[rows] - errors / precisions
    sizes = np.ones(len(rows))
    if not kriging.transform.linear:
        sizes = local_variances(cloud.xyz[rows], errors**2) * np.mean(errors**2)
    return rows, Normal(mean, sizes / precisions**2, 0 * mean)


def _in_groups(kriging: Kriging, groups: Ints) -> tuple[Ints, Normal, Floats]:
    """Predict some rows of every tenth group from the rest, with how far off the lines each is."""
    cloud, covariance = kriging.collocation.cloud, kriging.collocation.covariance
    count, timed = int(groups.max()) + 1, bool(len(covariance.transient))
    folds = min(count, _FOLDS, -(-_FOLDS * _ENOUGH_GROUPS // count))
    parts = []
    for fold in range(folds):
        held = groups % _FOLDS == (fold * 3 % _FOLDS if count >= _FOLDS else fold)
        rows = np.flatnonzero(held)[:: 1 + held.sum() * folds // _PROBES_IN_GROUPS]
        rest, some = (
            replace(kriging, collocation=Collocation(cloud[~held], covariance)),
            cloud[rows],
        )
        found = rest.collocated(some.xyz, some.time if timed else None)
        normal = rest.normal(found, some.covariates, timed)
        parts.append((rows, *normal, between_lines(rest.finder, some.xyz)))
    rows, mean, signal, noise, between = map(np.concatenate, zip(*parts, strict=True))
    return rows, Normal(mean, signal, noise), between


def _rms(kriging: Kriging, rows: Ints, normal: Normal) -> float:
    errors = kriging.estimate(normal).values - kriging.transform.inverse(kriging.transformed[rows])
    largest = float(np.abs(errors).max())
    return largest and largest * float(np.sqrt(np.mean((errors / largest) ** 2)))


def _line_factor(kriging: Kriging, rows: Ints, normal: Normal, between: Floats) -> float:
    """Return the factor with which 95% intervals hold 95% of the held-out values off the lines."""
    cloud = kriging.collocation.cloud
    errors = (cloud.values + kriging.trend_at(cloud.covariates))[rows] - normal.mean
    ratios = errors**2 / (_WITHIN_95 * (normal.signal + normal.noise) + 1e-300)
    if (off := between > 0.5).sum() < _FEWEST_BETWEEN:
        return 1.0
    return max(1 + float(np.quantile((ratios[off] - 1) / between[off], 0.95)), 1.0)
