"""What geoquad says of noise, against simulated truth."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from truth import random_coefficients

import geoquad as gq
from geoquad._cli.main import cli
from geoquad._fitting.mean_error import mean_error

PLACES = gq.Sites.random(4000, seed=9)


def warned(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return function(*arguments, **options), [str(item.message) for item in caught]


@pytest.mark.parametrize(
    ("count", "hole", "noise", "degree", "method"),
    [
        (500, 0, 1.0, 18, "least-squares"),
        (500, 0, 1.0, 8, "least-squares"),
        (500, 0, 0.01, 16, "least-squares"),
        (20_000, 0, 1.0, 50, "least-squares"),
        (3000, 20, 0.1, 18, "least-squares"),
        (6000, 0, 1.0, 16, "hyperinterpolation"),
        (6000, 0, 1.0, 20, "localized"),
    ],
)
def test_a_degree_that_fits_noise_is_named_with_a_better_one(count, hole, noise, degree, method):
    sites = gq.Sites.random(count, seed=3)
    sites = sites[sites.lat < 90 - hole]
    values = sites.xyz[:, 0] + noise * np.random.default_rng(0).normal(size=len(sites))
    model, said = warned(gq.fit, sites, values, degree, method=method)
    assert said == warned(gq.Stream([lambda: (sites, values)]).fit, degree, method=method)[1]
    claimed, lower = re.search(r"about (\S+), and degree (\d+)", said[0]).groups()
    better = gq.fit(sites, values, int(lower), method=method)
    error, least = (np.std(m(PLACES) - PLACES.xyz[:, 0]) for m in (model, better))
    assert float(claimed) == pytest.approx(error, rel=0.4)
    assert least < error / 2


@pytest.mark.parametrize("method", ["least-squares", "hyperinterpolation", "localized"])
@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize("sites", [gq.Sites.random(4000, seed=1), gq.Sites.driscoll_healy(31)])
def test_a_degree_that_fits_signal_draws_no_warning(method, noise, sites):
    field = gq.Expansion(random_coefficients(40) / (1 + np.arange(41)[:, None]) ** 1.5)
    values = field(sites) + noise * np.random.default_rng(0).normal(size=len(sites))
    assert warned(gq.fit, sites, values, 12, method=method)[1] == []


def test_detail_that_a_grid_leaves_in_the_residuals_is_not_noise():
    sites, coefficients = gq.Sites.driscoll_healy(31), np.zeros((2, 31, 31))
    coefficients[0, 1, 0] = coefficients[0, 30, 7] = 1
    assert warned(gq.fit, sites, gq.Expansion(coefficients)(sites), 12)[1] == []


def test_a_robust_fit_is_judged_too():
    sites = gq.Sites.random(500, seed=1)
    values = sites.xyz[:, 2] + np.random.default_rng(0).normal(0, 0.3, 500)
    said = warned(gq.fit, sites, values, 16, method="least-squares", robust=True)[1]
    assert any("Noise makes" in message for message in said)


@pytest.mark.parametrize("repeats", [1, 12])
def test_the_error_of_a_mean_with_uneven_noise_and_repeated_rows(repeats):
    sites, generator = gq.Sites.random(2000, seed=0), np.random.default_rng(0)
    sites = sites[(sites.lat > 0) | (generator.random(2000) < 0.2)]
    noise = np.where(sites.lat > 0, 0.1, 1)[:, None] * generator.normal(size=(len(sites), 150))
    rows = np.repeat(np.arange(len(sites)), repeats)
    rule = gq.quadrature(sites[rows])
    claimed = np.sqrt(np.mean(mean_error(rule, noise[rows, :30], None) ** 2))
    assert claimed == pytest.approx(np.std(rule.integrate(noise[rows])), rel=0.25)


def test_an_inversion_that_fits_noise():
    truth = gq.read_model("igrf14").at(2020).band(9, 13)
    data = gq.simulate(truth, count=4000, days=30, noise=20.0)
    options = {"radius": data.radius, "min_degree": 9}
    _, said = warned(gq.invert, data.sites, data.values, degree=26, **options)
    assert said == warned(gq.Stream([lambda: data]).invert, 26, min_degree=9)[1]
    assert re.search(r"degree 1[23] would leave .* damping=", said[0])
    assert warned(gq.invert, data.sites, data.values, degree=13, **options)[1] == []


def test_the_noise_factor_and_the_error_of_a_mean(tmp_path):
    sites, generator = gq.Sites.random(2000, seed=0), np.random.default_rng(0)
    rule, sigma = gq.quadrature(sites), generator.uniform(0.1, 0.5, 2000)
    scatter = np.std(rule.integrate(sigma[:, None] * generator.normal(size=(2000, 4000))))
    assert rule.noise_factor == pytest.approx(scatter / np.sqrt(np.mean(sigma**2) / 2000), rel=0.1)
    assert rule.noise_factor > 1.7 * gq.quadrature(sites, 16).noise_factor
    values = 50 * sites.xyz[:, 2] ** 20 + sigma * generator.normal(size=2000)
    frame = pd.DataFrame(
        {"lat": sites.lat, "lon": sites.lon, "v": values, "s": sigma, "small": sigma / 9}
    )
    frame.to_csv(tmp_path / "a.csv", index=False)
    for options in ([], ["--errors", "s"], ["--errors", "small"]):
        arguments = ["weights", str(tmp_path / "a.csv"), "--variable", "v", "--json", *options]
        facts = json.loads(CliRunner().invoke(cli, arguments).stdout)
        assert facts["noise_factor"] == pytest.approx(rule.noise_factor)
        assert facts["mean_error"] == pytest.approx(scatter, rel=0.12)
        assert facts["mean"] == pytest.approx(50 / 21, abs=3 * scatter)


@pytest.mark.parametrize("factor", [1, 2, 3])
def test_errors_whose_capped_weights_round_to_above_the_cap(factor):
    sites = gq.Sites.random(4000, seed=15)
    errors = factor * np.random.default_rng(15).uniform(0.1, 2, 4000)
    model = gq.fit(sites, sites.xyz[:, 2], 3, method="least-squares", errors=errors)
    assert np.abs(model(sites) - sites.xyz[:, 2]).max() < 1e-12
