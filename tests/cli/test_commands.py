import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import geoquad as gq
from geoquad._cli.main import cli

SITES = gq.Sites.random(2000, seed=0)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = np.append(3 + SITES.xyz[:-1, 2], np.nan)
    table = pd.DataFrame(
        {
            "lat": SITES.lat,
            "lon": SITES.lon,
            "v": values,
            "radius": 6800 + SITES.lon,
            "time": "2020-01-01",
        }
    )
    table[["B_N", "B_E", "B_C"]] = gq.read_model("igrf14").field(
        SITES, radius=table.radius, time=2020
    )
    table.to_csv("in.csv", index=False)


def run(line, *more):
    result = CliRunner().invoke(
        cli, [*line.split(), *map(str, more), "--json"], catch_exceptions=False
    )
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_help_imports_nothing_heavy():
    program = (
        "import sys, geoquad._cli.main; print({'numpy', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
    assert b"evaluate" in subprocess.check_output([sys.executable, "-m", "geoquad", "--help"])


def test_demo():
    facts = run("demo --out new/folder")
    targets, mf7 = gq.Sites.random(100, seed=5), gq.read_model("mf7")
    assert_allclose(
        gq.load("new/folder/model.nc")(targets),
        mf7.component("radial", targets, altitude=350),
        atol=0.3,
    )
    assert Path("new/folder/figure.png").stat().st_size > 100_000
    assert facts["quadrature_error"] < 1e-13


def test_info():
    facts = run("info in.csv --variable v")
    assert (facts["sites"], facts["dropped"]) == (1999, 1)
    assert facts["mean"] == pytest.approx(3 + SITES.xyz[:-1, 2].mean())
    assert facts["quadrature_degree"] == gq.quadrature(SITES[:-1]).degree
    assert run("info in.csv")["sites"] == 2000
    assert run("info igrf14")["span"] == [1900, 2030]


def test_weights_fit_evaluate_and_map():
    assert run("weights in.csv --variable v --degree 8 --out rule.nc --diagnose")[
        "mean"
    ] == pytest.approx(3, abs=1e-13)
    facts = run("fit in.csv --variable v --rule rule.nc --units K --out model.nc --map figure.pdf")
    assert (facts["degree"], facts["quadrature_degree"], facts["dropped"]) == (4, 8, 1)
    assert facts["rms_residual"] < 1e-13
    run("evaluate model.nc --at in.csv --out at.csv")
    assert_allclose(pd.read_csv("at.csv").v, 3 + SITES.xyz[:, 2])
    run("evaluate model.nc --grid 10 --out grid.nc")
    grid = gq.read("grid.nc")
    assert_allclose(grid.values, 3 + grid.sites.xyz[:, 2])
    assert grid.units == "K"
    for what in (
        "model.nc",
        "model.nc --show spectrum",
        "rule.nc",
        "in.csv --variable v --model model.nc",
    ):
        run(f"map {what} --width single --out map.svg")
        assert b"<svg" in Path("map.svg").read_bytes()


def test_a_mean_across_a_hole_comes_with_a_warning():
    assert "gap of" in run("weights in.csv --variable v --where lat>-30")["warnings"][0]
    assert run("fit in.csv --variable v --where lat>0 --degree 30 --damping 1e-9")[
        "mean"
    ] == pytest.approx(3.46, abs=0.03)


def test_a_robust_fit_with_its_outliers_and_standard_error():
    table = pd.read_csv("in.csv")
    table["v"] += 0.01 * np.random.default_rng(0).normal(size=2000) + 50 * (table.index == 7)
    table.to_csv("in.csv", index=False)
    facts = run(
        "fit in.csv --variable v --degree 4 --robust --standard-error --outliers bad.csv --out "
        "model.nc"
    )
    assert facts["noise"] == pytest.approx(0.01, rel=0.1)
    assert_allclose(pd.read_csv("bad.csv")[["lat", "residual"]], [[SITES.lat[7], 50]], atol=0.05)


@pytest.mark.parametrize("how", ["", "--stream", "--workers 2"])
def test_invert(how):
    facts = run(f"invert in.csv --degree 13 --compare igrf14 --out model.shc {how}")
    assert facts["max_coefficient_difference"] < 1e-7
    run("evaluate model.shc --at in.csv --component east,F --out at.nc")
    assert_allclose(gq.read("at.nc", "east").values, pd.read_csv("in.csv").B_E, atol=1e-6)


def test_subtracting_a_reference():
    assert run("fit in.csv --variable B_E --subtract igrf14 --degree 2")["max_residual"] < 1e-7
    assert run("invert in.csv --variable B_C --component centre --subtract igrf14 --degree 2")[
        "g10"
    ] == pytest.approx(0, abs=1e-7)


def test_large_input_streams_by_itself(monkeypatch):
    monkeypatch.setattr("geoquad._cli.inputs._LARGE_BYTES", 1000)
    monkeypatch.setattr("geoquad._cli.fit.read_request", None)
    facts = run("fit in.csv --variable v --degree 4 --map figure.png")
    assert (facts["sites"], facts["dropped"]) == (1999, 1)
    assert facts["rms_residual"] < 1e-13


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit in.csv --variable v --degree 60", "Too few sites"),
        ("fit in.csv --variable w", "lat, lon, v"),
        ("fit in.csv --variable v --degree 100000", "memory"),
        ("fit in.csv --variable v --lat lon --lon lat", "Latitude must lie"),
        ("fit in.csv --variable B_N,B_E,B_C", "--component"),
        ("fit in.csv --variable v --degree 2 --map figure.png --cmap none-such", "colour map"),
        ("fit in.csv --variable v --map figure.gif", ".png"),
        ("fit in.csv --variable v --map no/figure.png", "does not exist"),
        ("fit in.csv --variable v --no-stream --workers 2", "cannot be combined"),
        ("fit old.nc --variable v", "also an input"),
        ("fit absent.csv", "no such file"),
        ("weights in.csv --degree 80", "resolve degree"),
        ("evaluate igrf14 --grid 5", "Give a time"),
        ("evaluate igrf14 --grid 5 --time 2040", "--extrapolate"),
        ("evaluate igrf14 --grid 7 --time 2020", "does not divide"),
        ("evaluate in.csv --grid 5", "fit them first"),
        ("evaluate mf7", "--at FILE"),
        ("invert in.csv --variable v --degree 2", "component="),
    ],
)
def test_bad_input_exits_with_2_and_keeps_the_old_output(line, message):
    Path("old.nc").write_text("old")
    result = CliRunner().invoke(cli, [*line.split(), "--out", "old.nc"], catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert Path("old.nc").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "old.nc"]


