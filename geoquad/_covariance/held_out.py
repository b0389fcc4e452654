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
from geoquad._sites.geometry import normalized, place_keys

_PROBES, _PROBES_IN_GROUPS, _PROBES_EVERYWHERE = 4000, 700, 20_000
_FOLDS, _ENOUGH_GROUPS = 10, 30
_REPEATED = 0.9  # With fewer distinct places for each row, whole places are held out.
_FEWEST_BETWEEN, _MIDPOINTS = 20, 150
_ROUGHER = 1.15  # Differences across lines over those along them, beyond chance.
_MANY_ZEROS = 0.1
_WITHIN_95 = 1.96**2


class Validation(NamedTuple):
    """The RMS error in the data's units; what was held out; and the factor for `Kriging`."""

    rms: float
    held_out: str
    line_factor: float = 1.0


def held_out_variance(cloud: Cloud, covariance: Covariance) -> float:
    """Return the mean square error of predicting a value from the others, at some of the sites."""
    _, errors, precisions = _one_at_a_time(cloud, covariance)
    return float(np.mean((errors / precisions) ** 2))


def _one_at_a_time(cloud: Cloud, covariance: Covariance) -> tuple[Ints, Floats, Floats]:
    rows = np.random.default_rng(0).permutation(len(cloud))[:_PROBES]
    near = nearest_others(cloud.positions(covariance.speed), np.ones(len(cloud), bool), rows)
    errors, precisions = standardised_errors(cloud, covariance, np.column_stack([near, rows]))
    return rows, errors, precisions


def validate(kriging: Kriging) -> Validation:
    """Hold out whole runs along lines, whole places where sites repeat, or else single values."""
    cloud = kriging.collocation.cloud
    if are_tracks(cloud.xyz) or on_lines(kriging.places, kriging.finder):
        gap = float(np.median(gap_radii(kriging.places, kriging.finder)))
        if (runs := runs_of(cloud.xyz, gap)).max() > 1:
            rows, normal, nearest, between = _in_groups(kriging, runs)
            errors = kriging.observed[rows] - normal.mean
            factor = max(
                _widening(errors**2, normal, between),
                _across_lines(kriging, runs, rows, errors, nearest),
            )
            return Validation(_rms(kriging, rows, normal), "runs", factor)
    if len(kriging.places) < _REPEATED * len(cloud):
        return Validation(_rms(kriging, *_in_groups(kriging, _by_place(kriging))[:2]), "sites")
    return Validation(_rms(kriging, *_left_out(kriging)), "sites")


def unbiased(kriging: Kriging) -> Kriging:
    """Scale the means so that held-out predictions have the data's total, if many values are zero.

    Such data are far from normal on any scale, and the back-transform falls short of their mean.
    """
    if (transform := kriging.transform).linear:
        return kriging
    values = transform.inverse(kriging.transformed)
    if not _MANY_ZEROS < np.mean(values < 1e-12 * transform.unit) < 1:
        return kriging
    rows, normal, *_ = _in_groups(kriging, _by_place(kriging), everywhere=True)
    ratio = values[rows].sum() / (kriging.estimate(normal).values.sum() + 1e-300)
    return replace(kriging, transform=replace(transform, correction=float(np.clip(ratio, 0.5, 2))))


def _left_out(kriging: Kriging) -> tuple[Ints, Normal]:
    cloud = kriging.collocation.cloud
    rows, errors, precisions = _one_at_a_time(cloud, kriging.collocation.covariance)
    mean = kriging.observed[rows] - errors / precisions
    sizes = np.ones(len(rows))
    if not kriging.transform.linear:
        sizes = local_variances(cloud.xyz[rows], errors**2) * np.mean(errors**2)
    return rows, Normal(mean, sizes / precisions**2, 0 * mean)


def _by_place(kriging: Kriging) -> Ints:
    places = np.unique(place_keys(kriging.collocation.cloud.xyz), return_inverse=True)[1]
    return np.random.default_rng(0).permutation(places.max() + 1)[places]


