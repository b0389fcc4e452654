import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from paper.functions import CAP, g1, sites_in_cap
from truth import design_matrix, random_coefficients, smooth_field, used

import geoquad as gq
from geoquad._fitting import scalar_designs

SITES, TARGETS = gq.Sites.random(3000, seed=0), gq.Sites.random(2000, seed=1)


def test_sigma_63_reproduces_degree_31():
    sites, truth = gq.Sites.random(65_536, seed=0), gq.Expansion(random_coefficients(31) / 32)
    model = gq.fit(sites, truth(sites), degree=63)
    assert np.abs(model(TARGETS) - truth(TARGETS)).max() < 1e-11
    assert (model.report.quadrature_degree, model.report.virtual_sites) == (126, 0)
    assert model.covers(TARGETS).all()


def test_sigma_8_reproduces_quartics_on_the_three_sphere():
    sites, targets = (gq.Sites.random(count, dim=3, seed=count) for count in (20_000, 300))

    def quartic(at):
        return (at.xyz @ [1, -2, 0.5, 1] + 0.3) ** 4

    model = gq.fit(sites, quartic(sites), degree=8)
    assert_allclose(model(targets), quartic(targets), atol=1e-11)
    assert model.spectrum()[5:].max() < 1e-24


@pytest.mark.parametrize("method", ["hyperinterpolation", "least-squares"])
@pytest.mark.parametrize("dim", [1, 2, 3, 4])
def test_unfiltered_methods_return_the_coefficients(method, dim):
    sites = gq.Sites.random(4000, dim=dim, seed=0)
    size = gq.Transform(sites, degree=3).adjoint(np.ones(4000)).size
    truth = gq.Expansion(random_coefficients(3) if dim == 2 else np.arange(size) / size, dim=dim)
    assert_allclose(
        gq.fit(sites, truth(sites), degree=3, method=method).coefficients,
        truth.coefficients,
        atol=1e-13,
    )


def test_the_lithospheric_coefficients_come_back_from_dyadic_sites():
    truth, sites = gq.Expansion(gq.read_model("mf7").band(16, 90).gauss()), gq.Sites.dyadic(7)
    rule = gq.quadrature(sites, degree=180)
    model = gq.fit(sites, truth(sites), degree=90, method="hyperinterpolation", rule=rule)
    assert (
        np.abs(model.coefficients - truth.coefficients).max()
        < 1e-13 * np.abs(truth.coefficients).max()
    )


@pytest.mark.filterwarnings("ignore:Noise makes this fit")  # The values are pure noise.
@pytest.mark.parametrize("degree", [9, 30])
@pytest.mark.parametrize("damping", [0, 1e-6])
@pytest.mark.filterwarnings("ignore:The values scatter")  # The errors only serve as weights.
def test_least_squares_equals_a_dense_solution(degree, damping):
    generator = np.random.default_rng(0)
    values, errors = generator.normal(5, 1, 3000), generator.uniform(1, 3, 3000)
    matrix, weights = design_matrix(SITES, degree), errors**-2 / (errors**-2).sum()
    degrees = np.nonzero(used(degree))[1]
    normal = matrix.T * weights @ matrix + np.diag(damping * (degrees * (degrees + 1.0)) ** 2)
    expected = np.linalg.solve(normal, (weights * values) @ matrix)
    model = gq.fit(
        SITES, values, degree=degree, method="least-squares", errors=errors, damping=damping
    )
    assert_allclose(model.coefficients[used(degree)], expected, atol=1e-12)
    assert model.report.rms_residual == pytest.approx(
        np.sqrt(np.mean((values - matrix @ expected) ** 2))
    )


def test_the_smooth_filter_localizes_errors():
    sites, cap = gq.Sites.driscoll_healy(63), sites_in_cap(*CAP, count=1000, seed=0)
    errors = {
        m: np.abs(gq.fit(sites, g1(sites), degree=63, order=m)(cap) - g1(cap)).max() for m in (1, 5)
    }
    assert errors[5] < 1e-6
    assert errors[1] > 1e-4


@pytest.mark.parametrize("sites", [gq.Sites.driscoll_healy(127), gq.Sites.random(300_000, seed=0)])
def test_smoothness_finds_the_two_singular_circles(sites):
    model = gq.fit(sites, g1(sites), degree=127, method="hyperinterpolation")
    places = gq.Sites.dyadic(6)
    away = np.degrees(np.abs(np.arccos(places.xyz[:, [0, 2]]) - np.arccos(0.9)))
    smoothness = model.smoothness(places)
    for circle in away.T:
        assert np.median(smoothness[circle < 0.5]) == pytest.approx(0.75, abs=0.1)
    on, off = smoothness[away.min(axis=1) < 0.5], smoothness[away.min(axis=1) > 6]
    assert on.max() + 0.25 < off.min()


def test_details_add_up_to_the_operator():
    values = smooth_field(SITES)
    rule = gq.quadrature(SITES, degree=30)
    details = gq.fit(SITES, values, degree=15, method="hyperinterpolation", rule=rule).details()
    assert list(details) == [1, 2, 4, 8, 16]
    expected = gq.direct_sum(rule, values, at=TARGETS, degree=8)
    assert_allclose(sum(details[n](TARGETS) for n in (1, 2, 4, 8)), expected, atol=1e-12)
    assert list(gq.fit(SITES, values, degree=15, rule=rule).details()) == [1, 2, 4, 8]


