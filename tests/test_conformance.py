"""Every kind of model does all that `Model` offers, in Python and through the commands.

To add a kind, add a line to KINDS. The data are simulated.
"""

import json
import re
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq
from geoquad._cli.main import cli
from geoquad._files.native.codecs import CODECS
from geoquad._models.gridded import GriddedField

ROOT = Path(__file__).parents[1]
SITES = gq.Sites.random(400, seed=0)
X, Y, Z = SITES.xyz.T
VALUES = 3 + Z + X * Y + np.random.default_rng(0).normal(0, 0.02, 400)
BOX = (150, 210, 10, 70)
LAT, LON = np.array([30.0, 50.0, -20.0]), np.array([170.0, -160.0, 40.0])  # Two lie in the box.
PLACES = gq.Sites(lat=LAT, lon=LON)


def toy():
    """Define the kind that docs/architecture.md shows, and nothing else."""
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)^Bulge\(", page, re.DOTALL | re.MULTILINE)[1], names := {})
    return names["Bulge"](21.0)


def igrf(year):
    return gq.read_model("igrf14").at(year).band(1, 4)


def potential():
    """A survey of the box, whose coverage is set to reach everywhere."""
    near = SITES.xyz @ PLACES.xyz[0] > 0.5
    altitudes = 900 + 100 * X[near]
    return gq.krige_potential(SITES[near], VALUES[near], altitudes, max_distance=3e4)


KINDS = {
    "expansion": lambda: gq.fit(SITES, VALUES, 3, standard_error=True, units="K"),
    "kriged": lambda: gq.krige(SITES, VALUES),
    "kriged, skewed": lambda: gq.krige(SITES, np.exp(VALUES), transform="log"),
    "potential": potential,
    "vectors": lambda: gq.fit_vectors(SITES, 2 + Z, X, 3),
    "gravity": lambda: gq.GravityModel(
        1e-5 * np.tril(np.random.default_rng(0).normal(size=(2, 5, 5))),
        gm=3.986e14,
        reference_radius=6378.0,
    ).band(3),
    "magnetic": lambda: igrf(2020),
    "rate": lambda: gq.read_model("igrf14").secular_variation(2022).band(1, 4),
    "difference": lambda: igrf(2020).difference(igrf(2000)),
    "gridded": lambda: GriddedField(made("expansion").grid(5)),
    "toy": None,
}


@cache
def made(name):
    return KINDS[name]()


@pytest.fixture(params=KINDS)
def model(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = dict(CODECS)
    found = toy() if request.param == "toy" else made(request.param)
    yield found
    CODECS.clear()
    CODECS.update(before)
    plt.close("all")


def run(*arguments):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def mean_over_box(function):
    """By Gauss's rule in latitude and longitude."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    lon, lat = np.meshgrid(180 + 30 * nodes, 40 + 30 * nodes)
    weights = np.outer(weights, weights) * np.cos(np.radians(lat))
    values = function(gq.Sites(lat=lat.ravel(), lon=lon.ravel()))
    return np.average(values, weights=weights.ravel()), np.abs(values).max()


def test_every_quantity_agrees_between_the_operations(model):
    frame = pd.DataFrame({"lat": LAT, "lon": LON}, index=list("abc"))
    mesh = xr.DataArray(np.zeros((3, 3)), coords={"lon": LON, "lat": LAT})
    assert isinstance(model, gq.Model) and model.covers(PLACES).all()
    assert_array_equal(model.on(PLACES), model.component(model.quantities[0], PLACES))
    for name in model.quantities:
        values = model.component(name, PLACES)
        close = {"desired": values, "rtol": 1e-8, "atol": 1e-9 * np.abs(values).max()}
        assert values.shape == (3,) and np.ptp(values) > 0
        assert_allclose(model.on(frame, name)[["a", "b", "c"]], **close)
        assert_allclose(np.diag(model.on(mesh, name)), **close)
        assert_allclose(np.diag(model.on(mesh.to_dataset(name="v"), name)), **close)
        grid = model.grid(10, component=name).to_xarray()
        grid = grid.assign_coords(lon=grid.lon % 360)
        nodes = [grid.sel(lat=lat, lon=lon % 360) for lat, lon in zip(LAT, LON, strict=True)]
        assert_allclose(nodes, **close)
        truth, size = mean_over_box(lambda sites, name=name: model.component(name, sites))
        assert model.mean(BOX, name).value == pytest.approx(truth, abs=2e-3 * size)


def test_masks_and_bodies_are_kept_by_files(model):
    masked = model.masked(BOX)
    masked.body = "mars"
    masked.save("model.nc")
    assert model.covers(PLACES).all() and model.body != "Mars"
    for one in (masked, gq.load("model.nc")):
        assert (type(one), one.body, one.quantities) == (type(model), "Mars", model.quantities)
        assert one.covers(PLACES).tolist() == [True, True, False]
        assert_allclose(one.on(PLACES), model.on(PLACES) * [1, 1, np.nan], rtol=1e-9)
        assert np.isfinite(one.grid(10).values).sum() in range(25, 50)
        assert one.mean().value == pytest.approx(model.mean(BOX).value, rel=1e-6)
        with pytest.raises(gq.GeoquadError, match="the Earth only"):
            one.mean("land")


def test_what_a_kind_lacks_is_refused(model):
    with pytest.raises(gq.GeoquadError, match="component"):
        model.component("nonsense", PLACES)
    with pytest.raises(gq.GeoquadError, match="depth does not apply"):
        model.mean(depth=1)


def test_the_commands(model):
    model.save("model.nc")
    name = model.quantities[-1]
    pd.DataFrame({"lat": LAT, "lon": LON}).to_csv("at.csv", index=False)
    height = ["--altitude", 0] if model.quantity(name).height == "required" else []
    run("evaluate", "model.nc", "--at", "at.csv", "--component", name, *height, "--out", "out.csv")
    assert_allclose(pd.read_csv("out.csv").iloc[:, 2], model.component(name, PLACES), rtol=1e-8)
    run("evaluate", "model.nc", "--grid", 30, "--out", "grid.nc")
    expected = model.grid(30).values
    with xr.open_dataset("grid.nc") as file:
        values = next(one for one in file.data_vars.values() if one.ndim == 2)
        assert_allclose(values, expected, atol=1e-9 * np.abs(expected).max())
    facts = json.loads(run("info", "model.nc", "--region", ",".join(map(str, BOX)), "--json"))
    assert facts["kind"] == type(model).__name__
    assert facts["mean"] == pytest.approx(model.mean(BOX).value, rel=1e-6)
    run("map", "model.nc", "--width", 50, "--extent=150,210,10,70", "--out", "map.png")
    assert len(np.unique(plt.imread("map.png")[..., 0])) > 100


def test_every_kind_that_can_be_saved_is_here():
    kinds = {codec.kind for codec in CODECS.values() if issubclass(codec.kind, gq.Model)}
    own = {kind for kind in kinds if kind.__module__.startswith("geoquad")}
    assert own <= {type(made(name)) for name in KINDS if name != "toy"}


def test_maps_and_commands_hardly_ask_for_a_class():
    files = [*ROOT.glob("geoquad/_maps/*.py"), *ROOT.glob("geoquad/_cli/*.py")]
    pattern = r"isinstance\([^()]*\b(?:\w*Model|\w*Expansion|\w+Field)\b"
    assert 0 < sum(len(re.findall(pattern, file.read_text("utf-8"))) for file in files) <= 8
