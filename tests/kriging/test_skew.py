"""Transforms, zeros and wild values. The data are simulated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import geoquad as gq
from geoquad._covariance.box_cox import BoxCox

RANDOM = np.random.default_rng(0)
LAT, LON = RANDOM.uniform([45, 7], [47, 10], (1300, 2)).T
NOISE, PATTERN = RANDOM.normal(size=1300), np.sin(4 * LAT) * np.cos(3 * LON)
SITES, AT = gq.Sites(lat=LAT[:300], lon=LON[:300]), gq.Sites(lat=LAT[300:], lon=LON[300:])
LOGNORMAL = 50 * np.exp(1.5 * PATTERN + 0.5 * NOISE)
RAIN = np.maximum(0, 3 * PATTERN + NOISE - 0.7) ** 2


@pytest.mark.parametrize("exponent", [0, 1 / 3, 0.5, 0.8])
@pytest.mark.parametrize("mean", [-2.5, 0.3])
def test_moments_agree_with_a_double_sum(exponent, mean):
    transform, draws = BoxCox(exponent, 7.0, 0.0), np.linspace(-8, 8, 1201)
    weights = norm.pdf(draws) / norm.pdf(draws).sum()
    values = transform.inverse(mean + 0.8 * draws[:, None] + 0.5 * draws)
    field = values @ weights
    centre = weights @ field
    spreads = weights @ (field - centre) ** 2, weights @ (values - centre) ** 2 @ weights
    expected = [centre, *np.sqrt(spreads), weights @ (field * draws) / 0.8]
    found = transform.moments(*np.array([[mean], [0.64], [0.25], [99.0]]))
    assert_allclose(found[:, 0], expected, rtol=2e-3)


def test_lognormal_data(tmp_path):
    field, truth = gq.krige(SITES, LOGNORMAL[:300]), 50 * np.exp(1.5 * PATTERN[300:] + 0.125)
    assert field.report.transform == "log" and "logarithm" in str(field.report)
    assert field.report.nugget == pytest.approx(0.25, rel=0.25)
    assert np.mean(field(AT)) == pytest.approx(truth.mean(), rel=0.06)
    for noise, wanted in ((True, LOGNORMAL[300:]), (False, truth)):
        low, high = field.quantile(AT, [0.025, 0.975], noise=noise)
        assert np.mean(wanted < low) < 0.06 and np.mean(wanted > high) < 0.06 and low.min() > 0
    logs = gq.krige(SITES, np.log(LOGNORMAL[:300] / 1e3), transform="none")
    assert_allclose(field.quantile(AT, 0.5, noise=True), 1e3 * np.exp(logs(AT)), rtol=1e-4)
    mean = field.mean((7, 10, 45, 47))
    assert abs(mean.value - truth.mean()) < 3 * mean.uncertainty < 0.15 * mean.value
    field.save(tmp_path / "f.nc")
    assert_allclose(gq.load(tmp_path / "f.nc").quantile(AT, 0.9), field.quantile(AT, 0.9))


def test_rain_keeps_its_total_its_storms_and_its_sign():
    field = gq.krige(SITES, RAIN[:300], robust=True)
    assert field.report.transform in ("sqrt", 1 / 3) and len(field.report.outliers) <= 1
    assert field.quantile(AT, 0.001, noise=True).min() == 0 <= field(AT).min()
    assert field(AT).mean() == pytest.approx(RAIN[300:].mean(), rel=0.15)


def test_symmetric_data_are_left_alone_but_for_their_sign():
    values = np.abs(LAT[:300] - 45)
    field, plain = gq.krige(SITES, values), gq.krige(SITES, values, transform="none")
    south = gq.Sites(lat=[44.8, 46], lon=[8, 8])
    assert field.report.transform == "none" and plain(south)[0] < 0
    assert_allclose(field(south), np.maximum(plain(south), 0))


def test_wild_values_are_transformed_away_or_draw_a_warning():
    wild = np.where(np.arange(300) == 5, 1e5, LOGNORMAL[:300])
    clean = gq.krige(SITES, LOGNORMAL[:300])(AT)
    assert np.median(np.abs(gq.krige(SITES, wild)(AT) / clean - 1)) < 0.15
    with pytest.warns(gq.GeoquadWarning, match="1 of the 300 values, reaching 99900"):
        gq.krige(SITES, wild - 100)


@pytest.mark.parametrize(
    ("values", "transform", "message"),
    [
        (RAIN, "log", "logarithm of zero"),
        (RAIN, 0.05, "explode"),
        (PATTERN, "sqrt", "no negative value"),
        (RAIN, -1, "exponent from 0 to 1"),
        (RAIN, "boxcox", "transform must be"),
    ],
)
def test_impossible_transforms_are_refused(values, transform, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.krige(SITES, values[:300], transform=transform)


@pytest.mark.parametrize("basis", [LOGNORMAL, 50 * np.exp(1.5 * PATTERN)], ids=["value", "field"])
def test_errors_in_per_cent_do_not_bias_the_map(basis):
    field = gq.krige(SITES, LOGNORMAL[:300], errors=0.5 * basis[:300])
    assert field.report.transform == "log"
    assert field(AT).mean() == pytest.approx(gq.krige(SITES, LOGNORMAL[:300])(AT).mean(), rel=0.05)