def _in_groups(
    kriging: Kriging, groups: Ints, everywhere: bool = False
) -> tuple[Ints, Normal, Ints, Floats]:
    """Predict some rows of every tenth group from the rest.

    Also return the nearest row to each among the rest, and how far it is off their lines.
    That is done for enough folds to hold out 30 groups; or, `everywhere`, for each of five.
    """
    cloud, covariance = kriging.collocation.cloud, kriging.collocation.covariance
    count, timed = int(groups.max()) + 1, bool(len(covariance.transient))
    step, most = (_FOLDS // 2, _PROBES_EVERYWHERE) if everywhere else (_FOLDS, _PROBES_IN_GROUPS)
    folds = min(count, step, step if everywhere else -(-step * _ENOUGH_GROUPS // count))
    parts = []
    for fold in range(folds):
        held = groups % step == (fold * 3 % step if count >= step else fold)
        rows = np.flatnonzero(held)[:: 1 + held.sum() * folds // most]
        rest, some = (
            replace(kriging, collocation=Collocation(cloud[~held], covariance)),
            cloud[rows],
        )
        found = rest.collocated(some.xyz, some.time if timed else None, some.height)
        normal = rest.normal(found, some.covariates, timed)
        nearest = np.flatnonzero(~held)[rest.first_rows[rest.finder.nearest(some.xyz, 1)[1][:, 0]]]
        parts.append((rows, *normal, nearest, between_lines(rest.finder, some.xyz)))
    rows, mean, signal, noise, nearest, between = map(np.concatenate, zip(*parts, strict=True))
    return rows, Normal(mean, signal, noise), nearest, between


def _rms(kriging: Kriging, rows: Ints, normal: Normal) -> float:
    errors = kriging.estimate(normal).values - kriging.transform.inverse(kriging.transformed[rows])
    largest = float(np.abs(errors).max())
    return largest and largest * float(np.sqrt(np.mean((errors / largest) ** 2)))


def _widening(squares: Floats, normal: Normal, between: Floats) -> float:
    """Return the factor with which 95% intervals hold 95% of some squared errors off the lines."""
    ratios = squares / (_WITHIN_95 * (normal.signal + normal.noise) + 1e-300)
    if (off := between > 0.5).sum() < _FEWEST_BETWEEN:
        return 1.0
    return max(1 + float(np.quantile((ratios[off] - 1) / between[off], 0.95)), 1.0)


def _across_lines(kriging: Kriging, runs: Ints, rows: Ints, errors: Floats, nearest: Ints) -> float:
    """Return the widening for what varies from line to line, but not along them.

    No data show how smooth that part is within a gap, yet the covariance takes its smoothness from
    along the lines. So it is taken as uncorrelated from line to line, as levelling errors are: its
    error halfway to the next line is as large as on a held-out line.
    """
    cloud = kriging.collocation.cloud
    if len(kriging.collocation.covariance.transient):  # Time explains such differences.
        return 1.0
    xyz, values, last = cloud.xyz, cloud.values, len(cloud) - 1
    apart = np.linalg.norm(xyz[nearest] - xyz[rows], axis=1)
    steps = np.linalg.norm(xyz[np.minimum(rows + 1, last)] - xyz[rows], axis=1)
    lags = np.ceil(np.minimum(apart / (steps + 1e-15), last)).astype(np.int64)
    sides = np.clip(rows + np.array([-lags, lags]), 0, last)
    paired = (np.ptp(sides, axis=0) == 2 * lags) & (runs[sides] == runs[rows]).all(axis=0)
    if paired.sum() < _FEWEST_BETWEEN:
        return 1.0
    along = values[sides] - values[rows]  # As far off as the next line is.
    sizes = np.abs([along[1], values[nearest] - values[rows], along.mean(axis=0), errors])
    first, second = (sizes[:, paired].sum(axis=1) + 1e-300).reshape(2, 2)  # Differences.
    if (ratio := max(first[1] / first[0], second[1] / second[0])) <= _ROUGHER:
        return 1.0
    some = slice(None, None, 1 + len(rows) // _MIDPOINTS)
    halfway = normalized(xyz[rows[some]] + xyz[nearest[some]])
    ends = np.array([rows[some], nearest[some]])
    height = None if cloud.height is None else cloud.height[ends].mean(axis=0)
    normal = kriging.normal(kriging.collocated(halfway, None, height), None, False)
    squares = (1 - ratio**-2) * errors[some] ** 2
    return _widening(squares, normal, between_lines(kriging.finder, halfway))
