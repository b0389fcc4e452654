import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from truth import gauss_vector, random_coefficients

import geoquad as gq
from geoquad._base.times import as_years, to_dates

pytestmark = pytest.mark.filterwarnings("ignore:Input coordinates include the poles")
_RANDOM = gq.Sites.random(60, seed=0)
SITES = gq.Sites(lat=[90, -90, 90, 89.9, *_RANDOM.lat], lon=[0, 40, -110, 10, *_RANDOM.lon])
RADII = np.random.default_rng(0).uniform(6371.2, 7200, len(SITES))


def frames(sites):
    lat, lon = np.radians(sites.lat), np.radians(sites.lon)
    north = np.column_stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    return np.stack(
        [north, np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon]), -sites.xyz], axis=1
    )


def test_a_tilted_dipole_and_a_uniform_field_in_closed_form():
    gauss, external = random_coefficients(1, 1), random_coefficients(1, 2)
    gauss[0, 0, 0] = 0
    moment, uniform = (np.array([c[0, 1, 1], c[1, 1, 1], c[0, 1, 0]]) for c in (gauss, external))
    radii = 3390 * np.geomspace(1, 29, len(SITES))
    dipole = (3 * (SITES.xyz @ moment)[:, None] * SITES.xyz - moment) * (3390 / radii[:, None]) ** 3
    model = gq.MagneticModel(gauss, external=external, reference_radius=3390)
    assert_allclose(
        model.field(SITES, radius=radii),
        np.einsum("mcx,mx->mc", frames(SITES), dipole - uniform),
        atol=1e-12,
    )


@pytest.mark.parametrize("name", ["WMM", "WMMHR"])
def test_noaas_test_values(real, name):
    model = gq.read_model(real / f"models/{name}.COF")
    table = np.loadtxt(real / f"models/{name}2025_TEST_VALUE_TABLE_FOR_REPORT.txt")
    sites = gq.Sites(lat=table[:, 2], lon=table[:, 3])
    where = {"altitude": table[:, 1], "geodetic": True}
    for column, component in enumerate("XYZHFID", start=4):
        found = model.component(component, sites, time=table[:, 0], **where)
        assert_array_equal(np.round(found, 2 if component in "ID" else 1), table[:, column])
    assert_array_equal(
        np.round(model.secular_variation(2026).field(sites, **where), 1), table[:, 12:15]
    )


@pytest.mark.parametrize("name", ["CHAOS-8.1_core", "LCS-1"])
def test_agreement_with_chaosmagpy(real, name):
    chaosmagpy = pytest.importorskip("chaosmagpy")
    peer = chaosmagpy.chaos.BaseModel.from_shc(str(real / f"models/{name}.shc"))
    years = (
        np.random.default_rng(1).uniform(1997.2, 2025, len(SITES))
        if "CHAOS" in name
        else np.full(len(SITES), 2015.0007)
    )
    radial, theta, phi = peer.synth_values(
        (years - 2000) * 365.25, RADII, 90 - SITES.lat, SITES.lon
    )
    found = gq.read_model(real / f"models/{name}.shc").field(SITES, radius=RADII, time=years)
    assert_allclose(found, np.column_stack([-theta, phi, -radial]), rtol=0, atol=1e-6)


def test_a_high_degree_over_many_slabs_of_radius():
    chaosmagpy = pytest.importorskip("chaosmagpy")
    model, radii = gq.read_model("mf7"), np.geomspace(6357, 20_000, len(SITES))
    radial, theta, phi = chaosmagpy.model_utils.synth_values(
        gauss_vector(model.gauss()), radii, 90 - SITES.lat, SITES.lon
    )
    assert_allclose(
        model.field(SITES, radius=radii), np.column_stack([-theta, phi, -radial]), rtol=0, atol=1e-9
    )


def test_igrf_in_time():
    igrf = gq.read_model("igrf14")
    assert igrf.gauss(2020.0)[0, 1, 0] == -29403.41
    assert_allclose(
        igrf.gauss(np.datetime64("2022-07-02T12:00")), (igrf.gauss(2020) + igrf.gauss(2025)) / 2
    )
    years = np.linspace(1900, 2030, len(SITES))
    one_by_one = [igrf.field(SITES[k], radius=RADII[k], time=years[k])[0] for k in range(0, 64, 9)]
    assert_allclose(igrf.field(SITES, radius=RADII, time=years)[::9], one_by_one, atol=1e-8)
    with pytest.raises(gq.GeoquadError, match=r"2031 lies outside.*extrapolat"):
        igrf.field(SITES, time=2031)
    with pytest.raises(gq.GeoquadError, match="Give a time"):
        igrf.gauss()
    assert_allclose(
        igrf.gauss(2035, extrapolate=True), 2 * igrf.gauss(2030) - igrf.gauss(2025), atol=1e-9
    )


