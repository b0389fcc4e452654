"""Holes, noise and outliers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from truth import design_matrix, random_coefficients, rms, smooth_field

import geoquad as gq
from geoquad._fitting.steps.folds import held_out_sets

METHODS = ["localized", "least-squares"]
TARGETS = gq.Sites.random(20_000, seed=9)


def with_cap_removed(count, radius):
    sites = gq.Sites.random(count, seed=0)
    return sites[sites.lat < 90 - radius]


def test_a_hole_is_filled_and_its_error_stays_near_it():
    sites = with_cap_removed(200_000, 17)
    model = gq.fit(sites, smooth_field(sites), degree=63)
    errors, covered = np.abs(model(TARGETS) - smooth_field(TARGETS)), model.covers(TARGETS)
    assert errors[TARGETS.lat < 43].max() < 1e-4
    assert errors[covered].max() < 1e-2
    assert covered[TARGETS.lat < 73].all()
    assert not covered[TARGETS.lat > 78].any()
    assert "filled" in str(model.report)
    grid = model.grid(2)
    assert np.isnan(grid.values[grid.lat > 78]).all()
    assert np.isfinite(model.grid(2, blank=False).values).all()
    with pytest.raises(gq.GeoquadError, match="too large a gap"):
        gq.fit(sites, smooth_field(sites), degree=63, fill=False)


@pytest.mark.parametrize(
    ("name", "variable", "limit"),
    [("satellite/AIRS_05_2003.csv", "co2avgret", 3.24), ("stations/argo2016.csv", "temp100", 1.21)],
)
def test_held_out_error_on_real_data(real, name, variable, limit):
    data = gq.read(real / name, variable)
    held = np.arange(len(data.sites)) % 10 == 0
    model = gq.fit(data.sites[~held], data.values[~held])
    assert rms(model(data.sites[held]) - data.values[held]) <= limit
    assert model.report.converged


@pytest.mark.parametrize("method", METHODS)
def test_cross_validation_finds_the_degree_of_the_signal(method):
    sites, truth = gq.Sites.random(4000, seed=0), gq.Expansion(random_coefficients(6))
    model = gq.fit(
        sites,
        truth(sites) + np.random.default_rng(0).normal(size=4000),
        method=method,
        folds="random",
    )
    assert model.degree == (12 if method == "localized" else 6)
    assert rms(model(TARGETS) - truth(TARGETS)) < 0.2
    assert min(trial.error for trial in model.report.curve) == pytest.approx(1, abs=0.05)


def test_cross_validation_looks_past_an_empty_band():
    sites, coefficients = gq.Sites.random(6000, seed=0), random_coefficients(22)
    coefficients[:, :20] = 0
    truth = gq.Expansion(coefficients)
    assert rms(gq.fit(sites, truth(sites), method="least-squares")(TARGETS) - truth(TARGETS)) < 1e-5


def test_folds_keep_neighbours_together():
    track = gq.simulate(gq.read_model("mf7").band(16, 17), count=5000, days=1).sites
    changes = {
        kind: np.diff(held_out_sets(track, kind)[0]).mean()
        for kind in ("random", "blocks", "tracks")
    }
    assert changes["random"] > 0.3 > 0.06 > changes["blocks"] > changes["tracks"]
    groups = np.arange(5000) % 7.0
    assert all(len(set(held[groups == 3])) == 1 for held in held_out_sets(track, groups))


def test_track_folds_are_not_fooled_by_errors_that_neighbours_share():
    track = gq.simulate(gq.read_model("mf7").band(16, 17), count=2500, days=0.5).sites
    drift = np.convolve(np.random.default_rng(0).normal(size=2519), np.ones(20), "valid")
    degrees = {
        kind: gq.fit(track, drift, method="least-squares", folds=kind).degree
        for kind in ("random", "tracks")
    }
    assert degrees["random"] >= 32 > 8 >= degrees["tracks"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("degree", "hole"), [(32, 0), (32, 25), (None, 0)])
def test_spikes_do_not_hurt_a_robust_fit(method, degree, hole):
    sites, generator = with_cap_removed(20_000 if degree else 2500, hole), np.random.default_rng(0)
    clean = smooth_field(sites) + 0.05 * generator.normal(size=len(sites))
    spikes = np.sort(generator.choice(len(sites), len(sites) // 50, replace=False))
    spiked = clean.copy()
    spiked[spikes] = generator.choice([-1, 1, 1], len(spikes)) * generator.uniform(
        20, 1000, len(spikes)
    )
    robust = gq.fit(sites, spiked, degree=degree, method=method, robust=True)
    plain = gq.fit(sites, clean, degree=degree, method=method)
    inside = TARGETS[TARGETS.lat < 90 - hole]
    assert rms(robust(inside) - smooth_field(inside)) < 1.5 * rms(
        plain(inside) - smooth_field(inside)
    )
    assert set(spikes) <= set(robust.report.outliers)
    assert len(robust.report.outliers) < 1.2 * len(spikes)
    assert robust.report.rms_residual == pytest.approx(rms(spiked - robust(sites)))


def test_outliers_are_indexed_as_given_and_exact_data_stay_exact():
    sites = gq.Sites.random(2000, seed=0)
    values = sites.xyz[:, 0].copy()
    values[[3, 50, 900]] = np.nan, 1e6, -40
    model = gq.fit(sites, values, degree=4, robust=True)
    assert model.report.outliers.tolist() == [50, 900]
    assert_allclose(model(TARGETS), TARGETS.xyz[:, 0], atol=1e-8)


def test_the_standard_error_matches_the_dense_covariance():
    sites = with_cap_removed(1500, 20)
    errors, targets = np.random.default_rng(0).uniform(0.5, 2, len(sites)), TARGETS[:500]
    model = gq.fit(
        sites,
        np.zeros(len(sites)),
        degree=8,
        method="least-squares",
        errors=errors,
        standard_error=True,
    )
    matrix, rows = design_matrix(sites, 8) / errors[:, None], design_matrix(targets, 8)
    exact = np.sqrt(np.einsum("ij,jk,ik->i", rows, np.linalg.inv(matrix.T @ matrix), rows))
    assert_allclose(model.standard_error(targets), exact, rtol=0.25)
    assert np.mean(model.standard_error(targets) / exact) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("hole", "errors", "robust"),
    [(0, None, False), (30, 0.3, False), (30, None, False), (0, None, True)],
)
def test_95_percent_intervals_cover_the_noise_free_fit(method, hole, errors, robust):
    sites, generator, hits = with_cap_removed(8000, hole), np.random.default_rng(1), []
    options = {"degree": 24, "method": method, "damping": 1e-8 if hole else None}
    signal = gq.Expansion(random_coefficients(10))(sites)
    noise_free = gq.fit(sites, signal, **options)
    for _ in range(3):
        noisy = signal + 0.3 * generator.normal(size=len(sites))
        model = gq.fit(sites, noisy, errors=errors, robust=robust, standard_error=True, **options)
        within = np.abs(model(TARGETS) - noise_free(TARGETS)) < 1.96 * model.standard_error(TARGETS)
        hits.append(within[model.covers(TARGETS)].mean())
    assert 0.93 < np.mean(hits) < 0.97
    assert model.report.noise == (None if errors else pytest.approx(0.3, rel=0.05))


def awkward(case):
    sites, turn = gq.Sites.random(3000, seed=0), np.linspace(0, 2 * np.pi, 1500)
    return {
        "orbit": gq.Sites(
            lat=np.degrees(np.arcsin(0.99 * np.sin(turn))),
            lon=np.degrees(np.arctan2(0.14 * np.sin(turn), np.cos(turn))) - 4 * turn,
        ),
        "hemisphere": sites[sites.lat > 0],
        "survey": gq.Sites(lat=45 + sites.lat[:1000] / 15, lon=10 + sites.lon[:1000] / 20),
    }[case]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("case", "most"), [("orbit", 0.4), ("hemisphere", 0.65), ("survey", 0.05)])
def test_partial_coverage_is_masked(method, case, most):
    sites = awkward(case)
    truth = np.exp(sites.xyz[:, 0]) + np.sin(3 * sites.xyz[:, 2])
    model = gq.fit(
        sites, truth + 0.01 * np.random.default_rng(0).normal(size=len(sites)), method=method
    )
    assert rms(model(sites) - truth) < 0.01
    assert model.covers(sites).all()
    assert model.report.coverage < most
    assert np.nanmax(np.abs(model.grid(2).values)) < 2 * np.abs(truth).max()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("degree", [None, 6])
def test_equal_sites_are_refused_and_a_constant_field_is_kept(method, degree):
    with pytest.raises(gq.GeoquadError, match="Too few sites"):
        gq.fit(
            gq.Sites(lat=[10] * 500, lon=[20] * 500), np.arange(500), degree=degree, method=method
        )
    model = gq.fit(
        awkward("hemisphere"),
        np.full(len(awkward("hemisphere")), 7.5),
        degree=degree,
        method=method,
    )
    assert_allclose(model(TARGETS), 7.5, atol=1e-12)
    assert model.report.coverage < 0.7


def test_undamped_least_squares_says_when_the_sites_do_not_determine_it():
    sites = with_cap_removed(5000, 30)
    with pytest.warns(gq.GeoquadWarning, match="unstable"):
        gq.fit(sites, smooth_field(sites), degree=21, method="least-squares", damping=0)
    lon, lat = np.meshgrid(np.arange(0, 360, 15), np.arange(-89, 90, 2))  # sin 12φ vanishes here.
    with pytest.raises(gq.GeoquadError, match="do not determine"):
        gq.fit(gq.Sites(lat=lat, lon=lon), lat, degree=12, method="least-squares", damping=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_solver_that_did_not_converge_says_so(monkeypatch, method):
    monkeypatch.setattr("geoquad._fitting.scalar_designs.step_budget", lambda *_: 2)
    sites = with_cap_removed(5000, 30)
    with pytest.warns(gq.GeoquadWarning, match="did not converge"):
        model = gq.fit(sites, smooth_field(sites), degree=40, method=method, damping=1e-9)
    assert not model.report.converged
    assert "NOT CONVERGED" in str(model.report)


def test_the_damping_is_chosen_for_the_operator_that_is_delivered():
    generator = np.random.default_rng(0)
    sites = gq.Sites(
        lat=45 + generator.uniform(-0.15, 0.15, 400), lon=7 + generator.uniform(-0.15, 0.15, 400)
    )
    model = gq.fit(sites, (sites.lat - 45) / 0.3, degree=8)
    assert model.report.rms_residual < 0.05
    assert model.report.curve[0].error == pytest.approx(model.report.rms_residual, rel=0.5)
    assert not model.covers(gq.Sites(lat=[47], lon=[7])).any()


def test_ocean_data_stay_physical_at_a_low_degree(real):
    data = gq.read(real / "satellite/sentinel3_waves/*.nc", "VAVH")
    model = gq.fit(data.sites, data.values, degree=32)
    assert model.report.rms_residual < 0.65
    assert -1 < np.nanmin(model.grid().values) < np.nanmax(model.grid().values) < data.values.max()


def quadratic(sites):
    return 1 + sites.xyz[:, 0] + 2 * sites.xyz[:, 1] * sites.xyz[:, 2]


def test_repeated_rows_do_not_fool_cross_validation():
    sites, rows = gq.Sites.random(150, seed=1), np.repeat(np.arange(150), 3)
    values = quadratic(sites) + 0.3 * np.random.default_rng(1).normal(size=150)
    assert (
        rms(gq.fit(sites[rows], values[rows], method="least-squares")(TARGETS) - quadratic(TARGETS))
        < 0.1
    )


@pytest.mark.parametrize("degree", [6, None])
@pytest.mark.filterwarnings("ignore:The values scatter")  # The errors only serve as weights.
def test_a_few_precise_sites_do_not_hide_the_rest(degree):
    sites, errors = gq.Sites.random(600, seed=1), np.append([1e-5] * 3, [0.1] * 597)
    values = quadratic(sites) + errors * np.random.default_rng(0).normal(size=600)
    model = gq.fit(sites, values, degree=degree, method="least-squares", errors=errors)
    assert rms(model(TARGETS) - quadratic(TARGETS)) < 0.04
    with pytest.warns(gq.GeoquadWarning, match="do not weight"):
        gq.fit(sites, values, errors=errors, rule=gq.quadrature(sites, 4))


@pytest.mark.parametrize(("signal", "spike"), [(1, 9.97e36), (0, 100)])
def test_fill_sized_spikes_and_spikes_on_nothing(signal, spike):
    sites = gq.Sites.random(1500, seed=1)
    values = signal * (quadratic(sites) + 0.01 * np.random.default_rng(0).normal(size=1500))
    values[::50] = spike
    model = gq.fit(sites, values, degree=6, robust=True)
    assert rms(model(TARGETS) - signal * quadratic(TARGETS)) < 0.002
    assert model.report.outliers.tolist() == list(range(0, 1500, 50))
