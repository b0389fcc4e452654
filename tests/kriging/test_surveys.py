"""Lines, uneven roughness, copies, coverage, variograms and cross-validation. All simulated."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geoquad as gq


def rough(seed, length, stretch=1.0):
    """Return a random field of unit variance with a Matérn covariance of order 1."""
    random = np.random.default_rng(seed)
    waves = random.normal(size=(400, 2)) / np.sqrt(random.chisquare(2, (400, 1)) / 2) / length
    phases = random.uniform(0, 2 * np.pi, 400)
    return lambda x, y: np.cos(np.c_[x / stretch, y] @ waves.T + phases).sum(1) / np.sqrt(200)


def at(x, y):
    return gq.Sites(lat=y, lon=np.add(x, 179.5))


def held(field, x, y, truth):
    return np.mean(np.abs(field(at(x, y)) - truth) < 1.96 * field.uncertainty(at(x, y)))


RANDOM = np.random.default_rng(0)
X, Y = RANDOM.uniform(0, 1, (2, 400))
NOISE = RANDOM.normal(0, 0.3, 400)
VALUES = rough(0, 0.3)(X, Y) + NOISE
ALONG, ACROSS = (a.ravel() for a in np.meshgrid(np.linspace(0, 1, 120), np.linspace(0, 1, 11)))


@pytest.fixture(scope="module")
def field():
    return gq.krige(at(X, Y), VALUES)


def test_error_bars_hold_between_lines_along_the_strike():
    shares = []
    for seed in range(3):
        truth = rough(seed, 0.08, 5)
        noise = np.random.default_rng(seed).normal(0, 0.03, len(ALONG))
        field = gq.krige(at(ALONG, ACROSS), truth(ALONG, ACROSS) + noise)
        shares.append(held(field, X, Y, truth(X, Y)))
        assert field.report.held_out == "runs" and field.report.cross_validation_rms > 0.3
        assert field.covers(at(X, Y)).all() and not field.covers(at([0.5, 1.15], [1.15, 0.5])).any()
    assert np.mean(shares) > 0.88


def test_error_bars_hold_among_sparse_sites_in_rough_country():
    shares = []
    for seed in range(3):
        random, pattern = np.random.default_rng(seed), rough(seed, 0.1)
        x, y = np.r_[random.uniform(0, 1, 900), random.uniform(1, 2, 60)], random.random(960)
        field = gq.krige(at(x, y), np.where(x > 1, 20, 1) * pattern(x, y))
        shares.append(held(field, 1.1 + 0.9 * X, Y, 20 * pattern(1.1 + 0.9 * X, Y)))
    assert np.mean(shares) > 0.88


def test_copies_with_rounded_positions_and_values_count_once(field):
    x, y = np.r_[X, X[:200].round(4)], np.r_[Y, Y[:200].round(4)]
    merged = gq.krige(at(x, y), np.r_[VALUES, VALUES[:100], VALUES[100:200].round(3)])
    assert 200 <= merged.report.copies <= 202
    assert merged.report.noise == pytest.approx(field.report.noise, rel=0.02)


@pytest.mark.parametrize(("places", "digits"), [(3, 2), (3, 1), (2, 3)])
def test_a_catalogue_that_was_merged_with_its_rounded_self(field, places, digits):
    x, y = np.r_[X, X.round(places)], np.r_[Y, Y.round(places)]
    merged = gq.krige(at(x, y), np.r_[VALUES, VALUES.round(digits)])
    assert merged.report.noise == pytest.approx(field.report.noise, rel=0.05)


def test_values_that_agree_by_chance_are_no_copies():
    assert gq.krige(at(X, Y), VALUES.round()).report.copies == 0


def test_max_distance_is_in_km_on_the_body(tmp_path):
    field = gq.krige(at(ALONG, ACROSS), np.sin(3 * ALONG) + ACROSS, max_distance=2)
    field.save(tmp_path / "f.nc")
    places = at([0.5, 0.5], [0.3 + 1.9 / 111.2, 0.3 + 2.1 / 111.2])
    assert gq.load(tmp_path / "f.nc").covers(places).tolist() == [True, False]
    field.body = "Moon"
    assert field.covers(places).all()


def test_a_grid_of_the_survey_alone(field):
    grid = field.grid(0.02, "data")
    assert 179.3 < grid.lon[0] < 179.5 and 180.5 < grid.lon[-1] < 180.7
    blank = np.isnan(grid.values)
    assert blank[[0, -1]].all() and blank[:, [0, -1]].all() and blank.mean() < 0.3
    tiny = gq.krige(at(X / 100, Y / 100), VALUES)
    with pytest.warns(gq.GeoquadWarning, match="spans the data alone"):
        assert tiny.grid(0.0005).values.shape < (30, 30)


def test_the_variogram(field):
    assert field.variogram([0, 1e-6]) == pytest.approx([0, 0.09], rel=0.25)
    km, semivariance, pairs = field.empirical_variogram()
    apart = 111.19 * np.hypot(X - X[:, None], Y - Y[:, None])
    halves = (VALUES - VALUES[:, None]) ** 2 / 2
    direct = [halves[np.abs(apart / one - 1) < 0.12].mean() for one in km[pairs > 500]]
    assert_allclose(semivariance[pairs > 500], direct, rtol=0.2)
    assert_allclose(field.variogram(km[pairs > 500][:6]), direct[:6], rtol=0.3)
    lines = gq.plot_variogram(field).lines
    assert_allclose(lines[0].get_xydata(), np.c_[km, semivariance])
    plt.close("all")


def test_the_variogram_shows_the_anisotropy():
    field = gq.krige(at(X, Y), rough(1, 0.15, 4)(X, Y))
    assert field.report.azimuth == pytest.approx(90, abs=10)
    assert 2 * field.variogram(10, 90) < field.variogram(10) < field.variogram(10, 0)


def test_cross_validation_is_what_a_loop_gives(field):
    folds, sites = np.arange(400) % 5, at(X, Y)
    frame = pd.DataFrame({"lat": sites.lat, "lon": sites.lon, "v": VALUES, "k": folds, "x": X})
    frame.loc[3, "v"] = np.nan
    scores = gq.cross_validate(frame, "v", folds="k", covariates=["x"])
    first = gq.krige(frame[folds != 0], "v", covariates=["x"]).on(frame[folds == 0], blank=False)
    assert_allclose(scores.predictions[folds == 0], first)
    assert np.isnan(scores.predictions).nonzero()[0].tolist() == [3]
    assert scores.rms == pytest.approx(np.sqrt(np.nanmean((scores.predictions - VALUES) ** 2)))
    assert scores.crps == pytest.approx(scores.rms / np.sqrt(np.pi), rel=0.05)  # As for a normal.
    assert 0.92 < scores.coverage < 0.99
    assert field.report.cross_validation_rms == pytest.approx(scores.rms, rel=0.1)


def test_cross_validation_of_a_fit():
    sites = gq.Sites.random(400, seed=1)
    scores = gq.cross_validate(sites, sites.xyz[:, 0] + NOISE, gq.fit, degree=2)
    assert scores.rms == pytest.approx(0.3, rel=0.12) and 0.92 < scores.coverage < 0.99
    plain = gq.cross_validate(sites, NOISE, gq.fit, degree=2, standard_error=False)
    assert plain.crps is plain.coverage is None
