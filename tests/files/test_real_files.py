"""Every real file, against a plain read with its format's own library."""

import cdflib
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from truth import gauss_vector

import geoquad as gq


def assert_holds(data, lat, lon, values, radius=None):
    assert_allclose(data.sites.lat, lat, rtol=0, atol=1e-13)
    assert_array_equal(data.sites.lon, lon)
    assert_allclose(data.values, values, rtol=1e-15)
    if radius is not None:
        assert_allclose(data.radius, radius, rtol=1e-15)


def unpacked(variable):
    """The library's own mask, with the scale applied in double precision."""
    variable.set_auto_scale(False)
    scale, offset = getattr(variable, "scale_factor", 1), getattr(variable, "add_offset", 0)
    return variable[:].astype(float).filled(np.nan) * float(scale) + float(offset)


def nec(radial, theta, phi):
    return np.column_stack([-theta, phi, -radial])


@pytest.mark.parametrize(
    ("name", "count"), [("80_01_01_every600.dat", 285), ("80_01_01_first_orbit.txt", 11_988)]
)
def test_magsat(real, name, count):
    path = real / "satellite/magsat" / name
    table = np.genfromtxt(path, delimiter=[8, 8, 8, 9, 8, 8, 8, 5] if count == 285 else None)
    data = gq.read(path)
    assert len(table) == count
    assert_holds(data, table[:, 1], table[:, 2], table[:, 4:7], table[:, 3])
    assert data.time[0] == np.datetime64("1980-01-01T00:00:14.181")


@pytest.mark.parametrize(
    ("pattern", "names", "count"),
    [
        ("satellite/swarm_2014_residuals/*.csv", ["Latitude", "Longitude", "E_res"], 8640),
        ("satellite/AIRS_05_2003.csv", ["lat", "lon", "co2avgret"], 209_631),
        ("stations/argo2016.csv", ["lat", "lon", "temp100"], 32_436),
    ],
)
def test_csv(real, pattern, names, count):
    table = pd.concat(pd.read_csv(path, dtype=str) for path in sorted(real.glob(pattern)))
    assert len(table) == count
    assert_holds(gq.read(real / pattern, names[2]), *table[names].to_numpy(float).T)


def test_quiet_swarm(real):
    paths = sorted(real.glob("satellite/swarm_2018_quiet/*"))
    table = np.vstack([np.loadtxt(path, comments="%") for path in paths])
    assert_holds(
        gq.read(paths, ["dB_r", "dB_theta", "dB_phi"]),
        90 - table[:, 2],
        table[:, 3],
        nec(*table[:, -3:].T),
        table[:, 1],
    )
    assert_array_equal(gq.read(paths, "B_r.2").values, table[:, 7])
    with pytest.raises(gq.GeoquadError, match=r"B_r\.1, B_r\.2, B_r\.3"):
        gq.read(paths, "B_r")


def test_vires(real):
    folder = real / "satellite/vires"
    file = cdflib.CDF(folder / "test_data_01.cdf")
    data = gq.read(folder / "test_data_01.cdf", "B_NEC")
    assert_holds(data, file["Latitude"], file["Longitude"], file["B_NEC"], file["Radius"] / 1000)
    assert_array_equal(data.time, cdflib.cdfepoch.to_datetime(file["Timestamp"]))
    text = gq.read(folder / "test_data_01.csv", "B_NEC")
    assert_allclose(text.values, data.values, atol=1e-4)
    assert_array_equal(text.time, data.time)
    with netCDF4.Dataset(folder / "test_fac_singlesat_swarm.nc4") as root:
        group = root["SW_OPER_MAGA_LR_1B"]
        expected = [group[name][:] for name in ("Latitude", "Longitude", "B_NEC")]
    assert_holds(gq.read(folder / "test_fac_singlesat_swarm.nc4", "B_NEC"), *expected)


def test_virtual_observatories(real):
    path = next(real.glob("satellite/gvo/*.cdf"))
    file, data = cdflib.CDF(path), gq.read(path, "B_CF", errors="sigma_CF")
    assert_holds(data, file["Latitude"], file["Longitude"], nec(*file["B_CF"].T))
    assert_array_equal(data.errors, file["sigma_CF"][:, [1, 2, 0]])
    times = cdflib.cdfepoch.to_datetime(file["Timestamp_SV"])[np.isfinite(file["B_SV"][:, 0])]
    assert_array_equal(gq.read(path, "B_SV").time, times)


def test_summer_school(real):
    path = real / "satellite/gvo/SwarmVO_IAGASummerSchool.dat"
    with pytest.warns(gq.GeoquadWarning, match="is 99999 in .* undeclared fill"):
        gq.read(path, "Br,Bt,Bp")
    table, data = np.loadtxt(path, comments="%"), gq.read(path, "Br,Bt,Bp", fill_value=99999)
    table = table[(table != 99999).all(axis=1)]
    assert_holds(data, 90 - table[:, 1], table[:, 2], nec(*table[:, 4:].T), table[:, 3])
    assert data.dropped == 1500 - len(table)


