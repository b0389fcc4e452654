import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from truth import design_matrix, power_law, random_coefficients, used

import geoquad as gq

SITES = gq.Sites.random(20_000, seed=3)
NORTH = SITES[SITES.lat > -50]


def fields(sites, count):
    generator = np.random.default_rng(0)
    columns = [gq.Expansion(random_coefficients(5, seed))(sites) for seed in range(count)]
    table = np.column_stack(columns) + 0.01 * generator.normal(size=(len(sites), count))
    return table * 10.0 ** generator.integers(-9, 9, count) + np.arange(count) % 2 * 1e-6


@pytest.mark.filterwarnings("ignore:Noise makes this fit")
@pytest.mark.parametrize("count", [2, 11])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
def test_each_field_gets_its_own_dense_least_squares(count, layout):
    table, matrix = fields(SITES, count), design_matrix(SITES, 5)
    table[::7, 1] = np.nan
    models = gq.fit(SITES, layout(table), 5, method="least-squares")
    for model, column in zip(models, table.T, strict=True):
        known = np.isfinite(column)
        expected = np.linalg.lstsq(matrix[known], column[known])[0]
        left = column[known] - matrix[known] @ expected
        assert_allclose(model.coefficients[used(5)], expected, atol=1e-13 * np.abs(expected).max())
        assert model.report.rms_residual == pytest.approx(np.sqrt(np.mean(left**2)), rel=1e-8)
        assert model.report.max_residual == pytest.approx(np.abs(left).max(), rel=1e-8)
        assert model.report.dropped == np.count_nonzero(~known)


@pytest.mark.filterwarnings("ignore::geoquad.GeoquadWarning")
@pytest.mark.parametrize(
    ("sites", "options"),
    [
        (SITES, {}),
        (SITES, {"errors": 1 + SITES.lat**2 / 900}),
        (SITES, {"robust": True}),
        (NORTH, {"damping": 1e-6}),
        (NORTH, {"damping": 1e-6, "method": "least-squares"}),
    ],
)
def test_fields_fitted_together_are_as_if_fitted_alone(sites, options):
    table = fields(sites, 10)
    table[:100, [2, 9]] = np.inf
    models = gq.fit(sites, table, 12, **options)
    for column in (0, 2, 8, 9):
        model, alone = models[column], gq.fit(sites, table[:, column], 12, **options)
        size = np.abs(alone.coefficients).max()
        assert_allclose(model.coefficients, alone.coefficients, atol=1e-9 * size)
        assert model.report.rms_residual == pytest.approx(alone.report.rms_residual, rel=1e-8)


def test_fields_that_are_solved_side_by_side_do_not_depend_on_the_threads():
    truth = [random_coefficients(50, seed) for seed in range(5)]
    table = np.column_stack([gq.Expansion(one)(SITES) for one in truth])
    found = []
    try:
        for threads in (1, None):
            gq.set_threads(threads)
            found.append([m.coefficients for m in gq.fit(SITES, table, 50, method="least-squares")])
    finally:
        gq.set_threads(None)
    assert_array_equal(*found)
    assert_allclose(found[0], truth, atol=1e-11)


def test_a_wide_hole_with_faint_damping_is_solved_in_few_steps():
    sites = SITES[SITES.xyz[:, 0] + 0.3 * np.sin(7 * SITES.xyz[:, 1]) > 0.3]
    values, degrees = gq.Expansion(power_law(50, 3))(sites), np.indices((2, 51, 51))[1]
    model = gq.fit(sites, values, 50, method="least-squares", damping=1e-8)
    gradient = gq.Transform(sites, 50).adjoint(values - model(sites)) / len(sites)
    assert_allclose(
        gradient, 1e-8 * (degrees * (degrees + 1)) ** 2 * model.coefficients, atol=1e-12
    )
    assert model.report.steps < 120
