"""Secular variation, and differences of the elements D, I, H and F."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import geoquad as gq
from geoquad._cli.main import cli

SITES = gq.Sites.random(400, seed=0)
IGRF = gq.read_model("igrf14")
RATE = IGRF.secular_variation(2022)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    result = CliRunner().invoke(cli, [*line.split(), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def vectors(model, units, time=2022.0):
    frame = pd.DataFrame({"lat": SITES.lat, "lon": SITES.lon, "radius": 6800.0, "time": time})
    names = [f"B_{axis} ({units})" if units else f"B_{axis}" for axis in "NEC"]
    frame[names] = model.field(SITES, radius=6800, time=time)
    frame.assign(sigma=2.0).to_csv("in.csv", index=False)
    return "in.csv"


@pytest.mark.parametrize("name", ["D", "I", "H", "F", "east"])
@pytest.mark.parametrize("position", [{"altitude": 400}, {"altitude": 0, "geodetic": True}])
def test_the_elements_of_a_rate_are_the_rates_of_the_elements(name, position):
    before, after = (IGRF.component(name, SITES, time=t, **position) for t in (2021.999, 2022.001))
    RATE.save("rate.nc")
    for rate in (RATE, gq.load("rate.nc"), RATE.at(2022).band(1, 13)):
        assert_allclose(
            rate.component(name, SITES, **position), (after - before) / 0.002, 1e-5, 1e-5
        )


def test_a_rate_keeps_its_field_through_bands_and_continuation():
    whole = IGRF.band(1, 5).secular_variation(2022).component("D", SITES, radius=4000 + 3000)
    assert_allclose(RATE.band(1, 5).continued(4000).component("D", SITES, altitude=3000), whole)


def test_noaas_rates(real):
    table = np.loadtxt(real / "models/WMM2025_TEST_VALUE_TABLE_FOR_REPORT.txt")
    model = gq.read_model(real / "models/WMM.COF")
    for year, height, lat, lon, *values in table:
        rate, site = model.secular_variation(year), gq.Sites(lat=[lat], lon=[lon])
        found = [rate.component(name, site, altitude=height, geodetic=True)[0] for name in "HFID"]
        assert np.all(np.abs(np.subtract(found, values[-4:])) <= [0.051, 0.051, 0.0051, 0.0051])


def test_units_and_labels():
    assert (RATE.grid(90).units, RATE.grid(90, component="D").units) == ("nT/yr", "degrees/yr")
    assert gq.simulate(RATE, count=5).units == "nT/yr"
    ax = gq.plot_map(RATE, component="F", width="single", coastlines=False)
    assert ax.images[0].colorbar.ax.get_xlabel() == "Intensity rate (nT/yr)"
    assert gq.plot_spectrum(RATE).get_ylabel() == "Lowes spectrum ((nT/yr)²)"


@pytest.mark.parametrize(("name", "form"), [("rate.shc", None), ("rate.nc", "pyshtools-netcdf")])
def test_other_formats_keep_the_units_but_not_the_field(name, form):
    RATE.save(name, format=form)
    loaded = gq.read_model(name)
    assert loaded.units == "nT/yr"
    with pytest.raises(gq.GeoquadError, match="depends on the field itself"):
        loaded.component("D", SITES)


def test_a_rate_and_a_field_do_not_mix():
    with pytest.warns(gq.GeoquadWarning, match="one year's change"):
        later = IGRF.at(2022) + RATE
    assert later.units == "nT"
    assert_allclose(later.gauss(), IGRF.gauss(2023), atol=1e-10)
    for name in ("field.nc", "field.shc"):
        gq.read_model("mf7").save(name)
        with pytest.raises(gq.GeoquadError, match="is in nT/yr, and"):
            gq.read(vectors(RATE, "nT/yr"), "B_N", subtract=name)
    with pytest.warns(gq.GeoquadWarning, match="taken to be a rate"):
        assert (gq.MagneticModel(RATE.gauss()) - RATE).units == "nT/yr"
    with pytest.warns(gq.GeoquadWarning, match="cannot store units"):
        RATE.save("rate.txt")
    with pytest.raises(
        gq.GeoquadError, match="is in nT, and IGRF-14, to subtract or compare, is in nT/yr"
    ):
        gq.read(vectors(IGRF, "nT"), "B_N", subtract=RATE)
    for units, subtract in (("nT/yr", None), ("", RATE)):
        with pytest.raises(gq.GeoquadError, match="depends on the field itself"):
            gq.read(vectors(RATE, units), "B_N,B_E,B_C", component="F", subtract=subtract)


@pytest.mark.parametrize(
    ("units", "options"), [("nT/yr", ""), ("nT a-1", "--stream"), ("", "--units nT/yr")]
)
def test_rates_are_compared_with_rates(units, options):
    line = f"invert {vectors(RATE, units)} --degree 13 --compare igrf14 --out m.shc {options}"
    facts = run(line)
    assert (facts["units"], gq.read_model("m.shc").units) == ("nT/yr", "nT/yr")
    assert facts["rms_difference"] < 1e-7
    facts = run(f"{line} --subtract igrf14")
    assert max(abs(facts["g10"]), facts["rms_difference"]) < 1e-7


def test_data_in_other_units_are_not_called_nanotesla():
    for options in ([], ["--stream"]):
        result = CliRunner().invoke(cli, ["invert", vectors(IGRF, "µT"), "--degree", "2", *options])
        assert "not in µT" in result.stderr


@pytest.mark.parametrize("name", "DIHF")
def test_subtract_gives_the_difference_of_the_element(name, monkeypatch):
    (later := IGRF.at(2023)).save("later.shc")
    IGRF.at(2020).save("earlier.shc")
    ours, theirs = (m.component(name, SITES, radius=6800, time=2020) for m in (later, IGRF))
    expected = (ours - theirs + 180) % 360 - 180 if name == "D" else ours - theirs
    path = vectors(later, "nT", 2020.0)
    assert_allclose(
        gq.read(path, "B_N,B_E,B_C", component=name, subtract=IGRF).values, expected, atol=1e-7
    )
    run(f"evaluate later.shc --subtract igrf14 --at in.csv --component {name} --out out.csv")
    assert_allclose(pd.read_csv("out.csv").iloc[:, 2], expected, atol=1e-7)
    drawn = []
    monkeypatch.setattr("geoquad._cli.draw.save_figure", lambda ax, _: drawn.append(ax.images[0]))
    run(
        f"map later.shc --subtract earlier.shc --radius 6800 --component {name} --width 40 "
        "--projection lonlat --out m.png"
    )
    image = drawn[0].get_array().filled(np.nan)
    rows, columns = (
        np.array([SITES.lat / 180 + 0.5, SITES.lon / 360 + 0.5]).T * image.shape
    ).T.astype(int)
    assert np.median(np.abs(image[rows, columns] - expected)) < 0.05 * np.median(np.abs(expected))
    assert "difference" in drawn[0].colorbar.ax.get_xlabel()


def test_the_declination_of_a_difference_draws_a_warning():
    with pytest.warns(gq.GeoquadWarning, match="not the difference of two"):
        (IGRF.at(2021) - IGRF.at(2020)).component("D", SITES)


@pytest.mark.parametrize("name", "DIHF")
def test_errors_carry_over_to_an_element(name):
    data = gq.read(vectors(IGRF, "nT"), "B_N,B_E,B_C", component=name, errors="sigma")
    north, east, down = np.moveaxis(
        IGRF.field(SITES[:5], radius=6800, time=2022)
        + np.random.default_rng(0).normal(0, 2, (20_000, 5, 3)),
        -1,
        0,
    )
    horizontal = np.hypot(north, east)
    draws = {
        "D": np.degrees(np.arctan2(east, north)),
        "I": np.degrees(np.arctan2(down, horizontal)),
        "H": horizontal,
        "F": np.hypot(horizontal, down),
    }
    assert_allclose(data.errors[:5], draws[name].std(axis=0), rtol=0.03)
