import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.special import eval_jacobi, roots_jacobi
from truth import smooth_field

import geoquad as gq
from geoquad._transforms.filters import spline_filter


def scipy_filter(x, order):
    spline = BSpline.basis_element(np.arange(order + 1), extrapolate=False)
    return sum(np.nan_to_num(spline(2 * order * x - k)) for k in range(-order, order + 1))


@pytest.mark.parametrize("order", [2, 3, 5, 7])
def test_filters_are_sums_of_b_splines(order):
    x = np.linspace(0, 1.2, 241)
    assert_allclose(spline_filter(x, order), scipy_filter(x, order), atol=1e-14)


def test_the_first_filter_keeps_the_last_degree():
    assert spline_filter(np.array([0, 0.5, 1, 1.001]), 1).tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize("dim", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("degree", [1, 63, 400])
def test_kernel_matches_the_papers_formula_in_mpmath(dim, degree):
    cosines = [1, 1 - 1e-9, 0.99999, 0.999, 0.3, 0, -0.8, -1]
    response = scipy_filter(np.arange(degree + 1) / degree, 5)
    with mpmath.workdps(30):
        a, gamma = mpmath.mpf(dim) / 2 - 1, mpmath.gamma
        norms = [2 ** (2 * a + 1) * gamma(a + 1) ** 2 / gamma(2 * a + 2)] + [
            2 ** (2 * a + 1)
            * gamma(k + a + 1) ** 2
            / ((2 * k + 2 * a + 1) * gamma(k + 1) * gamma(k + 2 * a + 1))
            for k in range(1, degree + 1)
        ]
        terms = [
            norms[0] * h * mpmath.binomial(k + a, k) / norms[k] for k, h in enumerate(response)
        ]
        expected = [
            float(sum(t * mpmath.jacobi(k, a, a, u, zeroprec=300) for k, t in enumerate(terms)))
            for u in cosines
        ]
    assert_allclose(
        gq.kernel(cosines, degree=degree, order=5, dim=dim),
        expected,
        rtol=0,
        atol=1e-12 * expected[0],
    )


@pytest.mark.parametrize("dim", [1, 2, 3, 6])
def test_jacobi_polynomials_are_orthonormal_and_scipys(dim):
    nodes, weights = roots_jacobi(12, dim / 2 - 1, dim / 2 - 1)
    table = np.array([gq.jacobi(nodes, degree, dim=dim) for degree in range(12)])
    assert_allclose(table * weights @ table.T, np.eye(12), atol=1e-13)
    plain = eval_jacobi(11, dim / 2 - 1, dim / 2 - 1, nodes)
    assert_allclose(table[11], plain / np.sqrt(weights @ plain**2), atol=1e-12)


def test_any_filter_and_any_shape():
    u = np.linspace(-1, 1, 6).reshape(2, 3)
    assert_allclose(gq.kernel(u, degree=2, filter=lambda x: 1 - x), 1 + 1.5 * u, atol=1e-15)
    assert gq.kernel(1.0, degree=3, order=1) == pytest.approx(16)
    with pytest.raises(gq.GeoquadError, match="not the angle"):
        gq.kernel([30.0], degree=3)


@pytest.mark.parametrize(
    ("dim", "count", "degree"), [(1, 900, 20), (2, 20_000, 31), (3, 4000, 4), (4, 4000, 3)]
)
def test_the_direct_sum_agrees_with_the_fast_path(dim, count, degree):
    sites, targets = gq.Sites.random(count, dim=dim, seed=0), gq.Sites.random(200, dim=dim, seed=1)
    rule = gq.quadrature(sites, degree=2 * degree)
    values = smooth_field(sites) if dim == 2 else np.abs(sites.xyz[:, 0])
    for choice in ({"order": 3}, {"filter": lambda x: 0.5 * np.cos(x)}):
        direct = gq.direct_sum(rule, values, at=targets, degree=degree, **choice)
        model = gq.fit(sites, values, degree=degree, rule=rule, **choice)
        assert_allclose(model(targets), direct, rtol=0, atol=1e-11)
        assert model.report.max_residual == pytest.approx(np.abs(model(sites) - values).max())
