"""netCDF, HDF5 and NASA CDF, on small made-up files."""

import contextlib
import gzip

import netCDF4
import numpy as np
import pytest
import xarray as xr
from cdflib.cdfwrite import CDF
from hypothesis import given, strategies as st
from made_up import EAST, NORTH, POINTS, rows, write, write_nasa_cdf
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
def test_a_packed_grid_with_further_dimensions_in_any_order(tmp_path):
    packed = np.arange(12, dtype="i2").reshape(2, 1, 3, 2)
    packed[1, 0, 0] = -999, -1
    packing = {
        "scale_factor": 0.5,
        "add_offset": 10.0,
        "_FillValue": -999,
        "missing_value": np.int16(-1),
        "valid_max": np.int16(10),
    }
    variables = {
        "y": ("y", [-45.0, 45], NORTH),
        "x": ("x", [0.0, 120, 240], EAST),
        "v": ("time z x y", packed, packing),
    }
    path = write(
        tmp_path / "grid.txt",
        variables | {"time": ("time", [0, 36.0], {"units": "hours since 2000-01-01"})},
    )
    data = gq.read(path, select={"time": -1})
    assert (rows(data), data.dropped) == ([[-45, 120, 14], [45, 120, 14.5], [-45, 240, 15]], 3)
    assert data.time[0] == np.datetime64("2000-01-02T12:00")
    for select, message in [
        (None, "--select time=0"),
        ({"time": 2}, "0 to 1"),
        ({"depth": 0}, "time, z, x, y"),
    ]:
        with pytest.raises(gq.GeoquadError, match=message):
            gq.read(path, select=select)
    with xr.open_dataset(path, decode_times=False) as dataset:
        assert rows(gq.read(dataset["v"].isel(time=0))) == rows(gq.read(path, select={"time": 0}))


def test_a_swath_in_nested_groups_prefers_attributes_to_names(tmp_path):
    lat, lon = np.array([[10.0, 11], [12, 13]]), np.array([[20.0, 21], [22, 23]])
    variables = {
        "geo/a": ("scan pixel", np.radians(lat), {"standard_name": "latitude", "units": "radians"}),
        "geo/b": ("pixel scan", lon.T, EAST),
        "geo/lat": ("scan pixel", -lat, {"standard_name": "grid_latitude"}),
        "science/deep/v": ("scan pixel", lat + lon),
    }
    assert_allclose(
        rows(gq.read(write(tmp_path / "swath", variables), "v")),
        np.column_stack([lat.flat, lon.flat, (lat + lon).flat]),
    )


def test_two_latitudes_are_settled_by_the_coordinates_attribute_or_an_option(tmp_path):
    variables = POINTS | {
        "sat_lat": ("n", [1.0, 2, 3], NORTH),
        "w": ("n", [0.0, 0, 0], {"coordinates": "sat_lat lon"}),
    }
    variables["foot_lat"] = variables.pop("lat")
    path = write(tmp_path / "two.nc", variables)
    assert gq.read(path, "w").sites.lat[0] == 1
    assert gq.read(path, "v", lat="foot_lat").sites.lat[0] == 10
    with pytest.raises(gq.GeoquadError, match="sat_lat, foot_lat"):
        gq.read(path, "v")


def test_ugrid_nodes_and_faces(tmp_path):
    mesh = {
        "cf_role": "mesh_topology",
        "node_coordinates": "mx my",
        "face_node_connectivity": "faces",
    }
    variables = {
        "mesh": ("", np.int32(0), mesh),
        "mx": ("node", [0.0, 90, 0, 180], EAST),
        "my": ("node", [0.0, 0, 90, 0], NORTH),
        "faces": (
            "face corner",
            np.int32([[1, 2, 3, -1], [2, 4, 3, -1]]),
            {"start_index": 1, "_FillValue": -1},
        ),
        "on_nodes": ("node", [1.0, 2, 3, 4]),
        "on_faces": ("face", [5.0, 6]),
    }
    path, centre = write(tmp_path / "mesh.nc", variables), np.degrees(np.arcsin(3**-0.5))
    assert rows(gq.read(path, "on_nodes"))[3] == [0, 180, 4]
    assert_allclose(rows(gq.read(path, "on_faces")), [[centre, 45, 5], [centre, 135, 6]])


