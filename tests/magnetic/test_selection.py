"""Selecting rows, joining an index, and the commands that use them."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from figures import assert_labels_are_whole_and_apart
from made_up import write_text
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq
from geoquad._cli.main import cli
from geoquad._models.magnetic.ring_current import dipole_axis

IGRF = gq.read_model("igrf14")
ROWS = "time,lat,lon,v\n" + "".join(
    f"2020-01-01T{clock},10,20,{k}\n"
    for k, clock in enumerate(["00:10", "02:59", "03:00", "05:00"])
)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def run(line):
    result = CliRunner().invoke(cli, [*line.split(), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_table_of_poles_is_igrfs():
    for year in np.arange(1900, 2030, 7.0):
        gauss = IGRF.gauss(year)
        axis = -np.array([gauss[0, 1, 1], gauss[1, 1, 1], gauss[0, 1, 0]])
        assert np.linalg.norm(dipole_axis(np.array(year)) - axis / np.linalg.norm(axis)) < 1e-3


def test_darkness_and_dipole_latitude():
    sites, dates = (
        gq.Sites.random(500, seed=0),
        pd.date_range("2019-01-01", "2021-01-01", periods=500),
    )
    table = pd.DataFrame({"lat": sites.lat, "lon": sites.lon, "time": dates, "v": np.arange(500)})
    dipole = gq.MagneticModel(IGRF.band(1, 1).gauss(2020))
    lat = np.degrees(np.arctan(np.tan(np.radians(dipole.component("I", sites))) / 2))
    kept = gq.read(table, "v", where=["abs(dipole_lat)<55", "dipole_lat>-20"]).values
    inside = np.minimum(55 - lat, lat + 20)  # The pole moves by 0.07° in these years.
    assert set(np.flatnonzero(inside > 0.1)) <= set(kept) <= set(np.flatnonzero(inside > -0.1))
    days = (dates - pd.Timestamp("2000-01-01")) / pd.Timedelta(days=1)
    zenith = pytest.importorskip("chaosmagpy").coordinate_utils.zenith_angle(
        days.values, 90 - sites.lat, sites.lon
    )
    assert_array_equal(
        gq.read(table, "v", where="solar_zenith>100").values, np.flatnonzero(zenith > 100)
    )


def test_an_index_is_interpolated_but_kp_holds_for_three_hours(tmp_path):
    rows = write_text(tmp_path, ROWS)
    hourly = "time,e,i\n" + "".join(f"2020-01-01T0{k}:30,{6 * k},{-k}\n" for k in range(5, -1, -1))
    data = gq.read(
        rows, index=write_text(tmp_path, hourly, "rc.csv"), ring_current="e,i", where="e<20"
    )
    assert_allclose(data.ring_current[:, 0], [0, 14.9, 15])
    for stamps in (("00:00", "03:00"), ("01:30", "04:30")):
        text = "time,Kp\n2020-01-01T{},1\n2020-01-01T{},5\n".format(*stamps)
        index = write_text(tmp_path, text, f"kp{stamps[0][1]}.csv")
        assert gq.read(rows, index=index, where="Kp<=1").values.tolist() == [0, 1]


def test_rows_beyond_an_index_or_in_its_gaps(tmp_path):
    rows, clocks = write_text(tmp_path, ROWS), ["00:00", "00:10", "00:20", "02:50", "03:00"]
    index = write_text(
        tmp_path, "time,e\n" + "".join(f"2020-01-01T{c},1\n" for c in clocks), "i.csv"
    )
    with pytest.raises(gq.GeoquadError, match="05:00 lie beyond"):
        gq.read(rows, index=index, where="e>0")
    assert len(gq.read(rows, index=index, where="e>0", end="2020-01-01T04:00").values) == 3
    rows = write_text(tmp_path, ROWS.replace("05:00", "01:00"))
    with pytest.warns(gq.GeoquadWarning, match="1 rows lie in gaps"):
        assert len(gq.read(rows, index=index, where="e>0").values) == 3


def test_an_observatory_table_is_geodetic(tmp_path):
    sites, years = gq.Sites(lat=[52.07] * 4, lon=[12.68] * 4), np.arange(2000.5, 2004)
    table = pd.DataFrame(
        {"Colat": 37.93, "Long": 12.68, "alt(m)": [780, 780, 780, -999], "year": years}
    )
    table[["X", "Y", "Z"]] = IGRF.field(sites, altitude=0.78, geodetic=True, time=years)
    table.to_csv("means.csv", index=False)
    data = gq.read("means.csv", "X,Y,Z", geodetic=True, fill_value=-999, subtract=IGRF)
    assert data.dropped == 1
    assert_allclose(data.values, 0, atol=1e-6)
    with pytest.raises(gq.GeoquadError, match="all three"):
        gq.read("means.csv", "Z", geodetic=True, subtract=IGRF)
    run("station igrf14 --at means.csv --variable X,Y,Z --geodetic --fill-value -999 --out a.png")
    data = gq.read("means.csv", "X,Y,Z", geodetic=True, fill_value=-999)
    axes = gq.plot_station(data, IGRF + IGRF.at(2000) / 100)
    assert_labels_are_whole_and_apart(axes[0].figure)
    assert_allclose(axes[2].lines[1].get_ydata()[[0, -1]], data.values[[0, -1], 2], atol=0.01)


@pytest.mark.parametrize("more", ["", "--stream --subtract mf7"])
def test_one_command_from_files_to_a_model(more):
    truth = IGRF.band(1, 4)
    data = gq.simulate(truth + gq.read_model("mf7") if more else truth, count=1500, days=900)
    table = pd.DataFrame(
        {"time": data.time, "lat": data.sites.lat, "lon": data.sites.lon, "radius": data.radius}
    )
    table[["B_N", "B_E", "B_C"]], table["F"] = data.values, np.linalg.norm(data.values, axis=1)
    table.loc[np.abs(table.lat) > 75, "B_E"] = 9e3  # Polar vectors must play no part.
    table.to_csv("in.csv", index=False)
    days = pd.date_range("2007-04-01", "2010-01-01")
    pd.DataFrame({"time": days, "e": np.sin(np.arange(len(days))), "i": 0.3}).to_csv(
        "rc.csv", index=False
    )
    facts = run(
        "invert in.csv --degree 4 --knot-spacing 1 --time-damping 0.01 --intensity F --index "
        f"rc.csv --intensity-beyond 55 --ring-current e,i --residuals r.csv --out model.nc {more}"
    )
    model = gq.load("model.nc")
    assert_allclose(model.gauss(2008.4), truth.gauss(2008.4), atol=1e-5)
    assert facts["ring_current"] == pytest.approx(0, abs=1e-6) and facts["rms_intensity"] < 1e-5
    saved = pd.read_csv("r.csv")
    assert_allclose(saved.rms, [row.rms for row in model.report.residuals])
    assert saved.query("component == 'east' and by == 'latitude'").end.max() == 70
    assert_labels_are_whole_and_apart(gq.plot_residuals(model)[0, 0].figure)


TERMS = "1 0 5\n1 1 6 7\n2 0 1\n2 1 2 3\n2 2 4 5\n"


@pytest.mark.parametrize(
    ("header", "radius", "units"),
    [
        ("A model of Mars\n3390.0 1998.0 1998.0 1999.6", 3390, "nT"),
        ("Lunar field\n# Reference radius = 1,737,400 m\nn m g h", 1737.4, "nT"),
        ("EMM rates\nEpoch: 2010.0\nDegree: 2\nn m dg/dt dh/dt\n---", 6371.2, "nT/yr"),
    ],
)
def test_plain_tables(tmp_path, header, radius, units):
    model = gq.read_model(write_text(tmp_path, f"{header}\n{TERMS}"))
    assert (model.reference_radius, model.units) == (radius, units)
    assert model.gauss()[:, 2].tolist() == [[1, 2, 4], [0, 3, 5]]


@pytest.mark.parametrize(
    ("header", "message"),
    [("Mars", "no radius"), ("Earth's topography", "topograph"), ("IGRF\nDegree: 3", "truncated")],
)
def test_plain_tables_that_could_be_misread(tmp_path, header, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.read_model(write_text(tmp_path, f"{header}\n{TERMS}"))
    with pytest.warns(gq.GeoquadWarning, match="no reference radius"):
        gq.read_model(write_text(tmp_path, f"My model\n{TERMS}"))


@pytest.mark.parametrize(
    ("header", "radius", "units", "epoch"),
    [
        ("Secular variation in nT/yr\nradius 6371.2 km\nn m g h", 6371.2, "nT/yr", None),
        ("Epoch: 2015.0\nradius 6371,2 km\nn m g h", 6371.2, "nT", 2015),
        ("Epoch: 2015.0\nradius 6000 km", 6000, "nT", 2015),
        ("radius 6371.2 km\nn m dg/dt dh/dt", 6371.2, "nT/yr", None),
        ("Core radius 3485 km\nradius 6371.2 km\nn m g h", 6371.2, "nT", None),
        ("Mean radius 6821 km\nReference radius 6371.2 km\nn m g h", 6371.2, "nT", None),
        ("Gauss coefficients in nanotesla, Schmidt\nradius 2440 km", 2440, "nT", None),
    ],
)
def test_headers_are_read_alike_whatever_their_length(tmp_path, header, radius, units, epoch):
    model = gq.read_model(write_text(tmp_path, f"{header}\n{TERMS}"))
    assert (model.reference_radius, model.units, model.epoch) == (radius, units, epoch)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("Crustal field of Venus\nn m g h", "no radius"),
        ("radius 6000 km\nradius 7000 km\nn m g h", "several radii"),
        ("Jupiter\nradius 71492 km\nunits: Gauss\nn m g h", "to nT"),
        ("IGRF\nn m g(uT) h(uT)", "to nT"),
        ("IGRF, fully normalized\nn m g h", "Schmidt"),
        ("IGRF, Gauss-normalised\nn m g h", "Schmidt"),
        ("IGRF\nn m h g", "Swap"),
    ],
)
def test_headers_that_name_other_conventions(tmp_path, header, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.read_model(write_text(tmp_path, f"{header}\n{TERMS}"))


def test_a_field_whose_header_mentions_rates_stays_a_field(tmp_path):
    header = "IGRF\nEpoch: 2020\nMain field in nT (SV in nT/yr is in the other file)"
    with pytest.warns(gq.GeoquadWarning, match="does not state the units"):
        assert gq.read_model(write_text(tmp_path, f"{header}\n{TERMS}")).units == "nT"


def selected_hours(tmp_path, name, seconds, values, where, **options):
    start = np.datetime64("2020-01-01T00:00:00")
    rows = "".join(f"{start + int(s)},{v}\n" for s, v in zip(seconds, values, strict=True))
    (index := tmp_path / "index.csv").write_text(f"time,{name}\n{rows}")
    rows = "".join(f"{start + 3600 * h + 600},10,20,{h}\n" for h in range(48))
    (data := tmp_path / "data.csv").write_text(f"time,lat,lon,hour\n{rows}")
    return gq.read(data, "hour", index=index, where=where, **options).values.tolist()


def test_slots_of_an_index(tmp_path):
    slots, levels = 10800 * np.arange(16), np.arange(16) % 2 * 50
    expected = [h for h in range(48) if h // 3 % 2 == 0]
    rounded = slots + np.resize([0, -2, 2, -1], 16)
    assert selected_hours(tmp_path, "Kp10", rounded, levels, "Kp10<=20") == expected
    assert selected_hours(tmp_path, "Ap", [0, 86400], [3, 40], "Ap<10") == list(range(24))
    with pytest.raises(gq.GeoquadError, match="ends or their starts"):
        selected_hours(tmp_path, "Kp", slots + 10799, levels, "Kp<=2")


def test_an_index_whose_rows_end_in_a_separator(tmp_path):
    values = [f"{k}," for k in range(49)]
    assert selected_hours(tmp_path, "RC,", 3600 * np.arange(49), values, "RC<2") == [0, 1]


def test_fill_values_reach_an_index(tmp_path):
    values = np.where(np.arange(49) == 20, 9999, np.where(np.arange(49) < 3, 0, -50))
    with pytest.warns(gq.GeoquadWarning, match="gaps"):
        found = selected_hours(
            tmp_path, "Dst", 3600 * np.arange(49), values, "Dst>-30", fill_value=9999
        )
    assert found == [0, 1, 2]


def test_two_epochs_and_altitudes_in_metres_are_warned_of():
    sites, igrf = gq.Sites.random(400, seed=0), gq.read_model("igrf14").band(1, 2)
    time, heights = np.resize([2015.0, 2020.0], 400), np.linspace(0, 3000, 400)
    field = igrf.field(sites, altitude=400, time=time)
    with pytest.warns(gq.GeoquadWarning, match="about 2 epochs"):
        gq.invert(sites, field, altitude=400, time=time, degree=2, knot_spacing=5)
    with pytest.warns(gq.GeoquadWarning, match="metres"):
        gq.invert(sites, field, altitude=heights, geodetic=True, degree=2)
