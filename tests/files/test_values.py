"""Unpacking, and the filters on flags and names."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from made_up import POINTS, write, write_nasa_cdf, write_text
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq

pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")


def sources(path):
    return path, xr.load_dataset(path), xr.load_dataset(path, decode_cf=False)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int8([1, 100, 127]), {"add_offset": np.int8(100)}, [101, 200, 227]),
        (np.array([1, -2, -1], ">i2"), {"_Unsigned": "true", "_FillValue": -1}, [1, 65_534]),
        (
            np.int16([1, -56, -3]),
            {"_Unsigned": "true", "valid_range": np.int16([0, -6])},
            [1, 65_480],
        ),
        (np.int8([1, -56, -1]), {"valid_range": np.int16([0, 254])}, [1, 200]),
        (np.int8([1, -56, -1]), {"valid_range": np.int8([0, -2])}, [1, 200]),
        (np.uint8([1, 255, 2]), {"_Unsigned": "false"}, [1, -1, 2]),
        (np.int16([1, 5, 6]), {"scale_factor": -2.0, "valid_max": np.int16(5)}, [-2, -10]),
        (np.int16([1, 3, 4]), {"scale_factor": 0.1, "valid_max": 0.3}, [0.1, 0.1 * 3]),
        (np.int16([1, -999, 4]), {"scale_factor": 0.5, "missing_value": -499.5}, [0.5, 2]),
        (np.int16([1, -32767, 4]), {"scale_factor": 0.5}, [0.5, 2]),
        (np.float32([1, 9.96921e36, -9]), {"missing_value": np.float32(-9)}, [1]),
        (np.float64([1, -888.8, 3]), {"MissingValue": np.float32(-888.8)}, [1, 3]),
    ],
)
def test_paths_and_xarray_unpack_alike(tmp_path, stored, attributes, expected):
    path = write(tmp_path / "a.nc", POINTS | {"v": ("n", stored, attributes)})
    for source in sources(path):
        assert_array_equal(gq.read(source, "v").values, expected)


def test_unpacking_is_in_double_precision(tmp_path):
    variables = {
        "v": ("n", np.int16([1, 3000, 4000]), {"scale_factor": np.int16(10)}),
        "w": ("n", np.int32([1, 2, 2**24 + 1]), {"scale_factor": np.float32(2)}),
    }
    path, decoded, raw = sources(write(tmp_path / "a.nc", POINTS | variables))
    for source in (path, raw):
        assert [gq.read(source, name).values[2] for name in "vw"] == [40_000, 2**25 + 2]
    with pytest.raises(gq.GeoquadError, match="mask_and_scale=False"):  # It has overflowed.
        gq.read(decoded, "v")


def test_values_that_changed_after_xarray_read_them_stay_as_they_are(tmp_path):
    packing = {"scale_factor": 0.5, "valid_min": np.int16(0)}
    dataset = xr.load_dataset(
        write(tmp_path / "a.nc", POINTS | {"v": ("n", np.int16([1, 2, 3]), packing)})
    )
    dataset["v"].values -= 1.1
    assert_allclose(gq.read(dataset).values, [-0.6, -0.1, 0.4])


@pytest.mark.parametrize(
    "names", [("scale", "offset"), ("Slope", "Intercept"), ("gain", "add_offset")]
)
def test_a_scale_outside_cf_is_applied_whole_with_a_warning(tmp_path, names):
    packed = ("n", np.int16([100, 200, 300]), dict(zip(names, (0.01, 273.0), strict=True)))
    with pytest.warns(gq.GeoquadWarning, match="CF does not know"):
        assert_allclose(
            gq.read(write(tmp_path / "a.nc", POINTS | {"v": packed})).values, [274, 275, 276]
        )


@pytest.mark.parametrize("encoding", [1, 6], ids=["big-endian", "little-endian"])
def test_nasa_cdf_pads(tmp_path, encoding):
    angles, written = np.array([10.0, 20, 30, 40]), np.array([0, 1, 3])
    variables = dict.fromkeys(("lat", "lon"), (45, angles)) | {
        "zero_pad": (
            4,
            [written, np.int32([5, 0, 8])],
            {},
            {"Sparse": "pad_sparse", "Pad": np.int32([0])},
        ),
        "B_NEC": (45, [written, np.ones((3, 3))], {}, {"Sparse": "pad_sparse"}),
        "repeated": (45, [written[1:], np.array([6.0, 8])], {}, {"Sparse": "prev_sparse"}),
        "dense": (45, np.array([5, 6, -1e30, 8])),
    }
    path = write_nasa_cdf(tmp_path / "a.cdf", variables, Encoding=encoding)
    assert gq.read(path, "zero_pad").values.tolist() == [5, 0, 8]
    assert gq.read(path, "B_NEC").sites.lat.tolist() == [10, 20, 40]
    assert gq.read(path, "repeated").values.tolist() == [6, 6, 8]
    assert gq.read(path, "dense").values.tolist() == [5, 6, 8]


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ("qc!=4", [1, 2]),
        ("qc==4.0", [3]),
        ("qc<2", [1]),
        ("mode==D", [2]),
        ("name==Troms\u00f8", [1]),
        ("name!=Sodankyla\u0308", [1, 3]),
        ("label==Hel", [3]),
        ("single==0.1", [1]),
        ("single<=0.2", [1, 2]),
        ("packed>=10", [2, 3]),
    ],
)
def test_filters(tmp_path, test, expected):
    names = ["Tromsø", "Sodankylä", "Hel  "]
    variables = {
        "qc": ("n", np.array(list("124"), "S1")),
        "mode": ("n", np.array(list("RDA"), "S1")),
        "name": (
            "n letters",
            np.array([n.encode() for n in names], "S12").view("S1").reshape(3, 12),
        ),
        "single": ("n", np.float32([0.1, 0.2, 0.3])),
        "packed": ("n", np.int16([999, 1000, 1001]), {"scale_factor": np.float32(0.01)}),
    }
    path = write(tmp_path / "a.nc", POINTS | variables)
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("label", str, ("n",))[:] = np.array(names, object)
    for source in sources(path)[:2]:
        assert gq.read(source, "v", where=test).values.tolist() == expected


def test_codes_in_a_table_stay_text(tmp_path):
    path = write_text(
        tmp_path, "basin,id,lat,lon,v\nNA,007,10,20,1\nEP,12,10,20,2\nNA,A7,10,20,3\n"
    )
    for test, expected in (("basin==NA", [1, 3]), ("basin!=NA", [2]), ("id==A7", [3])):
        assert gq.read(path, "v", where=test).values.tolist() == expected
    with pytest.raises(gq.GeoquadError, match="with one number"):
        gq.read(path, "v", where="lat!=north")


def test_errors_in_other_units_draw_a_warning(tmp_path):
    path = write_text(tmp_path, "lat,lon,v (K),a (degC),b (%)\n10,20,1,2,3\n")
    assert gq.read(path, "v", errors="a").errors == [2]
    with pytest.warns(gq.GeoquadWarning, match="b is in %"):
        gq.read(path, "v", errors="b")