@pytest.mark.parametrize(
    ("offset", "first", "last"), [(0, [40, 0, 0], [20, 90, 5]), (1, [35, 15, 0], [25, 75, 5])]
)
def test_old_gmt_grids(tmp_path, offset, first, last):
    variables = {
        "x_range": ("side", [0.0, 90], {"units": "longitude [degrees_east]"}),
        "y_range": ("side", [20.0, 40], {"units": "latitude [degrees_north]"}),
        "dimension": ("side", np.int32([3, 2])),
        "z": ("xysize", np.arange(6.0), {"node_offset": np.int32(offset)}),
    }
    found = rows(gq.read(write(tmp_path / "old.grd", variables, "NETCDF3_CLASSIC")))
    assert (found[0], found[-1]) == (first, last)


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        (
            np.int16([-100, 100, 9000]),
            {"scale_factor": 0.01, "add_offset": 2.0, "valid_range": [0.5, 4.0]},
        ),
        (
            np.int16([-100, 100, 101]),
            {"scale_factor": 0.01, "add_offset": 2.0, "valid_range": np.int16([-100, 100])},
        ),
        (np.int8([1, 3, -1]), {"_Unsigned": "true", "valid_max": np.int8(-2)}),
        (np.float32([1, 3, -888.8]), {"MissingValue": -888.8}),
        (np.float32([1, 3, -888]), {"MissingValue": "-888"}),
        (np.int16([10, 30, -1]), {"ScaleFactor": 0.1, "MissingValue": np.int16(-1)}),
    ],
)
def test_packing_as_producers_write_it(tmp_path, stored, attributes):
    path = write(tmp_path / "packed.nc", POINTS | {"v": ("n", stored, attributes)})
    for source in (path, xr.load_dataset(path, decode_cf=False), xr.load_dataset(path)):
        assert_allclose(gq.read(source).values, [1, 3])


@pytest.mark.parametrize(
    "link",
    [
        ("n", np.int32([1, 0, 3]), {"sample_dimension": "obs"}),
        ("obs", np.int32([0, 2, 2, 2]), {"instance_dimension": "n"}),
    ],
)
def test_ragged_stations(tmp_path, link):
    path = write(tmp_path / "ragged.nc", POINTS | {"link": link, "v": ("obs", [1.0, 2, 3, 4])})
    assert rows(gq.read(path)) == [[10, 40, 1], [30, 60, 2], [30, 60, 3], [30, 60, 4]]


def test_the_valid_time_outranks_a_forecasts_start(tmp_path):
    hours = {"units": "hours since 2000-01-01"}
    times = {
        "time": ("", 0.0, hours | {"standard_name": "forecast_reference_time"}),
        "valid_time": ("", 6.0, hours | {"standard_name": "time"}),
    }
    assert gq.read(write(tmp_path / "forecast.nc", POINTS | times)).time[0] == np.datetime64(
        "2000-01-01T06"
    )


def test_plain_hdf5(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "plain.h5", "w") as file:
        file["Geo/Latitude"], file["Geo/Longitude"] = [[10.0, 20]], [[30.0, 40]]
        file["Data/v"] = [[1.0, -5]]
        file["Data/v"].attrs["_FillValue"] = -5.0
    assert rows(gq.read(tmp_path / "plain.h5")) == [[10, 30, 1]]


def write_cdf(path):
    field = np.float32([[1, 2, 3], [4, -1e31, 6], [7, 8, 9]])
    variables = {
        "Timestamp": (CDF.CDF_TIME_TT2000, np.array([0, 10**9, 2 * 10**9])),
        "Latitude": (CDF.CDF_DOUBLE, np.array([10.0, 20, 30]), {"UNITS": "deg"}),
        "Longitude": (CDF.CDF_DOUBLE, np.array([40.0, 50, 60]), {"UNITS": "deg"}),
        "Radius": (CDF.CDF_DOUBLE, np.full(3, 6.8e6), {"UNITS": "m"}),
        "B_NEC": (CDF.CDF_FLOAT, field, {"FILLVAL": -1e31}),
        "B_VFM": (CDF.CDF_FLOAT, np.ones((3, 3), "f4")),
    }
    return write_nasa_cdf(path, variables)


