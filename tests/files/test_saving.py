import contextlib
import dataclasses
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from truth import random_coefficients

import geoquad as gq

SITES = gq.Sites.random(600, seed=0)


@pytest.fixture(scope="module")
def fitted():
    sites = SITES[SITES.lat < 30]
    values = sites.xyz[:, 0] + 0.01 * np.random.default_rng(0).normal(size=len(sites))
    values[5] = 99
    return gq.fit(
        sites, values, degree=6, robust=True, standard_error=True, name="=1+1 $x$\n", units="µT"
    )


def test_a_fitted_model_comes_back_whole(tmp_path, fitted):
    fitted.save(tmp_path / "model.nc")
    loaded = gq.load(tmp_path / "model.nc")
    assert_array_equal(loaded.coefficients, fitted.coefficients)
    assert_array_equal(loaded.covers(SITES), fitted.covers(SITES))
    assert_array_equal(loaded.standard_error(SITES), fitted.standard_error(SITES))
    assert_equal(dataclasses.asdict(loaded.report), dataclasses.asdict(fitted.report))
    assert (loaded.name, loaded.units, len(loaded.report.curve), 5 in loaded.report.outliers) == (
        "=1+1 $x$",
        "µT",
        1,
        True,
    )


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_loaded_rule_serves_the_same_sites(tmp_path, dim):
    sites = gq.Sites.random(600, dim=dim, seed=0)
    rule = gq.quadrature(sites, degree=4)
    rule.save(tmp_path / "rule.nc")
    loaded = gq.load(tmp_path / "rule.nc")
    assert repr(loaded) == repr(rule)
    gq.fit(sites, sites.xyz[:, 0], rule=loaded).save(tmp_path / "model.nc")
    assert_allclose(gq.load(tmp_path / "model.nc")(sites), sites.xyz[:, 0], atol=1e-13)


def test_a_magnetic_model_comes_back_whole(tmp_path):
    years, values = np.linspace(2000, 2001, 600), np.random.default_rng(0).normal(size=(600, 3))
    model = gq.invert(
        SITES,
        values,
        radius=4000,
        time=years,
        degree=3,
        external_degree=1,
        secular_degree=2,
        reference_radius=3390,
    )
    model.save(tmp_path / "model.nc")
    loaded = gq.read_model(tmp_path / "model.nc")
    assert_array_equal(
        loaded.field(SITES, altitude=9, time=years), model.field(SITES, altitude=9, time=years)
    )
    assert str(loaded.report) == str(model.report)


def test_files_of_format_version_1_still_load(root):
    """They hold the field x, fitted at 600 random sites less those north of 30°, and a dipole."""
    folder = root / "tests/fixtures"
    model, places = gq.load(folder / "expansion_v1.nc"), gq.Sites(lat=[0, 80], lon=[0, 0])
    assert model(places)[0] == pytest.approx(1, abs=0.02)
    assert model.covers(places).tolist() == [True, False]
    assert 0.001 < model.standard_error(places)[0] < 0.01
    assert (model.name, model.units, model.report.method, model.report.outliers.tolist()) == (
        "x",
        "m",
        "localized",
        [5],
    )
    assert model.report.curve[0].degree == 6
    for name, dim in (("rule_v1.nc", 2), ("rule_s3_v1.nc", 3)):
        rule = gq.load(folder / name)
        assert (rule.degree, rule.method, rule.measure, len(rule.masses)) == (
            4,
            "lsq",
            "uniform",
            200,
        )
        assert rule.integrate(rule.sites.xyz[:, 0] ** 2) == pytest.approx(1 / (dim + 1), abs=1e-14)
    assert gq.load(folder / "expansion_s3_v1.nc")(rule.sites) == pytest.approx(rule.sites.xyz[:, 0])
    magnetic = gq.load(folder / "magnetic_v1.nc")
    assert magnetic.field(places, time=2005)[0] == pytest.approx([29_500 - 20, 0, 0], abs=1e-6)
    assert (magnetic.span, magnetic.report.secular_degree) == ((2000, 2010), 1)
    assert gq.read_model(folder / "magnetic_v1.shc").gauss(2005)[0, 1, 0] == pytest.approx(-29_500)


