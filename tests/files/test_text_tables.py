import contextlib
import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq

CLEAN = "lat,lon,value\n10.5,-120.25,1.5\n-45.125,30.5,-2500.75\n80.25,359.5,0.003\n"
EXPECTED = [[10.5, -45.125, 80.25], [-120.25, 30.5, 359.5], [1.5, -2500.75, 0.003]]
BODY = CLEAN.partition("\n")[2]
MAGSAT = (
    "   14000  60.250-111.500 6880.100  3500.5  2100.0 47200.5 1022\n"
    "  309000 -82.750  17.125 6750.000-11984.5-15780.5-46150.0    0\n"
)


@pytest.fixture(params=["small", "large"])
def read(tmp_path, request, monkeypatch):
    """Large files take a short cut, which must change no result and hide no fault."""
    if request.param == "large":
        monkeypatch.setattr("geoquad._files.measurements.formats.text._LARGE_BYTES", 0)

    def read(content, *variable, name="table.any", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return gq.read(tmp_path / name, *variable, **options)

    return read


def columns(data):
    return [data.sites.lat, data.sites.lon, data.values]


SPELLINGS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.replace("lat", "Latitude (°N)").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, blanks": CLEAN.replace(",", "  ").replace(".", ","),
    "decimal commas, quoted": "\n".join(
        ",".join(f'"{c.replace(".", ",")}"' for c in line.split(",")) for line in CLEAN.split()
    ),
    "grouped digits": CLEAN.replace(",", ";").replace(".", ",").replace("2500", "2.500"),
    "bars": CLEAN.replace(",", " | "),
    "capitals": CLEAN.upper(),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title and blank rows": "Survey of 2020,,\n,,\n"
    + CLEAN.replace("1.5\n", "1.5\n,,\n\n")
    + ",,\n",
    "units row": "lat,lon,value\ndeg,deg,nT\n" + BODY,
    "comments": "# 1, 2, 3\n% note\n" + CLEAN.replace("1.5\n", "1.5\n! 4,5,6\n"),
    "commented header": "# made up\n# lat lon value\n" + BODY.replace(",", "   "),
    "joined files": CLEAN.replace("1.5\n", "1.5\nlat,lon,value\n"),
    "a comment below the header": CLEAN.replace("value\n", "value\n# longitude, latitude: WGS84\n"),
    "titles with numbers": "Bounds,-90,90\nStation,12,45.5\n" + CLEAN,
    "a number among the units": "lat,lon,value\ndegrees_north,degrees_east,1e-3\n" + BODY,
    "savetxt": "# lat,lon,value\n" + BODY.replace(",", " "),
    "row names": '"lat" "lon" "value" "note"\n'
    + "".join(f'"{k}" {row} ""\n' for k, row in enumerate(BODY.split())).replace(",", " "),
    "a comma after the header": CLEAN.replace("value", "value,"),
    "numbers in names": "site,lat,lon,value\n"
    + "".join(f"Site 1 2 3 4 x,{row}\n" for row in BODY.split()),
    "west and south": "lat (deg S),lon (deg W),value\n-10.5,120.25,1.5\n"
    "45.125,-30.5,-2500.75\n-80.25,-359.5,0.003\n",
    "fortran": CLEAN.replace("0.003", "3.0D-03").replace("-2500.75", "-0.250075d+4"),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "trailing commas": "lat,lon,value\n" + BODY.replace("\n", ",\n"),
    "text cells": 'name,lat,lon,value\n"Foo, #2",10.5,-120.25,1.5\n'
    '"two\nlines",-45.125,30.5,-2500.75\nx,80.25,359.5,0.003\n',
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_gives_the_same_data(read, spelling):
    data = read(SPELLINGS[spelling], "value")
    assert_array_equal(columns(data), EXPECTED)
    assert data.dropped == 0


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (BODY, {}, "columns="),
        (BODY, {"columns": "lat,lon"}, "names 2 columns, but the rows have 3"),
        (CLEAN, {"variable": "other"}, "lat, lon, value"),
        ("# Latitude and longitude\n" + BODY, {}, "columns="),
        ("v,lat,lon\n1,10,50\n#DIV/0!,20,60\n2,30,70\n", {}, "line 3: '#DIV/0!'"),
        ("# lat lon v\n10 50 1\n# lon lat v\n50 10 1\n", {}, "second header"),
        ("lat,NS,lon,EW,v\n10,X,50,W,1\n", {"variable": "v"}, "hemisphere"),
        ("lat lon Bp Bt Br\n10 20 1 2 3\n", {"variable": "Bp,Bt,Br", "frame": "nec"}, "contradict"),
        (CLEAN, {"encoding": "hex"}, "unknown encoding"),
        (CLEAN + "1,2\n", {}, "line 5 has 2 cells"),
        (CLEAN + "1,2,3,4\n", {}, "line 5 has 4 cells"),
        ((CLEAN + "1,2\n3,4,5\n").replace(",", " "), {}, "line 5 has 2 cells"),
        (CLEAN.replace("1.5", "1.5x"), {}, "line 2: '1.5x'"),
        (CLEAN.replace("0.003", '"0,003"'), {}, "line 4: '0,003'"),
        (CLEAN.replace("80.25", "95"), {}, r"table\.any: Latitude must lie"),
        (
            "id,lat,lon,value\na,10,20,1\nb,11,21,2\nTotal,21,41,3\n",
            {},
            "line 4 is a row of totals",
        ),
        ("lat\tlon\tvalue\n10\t20\t1,234\n", {}, "decimal="),
        ("lat,lon,value\n0.5,3,1\n-1,6,2\n", {}, "angles="),
        ("lat,lon,value\n10,20,\n30,40,NaN\n", {"variable": "value"}, "no finite value"),
        ("lat,lon,a,b\n10,20,1,2\n", {}, "has: a, b"),
        ("lat,lon,a,a\n10,20,1,2\n", {"variable": "a"}, r"a\.1, a\.2"),
        ("lat,lon,X,Y,Z\n10,20,1,2,3\n", {"variable": "X,Y,Z"}, "frame="),
        ("lat,lon,value\n", {}, "no rows"),
        ("", {}, "empty"),
        (CLEAN, {"where": "value>9"}, "fail the filters"),
        (CLEAN, {"start": 2020}, "no times"),
        (CLEAN, {"colour": "red"}, "Unknown option"),
        (b"PK\x03\x04rest", {}, "save the sheet as CSV"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], {}, "truncated"),
        (MAGSAT + MAGSAT[:30], {}, "line 3"),
    ],
)
def test_a_fault_is_named(read, content, options, message):
    with pytest.raises(gq.GeoquadError, match=message):
        read(content, **options)


