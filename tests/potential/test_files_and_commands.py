"""Potential fields through files and commands, and gravity less its normal field."""

import json

import boule
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal
from surveys import Ground, noisy, rms

import geoquad as gq
from geoquad._cli.main import cli
from geoquad._maps.data_layers import shown
from geoquad._models.gravity.normal import normal_zonals

GROUND = Ground()
SITES, ALTITUDE = GROUND.lines(12, 40)
DISTURBANCE = noisy(GROUND.gravity(SITES, ALTITUDE))
NORMAL = boule.WGS84.normal_gravity((None, SITES.lat, 1e3 * ALTITUDE))
FRAME = pd.DataFrame({"lat": SITES.lat, "lon": SITES.lon, "height": 1e3 * ALTITUDE})
FRAME["gravity"] = NORMAL + DISTURBANCE
HEIGHTS = {"altitude": "height", "radius_units": "m"}
PLACES = GROUND.scattered(50, 0.3)


def run(line, code=0):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    return result


def model():
    """WGS 84's field, and some more."""
    coefficients = 1e-6 * np.tril(np.random.default_rng(0).normal(size=(2, 25, 25)))
    coefficients[:, :3] = 0
    coefficients[0, :, 0] += normal_zonals(boule.WGS84, 3.986004418e14, 6378137.0)
    return gq.GravityModel(coefficients, gm=3.986004418e14, reference_radius=6378.137, name="toy")


def test_observed_gravity_becomes_the_disturbance():
    data = gq.read(FRAME, "gravity", subtract="normal", **HEIGHTS)
    assert_allclose(data.values, DISTURBANCE, atol=1e-4)
    assert data.units == "mGal" and any("above the ellipsoid" in note for note in data.notes)
    geocentric = gq.read(FRAME, "gravity", subtract="normal", geodetic=True, **HEIGHTS)
    assert_allclose(geocentric.values, DISTURBANCE, atol=1e-3)
    metric = FRAME.assign(gravity=1e-5 * FRAME.gravity).to_xarray()
    metric.gravity.attrs["units"] = "m s-2"
    assert_allclose(
        gq.read(metric, "gravity", subtract="normal", **HEIGHTS).values, DISTURBANCE, atol=1e-4
    )


