from functools import partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import sph_legendre_p_all
from truth import harmonics, power_law, random_coefficients, rms, used

import geoquad as gq

SITES = gq.Sites.random(1500, seed=0)
PLACES = gq.Sites.random(300, seed=1)
POLES = gq.Sites(lat=[90, 90, -90, 89.99999], lon=[0, 77, 200, 5])


def slopes(sites, degree):
    """East and north of the gradient of SciPy's harmonics, each of shape (M, 2, n+1, n+1)."""
    orders, lon = np.arange(degree + 1), np.radians(sites.lon)[:, None]
    theta = sph_legendre_p_all(degree, degree, np.radians(90 - sites.lat), diff_n=1)[1]
    scale = (np.sqrt(4 * np.pi * np.where(orders, 2, 1)) * (-1.0) ** orders)[:, None]
    waves = np.stack([np.cos(lon * orders), np.sin(lon * orders)], axis=1)[:, :, None]
    north = -(theta[:, : degree + 1] * scale).transpose(2, 0, 1)[:, None] * waves
    east = harmonics(sites, degree)[:, ::-1] * orders * np.array([-1, 1])[:, None, None]
    return east / np.cos(np.radians(sites.lat))[:, None, None, None], north


def wind(sites, chi, psi):
    east, north = slopes(sites, chi.shape[-1] - 1)
    of = partial(np.tensordot, axes=3)
    return np.array([of(east, chi) - of(north, psi), of(north, chi) + of(east, psi)])


def rotation(sites, axis):
    lat, lon, velocity = np.radians(sites.lat), np.radians(sites.lon), np.cross(axis, sites.xyz)
    east = [-np.sin(lon), np.cos(lon), 0 * lon]
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    return np.einsum("cjm,mj->cm", np.array([east, north]), velocity)


def noise(size, count=1500):
    return size * np.random.default_rng(5).normal(size=(2, count))


CHI, PSI = (random_coefficients(4, seed) * (np.arange(5) > 0)[:, None] for seed in (1, 2))
EXACT = wind(SITES, CHI, PSI)


@pytest.mark.parametrize("method", ["localized", "hyperinterpolation", "least-squares"])
def test_polynomials_and_solid_rotations_come_back(method):
    field = gq.fit_vectors(SITES, *EXACT, 8, method=method)
    assert_allclose(field.coefficients[..., :5, :5], [CHI, PSI], atol=1e-12)
    assert_allclose(field(PLACES), wind(PLACES, CHI, PSI), atol=1e-11)
    for axis in np.random.default_rng(0).normal(size=(3, 3)):
        turning = gq.fit_vectors(SITES, *rotation(SITES, axis), 6, method=method)
        assert_allclose(turning(POLES), rotation(POLES, axis), atol=1e-11)
        assert_allclose(turning.vorticity(2)(POLES), POLES.xyz @ axis / 1000, atol=1e-14)


def test_derived_fields_and_their_units():
    field, degrees = gq.VectorExpansion([CHI, PSI], units="m s-1"), np.arange(5)[:, None]
    assert_allclose(field.potential().coefficients, 6371200 * CHI)
    assert_allclose(field.streamfunction(radius=2).coefficients, 2000 * PSI)
    assert_allclose(field.divergence().coefficients, -degrees * (degrees + 1) * CHI / 6371200)
    assert (field.vorticity().units, field.potential().units) == ("1/s", "m^2/s")
    assert_allclose((3 * field - field)(PLACES), 2 * wind(PLACES, CHI, PSI), atol=1e-11)
    with pytest.raises(gq.GeoquadError, match="km"):
        field.vorticity(radius=6371200)


def test_weighted_and_damped_least_squares_equal_a_dense_solution():
    sites, degree, damping = SITES[SITES.lat > -30], 20, 1e-5
    errors, values = 1 + np.abs(sites.lon) / 100, noise(1, len(sites))
    mask = used(degree) & (np.arange(degree + 1) > 0)[:, None]
    east, north = (part[:, mask] for part in slopes(sites, degree))
    matrix, weights = np.block([[east, -north], [north, east]]), np.tile(errors**-2.0, 2)
    weights /= weights.sum() / 2
    degrees = np.tile(np.nonzero(mask)[1], 2)
    normal = matrix.T * weights @ matrix + np.diag(damping * (degrees * (degrees + 1.0)) ** 3)
    expected = np.linalg.solve(normal, matrix.T @ (weights * values.ravel()))
    with pytest.warns(gq.GeoquadWarning, match="chi-square"):
        field = gq.fit_vectors(
            sites, *values, degree, method="least-squares", errors=errors * 9, damping=damping
        )
    assert_allclose(field.coefficients[:, mask].ravel(), expected, atol=1e-10)
    assert_array_equal(field.covers(gq.Sites(lat=[0, -80], lon=[0, 0])), [True, False])
    with pytest.warns(gq.GeoquadWarning, match="counterpart"):
        field.streamfunction()