def test_options_settle_what_the_file_leaves_open(read):
    assert_array_equal(columns(read(BODY, columns=["lat", "lon", "z"])), EXPECTED)
    assert_array_equal(columns(read("y,x,z\n" + BODY, lat="y", lon="x")), EXPECTED)
    data = read("theta phi r z\n0.5 3 6.8e6 1\n3 6 6.9e6 2\n", angles="radians")
    assert_allclose(data.sites.lat, 90 - np.degrees([0.5, 3]))
    assert_array_equal(data.radius, [6800, 6900])
    assert {"Took r to be in m, from its size.", "Took theta to be the colatitude."} <= set(
        data.notes
    )
    assert read("lat\tlon\tvalue\n10\t20\t1,234\n", decimal=",").values == [1.234]
    assert read("lat\tlon\tvalue\n10\t20\t1,234\n", decimal=".").values == [1234]


def test_missing_values_are_counted_and_fills_are_noticed(read):
    text = CLEAN + "1,2,\n1,2,NA\n#N/A,2,3\n1,2,inf\n1,2,-99999\n"
    with pytest.warns(gq.GeoquadWarning, match="fill_value=-99999"):
        assert read(text).dropped == 4
    assert read(text, fill_value=-99999).dropped == 5


def test_a_download_cut_inside_its_last_number_is_noticed(read):
    with pytest.warns(gq.GeoquadWarning, match="truncated"):
        read("lat,lon,value\n" + "10.5,20.5,123.456\n" * 30 + "10.5,20.5,12")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time", "2020-07-13T06:00:00Z"),
        ("time", "2020-07-13 08:00:00+02:00"),
        ("date", "13/07/2020 06:00"),
        ("date", "07/13/2020 06:00"),
        ("date", "13.07.2020 06:00"),
        ("date", "13 Jul 2020 06:00"),
        ("date,time", "2020-07-13,06:00:00"),
        ("year,month,day,hour", "2020,7,13,6"),
        ("year,doy,hr", "2020,195,6"),
        ("YEAR,MO,DY,hour,min", "2020,7,13,5,60"),
        ("date,time", "20200713,06:00"),
        ("date", "7/13/2020 6:00 AM"),
        ("t [mjd2000]", "7499.25"),
        ("time (hours since 2020-07-13)", "6"),
    ],
)
def test_dates(read, header, cells):
    assert read(f"{header},lat,lon,v\n{cells},10,20,1\n", "v").time[0] == np.datetime64(
        "2020-07-13T06:00"
    )


