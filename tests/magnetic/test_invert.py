import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from truth import gauss_vector, random_coefficients, rms

import geoquad as gq

SITES = gq.Sites.random(3000, seed=0)
RADII = np.random.default_rng(0).uniform(6700, 7000, 3000)


def gauss(degree, seed=0, low=1):
    coefficients = random_coefficients(degree, seed)
    coefficients[:, :low] = 0
    return coefficients


def test_quiet_swarm_vectors(real):
    chaosmagpy = pytest.importorskip("chaosmagpy")
    data = gq.read(real / "satellite/swarm_2018_quiet/*.txt", "dB_r,dB_theta,dB_phi")
    found = gq.invert(data.sites, data.values, radius=data.radius, degree=13).gauss()
    assert round(found[0, 1, 0], 2) == -29414.90
    table = np.vstack(
        [np.loadtxt(path, comments="%") for path in real.glob("satellite/swarm_2018_quiet/*")]
    )
    matrix = np.vstack(chaosmagpy.model_utils.design_gauss(*table[:, 1:4].T, 13))
    assert_allclose(
        gauss_vector(found), np.linalg.lstsq(matrix, table[:, -3:].T.ravel())[0], rtol=0, atol=1e-6
    )
    chaos = gq.read_model(real / "models/CHAOS-8.1_core.shc").band(1, 13)
    assert np.abs(found - chaos.gauss(2000 + table[:, 0].mean() / 365.25)).max() < 1.2


def test_weights_damping_and_external_terms_equal_a_dense_solution():
    design = pytest.importorskip("chaosmagpy").model_utils.design_gauss
    generator = np.random.default_rng(1)
    values, errors = generator.normal(size=(3000, 3)), generator.uniform(1, 4, (3000, 3))
    values[:100, 1] = np.nan
    place = RADII, 90 - SITES.lat, SITES.lon
    radial, theta, phi = np.concatenate(
        [design(*place, 8, nmin=3), design(*place, 2, source="external")], axis=2
    )
    matrix, weights = np.vstack([-theta, phi, -radial]), (np.isfinite(values) / errors**2).T.ravel()
    weights *= 3 / weights.sum()
    penalty = np.append(
        [0.01 * (n + 1) for n in range(3, 9) for _ in range(2 * n + 1)], np.zeros(8)
    )
    expected = np.linalg.solve(
        matrix.T * weights @ matrix + np.diag(penalty),
        (weights * np.nan_to_num(values).T.ravel()) @ matrix,
    )
    model = gq.invert(
        SITES,
        values,
        radius=RADII,
        degree=8,
        min_degree=3,
        external_degree=2,
        errors=errors,
        damping=0.01,
    )
    assert_allclose(
        np.append(gauss_vector(model.gauss())[8:], gauss_vector(model.external)),
        expected,
        atol=1e-12,
    )
    residuals = values - (matrix @ expected).reshape(3, -1).T
    misfit = [model.report.rms_north, model.report.rms_east, model.report.rms_centre]
    assert_allclose(misfit, np.sqrt(np.nanmean(residuals**2, axis=0)))


def test_the_lithospheric_field_comes_back():
    mf7, sites = gq.read_model("mf7"), gq.Sites.random(100_000, seed=0)
    radii = np.random.default_rng(0).uniform(6671.2, 6821.2, len(sites))
    found = gq.invert(
        sites, mf7.field(sites, radius=radii), radius=radii, degree=133, min_degree=16
    )
    assert np.linalg.norm(found.gauss() - mf7.gauss()) < 1e-9 * np.linalg.norm(mf7.gauss())


@pytest.mark.parametrize("radii", [RADII, 6800, np.geomspace(6400, 20_000, 3000)])
def test_one_component_is_enough(radii):
    truth = gq.MagneticModel(gauss(10))
    radial = -truth.field(SITES, radius=radii)[:, 2]
    model = gq.invert(SITES, radial, radius=radii, degree=10, component="radial")
    assert_allclose(model.gauss(), truth.gauss(), atol=1e-10)
    assert model.report.rms_north is None


