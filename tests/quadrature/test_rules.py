import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls
from scipy.special import gamma
from truth import design_matrix

import geoquad as gq


def monomial_mean(powers):
    halves = (np.array(powers) + 1) / 2
    even = not np.any(np.array(powers) % 2)
    return (
        even
        * gamma(halves).prod()
        / gamma(halves.sum())
        * gamma(len(powers) / 2)
        / np.pi ** (len(powers) / 2)
    )


def assert_integrates_monomials(rule, tolerance=1e-13):
    generator, axes = np.random.default_rng(0), rule.sites.dim + 1
    for degree in (rule.degree, rule.degree - 1, 2):
        for powers in (
            generator.multinomial(degree, [1 / axes] * axes),
            2 * generator.multinomial(degree // 2, [1 / axes] * axes),
            [0] * (axes - 1) + [degree],
        ):
            mean = rule.integrate((rule.sites.xyz**powers).prod(axis=1))
            assert mean == pytest.approx(monomial_mean(powers), abs=tolerance)


@pytest.mark.parametrize(
    ("make", "degree"),
    [(lambda: gq.Sites.random(65_536, seed=0), 126), (lambda: gq.Sites.dyadic(7), 178)],
)
def test_the_papers_largest_rules(make, degree):
    rule = gq.quadrature(make(), degree=degree)
    assert rule.error < 1e-13
    assert rule.absolute_sum < 1.02
    assert rule.negative_count == (rule.weights < 0).sum()
    assert_integrates_monomials(rule)


@pytest.mark.parametrize("method", ["lsq", "rec"])
def test_weights_equal_the_dense_formula(method):
    sites, masses = gq.Sites.random(900, seed=3), np.random.default_rng(0).uniform(1, 3, 900)
    matrix = design_matrix(sites, 12)
    rule = gq.quadrature(sites, degree=12, measure=masses, method=method)
    expected = masses * (matrix @ np.linalg.inv(matrix.T * masses @ matrix)[0])
    assert_allclose(rule.weights, expected, atol=1e-15)
    assert np.abs(rule.weights @ matrix - np.eye(169)[0]).max() == pytest.approx(
        rule.error, abs=5e-15
    )


def test_rec_is_stable_where_the_papers_was_not():
    sites = gq.Sites.dyadic(5)
    rec, lsq = (
        gq.quadrature(sites, degree=44, method=m, measure="triangles") for m in ("rec", "lsq")
    )
    assert rec.error < 1e-12
    assert_allclose(rec.weights, lsq.weights, rtol=1e-11)


@pytest.mark.parametrize("method", ["lsq", "rec"])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_with_no_degree_the_next_one_is_unstable(method, dim):
    sites = gq.Sites.random(150 if dim == 1 else 600, seed=0, dim=dim)
    rule = gq.quadrature(sites, method=method)
    assert rule.absolute_sum <= 2
    assert_integrates_monomials(rule)
    with pytest.warns(gq.GeoquadWarning, match=f"unstable.*resolve degree {rule.degree} "):
        assert gq.quadrature(sites, degree=rule.degree + 1).absolute_sum > 2


@pytest.mark.parametrize(("dim", "count", "degree"), [(1, 500, 30), (3, 20_000, 16), (4, 8000, 7)])
def test_other_spheres(dim, count, degree):
    rule = gq.quadrature(gq.Sites.random(count, dim=dim, seed=0), degree=degree)
    assert rule.error < 1e-12
    assert_integrates_monomials(rule)


@pytest.mark.parametrize(("count", "degree"), [(8192, 50), (65_536, 126)])
def test_nonnegative_rules(count, degree):
    rule = gq.quadrature(gq.Sites.random(count, seed=0), degree=degree, method="nonnegative")
    assert rule.weights.min() >= 0
    assert rule.error < 1e-12
    assert_integrates_monomials(rule)


def test_a_nonnegative_rule_is_refused_exactly_where_none_exists():
    sites = gq.Sites.random(300, seed=0)
    highest = gq.quadrature(sites, method="nonnegative").degree
    assert nnls(design_matrix(sites, highest + 1).T, np.eye((highest + 2) ** 2)[0])[1] > 1e-6
    with pytest.raises(gq.GeoquadError, match=f"no negative weight.*resolve degree {highest};"):
        gq.quadrature(sites, degree=highest + 1, method="nonnegative")


def test_gauss_legendre_has_its_classical_weights():
    rule = gq.quadrature(gq.Sites.gauss_legendre(20), degree=41)
    assert_allclose(
        rule.weights, np.repeat(np.polynomial.legendre.leggauss(21)[1], 42) / 84, rtol=1e-11
    )
    assert rule.measure == "classical"


@pytest.mark.parametrize("grid", [gq.Sites.gauss_legendre, gq.Sites.driscoll_healy])
@pytest.mark.parametrize("degree", [0, 1, 2, 512])
def test_classical_rules_need_no_solver(grid, degree):
    rule = gq.quadrature(grid(degree), degree=2 * degree + 1)
    assert rule.steps == 0
    assert rule.error < 1e-13


def test_driscoll_healy_is_exact_and_gives_the_pole_no_weight():
    rule = gq.quadrature(gq.Sites.driscoll_healy(15), degree=31)
    assert_allclose(rule.weights, rule.masses, atol=1e-15)
    assert not rule.weights[:32].any()
    assert_integrates_monomials(rule)


@pytest.mark.parametrize("measure", ["uniform", "voronoi", "triangles"])
def test_a_grid_with_repeated_poles_and_meridian(measure):
    lon, lat = np.meshgrid(np.arange(0, 361, 5), np.arange(-90, 91, 5))
    assert_integrates_monomials(
        gq.quadrature(gq.Sites(lat=lat, lon=lon), degree=30, measure=measure)
    )


@pytest.mark.parametrize("method", ["lsq", "rec", "nonnegative"])
@pytest.mark.parametrize("case", ["few", "hole", "ring", "equal"])
def test_a_refusal_names_a_degree_that_works(method, case):
    sites = gq.Sites.random(1500, seed=0)
    sites = {
        "few": sites[:100],
        "hole": sites[sites.lat < 20],
        "ring": gq.Sites(lat=0 * sites.lat, lon=sites.lon),
        "equal": gq.Sites(lat=[10] * 999, lon=[5] * 999),
    }[case]
    with pytest.raises(gq.GeoquadError, match="too few, or leave too large a gap") as refusal:
        gq.quadrature(sites, degree=20, method=method)
    degree = int(re.search(r"resolve degree (\d+)", str(refusal.value))[1])
    assert gq.quadrature(sites, degree=degree, method=method).error < 1e-12


def test_integrating_several_fields_and_bad_values():
    sites = gq.Sites.random(500, seed=0)
    rule = gq.quadrature(sites, degree=4)
    assert_allclose(rule.integrate(sites.xyz**2), [1 / 3] * 3)
    with pytest.raises(gq.GeoquadError, match="NaN"):
        rule.integrate(np.ma.masked_less(sites.lat, 0))
    with pytest.raises(gq.GeoquadError, match="none negative"):
        gq.quadrature(sites, degree=4, measure=sites.lat)
    with pytest.raises(gq.GeoquadError, match="not defined on S"):
        gq.quadrature(gq.Sites.random(50, dim=3), degree=1, measure="voronoi")


def test_diagnostics_match_dense_linear_algebra():
    sites = gq.Sites.random(800, seed=1)
    rule, matrix = gq.quadrature(sites, degree=14), design_matrix(sites, 14)
    found = gq.diagnose(rule)
    assert_allclose(
        found.gram_eigenvalues, np.linalg.eigvalsh(matrix.T @ matrix / 800)[[0, -1]], rtol=1e-6
    )
    bounds = np.linalg.eigvalsh(matrix.T * np.abs(rule.weights) @ matrix)[[0, -1]]
    assert_allclose(found.mz_constants, np.sqrt(bounds), rtol=1e-6)
    cosines = gq.Sites.dyadic(5).xyz @ sites.xyz.T
    on_a_mesh = (np.abs(gq.kernel(cosines, degree=7)) @ np.abs(rule.weights)).max()
    assert found.lebesgue_constant == pytest.approx(on_a_mesh, rel=0.01)
    assert found.separation == pytest.approx(
        np.degrees(np.arccos(np.triu(sites.xyz @ sites.xyz.T, 1).max()))
    )
    assert found.mesh_norm == pytest.approx(
        np.degrees(np.arccos(cosines.max(axis=1).min())), abs=1.5
    )


@pytest.mark.parametrize("cap", [90, 86.5])
def test_a_high_degree_that_is_foretold_lies_within_two_percent_of_the_limit(cap):
    sites = gq.Sites.random(40_000, seed=4)
    sites = sites[sites.lat < cap]
    rule = gq.quadrature(sites)
    assert rule.degree > 100
    assert rule.absolute_sum <= 2
    moments = gq.Transform(sites, rule.degree).adjoint(rule.weights)
    assert np.abs(moments - np.eye(1, moments.size).reshape(moments.shape)).max() < 1e-12
    with pytest.warns(gq.GeoquadWarning, match="unstable"):
        gq.quadrature(sites, int(1.02 * rule.degree) + 1)
