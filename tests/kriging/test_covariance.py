"""The kernels and the spectrum against dense algebra and quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_legendre

import geoquad as gq
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.collocation import Collocation
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.likelihood import Parameters, Posterior
from geoquad._covariance.terms import gathered

STATIC, TRANSIENT = np.array([1, 0.5, 0.2, 0.05, 0.01]), np.array([0.03, 0.1, 0.3, 0.1, 0.05, 0.02])
WARP = np.array([[1.2, 0.2, 0], [0.2, 0.9, 0], [0, 0, 1.5]])
COVARIANCE = Covariance(1.5, STATIC, 0.02, TRANSIENT, np.array([0.7, 2.0, 12.0]), WARP)


def cloud_of(count):
    time, noise, values = np.random.default_rng(0).uniform([0, 0.5, -1], [1, 2, 1], (count, 3)).T
    return Cloud(gq.Sites.random(count, seed=0).xyz, time, noise, values, np.ones(count))


def dense(model, first, second, lags=None):
    """The formula of the manual. Without lags, it gives the lasting part alone."""
    squares = np.sum(((first[:, None] - second) @ model.warp) ** 2, axis=2)
    widths = model.width / 2.0 ** np.arange(len(model.static))
    result = np.exp(-squares[..., None] / widths**2) @ model.static
    if lags is not None:
        speed, linear, quadratic = model.rates
        transient = (
            np.exp(-(squares + speed * lags**2)[..., None] / widths**2) @ model.transient[1:]
        )
        result += (model.transient[0] + transient) / (
            1 + linear * np.abs(lags) + quadratic * lags**2
        )
    return result


def ordinary_kriging(model, cloud, xyz, time):
    count = len(cloud)
    matrix = np.ones((count + 1, count + 1))
    matrix[:-1, :-1] = dense(model, cloud.xyz, cloud.xyz, cloud.time[:, None] - cloud.time)
    matrix[np.diag_indices(count + 1)] += np.append(model.noise * cloud.noise, -1)
    across = dense(model, cloud.xyz, xyz, None if time is None else cloud.time[:, None] - time)
    across = np.vstack([across, np.ones(len(xyz))])
    weights = np.linalg.solve(matrix, across)
    prior = model.static.sum() + (0 if time is None else model.transient.sum())
    return cloud.values @ weights[:-1], prior - np.sum(weights * across, axis=0)


@pytest.mark.parametrize("count", [10, 17, 203])
@pytest.mark.parametrize("timed", [False, True])
def test_few_sites_give_the_dense_solution(monkeypatch, count, timed):
    monkeypatch.setattr("geoquad._covariance.merging._merge", lambda cloud, *_: cloud)
    cloud, xyz = cloud_of(count), gq.Sites.random(301, seed=1).xyz
    time = np.linspace(-0.2, 1.2, 301) if timed else None
    found = Collocation(cloud, COVARIANCE).predict(xyz, time)
    values, variances = ordinary_kriging(COVARIANCE, cloud, xyz, time)
    assert_allclose(found.values, values, atol=1e-8)
    assert_allclose(found.plain_variances, variances * (1 + 30 / count), rtol=1e-7)


@pytest.mark.parametrize("timed", [False, True])
def test_patches_are_close_to_the_dense_solution(timed):
    cloud, xyz = cloud_of(1500), gq.Sites.random(200, seed=1).xyz
    matrix = dense(COVARIANCE, cloud.xyz, cloud.xyz, cloud.time[:, None] - cloud.time)
    factor = np.linalg.cholesky(matrix + np.diag(0.02 * cloud.noise))
    cloud = replace(cloud, values=factor @ np.random.default_rng(1).normal(size=1500))
    time = np.linspace(0, 1, 200) if timed else None
    found = Collocation(cloud, COVARIANCE).predict(xyz, time)
    values, variances = ordinary_kriging(COVARIANCE, cloud, xyz, time)
    assert np.mean((found.values - values) ** 2 / variances) < 0.1
    assert np.mean(found.plain_variances / variances) == pytest.approx(1.05, abs=0.1)


def test_the_likelihood_and_its_derivatives():
    cloud, rows = cloud_of(60), np.arange(37)[:, None] + np.arange(21)
    vector = np.log([*STATIC, *TRANSIENT, 0.02, 1.3, 0.8, 1.2, 0.7, 2, 3])
    parameters = Parameters(1.5, np.eye(3), 5, vector)
    posterior, model = Posterior(gathered(cloud, rows), np.eye(3), 0.03), parameters.covariance()
    residuals, precisions = posterior.residuals(parameters)
    for k, (*known, last) in enumerate(rows):
        value, variance = ordinary_kriging(
            model, cloud[np.array(known)], cloud.xyz[[last]], cloud.time[[last]]
        )
        assert precisions[k] ** -2 == pytest.approx(variance[0] + 0.02 * cloud.noise[last])
        assert residuals[k] / precisions[k] == pytest.approx(cloud.values[last] - value[0])
    gradient, information = posterior._derivatives(parameters)
    costs = [
        [posterior.cost(replace(parameters, vector=vector + sign * step)) for sign in (1, -1)]
        for step in 1e-5 * np.eye(len(vector))
    ]
    assert_allclose(gradient, np.subtract(*np.transpose(costs)) / 2e-5, atol=1e-5)
    assert np.linalg.eigvalsh(information).min() > 0


def test_the_spectrum_is_the_legendre_transform():
    cosines, weights = np.polynomial.legendre.leggauss(400)
    degrees = np.arange(80)
    gaussians = np.exp(-np.outer(2 - 2 * cosines, 4.0 ** np.arange(5)) / 1.5**2)
    wanted = (degrees[:, None] + 0.5) * eval_legendre(degrees[:, None], cosines) * weights
    assert_allclose(COVARIANCE.shares(degrees), wanted @ gaussians, atol=1e-11)
    narrow = Covariance(1e-3, np.ones(3), 1.0)  # On both sides of the change of formula.
    assert_allclose(narrow.shares(np.arange(100_000)).sum(axis=0), 1, rtol=1e-6)
