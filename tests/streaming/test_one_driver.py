"""Memory, a stream and Dask give the same choices, warnings and numbers: the dense solution's."""

import warnings
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from truth import design_matrix, smooth_field, used

import geoquad as gq

EXACT = ("degree", "sites", "dropped", "converged", "virtual_sites", "folds", "coverage")
CLOSE = ("damping", "rms_residual", "max_residual", "absolute_sum", "noise", "rms_east")


def three_ways(client, generator, columns, job, **options):
    """Return the models, having checked that they tell the same story."""
    count, results = len(columns["sites"]), []
    cuts = [0, *np.sort(generator.choice(np.arange(1, count), 2, replace=False)), count]
    pieces = [
        partial(dict, **{name: column[start:end] for name, column in columns.items()})
        for start, end in pairwise(cuts)
    ]
    calls = [partial(getattr(gq, job), gq.Data(**columns))]
    calls += [getattr(gq.Stream(pieces, client=cluster), job) for cluster in (None, client)]
    for call in calls:
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always", gq.GeoquadWarning)
            model = call(**options)
        results.append((model, [str(w.message) for w in told if w.category is gq.GeoquadWarning]))
    (first, said), *others = results
    for model, told in others:
        assert told == said
        assert_array_equal(model.report.outliers, first.report.outliers)
        for name in EXACT + CLOSE:
            found, wanted = (getattr(one.report, name, None) for one in (model, first))
            assert found == (
                pytest.approx(wanted, rel=1e-7) if name in CLOSE and wanted else wanted
            ), name
    return [model for model, _ in results], said


def spoiled(generator, values, errors, outliers):
    values = values + errors * generator.normal(size=values.shape)
    spikes = generator.choice(len(values), 12, replace=False)
    values[spikes[:8]] += 100 * errors.max() * outliers
    values[spikes[8:]] = np.nan
    return values, set(spikes[:8])


SETTINGS = [
    {"method": "least-squares", "folds": "random"},
    {"method": "least-squares", "damping": 0},
    {"method": "least-squares", "degree": 12, "damping": 0},
    {"method": "least-squares", "degree": 9, "damping": "auto", "folds": "blocks"},
    {"method": "hyperinterpolation", "degree": 3},
    {"degree": 10, "folds": "tracks"},
    {"fill": False},
    {},
    {"method": "least-squares", "degree": 9, "damping": "auto"},
]


