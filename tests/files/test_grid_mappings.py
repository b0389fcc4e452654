"""`read`, `on`, masks and `evaluate --at` find the same positions, and results keep the mapping."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from click.testing import CliRunner
from made_up import EAST, NORTH
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq
from geoquad._cli.main import cli

MODEL = gq.Expansion([[[0, 0], [2, 1]], [[0, 0], [0, 3]]], name="v")
POLE = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
ROTATED = {"grid_mapping_name": "rotated_latitude_longitude"} | POLE
CONIC = {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": [30.0, 60.0]}
LAT, LON = np.array([-10.0, 0, 10, 20]), np.array([0.0, 10, 20])
TRUE_LAT, TRUE_LON = 45 + LAT[:, None] + 0.1 * LON, 100 + LON - 0.2 * LAT[:, None]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MODEL.save("model.nc")


def mapped(mapping, **more):
    ones = ("lat", "lon"), np.ones((4, 3)), {"grid_mapping": "map"}
    return xr.Dataset({"ones": ones, "map": ((), 0, mapping)}, {"lat": LAT, "lon": LON} | more)


def projected():
    coords = {
        "x": ("x", 1e5 * LON, {"standard_name": "projection_x_coordinate", "units": "m"}),
        "y": ("y", 1e5 * LAT, {"standard_name": "projection_y_coordinate", "units": "m"}),
        "latitude": (("y", "x"), TRUE_LAT, NORTH),
        "longitude": (("y", "x"), TRUE_LON, EAST),
    }
    ones = ("y", "x"), np.ones((4, 3)), {"grid_mapping": "map"}
    return xr.Dataset({"ones": ones, "map": ((), 0, CONIC)}, coords)


def by_command(file):
    file.to_netcdf("at.nc")
    result = CliRunner().invoke(cli, "evaluate model.nc --at at.nc --out out.nc")
    if result.exit_code == 2:
        raise gq.GeoquadError(result.stderr)
    return xr.load_dataset("out.nc")


def without_attributes(file):
    """As arithmetic leaves an array, in some releases of xarray."""
    array = file.set_coords("map").ones
    array.attrs = {}
    return array


WAYS = {
    "read": lambda file: MODEL(gq.read(file, "ones").sites).reshape(4, 3),
    "on a Dataset": lambda file: MODEL.on(file),
    "on a DataArray": lambda file: MODEL.on(file.set_coords("map").ones),
    "on a bare DataArray": lambda file: MODEL.on(without_attributes(file)),
    "command": lambda file: by_command(file).v,
}


def truth(lat, lon):
    return MODEL.on(gq.Sites(lat=lat + 0 * lon, lon=lon + 0 * lat))


@pytest.mark.parametrize(
    "mapping",
    [
        ROTATED,
        CONIC,
        {"crs_wkt": pyproj.CRS.from_cf(ROTATED).to_wkt()},
        {"spatial_ref": pyproj.CRS(3031).to_wkt()},
        pyproj.CRS(4807).to_cf(),  # In grads.
    ],
)
def test_a_mapping_s_own_axes_are_refused_every_way(mapping):
    ways = [*WAYS.values(), lambda file: MODEL.mean(without_attributes(file) > 0)]
    for way in ways:
        with pytest.raises(gq.GeoquadError, match="rotated or projected"):
            way(mapped(mapping))


@pytest.mark.parametrize(
    "mapping",
    [
        {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": -17 - 2 / 3},
        {"crs_wkt": pyproj.CRS(4805).to_wkt()},  # From Ferro.
    ],
)
def test_a_prime_meridian_counts_every_way(mapping):
    for way in WAYS.values():
        assert_allclose(way(mapped(mapping)), truth(LAT[:, None], LON - 17 - 2 / 3), atol=1e-8)
    again = gq.read("out.nc", "v")
    assert_allclose(again.values, MODEL(again.sites))
    mask = MODEL.masked(without_attributes(mapped(mapping)) > 0)
    assert_array_equal(mask.covers(gq.Sites(lat=[0, 0], lon=[-20, 10])), [True, False])


def test_degrees_under_a_system_in_grads_count_from_its_meridian():
    file = mapped(pyproj.CRS(4807).to_cf(), lat=("lat", LAT, NORTH), lon=("lon", LON, EAST))
    assert gq.read(file, "ones").sites.lon[0] == pytest.approx(2.33722917)


def test_listed_coordinates_come_first_every_way():
    true = {"lat2d": (("lat", "lon"), TRUE_LAT, NORTH), "lon2d": (("lat", "lon"), TRUE_LON, EAST)}
    file = mapped(ROTATED, **true)
    file.ones.encoding["coordinates"] = "lat2d lon2d"
    for name in WAYS.keys() - {"on a bare DataArray"}:
        assert_allclose(WAYS[name](file), truth(TRUE_LAT, TRUE_LON))


@pytest.mark.parametrize("way", list(WAYS)[1:])
def test_results_keep_the_mapping_and_its_axes(way):
    file = projected()
    found = by_command(file) if way == "command" else WAYS[way](file).to_dataset()
    found.to_netcdf("again.nc")
    again = xr.load_dataset("again.nc")
    assert_allclose(again.v, truth(TRUE_LAT, TRUE_LON))
    mapping = again[again.v.attrs["grid_mapping"]].attrs
    assert list(mapping["standard_parallel"]) == [30, 60]
    assert_array_equal(again.x, file.x)
    assert again.x.attrs["standard_name"] == "projection_x_coordinate"


def test_a_mapping_that_nothing_names_only_draws_a_warning_against_units():
    array = without_attributes(mapped(ROTATED, lat=("lat", LAT, NORTH), lon=("lon", LON, EAST)))
    with pytest.warns(gq.GeoquadWarning, match="describes a rotated pole"):
        assert_allclose(MODEL.on(array), truth(LAT[:, None], LON))


def test_a_mask_keeps_the_units_of_its_coordinates():
    coords = {
        "j": ("j", np.radians([-30.0, 30]), {"units": "radians", "standard_name": "latitude"})
    }
    coords["i"] = "i", [90.0, 270], {"units": "degrees_west", "standard_name": "longitude"}
    mask = xr.DataArray([[False, False], [True, False]], coords, ("j", "i"))
    mask.attrs["valid_min"] = 5
    assert_array_equal(MODEL.masked(mask).covers(gq.Sites(lat=[30, 30], lon=[-90, 90])), [1, 0])


def test_a_result_does_not_take_another_model_s_errors():
    template = gq.Grid(LAT, LON, np.ones((4, 3)), uncertainty=np.ones((4, 3))).to_xarray()
    assert set(MODEL.on(template).coords) == {"lat", "lon", "crs"}


def test_stations_beside_a_grid_do_not_take_its_place():
    file = xr.Dataset({"ones": (("lat", "lon"), np.ones((4, 3)))}, {"lat": LAT, "lon": LON})
    file["gauge"] = "n", [1.0, 2], {"coordinates": "slat slon"}
    file["slat"], file["slon"] = ("n", [5.0, 6], NORTH), ("n", [7.0, 8], EAST)
    file.lat.attrs, file.lon.attrs = NORTH, EAST
    assert_allclose(MODEL.on(file), truth(LAT[:, None], LON))


def test_a_stacked_array_keeps_its_index():
    array = xr.DataArray(np.ones((4, 3)), {"lat": LAT, "lon": LON}).stack(place=("lat", "lon"))
    assert_allclose(MODEL.on(array).unstack(), truth(LAT[:, None], LON))
