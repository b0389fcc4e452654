import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from truth import direct_synthesis, harmonics, random_coefficients

import geoquad as gq
from geoquad._kernels.fft import ELEMENT, TO_FREQUENCIES, transform
from geoquad._transforms.fourier import plan_fourier
from geoquad._transforms.plans import GramPlan, SiteGram
from geoquad._transforms.window import choose_window

extended = pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="no extended precision")


@pytest.fixture(params=["a ring each", "sorted"])
def _both_placements(request, monkeypatch):
    if request.param == "sorted":
        monkeypatch.setattr("geoquad._transforms.scattered._FEW_SITES", 0)


both_placements = pytest.mark.usefixtures("_both_placements")


def awkward_sites(count):
    lat = [90, -90, 90 - 1e-9, -90 + 1e-5, 89.99, -89.9, 89.5, 0, 1e-3, 45]
    lon = [0, 123, -180, 360, -1e-14, 359.999999, 77, 180, 1000.5, -725]
    extra = gq.Sites.random(count, seed=1)
    return gq.Sites(lat=np.append(lat, extra.lat), lon=np.append(lon, extra.lon))


@pytest.mark.parametrize("length", [2, 4, 6, 10, 30, 256, 360, 1000, 4320])
def test_fft_matches_numpy(length):
    fourier, data = plan_fourier(length), np.random.default_rng(0).normal(size=(length, ELEMENT))
    expected = np.fft.ifft(data[:, :8] + 1j * data[:, 8:], axis=0, norm="forward")
    transform(data.ravel(), fourier, TO_FREQUENCIES)
    result = data[fourier.slots // ELEMENT]
    assert_allclose(result[:, :8] + 1j * result[:, 8:], expected, atol=1e-14 * length**0.5)


@both_placements
@pytest.mark.parametrize("degree", [0, 1, 2, 3, 7, 15, 16, 17, 31, 32, 65])
def test_both_directions_match_scipy(degree):
    sites, coefficients = awkward_sites(60), random_coefficients(degree)
    matrix, plan = harmonics(sites, degree), gq.Transform(sites, degree=degree)
    values = np.einsum("sklm,klm", matrix, coefficients)
    assert_allclose(plan.synthesis(coefficients), values, atol=1e-12 * np.abs(values).max())
    moments = np.einsum("sklm,s", matrix, values)
    assert_allclose(plan.adjoint(values), moments, atol=1e-12 * np.abs(moments).max())


@extended
@both_placements
@pytest.mark.parametrize(
    ("degree", "count", "limit"), [(126, 50, 1e-12), (255, 50, 1e-12), (2190, 4, 1e-10)]
)
def test_high_degrees_match_direct_sums(degree, count, limit):
    sites, coefficients = awkward_sites(count), random_coefficients(degree)
    expected = direct_synthesis(coefficients, sites.lat, sites.lon)
    found = gq.Transform(sites, degree=degree).synthesis(coefficients)
    assert np.abs(found - expected).max() < limit * np.abs(expected).max()


@extended
@both_placements
@pytest.mark.parametrize("term", [(0, 255, 0), (0, 255, 1), (1, 255, 255), (0, 254, 128)])
def test_single_harmonics_at_the_edge_of_the_band(term):
    sites, coefficients = awkward_sites(100), np.zeros((2, 256, 256))
    coefficients[term] = 1
    expected = direct_synthesis(coefficients, sites.lat, sites.lon)
    found = gq.Transform(sites, degree=255).synthesis(coefficients)
    assert np.abs(found - expected).max() < 1e-12 * np.abs(expected).max()


@both_placements
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9, 1e-11])
def test_looser_tolerances_are_met(tolerance):
    sites, coefficients = awkward_sites(100), random_coefficients(63)
    expected = np.einsum("sklm,klm", harmonics(sites, 63), coefficients)
    found = gq.Transform(sites, degree=63, tolerance=tolerance).synthesis(coefficients)
    assert np.abs(found - expected).max() < tolerance * np.abs(expected).max()


@pytest.mark.parametrize(("tolerance", "width"), [(1e-2, 4), (1e-6, 8), (1e-10, 12)])
def test_narrow_windows_meet_their_tolerance_at_the_edge_of_the_band(tolerance, width):
    sites, picked = awkward_sites(100_000), np.r_[:10, 10:100_000:500]
    plan, matrix = gq.Transform(sites, 29, tolerance=tolerance), harmonics(sites[picked], 29)
    assert plan._plan.sites.window.width == width
    for term in [(0, 29, 0), (1, 29, 1), (0, 29, 20), (1, 29, 29)]:
        coefficients, expected = np.zeros((2, 30, 30)), matrix[:, *term]
        coefficients[term] = 1
        found = plan.synthesis(coefficients)
        assert np.abs(found[picked] - expected).max() < tolerance * np.abs(found).max()
    values = np.zeros(len(sites))
    values[picked] = np.random.default_rng(0).normal(size=len(picked))
    expected = np.einsum("sklm,s", matrix, values[picked])
    assert np.abs(plan.adjoint(values) - expected).max() < tolerance * np.abs(expected).max()


def test_windows_are_no_worse_than_their_tolerance():
    offsets = np.linspace(-0.5, 0.5, 41)
    for tolerance, degree, count in product(10.0 ** -np.arange(1, 14), [3, 59, 255], [0, 10**9]):
        window = choose_window(degree, tolerance, count)
        distances = np.arange(window.width) + (1 - window.width) / 2 - offsets[:, None]
        frequencies = np.linspace(0, degree, 30)
        waves = np.exp(2j * np.pi * distances[..., None] * frequencies / window.cells)
        found = np.einsum("oc,ock->ok", window.around(offsets), waves)
        assert np.abs(found / window.response(frequencies) - 1).max() < tolerance


