"""What `fit` chooses by the learned spectrum."""

import numpy as np
import pytest
from truth import power_law, rms

import geoquad as gq
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.sampling import are_tracks
from geoquad._fitting.steps.learned_spectrum import Spectrum

TARGETS = gq.Sites.random(2000, seed=9)


def noisy(truth, sites, size):
    return truth(sites) + size * np.random.default_rng(0).normal(size=len(sites))


@pytest.mark.parametrize("method", ["localized", "least-squares"])
def test_few_sites_get_a_high_degree_and_a_map_as_good_as_kriging(method):
    sites, truth = gq.Sites.random(300, seed=0), gq.Expansion(power_law(60, 2.5))
    values = noisy(truth, sites, 0.1)
    model, field = gq.fit(sites, values, method=method), gq.krige(sites, values)
    error = rms(model(TARGETS) - truth(TARGETS))
    assert error < 1.03 * rms(field(TARGETS) - truth(TARGETS))
    assert (model.degree + 1) ** 2 > 300
    predicted = next(trial.error for trial in model.report.curve if trial.degree == model.degree)
    assert (model.report.folds, predicted) == (
        "auto",
        pytest.approx(np.hypot(error, 0.1), rel=0.25),
    )


def test_a_field_that_ends_at_a_degree_gets_that_degree_and_the_error_of_the_noise():
    sites, truth = gq.Sites.random(3000, seed=0), gq.Expansion(power_law(7, 0))
    model = gq.fit(sites, noisy(truth, sites, 0.3), method="least-squares", standard_error=True)
    assert model.degree == 7
    assert rms(model.uncertainty(TARGETS)) == pytest.approx(0.3 * 8 / 3000**0.5, rel=0.1)


def test_the_degree_can_pass_360():
    xyz, ones = gq.Sites.random(2000, seed=0).xyz, np.ones(2000)
    covariance = Covariance(2.0, 0.7 ** np.arange(10), 1e-3)
    spectrum = Spectrum(Cloud(xyz, 0 * ones, ones, xyz[:, 0], ones), covariance, ones, 10**7)
    assert spectrum.best_degree(None)[0] > 360


def test_detail_that_no_affordable_degree_holds_is_pointed_out(monkeypatch):
    monkeypatch.setattr("geoquad._fitting.steps.learned_spectrum.fits_in_memory", lambda n: n < 1e6)
    sites, truth = gq.Sites.random(3000, seed=0), gq.Expansion(power_law(60, 2))
    with pytest.warns(gq.GeoquadWarning, match="use krige"):
        gq.fit(sites, noisy(truth, sites, 0.02))


def test_tracks_are_told_from_grids_and_scatter():
    orbit = gq.simulate(gq.read_model("mf7").band(16, 17), count=2000, days=1).sites
    assert are_tracks(orbit.xyz)
    lon, lat = np.meshgrid(np.arange(40.0), np.arange(30.0))
    for sites in (TARGETS, gq.Sites(lat=lat, lon=lon), gq.Sites(lat=lat.T, lon=lon.T)):
        assert not are_tracks(sites.xyz)


def test_a_drift_along_tracks_does_not_flatten_the_map():
    sites = gq.simulate(gq.read_model("mf7").band(16, 17), count=3000, days=3).sites
    truth = gq.Expansion(power_law(6, 1))
    model = gq.fit(sites, noisy(truth, sites, 0.05) + np.linspace(-3, 3, 3000))
    assert np.std(model(TARGETS) - truth(TARGETS)) < 0.35  # A flat map is off by 1.


def test_a_fit_through_every_value_still_has_error_bars():
    sites, truth = gq.Sites.random(30, seed=0), gq.Expansion(power_law(6, 1))
    model = gq.fit(sites, noisy(truth, sites, 0.01), standard_error=True)
    assert np.mean(abs(model(TARGETS) - truth(TARGETS)) < 1.96 * model.uncertainty(TARGETS)) > 0.85
