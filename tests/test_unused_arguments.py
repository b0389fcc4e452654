"""An argument that has no effect draws a warning, and no name of a user's collides with ours."""

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import geoquad as gq
from geoquad._cli.main import cli

SITES = gq.Sites.random(120, seed=0)
VALUES = SITES.xyz[:, 2]
FRAME = pd.DataFrame(
    {"lat": SITES.lat, "lon": SITES.lon, "v": VALUES, "time": pd.Timestamp("2020-01-05")}
)
MODEL = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], name="v")
EARTH = gq.GravityModel([[[1]], [[0]]], gm=3.986e14, reference_radius=6378)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.assign(r=6800, e=0.1).to_csv("in.csv", index=False)
    MODEL.save("model.nc")
    yield
    plt.close("all")


def run(line):
    result = CliRunner().invoke(cli, line, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stderr


def own_axes(projection=None):
    return Figure((2, 1)).add_subplot(projection=projection or ccrs.PlateCarree())


CALLS = {
    "order": lambda: gq.fit(SITES, VALUES, 2, method="least-squares", order=3),
    "fill": lambda: gq.fit(SITES, VALUES, 2, method="least-squares", fill=False),
    "folds": lambda: gq.fit(SITES, VALUES, 2, folds="blocks"),
    "damping": lambda: gq.fit(SITES, VALUES, 2, damping="auto"),
    "time": lambda: gq.krige(SITES, VALUES, time=np.nan),
    "spline_order": lambda: gq.invert(SITES, SITES.xyz, radius=6800, degree=1, spline_order=4),
    "order had no effect: it belongs": lambda: EARTH.smoothed(gaussian=300, order=3),
    "order had no effect: filter": lambda: gq.fit(SITES, VALUES, 2, order=3, filter=np.cos),
    "component": lambda: gq.read("in.csv", "v", component="east"),
    "frame": lambda: gq.read("in.csv", "v", frame="nec"),
    "index": lambda: gq.read("in.csv", "v", index="in.csv"),
    "delimiter": lambda: gq.read(FRAME, "v", delimiter=";"),
    "radius_units": lambda: gq.read(FRAME, "v", radius_units="m"),
    "time_format": lambda: gq.read(FRAME, "v", time_format="%d/%m/%Y"),
    "normalization": lambda: gq.read_model("model.nc", normalization="schmidt"),
    "projection": lambda: gq.plot_map(MODEL, ax=own_axes(), projection="mollweide"),
    "central_latitude": lambda: gq.plot_map(MODEL, central_latitude=30, width="single"),
    "values": lambda: gq.plot_map(MODEL, VALUES, ax=own_axes()),
    "model": lambda: gq.plot_map(MODEL, model=MODEL, ax=own_axes()),
    "label": lambda: gq.plot_map(MODEL, label="x", colorbar=False, ax=own_axes()),
    "component.*coverage": lambda: gq.plot_map(
        EARTH, kind="coverage", component="potential", ax=own_axes()
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_in_python(name):
    with pytest.warns(gq.GeoquadWarning, match=f"^(?={name}).*had no effect"):
        CALLS[name]()


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("evaluate model.nc --grid 30 --out o.nc --where lat>0", "--where"),
        ("evaluate model.nc --at in.csv --out o.nc --radius-name r", "--radius-name"),
        ("evaluate mf7 --at in.csv --out o.nc --radius-name r --altitude 400", "--radius-name"),
        ("evaluate mf7 --grid 30 --out o.nc --no-blank", "--no-blank"),
        ("info model.nc --start 2020", "--start"),
        ("map model.nc --show spectrum --out o.png --cmap viridis", "--cmap"),
        ("fit in.csv --variable v --degree 1 --format shc", "--format"),
    ],
)
def test_in_commands(line, flag):
    assert f"Warning: {flag} had no effect" in run(line)


@pytest.mark.parametrize(
    ("projection", "extent"),
    [
        (ccrs.PlateCarree(), (0, 30, 40, 60)),
        (ccrs.PlateCarree(), (-180, -150, 40, 60)),
        (ccrs.PlateCarree(central_longitude=180), (170, 200, -10, 10)),
    ],
)
def test_an_extent_applies_to_the_user_s_own_axes(projection, extent):
    ax = gq.plot_map(MODEL, ax=own_axes(projection), extent=extent)
    centre = 180 * (extent[1] > 180)
    assert_allclose(np.add(ax.get_extent(), [centre, centre, 0, 0]), extent, atol=1e-6)


def test_altitudes_count_from_the_sphere_of_another_planet():
    mars = gq.MagneticModel([[[0, 0], [-9, 0]], [[0, 0], [0, 0]]], reference_radius=3390)
    frame = FRAME.assign(alt_km=400)
    frame[["B_N", "B_E", "B_C"]] = mars.field(SITES, altitude=400)
    data = gq.read(frame, "B_N,B_E,B_C", altitude="alt_km", radius_units="km", subtract=mars)
    assert_allclose(data.values, 0, atol=1e-9)
    frame.to_csv("mars.csv", index=False)
    run(
        "invert mars.csv --degree 1 --altitude-name alt_km --radius-units km "
        "--reference-radius 3390 --out m.nc"
    )
    assert gq.load("m.nc").gauss()[0, 1, 0] == pytest.approx(-9)


def test_no_name_in_a_series_can_collide():
    line = "fit in.csv --variable {} --every 1month --degree 2 --grid 30 --out {}"
    run(line.format("v", "plain.nc") + " --standard-error")
    plain = xr.load_dataset("plain.nc")
    for name in {*plain.variables, *plain.dims} - {"v", "lat", "lon", "time"}:
        FRAME.rename(columns={"v": name}).to_csv("in.csv", index=False)
        run(line.format(name, "out.nc"))
        found = xr.load_dataset("out.nc")
        (own,) = set(found.data_vars) - set(plain.data_vars)
        assert_allclose(found[own], plain.v, atol=1e-9)


@pytest.mark.parametrize("name", ["data_error", "covered", "uncertainty", "lat"])
def test_no_name_in_a_table_can_collide(name):
    gq.Expansion(MODEL.coefficients, name=name).save("model.nc")
    run("evaluate model.nc --at in.csv --variable v --errors e --out out.csv")
    table = pd.read_csv("out.csv")
    assert_allclose(table[[f"value_{name}", "data_error"]].T, [MODEL(SITES), [0.1] * 120])


@pytest.mark.parametrize("dims", [("crs", "v"), ("a b", "a-b"), ("широта", "долгота")])
def test_no_name_on_a_grid_can_collide(dims):
    lat, lon = [10.0, 20, 30], [40.0, 50]
    coords = {
        dims[0]: (dims[0], lat, {"units": "degrees_north"}),
        dims[1]: (dims[1], lon, {"units": "degrees_east"}),
    }
    array = xr.DataArray(np.ones((3, 2)), coords, dims, "ones")
    array.to_netcdf("grid.nc")
    run("evaluate model.nc --at grid.nc --out out.nc")
    for result in ("out.nc", MODEL.on(array).to_dataset()):
        data = gq.read(result)
        assert_allclose(data.values, MODEL(data.sites))
        assert len(data.values) == 6


def test_names_in_memory():
    assert_allclose(gq.read(FRAME.set_index("lat", drop=False), "v").sites.lat, SITES.lat)
    array = xr.DataArray(
        VALUES, {"lat": ("n", SITES.lat), "lon": ("n", SITES.lon), "v": 3}, "n", "v"
    )
    assert_allclose(gq.read(array).values, VALUES)