@pytest.mark.parametrize("seed", range(2 * len(SETTINGS)))
def test_scalar_fits(client, seed):
    generator, options = np.random.default_rng(seed), SETTINGS[seed // 2]
    hole, unequal, robust = np.random.default_rng(seed // 2).integers(2, size=3) ^ seed % 2
    sites = gq.Sites.random(500 if "degree" in options else 120, seed=seed)
    sites = sites[sites.lat < 90 - 35 * hole]
    size = 0.05 if options else 0.5  # More noise keeps a learned degree low, and quick.
    errors = size * 3 ** (unequal * generator.uniform(-1, 1, len(sites)))
    values, spikes = spoiled(generator, 280 + smooth_field(sites), errors, robust)
    columns = {"sites": sites, "values": values} | ({"errors": errors} if unequal else {})
    options = options | {"robust": robust, "standard_error": options.get("degree") in (3, 9)}
    (model, *others), _ = three_ways(client, generator, columns, "fit", **options)
    for other in others:
        assert_allclose(other.coefficients, model.coefficients, rtol=0, atol=1e-8)
        assert_array_equal(other.grid(5).values > 0, model.grid(5).values > 0)
        if options["standard_error"]:
            assert_allclose(other.standard_error(sites), model.standard_error(sites), rtol=1e-3)
            assert_allclose(other.uncertainty(sites), model.uncertainty(sites), rtol=1e-3)
    report, known = model.report, np.isfinite(values)
    if report.folds == "auto":  # A learned prior is not the Laplacian of the dense solution.
        assert not robust or len(spikes - set(report.outliers)) <= 4
        return
    site_weights = errors[known] ** -2 / np.sum(errors[known] ** -2)
    matrix, degrees = design_matrix(sites[known], model.degree), np.nonzero(used(model.degree))[1]
    if robust:  # With few sites for each coefficient, a fit can follow a lone spike.
        assert len(spikes - set(report.outliers)) <= (0 if len(matrix) > 3 * len(degrees) else 4)
    elif report.method == "least-squares":
        penalty = np.diag(np.sqrt(report.damping) * degrees * (degrees + 1))
        rows = np.column_stack([matrix, values[known]]) * np.sqrt(site_weights)[:, None]
        rows = np.vstack([rows, np.pad(penalty, [(0, 0), (0, 1)])])
        dense = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
        assert_allclose(model.coefficients[used(model.degree)], dense, rtol=0, atol=1e-8)
    elif not report.virtual_sites:
        double = design_matrix(sites[known], 2 * model.degree)
        weights = site_weights * (double @ np.linalg.inv((double.T * site_weights) @ double)[0])
        kept = degrees <= model.degree // (1 if report.order == 1 else 2)
        dense = matrix.T @ (weights * values[known])
        assert_allclose(
            model.coefficients[used(model.degree)][kept], dense[kept], rtol=0, atol=1e-8
        )


def vectors(generator, count, hole):
    sites = gq.Sites.random(count, seed=generator.integers(1000))
    sites = sites[sites.lat < 90 - hole]
    radius, time = generator.uniform([6700, 2016], [6900, 2019], (len(sites), 2)).T
    values = gq.read_model("igrf14").band(1, 4).field(sites, radius=radius, time=time)
    return {"sites": sites, "values": values, "radius": radius, "time": time}


@pytest.mark.parametrize("seed", range(4))
def test_inversions(client, seed):
    generator, robust, damping = np.random.default_rng(seed), seed % 2, 1e-5 * (seed // 2)
    columns = vectors(generator, 400, 30 * (seed % 3))
    errors = columns["errors"] = generator.uniform(50, 150, columns["values"].shape)
    columns["values"], spikes = spoiled(generator, columns["values"], errors, robust)
    options = {"degree": 4, "robust": robust, "damping": damping, "secular_degree": 2 * robust}
    (model, *others), _ = three_ways(client, generator, columns, "invert", **options)
    for other in others:
        assert_allclose(other.gauss(2017), model.gauss(2017), rtol=0, atol=1e-7)
    if robust:
        assert spikes <= set(model.report.outliers)
        return
    sought = used(4) & (np.arange(5) > 0)[:, None]
    units = np.eye(50)[sought.ravel()].reshape(-1, 2, 5, 5)
    known, degrees = np.isfinite(columns["values"]), np.nonzero(sought)[1]
    matrix = np.array(
        [
            gq.MagneticModel(unit).field(columns["sites"], radius=columns["radius"])[known]
            for unit in units
        ]
    )
    site_weights = 3 * errors[known] ** -2 / np.sum(errors[known] ** -2)
    normal = (matrix * site_weights) @ matrix.T + np.diag(damping * (degrees + 1))
    dense = np.linalg.solve(normal, matrix @ (site_weights * columns["values"][known]))
    assert_allclose(model.gauss()[sought], dense, rtol=0, atol=1e-7)


def test_a_few_precise_rows_leave_no_hole(client):
    columns = vectors(generator := np.random.default_rng(0), 6000, 0)
    columns["errors"] = np.where(np.arange(6000) < 20, 0.001, 1.0)
    assert three_ways(client, generator, columns, "invert", degree=8, damping=1e-9)[1] == []


@pytest.mark.filterwarnings("ignore:The values scatter")  # The errors only serve as weights.
def test_extreme_errors_are_noticed_in_a_piece_of_their_own():
    sites = gq.Sites.random(500, seed=0)
    pieces = [
        partial(dict, sites=some, values=some.lat, errors=error)
        for some, error in ((sites[:10], 1e-5), (sites[10:], 1))
    ]
    with pytest.warns(gq.GeoquadWarning, match="30,000 times smaller"):
        gq.Stream(pieces).fit(1, method="least-squares")


@pytest.mark.parametrize("error", [0.01, 100])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.filterwarnings("ignore:The values scatter")  # The errors only serve as weights.
def test_a_piece_without_errors_counts_as_one_with_a_warning(error, step):
    sites = gq.Sites.random(50, seed=0)
    pieces = [
        partial(dict, sites=sites, values=np.zeros(50), errors=error),
        lambda: (sites, np.ones(50)),
    ]
    with pytest.warns(gq.GeoquadWarning, match="Only some chunks have errors"):
        model = gq.Stream(pieces[::step]).fit(0, method="least-squares")
    assert_allclose(model.coefficients[0, 0, 0], 1 / (1 + error**-2.0))


@pytest.mark.parametrize("scale", [1e-170, 1e160])
def test_a_standard_error_whose_square_is_out_of_range_is_refused(scale):
    sites = gq.Sites.random(100, seed=0)
    with pytest.raises(gq.GeoquadError, match="Change the units"):
        gq.fit(sites, scale * sites.lat, 1, standard_error=True)