@pytest.mark.skipif(os.name != "posix", reason="needs SIGINT")
def test_ctrl_c_leaves_no_output():
    for number in range(150):
        Path(f"part{number}.csv").write_bytes(Path("in.csv").read_bytes())
    command = [
        sys.executable,
        "-m",
        "geoquad",
        "fit",
        "part*.csv",
        "--variable",
        "v",
        "--degree",
        "60",
        "--checkpoint",
        "saved",
        "--out",
        "model.nc",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while not Path("saved").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert b"Interrupted" in process.communicate()[1]
    assert process.returncode == 130
    assert not [*Path().glob("*.nc"), *Path().glob(".draft*")]


def test_real_files(real):
    camse = real / "grids/camse_unstructured_grid.nc"
    assert round(run("fit --degree 63", camse)["rms_residual"], 3) == 0.210
    assert round(run("weights --degree 126 --variable T850", camse)["mean"], 5) == 277.92896
    geoid = run("fit --degree 80", real / "grids/osu91a1f_16.nc")
    assert (geoid["sites"], geoid["virtual_sites"], geoid["absolute_sum"]) == (
        65_341,
        0,
        pytest.approx(1),
    )
    run("invert --degree 10 --out magsat.shc", real / "satellite/magsat/80_01_01_every600.dat")
    assert round(gq.read_model("magsat.shc").gauss()[0, 1, 0], 2) == -29982.12
    swarm = run(
        "fit --variable E_res --out m.nc --map m.png",
        *real.glob("satellite/swarm_2014_residuals/*.csv"),
    )
    assert (swarm["sites"], swarm["warnings"]) == (8640, [])


def test_a_robust_fit_streams_and_lists_its_outliers():
    table = pd.read_csv("in.csv")
    table["v"] += np.random.default_rng(0).uniform(-0.1, 0.1, 2000) + 9 * (table.index % 700 == 5)
    table.loc[[2, 1200], "v"] = np.nan
    table[:900].to_csv("part1.csv", index=False)
    table[900:].to_csv("part2.csv", index=False)
    for flag in ("--stream", "--no-stream"):
        facts = run(f"fit part*.csv --variable v --degree 4 --robust --outliers out.csv {flag}")
        assert (facts["outliers"], facts["dropped"]) == (3, 3)
        assert_allclose(pd.read_csv("out.csv")["value"], table.v[[5, 705, 1405]])


def test_every_command_that_reads_takes_errors():
    table = pd.read_csv("in.csv")
    table.assign(sigma=np.where(table.index < 9, np.nan, 0.5)).to_csv("in.csv", index=False)
    data = "in.csv --variable v --errors sigma"
    for line in (
        f"fit {data} --degree 2 --out model.nc",
        f"info {data}",
        f"weights {data} --degree 2",
        f"map {data} --out map.png",
        f"evaluate model.nc --at {data} --out at.csv",
    ):
        assert run(line)["dropped"] == 10, line
    assert_allclose(pd.read_csv("at.csv")["data_error"], 0.5)
