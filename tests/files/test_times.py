"""A time is read whole, or a note says why there is none."""

import cdflib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_up import POINTS, write, write_nasa_cdf, write_text
from numpy.testing import assert_array_equal

import geoquad as gq

SINCE = {"units": "seconds since 2020-01-01"}


def counted(tmp_path, number, units, calendar="standard"):
    time = ("n", np.full(3, number), {"units": units, "calendar": calendar})
    return write(tmp_path / "a.nc", POINTS | {"time": time})


def assert_no_times(path, message, **options):
    data = gq.read(path, "v", **options)
    assert data.time is None
    assert any(note.startswith("No times") and message in note for note in data.notes), data.notes
    with pytest.raises(gq.GeoquadError):
        gq.read(path, "v", start=1900, **options)


@pytest.mark.parametrize(
    ("number", "units", "calendar", "expected"),
    [
        (1, "hours since 2014-03-02 06", "standard", "2014-03-02T07"),
        (1, "Hours Since 2014-3-2T6:5Z", "GREGORIAN", "2014-03-02T07:05"),
        (1, "min since 20140302T063000", "standard", "2014-03-02T06:31"),
        (0, "s since 2014-03-02 06:00:00.25 -3:30", "standard", "2014-03-02T09:30:00.25"),
        (0, "s since 2014-03-02 06:00 +1", "standard", "2014-03-02T05"),
        (0, "s since 2014-03-02 06:00:00 0:00", "standard", "2014-03-02T06"),
        (2, "days since 2014", "standard", "2014-01-03"),
        (
            1_500_000_000_123_456_000,
            "nanoseconds since 1970-01-01",
            "standard",
            "2017-07-14T02:40:00.123456",
        ),
        (17_522_904, "hours since 1-1-1 00:00:0.0", "standard", "2000-01-01"),  # NCEP's.
        (730_119, "days since 0001-01-01", "proleptic_gregorian", "2000-01-01"),
        (2_451_545, "days since -4713-01-01 12:00", "julian", "2000-01-01T12"),
        (0, "days since 1917-10-25", "julian", "1917-11-07"),
        (86_401, "seconds since 2016-12-31", "utc", "2017-01-01"),
        (86_400, "seconds since 2016-12-30", "utc", "2016-12-31"),
        (37, "seconds since 2020-01-01", "tai", "2020-01-01"),
    ],
)
def test_reference_times(tmp_path, number, units, calendar, expected):
    assert gq.read(counted(tmp_path, number, units, calendar)).time[0] == np.datetime64(expected)


@pytest.mark.parametrize(
    "units",
    [
        "days since 2014-02-30",
        "days since 2014-13-01",
        "days since 02-03-2014",
        "days since 95-01-01",
        "days since 0000-01-01",
        "days since 2014-03-02 25:00",
        "days since 2014-03-02 06:61",
        "days since 2014-03-02 06:00 EST",
        "days since 2014-03-02 6 pm",
        "days since 2014-03-02 -6",
        "days since launch",
        "months since 2014-03-02",
    ],
)
def test_a_reference_time_is_never_read_in_part(tmp_path, units):
    assert_no_times(counted(tmp_path, 1, units), "cannot read the time units")


def test_calendars_through_xarray(tmp_path):
    with xr.open_dataset(counted(tmp_path, 0, "days since 1917-10-25", "julian")) as dataset:
        assert gq.read(dataset, "v").time[0] == np.datetime64("1917-11-07")
    with xr.open_dataset(counted(tmp_path, 0, "days since 2000-02-30", "360_day")) as dataset:
        assert_no_times(dataset, "no real dates")


