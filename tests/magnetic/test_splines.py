"""Splines in time, intensities and a ring current, against dense solutions."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.dense_magnetic import dense_splines, listed
from numpy.testing import assert_allclose
from truth import random_coefficients

import geoquad as gq

COUNT = 2400
GENERATOR = np.random.default_rng(0)
SITES, RADII = gq.Sites.random(COUNT, seed=0), GENERATOR.uniform(6400, 7100, COUNT)
YEARS = GENERATOR.uniform(2010.3, 2015.8, COUNT)
IGRF = gq.read_model("igrf14").band(1, 6)
NOISE = GENERATOR.normal(size=(COUNT, 3))
DATA = gq.Data(SITES, IGRF.field(SITES, radius=RADII, time=YEARS) + NOISE, RADII, YEARS)
SPLINES = {"degree": 6, "spline_degree": 3, "knot_spacing": 2}


def rms(model):
    return np.sqrt(model.spectrum().sum())


@pytest.mark.parametrize("time_damping", [0, 1e-3, 50])
def test_splines_equal_a_dense_solution(time_damping):
    pytest.importorskip("chaosmagpy")
    data = replace(DATA, errors=np.random.default_rng(1).uniform(1, 4, (COUNT, 3)))
    model = gq.invert(data, **SPLINES, external_degree=2, time_damping=time_damping)
    gauss, external = dense_splines(data, 6, 3, np.arange(2010, 2017, 2), time_damping, 2)
    assert model.span == (2010, 2016)
    for year in (2010.5, 2012, 2015.1):
        assert_allclose(listed(model.gauss(year)), gauss(year), rtol=0, atol=1e-6)
    assert_allclose(listed(model.external), external, rtol=0, atol=1e-6)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_other_orders_hold_a_line_whatever_the_radii(order):
    truth = gq.MagneticModel([random_coefficients(5, k) for k in (0, 1)], epochs=[2000, 2020]).band(
        2
    )
    radii, years = np.geomspace(6400, 30_000, COUNT), np.round(YEARS, 1)
    options = {"spline_order": order, "time_damping": 0, "min_degree": 2, "knot_spacing": 3}
    vectors = truth.field(SITES, radius=radii, time=years)
    model = gq.invert(SITES, vectors, radius=radii, time=years, degree=5, **options)
    assert_allclose(model.gauss(2013.37), truth.gauss(2013.37), atol=1e-9)


def test_chaosmagpy_reads_the_same_spline(tmp_path):
    chaosmagpy = pytest.importorskip("chaosmagpy")
    (model := gq.invert(DATA, **SPLINES)).save(tmp_path / "model.shc")
    theirs = chaosmagpy.load_CHAOS_shcfile(str(tmp_path / "model.shc"))
    assert (theirs.model_tdep.order, theirs.model_tdep.pieces) == (6, 3)
    for derivative, ours in enumerate([model.at(2013.7), model.secular_variation(2013.7)]):
        found = theirs.synth_coeffs_tdep(13.7 * 365.25, deriv=derivative)
        assert_allclose(found, listed(ours.gauss()), atol=1e-7)


def ring_field(index):
    """Return the field of the pair of coefficients (−RC_e, −RC_i) along IGRF's own dipole."""
    axis, zero = IGRF.gauss(2013)[:, :2, :2], np.zeros((2, 2, 2))
    unit = axis / np.linalg.norm(axis)  # It points south, as the ring current's field does.
    models = gq.MagneticModel(zero, external=unit), gq.MagneticModel(unit)
    return sum(
        i[:, None] * m.field(SITES, radius=RADII) for i, m in zip(index, models, strict=True)
    )


@pytest.fixture(scope="module")
def mixed():
    index = np.random.default_rng(2).normal([[-20], [-5]], [[30], [10]], (2, COUNT))
    vectors = DATA.values + 0.9 * ring_field(index)
    polar, both = np.abs(SITES.lat) > 50, np.arange(COUNT) % 7 == 0
    intensity = np.where(polar | both, np.linalg.norm(vectors, axis=1), np.nan)
    vectors[polar] = np.nan
    return replace(DATA, values=vectors, intensity=intensity, ring_current=index.T)


def test_intensities_and_a_ring_current_with_splines(mixed):
    model = gq.invert(mixed, degree=6, knot_spacing=2)
    assert model.report.ring_current == pytest.approx(0.9, abs=0.003)
    assert model.report.rms_intensity == pytest.approx(1, abs=0.1)
    assert rms(model.at(2013) - IGRF.at(2013)) < 0.8


