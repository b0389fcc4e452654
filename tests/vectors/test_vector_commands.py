import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import geoquad as gq
from geoquad._cli.main import cli

SITES = gq.Sites.random(600, seed=0)
COSINE = np.cos(np.radians(SITES.lat))


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise = 0.01 * np.random.default_rng(0).normal(size=(2, 600))
    table = pd.DataFrame({"lat": SITES.lat, "lon": SITES.lon, "se": 0.01, "sn": 0.011})
    table = table.assign(u=10 * COSINE + noise[0], v=COSINE + noise[1], speed=1.0, X=1.0, Y=2.0)
    table.loc[5, "u"], table.loc[6, "v"] = 80, np.nan
    table.to_csv("in.csv", index=False)


def run(line):
    result = CliRunner().invoke(cli, [*line.split(), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_reading_a_pair():
    with pytest.warns(gq.GeoquadWarning, match="X points north"):
        gq.read("in.csv", vector="X,Y")
    data = gq.read("in.csv", vector=("u", "v"), errors="se,sn")
    assert data.dropped == 1
    assert_allclose(data.values[0], [COSINE[0], 10 * COSINE[0], np.nan], atol=0.05)
    assert_allclose(data.errors[0], [0.011, 0.01, np.nan])
    for names, message in [("v,u", "that order"), ("speed,v", "bearing"), ("u", "not a vector")]:
        with pytest.raises(gq.GeoquadError, match=message):
            gq.read("in.csv", vector=names)


@pytest.mark.parametrize("how", ["--no-stream", "--stream"])
def test_fit_and_evaluate(how):
    fit = "fit in.csv --vector u,v --errors se,sn --degree 4 --robust --units m/s"
    assert run(f"{fit} {how} --outliers bad.csv --out w.nc")["outliers"] == 1
    bad = pd.read_csv("bad.csv").iloc[0]
    assert_allclose([bad.east, bad.east_residual], [80, 80 - 10 * COSINE[5]], atol=0.02)
    run("evaluate w.nc --at in.csv --out at.csv")
    assert_allclose(pd.read_csv("at.csv")[["east", "north"]], np.outer(COSINE, [10, 1]), atol=0.02)
    run("evaluate w.nc --grid 30 --component vorticity --radius 1 --out curl.nc")
    curl = gq.read("curl.nc")
    assert curl.units == "1/s"
    assert_allclose(curl.values, 0.02 * curl.sites.xyz[:, 2], atol=1e-4)


def test_fit_names_the_vector_fit():
    result = CliRunner().invoke(cli, ["fit", "in.csv", "--variable", "u", "--degree", "2"])
    assert "--vector EAST,NORTH" in result.stderr


def test_arrows_point_with_the_flow():
    field = gq.fit_vectors(SITES, 10 * COSINE, 0 * COSINE, 2, units="m/s")
    ax = gq.plot_map(field, projection="lonlat", coastlines=False)
    (arrows,) = [artist for artist in ax.collections if hasattr(artist, "U")]
    assert_allclose(arrows.U, 10 * np.cos(np.radians(arrows.Y)), atol=0.01)
    assert_allclose(arrows.V, 0, atol=0.01)