@pytest.mark.parametrize(
    ("header", "cells", "form"),
    [
        ("year,month,day,time", "2020,7,13,06:30:15", None),
        ("year,month,date,Time (UTC)", "2020,Jul,13,6:30:15 AM", None),
        ("YY,MM,DD,hh,mm,ss", "2020,07,13,06,30,15", None),
        ("yr,mo,dy,hr,mn,sec,msec", "2020,7,13,6,30,14,1000", None),
        ("year,doy,time (s)", "2020,195,23415", None),
        ("year,month,day,time", "2020,7,13,63015", "%H%M%S"),
        ("year,month,day,time (hhmmss)", "2020,7,13,63015", None),
        ("year,month,day,hour,minute,second", "20,7,13,6,30,15", "%y"),
        ("decimal_year,year,month,day,hour,minute", "2020.53,2020,7,13,6,30.25", None),
        ("date,hour,minute,second", "2020-07-13,6,30,15", None),
        ("date,time", "2020-07-13,08:30:15+02:00", None),
        ("date,time", "130720,63015", "%d%m%y %H%M%S"),
        ("obs_date,obs_time,tz", "13.07.2020,06:30:15,UTC", None),
        ("date,time", "2020-07-13,1899-12-31 06:30:15", None),
        ("date,start_time,end_time", "2020-07-13,06:30:15,07:00", None),
        ("time,timezone", "2020-07-13T06:30:15Z,America/Lima", None),
        ("date,sod", "20200713,23415", None),
        ("time,hour", "2020-07-13 06:30:15,6", None),
        ("epoch,timestamp", "7,2020-07-13_06:30:15", None),
    ],
)
def test_sets_of_columns(tmp_path, header, cells, form):
    path = write_text(tmp_path, f"{header},lat,lon,v\n{cells},10,20,1\n")
    assert gq.read(path, "v", time_format=form).time[0] == np.datetime64("2020-07-13T06:30:15")


def test_columns_that_only_look_like_parts(tmp_path):
    path = write_text(tmp_path, "year,month,day,min,max,hours,lat,lon,v\n2020,7,13,5,9,3,10,20,1\n")
    assert gq.read(path, "v").time[0] == np.datetime64("2020-07-13")


def test_a_time_of_day_under_a_strange_name_is_offered(tmp_path):
    path = write_text(tmp_path, "date,Uhrzeit,lat,lon,v\n2020-07-13,06:30,10,20,1\n")
    assert "If Uhrzeit says more" in gq.read(path).notes[0]
    assert gq.read(path, time="Uhrzeit").time[0] == np.datetime64("2020-07-13T06:30")


@pytest.mark.parametrize("missing", [-2_147_483_647, -999])
def test_a_missing_time_stays_missing_through_xarray(tmp_path, missing):
    time = ("n", np.int32([0, missing, 2]), SINCE | ({"valid_min": 0} if missing == -999 else {}))
    path = write(tmp_path / "a.nc", POINTS | {"time": time})
    for source in (path, xr.load_dataset(path)):
        assert gq.read(source, end=2021).values.tolist() == [1, 3]


def test_a_heading_may_spell_the_order_of_day_and_month(tmp_path):
    path = write_text(tmp_path, "date (mm/dd/yyyy),lat,lon,v\n01/02/2020,10,20,1\n")
    assert gq.read(path).time[0] == np.datetime64("2020-01-02")


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("year,month,day", "95,1,2", "no century"),
        ("year,month,day", "2001,13,2", "month holds 13"),
        ("year,month,day", "2001,1.5,2", "month holds 1.5"),
        ("year,month,day", "2001,2,29", "29 in 2001-02"),
        ("year,month,day", "2001,1,0", "day holds 0"),
        ("year,doy", "2001,366", "366 in 2001"),
        ("year,mes,day", "2001,5,2", "no month"),
        ("month,day", "5,2", "no year"),
        ("year,month,day,hour", "2001,1,2,1230", "hour holds 1230"),
        ("year,month,day,hour", "2001,1,2,-1", "hour holds -1"),
        ("year,month,day,hour,minute", "2001,1,2,3,99", "minute holds 99"),
        ("year,month,day,hour,minute", "2001,1,2,3.5,30", "hour holds 3.5"),
        ("year,month,day,second", "2001,1,2,45000", "count from"),
        ("year,month,day,time", "2001,1,2,1830", "how it counts the time of day"),
        ("year,month,day,time", "2001,1,2,25:00", "impossible"),
        ("year,time", "2001,12:30", "cannot read"),
        ("year,month,hour", "2001,1,12", "no day"),
        ("year,timestamp", "2001,01/02/2001 12:30", "day or the month first"),
        ("time", "12:30", "cannot read"),
        ("date", "01/02/03", "cannot read"),
        ("date,time (local)", "2001-01-02,12:30", "local time"),
        ("date,time,timezone", "2001-01-02,12:30,EST", "not plain UTC"),
        ("time (Asia/Karachi)", "2001-01-02 12:30", "local time"),
        ("year,eventDate", "2001,2001-05-02", "could be any of year, eventDate"),
        ("time", "1745", "how it counts time"),
        ("mjd", "7499.25", "too small"),
    ],
)
def test_columns_are_never_read_in_part(tmp_path, header, cells, message):
    assert_no_times(write_text(tmp_path, f"{header},lat,lon,v\n{cells},10,20,1\n"), message)