def test_intensities_reach_the_least_squares_minimum(mixed):
    data = replace(mixed, ring_current=None, errors=np.array([1, 2, 3, 0.5]))
    terms = [np.eye(32)[k].reshape(2, 4, 4) for k in range(32) if k % 4 <= k // 4 % 4 > 0]
    terms = [gq.MagneticModel(term) for term in terms if not term[1, :, 0].any()]
    vectors = (model := gq.invert(data, degree=3)).field(SITES, radius=RADII)
    lengths = np.linalg.norm(vectors, axis=1)
    pull = np.nan_to_num(data.values - vectors) / data.errors[:3] ** 2
    pull += np.nan_to_num(data.intensity / lengths - 1)[:, None] * vectors / 0.5**2
    slopes = [np.sum(pull * term.field(SITES, radius=RADII)) for term in terms]
    assert model.report.converged
    assert np.abs(slopes).max() < 1e-3 * COUNT  # So no coefficient is 0.001 nT from its best.


def test_intensities_with_a_subtracted_model(mixed):
    whole = gq.invert(mixed, degree=6, secular_degree=6)
    rest = gq.invert(mixed, degree=6, secular_degree=6, subtract=IGRF.at(1990))
    assert_allclose((rest + IGRF.at(1990)).gauss(2013), whole.gauss(2013), atol=1e-5)


def pieces_of(data):
    names = "sites", "values", "radius", "time", "intensity", "ring_current"
    runs = np.array_split(np.argsort(YEARS), 3)
    return [lambda rows=rows: {k: getattr(data, k)[rows] for k in names} for rows in runs]


def test_a_stream_and_dask_give_the_same_model(mixed):
    distributed = pytest.importorskip("distributed")
    options = {"degree": 6, "spline_degree": 5, "knot_spacing": 4, "damping": "auto"}
    expected = gq.invert(mixed, **options)
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        model = gq.Stream(pieces_of(mixed), client=client).invert(**options)
    assert_allclose(model.gauss(2012), expected.gauss(2012), atol=1e-4)
    assert model.report.time_damping == pytest.approx(expected.report.time_damping, rel=0.01)
    assert_allclose(
        *([row[2:] for row in m.report.residuals] for m in (model, expected)), atol=1e-3
    )


def test_geodetic_positions_and_components():
    heights = RADII - 6200
    vectors = IGRF.field(SITES, altitude=heights, geodetic=True, time=2020)
    model = gq.invert(SITES, vectors, altitude=heights, geodetic=True, degree=6)
    assert_allclose(model.gauss(), IGRF.gauss(2020), atol=1e-8)


def test_what_the_data_cannot_tell():
    gap = replace(DATA, time=np.where((YEARS > 2012) & (YEARS < 2014), np.nan, YEARS))
    with pytest.warns(gq.GeoquadWarning, match="2 of 6 knot intervals .* 2012 to 2014"):
        gq.invert(gap, degree=6, knot_spacing=1)
    with pytest.raises(gq.GeoquadError, match="have no data"):
        gq.invert(gap, degree=6, knot_spacing=1, time_damping=0)
    lengths = np.linalg.norm(DATA.values, axis=1)
    with pytest.raises(gq.GeoquadError, match="Backus"):
        gq.invert(SITES, intensity=lengths, radius=RADII, degree=3)
    polar = np.where(np.abs(SITES.lat[:, None]) > 60, DATA.values, np.nan)
    with pytest.warns(gq.GeoquadWarning, match="Backus"):
        gq.invert(SITES, polar, intensity=lengths, radius=RADII, degree=3)
    with pytest.raises(gq.GeoquadError, match="not the length"):
        gq.invert(DATA, intensity=NOISE[:, 0], degree=3)
    years = 2018 + (YEARS - 2010) / 22
    brief = IGRF.field(SITES, radius=RADII, time=years) + 5 * NOISE
    with pytest.warns(gq.GeoquadWarning, match="do not determine the secular variation"):
        gq.invert(SITES, brief, radius=RADII, time=years, degree=6, secular_degree=6)


def test_a_few_wild_rows_are_pointed_out_and_can_be_left_out():
    spiked = replace(DATA, values=DATA.values + 300 * (np.arange(COUNT)[:, None] % 200 == 0))
    with pytest.warns(gq.GeoquadWarning, match="--robust"):
        gq.invert(spiked, degree=6, secular_degree=6)
    model = gq.invert(spiked, degree=6, knot_spacing=6, time_damping=1, robust=True)
    assert set(range(0, COUNT, 200)) <= set(model.report.outliers)
    assert rms(model.at(2013) - IGRF.at(2013)) < 1.5


@pytest.mark.filterwarnings("ignore:Data that span")  # The degree is too low on purpose.
def test_residuals_by_latitude_and_time():
    model = gq.invert(DATA, degree=3, secular_degree=3)
    residuals = DATA.values - model.field(SITES, radius=RADII, time=YEARS)
    assert len(model.report.residuals) == 3 * 36
    for component, by, start, end, count, mean, size in model.report.residuals:
        along = SITES.lat if by == "latitude" else YEARS
        own = residuals[
            (along >= start) & (along <= end), ["north", "east", "centre"].index(component)
        ]
        assert_allclose([count, mean, size], [len(own), own.mean(), np.sqrt(np.mean(own**2))])
