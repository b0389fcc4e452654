"""Universal kriging. The data are simulated."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose

import geoquad as gq
from geoquad._cli.main import cli
from geoquad._sites.gridded import sampler


def elevation(lat, lon):
    return 1500 + 900 * np.sin(9 * lat) * np.cos(11 * ((lon - 170) % 360))


def truth(lat, lon):
    return -0.0065 * elevation(lat, lon) + 2 * np.sin(3 * (lon % 360)) * np.cos(2 * lat)


RANDOM = np.random.default_rng(0)
LAT, LON = RANDOM.uniform([45, 179.5], [46, 180.5], (200, 2)).T  # Across the date line.
SITES, H = gq.Sites(lat=LAT, lon=LON), elevation(LAT, LON)
VALUES = truth(LAT, LON) + RANDOM.normal(0, 0.2, 200)
FRAME = pd.DataFrame({"lat": LAT, "lon": (LON + 180) % 360 - 180, "t": VALUES, "h": H})
Y, X = np.linspace(44.5, 46.5, 201), np.linspace(179, 181, 201)
DEM = xr.DataArray(elevation(Y[:, None], X), {"lat": Y, "lon": (X + 180) % 360 - 180}, name="z")
AT = gq.Sites(lat=np.linspace(45.1, 45.9, 7), lon=np.linspace(179.6, 180.4, 7))
AT_H = {"h": elevation(AT.lat, AT.lon)}


@pytest.fixture(scope="module")
def field():
    return gq.krige(SITES, VALUES, covariates={"h": H})


def run(line):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def test_it_agrees_with_the_dense_equations_of_universal_kriging(field):
    kriging = field.predictor.kriging
    covariance, scale = kriging.collocation.covariance, kriging.scaling.scale

    def gamma(a, b):
        return covariance.semivariance((((a.xyz[:, None] - b.xyz) @ covariance.warp) ** 2).sum(2))

    drift, far = np.array([np.ones(200), H]), {"h": AT_H["h"] + 800 * (np.arange(7) % 2)}
    own = covariance.noise * np.eye(200) - gamma(SITES, SITES)
    matrix = np.block([[own, drift.T], [drift, np.zeros((2, 2))]])
    right = np.vstack([-gamma(SITES, AT), np.ones(7), far["h"]])
    weights = np.linalg.solve(matrix, right)
    spread = scale * np.sqrt(-(weights * right).sum(0))
    assert (np.abs(field(AT, covariates=far) - VALUES @ weights[:200]) < 0.3 * spread).all()
    assert_allclose(field.uncertainty(AT, covariates=far), spread, rtol=0.3)
    inverse = np.linalg.inv(matrix)
    slope, error = inverse[-1, :200] @ VALUES, scale * np.sqrt(-inverse[-1, -1])
    assert field.report.slopes["h"] == pytest.approx(slope, abs=error)
    assert field.report.slope_errors["h"] == pytest.approx(error, rel=0.2)
    assert field.report.slopes["h"] == pytest.approx(-0.0065, abs=3 * error)


def test_the_slopes_error_grows_into_the_uncertainty(field):
    with pytest.warns(gq.GeoquadWarning, match="Check its units"):
        spread = field.uncertainty(AT, covariates={"h": 1e6})
    assert_allclose(spread, 1e6 * field.report.slope_errors["h"], rtol=0.01)


def test_every_way_in_gives_one_field(field, tmp_path):
    FRAME.to_csv(path := tmp_path / "in.csv", index=False)
    array = xr.DataArray(VALUES, {"lat": ("n", LAT), "lon": ("n", LON)}, "n")
    for other in (
        gq.krige(FRAME, "t", covariates=["h"]),
        gq.krige(FRAME, "t", covariates={"h": FRAME.h}),
        gq.krige(array, covariates={"h": H}),
        gq.krige(gq.read(path, "t", covariates=["h"])),
        pickle.loads(pickle.dumps(field)),
    ):
        assert_allclose(other(AT, covariates=AT_H), field(AT, covariates=AT_H), atol=1e-5)
    sampled = gq.krige(SITES, VALUES, covariates={"h": DEM})
    assert sampled.report.slopes["h"] == pytest.approx(field.report.slopes["h"], rel=0.01)


def test_every_source_gives_the_same_values(field, tmp_path):
    DEM.to_netcdf(tmp_path / "dem.nc")
    DEM.to_dataframe().reset_index().to_csv(tmp_path / "dem.csv", index=False)
    expected, grid = field(AT, covariates=AT_H), gq.Grid(Y, X, DEM.values)
    for source in (DEM, DEM.T, DEM[::-1], grid, tmp_path / "dem.nc", str(tmp_path / "dem.csv")):
        assert_allclose(field(AT, covariates={"h": source}), expected, atol=0.02)
    flat = field(AT, covariates={"h": gq.Expansion([[[1200]], [[0]]])})
    assert_allclose(flat, field(AT, covariates={"h": 1200}))
    frame = pd.DataFrame({"lat": AT.lat, "lon": AT.lon, **AT_H})
    assert_allclose(field.on(frame), expected)
    part = DEM[80:120:9, 80:120:7]
    for found in (field.on(part.T, covariates={"h": DEM}), field.on(part.to_dataset(name="h"))):
        assert np.abs(found - truth(part.lat, part.lon)).max() < 0.3


def test_a_curvilinear_grid_is_sampled_at_a_pole():
    x, y = np.meshgrid(*2 * [np.linspace(-0.05, 0.05, 40)])
    nodes = gq.Sites.from_xyz(
        np.column_stack([x.ravel(), y.ravel(), np.sqrt(1 - x**2 - y**2).ravel()])
    )
    sample = sampler(nodes.lat.reshape(x.shape), nodes.lon.reshape(x.shape), 3 * x - y)
    at = gq.Sites(lat=[90, 89, 88.3, 80, -89], lon=[0, 180, -75, 0, 0])
    expected = (3 * at.xyz[:, 0] - at.xyz[:, 1]) * [1, 1, 1, np.nan, np.nan]
    assert_allclose(sample(at), expected, atol=1e-5)


def test_grids_means_and_files(field, tmp_path):
    box, given = (179.7, 180.3, 45.2, 45.8), {"covariates": {"h": DEM}}
    grid = field.grid(0.01, box, **given)
    misses = grid.values - truth(grid.lat[:, None], grid.lon)
    assert np.mean(np.abs(misses) < 1.96 * grid.uncertainty) > 0.85 and misses.std() < 0.12
    lat, lon = np.meshgrid(np.arange(45.201, 45.8, 0.002), np.arange(179.701, 180.3, 0.002))
    mean = field.mean(box, **given)
    expected = np.average(truth(lat, lon), weights=np.cos(np.radians(lat)))
    assert abs(mean.value - expected) < 3 * mean.uncertainty < 0.12
    field.save(tmp_path / "field.nc")
    loaded = gq.load(tmp_path / "field.nc")
    assert_allclose(loaded.grid(0.01, box, **given).uncertainty, grid.uncertainty)
    assert str(loaded.report) == str(field.report) and "h -0.006" in str(field.report)


def test_a_file_of_version_3_loads(root):
    field = gq.load(root / "tests/fixtures/kriged_v3.nc")
    at, given = gq.Sites(lat=[45.5], lon=[7.5]), {"covariates": {"h": 0.5}}
    found = field(at, **given)[0], field.uncertainty(at, **given)[0]
    assert_allclose(found, [4.20471602, 0.301554879], rtol=1e-6)
    assert field.report.transform == "log" and not field.covers(gq.Sites(lat=[46.3], lon=[7]))


def test_with_times_and_outliers():
    year = 2020 + np.arange(200) / 200
    values = VALUES + np.sin(25 * year) + 30 * (np.arange(200) == 7)
    field = gq.krige(SITES, values, year, robust=True, covariates={"h": H})
    assert field.report.outliers.tolist() == [7] and field.report.passing
    assert field.report.slopes["h"] == pytest.approx(-0.0065, rel=0.03)
    found = field(AT, 2020.5, covariates=AT_H)
    assert_allclose(found, truth(AT.lat, AT.lon) + np.sin(25 * 2020.5), atol=0.5)


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"h": 3}, "h is 3 at every site"),
        ({"h": H, "feet": H / 0.3048 + 5}, "feet is collinear with h"),
        ({"h": np.nan * H}, "missing at every site"),
        ({"h": H[:-1]}, "unequal lengths"),
        (["h"], "no column h"),
        (H, "by name"),
    ],
)
def test_bad_covariates_are_refused(covariates, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.krige(SITES, VALUES, covariates=covariates)


def test_missing_covariates(field):
    with pytest.warns(gq.GeoquadWarning, match="missing in 20 rows"):
        other = gq.krige(SITES, VALUES, covariates={"h": np.where(np.arange(200) % 10, H, np.nan)})
    assert other.report.dropped == 20
    with pytest.warns(gq.GeoquadWarning, match="missing at 3 of 7"):
        assert np.isnan(field(AT, covariates={"h": DEM[:103]})).tolist() == [0, 0, 0, 0, 1, 1, 1]
    for call in (lambda: field(AT), field.mean, lambda: gq.plot_map(field)):
        with pytest.raises(gq.GeoquadError, match="depends on h"):
            call()
    plt.close("all")


def test_the_commands(field, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("in.csv", index=False)
    DEM.to_netcdf("dem.nc")
    line = "krige in.csv --variable t --covariate h --out f.nc --map f.png --width 60 --json"
    assert json.loads(run(line))["slopes"]["h"] == pytest.approx(field.report.slopes["h"])
    run("evaluate f.nc --at in.csv --out at.csv")
    assert_allclose(pd.read_csv("at.csv").iloc[:, 2], field(SITES, covariates={"h": H}), atol=1e-5)
    run("evaluate f.nc --grid 0.05 --extent data --covariate h=dem.nc --out grid.nc")
    expected = field.grid(0.05, "data", covariates={"h": DEM})
    assert_allclose(xr.load_dataset("grid.nc").t, expected.values, atol=1e-5)
    facts = json.loads(run("info f.nc --region 179.7,180.3,45.2,45.8 --covariate h=1000 --json"))
    mean = field.mean((179.7, 180.3, 45.2, 45.8), covariates={"h": 1000})
    assert facts["mean"] == pytest.approx(mean.value, abs=1e-5)
    run("map f.nc --covariate h=dem.nc --width 50 --out map.png")
    assert len(np.unique(plt.imread("map.png")[..., 0])) > 100


def test_a_plain_array_is_laid_out_like_the_target(field):
    for part in (DEM[60:140:10, 60:140:10].T, DEM[60:140:10, 60:120:10].T):
        expected = field.on(part, covariates={"h": DEM})
        for array in (part.values, part.values.ravel()):
            assert_allclose(field.on(part, covariates={"h": array}), expected)


def test_a_mean_allows_for_detail_between_its_nodes():
    random, axis = np.random.default_rng(0), np.linspace(0, 1, 601)
    patches = gq.Grid(45 + axis, 179.5 + axis, (random.random((601, 601)) < 0.03) * 1.0)
    kind = 1.0 * (np.arange(200) < 30)
    field = gq.krige(SITES, 20 * kind + random.normal(0, 0.01, 200), covariates={"k": kind})
    mean = field.mean((179.6, 180.4, 45.1, 45.9), covariates={"k": patches})
    truth = 20 * patches.values[60:541, 60:541].mean()
    assert abs(mean.value - truth) < 3 * mean.uncertainty < 0.05
