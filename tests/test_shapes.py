"""No change to a public object, or to a saved file, lets a wrong shape reach a kernel."""

import dataclasses
import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from truth import harmonics, random_coefficients

import geoquad as gq

SITES = gq.Sites.random(200, seed=0)


@pytest.mark.parametrize("degree", [3, 40])
def test_new_coefficients_bring_their_own_degree(degree):
    model = gq.fit(SITES, SITES.xyz[:, 0], 4, errors=0.1, standard_error=True)
    model.coefficients = (new := random_coefficients(degree).astype("f4"))
    assert model.degree == degree
    assert_allclose(model(SITES), np.einsum("mijk,ijk", harmonics(SITES, degree), new), atol=1e-11)
    with pytest.raises(gq.GeoquadError, match="no standard error"):
        model.standard_error(SITES)


def test_a_standard_error_lasts_while_only_the_mean_changes():
    model = gq.fit(SITES, SITES.xyz[:, 0], 4, errors=0.1, standard_error=True)
    expected = model.standard_error(SITES)
    model.coefficients[0, 0, 0] += 273.15
    assert_allclose(pickle.loads(pickle.dumps(model)).standard_error(SITES), expected)
    model.coefficients[:] *= 2
    assert model.grid(90).standard_error is None


@pytest.mark.parametrize("dim", [2, 3])
def test_a_new_degree_cuts_or_pads(dim):
    sites = gq.Sites.random(300, dim=dim, seed=0)
    model = gq.fit(
        sites, sites.xyz[:, 0] + sites.xyz[:, 1] * sites.xyz[:, 2], 2, method="least-squares"
    )
    for degree in (1, 9):
        model.degree = degree
        assert_allclose(model(sites), sites.xyz[:, 0], atol=1e-12)


def reshaped(array):
    array.resize((2, array.size // 2), refcheck=False)


@pytest.mark.parametrize(
    "change",
    [
        lambda model, _: setattr(model, "coefficients", model.coefficients[:, :3]),
        lambda model, _: setattr(model, "coefficients", model.coefficients * np.nan),
        lambda model, _: setattr(model, "dim", 3),
        lambda model, _: reshaped(model.coefficients),
        lambda _, sites: reshaped(sites.lon),
    ],
)
def test_a_wrong_shape_is_an_error(change):
    model, sites = gq.Expansion(random_coefficients(8)), gq.Sites(lat=SITES.lat, lon=SITES.lon)
    with pytest.raises(gq.GeoquadError):
        change(model, sites) or model(sites)


@pytest.mark.parametrize(("name", "value"), [("degree", 3), ("sites", SITES[:10])])
def test_a_plan_keeps_its_sites_and_degree(name, value):
    setattr(plan := gq.Transform(SITES, 20), name, value)
    with pytest.raises(gq.GeoquadError, match="new Transform"):
        plan.synthesis(random_coefficients(plan.degree))
    with pytest.raises(gq.GeoquadError, match="new Transform"):
        plan.adjoint(plan.sites.lat)


def test_results_check_their_parts():
    rule, model = gq.quadrature(SITES, 4), gq.read_model("mf7")
    for thing, change in (
        (rule, {"weights": rule.weights[:5]}),
        (rule, {"sites": SITES[:5]}),
        (model.grid(90), {"lat": np.zeros(9)}),
    ):
        with pytest.raises(gq.GeoquadError, match="must have the shape"):
            dataclasses.replace(thing, **change)
    with pytest.raises(gq.GeoquadError, match="must have the shape"):
        model.external = np.ones((2, 3, 1))


@pytest.mark.parametrize(
    ("name", "cuts"),
    [
        ("expansion_v1.nc", {"variance_degree": 5, "variance_order": 5}),
        ("expansion_v1.nc", {"degree": 3, "order": 3}),
        ("expansion_v1.nc", {"order": 3}),
        ("expansion_v1.nc", {"lat": 100}),
        ("expansion_v1.nc", {"lat": -1}),
        ("expansion_s3_v1.nc", {"harmonic": 4}),
        ("magnetic_v1.nc", {"cos_sin": 1}),
        ("rule_v1.nc", {"site": 100}),
    ],
)
def test_a_trimmed_file_is_refused(tmp_path, root, name, cuts):
    dataset = xr.load_dataset(root / "tests/fixtures" / name).drop_encoding()
    dataset.isel(
        {dim: slice(size) if size > 0 else slice(None, None, -1) for dim, size in cuts.items()}
    ).to_netcdf(tmp_path / name)
    with pytest.raises(gq.GeoquadError, match=name):
        gq.load(tmp_path / name)