@given(st.integers(0, 300), st.integers(1, 5000), st.integers(0, 99))
def test_adjoint_identity(degree, count, seed):
    plan = gq.Transform(gq.Sites.random(count, seed=seed), degree=degree)
    coefficients = random_coefficients(degree, seed)
    values = np.random.default_rng(seed).normal(size=count)
    left, right = plan.synthesis(coefficients) @ values, (plan.adjoint(values) * coefficients).sum()
    assert abs(left - right) < 1e-13 * np.linalg.norm(coefficients) * np.linalg.norm(values)


def test_dense_sites_which_share_their_patches():
    crowd = gq.Sites.random(60_000, seed=0)
    sites = gq.Sites(
        lat=np.append(crowd.lat, [30.0] * 40_000), lon=np.append(crowd.lon, [9.0] * 40_000)
    )
    matrix = harmonics(sites, 6)
    plan = gq.Transform(sites, degree=6)
    coefficients = random_coefficients(6)
    values = np.einsum("sklm,klm", matrix, coefficients)
    assert_allclose(plan.synthesis(coefficients), values, atol=1e-12)
    moments = np.einsum("sklm,s", matrix, values)
    assert_allclose(plan.adjoint(values), moments, atol=1e-12 * np.abs(moments).max())


@pytest.mark.parametrize("dim", [1, 3, 4, 5])
def test_other_spheres_obey_the_addition_theorem(dim):
    sites = gq.Sites.random(37, dim=dim, seed=0)
    plan = gq.Transform(sites, degree=7)
    expected = gq.kernel(sites.xyz @ sites.xyz[0], degree=7, order=1, dim=dim)
    assert_allclose(plan.synthesis(plan.adjoint(np.eye(37)[0])), expected, atol=1e-13 * expected[0])


@both_placements
@pytest.mark.parametrize("degree", [0, 5, 40])
def test_the_gram_matrix_on_the_grid_equals_that_at_the_sites(degree):
    plan, weights = GramPlan(awkward_sites(500), degree), np.random.default_rng(0).random(510) / 255
    gram, vector = plan.gram(weights), plan.transform.packing.pack(random_coefficients(degree))
    assert_allclose(gram.apply(vector), SiteGram(plan.transform, weights).apply(vector), atol=1e-12)
    lower = GramPlan(awkward_sites(500), degree // 2).gram(weights)
    assert_allclose(gram.lowered(degree // 2).ring_weights, lower.ring_weights, atol=1e-15)


def round_trip(seed):
    plan = gq.Transform(gq.Sites.random(100_000, seed=seed), degree=200)
    return plan.adjoint(plan.synthesis(random_coefficients(200)))


def test_results_do_not_depend_on_the_threads():
    expected = round_trip(0)
    gq.set_threads(1)
    try:
        assert_array_equal(round_trip(0), expected)
    finally:
        gq.set_threads(None)


def test_python_threads_can_share_a_plan():
    plan = gq.Transform(gq.Sites.random(100_000, seed=0), degree=50)
    inputs = [random_coefficients(50, seed) for seed in range(16)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(plan.synthesis, inputs))
    assert_array_equal(found, [pickle.loads(pickle.dumps(plan)).synthesis(c) for c in inputs])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_pool_works_after_the_parent_used_its_threads():
    expected = round_trip(1)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert_array_equal(pool.apply_async(round_trip, (1,)).get(120), expected)


def test_the_least_safe_threading_layer_survives_python_threads():
    program = """
from concurrent.futures import ThreadPoolExecutor
import geoquad as gq
sites = gq.Sites.random(100000, seed=0)
print(max(ThreadPoolExecutor(4).map(lambda _: gq.quadrature(sites, 40).error, range(8))))
"""
    environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    assert float(subprocess.check_output([sys.executable, "-c", program], env=environment)) < 1e-13


def test_bad_input():
    sites = gq.Sites.random(9, seed=0)
    plan = gq.Transform(sites, degree=3)
    for call, message in [
        (lambda: plan.synthesis(np.zeros((2, 5, 5))), "degree 4"),
        (lambda: plan.synthesis(np.zeros((4, 4))), "shape"),
        (lambda: plan.adjoint(np.zeros(8)), "unequal lengths"),
        (lambda: plan.adjoint([np.nan] * 9), "NaN"),
        (lambda: plan.adjoint([1] * 8 + [-np.inf]), "infinite"),
        (lambda: gq.Transform(sites, degree=2.5), "whole number"),
        (lambda: gq.Transform(sites, degree=10**6), "memory"),
        (lambda: gq.Transform(sites, degree=3, tolerance=0), "tolerance"),
        (lambda: gq.Transform(sites.xyz, degree=3), "geoquad.Sites"),
    ]:
        with pytest.raises(gq.GeoquadError, match=message):
            call()


def test_a_degree_beyond_the_memory_is_refused_at_once(monkeypatch):
    monkeypatch.setattr("geoquad._base.memory.available_memory", lambda: 10**9)
    with pytest.raises(gq.GeoquadError, match=r"5\.0 GB of memory.*lower degree"):
        gq.Transform(gq.Sites.random(9, seed=0), degree=5000)
