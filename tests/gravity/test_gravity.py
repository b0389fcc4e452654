import boule
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal
from truth import harmonics, random_coefficients

import geoquad as gq
from geoquad._cli.main import cli

GM, RADIUS = 3.986004418e14, 6378.137
SITES = gq.Sites(lat=[90, 61, 12, 0, -47, -90], lon=[0, 20, 100, 200, 300, 40])
HEIGHTS = np.array([0, 3, -0.4, 8, 400, 0.1])
BUMPS = 1e-6 * random_coefficients(12) * (np.arange(13) > 2)[:, None]
# WGS 84's published terms, from NIMA TR8350.2.
LEVEL = np.zeros((2, 13, 13))
LEVEL[0, :11:2, 0] = [
    1, -0.484166774985e-3, 0.790303733511e-6, -0.168724961151e-8, 0.346052468394e-11,
    -0.265002225747e-14,
]  # fmt: skip


def model(coefficients, **options):
    return gq.GravityModel(coefficients, **{"gm": GM, "reference_radius": RADIUS} | options)


def potential(coefficients, xyz):
    radii = np.linalg.norm(xyz, axis=1)
    terms = (harmonics(gq.Sites.from_xyz(xyz / radii[:, None]), 12) * coefficients).sum(axis=(1, 3))
    return GM / radii * np.sum(terms * (1000 * RADIUS / radii[:, None]) ** np.arange(13), axis=1)


def test_the_level_ellipsoid_has_no_anomaly():
    level = model(LEVEL)
    normal = boule.WGS84.normal_gravity((None, SITES.lat, np.full(6, 2000.0)))
    assert_allclose(level.component("gravity", SITES, altitude=2), normal, atol=1e-5, rtol=0)
    assert_allclose(level.component("geoid", SITES), 0, atol=1e-6)
    assert_allclose(level.component("anomaly", SITES, altitude=HEIGHTS), 0, atol=1e-6)
    assert_allclose(
        level.component("gravity", SITES)[[0, 3]], [983218.49378, 978032.53359], atol=1e-4
    )


def test_potential_and_gravity_against_direct_sums():
    earth, radii = model(LEVEL + BUMPS), 6380 + HEIGHTS
    xyz = 1000 * radii[:, None] * SITES.xyz
    assert_allclose(
        earth.component("potential", SITES, radius=radii), potential(LEVEL + BUMPS, xyz), rtol=1e-13
    )
    steps = [
        [potential(LEVEL + BUMPS, xyz + k * step) for k in (1, -1)] for step in 100 * np.eye(3)
    ]
    pull = np.transpose([(a - b) / 200 for a, b in steps]) + 7.292115e-5**2 * xyz * [1, 1, 0]
    found = earth.component("gravity", SITES[1:5], radius=radii[1:5])
    assert_allclose(found, 1e5 * np.linalg.norm(pull, axis=1)[1:5], atol=1e-3)


def test_differences_and_bands_hold_no_normal_field():
    ratios = (RADIUS / 6300) ** np.arange(13)[:, None]
    earth = model(LEVEL + BUMPS)
    same = model(LEVEL * ratios / 1.001, gm=1.001 * GM, reference_radius=6300)
    assert_allclose((earth - same).coefficients, BUMPS, atol=1e-15)
    for name in ("geoid", "potential", "gravity", "disturbance", "anomaly"):
        whole = [one.component(name, SITES, altitude=HEIGHTS) for one in (earth, same)]
        found = (earth - same).component(name, SITES, altitude=HEIGHTS)
        assert_allclose(found, whole[0] - whole[1], atol=1e-6)
    parts = [earth.band(*band).component("geoid", SITES) for band in ((0, 3), (4, 12))]
    assert_allclose(sum(parts), earth.component("geoid", SITES), atol=1e-6)
    assert_allclose(((earth + same) / 2).component("geoid", SITES), sum(parts) / 2, atol=1e-6)
    headless = model((LEVEL + BUMPS) * (np.arange(13) > 0)[:, None])
    assert_allclose(headless.component("gravity", SITES), earth.component("gravity", SITES))


def test_tide_systems_are_converted():
    free, zero = model(LEVEL, tide_system="tide_free"), LEVEL.copy()
    zero[0, 2, 0] -= 4.2007e-9
    with pytest.warns(gq.GeoquadWarning, match="converted"):
        change = free - model(zero, tide_system="zero_tide")
    assert_allclose(change.coefficients, 0, atol=1e-18)


def test_water_of_a_known_layer():
    change = np.zeros((2, 4, 4))
    change[0, 3, 0] = 4 * np.pi * 6378137**2 * 1000 * (1 - 0.194) / 7 / 5.9722e24  # 1 m of Y₃₀.
    expected = harmonics(SITES, 3)[:, 0, 3, 0]
    assert_allclose(model(change).component("water", SITES), expected, rtol=1e-3, atol=1e-9)


