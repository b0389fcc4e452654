import contextlib
import gzip

import netCDF4
import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from truth import gauss_vector, random_coefficients

import geoquad as gq

TERMS = [
    (1, 0, -30.5, 0),
    (1, 1, -2.25, 5.5),
    (2, 0, -1.5, 0),
    (2, 1, 3.0, -2.5),
    (2, 2, 1.75, 0.125),
]
SITES = gq.Sites.random(20, seed=0)


def texts(terms):
    """Each text format, made up, with coefficients that hold at 2020."""
    top = terms[-1][0]
    return {
        "shc": f"# made up\n1 {top} 1 1 1\n2020.0\n"
        + "".join(f"{n} {m} {g}\n" + f"{n} {-m} {h}\n" * (m > 0) for n, m, g, h in terms),
        "wmm": "2020.0 TEST-2020 01/01/2020\n"
        + "".join(f"{n} {m} {g} {h} 1.0 0.0\n" for n, m, g, h in terms)
        + "9" * 48
        + "\n",
        "igrf": f"# Schmidt coefficients, degree n=1,{top}\ng/h n m 2015.0 2020.0 2020-25\n"
        + "".join(
            f"g {n} {m} 0 {g} 1\n" + f"h {n} {m} 0 {h} 0\n" * (m > 0) for n, m, g, h in terms
        ),
        "mf": f"TEST\n# made up\n2020.0 epoch\n{top} max degree of internal field\n"
        "6371.2 reference radius\n n m gnm hnm\n"
        + "".join(f"{n} {m} {g} {h}\n" for n, m, g, h in terms),
        "icgem": f"Free text 1 2\nmodelname TEST\nmax_degree {top}\nend_of_head ===\n"
        + "".join(f"gfc {n} {m} {g:.17e} {h:.17e} 0 0\n".replace("e", "D") for n, m, g, h in terms),
        "pyshtools": f"6371200.0, {top}\n"
        + "".join(f"{n}, {m}, {g}, {h}\n" for n, m, g, h in terms),
    }


TEXTS = texts(TERMS)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "model").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return gq.read_model(tmp_path / "model", **options)

    return read


def coefficients_of(model):
    return model.coefficients if isinstance(model, gq.Expansion) else model.gauss(2020)


@pytest.mark.parametrize("kind", TEXTS)
@given(
    degree=st.integers(2, 6),
    seed=st.integers(0, 99),
    spelling=st.sampled_from(["utf-8", "utf-16", "gzip"]),
)
def test_round_trip(read, kind, degree, seed, spelling):
    expected = random_coefficients(degree, seed) * 10.0 ** (seed % 20 - 2)
    expected[0, 0, 0] = 0
    text = texts(
        [(n, m, *expected[:, n, m].tolist()) for n in range(1, degree + 1) for m in range(n + 1)]
    )[kind]
    content = (
        gzip.compress(text.encode())
        if spelling == "gzip"
        else text.replace("\n", "\r\n").encode(spelling)
    )
    assert_array_equal(coefficients_of(read(content)), expected)


@pytest.mark.parametrize("kind", ["wmm", "igrf"])
def test_rates(read, kind):
    assert read(TEXTS[kind]).gauss(2024)[0, 1, 0] == pytest.approx(-26.5)


@pytest.mark.parametrize("kind", TEXTS)
def test_faults_are_named(read, kind):
    lines = TEXTS[kind].splitlines(keepends=True)
    for stray in ("trnd 2 0 1.0 2.0\n", "2 0 nan 1\n", lines[-3]):
        with pytest.raises(gq.GeoquadError, match=f"line {len(lines) - 1},"):
            read("".join([*lines[:-2], stray, *lines[-2:]]))
    for kept in range(1, len(lines)):
        with pytest.raises(gq.GeoquadError):
            read("".join(lines[:kept]))


@pytest.mark.filterwarnings("ignore::geoquad.GeoquadWarning")
@pytest.mark.parametrize("kind", TEXTS)
@given(
    at=st.integers(0, 400),
    junk=st.text("0123456789-+.eDx ,#\n\x00é", max_size=3),
    removed=st.integers(0, 2),
)
def test_damage_never_crashes_or_moves_other_rows(read, kind, at, junk, removed):
    text = TEXTS[kind]
    with contextlib.suppress(gq.GeoquadError):
        model = read(text[: at % len(text)] + junk + text[at % len(text) + removed :])
        assert np.count_nonzero(
            coefficients_of(model) != coefficients_of(read(text))
        ) <= 2 or model.span not in (None, read(text).span)


@pytest.mark.parametrize(
    "text",
    [
        "1 999999 1 1 1\n2020\n1 0 1\n",
        "1 2 99999999 1 1\n2020\n1 0 1\n",
        TEXTS["icgem"].replace("max_degree 2", "max_degree 1000000"),
        TEXTS["mf"].replace("2 max", "1000000 max"),
        TEXTS["pyshtools"] + "99999999, 0, 1, 0\n",
    ],
)
def test_a_claim_beyond_the_limits_is_refused(read, text):
    with pytest.raises(gq.GeoquadError, match=r"line \d+.*claims"):
        read(text)