def test_a_gravity_model_is_removed_from_what_the_data_are():
    own = {
        k: model().component(k, SITES, altitude=ALTITUDE)
        for k in ("gravity", "disturbance", "anomaly")
    }
    frame = FRAME.assign(**{name: values + DISTURBANCE for name, values in own.items()})
    assert rms(own["anomaly"] - own["disturbance"]) > 1
    for name in own:
        assert_allclose(
            gq.read(frame, name, subtract=model(), **HEIGHTS).values, DISTURBANCE, atol=1e-3
        )
    with pytest.warns(gq.GeoquadWarning, match="taken as a gravity disturbance"):
        gq.read(frame.assign(dg=DISTURBANCE), "dg", subtract=model(), **HEIGHTS)
    with pytest.raises(gq.GeoquadError, match="topography"):
        gq.read(frame.assign(bouguer=DISTURBANCE), "bouguer", subtract=model(), **HEIGHTS)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (DISTURBANCE, HEIGHTS, "Give observed gravity in mGal"),
        (1e-5 * NORMAL, HEIGHTS, "Give observed gravity in mGal"),
        (NORMAL, HEIGHTS | {"radius_units": "km"}, "altitudes in the right unit"),
        (NORMAL, {}, "needs the radii.*--altitude-name"),
    ],
)
def test_what_normal_gravity_cannot_be_subtracted_from(values, options, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.read(FRAME.assign(gravity=values), "gravity", subtract="normal", **options)


def test_from_observed_gravity_to_a_level_grid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("g.csv", index=False)
    heights = "--altitude-name height --radius-units m"
    command = f"krige g.csv --variable gravity {heights} --subtract normal --potential"
    facts = json.loads(run(f"{command} --out f.nc --map f.png --width 90 --json").stdout)
    assert facts["units"] == "mGal" and facts["lowest_datum"] == pytest.approx(ALTITUDE.min())
    run("evaluate f.nc --grid 0.01 --extent=-110.02,-109.98,34.98,35.02 --altitude 1 --out g.nc")
    with xr.open_dataset("g.nc") as file:
        values = next(one for one in file.data_vars.values() if one.ndim == 2).values
        nodes = gq.Sites(**dict(zip(("lon", "lat"), np.meshgrid(file.lon, file.lat), strict=True)))
    assert rms(values.ravel() - GROUND.gravity(nodes, 1)) < 0.02 * rms(values)
    assert "median" not in run(f"evaluate f.nc --at g.csv {heights} --out at.csv").stderr
    assert rms(pd.read_csv("at.csv").iloc[:, 2] - DISTURBANCE) < 0.6
    assert "median altitude" in run("evaluate f.nc --grid 0.02 --extent data --out g.nc").stderr
    for options, message in {
        "--potential": "needs the height",
        "--potential --every 1month": "--potential cannot be combined",
        "--altitude 1": "--altitude is for --potential",
        f"--potential {heights} --altitude 1": "--altitude is for --potential",
        f"--potential {heights} --transform log": "no --transform",
    }.items():
        assert message in run(f"krige g.csv --variable gravity {options}", 2).stderr


def test_a_reduced_field_is_saved_as_such(tmp_path):
    field = gq.krige_potential(SITES, DISTURBANCE, ALTITUDE, max_distance=3).reduced_to_pole(50, 10)
    field.save(tmp_path / "f.nc")
    loaded = gq.load(tmp_path / "f.nc")
    assert (loaded.direction, loaded.name, str(loaded.report)) == (
        (50, 10),
        field.name,
        str(field.report),
    )
    assert_array_equal(loaded(PLACES, 1), field(PLACES, 1))
    assert loaded.covers(GROUND.sites([0.75, 0.85], 0)).tolist() == [True, False]


def test_format_version_3_opens(root):
    field = gq.load(root / "tests/fixtures/potential_v3.nc")
    assert rms(field(PLACES, 1) - GROUND.gravity(PLACES, 1)) < 0.02 * rms(field(PLACES, 1))
    assert field(GROUND.sites([0.0], [0.0]), 1)[0] == pytest.approx(151.8684, abs=1e-3)


def test_rio(real):
    path = real / "regional/rio-magnetic.csv.xz"
    data = gq.read(path, "total_field_anomaly_nt", altitude="height_ell_m")
    near = np.flatnonzero(
        np.maximum(abs(data.sites.lat + 22.25), abs(data.sites.lon + 42.3)) < 0.13
    )
    held, kept = near[::10], np.delete(near, np.s_[::10])
    sites, km = data.sites, data.radius - 6371.2
    field = gq.krige_potential(sites[kept], data.values[kept], km[kept])
    errors = field(sites[held], km[held]) - data.values[held]
    assert rms(errors) < 0.9 * rms(
        gq.krige(sites[kept], data.values[kept])(sites[held]) - data.values[held]
    )
    assert (
        0.9
        < np.mean(np.abs(errors) < 1.96 * field.uncertainty(sites[held], km[held], True))
        < 0.995
    )


def test_igrf_is_subtracted_from_a_survey_at_its_geodetic_place():
    lat, lon = np.array([0, 25, 65, -75.0]), np.array([100, 80, 20, 120.0])
    where = {"altitude": 0.3, "time": 2020, "geodetic": True}
    intensity = gq.read_model("igrf14").component("F", gq.Sites(lat=lat, lon=lon), **where)
    frame = pd.DataFrame({"lat": lat, "lon": lon, "F": intensity + 7, "height": 300.0})
    data = gq.read(frame.assign(time=pd.Timestamp("2020-01-01")), "F", subtract="igrf14", **HEIGHTS)
    assert_allclose(data.values, 7, atol=1e-6)
    assert_array_equal(data.sites.lat, lat)


def test_a_figures_residuals_are_at_the_heights_of_the_data():
    data = gq.read(FRAME, "gravity", subtract="normal", **HEIGHTS)
    field = gq.krige_potential(data)
    assert rms(shown(data, None).residuals(field)) < 0.6
    with pytest.warns(gq.GeoquadWarning, match="data have no heights"):
        assert rms(shown(data.sites, data.values).residuals(field)) > 2
