"""Inputs that would give a plausible wrong value: each is converted, refused or warned of."""

import warnings
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_up import POINTS, write, write_text
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq

RANDOM = np.random.default_rng(0)
SITES = gq.Sites(lat=RANDOM.uniform(45, 47, 200), lon=RANDOM.uniform(7, 10, 200))
SMOOTH = np.sin(3 * SITES.lat) * np.cos(2 * SITES.lon)


def warnings_of(call):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        call()
    return " ".join(str(one.message) for one in said if one.category is gq.GeoquadWarning)


def points(values, name="v", **attrs):
    return xr.DataArray(
        values, {"lat": ("n", SITES.lat), "lon": ("n", SITES.lon)}, "n", name, attrs
    )


def west_wind(names=("U10", "V10"), angles=True, **attrs):
    """Ten m/s to the east, along the axes of a polar stereographic grid."""
    x, y = np.meshgrid(np.linspace(-9, 9, 5), np.linspace(-25, -10, 4))
    turn = np.arctan2(x, -y)
    arrays = dict(zip(names, (10 * np.cos(turn), 10 * np.sin(turn)), strict=True))
    arrays |= {"COSALPHA": np.cos(turn), "SINALPHA": -np.sin(turn)} if angles else {}
    coords = {"XLAT": 90 - np.hypot(x, y), "XLONG": np.degrees(turn)}
    file = xr.Dataset(*({k: (("y", "x"), a) for k, a in one.items()} for one in (arrays, coords)))
    file[names[0]].attrs = attrs
    return file


def test_wrf_s_winds_are_turned():
    data = gq.read(west_wind(), vector="U10,V10")
    assert_allclose(data.values[:, :2], [[0, 10]] * 20, atol=1e-12)
    assert "Rotated" in data.notes[0]
    with pytest.warns(gq.GeoquadWarning, match="rotated or curved"):  # The user's own, turned.
        assert "Rotated" not in gq.read(west_wind(("u10", "v10")), vector="u10,v10").notes[0]
    true = west_wind(standard_name="eastward_wind")
    assert_array_equal(gq.read(true, vector="U10,V10").values[:, 1], true.U10.values.ravel())


@pytest.mark.parametrize(
    "attrs",
    [
        {"standard_name": "grid_eastward_wind"},
        {"standard_name": "eastward_wind", "GRIB_uvRelativeToGrid": 1},
        {"long_name": "U wind (grid-relative)"},
    ],
)
def test_components_that_are_said_to_follow_the_grid(attrs):
    file = west_wind(("u", "v"), False, **attrs)
    with pytest.raises(gq.GeoquadError, match="own grid"):
        gq.read(file, vector="u,v")
    with pytest.warns(gq.GeoquadWarning, match="model's grid"):
        gq.fit_vectors(gq.Sites(lat=file.XLAT, lon=file.XLONG), file.u, file.v, 2, damping=1e-3)


def test_components_that_may_follow_a_curved_grid():
    with pytest.warns(gq.GeoquadWarning, match="rotated or curved"):
        gq.read(west_wind(angles=False), vector="U10,V10")
    ones = ("lat", "lon"), np.ones((2, 2)), {"GRIB_uvRelativeToGrid": 1}
    plain = xr.Dataset({"u": ones, "v": ones}, {"lat": [10.0, 20], "lon": [30.0, 40]})
    assert_array_equal(gq.read(plain, vector="u,v").values[:, :2], 1)


@pytest.mark.parametrize(
    ("array", "warns"),
    [
        (points(RANDOM.uniform(0, 360, 200), "drct"), True),
        (
            points(
                RANDOM.uniform(0, 360, 200), long_name="Mean wave direction", units="Degree true"
            ),
            True,
        ),
        (points(25 * SMOOTH % 360), True),
        (points(np.append(25 * SMOOTH[1:] % 360, -70), "DIR"), True),
        (points((25 * SMOOTH) % 360 - 180, units="degrees"), True),
        (points(0.4 * SMOOTH % (2 * np.pi)), True),
        (points(200 + 25 * SMOOTH, "wind_direction"), False),
        (points(180 + 179 * SMOOTH), False),
        (points(RANDOM.uniform(0, 360, 200)), False),
        (points(25 * SMOOTH % 360, "dd", units="m"), False),
    ],
)
def test_bearings(array, warns):
    for call in (lambda: gq.read(array), lambda: gq.krige(SITES, array)):
        assert ("wraps around" in warnings_of(call)) == warns


