"""Kriged fields and uncertainties in files, commands and figures."""

import json
from dataclasses import asdict

import matplotlib.pyplot as plt
import netCDF4
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import geoquad as gq
from geoquad._cli.main import cli


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def survey():
    """Simulated: a slope that lasts, and a swing in time."""
    generator = np.random.default_rng(0)
    lat, lon, year = generator.uniform([45, 7, 2020], [46, 9, 2021], (250, 3)).T
    values = 3 * lat + np.sin(25 * year) + 0.02 * generator.normal(size=250)
    return pd.DataFrame({"lat": lat, "lon": lon, "decimal_year": year, "v": values})


def run(line, status=0):
    result = CliRunner().invoke(cli, [*line.split(), "--json"], catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result.stderr if status else json.loads(result.stdout)


def test_the_commands():
    (table := survey()).to_csv("in.csv", index=False)
    facts = run("krige in.csv --variable v --units m --out field.nc")
    assert (facts["sites"], facts["units"]) == (250, "m")
    assert run("info field.nc")["kind"] == "KrigedField"
    run("evaluate field.nc --at in.csv --out at.csv")
    found = pd.read_csv("at.csv")
    assert_allclose(found.v, table.v, atol=0.08)
    assert np.std(found.lasting_part - 3 * table.lat) < 0.05
    run("evaluate field.nc --grid 0.5 --extent 7,9,45,46 --time 2020.5 --out grid.nc")
    with netCDF4.Dataset("grid.nc") as grid:
        assert_allclose(grid["v"][1], 136.5 + np.sin(25 * 2020.5), atol=0.05)
        assert grid["uncertainty"][:].max() < 0.1
    assert run("krige in.csv --variable v --no-times")["passing"] is None
    run("map field.nc --show spectrum --out spectrum.pdf")
    assert "magnetic models only" in run("evaluate field.nc --grid 5 --altitude 3 --out g.nc", 2)
    assert "no map of smoothness" in run("map field.nc --show smoothness --out s.png", 2)
    assert "cannot hold" in run("krige in.csv --variable v --out field.shc", 2)
    with pytest.raises(gq.GeoquadError, match="Use load"):
        gq.read_model("field.nc")


def test_a_saved_field_is_whole_and_damage_is_refused():
    table = survey()
    sites = gq.Sites(lat=table.lat, lon=table.lon)
    field = gq.krige(sites, table.v, table.decimal_year, 0.02, name="v", units="m")
    field.save("field.nc")
    loaded = gq.load("field.nc")
    assert_equal(asdict(loaded.report), asdict(field.report))
    assert (loaded.name, loaded.units) == ("v", "m")
    for time in (None, 2020.3):
        assert_array_equal(loaded(sites, time), field(sites, time))
        assert_array_equal(
            loaded.uncertainty(sites, time, True), field.uncertainty(sites, time, True)
        )
    with netCDF4.Dataset("field.nc", "a") as dataset:
        dataset["lasting"][0] = -1
    with pytest.raises(gq.GeoquadError, match="edited"):
        gq.load("field.nc")


def test_the_fixture_of_version_2_opens(root):
    field, place = gq.load(root / "tests/fixtures/kriged_v2.nc"), gq.Sites(lat=[45.5], lon=[8])
    assert field(place, time=2020.5) == pytest.approx(136.5 + np.sin(25 * 2020.5), abs=0.03)
    assert (field.report.sites, field.units) == (250, "m")


def test_a_survey_gets_its_own_map():
    table = survey()
    sites = gq.Sites(lat=table.lat, lon=table.lon)
    field = gq.krige(sites[:40], 3 * table.lat[:40])
    image = gq.plot_map(field, width=40).images[0].get_array()
    assert image.count() > 0.8 * image.size
    assert_allclose([image.min(), image.max()], [135, 138], atol=0.3)
    axes = gq.plot_fit(sites, 3 * table.lat, model=field, width=70)
    assert "kriged" in axes[1].get_title("left")


def test_a_fit_keeps_its_uncertainty_and_its_learned_spectrum():
    sites = gq.Sites.random(300, seed=0)
    model = gq.fit(sites, np.abs(sites.lat), 4, standard_error=True)
    model.save("model.nc")
    loaded = gq.load("model.nc")
    assert_array_equal(loaded.uncertainty(sites), model.uncertainty(sites))
    assert np.ptp(loaded.uncertainty(gq.Sites(lat=[10] * 2, lon=[-1e-9, 1e-9]))) < 1e-6
    assert loaded.grid(30).to_xarray().uncertainty.max() > 1
    legend = gq.plot_spectrum(loaded, learned=True).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Field", "Noise", "Model"]
    loaded.coefficients[0, 1, 0] += 1
    with pytest.raises(gq.GeoquadError, match="no uncertainty"):
        loaded.uncertainty(sites)