def test_the_gaussian_halves_at_its_distance():
    spike = np.zeros((2, 121, 121))
    spike[0, :, 0] = np.sqrt(2 * np.arange(121) + 1)
    values = model(spike).smoothed(gaussian=500)(
        gq.Sites(lat=[90, 90 - np.degrees(500 / RADIUS)], lon=[0, 0])
    )
    assert values[1] / values[0] == pytest.approx(0.5, abs=1e-9)


def rows(coefficients, pattern, first=0):
    pairs = [(n, m) for n in range(first, coefficients.shape[-1]) for m in range(n + 1)]
    return "".join(pattern.format(n, m, *coefficients[:, n, m]) + "\n" for n, m in pairs)


GRACE = rows(LEVEL, "GRCOF2 {} {} {:.15E} {:.15E} 0.0 0.0 20080401.0000 20080501.0000 ynnn", 2)
SHADR = rows(LEVEL, "{}, {}, {:.15E}, {:.15E}, 0.0, 0.0", 2)
TEXTS = {
    "yaml": "header:\n  degree : 12\n  permanent_tide_flag : inclusive\n  earth_gravity_param :\n"
    "    units : m3/s2\n    value : 3.986004418E+14\n  mean_equator_radius :\n"
    "    value : 6.378137E+06\n# End of YAML header\n" + GRACE,
    "keywords": "FIRST GSM-2\nEARTH 0.3986004418E+15 0.6378137E+07\n"
    "SHM 12 12 1.00 fully normalized inclusive permanent tide\n" + GRACE,
    "km": "6378.137, 398600.4418, 0.0, 12, 12, 1, 0.0, 0.0\n" + SHADR,
    "metres": "6378137.0, 3.986004418E+14, 0.0, 12, 12, 1, 0.0, 0.0\n" + SHADR,
    "icgem": "earth_gravity_constant 0.3986004418D+15\nradius 6378137\nend_of_head\n"
    + rows(LEVEL, "gfc {} {} {:.15E} {:.15E}"),
}


def read(tmp_path, text):
    (tmp_path / "model").write_text(text)
    return gq.read_model(tmp_path / "model")


@pytest.mark.parametrize("layout", TEXTS)
def test_files(tmp_path, layout):
    level = read(tmp_path, TEXTS[layout])
    assert_allclose([level.gm, level.reference_radius], [GM, RADIUS], rtol=1e-15)
    assert level.tide_system == ("zero_tide" if layout in ("yaml", "keywords") else None)
    assert_allclose(level.component("geoid", SITES), 0, atol=1e-6)
    if layout != "icgem":
        with pytest.raises(gq.GeoquadError, match="truncated"):
            read(tmp_path, "\n".join(TEXTS[layout].split("\n")[:-14]) + "\n")


def test_what_cannot_be_given(tmp_path):
    mars, relief = model(LEVEL, gm=4.2828e13, reference_radius=3396), 1000 * LEVEL
    relief[0, 0, 0] = 3389500
    header = "3396.0, 42828.0, 0.0, 12, 12, 1, 0.0, 0.0\n"
    topography = read(tmp_path, header + rows(relief, "{}, {}, {}, {}, 0.0, 0.0"))
    assert topography.mean().value == pytest.approx(3389500)
    for source, name, options, message in [
        (model(LEVEL, gm=6.26e10, reference_radius=470), "geoid", {}, "needs an ellipsoid"),
        (mars, "geoid", {"ellipsoid": boule.WGS84}, "different bodies"),
        (mars - mars, "water", {}, "another body"),
        (model(LEVEL), "water", {}, "Subtract"),
        (model(LEVEL), "gravity", {"radius": 6.4e6}, "metres"),
        (topography, "gravity", {}, "topography"),
    ]:
        with pytest.raises(gq.GeoquadError, match=message):
            source.component(name, SITES, **options)
    with pytest.raises(gq.GeoquadError, match="different bodies"):
        mars - model(LEVEL)


def test_saving(tmp_path, root):
    band = model(LEVEL + BUMPS, tide_system="zero_tide").band(3)
    band.save(tmp_path / "band.nc")
    for path in (tmp_path / "band.nc", root / "tests/fixtures/gravity_v1.nc"):
        loaded = gq.load(path)
        assert (loaded.gm, loaded.reference_radius, loaded.tide_system) == (GM, RADIUS, "zero_tide")
        assert_allclose(loaded.component("geoid", SITES), band.component("geoid", SITES), atol=1e-9)


def test_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (earth := model(LEVEL + BUMPS)).save("a.nc")
    model(LEVEL).save("b.nc")
    table = pd.DataFrame({"lat": SITES.lat, "lon": SITES.lon, "height (m)": 1000 * HEIGHTS})
    table.to_csv("at.csv", index=False)

    def evaluated(options):
        line = f"evaluate a.nc --at at.csv --out out.csv {options}"
        assert CliRunner().invoke(cli, line.split(), catch_exceptions=False).exit_code == 0
        return pd.read_csv("out.csv", float_precision="round_trip").iloc[:, 2]

    assert_array_equal(evaluated(""), earth(SITES))
    expected = earth.component("anomaly", SITES, altitude=HEIGHTS)
    assert_allclose(evaluated("--component anomaly --altitude-name height"), expected, atol=1e-6)
    expected = model(BUMPS).smoothed(gaussian=900).water()(SITES)
    assert_allclose(evaluated("--component water --subtract b.nc --gaussian 900"), expected)
    (image,) = gq.plot_map(earth, coastlines=False).images
    assert 100 < np.abs(image.get_array()).max() < 500  # The flattening alone would be 10 km.


