"""`krige` against simulated truth."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from truth import power_law, rms

import geoquad as gq

TARGETS = gq.Sites.random(600, seed=9)
TRUTH = gq.Expansion(power_law(40, 2))


def noisy(sites, size=0.05, truth=TRUTH):
    return truth(sites) + size * np.random.default_rng(0).normal(size=len(sites))


def layout(kind, seed):
    generator, sparse = np.random.default_rng(seed), gq.Sites.random(200, seed=seed)
    if kind == "cluster":
        lat, lon = generator.normal([40, 10], 3, (1000, 2)).T
        return gq.Sites(lat=np.append(sparse.lat, lat), lon=np.append(sparse.lon, lon))
    return sparse[np.repeat(np.arange(200), 5)] if kind == "repeats" else sparse


@pytest.mark.parametrize("kind", ["sparse", "repeats", "cluster"])
@pytest.mark.parametrize("make", [gq.krige, lambda *data: gq.fit(*data, 10, standard_error=True)])
def test_95_percent_intervals_hold_the_truth(kind, make):
    held = []
    for seed in range(2):
        sites, truth = layout(kind, seed), gq.Expansion(power_law(40, 2, seed))
        model = make(sites, noisy(sites, 0.1, truth))
        held.append(np.abs(model(TARGETS) - truth(TARGETS)) < 1.96 * model.uncertainty(TARGETS))
    assert 0.9 < np.mean(held) < 0.99


@pytest.fixture(scope="module")
def field():
    sites = gq.Sites.random(3000, seed=0)
    sites = sites[sites.lat > -50]
    return gq.krige(sites, noisy(sites), name="height", units="m")


def test_noise_is_learned_and_new_measurements_are_held(field):
    targets = TARGETS[TARGETS.lat > -50]
    assert field.report.noise == pytest.approx(0.05, rel=0.2)
    assert field.report.passing is field.report.anisotropy is None
    misses = np.abs(field(targets) - noisy(targets)) / field.uncertainty(targets, noise=True)
    assert 0.92 < np.mean(misses < 1.96) < 0.98
    assert field.covers(targets).mean() > 0.99
    assert not field.covers(TARGETS[TARGETS.lat < -66]).any()


def test_the_surface_has_no_seams_and_does_not_depend_on_the_question(field):
    turn = np.linspace(0, 2 * np.pi, 20_001)
    circle = gq.Sites.from_xyz(np.column_stack([np.cos(turn), 0 * turn, np.sin(turn)]))
    for layer in (field, field.uncertainty):
        values = layer(circle)
        assert (
            np.abs(np.diff(values, 2)).max() < 0.3 * np.abs(np.diff(values)).max()
        )  # 1 at a step.
        assert_allclose(layer(circle[::997]), values[::997], atol=1e-10)
    assert np.ptp(field(gq.Sites(lat=[90] * 3, lon=[0, 100, -170]))) < 1e-10


def test_grids_and_expansions(field):
    grid = field.grid(5, extent=(170, -170, -80, 10))
    assert_array_equal(grid.lon, [170, 175, 180, 185, 190])
    nodes = gq.Sites(lat=np.full(5, 10), lon=grid.lon)
    assert_allclose(
        [grid.values[-1], grid.uncertainty[-1]], [field(nodes), field.uncertainty(nodes)]
    )
    assert np.isnan(grid.values[0]).all()
    assert np.isfinite(field.grid(30, blank=False).values).all()
    model, targets = field.expansion(60), TARGETS[TARGETS.lat > -45]
    assert rms(model(targets) - field(targets)) < 0.02
    assert model.covers(gq.Sites(lat=[0, -85], lon=[0, 0])).tolist() == [True, False]
    assert (model.name, model.units) == ("height", "m")


def test_a_survey_one_degree_across_and_its_anisotropy():
    east, north = np.random.default_rng(0).uniform(0, 1, (2, 1300))
    along, across = (east + north) / 2**0.5, (east - north) / 2**0.5
    values = 9.8e5 + TRUTH(gq.Sites(lat=80 * across, lon=20 * along))
    sites = gq.Sites(lat=north - 0.5, lon=179.5 + east)
    noise = 0.01 * np.random.default_rng(1).normal(size=1000)
    field = gq.krige(sites[:1000], values[:1000] + noise)
    assert rms(field(sites[1000:]) - values[1000:]) < 0.01
    assert field.report.azimuth == pytest.approx(45, abs=8)
    assert field.report.anisotropy == pytest.approx(4, rel=0.4)
    with pytest.warns(gq.GeoquadWarning, match="captures almost none"):
        field.expansion(8)
    assert field.covers(gq.Sites(lat=[0, 2], lon=[180, 180])).tolist() == [True, False]


def test_what_passes_stays_out_of_the_map():
    sites = gq.simulate(gq.read_model("mf7").band(16, 17), count=3000, days=2).sites
    time, truth = 2020 + np.arange(3000) / 3e5, gq.Expansion(power_law(10, 2))
    drift = np.convolve(np.random.default_rng(1).normal(size=3039), np.hanning(40), "valid") / 8
    values, held = noisy(sites, 0.02, truth) + drift, np.arange(3000) % 30 == 7
    field = gq.krige(sites[~held], values[~held], time[~held])
    with pytest.warns(gq.GeoquadWarning, match="stripes"):
        untimed = gq.krige(sites[~held], values[~held])
    misses = field(TARGETS) - truth(TARGETS)
    assert rms(misses) < 0.75 * rms(untimed(TARGETS) - truth(TARGETS))
    assert np.mean(np.abs(misses) < 1.96 * field.uncertainty(TARGETS)) > 0.9
    assert rms(field(sites[held], time=time[held]) - values[held]) < 0.05
    assert field.report.passing == pytest.approx(drift.std(), rel=0.25)
    assert untimed.report.untimed_tracks
    assert rms(gq.fit(sites, values)(TARGETS) - truth(TARGETS)) < 1.6 * rms(misses)
    with pytest.warns(gq.GeoquadWarning, match="far from the data"):
        assert_allclose(field(sites[:9], time=1990), field(sites[:9]), atol=0.2)


def test_a_slope_under_noise_survives_the_block_means():
    lat, lon, noise = np.random.default_rng(0).uniform([45, 7, -1], [45.1, 7.1, 1], (5000, 3)).T
    field = gq.krige(sites := gq.Sites(lat=lat, lon=lon), 5 * lat + noise)
    assert rms(field(sites[:300]) - 5 * lat[:300]) < 0.04  # A fitted plane is off by 0.014.


@pytest.mark.parametrize("stations", [False, True])
@pytest.mark.parametrize("swing", [lambda t: 8 * np.sin(4 * np.pi * t), lambda t: 6 * t - 3])
def test_a_large_swing_that_all_sites_share_hides_nothing(stations, swing):
    lat, lon, time = np.random.default_rng(0).uniform([45, 7, 0], [46, 8, 1], (960, 3)).T
    if stations:
        lat, lon, time = np.tile(lat[:40], 24), np.tile(lon[:40], 24), np.arange(960) // 40 / 23
    sites, lasting = gq.Sites(lat=lat, lon=lon), np.sin(6 * lon) * np.cos(4 * lat)
    field = gq.krige(sites, noisy(sites, 0.1, lambda _: lasting + swing(time)), 2020 + time)
    assert np.std(field(sites[:99]) - lasting[:99]) < 0.05
    misses = field(sites[::10], 2020 + time[::10]) - (lasting + swing(time))[::10]
    assert rms(misses) < min(0.06, 1.5 * rms(field.uncertainty(sites[::10], 2020 + time[::10])))


def test_stations_are_averaged_over_all_their_times():
    stations, generator = gq.Sites.random(40, seed=0), np.random.default_rng(0)
    weather = [gq.Expansion(power_law(4, 1, day))(stations) for day in range(100)]
    values = TRUTH(stations) + weather + 0.1 * generator.normal(size=(100, 40))
    dates = np.repeat(np.datetime64("2020-01-01") + np.arange(100), 40)
    field = gq.krige(stations[np.tile(np.arange(40), 100)], values.ravel(), dates)
    assert rms(field(stations) - values.mean(axis=0)) < 0.05  # Each mean is off by 0.1.
    assert rms(field(stations, time="2020-01-31") - values[30]) < 0.12


@pytest.mark.parametrize("spike", [2, 1e30])
def test_outliers_are_left_out_and_indexed_as_given(spike):
    sites = gq.Sites.random(1000, seed=0)
    truth = gq.Expansion(power_law(12, 2))
    values = noisy(sites, truth=truth)
    values[3], values[10::50] = np.nan, values[10::50] + spike
    field = gq.krige(sites, values, robust=True)
    assert field.report.outliers.tolist() == list(range(10, 1000, 50))
    assert (field.report.sites, field.report.dropped) == (999, 1)
    assert rms(field(TARGETS) - truth(TARGETS)) < 0.05


@pytest.mark.parametrize(
    "make", [gq.krige, lambda *a, errors: gq.fit(*a, 12, errors=errors, method="least-squares")]
)
def test_errors_weight_the_values_and_are_judged(make):
    sites, truth = gq.Sites.random(1000, seed=0), gq.Expansion(power_law(12, 2))
    errors = np.where(np.arange(1000) % 2, 0.02, 1.0)
    model = make(sites, values := noisy(sites, errors, truth), errors=errors)
    assert rms(model(TARGETS) - truth(TARGETS)) < 0.06
    assert model.report.reduced_chi_square == pytest.approx(1, abs=0.15)
    with pytest.warns(gq.GeoquadWarning, match="chi-square"):
        assert 20 < make(sites, values, errors=errors / 5).report.reduced_chi_square < 30


def test_copies_units_and_equal_times_change_nothing():
    sites = gq.Sites.random(300, seed=0)
    values, twice = noisy(sites, 0.3), np.tile(np.arange(300), 2)
    plain = gq.krige(sites, values)
    for other, factor in (
        (gq.krige(sites[twice], values[twice]), 1),
        (gq.krige(sites, values, time=2020.0), 1),
        (gq.krige(gq.Data(sites, values * 1e-200)), 1e-200),
        (pickle.loads(pickle.dumps(plain)), 1),
    ):
        assert_allclose(other(TARGETS, time=2020) / factor, plain(TARGETS), atol=1e-6)
        assert_allclose(other.uncertainty(TARGETS) / factor, plain.uncertainty(TARGETS), rtol=1e-5)


def test_constant_values_and_sites_on_a_line():
    field = gq.krige(TARGETS, np.full(600, 7.5))
    assert_array_equal([field(TARGETS) - 7.5, field.uncertainty(TARGETS)], 0)
    lon = np.linspace(0, 60, 100)
    field = gq.krige(gq.Sites(lat=0 * lon, lon=lon), np.sin(lon / 5))
    places = gq.Sites(lat=[0, 12], lon=[30.3, 30.3])
    assert field(places)[0] == pytest.approx(np.sin(30.3 / 5), abs=1e-4)
    assert field.uncertainty(places)[1] > 0.3
    assert field.covers(places).tolist() == [True, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TARGETS[:1], [1.0]), "Too few sites"),
        ((TARGETS[np.zeros(50, int)], np.arange(50)), "1 distinct"),
        ((TARGETS, np.full(600, np.nan)), "no finite value"),
        ((TARGETS, np.ones((600, 2))), "2 columns"),
        ((TARGETS, TARGETS.lat, np.arange(5)), "unequal lengths"),
        ((TARGETS, TARGETS.lat, None, 0), "above zero"),
        ((gq.Sites.random(50, dim=3, seed=0), np.ones(50)), "S\\^2"),
        ((gq.Data(TARGETS, TARGETS.lat), TARGETS.lat), "holds its values"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.krige(*arguments)


def test_held_out_floats(real):
    data = gq.read(real / "stations/argo2016.csv", "temp100")
    held = np.arange(len(data.sites)) % 10 == 0
    field = gq.krige(data.sites[~held], data.values[~held])
    misses = field(data.sites[held]) - data.values[held]
    assert rms(misses) <= 1.165
    assert (
        0.92 < np.mean(abs(misses) < 1.96 * field.uncertainty(data.sites[held], noise=True)) < 0.98
    )


@pytest.mark.parametrize("first_date", [2000.0, 1900.0])
@pytest.mark.parametrize("swing", [lambda t: 3 * np.cos(2 * np.pi * t), lambda t: 2 * (t - 2001)])
def test_the_map_holds_the_mean_of_a_swing_whatever_one_date_says(swing, first_date):
    generator = np.random.default_rng(1)
    lat, lon = np.repeat(generator.uniform([40, 0], [50, 15], (20, 2)), 36, axis=0).T
    time = 2000 + (np.arange(720) % 36 + generator.random(720)) / 18
    sites, lasting = gq.Sites(lat=lat, lon=lon), np.sin(lat / 2) + np.cos(lon / 3)
    values = noisy(sites, 0.1, lambda _: lasting + swing(time))
    time[0] = first_date
    assert rms(gq.krige(sites, values, time)(sites) - lasting) < 0.08
