"""The fast sums and the iteration, against direct sums and dense solutions. Data are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.linalg import cho_factor, cho_solve
from surveys import RADIUS, Ground, noisy, rms

import geoquad as gq
from geoquad._covariance.harmonic import sums
from geoquad._covariance.harmonic.covariance import flattened_cloud
from geoquad._covariance.harmonic.preconditioner import Preconditioner
from geoquad._covariance.harmonic.sums import Kernel, Plan, Sources, variance_of_sum
from geoquad._covariance.learning import _start
from geoquad._covariance.likelihood import HarmonicPosterior
from geoquad._covariance.terms import gathered, term_rows

STRENGTHS, DEPTHS = np.array([1.0, -0.1, 0.02, 1e-4]), np.array([1, 0.25, 0.06, 0.004])


def kernel(targets, sources, depths=DEPTHS, strengths=STRENGTHS):
    squares = np.sum((targets[:, None, :2] - sources[:, :2]) ** 2, axis=2)
    heights = targets[:, 2:] + sources[:, 2]
    return sum(
        s * (heights + d) / (squares + (heights + d) ** 2) ** 1.5
        for s, d in zip(strengths, depths, strict=True)
    )


def clustered(count, seed):
    """Half in one small cluster near the floor, and the rest spread out and up."""
    points = np.random.default_rng(seed).random((count, 3)) ** [1, 1, 6]
    points[::2] = points[::2] * [0.03, 0.03, 0.002] + [0.4, 0.7, 0]
    return points


@pytest.mark.parametrize("many", [500, 0])
def test_fast_sums_equal_direct_ones_near_far_above_and_below(many, monkeypatch):
    monkeypatch.setattr(sums, "_MANY", many)
    points, weights = clustered(4000, 0), np.random.default_rng(1).normal(size=4000)
    targets = np.vstack([clustered(300, 2) - [0, 0, 0.0015], 9 * clustered(60, 3) - [4, 4, 0]])
    sources = Sources(points, DEPTHS[-1], 20.0)
    terms, weighted = (
        Kernel(sources, (STRENGTHS, DEPTHS, np.zeros(0)), 1e-5),
        sources.weighted(weights),
    )
    (found,) = Plan(terms, targets)(weighted, targets)
    assert_allclose(found, kernel(targets, points) @ weights, rtol=0, atol=5e-5)
    assert_allclose(
        Plan(terms)(weighted, points)[0], kernel(points, points) @ weights, rtol=0, atol=5e-5
    )
    assert_allclose(Plan(terms, targets[5:6])(weighted, targets[5:6])[0], found[5], rtol=1e-12)


@pytest.mark.parametrize("dip", [90, 50, 8])
def test_the_reduced_kernel_is_an_integral_along_the_main_field(dip):
    up = np.array(
        [0.6 * np.cos(np.radians(dip)), 0.8 * np.cos(np.radians(dip)), np.sin(np.radians(dip))]
    )
    points, weights = clustered(1500, 0), np.random.default_rng(1).normal(size=1500)
    targets, sources = clustered(4, 2) + np.array([0, 0, 0.003]), Sources(points, DEPTHS[-1], 20.0)
    plan = Plan(Kernel(sources, (STRENGTHS, DEPTHS, up), 1e-5), targets)

    def curvature(place):
        """The second derivative in height."""
        squares = np.sum((place[:2] - points[:, :2]) ** 2, axis=1)
        h = place[2] + points[:, 2] + DEPTHS[:, None]
        return STRENGTHS @ (h * (6 * h**2 - 9 * squares) / (squares + h**2) ** 3.5) @ weights

    for place, found in zip(targets, plan(sources.weighted(weights), targets)[0], strict=True):
        along = lambda u, at=place: np.exp(2 * u) * curvature(at + np.exp(u) * up)  # noqa: E731
        assert found == pytest.approx(quad(along, -16, 12, limit=500)[0], abs=2e-3)


def test_the_variance_of_a_sum():
    points, weights = clustered(900, 0), np.random.default_rng(1).normal(size=900)
    rows = np.column_stack([points, np.full(900, 2.0), np.full(900, 9.0)])
    found = variance_of_sum((STRENGTHS, np.zeros(0), np.zeros(0), DEPTHS), rows, weights)
    assert found == pytest.approx(4 * weights @ kernel(points, points) @ weights, rel=1e-6)


def covariance_of(field, first, second):
    """From the manual's formula, for (unit vectors, heights)."""
    model = field.predictor.solution.covariance

    def mapped(xyz, height):
        offsets = xyz @ model.warp * (1 + height[:, None]) + [0, 0, 1]
        squares = np.sum(offsets**2, axis=1)
        places = 4 * offsets / squares[:, None] * [1, 1, -1] + [0, 0, 2]
        return places, 2 / np.sqrt(squares) / (1 + height)

    (ours, one), (theirs, other), total = mapped(*first), mapped(*second), 0
    for k, variance in enumerate(model.static):
        shares = np.array([1, -1.5, 0.5] if k > 1 else [1])
        depths = model.width / 2.0 ** (k - np.arange(len(shares)))
        total += kernel(ours, theirs, depths, variance * shares / np.sum(shares / depths**2))
    return total * np.outer(one, other)


