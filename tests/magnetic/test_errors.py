"""Automatic damping, and the errors of coefficients and of the field."""

import numpy as np
import pytest
from benchmarks.dense_magnetic import listed
from numpy.testing import assert_allclose

import geoquad as gq

IGRF = gq.read_model("igrf14")
SITES = gq.Sites.random(2000, seed=0)


def test_the_errors_of_a_small_model_are_the_dense_ones(tmp_path):
    design = pytest.importorskip("chaosmagpy").model_utils.design_gauss
    sites, errors = SITES[SITES.lat > -50], np.array([2.0, 3, 5])
    vectors = IGRF.band(1, 5).field(sites, altitude=400, time=2020)
    model = gq.invert(sites, vectors, altitude=400, errors=errors, degree=5, standard_error=True)
    radial, theta, phi = design(6771.2, 90 - sites.lat, sites.lon, 5)
    matrix = np.vstack([theta / 2, phi / 3, radial / 5])
    covariance = np.linalg.inv(matrix.T @ matrix)
    assert_allclose(listed(model.gauss_error()), np.sqrt(np.diag(covariance)), rtol=1e-9)
    rows = np.array(design(6371.2, 170.0, 30.0, 5))[[1, 2, 0]]
    expected = np.sqrt(np.diag(rows @ covariance @ rows.T))
    model.save(tmp_path / "model.nc")
    for same in (model, gq.load(tmp_path / "model.nc"), -model.continued(6000)):
        assert_allclose(
            same.field_error(gq.Sites(lat=[-80], lon=[30]), radius=6371.2), [expected], rtol=1e-6
        )
    with pytest.raises(gq.GeoquadError, match="no errors"):
        (model - model).gauss_error()
    with pytest.warns(gq.GeoquadWarning, match="cannot store the errors"):
        model.save(tmp_path / "model.shc")


def test_the_errors_of_splines_and_of_their_rates_hold(tmp_path):
    generator = np.random.default_rng(0)
    steps = np.tril(generator.normal(size=(2, 9, 9))) * 3
    truth = gq.MagneticModel(
        [IGRF.band(1, 8).gauss(2010) + k * steps for k in (0, 6)], epochs=[2010, 2016]
    ).band(1)
    years = generator.uniform(2010, 2016, 2000)
    vectors = truth.field(SITES, altitude=450, time=years) + generator.normal(0, 2, (2000, 3))
    options = {"degree": 8, "knot_spacing": 2, "time_damping": 0, "standard_error": True}
    gq.invert(SITES, vectors, altitude=450, time=years, **options).save(tmp_path / "model.nc")
    model = gq.load(tmp_path / "model.nc")
    for ours, true in (
        (lambda t: model.at(t), truth.at),
        (model.secular_variation, truth.secular_variation),
    ):
        scores = [
            listed(ours(t).gauss() - true(t).gauss()) / listed(ours(t).gauss_error())
            for t in np.arange(2010, 2017)
        ]
        assert 0.9 < np.mean(np.abs(scores) < 1.96) < 0.99
    places, times = SITES[:300], years[:300]
    misses = [
        (model.field(places, time=t) - truth.field(places, time=t))
        / model.field_error(places, time=t)
        for t in (2010.5, 2012, 2013.5, 2015.5)
    ]
    assert 0.8 < np.std(misses) < 1.2
    assert_allclose(
        model.band(1, 2).field_error(places[:2], time=times[:2])[1],
        model.band(1, 2).field_error(places[1], time=times[1])[0],
    )


@pytest.mark.filterwarnings("ignore:Noise makes")
def test_automatic_damping_is_about_the_best_and_spares_the_main_field():
    truth = IGRF.at(2020) + gq.read_model("mf7").band(16, 30)
    sites = gq.Sites.random(3000, seed=1)
    vectors = truth.field(sites, altitude=900) + np.random.default_rng(0).normal(0, 1, (3000, 3))

    def inverted(**options):
        return gq.invert(sites, vectors, altitude=900, degree=30, **options)

    model = inverted(damping="auto", standard_error=True)
    errors = [
        (inverted(damping=d) - truth).band(14).spectrum().sum() for d in (1e-5, 1e-4, 1e-3, 1e-2)
    ]
    assert (model - truth).band(14).spectrum().sum() < 1.05 * min(errors)
    scores = np.abs(listed(model.gauss() - truth.gauss()) / listed(model.gauss_error()))
    assert 0.9 < np.mean(scores < 1.96) < 0.99
    assert scores[:3].max() < 3.5 and model.gauss_error()[0, 1, 0] < 0.05


def test_virtual_observatories_give_the_dgrfs(real):
    paths = [*real.glob("geomagnetic/C*.cdf"), *real.glob("satellite/gvo/*.cdf")]
    model = gq.invert(gq.read(paths, "B_CF", errors="sigma_CF"), degree=14, knot_spacing=1)
    for year in (2005, 2010, 2015, 2020):
        assert (model.at(year) - IGRF.at(year)).band(1, 13).spectrum().sum() < 4.4**2


def test_one_station_of_a_cdf_file(real):
    data = gq.read(next(real.glob("geomagnetic/GObs*")), "B_SV", where="Obs==NGK0")
    assert len(data.sites) > 60
    assert_allclose(
        [data.sites.lat, data.sites.lon], np.outer([51.9, 12.7], np.ones(len(data.sites))), atol=0.1
    )


def test_quiet_swarm_intensities_and_the_ring_current(real):
    package = pytest.importorskip("chaosmagpy").__path__[0]
    files, options = (
        real / "satellite/swarm_2018_quiet/*.txt",
        {"frame": "rtp", "ring_current": "RC_e,RC_i"},
    )
    data = gq.read(files, "dB_r,dB_theta,dB_phi")
    low = np.abs(data.sites.lat) <= 55
    vectors, lengths = (
        np.where(low[:, None], data.values, np.nan),
        np.linalg.norm(data.values, axis=1),
    )
    model = gq.invert(
        data.sites, vectors, radius=data.radius, intensity=np.where(low, np.nan, lengths), degree=13
    )
    assert model.gauss()[0, 1, 0] == pytest.approx(-29415.016, abs=5e-4)
    observed, crust = (
        gq.read(
            files, f"B_r.{k},B_theta.{k},B_phi.{k}", index=f"{package}/lib/RC_index.h5", **options
        )
        for k in (1, 2)
    )
    parts = observed.ring_current.T
    model = gq.invert(
        data.sites,
        observed.values - crust.values,
        radius=data.radius,
        time=data.time,
        ring_current=parts,
        degree=13,
        external_degree=2,
    )
    assert model.report.ring_current == pytest.approx(0.89, abs=0.01)
