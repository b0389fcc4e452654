"""`krige_potential` against the true fields of simulated surveys."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from surveys import RADIUS, Ground, noisy, rms

import geoquad as gq

GROUND = Ground()
SITES, ALTITUDE = GROUND.lines()
VALUES = noisy(GROUND.gravity(SITES, ALTITUDE))
PLACES = GROUND.scattered(300, 0.35)


@cache
def field():
    return gq.krige_potential(SITES, VALUES, altitude=ALTITUDE, name="g", units="mGal")


def held(errors, spread):
    return np.mean(np.abs(errors) < 1.96 * spread)


@pytest.mark.parametrize(("altitude", "share"), [(0, 0.04), (0.3, 0.01), (1, 0.01), (2, 0.04)])
def test_continuation_and_its_error_bars(altitude, share):
    truth = GROUND.gravity(PLACES, altitude)
    errors = field()(PLACES, altitude) - truth
    assert rms(errors) < share * rms(truth)
    assert held(errors, field().uncertainty(PLACES, altitude)) > 0.9


def test_heights_matter():
    truth, flat = GROUND.gravity(PLACES, 0.3), gq.krige(SITES, VALUES)
    assert rms(field()(PLACES, 0.3) - truth) < 0.1 * rms(flat(PLACES) - truth)


def test_whole_lines_that_are_held_out():
    scores = gq.cross_validate(
        SITES, VALUES, gq.krige_potential, np.arange(1600) // 80 % 5, altitude=ALTITUDE
    )
    assert 0.9 < scores.coverage < 0.995 and scores.rms < 0.1 * np.std(VALUES)


def test_uncertainty_grows_downward_until_continuation_is_refused():
    lowest = field().lowest_altitude
    sizes = [rms(field().uncertainty(PLACES, km)) for km in np.linspace(0.3, lowest, 4)]
    assert lowest < 0 and np.all(np.diff(np.log(sizes)) > 0.4)
    for call in (field(), field().uncertainty):
        with pytest.raises(gq.GeoquadError, match=r"too far below.*Stay above -0"):
            call(PLACES, lowest - 0.01)


@pytest.mark.parametrize("centre", [(35.0, -110.0), (-90.0, 0.0), (5.0, 180.0)])
def test_derivatives(centre):
    ground = Ground(centre=centre)
    sites, altitude = ground.lines()
    model = gq.krige_potential(
        sites, noisy(ground.gravity(sites, altitude)), altitude, units="mGal"
    )
    places = ground.sites(*np.c_[[0, 0], np.random.default_rng(0).uniform(-0.35, 0.35, (2, 200))])
    lon = np.radians(places.lon)
    east = np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon])

    def slope(axis):
        ends = [places.xyz * (RADIUS + 0.4) + km * axis for km in (1e-3, -1e-3)]
        radii = np.linalg.norm(ends, axis=2)
        ahead, behind = (
            ground.gravity(gq.Sites.from_xyz(end / r[:, None]), r - RADIUS)
            for end, r in zip(ends, radii, strict=True)
        )
        return (ahead - behind) / 2e-3

    truth = {
        "east": slope(east),
        "north": slope(np.cross(places.xyz, east)),
        "upward": slope(places.xyz),
    }
    for axis, expected in truth.items():
        errors = model.component(name := f"{axis}_derivative", places, altitude=0.4) - expected
        spread = model.uncertainty(places, 0.4, component=name)
        assert rms(errors) < 0.05 * rms(expected) and abs(errors[0]) < 0.1 * rms(expected)
        assert held(errors, spread) > 0.9 and rms(spread) < 4 * rms(errors)
        assert model.quantity(name).units == "mGal/km"
    total = np.linalg.norm([*truth.values()], axis=0)
    assert rms(model.component("total_gradient", places, altitude=0.4) - total) < 0.05 * rms(total)
    tilt = np.degrees(np.arcsin(-truth["upward"] / total))
    assert np.median(np.abs(model.component("tilt", places, altitude=0.4) - tilt)) < 1.5


@pytest.mark.parametrize(("dip", "azimuth"), [(60, 25), (-35, -20), (90, 0)])
def test_reduction_to_the_pole(dip, azimuth):
    model = gq.krige_potential(
        SITES, noisy(GROUND.magnetic(SITES, ALTITUDE, dip, azimuth)), ALTITUDE
    )
    reduced, truth = model.reduced_to_pole(dip, azimuth), GROUND.magnetic(PLACES, 0.5, 90)
    errors = reduced(PLACES, 0.5) - truth
    assert rms(errors) < 0.05 * rms(truth) and held(errors, reduced.uncertainty(PLACES, 0.5)) > 0.9
    slope = (GROUND.magnetic(PLACES, 0.501, 90) - truth) / 1e-3
    assert rms(reduced.component("upward_derivative", PLACES, altitude=0.5) - slope) < 0.08 * rms(
        slope
    )
    if dip == 90:
        assert_allclose(reduced(PLACES, 0.5), model(PLACES, 0.5), atol=0.01)
        assert_allclose(reduced.uncertainty(PLACES, 0.5), model.uncertainty(PLACES, 0.5), rtol=1e-4)


def test_the_direction_of_the_main_field():
    model = gq.PotentialField(field().provenance, units="nT")
    centre = gq.Sites(lat=[35], lon=[-110])
    igrf = gq.read_model("igrf14").components("ID", centre, time=1990, altitude=0.3, geodetic=True)
    assert_allclose(model.reduced_to_pole(time="1990-01-01").direction, np.ravel(igrf), atol=0.01)
    with pytest.warns(gq.GeoquadWarning, match="near the magnetic equator.*total_gradient"):
        low = model.reduced_to_pole(-10, 0)
    for call, message in [
        (lambda: model.reduced_to_pole(1, 0), "near the magnetic equator"),
        (lambda: model.reduced_to_pole(60), "both inclination= and declination="),
        (lambda: model.reduced_to_pole(60, 0, time=2000), "both inclination= and declination="),
        (lambda: model.reduced_to_pole(120, 0), "inclination"),
        (lambda: low.reduced_to_pole(60, 0), "has been already"),
        (lambda: field().reduced_to_pole(60, 0), "in mGal"),
        (lambda: low.uncertainty(PLACES, noise=True), "no noise"),
        (lambda: model.uncertainty(PLACES, component="tilt"), "no uncertainty for this tilt"),
    ]:
        with pytest.raises(gq.GeoquadError, match=message):
            call()


def test_a_small_survey_under_satellite_tracks():
    wide, small = Ground(3000.0), Ground(2.0)

    def truth(sites, altitude):
        return wide.gravity(sites, altitude) + 0.2 * small.gravity(sites, altitude)

    high, (low, heights) = wide.scattered(1200), small.lines(15, 50)
    sites = gq.Sites.from_xyz(np.vstack([high.xyz, low.xyz]))
    altitude = np.append(np.random.default_rng(0).uniform(300, 400, 1200), heights)
    model = gq.krige_potential(sites, noisy(truth(sites, altitude), 0.1), altitude)
    for ground, km in ((small, 0.1), (wide, 350)):
        places = ground.scattered(200, 0.3, seed=4)
        errors = model(places, km) - truth(places, km)
        assert rms(errors) < 0.02 * np.std(truth(places, km))
        assert held(errors, model.uncertainty(places, km)) > 0.9


def test_another_planet():
    ground = Ground(600.0, radius=1737.4)
    sites, altitude = ground.lines()
    model = gq.krige_potential(
        sites, noisy(ground.gravity(sites, altitude + 40)), altitude + 40, body="moon"
    )
    places = ground.scattered(100, 0.3)
    truth = ground.gravity(places, 100)
    assert rms(model(places, radius=1837.4) - truth) < 0.03 * rms(truth) and model.body == "Moon"


def test_a_constant_stays_at_every_height():
    shifted = gq.krige_potential(SITES, VALUES + 5e3, ALTITUDE)
    assert_allclose(shifted(PLACES, 3) - 5e3, field()(PLACES, 3), atol=0.01)
    constant = gq.krige_potential(SITES[::9], np.full(178, 7.0), ALTITUDE[::9])
    assert_array_equal(constant(PLACES, 1), 7)
    assert_array_equal(constant.component("total_gradient", PLACES), 0)


def test_a_mean_and_its_uncertainty():
    box = (-110.03, -109.97, 34.98, 35.02)
    lon, lat = np.meshgrid(*(np.linspace(*box[k : k + 2], 201)[1::2] for k in (0, 2)))
    for km in (0.3, 1.5):
        mean, truth = (
            field().mean(box, altitude=km),
            GROUND.gravity(gq.Sites(lat=lat, lon=lon), km).mean(),
        )
        assert (
            abs(mean.value - truth)
            < 3 * mean.uncertainty
            < 3 * rms(field().uncertainty(PLACES, km))
        )


def test_robust_leaves_spikes_out():
    spiked = VALUES + 60 * (np.arange(1600) % 200 == 90)
    model = gq.krige_potential(SITES, spiked, ALTITUDE, robust=True)
    assert (
        set(range(90, 1600, 200)) <= set(model.report.outliers) and len(model.report.outliers) < 16
    )
    assert rms(model(PLACES, 0.3) - field()(PLACES, 0.3)) < 0.5  # The noise.


def test_one_place_at_two_heights_is_no_copy():
    sites = gq.Sites.from_xyz(np.tile(SITES.xyz[::4], (2, 1)))
    altitude = np.repeat([0.2, 0.9], 400)
    model = gq.krige_potential(sites, np.round(GROUND.gravity(sites, altitude)), altitude)
    assert model.report.copies == 0 and rms(model(PLACES, 0.5) - GROUND.gravity(PLACES, 0.5)) < 1


def test_tables_data_and_labelled_arrays_agree():
    sites, values, km = SITES[::3], VALUES[::3], ALTITUDE[::3]
    expected = gq.krige_potential(sites, values, km)(PLACES, 1)
    frame = pd.DataFrame(
        {"lat": sites.lat, "lon": sites.lon, "g": values, "h": km, "alt_m": 1e3 * km}
    )
    for model in (
        gq.krige_potential(frame, "g", altitude="h"),
        gq.krige_potential(frame, "g", altitude="alt_m"),
        gq.krige_potential(frame, "g", altitude=frame.h[::-1]),
        gq.krige_potential(gq.read(frame, "g", altitude="alt_m")),
    ):
        assert_allclose(model(PLACES, 1), expected, atol=0.01)
    assert_allclose(model.on(gq.read(frame, "g", altitude="alt_m")), model(sites, km), atol=1e-6)
    surface = xr.DataArray(
        [[0.3, 0.4, 0.5], [0.6, 0.7, 0.8]], {"lon": [-110, -109.99], "lat": [35, 35.01, 35.02]}
    )
    draped = model.on(surface.T, altitude=surface)
    assert draped.sel(lon=-109.99, lat=35) == pytest.approx(
        model(gq.Sites(lat=[35], lon=[-109.99]), 0.6)[0]
    )


def test_level_data_are_continued_too():
    model = gq.krige_potential(SITES, noisy(GROUND.gravity(SITES, 0.3)), altitude=0.3)
    assert model.altitude == 0.3 and rms(model(PLACES, 1) - GROUND.gravity(PLACES, 1)) < 0.3


def test_missing_altitudes():
    with pytest.raises(gq.GeoquadError, match="needs the height of each site"):
        gq.krige_potential(SITES, VALUES)
    with pytest.raises(gq.GeoquadError, match="altitude is missing at every site"):
        gq.krige_potential(SITES, VALUES, np.nan * ALTITUDE)
    with pytest.warns(gq.GeoquadWarning, match="altitude is missing in 1,200 rows"):
        model = gq.krige_potential(SITES, VALUES, np.where(np.arange(1600) % 4, np.nan, ALTITUDE))
    assert (model.report.sites, model.report.dropped) == (400, 1200)
    with pytest.raises(gq.GeoquadError, match="altitude"):
        model(PLACES[:2], [1, np.nan])


@pytest.mark.parametrize(
    ("width", "metres"),
    [
        (10, 1e3 * ALTITUDE),
        (10, 300),
        (10, 80),
        (10, 30 * ALTITUDE + 25),
        (2000, 3e3 * ALTITUDE - 300),
        (500, -40),
    ],
)
def test_altitudes_in_metres_are_refused(width, metres):
    with pytest.raises(gq.GeoquadError, match="if these are metres"):
        gq.krige_potential(Ground(width).lines()[0], VALUES, metres)


def test_metres_that_could_be_an_orbit_draw_a_warning():
    sites = Ground(300.0).lines()[0]
    with pytest.warns(gq.GeoquadWarning, match="far shorter than its altitude.*metres"):
        gq.krige_potential(sites, Ground(300.0).magnetic(sites, 1, 60), 400)
    with pytest.warns(gq.GeoquadWarning, match="farther above the data.*metres"):
        field()(PLACES, 500)


def test_global_data_are_refused():
    sites = gq.Sites.random(200, seed=0)
    with pytest.raises(gq.GeoquadError, match=r"the limit is 75°.*invert"):
        gq.krige_potential(sites, sites.lat, 400)


def test_whole_fields_are_caught():
    with pytest.raises(gq.GeoquadError, match=r"like observed gravity.*--subtract normal"):
        gq.krige_potential(SITES, VALUES + 979_000, ALTITUDE)
    with pytest.warns(gq.GeoquadWarning, match="main field's intensity.*--subtract igrf14"):
        gq.krige_potential(SITES[::5], VALUES[::5] + 48_000, ALTITUDE[::5])


@pytest.mark.parametrize("wrong", [3.0, -9.999])
def test_one_wrong_altitude_is_left_out(wrong):
    with pytest.warns(gq.GeoquadWarning, match="1 of the altitudes.*row 777"):
        model = gq.krige_potential(SITES, VALUES, np.where(np.arange(1600) == 777, wrong, ALTITUDE))
    assert model.report.dropped == 1 and rms(model(PLACES, 1) - field()(PLACES, 1)) < 0.3


def test_sources_above_the_lowest_site_draw_a_warning():
    east, north = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 1200))
    sites, hill = GROUND.sites(east, north), 3 * np.exp(-(east**2 + north**2) / 0.08)
    with pytest.warns(gq.GeoquadWarning) as caught:
        gq.krige_potential(sites, noisy(GROUND.gravity(sites, 0)), hill)
    assert "better without their altitudes" in str(caught[0].message)


def test_lines_that_disagree_at_an_edge_draw_a_warning():
    """A tie line with wrong heights and large misfits at its end, as real surveys have."""
    tie = GROUND.sites(np.linspace(-0.5, 0.5, 80), 0.1)
    sites, altitude = (
        gq.Sites.from_xyz(np.vstack([SITES.xyz, tie.xyz])),
        np.append(ALTITUDE, [0.2] * 80),
    )
    values = np.append(VALUES, noisy(GROUND.gravity(tie, 0.2)) + 150 * np.linspace(0, 1, 80) ** 8)
    with pytest.warns(gq.GeoquadWarning, match="outside the survey"):
        plain = gq.krige_potential(sites, values, altitude)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        robust = gq.krige_potential(sites, values, altitude, robust=True)
    errors = [rms(one(PLACES, 1) - GROUND.gravity(PLACES, 1)) for one in (plain, robust)]
    assert errors[1] < 0.7 * errors[0]


def test_over_a_pole_the_declination_is_that_at_longitude_zero():
    ground = Ground(centre=(-90.0, 0.0))
    sites, altitude = ground.lines()
    sites, altitude, places = sites[100:], altitude[100:], ground.scattered(200, 0.3)
    model = gq.krige_potential(
        sites, noisy(ground.magnetic(sites, altitude, -72.2, -30.8)), altitude
    )
    truth = ground.magnetic(places, 0.5, 90)
    for reduced in (model.reduced_to_pole(-72.2, -30.8), model.reduced_to_pole(time=2020)):
        assert rms(reduced(places, 0.5) - truth) < 0.05 * rms(truth)


def test_a_series_is_compared_at_one_altitude():
    sites, km = gq.Sites.from_xyz(np.tile(SITES.xyz[::3], (2, 1))), np.repeat([0.3, 0.9], 534)
    frame = pd.DataFrame({"lat": sites.lat, "lon": sites.lon, "alt_km": km})
    frame["g"], frame["time"] = (
        noisy(GROUND.gravity(sites, km)),
        pd.to_datetime(np.repeat(["2020-01-09", "2020-02-09"], 534)),
    )
    series = gq.fit_series(
        gq.read(frame, "g", altitude="alt_km"), every="1month", using=gq.krige_potential
    )
    with pytest.raises(gq.GeoquadError, match="different altitudes"):
        series.mean()
    means = series.mean((-110.02, -109.98, 34.98, 35.02), altitude=1)
    assert abs(np.diff(means.value)[0]) < 3 * np.hypot(*means.uncertainty)


def test_very_many_values_are_replaced_by_block_means(monkeypatch, tmp_path):
    monkeypatch.setattr("geoquad._fitting.krige_potential._MANY", 1000)
    sites, altitude = GROUND.lines(20, 400)
    values = noisy(GROUND.gravity(sites, altitude), 8.0)
    gq.krige_potential(sites, values, altitude).save(tmp_path / "field.nc")
    model = gq.load(tmp_path / "field.nc")
    assert len(model.predictor.solution.weights) < 8000 / 3 and model.report.sites == 8000
    errors = model(PLACES, 0.4) - GROUND.gravity(PLACES, 0.4)
    assert rms(errors) < 3 and held(errors, model.uncertainty(PLACES, 0.4)) > 0.9
    assert (
        0.92
        < held(model(sites, altitude) - values, model.uncertainty(sites, altitude, True))
        < 0.98
    )
