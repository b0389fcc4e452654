import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import roots_legendre
from truth import design_matrix, harmonics, random_coefficients, used

import geoquad as gq
from geoquad._sites.rows import GridSites, rows_of
from geoquad._transforms.even_rows import EvenRowsGram
from geoquad._transforms.packing import Packing
from geoquad._transforms.row_sites import RowSites

BOTH_POLES, CENTRED = np.linspace(-90, 90, 61), np.arange(-88.5, 90, 3)
GAUSSIAN = np.degrees(np.arcsin(roots_legendre(64)[0]))
ROUND = np.arange(0, 360, 4.0)


def mesh(lat, lon):
    lat, lon = np.meshgrid(lat, lon, indexing="ij")
    return gq.Sites(lat=lat, lon=lon)


def shuffled(sites, share=1.0):
    return sites[np.random.default_rng(0).permutation(len(sites))[: int(share * len(sites))]]


GRIDS = {
    "both poles": mesh(BOTH_POLES, ROUND),
    "one pole": mesh(BOTH_POLES[:0:-1], ROUND - 180),
    "no pole": mesh(BOTH_POLES[1:-1], ROUND),
    "cell-centred": mesh(CENTRED, ROUND + 2),
    "shuffled": shuffled(mesh(CENTRED, ROUND)),
    "Gaussian": mesh(GAUSSIAN, np.arange(128) * 360 / 128),
    "repeated meridian": mesh(BOTH_POLES, np.linspace(-180, 180, 91)),
    "prime length": mesh(CENTRED, np.arange(83) * 360 / 83),
    "westward": mesh(CENTRED, ROUND[::-1]),
    "missing cells": shuffled(mesh(BOTH_POLES, ROUND), 0.8),
    "regional": mesh(np.linspace(10, 70, 33), 170.3 + 0.7071 * np.arange(131)),
    "few columns": mesh(np.linspace(-90, 90, 400), np.arange(0, 360, 30.0)),
}
GLOBAL = list(GRIDS)[:10]


@pytest.mark.parametrize("name", GRIDS)
def test_both_directions_match_scipy(name):
    sites, coefficients = GRIDS[name], random_coefficients(13)
    matrix, plan = harmonics(sites, 13), gq.Transform(sites, 13)
    assert isinstance(plan._plan.sites, RowSites)
    values = np.einsum("sklm,klm", matrix, coefficients)
    assert_allclose(plan.synthesis(coefficients), values, atol=1e-13 * np.abs(values).max())
    values = np.random.default_rng(0).normal(size=len(sites))
    moments = np.einsum("sklm,s", matrix, values)
    assert_allclose(plan.adjoint(values), moments, atol=1e-13 * np.abs(moments).max())


@pytest.mark.parametrize("name", ["both poles", "prime length", "regional"])
def test_a_high_degree_and_its_gradient_match_those_at_scattered_sites(name):
    sites, model = GRIDS[name], gq.Expansion(random_coefficients(300))
    picked = np.r_[:50, 50 : len(sites) : 37]
    pairs = [(model(sites), model(sites[picked]))]
    on_rows, apart = model.gradient(sites), model.gradient(sites[picked])
    for found, expected in [*pairs, (on_rows.east, apart.east), (on_rows.north, apart.north)]:
        assert_allclose(found[picked], expected, atol=1e-11 * np.abs(expected).max())


def test_sites_that_only_resemble_a_grid_keep_their_own_places():
    whole, coefficients = GRIDS["both poles"], random_coefficients(13)
    moved = [whole.lat.copy(), whole.lon.copy()]
    moved[0][2000] += 1e-6
    moved[1][3001] += 1e-9
    for sites in [
        gq.Sites(lat=moved[0], lon=whole.lon),
        gq.Sites(lat=whole.lat, lon=moved[1]),
        mesh(CENTRED, np.float32(np.arange(100) * 3.6)),
        whole[np.r_[: len(whole), 5, 700]],
    ]:
        expected = np.einsum("sklm,klm", harmonics(sites, 13), coefficients)
        assert_allclose(gq.Expansion(coefficients)(sites), expected, atol=1e-12)
    assert rows_of(gq.Sites.random(5000, seed=0)) is None


@pytest.mark.parametrize("extent", [None, (150, -170, -20.5, 33)])
def test_a_grid_holds_the_values_at_its_nodes(extent):
    coefficients = random_coefficients(13)
    grid = gq.Expansion(coefficients).grid(0.5 if extent else 3, extent)
    expected = np.einsum("sklm,klm", harmonics(mesh(grid.lat, grid.lon), 13), coefficients)
    assert_allclose(grid.values.ravel(), expected, atol=1e-12)