def test_egm96_meets_the_icgem_service(real):
    egm = gq.read_model(real / "gravity/EGM96.gfc.gz")
    lon, lat, gravity = np.loadtxt(real / "gravity/EGM96_gravity.gdf", skiprows=35).T
    assert_allclose(
        egm.component("gravity", gq.Sites(lat=lat, lon=lon)), gravity, atol=1e-3, rtol=0
    )
    nine = pd.read_csv(real / "gravity/EGM96_nine_points.csv")
    sites = gq.Sites(lat=nine.latitude, lon=nine.longitude)
    where = {"altitude": (nine.h_over_geoid + nine.geoid) / 1000, "ellipsoid": "GRS80"}
    for name, column in [
        ("geoid", "height_anomaly_ell"),
        ("disturbance", "gravity_disturbance"),
        ("anomaly", "gravity_anomaly"),
    ]:
        assert_allclose(egm.component(name, sites, **where), nine[column], atol=1e-3, rtol=0)


def test_grace_shows_the_ice_that_was_lost(real):
    paths = sorted(real.glob("gravity/GSM-2_*"))
    earlier, later = map(gq.read_model, paths)
    water = (later - earlier).smoothed(gaussian=300).water()
    assert water.mean((-55, -25, 62, 80)).value < -0.5 > water.mean((-130, -90, -80, -73)).value
    pyshtools = pytest.importorskip("pyshtools")
    change = np.zeros((2, 97, 97))
    for sign, path in zip((-1, 1), paths, strict=True):
        table = pd.read_csv(path, sep="\0", header=None)[0].str.split(expand=True)
        for n, m, c, s in table[table[0] == "GRCOF2"][[1, 2, 3, 4]].astype(float).to_numpy():
            change[:, int(n), int(m)] += sign * c, sign * s
    # Wahr, Molenaar and Bryan (1998): their table of Love numbers, and Jekeli's recursion.
    degrees, b = np.arange(97), np.log(2) / (1 - np.cos(300 / 6378.1363))
    love = np.interp(
        degrees,
        [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 30, 40, 50, 70, 100],
        -1e-3
        * np.array(
            [0, -27, 303, 194, 132, 104, 89, 81, 76, 72, 69, 64, 58, 51, 40, 33, 27, 20, 14]
        ),
    )
    weights = [1, 1 - 1 / b]
    for n in range(1, 96):
        weights.append(weights[-2] - (2 * n + 1) / b * weights[-1])
    factors = 6378136.3 * 5517 / 3000 * (2 * degrees + 1) / (1 + love) * weights
    expected = pyshtools.SHCoeffs.from_array(change * factors[:, None])
    sites = gq.Sites(lat=[65, 72, -76, 58], lon=[-45, -55, -105, -80])
    assert_allclose(
        water(sites), expected.expand(lat=sites.lat.tolist(), lon=sites.lon.tolist()), rtol=0.01
    )


def test_mars(real):
    mars = gq.read_model(real / "gravity/gmm3_120_sha.tab.gz")
    assert_allclose([mars.gm, mars.reference_radius], [4.282837285418775e13, 3396])
    assert mars.coefficients[1, 2, 2] == 4.8934625860229178e-05


def test_edited_coefficients_are_judged_anew():
    earth = model(LEVEL + BUMPS / 100)
    for low in (3, 10):
        edited = model(earth.coefficients)
        edited.coefficients[:, :low] = 0
        expected = earth.band(low).component("geoid", SITES)
        assert_allclose(edited.component("geoid", SITES), expected, atol=1e-6)
    change = model(earth.coefficients)
    change.coefficients[:] -= LEVEL
    assert_allclose(change.component("geoid", SITES), earth.component("geoid", SITES), atol=1e-6)
    with pytest.warns(gq.GeoquadWarning, match="filtered or edited"):
        model(earth.smoothed(gaussian=300).coefficients).component("geoid", SITES)


def test_constants_in_other_units_and_a_cut_row(tmp_path):
    in_km = TEXTS["icgem"].replace("D+15", "D+06").replace("6378137", "6378.137")
    assert read(tmp_path, in_km).gm == pytest.approx(GM)
    eros = read(tmp_path, "16000.0, 446275.0, 0.0, 12, 12, 1, 0.0, 0.0\n" + SHADR)
    assert (eros.gm, eros.reference_radius) == (446275, 16)
    with pytest.raises(gq.GeoquadError, match="no known body"):
        model(LEVEL, gm=GM / 1e9)
    cut = "end_of_head\n" + rows(BUMPS, "gfc {} {} {:.9e} {:.9e} 0.0 0.0")[:-13]
    with pytest.warns(gq.GeoquadWarning, match="truncated"):
        read(tmp_path, cut)
