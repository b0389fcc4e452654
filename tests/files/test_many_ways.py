"""One known data set, written in many ways, and files with random damage."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_up import POINTS, write, write_nasa_cdf, zipped

import geoquad as gq

pytestmark = pytest.mark.filterwarnings("ignore")

LAT = np.array([-71.25, -10.5, 0.75, 33.0, 48.5, 80.25])
LON = np.array([-150.5, -20.25, 5.0, 60.75, 120.5, 179.0])
VALUES = np.array([-3.5, 0.0, 12.25, np.nan, 250.5, 9000.75])
TIMES = pd.Timestamp("2019-12-30 06:30") + pd.to_timedelta([0, 90, 1500, 2880, 3000, 20_000], "min")
PACKERS = [bytes, bytes, gzip.compress, bz2.compress, lzma.compress, zipped]


def pick(generator, *choices):
    return choices[generator.integers(len(choices))]


def angle(generator, degrees, names, positive, negative):
    """Return a name, units and numbers for one coordinate."""
    name = pick(generator, *names)
    return pick(
        generator,
        (name, pick(generator, "", "degrees", "Degrees", "deg", "°", "decimal degrees"), degrees),
        (name, pick(generator, f"degrees_{positive}", f"degree{positive[0].upper()}"), degrees),
        (name, pick(generator, f"degrees_{negative}", f"deg {negative[0].upper()}"), -degrees),
        (f"{name}_{negative[0].upper()}", "", -degrees),
        (name, pick(generator, "radians", "rad"), np.radians(degrees)),
        (name, pick(generator, "arcmin", "millidegrees"), degrees * 60),
    )


def position(generator):
    lat = angle(generator, LAT, ("lat", "Latitude", "XLAT", "nav_lat"), "north", "south")
    lon = angle(generator, LON, ("lon", "LONGITUDE", "long", "geo_lon"), "east", "west")
    if "rad" in lat[1] + lon[1] and "" in (lat[1], lon[1]):  # One unit then serves for both.
        return position(generator)
    return pick(generator, lat, lat, ("colatitude", "degrees", 90 - LAT)), lon


def counted_time(generator):
    unit, length = pick(generator, ("seconds", "s"), ("Hours", "h"), ("days", "D"), ("ms", "ms"))
    text, start = pick(
        generator,
        ("2019-12-01", "2019-12-01"),
        ("1990-1-1 06", "1990-01-01 06:00"),
        ("2020-01-01T00:00:00Z", "2020-01-01"),
        ("2019-12-30 12:00 -6:00", "2019-12-30 18:00"),
        ("2019-12-30 12:00 CST", "2019-12-30 18:00"),
    )
    return f"{unit} since {text}", np.array((TIMES - pd.Timestamp(start)) / pd.Timedelta(1, length))


def packed(generator):
    order, known = pick(generator, "<", ">"), np.isfinite(VALUES)
    counts = np.where(known, (VALUES + 100) * 4, 0).astype(np.uint16)
    scaled = {"scale_factor": pick(generator, np.float32, float)(0.25), "add_offset": -100.0}
    unsigned = np.where(known, counts, 65_535).astype(np.uint16).view(np.int16)
    stored, attributes = pick(
        generator,
        (VALUES, {}),
        (np.where(known, VALUES, 9.96921e36).astype("f4"), {}),
        (np.where(known, VALUES, -999).astype("f4"), {"missing_value": -999.0}),
        (np.where(known, VALUES, 1e6), {"valid_range": [-10.0, 1e4]}),
        (np.where(known, counts.astype("i4"), -1).astype("i4"), scaled | {"_FillValue": -1}),
        (unsigned, scaled | {"_Unsigned": "true", "_FillValue": -1}),
        (unsigned, scaled | {"_Unsigned": "true", "valid_range": np.int16([0, -2])}),
    )
    return stored.astype(stored.dtype.newbyteorder(order)), attributes


def as_netcdf(generator, folder):
    (lat, lon), (units, counts), (stored, attributes) = (
        position(generator),
        counted_time(generator),
        packed(generator),
    )
    geo, data = pick(generator, ("", ""), ("", ""), ("", "data/"), ("b/geo/", "b/data/"))
    variables = {geo + name: ("n", numbers, {"units": unit}) for name, unit, numbers in (lat, lon)}
    variables[geo + pick(generator, "time", "JULD", "obs_time")] = ("n", counts, {"units": units})
    if geo:
        variables |= {f"a/geo/{name}": ("n", LAT[::-1]) for name in ("lat", "lon")}
    if generator.integers(2):
        attributes |= {"coordinates": f"/{geo}{lat[0]} /{geo}{lon[0]}"}
    path = write(folder / "a", variables | {f"{data}v": ("n", stored, attributes)})
    if not data and generator.integers(2):
        return xr.load_dataset(path, decode_times=False, mask_and_scale=bool(generator.integers(2)))
    return path


def as_cdf(generator, folder):
    epochs = np.array((TIMES - pd.Timestamp(0)) / pd.Timedelta(1, "ms")) + 62_167_219_200_000
    variables = {
        n: (45, x, {"UNITS": u.replace("°", "deg") or " "}) for n, u, x in position(generator)
    }
    known = np.flatnonzero(np.isfinite(VALUES))
    variables["Epoch"] = 31, epochs
    variables["v"] = pick(
        generator,
        (
            21,
            np.nan_to_num(VALUES, nan=-1e31).astype("f4"),
            {"FILLVAL": -1e31, "DEPEND_0": "Epoch"},
        ),
        (45, [known, VALUES[known]], {}, {"Sparse": "pad_sparse"}),
    )
    return write_nasa_cdf(folder / "a.cdf", variables, Encoding=pick(generator, 1, 6))


def as_text(generator, folder):
    columns = {f"{name} ({unit})" if unit else name: x for name, unit, x in position(generator)}
    if not generator.integers(3):
        columns = {
            name: [f"{abs(x)}{letters[int(x < 0)]}" for x in degrees]
            for name, degrees, letters in (("lat", LAT, "NS"), ("lon", LON, "EW"))
        }
    units, counts = counted_time(generator)
    patterns = pick(
        generator,
        {"time": "%Y-%m-%dT%H:%M:%SZ"},
        {"Date": "%d/%m/%Y", "Time": "%H:%M"},
        {"date": "%Y%m%d", "hour": "%H", "minute": "%M"},
        {"year": "%Y", "month": "%m", "day": "%d", "time": pick(generator, "%I:%M %p", "%H%M")},
        {"YY": pick(generator, "%Y", "%y"), "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"},
        {"year": "%Y", "doy": "%j", "UT": "%H:%M:%S"},
        None,
    )
    dates = (
        {n: TIMES.strftime(p) for n, p in patterns.items()}
        if patterns
        else {f"t [{units}]": counts}
    )
    columns |= {"D (degrees east)": LON[::-1], "v": VALUES}
    delimiter, decimal = pick(generator, ",.", ";,", "\t.", "|.")
    frame = pd.DataFrame(pick(generator, columns | dates, dates | columns))
    encoding = pick(generator, "utf-8", "utf-8-sig", "utf-16", "cp1252")
    frame.to_csv(folder / "a", sep=delimiter, decimal=decimal, index=False, encoding=encoding)
    return folder / "a"


@pytest.mark.parametrize("writer", [as_netcdf, as_cdf, as_text])
def test_every_way_reads_the_same_or_is_refused(tmp_path, writer):
    known, right = np.isfinite(VALUES), 0
    for seed in range(120):
        source = writer(generator := np.random.default_rng(seed), tmp_path)
        if not isinstance(source, xr.Dataset):
            source.write_bytes(pick(generator, *PACKERS)(source.read_bytes()))
        try:
            data = gq.read(source, "v", start=2000)
        except gq.GeoquadError:
            continue
        right += 1
        found = np.array([data.sites.lat, data.sites.lon, data.values])
        assert np.allclose(found, np.array([LAT, LON, VALUES])[:, known], rtol=0, atol=1e-12), seed
        assert np.abs(data.time - TIMES.to_numpy()[known]).max() <= np.timedelta64(1, "us"), seed
    assert right > 55  # About a third of the ways have units or dates that must be refused.


def samples(folder, root):
    """Return a whole file for each parser of geoquad's own, with the function that reads it."""
    model, table = gq.read_model("igrf14").band(1, 3), b"year,month,day,time,lat,NS,lon,EW,v\n"
    table += b"2001,1,2,12:30,10.5,S,20.25,W,1\n" * 5
    rows = "".join(f"{n} {m} 1.5 2.5\n" for n in range(1, 4) for m in range(n + 1))
    model.at(2020).save(folder / "m.txt")
    magsat = b"   14000  60.250-111.500 6880.100  3500.5  2100.0 47200.5 1022\n" * 3
    time = {"time": ("n", [0.0, 1, 2], {"units": "hours since 2014-03-02 06:00 +01:00"})}
    classic = write(folder / "a.nc", POINTS | time, "NETCDF3_CLASSIC").read_bytes()
    data = [
        table,
        magsat,
        classic,
        "lat;lon;v\n10°30'S;20,5W;1\n".encode(),
        *(pack(table) for pack in PACKERS[2:]),
    ]
    models = [
        (root / "tests/fixtures/magnetic_v1.shc").read_text(),
        (folder / "m.txt").read_text(),
        "2008.5 epoch\n3 max degree of internal field\nn m g h\n" + rows,
        "2025.0 WMM 1/1/2025\n" + rows.replace("\n", " 0.1 0.2\n") + "99999999\n",
        "max_degree 3\nend_of_head\n" + "".join(f"gfc {row}\n" for row in rows.splitlines()),
        "g/h n m 2020.0 2020-25\ng 1 0 -29404 5\ng 1 1 -1450 7\nh 1 1 4652 -25\n",
    ]
    return [(gq.read, content) for content in data] + [(gq.read_model, m.encode()) for m in models]


def test_damage_gives_only_geoquads_own_error(tmp_path, root):
    generator, path, refused = np.random.default_rng(0), tmp_path / "damaged", 0
    junk = [b"", b"\0", b"\n", b'"', b"-", b"e999", b"9" * 12, b"nan", b"\xff\xfe", b",", b" "]
    for reader, content in samples(tmp_path, root):
        read = (lambda path: gq.read(path, "v")) if content.startswith(b"CDF") else reader
        for _ in range(60):
            at, new = generator.integers(len(content)), pick(generator, *junk, generator.bytes(2))
            removed = pick(generator, 0, 1, len(new), len(new), 20, len(content))
            path.write_bytes(content[:at] + new + content[at + removed :])
            try:
                read(path)
            except gq.GeoquadError as error:
                assert "damaged" in str(error)  # Which is the file's name.
                refused += 1
    assert refused > 400
