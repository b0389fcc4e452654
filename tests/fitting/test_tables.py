"""DataFrames and xarray objects give what their arrays give. The data are simulated."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import geoquad as gq
from geoquad._cli.main import cli

SITES, AT = gq.Sites.random(300, seed=0), gq.Sites.random(5, seed=1)
X, Y, Z = SITES.xyz.T
SIGMA = 0.1 + 0.05 * X
T = Z + SIGMA * np.random.default_rng(0).normal(size=300)
FRAME = pd.DataFrame({"longitude": SITES.lon, "latitude": SITES.lat, "t": T, "w": Y, "s": SIGMA})
LAT, LON = np.arange(-80.0, 90, 20), np.arange(0.0, 360, 20)
GRID = xr.DataArray(np.sin(np.radians(LAT)) + 0 * LON[:, None], {"lon": LON, "lat": LAT}, name="z")


@pytest.mark.parametrize("table", [FRAME, FRAME.to_xarray()], ids=["frame", "dataset"])
def test_columns_by_name(table):
    assert_allclose(gq.fit(table, "t", 3, errors="s")(AT), gq.fit(SITES, T, 3, errors=SIGMA)(AT))
    assert_allclose(gq.krige(table, "t", errors="s")(AT), gq.krige(SITES, T, errors=SIGMA)(AT))
    assert_allclose(gq.fit_vectors(table, "t", "w", 3)(AT), gq.fit_vectors(SITES, T, Y, 3)(AT))


def test_errors_follow_their_labels_past_dropped_rows():
    frame = FRAME.assign(t=np.where(X > 0.8, np.nan, T))
    expected = gq.fit(SITES, frame.t.to_numpy(), 3, errors=SIGMA)
    for errors in (SIGMA, frame.s[::-1]):
        model = gq.fit(frame, "t", degree=3, errors=errors)
        assert_allclose(model(AT), expected(AT))
        assert (model.name, model.report.dropped) == ("t", np.sum(X > 0.8))


def test_data_arrays():
    for model in (gq.fit(GRID, degree=4), gq.fit(GRID.T, 4)):
        assert_allclose(model(AT), AT.xyz[:, 2], atol=1e-9)
    east = np.sqrt(1 - GRID**2)
    wind = gq.fit_vectors(east, 0 * east.T, degree=4)(AT)
    assert_allclose(wind, [np.cos(np.radians(AT.lat)), np.zeros(5)], atol=1e-9)


def test_an_inversion_on_another_body():
    truth = gq.MagneticModel([[[0, 0], [4e5, -7e4]], [[0, 0], [0, 2e4]]], reference_radius=71492)
    radius = 71492 * (1.1 + X**2)
    field = dict(zip(("B_N", "B_E", "B_C"), truth.field(SITES, radius=radius).T, strict=True))
    frame = pd.DataFrame({"lat": SITES.lat, "lon": SITES.lon, **field})
    for model in (
        gq.invert(frame.assign(radius=radius), degree=1, body="jupiter"),
        gq.invert(frame.assign(h_km=radius - 71492), altitude="h_km", degree=1, body="Jupiter"),
    ):
        assert (model.body, model.reference_radius) == ("Jupiter", 71492)
        assert_allclose(model.gauss(), truth.gauss(), atol=1e-3)
    with pytest.warns(gq.GeoquadWarning, match="fit Jupiter"):
        gq.invert(
            SITES, truth.field(SITES, radius=3 * radius), radius=radius * (1 + 2 * Y**2), degree=1
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gq.fit(FRAME, T, 3), "holds its own values"),
        (lambda: gq.fit(FRAME, "t", 3, folds=X), "folds cannot be an array"),
        (lambda: gq.krige(FRAME, "t", time=2020 + X), "time cannot be an array"),
        (lambda: gq.krige(FRAME), "may follow the table"),
        (lambda: gq.fit(FRAME.rename(columns={"latitude": "p"}), "t"), "pass geoquad.read"),
        (lambda: gq.fit_vectors(FRAME), "their names"),
        (lambda: gq.fit_vectors(GRID, GRID[::-1]), "different coordinates"),
    ],
)
def test_what_cannot_be_meant(call, message):
    with pytest.raises(gq.GeoquadError, match=message):
        call()


@pytest.mark.parametrize("name", ["fit", "invert"])
def test_memory_streams_and_commands_share_their_options(name):
    function, method = (inspect.signature(getattr(one, name)).parameters for one in (gq, gq.Stream))
    flags = {one.name: one.default for one in cli.commands[name].params}
    for key in method.keys() - {"self", "filter"}:
        assert method[key].default == function[key].default and key in flags
    with pytest.raises(TypeError, match="robusst"):
        getattr(gq, name)(SITES, T, degree=2, robusst=True)


def test_altitudes_count_from_the_body_of_the_model():
    gauss = [[[0, 0], [-2, 1]], [[0, 0], [0, 0.5]]]
    truth, height = gq.MagneticModel(gauss, reference_radius=3390), 400 + 100 * X
    field = dict(zip(("B_N", "B_E", "B_C"), truth.field(SITES, altitude=height).T, strict=True))
    frame = pd.DataFrame({"lat": SITES.lat, "lon": SITES.lon, "alt_km": height, **field})
    data = gq.read(frame, "B_N,B_E,B_C", altitude="alt_km")
    assert_allclose(truth.on(data, "north"), frame.B_N, atol=1e-9)
    assert_allclose(gq.invert(data, degree=1, body="Mars").gauss(), gauss, atol=1e-6)
    dated = frame.assign(time=np.datetime64("2020-01-05"))
    series = gq.fit_series(dated, "1year", gq.invert, degree=1, body="Mars", altitude="alt_km")
    assert_allclose(series[0].gauss(), gauss, atol=1e-6)
    with pytest.warns(gq.GeoquadWarning) as caught:
        gq.invert(data, degree=1, body="Mars", subtract=gq.read_model("igrf14").at(2020))
    assert any("subtract of Earth" in str(one.message) for one in caught)


@pytest.mark.parametrize("column", [{"radius": 421800.0}, {"altitude": 400.0}])
def test_a_height_that_cannot_be_used_draws_a_warning(column):
    model = gq.MagneticModel([[[0, 0], [4e5, 0]], [[0, 0], [0, 0]]], reference_radius=71492)
    frame = pd.DataFrame({"lat": [0.0], "lon": [100.0], **column})
    with pytest.warns(gq.GeoquadWarning, match=f"{min(column)} was not used"):
        model.on(frame, "F")
    assert_allclose(model.on(frame, "F", radius=2 * 71492), 5e4)