def test_decimal_years_follow_the_calendar():
    dates = np.array(["2020-07-02", "2021-07-02T12:00", "1900-01-01", "NaT"], "datetime64[us]")
    assert_array_equal(as_years(dates), [2020.5, 2021.5, 1900, np.nan])
    assert_array_equal(to_dates(as_years(dates)), dates)
    zoned = pd.Timestamp("2020-07-02T02:00+02:00")
    for time in (
        "2020-07-02T00:00:00Z",
        "20200702",
        "2020.5",
        zoned,
        pd.Series([zoned]),
        zoned.date(),
    ):
        assert as_years(time) == 2020.5
    for times in ([None, 2020.5], [pd.NaT, zoned], np.ma.masked_array(dates[[1, 0]], [1, 0])):
        assert_array_equal(as_years(times), [np.nan, 2020.5])
    with pytest.raises(gq.GeoquadError, match="decimal years or dates"):
        as_years(np.timedelta64(5, "D"))


def test_bands_sums_and_continuation_keep_the_field():
    igrf, where = gq.read_model("igrf14"), {"radius": RADII + 400, "time": 2011.3}
    expected = igrf.field(SITES, **where)
    for same in (
        igrf.band(1, 4) + igrf.band(5),
        igrf.continued(6700),
        igrf.continued(3480),
        igrf.at(2011.3),
    ):
        assert_allclose(same.field(SITES, **where), expected, atol=1e-8)
    cubic = gq.MagneticModel(
        [random_coefficients(3, k) for k in range(7)],
        epochs=np.linspace(2003, 2021, 7),
        order=4,
        reference_radius=6000,
    )
    difference = igrf - cubic
    assert difference.span == (2003, 2021)
    assert_allclose(
        difference.field(SITES, **where), expected - cubic.field(SITES, **where), atol=1e-8
    )


def test_the_lowes_spectrum_is_the_mean_square_field():
    model = gq.read_model("mf7").band(16, 30)
    rule = gq.quadrature(gq.Sites.gauss_legendre(32), degree=64)
    mean_square = rule.integrate(model.component("F", rule.sites, radius=6800) ** 2)
    assert model.spectrum(radius=6800).sum() == pytest.approx(mean_square, rel=1e-12)


def test_degree_correlation():
    first, second = np.zeros((2, 2, 3, 3))
    first[0, 1, 0], second[0, 1], first[1, 2, 1], second[1, 2, 1] = 2, [3, 4, 0], 1, -5
    assert_allclose(
        gq.MagneticModel(first).correlation(gq.MagneticModel(second)), [np.nan, 0.6, -1]
    )


def test_suspect_radii():
    mf7, igrf = gq.read_model("mf7"), gq.read_model("igrf14").at(2020)
    for radius, message in [
        (6.8e6, "metres"),
        (450, "altitude"),
        (1.07, "multiple"),
        (3480, "amplifies degree 133"),
        (np.nan, "NaN"),
    ]:
        with pytest.raises(gq.GeoquadError, match=message):
            mf7.field(SITES, radius=radius)
    with pytest.warns(gq.GeoquadWarning, match="inside the reference sphere"):
        igrf.field(SITES, radius=3480)
    with pytest.warns(gq.GeoquadWarning, match="degrees up to 17"):
        mf7.band(16, 25).continued(3480)


@pytest.mark.parametrize(
    ("mission", "reach", "low", "high"),
    [("magsat", 83.2, 350, 550), ("champ", 87.3, 320, 360), ("swarm", 87.75, 455, 525)],
)
def test_simulated_orbits(mission, reach, low, high):
    model = gq.read_model("igrf14")
    data = gq.simulate(model, mission=mission, count=30_000, days=2, noise=2)
    assert np.abs(data.sites.lat).max() == pytest.approx(reach, abs=0.01)
    assert_allclose(
        [data.radius.min(), data.radius.max()], [6371.2 + low, 6371.2 + high], atol=0.01
    )
    assert np.std(
        data.values - model.field(data.sites, radius=data.radius, time=data.time)
    ) == pytest.approx(2, rel=0.02)
    crossings = np.count_nonzero(np.diff(data.sites.lat > 0)) / (3 if mission == "swarm" else 1)
    period = 2 * np.pi * np.sqrt((6371.2 + (low + high) / 2) ** 3 / 398_600.44)
    assert crossings == pytest.approx(4 * 86_400 / period, abs=1.5)
    assert data.notes[0].startswith("Simulated")
