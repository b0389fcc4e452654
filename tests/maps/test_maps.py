import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pytest
from figures import assert_labels_are_whole_and_apart, shown_at
from matplotlib.colors import LogNorm
from numpy.testing import assert_allclose

import geoquad as gq
from geoquad._maps.colours import choose_colours

SITES = gq.Sites.random(4000, seed=0)
VIEWS = [
    {"projection": "lonlat", "central_longitude": 137},
    {"projection": "robinson", "central_longitude": 180},
    {"projection": "mollweide", "central_longitude": -77},
    {"projection": "orthographic", "central_latitude": -50},
    {"projection": "polar"},
    {"extent": [150, -160, -50, -10]},
]


@pytest.fixture(scope="module")
def holed():
    sites = SITES[SITES.lat < 50]
    return (
        sites,
        sites.xyz[:, 1],
        gq.fit(sites, sites.xyz[:, 1], degree=24, damping=1e-9, errors=0.1, standard_error=True),
    )


@pytest.mark.parametrize("view", VIEWS)
def test_values_land_in_the_right_place_with_no_seam(view):
    model = gq.fit(SITES, SITES.xyz[:, 1] + 2 * SITES.xyz[:, 2], degree=2)
    axes = np.ravel(gq.plot_map(model, title="A title", width="single", **view))
    places = {
        "polar": [(-70, 179.9), (-60, -179.9), (-80, 0)],
        "orthographic": [(-70, 179.9), (-70, -179.9), (0, 0)],
    }
    lat, lon = np.transpose(
        places.get(view.get("projection"), [(-30, 179.9), (-30, -179.9), (-20, 170)])
    )
    assert_allclose(
        [shown_at(axes[-1], *place) for place in zip(lat, lon, strict=True)],
        model(gq.Sites(lat=lat, lon=lon)),
        atol=0.02,
    )
    assert_labels_are_whole_and_apart(axes[0].figure)
    assert axes[0].figure.get_figwidth() * 25.4 == pytest.approx(89)


@pytest.mark.parametrize("view", VIEWS)
def test_the_papers_figure(holed, view):
    sites, values, model = holed
    axes = gq.plot_fit(sites, values, model=model, title="A title", **view).reshape(3, -1)
    data, fitted, error = (row[0].images[0].norm for row in axes)
    assert (data.vmin, data.vmax) == (fitted.vmin, fitted.vmax) == (-fitted.vmax, -fitted.vmin)
    assert isinstance(error, LogNorm)
    assert_labels_are_whole_and_apart(axes[0, 0].figure)


@pytest.mark.parametrize("kind", ["values", "standard-error", "data", "residuals", "weights"])
def test_holes_are_blank(holed, kind):
    sites, values, model = holed
    arguments = {
        "data": (sites, values),
        "residuals": (sites, values),
        "weights": (gq.quadrature(sites, degree=2),),
    }
    options = {"data": {}, "weights": {}, "residuals": {"model": model}}.get(kind, {"kind": kind})
    ax = gq.plot_map(*arguments.get(kind, (model,)), width="single", **options)
    assert np.isnan(shown_at(ax, 75, 0))
    assert np.isfinite(shown_at(ax, sites.lat[0], sites.lon[0]))


def test_the_users_own_axes_and_a_magnetic_component():
    _, (ax, other) = plt.subplots(2, subplot_kw={"projection": ccrs.EqualEarth()})
    igrf = gq.read_model("igrf14")
    assert gq.plot_map(igrf, component="F", time=2025, altitude=400, ax=ax, coastlines=False) is ax
    expected = igrf.component("F", gq.Sites(lat=[-25], lon=[-55]), time=2025, altitude=400)
    assert shown_at(ax, -25, -55) == pytest.approx(expected[0], rel=0.005)
    assert not other.images
    assert not ax.collections
    assert ax.images[0].colorbar.ax.get_xlabel() == "Intensity (nT)"


def test_colours():
    noise = np.random.default_rng(0).normal(size=10_000)
    spiked = np.where(np.arange(10_000) % 50, noise, 1e6)
    assert 2 < choose_colours(spiked, None).norm.vmax == -choose_colours(spiked, None).norm.vmin < 5
    assert choose_colours(spiked + 300, None).norm.vmin > 295
    assert choose_colours(np.full(9, 7.0), None).norm(7.0) == pytest.approx(0.5)


def test_text_from_a_file_is_not_typeset():
    model = gq.Expansion(np.ones((2, 1, 1)), name=r"$\nonsense{$", units="$")
    gq.plot_map(model, width="single").figure.canvas.draw()
    ax = gq.plot_spectrum(model)
    ax.figure.canvas.draw()
    assert ax.get_legend().get_texts()[0].get_text() == r"\$\nonsense{\$"


def test_curves():
    mf7 = gq.read_model("mf7")
    assert_allclose(
        gq.plot_spectrum(mf7, radius=6800).lines[0].get_ydata()[16:], mf7.spectrum(radius=6800)[16:]
    )
    sharp, smooth = (line.get_ydata() for line in gq.plot_kernel(63, order=[1, 5]).lines)
    assert sharp[-1] == pytest.approx(1 / 64)  # Σ (−1)^ℓ (2ℓ+1) over Σ (2ℓ+1).
    assert smooth[-1] == pytest.approx(abs(gq.kernel(-1, 63) / gq.kernel(1, 63)))