def dense(field, sites, altitude):
    """Return the values and the standard deviations of ordinary kriging."""
    solution, scaling = field.predictor.solution, field.predictor.kriging.scaling
    cloud = solution.cloud
    data = cloud.xyz, cloud.height
    places = sites.xyz, np.full(len(sites), (RADIUS + altitude) / scaling.floor - 1)
    noise = np.diag(solution.covariance.noise * cloud.noise)
    factor, cross = (
        cho_factor(covariance_of(field, data, data) + noise),
        covariance_of(field, data, places),
    )
    ones, weights = cho_solve(factor, np.ones(len(cloud))), cho_solve(factor, cross)
    left = 1 - weights.sum(axis=0)
    variances = np.diag(covariance_of(field, places, places)) - np.sum(cross * weights, axis=0)
    values = cloud.values @ (weights + np.outer(ones, left) / ones.sum())
    return scaling.offset + scaling.scale * values, scaling.scale * np.sqrt(
        variances + left**2 / ones.sum()
    )


def made(kind):
    ground = Ground(4000.0 if kind == "continent" else 10.0)
    sites, altitude = ground.lines()
    errors = None
    if kind == "clustered":  # With errors that differ tenfold.
        sites = ground.sites(*(np.random.default_rng(0).uniform(-0.8, 0.8, (2, 1600)) ** 3))
        errors = np.where(np.arange(1600) % 3, 0.2, 2.0)
    altitude = altitude + 200 * (kind == "continent")
    noise = {"exact": 0.0, "noisy": 30.0}.get(kind, 0.5) if errors is None else errors
    values = noisy(ground.gravity(sites, altitude), noise)
    return ground, gq.krige_potential(sites, values, altitude, errors)


@pytest.mark.parametrize("kind", ["lines", "clustered", "continent", "exact", "noisy"])
def test_the_field_equals_a_dense_solution(kind):
    ground, field = made(kind)
    places = ground.scattered(150, 0.55, seed=5)
    for share in (0, 0.04, 0.2):
        altitude = field.report.lowest_datum + share * ground.width
        values, spread = dense(field, places, altitude)
        errors = field.uncertainty(places, altitude)
        assert np.abs((field(places, altitude) - values) / errors).max() < 0.01
        assert 0.4 < np.median(errors / spread) < 4


@pytest.mark.parametrize("kind", ["lines", "continent"])
def test_the_radius_times_the_field_obeys_laplace(kind):
    ground, field = made(kind)
    radius = RADIUS + field.report.lowest_datum + 0.02 * ground.width
    centres, step = radius * ground.scattered(100).xyz, 2e-4 * ground.width

    def harmonic(places):
        radii = np.linalg.norm(places, axis=1)
        return radii * (field(gq.Sites.from_xyz(places / radii[:, None]), radius=radii) - constant)

    scaling = field.predictor.kriging.scaling
    constant = scaling.offset + scaling.scale * field.predictor.solution.mean
    second = [
        harmonic(centres + s) + harmonic(centres - s) - 2 * harmonic(centres)
        for s in step * np.eye(3)
    ]
    assert rms(sum(second)) < 1e-3 * rms(second)


def test_the_likelihoods_gradient():
    solution = made("lines")[1].predictor.solution
    terms = gathered(
        flattened_cloud(solution.covariance.warp, solution.cloud), term_rows(solution.cloud, (0.0,))
    )
    posterior = HarmonicPosterior(terms[::7], np.eye(3), None)
    start = posterior.rescaled(_start(terms, np.eye(3), solution.covariance.width / 2))
    gradient, steps = posterior._derivatives(start)[0], 1e-4 * np.eye(len(start.vector))
    costs = [
        [posterior.cost(replace(start, vector=start.vector + k * s)) for s in steps]
        for k in (1, -1)
    ]
    assert_allclose(gradient, np.subtract(*costs) / 2e-4, atol=1e-3 * np.abs(gradient).max())


@pytest.mark.parametrize("kind", ["lines", "noisy"])
def test_the_preconditioner_is_near_the_inverse(kind):
    field = made(kind)[1]
    cloud, covariance = field.predictor.solution.cloud, field.predictor.solution.covariance
    matrix = covariance_of(field, *[(cloud.xyz, cloud.height)] * 2) + covariance.noise * np.eye(
        1600
    )
    inverse, root = Preconditioner(cloud, covariance), np.linalg.cholesky(matrix)
    product = root.T @ np.array([inverse(column.copy()) for column in root.T]).T
    assert_allclose(product, product.T, atol=1e-6)
    constant, least, *_, most = np.linalg.eigvalsh(product)
    assert abs(constant) < 1e-6 and 0.05 < least < most < 8