def test_ambiguous_dates_are_never_guessed(read):
    text = "date,lat,lon,v\n01/02/2020,10,20,1\n03/04/2020,10,20,2\n"
    assert read(text).time is None
    assert "day or the month first" in read(text).notes[0]
    with pytest.raises(gq.GeoquadError, match="time_format="):
        read(text, start="2020-02-01")
    assert read(text, start="2020-03-15", time_format="%d/%m/%Y").values == [2]


def test_vectors_components_and_filters(read):
    text = "Spacecraft,Latitude,Longitude,Flags,B_NEC\nA,10,20,0,{3;4;12}\nB,11,21,0,{1;2;3}\n"
    text += "A,12,22,255,{4;5;6}\nA,13,23,0,{nan;1;2}\n"
    data = read(text, "B_NEC", where=["Spacecraft==A", "Flags<255"])
    assert (data.values.tolist(), data.dropped, data.excluded) == ([[3, 4, 12]], 1, 2)
    assert read(text, "B_NEC", component="F").values[0] == 13
    assert read(text, "B_NEC", component="radial").values.tolist() == [-12, -3, -6, -2]
    assert read("lat lon Bp Br Bt\n10 20 1 2 3\n", ["Bp", "Br", "Bt"]).values.tolist() == [
        [-3, 1, -2]
    ]


def test_magsat_with_touching_fields_and_a_reference_model(read):
    data = read(MAGSAT, name="80_03_21.dat")
    assert data.values.tolist() == [[3500.5, 2100, 47200.5], [-11984.5, -15780.5, -46150]]
    assert (data.sites.lon[0], data.time[1]) == (-111.5, np.datetime64("1980-03-21T00:05:09"))
    field = gq.read_model("igrf14").field(data.sites, radius=data.radius, time=data.time)
    assert_allclose(
        read(MAGSAT, name="80_03_21.dat", subtract="igrf14", component="east").values,
        (data.values - field)[:, 1],
    )
    with pytest.raises(gq.GeoquadError, match="YY_MM_DD"):
        read(MAGSAT, subtract="igrf14")


def test_many_files_and_many_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("geoquad._files.measurements.formats.text._HEAD", 200)
    monkeypatch.setattr("geoquad._files.measurements.formats.text._BLOCK", 100)
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(CLEAN + BODY * 49)
    assert_array_equal(columns(gq.read(tmp_path / "*.csv")), np.tile(EXPECTED, 100))
    (tmp_path / "c.csv").write_text(CLEAN + BODY * 49 + "1,2,oops\n")
    with pytest.raises(gq.GeoquadError, match=r"c\.csv: line 152"):
        gq.read(tmp_path / "*.csv")


def test_a_data_frame():
    assert_array_equal(
        columns(gq.read(pd.DataFrame(dict(zip(("lat", "lon", "z"), EXPECTED, strict=True))))),
        EXPECTED,
    )


@given(
    st.lists(
        st.tuples(st.floats(-90, 90), st.floats(10, 360), st.floats(-900, 900)),
        min_size=1,
        max_size=9,
    ),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_round_trip(read, rows, marks, encoding, end):
    lines = [("lat", "lon", "value")] + [
        [f"{x:.17e}".replace(".", marks[1]) for x in row] for row in rows
    ]
    data = read("".join(marks[0].join(line) + end for line in lines).encode(encoding))
    assert_array_equal(columns(data), np.transpose(rows))


@pytest.mark.filterwarnings("ignore::geoquad.GeoquadWarning")
@given(
    st.sampled_from([CLEAN, SPELLINGS["decimal commas"], SPELLINGS["commented header"], MAGSAT]),
    st.integers(0, 120),
    st.binary(max_size=3),
    st.integers(0, 200),
)
def test_damage_never_crashes_or_moves_other_rows(read, text, at, junk, removed):
    whole, content = read(text), text.encode()
    with contextlib.suppress(gq.GeoquadError):
        data = read(content[:at] + junk + content[at + removed :])
        assert len(set(data.sites.lat) - set(whole.sites.lat)) <= 1