def test_files_of_format_version_2_still_load(root):
    """They hold the rates of IGRF-14's dipole in 2022."""
    model, site = gq.load(root / "tests/fixtures/rate_v2.nc"), gq.Sites(lat=[0], lon=[0])
    # On the equator at longitude zero, north is −g₁⁰ and east is −h₁¹.
    north, east = -np.array([[-29403.41, 4653.35], [-29350.0, 4545.5]]).T
    rates, middle = np.diff([north, east]).ravel() / 5, np.array([north, east]) @ [0.6, 0.4]
    turning = np.degrees((middle[0] * rates[1] - middle[1] * rates[0]) / (middle @ middle))
    assert model.component("D", site) == pytest.approx(turning)
    for rate in (model, gq.read_model(root / "tests/fixtures/rate_v2.shc")):
        assert (rate.units, rate.field(site)[0, :2]) == ("nT/yr", pytest.approx(rates))


def test_a_newer_or_foreign_file_is_refused(tmp_path, root):
    path = shutil.copyfile(root / "tests/fixtures/rule_v1.nc", tmp_path / "future.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.geoquad_format_version = 99
    with pytest.raises(gq.GeoquadError, match=r"version 99.*Upgrade"):
        gq.load(path)
    with pytest.raises(gq.GeoquadError, match="read_model or read"):
        gq.load(root / "data/mf4_style_from_mf7.nc")


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_flipped_byte_never_changes_the_coefficients_silently(tmp_path, share, flip):
    model = gq.Expansion(random_coefficients(40))
    model.save(tmp_path / "model.nc")
    content = bytearray((tmp_path / "model.nc").read_bytes())
    content[-1 - int(share * 10_000)] ^= flip
    (tmp_path / "damaged.nc").write_bytes(content)
    with contextlib.suppress(gq.GeoquadError):
        assert_array_equal(gq.load(tmp_path / "damaged.nc").coefficients, model.coefficients)


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_an_old_file_survives_a_failed_write(tmp_path, monkeypatch, fitted, failure):
    def fail(*_):
        raise failure

    (tmp_path / "model.nc").write_text("old")
    monkeypatch.setattr("geoquad._files.native.harmonic.write_report", fail)
    with pytest.raises((gq.GeoquadError, KeyboardInterrupt)):
        fitted.save(tmp_path / "model.nc")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("model.nc", "old")]


def test_bad_destinations(tmp_path, fitted):
    for path, message in [
        (tmp_path / "no/model.nc", "does not exist"),
        (tmp_path, "folder"),
        (tmp_path / "m.shc", "cannot hold"),
        (tmp_path / "m.png", "not saved as"),
    ]:
        with pytest.raises(gq.GeoquadError, match=message):
            fitted.save(path)


def test_grids_open_in_xarray_and_text_stays_text(tmp_path, fitted):
    grid = fitted.grid(10)
    grid.save(tmp_path / "grid.nc")
    with xr.open_dataset(tmp_path / "grid.nc") as dataset:
        for array in (dataset["value_1_1_x"], grid.to_xarray()):
            assert (array.units, array.lat.units, array.lon.units) == (
                "µT",
                "degrees_north",
                "degrees_east",
            )
            assert array.sel(lat=0, lon=-180).item() == pytest.approx(-1, abs=0.03)
            assert np.isnan(array.sel(lat=80, lon=0).item())
    grid.save(tmp_path / "grid.csv")
    assert (
        (tmp_path / "grid.csv")
        .read_text()
        .startswith("lat,lon,value_1_1_x,standard_error,uncertainty\n")
    )
    assert_array_equal(
        gq.read(tmp_path / "grid.csv", "value_1_1_x").values, grid.values[np.isfinite(grid.values)]
    )
