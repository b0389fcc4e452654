"""Models on users' grids, regions on the command line, and series in time."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from made_up import EAST, NORTH, write
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq
from geoquad._cli.main import cli

MODEL = gq.Expansion(
    [[[0, 0], [2, 1]], [[0, 0], [0, 3]]], normalization="schmidt", name="v", units="K"
)
LAT, LON = np.arange(60.0, -61, -20), np.arange(0.0, 360, 30)


def truth(lat, lon):
    lat, lon = np.radians(lat), np.radians(lon)
    return 2 * np.sin(lat) + np.cos(lat) * (np.cos(lon) + 3 * np.sin(lon))


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MODEL.save("model.nc")


def run(line, status=0):
    result = CliRunner().invoke(cli, [*line.split(), "--json"], catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result.stderr if status else json.loads(result.stdout)


def test_on_a_grid_with_other_dimensions():
    coords = {"longitude": LON, "time": pd.date_range("2020", periods=2), "latitude": LAT}
    array = xr.DataArray(np.full((12, 2, 7), np.nan), coords)
    for source in (array, array.to_dataset(name="a"), array.isel(latitude=3)):
        found = MODEL.on(source)
        assert (found.name, found.units) == ("v", "K")
        assert set(found.dims) == set(source.dims) - {"time"}
        assert np.abs(found - truth(source.latitude, source.longitude)).max(skipna=False) < 1e-12
    assert MODEL.on(array).dims == ("longitude", "latitude")
    blank = MODEL.masked((0, 360, 0, 90))
    assert_array_equal(blank.on(array).isnull().all("longitude"), LAT < 0)
    assert blank.on(array, blank=False).notnull().all()


def test_on_a_swath_in_radians_with_a_missing_position():
    lat, lon = np.random.default_rng(0).uniform(0, 1, (2, 4, 5))
    lat[1, 2], units = np.nan, {"units": "radians"}
    swath = xr.Dataset({"colat": (("y", "x"), lat, units), "lon": (("x", "y"), lon.T, units)})
    assert_allclose(MODEL.on(swath), truth(90 - np.degrees(lat), np.degrees(lon)))
    with pytest.raises(gq.GeoquadError, match="small enough to be radians"):
        MODEL.on(xr.Dataset(coords={"lat": [0.1, 0.2], "lon": [1, 2]}))


def test_sites_keep_their_shape_on_request():
    lon, lat = np.meshgrid(LON, LAT)
    sites = gq.Sites(lat=lat, lon=lon)
    assert (MODEL(sites).shape, sites.shape) == ((84,), (7, 12))
    assert_allclose(MODEL.on(sites), truth(lat, lon), atol=1e-12)


def test_evaluate_at_a_grid_writes_that_grid():
    values = np.where(LAT > 50, np.nan, 1.0) * np.ones((1, 12, 7))
    write("grid.nc", {"y": ("y", LAT, NORTH), "x": ("x", LON, EAST), "a": ("t x y", values)})
    run("evaluate model.nc --at grid.nc --out all.nc")
    run("evaluate model.nc --at grid.nc --variable a --region=-10,100,-90,90 --out some.nc")
    whole, part = (xr.load_dataset(name).v.transpose("y", "x") for name in ("all.nc", "some.nc"))
    assert_array_equal(whole.y, LAT)
    assert_allclose(whole, truth(LAT[:, None], LON), atol=1e-12)
    assert_allclose(part, whole.where((whole.y < 50) & (whole.x < 100)))
    assert run("evaluate model.nc --at grid.nc --out list.csv")["sites"] == len(
        pd.read_csv("list.csv")
    )


def test_evaluate_at_a_swath():
    lat, lon = np.random.default_rng(0).uniform(10, 60, (2, 4, 5))
    write("swath.nc", {"lat": ("y x", lat, NORTH), "lon": ("y x", lon, EAST)})
    run(
        "evaluate igrf14 --at swath.nc --altitude 0 --time 2022 --secular-variation "
        "--component D --out out.nc"
    )
    found, rate = (
        xr.load_dataset("out.nc").declination,
        gq.read_model("igrf14").secular_variation(2022),
    )
    assert_allclose(found.values.ravel(), rate.component("D", gq.Sites(lat=lat, lon=lon)))
    assert_array_equal(found.lat, lat)


@pytest.mark.parametrize("model", ["model.nc", "igrf14 --core --time 2020"])
def test_regional_grids(model):
    run(f"evaluate {model} --grid 5 --extent=170,-170,-10,10 --region=175,200,-5,50 --out out.nc")
    grid = xr.load_dataset("out.nc").drop_vars("crs").to_array()[0]
    assert_array_equal(grid.lon, [170, 175, 180, 185, 190])
    place = gq.Sites(lat=[5], lon=[185])
    core = gq.read_model("igrf14").continued(3485).component("radial", place, time=2020)
    assert_allclose(grid.sel(lat=5, lon=185), MODEL(place) if model == "model.nc" else core)
    assert_array_equal(grid.notnull(), np.outer(np.arange(5) > 0, np.arange(5) > 0))


@pytest.fixture
def _table():
    sites = gq.Sites.random(903, seed=0)
    dates = ["2020-01-31T23:59:59.9", "2020-02-01T00:00:00.0", "2020-04-15T00:00:00.0"]
    time = np.repeat([*dates, "2020-06-02T00:00:00.0"], [300, 300, 300, 3])
    values = truth(sites.lat, sites.lon) + np.arange(903) // 300
    pd.DataFrame({"time": time, "lat": sites.lat, "lon": sites.lon, "v": values}).to_csv(
        "in.csv", index=False
    )


@pytest.mark.usefixtures("_table")
def test_a_region_masks_the_model_and_bounds_its_mean():
    fit = "fit in.csv --end 2020-02-01 --degree 2 --method least-squares --out fit.nc"
    assert run(f"{fit} --region 0,360,0,90")["mean"] == pytest.approx(1)
    assert run("info fit.nc --region 0,360,-90,30")["mean"] == pytest.approx(0.5)
    assert "empty" in run("info fit.nc --region 0,9,-9,-5", 2)


@pytest.mark.usefixtures("_table")
@pytest.mark.parametrize("command", ["fit --degree 2 --method least-squares", "krige"])
def test_a_series(command):
    facts = run(f"{command} in.csv --every 1month --grid 15 --out series.nc")
    assert any("2020-06-01" in text and "left blank" in text for text in facts["warnings"])
    series = xr.load_dataset("series.nc")
    starts = np.array(["2020-01", "2020-02", "2020-04", "2020-06"], "M8[M]")
    assert_array_equal(series.time_bounds, np.column_stack([starts, starts + 1]).astype("M8[ns]"))
    assert_array_equal(series.sites, [300, 300, 300, 3])
    assert_allclose(series["mean"], [0, 1, 2, np.nan], atol=1e-3)
    assert_allclose(series.v[1], 1 + truth(series.lat, series.lon), atol=0.01)
    assert series.v[3].isnull().all()
    if command != "krige":
        assert_allclose(
            gq.Expansion(series.coefficients.isel(time=0)).spectrum()[:2],
            MODEL.spectrum(),
            atol=1e-9,
        )
    assert len(gq.read("series.nc", "v", select={"time": 0}).values) == 13 * 24


@pytest.mark.usefixtures("_table")
def test_windows_count_from_the_start():
    line = "fit in.csv --degree 0 --every 60days --start 2020-01-10T06:00 --grid 90 --out s.nc"
    found = [(window["start"], window["sites"]) for window in run(line)["windows"]]
    assert found == [("2020-01-10T06:00", 600), ("2020-03-10T06:00", 300), ("2020-05-09T06:00", 3)]
    assert run(f"{line} --end 2020-05-01")["windows"][-1]["end"] == "2020-05-01"
    for options, message in {
        "--every 1m --out s.nc": "span",
        "--every 1month": "--out",
        "--every 1month --out s.nc --map a.png": "--map",
        "--every 1month --out s.nc --degree 99": "No window",
        "--grid 1": "--every",
    }.items():
        assert message in run(f"fit in.csv {options}", 2)


def test_a_series_of_a_grid_with_a_time_axis():
    values = truth(LAT[:, None], LON) + np.arange(4.0)[:, None, None]
    time = ("time", np.arange(4.0), {"units": "days since 2021-12-30"})
    write(
        "grid.nc",
        {
            "time": time,
            "lat": ("lat", LAT, NORTH),
            "lon": ("lon", LON, EAST),
            "v": ("time lat lon", values),
        },
    )
    line = "fit grid.nc --degree 1 --method least-squares --every 1year --out s.nc"
    line += " --region 0,360,-30,30"
    assert [window["mean"] for window in run(line)["windows"]] == pytest.approx([0.5, 2.5])


def test_a_series_at_a_pole_gets_a_grid_of_its_cap():
    lat, lon = np.random.default_rng(0).uniform([-90, 0], [-88, 360], (200, 2)).T
    table = {"lat": lat, "lon": lon, "time": "2020-01-05", "v": truth(lat, lon)}
    pd.DataFrame(table).to_csv("in.csv", index=False)
    run("krige in.csv --every 1month --out s.nc")
    found = xr.load_dataset("s.nc").v[0].sel(lat=slice(-90, -88.3))
    assert len(found.lat) > 9
    assert_allclose(found, truth(found.lat, found.lon), atol=1e-3)