def test_a_declination_is_read_quietly_and_fitted_with_a_warning():
    sites = gq.Sites.random(400, seed=0)
    frame = pd.DataFrame({"lat": sites.lat, "lon": sites.lon})
    frame[["B_N", "B_E", "B_C"]] = gq.read_model("igrf14").field(sites, time=2020)
    data = gq.read(frame, "B_N,B_E,B_C", component="D")
    with pytest.warns(gq.GeoquadWarning, match="wraps around"):
        gq.fit(data, 3)


@pytest.mark.parametrize(
    ("level", "spread", "fills"),
    [
        (0.2, 0.2, ["99.99"]),
        (50, 40, ["999.9", "9999.9"]),
        (0, 30, ["-999", "-9999", "9999"]),
        (5, 4, ["-99"]),
        (5, 4, ["-9.99", "99.9"]),
        (100, 90, ["99.99"]),  # Among the values.
        (100, 90, ["99.99", "9999"]),
        (288, 10, ["0"]),
        (288, 10, ["65535"]),
        (3, 2, ["1e+20", "1e+30"]),
    ],
)
def test_fill_values(level, spread, fills):
    values = level + spread * SMOOTH
    for k, fill in enumerate(fills):
        values[k::20] = float(fill)
    for call in (
        lambda: gq.read(points(values.astype("f4"))),
        lambda: gq.fit(SITES, values, 1, damping=1.0),
        lambda: gq.krige(gq.Data(SITES, values)),
    ):
        said = warnings_of(call)
        assert all(f"is {fill} in 10 places" in said for fill in fills), said
        assert said.count("undeclared fill") == len(fills)
    assert not warnings_of(lambda: gq.read(points(values), fill_value=list(map(float, fills))))


def test_vectors_and_streams_are_looked_at_too():
    values = np.where(np.arange(200) % 20, SMOOTH, -9999)
    for call in (
        lambda: gq.fit_vectors(SITES, SMOOTH, values, 2, damping=1.0),
        lambda: gq.Stream([lambda: (SITES, values)]).fit(1, damping=1.0),
        lambda: gq.invert(SITES, values, component="radial", radius=6800, degree=1, damping=1),
    ):
        assert "9999 in 10 places" in warnings_of(call)


@pytest.mark.parametrize(
    "values",
    [
        1e25 * (2 + SMOOTH),
        np.maximum(0, 40 * SMOOTH).round(1),
        np.where(SMOOTH > 0, 255.0, 0),
        np.arange(200) % 100,
        np.minimum(90 + 20 * SMOOTH, 100),
        np.exp(8 * SMOOTH),
    ],
)
def test_ordinary_values_draw_no_warning(values):
    assert not warnings_of(lambda: gq.read(points(values)))


def test_a_fill_value_is_told_once():
    with pytest.warns(gq.GeoquadWarning, match="fill"):
        data = gq.read(points(np.where(np.arange(200) % 20, SMOOTH, -999)))
    assert "fill" not in warnings_of(lambda: gq.fit(data, 1, damping=1.0))


@pytest.mark.parametrize(
    "heading",
    ["Lat,Min,Lon,Min", "LatD,LatM,LonD,LonM", "lat,min_lat,lon,min_lon", "Latitude,',Longitude,'",
     "lat (deg),lat (min),lon (deg),lon (min)", "lat_deg,minutes,lon_deg,minutes"],
)  # fmt: skip
def test_minutes_in_columns_of_their_own(tmp_path, heading):
    path = write_text(tmp_path, f"{heading},g\n46,30.0,8,45.0,1\n45,15.5,9,10.2,2\n")
    with pytest.raises(gq.GeoquadError, match=r"minutes|found no lat|could be any"):
        gq.read(path, "g")


def test_columns_that_may_be_minutes_or_are_not(tmp_path):
    rows = "\n46,30.0,8,45.0,1\n45,15.5,9,10.2,2\n"
    with pytest.warns(gq.GeoquadWarning, match="minutes"):
        gq.read(write_text(tmp_path, "Lat,a,Lon,b,g" + rows), "g")
    assert gq.read(write_text(tmp_path, "Lat,Lon,min,max,g" + rows), "g").sites.lat[0] == 46


PARTS = {"year": 2020, "month": 3, "day": 4, "hour": 5, "minute": 36}


@pytest.mark.parametrize(
    "names", [list(PARTS), ["YYYY", "MM", "DD", "hh", "mm"], ["yr", "mo", "dy", "hr", "mn"]]
)
def test_the_parts_of_a_time_in_any_order(names):
    for order in list(permutations(zip(names, PARTS.values(), strict=True)))[::3]:
        data = gq.read(pd.DataFrame([{"lat": 50, "lon": 9, "v": 1.5} | dict(order)]), "v")
        assert data.time[0] == np.datetime64("2020-03-04T05:36"), order


