"""The uncertainty of a mean."""

import numpy as np
import pytest
from benchmarks.analysis import simulated
from scipy.signal import lfilter

import geoquad as gq
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.weighted_sums import variance_of_sum

BOX = (150, -120, -30, 40)


@pytest.mark.parametrize("rates", [None, (0.0, 300.0, 0.0), (50.0, 3.0, 900.0)])
def test_waves_give_the_variance_of_a_sum_over_all_pairs(rates):
    xyz, time = gq.Sites.random(600, seed=0).xyz, np.random.default_rng(0).random(600)
    loading = (np.arange(600) < 300) * 1.0
    weights, static = (2 * loading - 1) / 300, 0.3 ** np.arange(6)
    transient, rates = (
        (np.zeros(0), np.zeros(3)) if rates is None else (np.full(7, 0.3), np.array(rates))
    )
    covariance = Covariance(1.0, static, 0.0, transient, rates)
    squares = np.sum((xyz[:, None] - xyz) ** 2, axis=2)
    matrix = np.outer(loading, loading) * covariance.transient_covariance(
        squares, time[:, None] - time
    )
    expected = weights @ (matrix - covariance.semivariance(squares)) @ weights
    found = variance_of_sum(
        (static, transient, rates), np.column_stack([xyz, time, loading]), weights
    )
    assert found == pytest.approx(expected, rel=0.12)


@pytest.mark.filterwarnings("ignore:The data cover")
def test_intervals_hold_a_simulated_truth():
    scores = []
    for seed in range(16):
        generator, sites = np.random.default_rng(seed), gq.Sites.random(300, seed=seed)
        truth = simulated(60, 2.5, generator)
        field = gq.krige(sites, truth(sites) + generator.normal(0, 0.1, 300))
        for region in (BOX, (-180, 180, 50, 90), (0, 30, -50, -20)):
            mean = field.mean(region)
            scores.append((mean.value - truth.mean(region).value) / mean.uncertainty)
    assert 0.75 < np.std(scores) < 1.25


@pytest.fixture(scope="module")
def noisy():
    sites = gq.Sites.random(2000, seed=0)
    return sites, 5 + sites.xyz[:, 2] + np.random.default_rng(0).normal(0, 0.2, 2000)


def test_a_global_mean_of_a_smooth_field_has_the_error_of_a_plain_mean(noisy, tmp_path):
    for model in (gq.fit(*noisy, 4, standard_error=True), gq.krige(*noisy)):
        mean = model.mean()
        assert mean.uncertainty == pytest.approx(0.2 / np.sqrt(2000), rel=0.1)
        assert abs(mean.value - 5) < 3 * mean.uncertainty
        model.masked(BOX).save(tmp_path / "model.nc")
        again = gq.load(tmp_path / "model.nc").mean()
        assert (again.value, again.uncertainty) == pytest.approx(
            ((mean := model.mean(BOX)).value, mean.uncertainty)
        )
    assert gq.fit(*noisy, 4).mean().uncertainty is None


def test_a_kriged_mean_is_the_mean_of_its_map(noisy):
    field = gq.krige(*noisy)
    assert field.mean(BOX).value == pytest.approx(field.expansion(40).mean(BOX).value, abs=1e-4)
    assert not field.masked(BOX).expansion(4).covers(gq.Sites(lat=[0], lon=[0]))
    with pytest.raises(gq.GeoquadError, match="expansion"):
        field - field


def test_what_a_fit_loses_counts(noisy):
    mean = gq.fit(*noisy, 0, standard_error=True).mean((-180, 180, 30, 90))
    assert mean.uncertainty == pytest.approx(0.75, rel=0.05)


def test_a_region_that_is_half_covered(noisy):
    sites, values = (part[noisy[0].lat > 0] for part in noisy)
    for model in (
        gq.fit(sites, values, 4, damping=1e-6, standard_error=True),
        gq.krige(sites, values),
    ):
        with pytest.warns(gq.GeoquadWarning, match="cover [56]"):
            whole = model.mean((0, 90, -90, 90))
        part = model.masked((0, 90, -90, 90)).mean()
        assert part.value == pytest.approx(whole.value)
        assert part.value == pytest.approx(5 + 1 - whole.coverage, abs=0.03)
        assert abs(whole.value - 5) < 2 * whole.uncertainty > 20 * part.uncertainty
        with pytest.raises(gq.GeoquadError, match="empty"):
            model.mean((0, 90, -80, -60))


def test_a_small_survey_across_the_date_line():
    lat, lon = np.random.default_rng(0).uniform([60, 179.5], [61, 180.5], (300, 2)).T
    field = gq.krige(gq.Sites(lat=lat, lon=lon), lon)
    assert field.mean((179.6, -179.9, 60.2, 60.8)).value == pytest.approx(179.85, abs=1e-4)
    assert field.mean().value == pytest.approx(180, abs=0.02)


def test_random_sites_leave_no_pinholes():
    sites, places = gq.Sites.random(1500, seed=0), gq.Sites.random(20_000, seed=1)
    values = simulated(100, 2, np.random.default_rng(0))(sites)
    assert gq.krige(sites, values).covers(places).mean() > 0.995
    assert gq.fit(sites, values, 30).covers(places).all()


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (18.09312, 0.0996, "18.09 ± 0.10"),
        (101325.4, 1234, "101300 ± 1200"),
        (-0.0004, 0.3, "0.00 ± 0.30"),
        (3.14159e-11, 2e-13, "3.142e-11 ± 0.020e-11"),
        (7.0, 0.0, "7 ± 0"),
    ],
)
def test_digits(value, uncertainty, text):
    assert str(gq.Mean(value, uncertainty)) == text


def test_an_error_that_wanders_along_one_orbit_stays_in_the_uncertainty():
    seconds, scores = np.arange(2000) * 60.0, []
    turn = seconds / 6000 * 2 * np.pi
    lat = np.degrees(np.arcsin(np.sin(turn) * np.sin(1.53)))
    lon = np.degrees(np.arctan2(np.sin(turn) * np.cos(1.53), np.cos(turn))) - seconds / 240
    sites, places = gq.Sites(lat=lat, lon=lon), gq.Sites.random(500, seed=1)
    for generator in map(np.random.default_rng, range(5)):
        truth, errors = simulated(40, 2.5, generator), generator.normal(0, 0.05, 2000)
        errors += lfilter([0.073], [1, -0.97], generator.normal(size=2000))
        field = gq.krige(sites, truth(sites) + errors, time=2020 + seconds / 3.2e7)
        scores.append((field(places) - truth(places)) / field.uncertainty(places))
    assert np.std(scores) < 1.25
