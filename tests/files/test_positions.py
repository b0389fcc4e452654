"""Which variables place the sites, and what their numbers mean."""

import numpy as np
import pandas as pd
import pytest
from made_up import EAST, NORTH, POINTS, rows, write, write_nasa_cdf, write_text
from numpy.testing import assert_allclose

import geoquad as gq

PLAIN = [[10, 40, 1], [20, 50, 2], [30, 60, 3]]
LAT, LON, OTHER = [10.0, 20, 30], [40.0, 50, 60], [-11.0, -12, -13]


def with_units(tmp_path, north, east):
    angles = {"lat": ("n", LAT, {"units": north}), "lon": ("n", LON, {"units": east})}
    return write(tmp_path / "a.nc", POINTS | angles)


@pytest.mark.parametrize(
    ("north", "east", "signs"),
    [
        (same, same, (1, 1))
        for same in [
            "degrees",
            "Degrees",
            "DEGREES",
            "degs",
            "deg.",
            "°",
            "decimal_degrees",
            "dd.ddd",
        ]
    ]
    + [
        ("degreesN", "degreesE", (1, 1)),
        ("degrees (-90 to 90)", "degrees (0-360)", (1, 1)),
        ("deg N/S", "deg E-W", (1, 1)),
        ("degrees, south negative", "degrees +E/-W", (1, 1)),
        ("degrees-north", "degrees, positive west", (1, -1)),
        ("degrees_south", "degreesW", (-1, -1)),
        ("°S", "degree west", (-1, -1)),
    ],
)
def test_units_are_read_by_whole_words(tmp_path, north, east, signs):
    assert_allclose(
        rows(gq.read(with_units(tmp_path, north, east))), np.multiply(PLAIN, [*signs, 1])
    )


@pytest.mark.parametrize(
    "units", ["degC", "microdegrees", "1e-6 degrees", "ddmm.mm", "grads", "radiance"]
)
def test_other_units_are_not_taken_for_degrees(tmp_path, units):
    with pytest.raises(gq.GeoquadError, match="angles="):
        gq.read(path := with_units(tmp_path, units, units))
    assert rows(gq.read(path, angles="degrees")) == PLAIN


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Lat_S,Lon_W", [-10, -50]),
        ("latitudeSouth,longitude_east", [-10, 50]),
        ("North Latitude,West Longitude", [10, -50]),
        ("lat,lon (W of Greenwich)", [10, -50]),
        ("LATS,LONS", [10, 50]),
        ("Latitude (degrees),Longitude (degrees)", [10, 50]),
        ("Latitude °S,Longitude °E", [-10, 50]),
        ("colat (degrees south),lon", [80, 50]),
        ("y (degrees north),x (degrees east)", [10, 50]),
    ],
)
def test_headings(tmp_path, header, expected):
    assert rows(gq.read(write_text(tmp_path, f"{header},v\n10,50,1\n"))) == [[*expected, 1]]


@pytest.mark.parametrize(
    "decoy", ["D (degrees east)", "D (degrees_east)", "tilt (deg N)", "theta (degC)", "phi", "late"]
)
def test_other_angles_are_not_positions(tmp_path, decoy):
    path = write_text(tmp_path, f"{decoy},lat,lon,v\n7,10,50,1\n")
    assert rows(gq.read(path, "v")) == [[10, 50, 1]]
    assert gq.read(path, decoy).values == [7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mlat (degrees_north),lat,lon,v\n7,10,50,1", "mlat, lat. Name it with lat="),
        ("lat (degrees_east),lon (degrees_north),v\n10,50,1", "could be any of lon, lat"),
        ("colat (degrees_north),lon,v\n10,50,1", "do not agree"),
        ("lat_rad (deg),lon,v\n10,50,1", "angles="),
        ("theta (K),lon,v\n10,50,1", "no latitude"),
        ("lat,lon (°W),v\n10,-50,1", "all its values are negative"),
        ("lat_deg,lat_min,lon_deg,lon_min,v\n10,30,50,15,1", "minutes"),
        ("lat,lon,v\n10E,50N,1", "is not a latitude"),
        ("lat,lon,v\n-10S,50E,1", "both a sign and a hemisphere"),
        ("lat,lon,v\n10°75'S,50E,1", "impossible minutes"),
        ("lat,lon,v\n10S,50E,1\n10S,50O,1", "'50O' in lon"),
        ("lat,ns,lon,ew,v\n-10,N,50,E,1", "gives the hemisphere N"),
        ("lat,ns,lon,eo,v\n10,N,50,O,1", "eo should give"),
        ("lat,ns,lon,ew,v\n10,S,50,W,1\n10,,50,W,1", "ns should give"),
        ("lat,ns,lon,ew,v\n10,N,310,W,1", "gives the hemisphere W"),
    ],
)
def test_conflicts_stop_the_reading(tmp_path, text, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.read(write_text(tmp_path, text + "\n"), "v")


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,v\n10.5S,50.25W,1\n20N,60E,2",
        "lat,lon,v\nS10.5,W 50.25,1\nN20,E 60,2",
        "lat lon v\n10.5°s 50.25°w 1\n20°n 60°e 2",
        "lat;lon;v\n10,5 S;50,25 W;1\n20;60;2",
        "lat,lon,v\n10°30'S,50°15'00\"W,1\n20°00'N,60°00'00\"E,2",
        "lat,lon,v\n10 30 South,50:15:00W,1\n20 00 North,60:00:00E,2",
        "Lat_S,Lon_W,v\n10.5S,50.25W,1\n20N,60E,2",
        "lat,N/S,lon,E/W,v\n10.5,S,50.25,W,1\n20,N,60,E,2",
        "lat,a,lon,b,v\n10.5,S,50.25,W,1\n20,N,60,E,2",
        "v,lat,lon,lon_dir,hemisphere\n1,-10.5,50.25,W,S\n2,20,60,E,N",
    ],
)
def test_hemisphere_letters(tmp_path, text):
    assert rows(gq.read(write_text(tmp_path, text + "\n"), "v")) == [
        [-10.5, -50.25, 1],
        [20, 60, 2],
    ]