def test_secular_variation():
    truth = gq.MagneticModel(
        [gauss(6), gauss(6) + np.pad(gauss(3, 1), [(0, 0), (0, 3), (0, 3)])], epochs=[2010, 2020]
    )
    years = np.linspace(2012, 2016, 3000)
    model = gq.invert(
        SITES,
        truth.field(SITES, radius=RADII, time=years),
        radius=RADII,
        time=years,
        degree=6,
        secular_degree=3,
    )
    assert model.span == (2012, 2016)
    assert_allclose(model.gauss(2013), truth.gauss(2013), atol=1e-11)
    assert_allclose(
        model.secular_variation(2013).gauss(), truth.secular_variation(2013).gauss(), atol=1e-11
    )


def test_robust_weights_resist_spikes():
    truth, generator = gq.MagneticModel(gauss(8)), np.random.default_rng(2)
    clean = truth.field(SITES, radius=RADII) + 0.1 * generator.normal(size=(3000, 3))
    spiked = clean.copy()
    spiked[::50, 2] += 500
    robust, plain = (
        gq.invert(SITES, b, radius=RADII, degree=8, robust=r)
        for b, r in ((spiked, True), (clean, False))
    )
    assert rms(robust.gauss() - truth.gauss()) < 1.2 * rms(plain.gauss() - truth.gauss())
    assert set(range(0, 3000, 50)) <= set(robust.report.outliers)


def test_subtracting_a_reference_and_filtering():
    igrf, crust = gq.read_model("igrf14"), gq.MagneticModel(gauss(20, low=14))
    values = (igrf + crust).field(SITES, radius=RADII, time=2015.5)
    model = gq.invert(
        SITES, values, radius=RADII, time=2015.5, degree=20, min_degree=14, subtract=igrf, order=2
    )
    taper = BSpline([0, 0, 0.75, 1, 1], [1, 1, 0], 1)(np.arange(21) / 20)
    assert_allclose(model.gauss(), crust.gauss() * taper[:, None], atol=1e-9)
    assert model.report.rms_residual == pytest.approx(
        rms((crust - model).field(SITES, radius=RADII))
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 1000 * RADII}, "metres"),
        ({"radius": RADII - 6371.2}, "altitude"),
        ({"radius": 5000}, "inside the reference sphere"),
        ({"radius": 40_000, "degree": 20}, "amplifies"),
        ({"degree": 100}, "Too few sites"),
        ({"b_nec": np.ones(3000)}, "component="),
        ({"b_nec": np.full((3000, 3), np.nan)}, "no finite value"),
        ({"component": "F"}, "not linear"),
        ({"component": "east"}, "do not determine"),
        ({"secular_degree": 2}, "needs the time"),
        ({"secular_degree": 2, "time": 2020}, "more than one time"),
        ({"min_degree": 6}, "from 1 to 5"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.invert(SITES, **{"b_nec": np.ones((3000, 3)), "radius": RADII, "degree": 5} | options)


def test_undated_rows_are_dropped_when_the_reference_needs_a_date():
    igrf, years = gq.read_model("igrf14"), np.linspace(2000, 2020, 3000)
    values = igrf.field(SITES, radius=RADII, time=years)
    years[::10] = np.nan
    model = gq.invert(SITES, values, radius=RADII, time=years, degree=3, subtract=igrf)
    assert model.report.dropped == 300
    assert np.abs(model.gauss()).max() < 1e-8


def test_a_model_that_rests_on_its_damping_says_so():
    north = SITES[SITES.lat > 40]
    with pytest.warns(gq.GeoquadWarning, match="depends on the damping"):
        gq.invert(north, np.ones((len(north), 3)), radius=6800, degree=8, damping=1e-6)
