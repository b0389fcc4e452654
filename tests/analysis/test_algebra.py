"""Operations on models, against closed forms and pyshtools."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq

SITES = gq.Sites(
    lat=[90, 90, -90, 89.9999, *gq.Sites.random(40, seed=0).lat],
    lon=[0, 77, -130, 200, *gq.Sites.random(40, seed=0).lon],
)
EXACT = {"rtol": 0, "atol": 1e-10}


def random_model(degree, seed=0, **labels):
    draws = np.random.default_rng(seed).normal(size=(2, degree + 1, degree + 1))
    return gq.Expansion(np.tril(draws) / (degree + 1), **labels)


def polynomial(function, degree):
    nodes = gq.Sites.gauss_legendre(degree)
    return gq.fit(nodes, function(nodes.xyz), degree, method="hyperinterpolation")


@pytest.fixture(scope="module")
def fitted():
    sites = gq.Sites.random(700, seed=1)
    sites = sites[sites.lat > -20]
    values = sites.xyz[:, 0] + np.random.default_rng(0).normal(0, 0.1, len(sites))
    return gq.fit(sites, values, 6, damping=1e-6, standard_error=True, units="K")


def test_arithmetic():
    a, b = random_model(9, units="K", name="a"), random_model(14, 1, units="kelvin", name="b")
    before, x, y = a.coefficients.copy(), a(SITES), b(SITES)
    assert_allclose((np.float64(2) * a - b / 4 + 1.5)(SITES), 2 * x - y / 4 + 1.5, **EXACT)
    assert_allclose((3 - sum([a, -b]) * np.array(2))(SITES), 3 - 2 * (x - y), **EXACT)
    assert ((a - b).name, (a - b).units, (random_model(2) + a).units) == ("a - b", "K", "K")
    assert_array_equal(a.coefficients, before)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (lambda a: a + random_model(3, units="degC"), "units differ: K and degC"),
        (lambda a: a - a.laplacian(), "units differ"),
        (lambda a: a * a, "cannot be multiplied by"),
        (lambda a: np.ones(3) * a, "cannot be multiplied by"),
        (lambda a: a + gq.read_model("mf7"), "cannot be combined"),
        (lambda a: a / 0, "divided by zero"),
        (lambda a: a * np.nan, "finite"),
        (lambda a: a + gq.Expansion([1, 2, 3], dim=1), "one sphere"),
        (lambda a: a.filtered([1, 1]), "Give 6 factors"),
        (lambda a: a.band(4, 2), "max_degree"),
        (lambda a: a.rotated(100, 0), "pole_lat"),
        (lambda a: a.rotated(10, 0).mean("land"), "rotated coordinates"),
        (lambda a: a.local_spectrum(0, 0, 20, 5), "bandwidth to 14"),
        (lambda a: a.local_spectrum(0, 0, 20, 6), "exceed the degree"),
    ],
)
def test_what_makes_no_sense_is_refused(operation, message):
    with pytest.raises(gq.GeoquadError, match=message):
        operation(random_model(5, units="K"))


def test_derivatives_bands_and_rotation_of_a_polynomial():
    axis, xyz = np.array([0.48, -0.6, 0.64]), SITES.xyz
    model, t = polynomial(lambda xyz: (xyz @ axis) ** 3, 5), xyz @ axis
    lon = np.radians(SITES.lon)
    east = np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon])
    slopes = model.gradient(SITES)
    assert_allclose(slopes.east, 3 * t**2 * (east @ axis), **EXACT)
    assert_allclose(slopes.north, 3 * t**2 * (np.cross(xyz, east) @ axis), **EXACT)
    assert_allclose(model.laplacian()(SITES), 6 * t - 12 * t**3, **EXACT)
    assert_allclose(model.band(2, 3)(SITES), t**3 - 0.6 * t, **EXACT)
    assert_allclose(model.filtered([9, 5, 9, 0, 9, 9, 9])(SITES), 3 * t, **EXACT)
    pole = gq.Sites.from_xyz([axis])
    assert_allclose(model.rotated(pole.lat[0], pole.lon[0])(SITES), xyz[:, 2] ** 3, **EXACT)


def test_the_laplacian_on_another_sphere():
    sites = gq.Sites.random(200, seed=0, dim=3)
    model = gq.fit(sites, sites.xyz[:, 1] + 2, 2, method="least-squares")
    assert_allclose(model.laplacian()(sites), -3 * sites.xyz[:, 1], **EXACT)
    assert model.mean().value == pytest.approx(2)


@pytest.mark.parametrize("pole", [(80.7, -72.7), (90, 30), (-90, 10), (0, 400)])
def test_rotation_and_spectra_agree_with_pyshtools(pole):
    sh = pytest.importorskip("pyshtools")
    a, b = random_model(40), random_model(50, 1)
    theirs = sh.SHCoeffs.from_array(a.coefficients)
    turned = theirs.rotate(pole[1], 90 - pole[0], 0)
    assert_allclose(a.rotated(*pole).coefficients, turned.coeffs, **EXACT)
    others = b.coefficients[:, :41, :41]
    cross = sh.spectralanalysis.cross_spectrum(a.coefficients, others)
    assert_allclose(a.cross_spectrum(b), cross, **EXACT)
    assert_allclose(a.correlation(b), sh.spectralanalysis.SHAdmitCorr(a.coefficients, others)[2])
    windows = sh.SHWindow.from_cap(30, 14)
    for count in (None, 2, 9):
        expected = windows.multitaper_spectrum(
            theirs, count or windows.number_concentrated(0.99), clat=pole[0], clon=pole[1]
        )[0]
        assert_allclose(a.local_spectrum(*pole, 30, 14, tapers=count), expected, rtol=1e-10)


def test_a_constant_keeps_its_power_under_any_window():
    model = random_model(40) * 0 + 3
    assert model.local_spectrum(50, 10, 25, 16).sum() == pytest.approx(9, abs=1e-10)


def test_masks_stay_and_error_bars_stay_or_plainly_go(fitted):
    places = gq.Sites.random(3000, seed=2)
    covered, mean = fitted.covers(places), fitted.mean((0, 60, 0, 60))
    assert 0.5 < covered.mean() < 0.9
    scaled = 1 - 3 * fitted
    assert_allclose(scaled.uncertainty(places), 3 * fitted.uncertainty(places))
    assert_allclose(scaled.standard_error(places), 3 * fitted.standard_error(places))
    assert scaled.mean((0, 60, 0, 60)).uncertainty == pytest.approx(3 * mean.uncertainty)
    for model in (fitted - random_model(3), fitted.band(2), fitted.laplacian(), fitted + fitted):
        assert_array_equal(model.covers(places), covered)
        assert (model.report, model.mean().uncertainty) == (None, None)
        with pytest.raises(gq.GeoquadError, match=r"no uncertainty.*sum of models"):
            model.uncertainty(places)
    assert list((2 * fitted).details()) == list(fitted.details())


def test_a_mean_that_is_edited_keeps_its_uncertainty(fitted):
    model = 1 * fitted
    model.coefficients[0, 0, 0] -= 273.15
    assert model.mean().uncertainty == pytest.approx(fitted.mean().uncertainty)


def test_masks_and_error_bars_turn_with_the_field(fitted):
    model, places = fitted.masked((-90, 90, -90, 90)), gq.Sites.random(2000, seed=2)
    x, y, z = places.xyz.T
    turned, moved = model.rotated(0, 0), gq.Sites.from_xyz(np.column_stack([-z, y, x]))
    assert_allclose(turned(moved), model(places), **EXACT)
    assert np.mean(turned.covers(moved) != model.covers(places)) < 0.004
    assert_allclose(turned.standard_error(moved), model.standard_error(places))
    assert_allclose(turned.uncertainty(moved), model.uncertainty(places), rtol=0.15)
    assert turned.mean().uncertainty == pytest.approx(model.mean().uncertainty, rel=0.15)
    with pytest.warns(gq.GeoquadWarning, match="different coordinates"):
        turned - fitted
    with pytest.warns(gq.GeoquadWarning, match="covers 0% of this cap"):
        fitted.local_spectrum(-90, 0, 45, 6)


def test_a_difference_covers_what_both_cover(fitted):
    sites = gq.Sites.random(9000, seed=3)
    east, places = sites[sites.lon > 0], gq.Sites.random(20_000, seed=4)
    other = gq.fit(east, east.lat, 47, method="least-squares", damping=1e-7).masked("ocean")
    assert_array_equal(
        (fitted - other).covers(places), fitted.covers(places) & other.covers(places)
    )


def test_magnetic_models_scale():
    igrf = gq.read_model("igrf14")
    field, rate = igrf.field(SITES, time=2021.3), igrf.secular_variation(2021)
    assert_allclose((-igrf / 2 + 2 * igrf).field(SITES, time=2021.3), 1.5 * field, atol=1e-8)
    assert_allclose((5 * rate).field(SITES), 5 * rate.field(SITES), atol=1e-9)
    with pytest.raises(gq.GeoquadError, match="depends on the field itself"):
        (5 * rate).component("D", SITES)
    with pytest.warns(gq.GeoquadWarning, match="not the difference"):
        (igrf.at(2020) + -igrf.at(2015)).component("D", SITES)
