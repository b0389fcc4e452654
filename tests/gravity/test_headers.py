"""Remarks are no keywords, and GM and the radius are kept, whatever the layout."""

import boule
import numpy as np
import pytest
from made_up import write, write_text
from numpy.testing import assert_allclose

import geoquad as gq
from geoquad._models.gravity.normal import normal_gravity

GM, RADIUS, C20 = 3.986004415e14, 6378.1363, -4.8417e-4
TERMS = [
    (n, m, {(0, 0): 1.0, (2, 0): C20}.get((n, m), 0.0)) for n in range(4) for m in range(n + 1)
]
KEYWORDS = "product_type gravity_field\nearth_gravity_constant 3.986004415e14\nradius 6378136.3\n"


def table(row):
    return "".join(row.format(*term) + "\n" for term in TERMS)


def icgem(header):
    return f"{header}end_of_head\n" + table("gfc {} {} {:e} 0.0")


def assert_is_earth(model):
    assert_allclose([model.gm, model.reference_radius], [GM, RADIUS], rtol=1e-12)
    assert model.coefficients[0, 2, 0] == pytest.approx(C20)


@pytest.mark.parametrize(
    "text",
    [
        icgem(
            "norm unnormalized\nradius 6371000\nend_of_head closes it\nbegin_of_head\n" + KEYWORDS
        ),
        icgem("norm unnormalized was the source's.\nmax_degree 360 was cut\n" + KEYWORDS),
        icgem("begin_of_head\n" + KEYWORDS + "radius 6371 km served for the tests\n"),
        icgem("planet_gravity_constant = 3.986004415e14 m^3/s^2\nradius: 6378136.3  # metres\n"),
        "CMMNT from unnormalized ones\nEARTH rotation is not modelled\nGRCOF2 rows follow\n"
        "EARTH 3.986004415e14 6378136.3\n" + table("GRCOF2 {} {} {:e} 0.0 0.0 0.0"),
        "6378136.3, 3.986004415e14, 7.292115e-05, 3\n" + table("{}, {}, {:e}, 0.0"),
        "A remark\n6378.1363, 398600.4415, 3\n" + table("{}, {}, {:e}, 0.0, 0.0, 0.0"),
        "0.3986004415D+15 6378136.3\n" + table("{} {} {:e} 0.0"),
        "EGM96 3.986004415e14 6378136.3 3 # as published\n" + table("{} {} {:e} 0.0"),
        table("{} {} {:e} 0.0") + "# GM_earth = 3.986004415e14\n# R_earth = 6378136.3\n",
        "# GM = 3.986004415e14\n# R = 6378136.3\n" + table("{} {} {:e} 0.0"),
        "A model\nGM (km^3/s^2): 398600.4415\nReference radius (km): 6378.1363\nn m C S\n"
        + table("{} {} {:e} 0.0"),
    ],
)
def test_layouts(tmp_path, text):
    assert_is_earth(gq.read_model(write_text(tmp_path, text)))


def test_pyshtools_own_files(tmp_path):
    coefficients = gq.read_model(write_text(tmp_path, icgem(KEYWORDS))).coefficients
    matrix = ("degree order", coefficients[0], {"GM": GM, "r0": 1000 * RADIUS})
    assert_is_earth(gq.read_model(write(tmp_path / "made.nc", {"coeffs": matrix})))
    theirs = pytest.importorskip("pyshtools").SHGravCoeffs.from_array(
        coefficients, GM, 1000 * RADIUS
    )
    theirs.to_file(str(tmp_path / "a.sh"))
    theirs.to_netcdf(str(tmp_path / "a.nc"))
    for name in ("a.sh", "a.nc"):
        assert_is_earth(gq.read_model(tmp_path / name))


@pytest.mark.parametrize(
    "text",
    [
        icgem("earth_gravity_constant 3.986004415e14\n"),
        icgem(KEYWORDS + "begin_of_head\nmax_degree 3\n"),
        icgem(KEYWORDS.replace("6378136.3", "6378.1363")),
        "# GM = 3.986004415e14\n" + table("{} {} {:e} 0.0"),
        "6378136.3, 12.5, 0.0, 3\n" + table("{} {} {:e} 0.0"),
    ],
)
def test_constants_that_cannot_be_used_are_told_of(tmp_path, text):
    with pytest.warns(gq.GeoquadWarning, match="GM"):
        assert not isinstance(gq.read_model(write_text(tmp_path, text)), gq.GravityModel)


def test_remarks_after_a_value_and_contradictions(tmp_path):
    model = gq.read_model(write_text(tmp_path, icgem(KEYWORDS + "tide_system zero tide (IERS)\n")))
    assert model.tide_system == "zero_tide"
    with pytest.warns(gq.GeoquadWarning, match="taken for a remark"):
        text = icgem(KEYWORDS + "norm unnormalized is what the source had\n")
        assert_is_earth(gq.read_model(write_text(tmp_path, text)))
    with pytest.raises(gq.GeoquadError, match="contradicts"):
        gq.read_model(write_text(tmp_path, icgem(f"begin_of_head\n{KEYWORDS}radius 6371000\n")))


@pytest.mark.parametrize("name", ["WGS84", "Mars2009"])
def test_normal_gravity_on_the_equator_and_at_the_poles(name):
    body, heights = getattr(boule, name), np.linspace(-900, 900, 181)
    for lat, surface in (
        (0, body.gravity_equator),
        (90, body.gravity_pole),
        (-90, body.gravity_pole),
    ):
        found = normal_gravity(body, lat + 0 * heights, heights)
        assert_allclose(found, surface * (1 - 2 * heights / body.semimajor_axis), rtol=1e-5)
        assert found[90] == pytest.approx(surface, rel=1e-10)
    lat = np.linspace(1, 89, 181)
    theirs = body.normal_gravity((None, lat, 4e5 + heights), si_units=True)
    assert_allclose(normal_gravity(body, lat, 4e5 + heights), theirs, rtol=1e-10)
