"""Removing a common signal in time, such as the seasonal cycle, a tide or a drift.

A patch has too few times at each place to average a large one out, so all the data estimate it.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoquad._base.arrays import Floats
from geoquad._base.blas import serial_blas
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.terms import likelihood_terms

_LEAST_VARIANCE = 0.2  # Of the common signal, relative to the local transient and the noise.
# If one satellite sees one place at a time, some of the static component leaks into the estimate.
# So it is used only if its error variance is below this fraction of the signal's variance.
_MOST_LEFT = 0.05
_KNOTS_A_HALF_LIFE, _MOST_KNOTS = 12, 2000
_REDUNDANCY = 3.0  # Groups of neighbours overlap, and their values are not independent.


def without_common_signal(cloud: Cloud, covariance: Covariance) -> tuple[Cloud, Covariance]:
    """Return the data and their covariance without the common signal. Its time mean stays in."""
    if not len(covariance.transient):
        return cloud, covariance
    shared, local = covariance.transient[0], covariance.transient[1:].sum()
    common = replace(covariance, transient=np.array([shared]))
    knots, step = np.unique(cloud.time), common.half_life / _KNOTS_A_HALF_LIFE
    interpolation_error = 0.0
    if len(bins := np.unique(np.floor(knots / step))) < len(knots):
        knots = step * np.union1d(bins, bins + 1)
        half, whole = shared - common.transient_covariance(np.zeros(2), np.array([step / 2, step]))
        interpolation_error = max(2 * half - whole / 2, 0) / 2  # Of linear interpolation.
    small = shared < _LEAST_VARIANCE * (local + covariance.noise * np.median(cloud.noise))
    if small or len(knots) > _MOST_KNOTS or not np.ptp(cloud.time):
        return cloud, covariance
    with serial_blas():
        values, errors = _at_knots(cloud, covariance, common, knots)
    mean = _mean_over_time(cloud.time, knots, values)
    left = max(np.median(np.diag(errors) - 2 * errors.mean(axis=1) + errors.mean()), 1e-12 * shared)
    if left > _MOST_LEFT * shared:
        return cloud, covariance
    cloud = replace(
        cloud,
        values=cloud.values - _interpolation(cloud.time, knots) @ (values - mean),
        noise=cloud.noise + interpolation_error / covariance.noise,
    )
    transient = np.append(left, covariance.transient[1:])
    return cloud, replace(covariance, transient=transient)


def _mean_over_time(times: Floats, knots: Floats, values: Floats) -> float:
    """Weight each time by the interval it represents. Long gaps and stray dates count little."""
    moments, counts = np.unique(times, return_counts=True)
    usual = np.median(gaps := np.diff(moments))
    gaps = np.pad(np.where(gaps > 10 * usual, usual, gaps), 1, constant_values=usual)
    weights = (gaps[1:] + gaps[:-1]) * np.minimum(counts / np.median(counts), 1)
    return float(np.average(np.interp(moments, knots, values), weights=weights))


def _interpolation(times: Floats, knots: Floats) -> sparse.csr_array:
    before = np.clip(np.searchsorted(knots, times) - 1, 0, len(knots) - 2)
    share = (times - knots[before]) / np.diff(knots)[before]
    places = np.tile(np.arange(len(times)), 2), np.append(before, before + 1)
    return sparse.csr_array((np.append(1 - share, share), places), (len(times), len(knots)))


def _at_knots(
    cloud: Cloud, covariance: Covariance, common: Covariance, knots: Floats
) -> tuple[Floats, Floats]:
    """Estimate the common signal, and its error covariance, from differences among neighbours."""
    terms = likelihood_terms(cloud, (0.0,))
    steps = (terms[..., :3] - terms[:, -1:, :3]) @ covariance.warp
    variances = (
        2 * covariance.semivariance(np.sum(steps**2, axis=2)) + covariance.transient[1:].sum()
    )
    weights = 1 / (variances + covariance.noise * terms[..., 4] + 1e-8 * common.transient[0])
    weights *= min(len(cloud) / weights.size, 1) / _REDUNDANCY
    totals = weights.sum(axis=1)
    values = terms[..., 5] - (np.sum(weights * terms[..., 5], axis=1) / totals)[:, None]
    basis = _interpolation(terms[..., 3].ravel(), knots)
    weighted = sparse.diags_array(weights.ravel()) @ basis
    groups = sparse.kron(sparse.eye_array(len(terms)), np.ones((1, terms.shape[1]))) @ weighted
    normal = (basis.T @ weighted - groups.T @ sparse.diags_array(1 / totals) @ groups).toarray()
    prior = common.transient_covariance(np.zeros((1, 1)), knots[:, None] - knots)
    errors = np.linalg.solve(np.eye(len(knots)) + prior @ normal, prior)
    return errors @ (weighted.T @ values.ravel()), errors