def test_nasa_cdf(tmp_path):
    path = write_cdf(tmp_path / "swarm.cdf")
    data = gq.read(path.rename(path := tmp_path / "no_ending"), "B_NEC")
    assert (rows(data), data.dropped, data.radius[0]) == (
        [[10, 40, 1, 2, 3], [30, 60, 7, 8, 9]],
        1,
        6800,
    )
    assert data.time[0] == np.datetime64("2000-01-01T11:58:55.816")
    assert gq.read(path, "B_VFM", frame="rtp").values[0].tolist() == [-1, 1, -1]
    with pytest.raises(gq.GeoquadError, match="frame="):
        gq.read(path, "B_VFM")


KINDS = [
    "NETCDF3_CLASSIC",
    "NETCDF3_64BIT_OFFSET",
    "NETCDF3_64BIT_DATA",
    "NETCDF4",
    "records",
    "cdf",
]


def sample(folder, kind):
    if kind == "cdf":
        return write_cdf(folder / "sample.cdf"), "B_NEC"
    records = kind == "records"
    return write(
        folder / "sample.nc",
        POINTS,
        "NETCDF3_CLASSIC" if records else kind,
        "n" if records else None,
    ), "v"


@pytest.mark.parametrize("kind", KINDS)
def test_gzip(tmp_path, kind):
    path, name = sample(tmp_path, kind)
    (tmp_path / "packed").write_bytes(gzip.compress(path.read_bytes()))
    assert rows(gq.read(tmp_path / "packed", name)) == rows(gq.read(path, name))


@pytest.mark.parametrize("kind", KINDS)
@given(share=st.floats(0, 1, exclude_max=True))
def test_a_truncated_file_is_refused(tmp_path, kind, share):
    path, name = sample(tmp_path, kind)
    content = path.read_bytes()
    (tmp_path / "cut").write_bytes(content[: 8 + int(share * (len(content) - 8))])
    with pytest.raises(gq.GeoquadError, match="cut: the file is truncated"):
        gq.read(tmp_path / "cut", name)


@pytest.mark.filterwarnings("ignore")
@given(st.integers(4, 250), st.integers(0, 255))
def test_a_damaged_classic_header_never_crashes(tmp_path, at, byte):
    content = bytearray(sample(tmp_path, KINDS[0])[0].read_bytes())
    content[at] = byte
    (tmp_path / "damaged").write_bytes(content)
    with contextlib.suppress(gq.GeoquadError):
        assert len(gq.read(tmp_path / "damaged", "v").sites) <= 3


@pytest.mark.parametrize(
    ("side", "message"), [(10**6, "the limit is"), (2 * 10**5, "GB of memory")]
)
def test_a_header_that_claims_too_much_is_refused_at_once(tmp_path, side, message):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        for name in ("lat", "lon"):
            file.createDimension(name, side)
            file.createVariable(name, "f8", (name,))
        file.createVariable("v", "f4", ("lat", "lon"), chunksizes=(100, 100))
    with pytest.raises(gq.GeoquadError, match=message):
        gq.read(tmp_path / "huge.nc")


def test_files_that_disagree(tmp_path):
    first = write(tmp_path / "a.nc", POINTS)
    second = write(tmp_path / "b.nc", POINTS | {"v": ("n", [1.0, 2, 3], {"units": "degC"})})
    assert_array_equal(gq.read([first, tmp_path / "a*"]).values, [1, 2, 3])
    with pytest.raises(gq.GeoquadError, match="different units"):
        gq.read([first, second])
    with pytest.raises(gq.GeoquadError, match="unequal lengths"):
        gq.read(
            write(tmp_path / "c.nc", POINTS | {"v": ("m", [1.0, 2])}), "v", lat="lat", lon="lon"
        )
    with pytest.raises(gq.GeoquadError, match="no such file"):
        gq.read(tmp_path / "absent*.nc")


def test_the_shipped_samples(root):
    data = gq.read(root / "data/magsat_style_simulated.nc", "north,east,centre")
    mf7 = gq.read_model("mf7")
    assert len(data.sites) == 8190
    assert np.std(data.values - mf7.field(data.sites, radius=data.radius)) == pytest.approx(
        0.2, rel=0.02
    )
    assert_array_equal(
        gq.read_model(root / "data/mf4_style_from_mf7.nc").gauss(), mf7.band(16, 90).gauss()
    )