@pytest.mark.filterwarnings("ignore:lon goes beyond")
@pytest.mark.parametrize(
    ("pattern", "names", "count"),
    [
        ("satellite/sentinel3_waves/*.nc", ["latitude", "longitude", "VAVH"], 282_177),
        ("stations/95031812_sao.cdf", ["lat", "lon", "T"], 1369),
        ("grids/osu91a1f_16.nc", ["lat", "lon", "z"], 65_341),
        ("grids/camse_unstructured_grid.nc", ["lat", "lon", "T850"], 48_602),
        ("grids/oisst-avhrr.nc", ["lat", "lon", "sst"], 691_150),
    ],
)
def test_netcdf(real, pattern, names, count):
    parts = []
    for path in sorted(real.glob(pattern)):
        with netCDF4.Dataset(path) as file:
            lat, lon, values = (unpacked(file[name]) for name in names)
        lon, lat = np.meshgrid(lon, lat) if values.ndim > 1 else (lon, lat)
        parts.append(np.array([lat.ravel(), lon.ravel(), values.ravel()]))
    table, data = np.hstack(parts), gq.read(real / pattern, names[2])
    assert_holds(data, *table[:, np.isfinite(table).all(axis=0)])
    assert (len(data.sites), data.dropped) == (count, table.shape[1] - count)


def test_each_pixel_of_a_swath_has_its_own_time(real):
    path, name = real / "satellite/amsr2_l2p.nc", "sea_surface_temperature"
    with netCDF4.Dataset(path) as file:
        seconds = (file["time"][0] + file["sst_dtime"][:].astype(int))[~file[name][:].mask]
    expected = np.datetime64("1981-01-01") + np.asarray(seconds).astype("timedelta64[s]")
    with xr.open_dataset(path) as dataset:
        for source in (path, dataset):
            assert_array_equal(gq.read(source, name).time, expected)
            assert len(gq.read(source, name, end="2019-08-21T18:00").values) == 92_857


@pytest.mark.parametrize("name", ["baja-bathymetry.csv.xz", "southern-africa-gravity.csv.xz"])
def test_xz(real, name):
    table = pd.read_csv(real / "regional" / name)
    data = gq.read(real / "regional" / name, table.columns[-1])
    assert_holds(data, table.latitude, table.longitude, table.iloc[:, -1])


def test_a_secular_variation_that_is_labelled_nt(real):
    data = gq.read(next(real.glob("geomagnetic/GObs*")), "B_SV", subtract="igrf14")
    assert data.units == "nT/yr"
    assert np.median(np.abs(data.values)) < 6  # The rates themselves are some tens.


@pytest.mark.parametrize("pattern", ["gravity/GSM-2_2008*", "gravity/gmm3*"])
def test_gravity_coefficients_are_not_taken_for_data(real, pattern):
    with pytest.raises(gq.GeoquadError, match="a model, not data"):
        gq.read(real / next(real.glob(pattern)))


def test_plain_tables_of_gauss_coefficients(real):
    mars, rates = (gq.read_model(next(real.glob(f"models/{name}*"))) for name in ("FSU", "EMM"))
    assert (mars.degree, mars.reference_radius, mars.units) == (90, 3390, "nT")
    assert mars.gauss()[:, 1, :2].tolist() == [[-1.89681733, -0.32750675], [0, -0.30552042]]
    assert (rates.degree, rates.reference_radius, rates.units) == (16, 6371.2, "nT/yr")
    assert rates.gauss()[:, 16, 16].tolist() == [-0.0167, 0.0033]


def test_the_old_gmt_grid(real):
    path = real / "grids/EMAG2_V2_1x1.grd"
    with pytest.warns(gq.GeoquadWarning, match="fill_value=-99999"):
        data = gq.read(path)
    with netCDF4.Dataset(path) as file:
        assert_holds(
            data,
            np.repeat(np.arange(90, -91, -1), 361),
            np.tile(np.arange(-180, 181), 181),
            file["z"][:],
        )
    with pytest.warns(gq.GeoquadWarning, match="smeared"):
        gq.read(path, fill_value=-99999)
    assert gq.read(path, where="z>-5000").values.min() > -5000


def test_the_copies_of_mf7_are_equal(real):
    expected = gq.read_model(real / "models/MF7.cof").gauss()
    assert expected[0, 16, 0] == -0.0803
    assert_array_equal(gq.read_model(real / "models/MF7.shc").gauss(), expected)
    assert_array_equal(gq.read_model(real / "models/WMMHR.COF").band(16).gauss(2027), expected)
    assert_array_equal(gq.read_model("mf7").gauss(), expected)
    assert_allclose(
        gq.read_model(real / "models/MF7_16_90_SHMagCoeffs.nc").gauss(),
        expected[:, :91, :91],
        rtol=1e-15,
    )


def test_both_igrf_files_agree_with_each_other_and_with_chaosmagpy(real):
    shc = gq.read_model(real / "models/IGRF14.shc")
    table = gq.read_model(real / "models/igrf14coeffs.txt")
    peer = pytest.importorskip("chaosmagpy").data_utils.load_shcfile(
        str(real / "models/IGRF14.shc")
    )[1]
    for year, expected in zip(range(1900, 2031, 5), peer.T, strict=True):
        assert_array_equal(gauss_vector(shc.gauss(year)), expected)
        assert_allclose(table.gauss(year), shc.gauss(year), rtol=0, atol=1e-10)


def test_icgem(real):
    path = real / "models/GGM05S.gfc"
    expected = pytest.importorskip("pyshtools").shio.read_icgem_gfc(str(path))[0]
    assert_array_equal(gq.read_model(path).coefficients, expected)