@pytest.mark.parametrize(
    ("name", "values", "attributes"),
    [
        (
            "sst_dtime",
            np.int16([0, 4, -32768]),
            {"units": "seconds", "scale_factor": 15.0, "_FillValue": -32768},
        ),
        ("delta_time", [0, 60_000, np.nan], {"units": "milliseconds"}),
        ("delta_time", [3600e3, 3660e3, np.nan], {"units": "milliseconds since 2020-01-01"}),
        (
            "lag",
            [0, 1, np.nan],
            {"units": "min", "long_name": "time difference from reference time"},
        ),
        ("scan_time", [3600, 3660, np.nan], SINCE),
    ],
)
def test_offsets_from_a_reference_time(tmp_path, name, values, attributes):
    variables = {
        "time": ("time", [3600.0], SINCE | {"standard_name": "time"}),
        name: ("n", values, attributes),
    }
    path = write(tmp_path / "a.nc", POINTS | variables)
    expected = np.array(["2020-01-01T01:00", "2020-01-01T01:01", "NaT"], "M8[us]")
    # xarray of 2024 cannot open a packed duration.
    opens = "scale_factor" not in attributes or xr.__version__ >= "2025"
    for source in [path, xr.load_dataset(path, decode_timedelta=True)] if opens else [path]:
        for options in ({}, {"time": name}):
            assert_array_equal(gq.read(source, "v", **options).time, expected)
    assert gq.read(path, "v", time="time").time[1] == expected[0]


def test_a_forecast_holds_at_its_start_plus_its_period(tmp_path):
    variables = {
        "time": ("", 0.0, SINCE | {"standard_name": "forecast_reference_time"}),
        "step": ("", 6.0, {"units": "hours"}),
    }
    assert gq.read(write(tmp_path / "a.nc", POINTS | variables)).time[0] == np.datetime64(
        "2020-01-01T06"
    )


def test_equal_claims_must_agree(tmp_path):
    times = {"sent": ("n", [0.0, 1, 2], SINCE), "received": ("n", [5.0, 6, 7], SINCE)}
    assert_no_times(write(tmp_path / "a.nc", POINTS | times), "could be any of sent, received")
    times["v"] = ("n", [1.0, 2, 3], {"coordinates": "received"})
    assert gq.read(write(tmp_path / "a.nc", POINTS | times)).time[0] == np.datetime64(
        "2020-01-01T00:00:05"
    )


def test_a_declared_time_that_cannot_be_read_has_no_stand_in(tmp_path):
    times = {
        "time": ("n", [0.0, 1, 2], {"units": "days since launch", "standard_name": "time"}),
        "processed": ("", 0.0, SINCE),
    }
    assert_no_times(write(tmp_path / "a.nc", POINTS | times), "cannot read the time units")


def test_the_epochs_of_nasa_cdf(tmp_path):
    parts = [
        [1965, 3, 4, 5, 6, 7, 8, 0, 0],
        [2016, 12, 31, 23, 59, 59, 0, 0, 0],
        [2017, 1, 1, 0, 0, 0, 5, 0, 0],
    ]
    expected = np.array(
        ["1965-03-04T05:06:07.008", "2016-12-31T23:59:59", "2017-01-01T00:00:00.005", "NaT"],
        "M8[us]",
    )
    angles = np.array([10.0, 20, 30, 40])
    for kind, counts, fill in (
        (33, [cdflib.cdfepoch.compute_tt2000(part) for part in parts], np.iinfo(np.int64).min),
        (31, [cdflib.cdfepoch.compute_epoch(part[:7]) for part in parts], -1e31),
    ):
        variables = dict.fromkeys(("lat", "lon"), (45, angles)) | {
            "Epoch": (31, np.full(4, 63e12)),
            "own": (kind, np.append(counts, fill)),
            "v": (45, angles, {"DEPEND_0": "own"}),
        }
        found = gq.read(write_nasa_cdf(tmp_path / "a.cdf", variables), "v").time
        assert_array_equal((found + np.timedelta64(1, "us")).astype("M8[ms]"), expected)


def test_a_data_frames_zone_and_index():
    dates = pd.DatetimeIndex(["2020-07-13 08:00+02:00"])
    frame = pd.DataFrame({"lat": [10], "lon": [20], "v": [1]}, index=dates)
    assert gq.read(frame).time[0] == np.datetime64("2020-07-13T06")