@pytest.mark.parametrize(
    "text", ["lat,lon,v\n10S,5E,1\n20N,5E,2", "lat,ns,lon,v\n10,S,5,1\n20,N,5,2"]
)
def test_a_filter_sees_the_hemisphere(tmp_path, text):
    assert gq.read(write_text(tmp_path, text + "\n"), where="lat>0").values.tolist() == [2]


def test_the_edge_of_a_box_and_a_row_of_widths_are_no_hemispheres(tmp_path):
    path = write_text(tmp_path, "lat\twest_lon\teast_lon\tv\n16s\t16s\t16s\t14n\n10\t20\t30\t1\n")
    assert rows(gq.read(path, "v", lon="west_lon")) == [[10, 20, 1]]


def test_descriptions_count(tmp_path):
    for attributes in ({"long_name": "longitude (positive west)"}, {"positive": "west"}):
        path = write(tmp_path / "a.nc", POINTS | {"lon": ("n", LON, attributes)})
        assert gq.read(path).sites.lon[0] == -40
    with pytest.raises(gq.GeoquadError, match="--colat"):
        gq.read(write(tmp_path / "a.nc", POINTS | {"lat": ("n", LAT, {"long_name": "colatitude"})}))


def test_one_swath_lends_nothing_to_another(tmp_path):
    variables = {f"am/{name}": variable for name, variable in POINTS.items()}
    variables["am/time"] = ("n", LAT, {"units": "days since 2000-01-01"})
    variables |= {f"pm/{name}_pm": ("n", OTHER) for name in POINTS}
    with pytest.raises(gq.GeoquadError, match="am/lat, pm/lat_pm"):
        gq.read(path := write(tmp_path / "a.nc", variables), "v_pm")
    assert gq.read(path, "v_pm", lat="lat_pm").time is None


def test_east_north_up(tmp_path):
    path = write_text(tmp_path, "lat,lon,east,north,up,w\n10,20,1,2,3,4\n")
    assert gq.read(path, "east,north,up").values.tolist() == [[2, 1, -3]]
    with pytest.raises(gq.GeoquadError, match="contradict"):
        gq.read(path, "east,north,w", frame="nec")


def test_letters_in_a_data_frame():
    frame = pd.DataFrame({"lat": ["1S", None, "2N"], "lon": ["3W", "4E", "5E"], "v": [1, 2, 3]})
    assert rows(gq.read(frame)) == [[-1, -3, 1], [2, 5, 3]]


@pytest.mark.parametrize(
    "coordinates", ["/a/geo/lat /a/geo/lon", "../geo/lat ../geo/lon", "a/geo/lat, a/geo/lon", "y x"]
)
def test_the_coordinates_attribute_follows_cfs_search(tmp_path, coordinates):
    variables = {
        "a/data/lat": ("n", OTHER, NORTH),
        "a/data/lon": ("n", OTHER, EAST),
        "y": ("n", OTHER, NORTH),
        "x": ("n", OTHER, EAST),
        "a/data/v": ("n", [1.0, 2, 3], {"coordinates": coordinates}),
    }
    for names in (("a/geo/lat", "a/geo/lon"), ("a/y", "a/x")):
        variables |= {names[0]: ("n", LAT, NORTH), names[1]: ("n", LON, EAST)}
    assert rows(gq.read(write(tmp_path / "a.nc", variables), "v")) == PLAIN


def test_a_swath_never_borrows_anothers_position(tmp_path):
    variables = {
        "one/geo/lat": ("n", OTHER, NORTH | {"standard_name": "latitude"}),
        "one/geo/lon": ("n", OTHER, EAST | {"standard_name": "longitude"}),
        "two/geo/Latitude": ("n", LAT),
        "two/geo/Longitude": ("n", LON),
        "two/data/v": ("n", [1.0, 2, 3]),
    }
    assert rows(gq.read(write(tmp_path / "a.nc", variables), "v")) == PLAIN
    variables |= {"two/geo/Latitude": ("m", [1.0, 2]), "two/geo/Longitude": ("m", [1.0, 2])}
    with pytest.raises(gq.GeoquadError, match="unequal lengths"):
        gq.read(write(tmp_path / "a.nc", variables), "v")