@pytest.mark.parametrize(
    "heading",
    [
        "yyyy mm dd HH MM",
        "YYYY MM DD hh mm",
        "YYYY mm DD hh MM",
        "HH MM dd mm yyyy",
        "mm hh DD MM YYYY",
    ],
)
def test_a_minute_that_could_be_a_month(heading):
    numbers = {"y": 2020, "d": 4, "h": 5}
    names = heading.split()
    minute = next(
        k
        for k in (names.index("hh" if "hh" in names else "HH") + step for step in (1, -1))
        if names[k].lower() == "mm"
    )
    row = {
        name: numbers.get(name[0].lower(), 6 if k == minute else 3) for k, name in enumerate(names)
    }
    data = gq.read(pd.DataFrame([{"lat": 50, "lon": 9, "v": 1.5} | row]), "v")
    assert data.time[0] == np.datetime64("2020-03-04T05:06")


def test_a_year_is_not_read_without_its_month_and_day():
    data = gq.read(pd.DataFrame([{"lat": 50, "lon": 9, "v": 1.5, "YEAR": 2020, "MODA": 304}]), "v")
    assert data.time is None
    assert "MODA" in " ".join(data.notes)


@pytest.mark.parametrize("last", PARTS)
def test_an_index_whose_last_column_is_a_part_of_its_time(tmp_path, last):
    times = pd.date_range("2020-03-04 00:30", periods=9, freq="h")
    parts = {part: getattr(times, part) for part in sorted(PARTS, key=last.__eq__)}
    pd.DataFrame({"Dst": np.arange(9.0)} | parts).to_csv(tmp_path / "index.csv", index=False)
    rows = pd.DataFrame({"lat": 50, "lon": 9, "v": 1.5, "time": times[2:6] + pd.Timedelta("10min")})
    data = gq.read(rows, "v", index=tmp_path / "index.csv", where=["Dst>3.1", "Dst<3.2"])
    assert_array_equal(data.time, [np.datetime64("2020-03-04T03:40")])


@pytest.mark.parametrize(
    "edge", ["2020-07-02", 2020.5, 20200702.0, pd.Timestamp("2020-07-02 02:00+02:00")]
)
def test_start_and_end_hold_to_the_microsecond(edge):
    times = np.datetime64("2020-07-02", "us") + np.arange(-2, 2)
    frame = pd.DataFrame({"lat": 50, "lon": 9, "v": 1.5, "time": times})
    assert_array_equal(gq.read(frame, "v", start=edge).time, times[2:])
    assert_array_equal(gq.read(frame, "v", end=edge).time, times[:2])


@pytest.mark.parametrize(
    ("values", "kind", "limits"),
    [
        (0.5 + 0.4 * SMOOTH, "i2", (1, 10_000)),
        (288 + 9 * SMOOTH, "i1", (-127, 127)),
        (0.3 + 0.6 * SMOOTH, "u1", (0, 250)),
        (1e5 + 900 * SMOOTH, "i2", (0, -5536)),
    ],
)
def test_a_range_that_is_left_over_from_packing(tmp_path, values, kind, limits):
    array = points(values, valid_range=np.array(limits, kind))
    array.to_netcdf(tmp_path / "a.nc")
    for source in (array, tmp_path / "a.nc"):
        with pytest.warns(gq.GeoquadWarning, match="left over from packing"):
            assert_array_equal(gq.read(source).values, values)


def test_a_range_in_integers_that_suits_the_values(tmp_path):
    values = np.append(60 + 45 * SMOOTH[1:], -999)
    points(values, valid_range=np.array([0, 100], "i2")).to_netcdf(tmp_path / "a.nc")
    assert_array_equal(gq.read(tmp_path / "a.nc").values, values[(values >= 0) & (values <= 100)])


@pytest.mark.parametrize(
    ("kind", "attrs"),
    [
        ("u2", {"valid_range": np.array([0, -5536], "i2")}),
        ("u2", {"valid_max": np.int32(-5536)}),
        ("u2", {"missing_value": np.int16(-536)}),
        ("i2", {"valid_range": np.array([0, 60000], "u2")}),
        ("i2", {"valid_range": np.array([0, 60000], "i4")}),
    ],
)
def test_limits_of_the_other_sign(tmp_path, kind, attrs):
    stored = np.array([100, 40000, 65000]).astype(kind)
    path = write(tmp_path / "a.nc", POINTS | {"v": ("n", stored, attrs)})
    assert gq.read(path, "v").values.tolist() == [100, 40000]