def test_the_filter_acts_on_both_parts():
    sites = gq.Sites.gauss_legendre(6)
    values = wind(sites, CHI, PSI)
    scalar = gq.fit(sites, gq.Expansion(CHI)(sites), 5).coefficients
    assert not np.allclose(scalar[:, :5, :5], CHI)
    assert_allclose(gq.fit_vectors(sites, *values, 5).coefficients[0], scalar, atol=1e-12)


def test_outliers_gaps_and_errors():
    values = EXACT + noise(0.1)
    values[0, 10:20] += 30
    values[1, :3] = np.nan
    field = gq.fit_vectors(SITES, *values, 8, robust=True, errors=0.1, standard_error=True)
    assert (field.report.dropped, field.report.outliers.tolist()) == (3, list(range(10, 20)))
    assert 0.75 < field.report.reduced_chi_square < 1.25
    scores = (field(PLACES) - wind(PLACES, CHI, PSI)) / field.standard_error(PLACES)
    assert 0.8 < rms(scores) < 1.2


@pytest.mark.filterwarnings("ignore:.*unresolved")
def test_automatic_settings_use_that_the_flow_turns():
    psi, sites = power_law(24, 4.5, 3), SITES[:400]
    values, truth = wind(sites, 0 * psi, psi) + noise(0.2, 400), wind(PLACES, 0 * psi, psi)
    field = gq.fit_vectors(sites, *values, standard_error=True)
    alone = [gq.fit(sites, row)(PLACES) for row in values]
    assert rms(field(PLACES) - truth) < 0.8 * rms(alone - truth)
    assert np.mean(np.abs(field(PLACES) - truth) < 1.96 * field.uncertainty(PLACES)) > 0.93


@pytest.mark.parametrize(
    "options", [{"degree": 8, "robust": True}, {"degree": 6, "method": "least-squares"}]
)
def test_a_stream_equals_memory(options):
    values = EXACT + noise(0.1)
    values[:, 700] = 50, np.nan
    pieces = [
        lambda rows=rows: (SITES[rows], gq.Vectors(*values[:, rows]))
        for rows in np.split(np.arange(1500), 3)
    ]
    whole, streamed = (
        gq.fit_vectors(SITES, *values, **options),
        gq.Stream(pieces).fit_vectors(**options),
    )
    assert_allclose(streamed.coefficients, whole.coefficients, atol=1e-8)
    assert streamed.report.dropped == 1


def test_what_is_refused_or_pointed_out():
    for arguments, message in [
        ((SITES, EXACT[0]), "east= and north="),
        ((SITES, *EXACT, 0), "degree 1"),
        ((SITES, *EXACT, 1), "removes all of degree 1"),
        ((gq.Data(SITES, EXACT.T),), "must be vectors"),
        ((SITES, EXACT[0], EXACT[1, :9]), "unequal lengths"),
    ]:
        with pytest.raises(gq.GeoquadError, match=message):
            gq.fit_vectors(*arguments)
    with pytest.warns(gq.GeoquadWarning, match="fit_vectors"):
        gq.fit(SITES, EXACT[0], 2, name="uwnd", damping=0, method="least-squares")


def test_saving(tmp_path, root):
    field = gq.fit_vectors(
        SITES,
        *EXACT + noise(1),
        4,
        standard_error=True,
        name="w",
        units="m/s",
        method="least-squares",
    )
    field.masked("ocean").save(tmp_path / "wind.nc")
    loaded = gq.load(tmp_path / "wind.nc")
    assert_array_equal(loaded.coefficients, field.coefficients)
    assert_array_equal(loaded.uncertainty(PLACES), field.uncertainty(PLACES))
    assert_array_equal(loaded.covers(PLACES), field.masked("ocean").covers(PLACES))
    assert (loaded.name, loaded.units, loaded.report.sites) == ("w", "m/s", 1500)
    kept = gq.load(root / "tests/fixtures/vectors_v2.nc")
    assert_allclose(kept(POLES), rotation(POLES, [1, 2, 3]), atol=1e-12)


def test_windspharms_reference_fields(real):
    path = real / "vectors/winds_200hPa.nc"
    data = gq.read(path, vector="uwnd,vwnd")
    field = gq.fit_vectors(data, degree=71, method="least-squares")
    found = field.vorticity(), field.divergence(), field.streamfunction(), field.potential()
    for scalar, name in zip(found, ["vrt", "div", "psi", "chi"], strict=True):
        expected = gq.read(path, name).values
        assert rms(scalar(data.sites) - expected) < 1e-3 * rms(expected)


def test_labelled_components_are_aligned():
    lat, lon = np.linspace(-80, 80, 12), np.arange(0, 360, 30.0)
    sites = gq.Sites(lat=lat[:, None] + 0 * lon, lon=lon + 0 * lat[:, None])
    east, north = (
        xr.DataArray(row.reshape(12, 12), {"lat": lat, "lon": lon})
        for row in rotation(sites, [1, 2, 3])
    )
    field = gq.fit_vectors(sites, east, north.T, 1, method="least-squares")
    assert_allclose(field(POLES), rotation(POLES, [1, 2, 3]), atol=1e-12)
    with pytest.raises(gq.GeoquadError, match="Align"):
        gq.fit_vectors(sites, east, north[::-1], 2)