def test_listed_coordinates_outrank_usual_names_even_when_absent(tmp_path):
    variables = POINTS | {"v": ("n", [1.0, 2, 3], {"coordinates": "lat_ku lon_ku"})}
    with pytest.raises(gq.GeoquadError, match="lists the coordinates lat_ku, lon_ku"):
        gq.read(write(tmp_path / "a.nc", variables), "v")
    variables |= {name: ("n", OTHER, {"units": "degrees"}) for name in ("lat_ku", "lon_ku")}
    assert rows(gq.read(write(tmp_path / "a.nc", variables), "v"))[0] == [-11, -11, 1]


def test_a_satellites_own_track_gives_way(tmp_path):
    track = {
        f"sc_{name[:3]}": ("n", OTHER, {"standard_name": name})
        for name in ("latitude", "longitude")
    }
    assert rows(gq.read(write(tmp_path / "a.nc", POINTS | track))) == PLAIN


def test_a_named_latitude_brings_its_own_longitude(tmp_path):
    path = write_text(tmp_path, "lat,lon,foot_lat,foot_lon,v\n10,20,30,40,1\n")
    assert rows(gq.read(path, "v", lat="foot_lat")) == [[30, 40, 1]]


@pytest.mark.parametrize("units", [({"units": "degrees"},) * 2, (NORTH, EAST)])
def test_a_rotated_grid_needs_its_true_coordinates(tmp_path, units):
    true = np.array([[50.0, 51], [52, 53]])
    variables = {
        "pole": ("", np.int32(0), {"grid_mapping_name": "rotated_latitude_longitude"}),
        "lat": ("lat", [0.0, 1], units[0]),
        "lon": ("lon", [0.0, 1], units[1]),
        "v": ("lat lon", true, {"grid_mapping": "pole", "coordinates": "tlat tlon"}),
    }
    with pytest.raises(gq.GeoquadError, match="rotated or projected"):
        gq.read(write(tmp_path / "a.nc", variables))
    variables |= {"tlat": ("lat lon", true, NORTH), "tlon": ("lat lon", -true, EAST)}
    assert rows(gq.read(write(tmp_path / "a.nc", variables), "v"))[1] == [51, -51, 51]


def test_a_prime_meridian(tmp_path):
    mapping = {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": 2.5}
    variables = {
        "crs": ("", np.int32(0), mapping),
        "v": ("n", LAT, {"grid_mapping": "crs: lat lon"}),
    }
    assert gq.read(write(tmp_path / "a.nc", POINTS | variables)).sites.lon[0] == 42.5


def test_records_of_another_clock_are_no_position(tmp_path):
    epochs = 63e12 + 1000 * np.arange(3.0)
    variables = {
        "Epoch": (31, epochs),
        "Epoch_orbit": (31, epochs + 6e4),
        "Latitude": (45, np.array(LAT), {"DEPEND_0": "Epoch_orbit"}),
        "Longitude": (45, np.array(LON), {"DEPEND_0": "Epoch_orbit"}),
        "v": (45, np.array([1.0, 2, 3]), {"DEPEND_0": "Epoch"}),
    }
    with pytest.raises(gq.GeoquadError, match="DEPEND_0"):
        gq.read(path := write_nasa_cdf(tmp_path / "a.cdf", variables), "v")
    assert rows(gq.read(path, "v", lat="Latitude", lon="Longitude")) == PLAIN


def test_profiles_of_stations(tmp_path):
    variables = POINTS | {
        "name": ("n letters", np.array([b"ab", b"cd", b"ef"]).view("S1").reshape(3, 2)),
        "station": ("profile", np.int32([2, 0, 2]), {"instance_dimension": "n"}),
        "size": ("profile", np.int32([1, 2, 1]), {"sample_dimension": "obs"}),
        "time": ("profile", [0.0, 1, 2], {"units": "days since 2000-01-01"}),
        "v": ("obs", [1.0, 2, 3, 4]),
    }
    data = gq.read(path := write(tmp_path / "a.nc", variables))
    assert rows(data) == [[30, 60, 1], [10, 40, 2], [10, 40, 3], [30, 60, 4]]
    assert [date.day for date in data.time.tolist()] == [1, 2, 2, 3]
    for test in ("name==ef", "lat>15", "lat_of_obs>15"):
        assert gq.read(path, where=test).values.tolist() == [1, 4]
    for sizes, message in (([1, 2, 5], "add up to 8"), ([1, 1, 1], "belong to no profile")):
        variables["size"] = ("profile", np.int32(sizes), {"sample_dimension": "obs"})
        with pytest.raises(gq.GeoquadError, match=message):
            gq.read(write(tmp_path / "a.nc", variables), "v")