@pytest.mark.parametrize("name", GLOBAL)
@pytest.mark.filterwarnings("ignore::geoquad.GeoquadWarning")
@pytest.mark.parametrize("weighted", [False, True])
def test_least_squares_of_noise_is_the_dense_one(name, weighted):
    sites = GRIDS[name]
    values = np.random.default_rng(1).normal(size=(len(sites), 2)) + np.array([0, 300])
    errors = 1 + sites.lat**2 / 4000 if weighted else np.ones(len(sites))
    matrix = design_matrix(sites, 9)
    expected = np.linalg.lstsq(matrix / errors[:, None], values / errors[:, None])[0]
    models = gq.fit(sites, values, 9, method="least-squares", errors=errors if weighted else None)
    for model, truth, left in zip(models, expected.T, (values - matrix @ expected).T, strict=True):
        assert_allclose(model.coefficients[used(9)], truth, atol=1e-12)
        assert model.report.rms_residual == pytest.approx(np.sqrt(np.mean(left**2)), rel=1e-11)
        assert model.report.max_residual == pytest.approx(np.abs(left).max(), rel=1e-11)


@pytest.mark.parametrize("name", GLOBAL[:4])
@pytest.mark.parametrize("degree", [0, 1, 2, 3, 20])
def test_the_closed_form_is_the_gram_matrix_and_its_inverse(name, degree):
    sites, packing, coefficients = GRIDS[name], Packing(degree), random_coefficients(degree)
    gram, matrix = EvenRowsGram.of(rows_of(sites), packing), design_matrix(sites, degree)
    expected = matrix.T @ (matrix @ coefficients[used(degree)]) / len(sites)
    image = gram.apply(packing.pack(coefficients))
    assert_allclose(packing.unpack(image)[used(degree)], expected, atol=1e-12)
    assert_allclose(packing.unpack(gram.precondition(image)), coefficients, atol=1e-13)


def test_the_closed_form_holds_at_its_highest_degree():
    packing, lon = Packing(2190), np.arange(4500) * 0.08
    layout = GridSites(np.linspace(-90, 90, 2251), lon).layout
    gram, vector = EvenRowsGram.of(layout, packing), packing.pack(random_coefficients(2190))
    for scale in (1e-60, 1e50):
        assert np.abs(gram.precondition(gram.apply(scale * vector)) / scale - vector).max() < 1e-10


def test_the_closed_form_is_not_used_where_it_does_not_hold():
    for sites, degree in [
        (GRIDS["Gaussian"], 9),
        (GRIDS["repeated meridian"], 9),
        (GRIDS["both poles"], 45),
        (mesh(BOTH_POLES[2:], ROUND), 9),
        (mesh(np.arange(-89, 90, 3.0), ROUND), 9),
        (mesh(np.arange(-87.5, 88, 3.5), ROUND), 9),
    ]:
        assert EvenRowsGram.of(rows_of(sites), Packing(degree)) is None


@pytest.mark.parametrize("name", GLOBAL)
def test_a_rule_on_rows_is_the_one_of_least_norm(name):
    sites = GRIDS[name]
    rule, matrix = gq.quadrature(sites, 12), design_matrix(sites, 12)
    expected = matrix @ np.linalg.solve(matrix.T @ matrix, np.eye(169)[0])
    assert_allclose(rule.weights, expected, atol=1e-12 * expected.max())
    coefficients = random_coefficients(6)
    model = gq.fit(sites, gq.Expansion(coefficients)(sites), 6, method="hyperinterpolation")
    assert_allclose(model.coefficients, coefficients, atol=1e-12)
    assert model.report.absolute_sum == pytest.approx(rule.absolute_sum)
    assert model.report.negative_weights == rule.negative_count


def test_grids_carry_the_degrees_of_their_classical_rules():
    assert gq.quadrature(GRIDS["cell-centred"]).degree == 59
    assert gq.quadrature(mesh(GAUSSIAN, np.arange(160) * 2.25), 127).error < 1e-13
    sites = gq.Sites.gauss_legendre(50)
    assert_allclose(gq.quadrature(sites, 101).weights, sites._own_weights, rtol=1e-14)


def test_results_on_rows_do_not_depend_on_the_threads():
    sites = mesh(np.linspace(-90, 90, 361), np.arange(720) / 2)
    values = gq.Expansion(random_coefficients(170))(sites)
    expected = gq.fit(sites, values, 170, method="least-squares").coefficients
    gq.set_threads(1)
    try:
        assert_array_equal(
            gq.fit(sites, values, 170, method="least-squares").coefficients, expected
        )
    finally:
        gq.set_threads(None)
    assert_allclose(expected, random_coefficients(170), atol=1e-11)


@pytest.mark.filterwarnings("ignore:The values scatter")
@pytest.mark.parametrize("degree", [15, 47])
def test_unequal_errors_leave_a_gaussian_grid_its_degree(degree):
    sites, coefficients = gq.Sites.gauss_legendre(degree), random_coefficients(degree)
    values = gq.Expansion(coefficients)(sites)
    errors = np.random.default_rng(0).uniform(0.8, 1.2, len(sites))
    with pytest.warns(gq.GeoquadWarning, match="errors do not weight"):
        model = gq.fit(sites, values, degree, method="hyperinterpolation", errors=errors)
    assert_allclose(model.coefficients, coefficients, atol=1e-12)


def test_a_grid_at_its_limit_has_a_rule_with_no_negative_weight():
    sites = mesh(np.linspace(-90, 90, 37), np.arange(0, 360, 5.0))
    weights = gq.quadrature(sites, 37, method="nonnegative").weights
    assert weights.min() >= 0
    assert_allclose(weights @ design_matrix(sites, 37), np.eye(38**2)[0], atol=1e-12)