def test_fields_share_one_rule(monkeypatch):
    calls, solver = [], scalar_designs.find_rule
    monkeypatch.setattr(
        scalar_designs, "find_rule", lambda *a, **k: calls.append(1) or solver(*a, **k)
    )
    models = gq.fit(SITES, SITES.xyz, degree=6)
    assert len(calls) == 1
    assert_allclose([model(TARGETS) for model in models], TARGETS.xyz.T, atol=1e-13)


def test_missing_values_are_dropped_and_counted_and_inputs_are_untouched():
    values = np.ma.masked_array(SITES.xyz[:, 2].copy(), np.arange(3000) < 7)
    values[[10, 11]] = np.nan, np.inf
    before = values.copy()
    model = gq.fit(SITES, values, degree=4)
    assert (model.report.sites, model.report.dropped) == (2991, 9)
    assert_allclose(model(TARGETS), TARGETS.xyz[:, 2], atol=1e-13)
    assert_array_equal(values.data, before.data)


def test_values_may_have_the_shape_of_the_coordinates_but_not_its_transpose():
    lon, lat = np.meshgrid(np.arange(0, 360, 10), np.arange(-90, 91, 10))
    sites = gq.Sites(lat=lat, lon=lon)
    assert gq.fit(sites, np.sin(np.radians(lat)), degree=4).coefficients[0, 1, 0] == pytest.approx(
        3**-0.5
    )
    with pytest.raises(gq.GeoquadError, match="unequal lengths"):
        gq.fit(sites, lat.T, degree=4)


@pytest.mark.parametrize("size", [1e-200, 1e200])
@pytest.mark.parametrize("method", ["localized", "least-squares"])
def test_the_scale_of_the_values_does_not_matter(size, method):
    model = gq.fit(SITES, size * SITES.xyz[:, 0], degree=4, method=method)
    assert_allclose(model(TARGETS) / size, TARGETS.xyz[:, 0], atol=1e-13)


def test_xarray_dimensions_are_matched_by_name():
    grid = xr.Dataset(coords={"lat": np.linspace(-90, 90, 19), "lon": np.arange(19) * 360 / 19})
    lat, lon = xr.broadcast(grid.lat, grid.lon)
    model = gq.fit(gq.Sites(lat=lat, lon=lon.T), np.sin(np.radians(lat)).T, degree=4)
    assert_allclose(model(TARGETS), TARGETS.xyz[:, 2], atol=1e-13)


def test_without_filling_the_default_degree_is_the_highest_stable_one():
    assert gq.fit(SITES, smooth_field(SITES), fill=False).degree == gq.quadrature(SITES).degree // 2


def test_spectrum_grid_and_conventions():
    coefficients = np.zeros((2, 3, 3))
    coefficients[0, 0, 0], coefficients[1, 1, 1] = 2, 1
    model = gq.Expansion(coefficients)
    assert model.spectrum().tolist() == [4, 1, 0]
    grid = model.grid(30)
    expected = 2 + 3**0.5 * np.outer(np.cos(np.radians(grid.lat)), np.sin(np.radians(grid.lon)))
    assert_allclose(grid.values, expected, atol=1e-14)
    assert model.convert(normalization="schmidt", condon_shortley=True)[1, 1, 1] == pytest.approx(
        -(3**0.5)
    )
    with pytest.warns(gq.GeoquadWarning, match="order exceeds"):
        gq.Expansion(random_coefficients(3).transpose(0, 2, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degree": 60}, r"Too few sites.*resolve degree \d+"),
        ({"degree": 60, "method": "least-squares"}, "Too few sites"),
        ({"degree": 30, "fill": False}, r"exact rule of degree 60.*resolve degree \d+"),
        ({"degree": 10**7}, "memory"),
        ({"degree": -1}, "whole number"),
        ({"values": np.ones(5)}, "unequal lengths"),
        ({"values": np.full(3000, np.nan)}, "no finite value"),
        ({"method": "magic"}, "one of localized"),
        ({"errors": 0}, "above zero"),
        ({"damping": -1}, "at least 0"),
        ({"folds": "some"}, "one of auto, random"),
        ({"order": 0}, "order"),
        ({"rule": "lsq"}, "must come from"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.fit(SITES, **{"values": np.ones(3000)} | options)


def test_a_rule_must_suit_the_fit():
    rule, values = gq.quadrature(SITES, degree=10), np.ones(3000)
    assert gq.fit(SITES, values, rule=rule).degree == 5
    for arguments, options, message in [
        ((SITES, values), {"degree": 6}, "needs a rule of degree 12"),
        ((SITES[::-1], values), {}, "other sites"),
        ((SITES, np.append(values[1:], np.nan)), {}, "not exact without"),
        ((SITES, values), {"method": "least-squares"}, "no quadrature rule"),
    ]:
        with pytest.raises(gq.GeoquadError, match=message):
            gq.fit(*arguments, rule=rule, **options)
