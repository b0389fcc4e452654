"""Series of models, and trends. The data are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq
from geoquad._base.errors import warn
from geoquad._cli.main import cli

MONTHS = np.arange("2020-01", "2023-01", dtype="M8[M]")
NORTH = gq.Sites(lat=[30], lon=[0])


def years_of(time):
    time = pd.DatetimeIndex(time)
    days = time.day_of_year - 1 + (time - time.normalize()) / pd.Timedelta(days=1)
    return np.array(time.year + days / (365 + time.is_leap_year))


def signal(years):
    return 5 + 0.3 * (years - 2020) + 2 * np.cos(2 * np.pi * years - 1) + np.sin(4 * np.pi * years)


@pytest.fixture(scope="module")
def frame():
    starts, ends = MONTHS.astype("M8[h]"), (MONTHS + 1).astype("M8[h]")
    order = np.random.default_rng(0).permutation(36 * 60)
    time, k = (starts + (ends - starts) // 2)[order // 60], order % 60 + 0.5
    sites = gq.Sites(lat=np.degrees(np.arcsin(1 - k / 30)), lon=137.5 * k % 360)  # No gaps.
    values = signal(years_of(time)) + 2 * sites.xyz[:, 2]
    return pd.DataFrame({"lat": sites.lat, "lon": sites.lon, "time": time, "v": values})


@pytest.fixture(scope="module")
def series(frame):
    return gq.fit_series(frame, "1month", degree=1, method="least-squares", units="K")


def test_a_known_trend_and_cycle_come_back(series):
    means = series.mean((-180, 180, 0, 90))
    assert len(series) == 36 and means.units == "K" and means.uncertainty is None
    assert_array_equal(series.bounds[:, 0], MONTHS)
    assert_allclose(means.value, signal(years_of(series.time)) + 1)
    assert (means.trend().value, means.trend().units) == (pytest.approx(0.3), "K/yr")
    assert means.annual_amplitude().value == pytest.approx(2)
    assert_allclose(series[-1](NORTH), means.value[-1])


def test_saving_and_slicing(series, tmp_path):
    part = gq.ModelSeries([one.masked("ocean") for one in series[3:6]], series.bounds[3:6])
    part.save(tmp_path / "series.nc")
    loaded = gq.load(tmp_path / "series.nc")
    assert_array_equal(loaded.time, series.time[3:6])
    assert_allclose(loaded.mean().value, series[3:6].mean("ocean").value)
    result = CliRunner().invoke(cli, ["info", str(tmp_path / "series.nc")])
    assert "series of models" in result.output


def test_the_command_gives_the_same(frame, series, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame[frame.time < "2020-04"].to_csv("in.csv", index=False)
    line = "fit in.csv --every 1month --degree 1 --method least-squares --grid 30 --out out.nc"
    assert CliRunner().invoke(cli, line.split()).exit_code == 0
    assert_allclose(gq.load("out.nc").mean("land").value, series[:3].mean("land").value)
    assert_array_equal(gq.load("out.nc").time, series.time[:3])


@pytest.mark.parametrize("name", ["series_fit_v2", "series_kriged_v2", "series_v3"])
def test_released_files_open(root, name, tmp_path):
    """January holds 10 + 2 sin(latitude), March 12 + the same, and February too few rows."""
    found = gq.load(root / f"tests/fixtures/{name}.nc")
    found.save(tmp_path / "again.nc")
    for one in (found, gq.load(tmp_path / "again.nc")):
        assert_array_equal(one.bounds[:, 0], np.array(["2020-01", "2020-03"], "M8[M]"))
        assert_allclose([model(NORTH)[0] for model in one], [11, 13], atol=0.05)
        assert 0 < one[0].uncertainty(NORTH)[0] < 0.05 and one[0].units == "K"
        assert one[0].covers(gq.Sites(lat=[-80], lon=[0]))[0] == ("kriged" not in name)
        assert_allclose(np.diff(one.mean().value), 2, atol=0.01)
        assert one.mean().uncertainty.max() < 0.02


def test_a_grid_with_a_time_axis():
    lat, lon = np.arange(-80.0, 90, 20), np.arange(0.0, 360, 20)
    coords = {"lon": lon, "time": MONTHS[:3].astype("M8[ns]"), "lat": lat}
    values = np.arange(3.0)[:, None] + np.sin(np.radians(lat)) + 0 * lon[:, None, None]
    found = gq.fit_series(xr.DataArray(values, coords), degree=2, start="2020-02-01")
    assert_allclose(found.mean().value, [1, 2], atol=1e-9)


def test_named_columns_and_errors_stay_with_their_rows(frame):
    data = gq.read(frame)
    data = replace(data, errors=data.values**2, columns={"twice": 2 * data.values})

    def checked(part):
        assert len(part.sites) == 720
        assert_array_equal(part.columns["twice"], 2 * part.values)
        assert_array_equal(part.errors, part.values**2)
        return gq.fit(part.sites, part.values, 0)

    assert len(gq.fit_series(data, "1year", checked)) == 3


def test_a_window_that_fails_is_left_out(frame):
    thin = frame[(frame.time < "2020-03") | (frame.index == frame.time.idxmax())]
    with pytest.warns(gq.GeoquadWarning, match="From 2022-12-01"):
        assert len(gq.fit_series(thin, using=gq.krige)) == 2
    with pytest.raises(gq.GeoquadError, match="needs times"):
        gq.fit_series(frame.drop(columns="time"), degree=1)


@pytest.mark.parametrize("lag_one", [0, 0.6])
def test_the_error_bars_hold(lag_one):
    time, random = np.arange("2000-01", "2020-01", dtype="M8[M]"), np.random.default_rng(1)
    noise = random.normal(size=(300, len(time)))
    for k in range(1, len(time)):
        noise[:, k] += lag_one * noise[:, k - 1]
    all_series = [gq.TimeSeries(time, one) for one in signal(years_of(time)) + noise]
    for method, truth in ("trend", 0.3), ("annual_amplitude", 2):
        found = [getattr(one, method)() for one in all_series]
        assert 0.88 < np.std([(one.value - truth) / one.uncertainty for one in found]) < 1.15


def test_seasons_that_are_not_determined_are_left_out():
    yearly = gq.TimeSeries(np.arange("2000", "2012", dtype="M8[Y]"), 2.0 * np.arange(12))
    assert yearly.trend().value == pytest.approx(2) and "left out" in yearly.trend().notes[0]
    with pytest.raises(gq.GeoquadError, match="annual cycle"):
        yearly.annual_amplitude()
    with pytest.raises(gq.GeoquadError, match="two times"):
        gq.TimeSeries(MONTHS[:2], np.array([1, np.nan])).trend()


def test_a_table_of_vectors_gives_a_series():
    sites = gq.Sites.random(1200, seed=3)
    month = np.arange(1200) % 2
    frame = pd.DataFrame({"lat": sites.lat, "lon": sites.lon, "v": 0.0})
    frame["time"] = np.array(["2020-01-15", "2020-02-15"], "M8[s]")[month]
    frame["u"] = (1 + month) * np.cos(np.radians(sites.lat))
    series = gq.fit_series(frame, "1month", gq.fit_vectors, variable=["u", "v"], degree=2)
    east = [model(gq.Sites(lat=[60], lon=[0])).east[0] for model in series]
    assert east == pytest.approx([0.5, 1.0])


def test_a_warning_of_every_window_is_given_once():
    def warning_fit(data):
        warn("Too rough.")
        return gq.fit(data, degree=1)

    sites = gq.Sites.random(900, seed=1)
    data = gq.Data(sites, sites.lat, time=np.datetime64("2020-01-01") + np.arange(900) // 10)
    with pytest.warns(gq.GeoquadWarning) as caught:
        gq.fit_series(data, "1month", warning_fit)
    assert [str(one.message) for one in caught] == [
        "From 2020-01-01, and in 2 more windows: Too rough."
    ]
