"""What analysis code relies on: types, reprs, and a `Data` as an argument."""

import inspect
import pickle
import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq
from geoquad._files.measurements.request import Request


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.3.0", reason="shapes are not typed")
def test_a_script_passes_strict_mypy(root):
    command = [sys.executable, "-m", "mypy", "tests/typed_script.py"]
    result = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@pytest.fixture(scope="module")
def data():
    sites = gq.Sites.random(500, seed=0)
    return gq.Data(sites, sites.lat**2, errors=2 + sites.xyz[:, 0], name="v", units="K", dropped=3)


@pytest.mark.filterwarnings("ignore:The values scatter")  # The errors only serve as weights.
def test_a_data_serves_for_its_parts(data):
    expected = gq.fit(data.sites, data.values, 4, errors=data.errors)
    for model in (gq.fit(data, 4), gq.fit(data, degree=4)):
        assert_array_equal(model.coefficients, expected.coefficients)
        assert (model.name, model.units, model.report.dropped) == ("v", "K", 3)
    model = gq.fit(data, 4, errors=1, units="mK")
    assert_array_equal(
        model.coefficients, gq.fit(replace(data, errors=np.ones(500)), 4).coefficients
    )
    assert model.units == "mK"
    with pytest.raises(gq.GeoquadError, match="holds its values"):
        gq.fit(data, data.values)


def test_a_data_serves_an_inversion():
    data = replace(gq.simulate(gq.read_model("mf7").band(16, 17), count=3000), units="nT/yr")
    model = gq.invert(data, degree=17, min_degree=16)
    expected = gq.invert(data.sites, data.values, radius=data.radius, degree=17, min_degree=16)
    assert_array_equal(model.gauss(), expected.gauss())
    assert model.units == "nT/yr"
    with pytest.raises(gq.GeoquadError, match="is a vector"):
        gq.fit(data, 4)


@pytest.mark.filterwarnings("ignore:The values scatter")  # The errors only serve as weights.
def test_results_have_importable_types_and_short_reprs(data):
    model, rule = (
        gq.fit(data, 4, damping="auto", method="least-squares"),
        gq.quadrature(data.sites, 4),
    )
    field = gq.invert(gq.simulate(gq.read_model("igrf14").at(2020), count=900), degree=2)
    results = (
        data,
        model,
        model.report,
        model.report.curve[0],
        model.grid(),
        rule,
        gq.diagnose(rule),
    )
    for result in (*results, field, field.report, data.sites, gq.Transform(data.sites, 2)):
        assert getattr(gq, type(result).__name__) is type(result)
        assert type(result).__name__ in repr(result) and len(repr(result)) < 100


def test_pickles_of_the_first_release_load(root):
    model, grid, field = pickle.loads((root / "tests/fixtures/objects_v1.pickle").read_bytes())
    assert_allclose(model(gq.Sites(lat=[30], lon=[0])), 0.5)
    assert_allclose(grid.values[:, 0], [-1, 0, 1], atol=1e-12)
    assert_allclose(field.gauss()[0, 1, 0], -29403.41)
    assert (model.report.sites, field.report.sites) == (60, 200)


def test_pickles_of_the_second_release_load(root):
    old, expected = pickle.loads((root / "tests/fixtures/objects_v2.pickle").read_bytes())
    at = gq.Sites(lat=[30, -30], lon=[40, 40])
    with pytest.warns(gq.GeoquadWarning, match="C20"):  # Its coefficients are made up.
        geoid = old["gravity"].component("geoid", at)
    found = {
        "masked": old["masked"](at),
        "kriged": old["kriged"].uncertainty(at),
        "vectors": old["vectors"](at).east,
        "gravity": geoid,
        "magnetic": old["magnetic"].field(at, time=2021),
        "rate": old["rate"].component("D", at),
        "inverted": old["inverted"].field_error(at),
    }
    for name, values in expected.items():
        assert_allclose(found[name], values, rtol=1e-7, err_msg=name)
    assert old["masked"].covers(at).tolist() == [True, False]
    assert gq.fit(old["data"], 0).name == "v" and old["grid"].to_xarray().shape == (3, 4)


def test_every_option_of_reading_shows_in_the_signatures():
    options = {field.name for field in fields(Request)} - {
        "purpose",
        "units",
        "sphere",
        "streaming",
    }
    for function in (gq.read, gq.stream):
        assert options < inspect.signature(function).parameters.keys()