def test_doubtful_headers(read):
    with pytest.raises(gq.GeoquadError, match="in metres"):
        read(TEXTS["pyshtools"].replace("6371200.0", "6371.2"))
    with pytest.raises(gq.GeoquadError, match="not a known file"):
        read("lon lat u v\n0 0 1.5 2.5\n30 0 1.5 2.5\n")
    model = read(TEXTS["icgem"].replace("end_of", "norm unnormalized (see text)\nend_of"))
    assert model.coefficients[0, 1, 0] == pytest.approx(-30.5 / 3**0.5)


def test_a_bare_table_needs_its_meaning(read):
    bare = TEXTS["pyshtools"].partition("\n")[2]
    with pytest.warns(gq.GeoquadWarning, match="reference_radius="):
        read(bare)
    assert read(bare, reference_radius=3390).gauss()[0, 1, 0] == -30.5
    assert read(bare, normalization="schmidt", condon_shortley=True).coefficients[
        0, 1, 1
    ] == pytest.approx(2.25 / 3**0.5)
    with pytest.raises(gq.GeoquadError, match="declares reference_radius"):
        read(TEXTS["pyshtools"], reference_radius=3390)


def test_gauss_coefficients_as_netcdf_matrices(tmp_path):
    expected = random_coefficients(3)
    with netCDF4.Dataset(tmp_path / "mf4.nc", "w") as file:
        for name in "nm":
            file.createDimension(name, 4)
            file.createVariable(name, "i4", (name,))[:] = range(4)
        for name, matrix in zip("gh", expected, strict=True):
            file.createVariable(name, "f8", ("m", "n"))[:] = matrix.T
    assert_array_equal(gq.read_model(tmp_path / "mf4.nc").gauss(), expected)


@pytest.mark.parametrize("normalization", ["4pi", "schmidt", "ortho", "unnorm"])
@pytest.mark.parametrize("phase", [1, -1])
def test_conventions_match_pyshtools(tmp_path, normalization, phase):
    model = gq.Expansion(random_coefficients(12))
    peer = (
        pytest.importorskip("pyshtools")
        .SHCoeffs.from_array(model.coefficients)
        .convert(normalization, phase)
    )
    assert_allclose(
        model.convert(normalization=normalization, condon_shortley=phase < 0),
        peer.coeffs,
        rtol=1e-12,
    )
    peer.to_netcdf(tmp_path / "peer.nc")
    assert_allclose(
        gq.read_model(tmp_path / "peer.nc").coefficients, model.coefficients, rtol=1e-12
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("form", ["pyshtools-text", "pyshtools-netcdf"])
def test_pyshtools_gets_the_same_fields_from_our_files(tmp_path, form):
    pyshtools, path = pytest.importorskip("pyshtools"), str(tmp_path / "out")
    loader = "from_file" if form.endswith("text") else "from_netcdf"
    scalar = gq.Expansion(random_coefficients(9), units="m")
    scalar.save(path, format=form)
    assert_allclose(
        getattr(pyshtools.SHCoeffs, loader)(path).expand(lat=SITES.lat, lon=SITES.lon),
        scalar(SITES),
        atol=1e-12,
    )
    assert_array_equal(gq.read_model(path).coefficients, scalar.coefficients)
    magnetic = gq.read_model("igrf14").at(2020)
    magnetic.save(path, format=form)
    peer = getattr(pyshtools.SHMagCoeffs, loader)(path)
    radial, theta, phi = np.transpose(
        peer.expand(lat=SITES.lat, lon=SITES.lon, r=np.full(20, 6.8e6))
    )
    assert_allclose(
        np.column_stack([-theta, phi, -radial]), magnetic.field(SITES, radius=6800), atol=1e-8
    )
    assert_array_equal(gq.read_model(path).gauss(), magnetic.gauss())


def cubic_spline_model():
    epochs = np.linspace(2000, 2012, 7)
    snapshots = random_coefficients(4) * np.maximum(epochs - 2006, 0)[
        :, None, None, None
    ] ** 3 + random_coefficients(4, 1)
    snapshots[:, :, 0] = 0
    return gq.MagneticModel(snapshots, epochs=epochs, order=4, name="line one\n1 0 5")


@pytest.mark.parametrize(
    "make",
    [
        lambda: gq.read_model("igrf14"),
        lambda: gq.read_model("mf7").band(16, 20),
        cubic_spline_model,
    ],
)
def test_chaosmagpy_gets_the_same_coefficients_from_our_shc(tmp_path, make):
    model, year = make(), 2008.83
    model.save(tmp_path / "out.shc")
    assert_array_equal(gq.read_model(tmp_path / "out.shc").gauss(year), model.gauss(year))
    peer = pytest.importorskip("chaosmagpy").chaos.BaseModel.from_shc(str(tmp_path / "out.shc"))
    assert_allclose(
        peer.synth_coeffs((year - 2000) * 365.25), gauss_vector(model.gauss(year)), atol=1e-9
    )


def test_shc_keeps_another_planets_radius_and_says_what_it_drops(tmp_path):
    model = gq.MagneticModel(
        random_coefficients(2), reference_radius=3393.5, external=random_coefficients(1)
    )
    with (
        pytest.warns(gq.GeoquadWarning, match="radius"),
        pytest.warns(gq.GeoquadWarning, match="external"),
    ):
        model.save(tmp_path / "mars.shc")
    assert gq.read_model(tmp_path / "mars.shc").reference_radius == 3393.5
