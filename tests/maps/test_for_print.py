"""Contours, arrows, grids, regional views and the panels of a fit."""

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from figures import assert_labels_are_whole_and_apart, shown_at
from matplotlib.colors import LogNorm
from matplotlib.contour import ContourSet
from matplotlib.quiver import Quiver
from numpy.testing import assert_allclose

import geoquad as gq

IGRF = gq.read_model("igrf14")
SMALL = {"width": 60, "coastlines": False}


def places_of(ax, points):
    lon, lat, _ = ax.projection.as_geodetic().transform_points(ax.projection, *points.T).T
    return gq.Sites(lat=lat, lon=lon)


def test_declination_has_true_labelled_contours_and_none_at_its_jump():
    ax = gq.plot_map(IGRF, component="D", time=2025, width="medium", coastlines=False)
    (lines,) = ax.findobj(ContourSet)
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        sites = places_of(ax, path.vertices)
        misses = np.abs(IGRF.component("D", sites, time=2025) - level)
        assert misses.max() < 90 and (misses[np.abs(sites.lat) < 55] < 0.1).all()
    assert {"0°", "10°", "−20°"} <= {label.get_text() for label in lines.labelTexts}
    assert_labels_are_whole_and_apart(ax.figure)
    assert not gq.plot_map(IGRF, component="I", time=2025, contours=False, **SMALL).findobj(
        ContourSet
    )


@pytest.mark.parametrize("view", [{"projection": "orthographic"}, {"extent": (160, -140, 50, 75)}])
def test_arrows_point_up_the_slope_on_the_page(view):
    model = gq.Expansion([[[0, 0], [2, 1]], [[0, 0], [0, 3]]])
    ax = gq.plot_map(model, arrows=True, **SMALL, **view)
    (arrows,), stretch = ax.findobj(Quiver), float(ax.get_aspect())
    sites = places_of(ax, arrows.XY)
    step = np.column_stack([arrows.U, arrows.V / stretch])
    moved = places_of(ax, arrows.XY + step * np.ptp(ax.get_xlim()) * 1e-7)
    slopes = (model(moved) - model(sites)) / np.linalg.norm(moved.xyz - sites.xyz, axis=1)
    assert_allclose(slopes, np.hypot(*model.gradient(sites)), rtol=0.01)
    assert_allclose(np.hypot(arrows.U, arrows.V), np.hypot(*model.gradient(sites)))


def test_arrows_of_data():
    sites = gq.Sites.random(300, seed=0)
    data = gq.Data(sites, np.tile([3.0, -4, 99], (300, 1)), units="nT")
    for arguments in ((data,), (sites, gq.Vectors(np.full(300, -4), np.full(300, 3)))):
        (arrows,) = gq.plot_map(*arguments, arrows=True, projection="lonlat", **SMALL).findobj(
            Quiver
        )
        assert (arrows.U < 0).all() and (arrows.V > 0).all()
        assert_allclose(np.hypot(arrows.U, arrows.V), 5)


def test_the_core_is_in_millitesla_and_its_limits_in_nanotesla():
    ax = gq.plot_map(IGRF, radius=3485, time=2020, limits=(-1e6, 1e6), **SMALL)
    bar = ax.images[0].colorbar.ax
    assert_labels_are_whole_and_apart(ax.figure)
    assert bar.get_xlabel() == "Radial field (mT)"
    assert {"−1", "0", "1"} <= {label.get_text() for label in bar.get_xticklabels()}
    ax = gq.plot_map(IGRF.secular_variation(2022), radius=3485, label="B (nT/yr)", coastlines=False)
    assert "10000" in {label.get_text() for label in ax.images[0].colorbar.ax.get_xticklabels()}


def test_bars_under_the_users_own_axes_stay_apart():
    model = gq.Expansion([[[101325, 0], [0.2, 0]], [[0, 0], [0, 0]]], units="Pa")
    figure, axes = plt.subplots(1, 3, subplot_kw={"projection": ccrs.PlateCarree()})
    for ax, factor in zip(axes, (1, 1e-12, -1e9), strict=True):
        gq.plot_map(factor * model, ax=ax, coastlines=False)
    assert_labels_are_whole_and_apart(figure)


def test_missing_cells_stay_missing():
    lat, lon = np.arange(41.0, 60, 2), np.arange(171.0, 200, 2)
    values = lat[:, None] + lon / 1000
    values[3, 4] = values[6] = np.nan
    array = xr.DataArray(values, {"lat": lat, "lon": lon})
    for source in (array.T, gq.Grid(lat, lon, values), gq.read(array)):
        ax = gq.plot_map(source, **SMALL)
        assert np.ptp(ax.get_ylim()) / np.ptp(ax.projection.y_limits) < 0.12
        found = [
            shown_at(ax, *place)
            for place in [(47.8, 179.8), (48.2, 180.2), (52.2, 185), (53.8, 185)]
        ]
        assert_allclose(found, [np.nan, 49.181, np.nan, np.nan])


def test_a_grid_has_smooth_contours():
    lat, lon = np.arange(-60.0, 61, 10), np.arange(100.0, 291, 10)
    ax = gq.plot_map(gq.Grid(lat, lon, lat[:, None] + lon), contours=[203], **SMALL)
    sites = places_of(ax, ax.findobj(ContourSet)[0].get_paths()[0].vertices)
    assert_allclose(sites.lat + sites.lon % 360, 203, atol=0.05)
    assert ax.projection.proj4_params["lon_0"] == -160
    with pytest.raises(gq.GeoquadError, match="Contours need"):
        gq.plot_map(sites[::9], sites.lat[::9], contours=True)


def test_regional_data_get_a_regional_map_that_owns_up_to_strays():
    lat, lon = np.random.default_rng(0).uniform([40, 5], [50, 20], (300, 2)).T
    lat[0], lon[0] = -30, 150
    sites = gq.Sites(lat=lat, lon=lon)
    ax = gq.plot_map(sites, lat, width="single")
    corners = places_of(ax, np.array([ax.get_xlim(), ax.get_ylim()]).T)
    assert_allclose([corners.lat, corners.lon], [[40, 50], [5, 20]], atol=1)
    assert "outside the map" in ax.figure.get_supxlabel()
    assert np.isfinite(ax.images[1].get_array()).any()  # The dots' rims.
    assert shown_at(gq.plot_map(sites, lat, projection="robinson", **SMALL), -30, 150) == -30
    south = gq.Sites(lat=-lat[1:] - 30, lon=24 * lon[1:])
    assert isinstance(gq.plot_map(south, south.lat, **SMALL).projection, ccrs.SouthPolarStereo)


def test_a_region_blanks_any_map():
    ax = gq.plot_map(IGRF, time=2020, region="ocean", extent=(-20, 10, 30, 50), **SMALL)
    assert np.isnan(shown_at(ax, 40, -4)) and np.isfinite(shown_at(ax, 40, -15))


def test_the_panels_of_a_noisy_fit_tell_of_what_is_in_view():
    sites = gq.Sites.random(3000, seed=0)
    noise = np.random.default_rng(0).normal(size=3000) * np.where(sites.lat > 0, 1, 5)
    values, seen = 10 + sites.xyz[:, 0] + noise, (sites.lat > 0) & (np.abs(sites.lon) < 60)
    model = gq.fit(sites, values, 2, standard_error=True, name="A rather long name of a quantity")
    data, fitted, residuals = gq.plot_fit(sites, values, model=model, extent=(-60, 60, 0, 90))
    rms = np.sqrt(np.mean((values - model(sites))[seen] ** 2))
    assert f"{seen.sum()} sites" in data.get_title("left")
    assert f"RMS {rms:.3g}" in residuals.get_title("left")
    assert 2 < residuals.images[0].norm.vmax == -residuals.images[0].norm.vmin < 4
    assert np.ptp(fitted.images[0].get_clim()) < 1.5 < 4 < np.ptp(data.images[0].get_clim()) < 8
    assert "(d) Uncertainty" in [ax.get_title("left") for ax in data.figure.axes]
    assert_labels_are_whole_and_apart(data.figure)
    axes = gq.plot_fit(sites, values, model=model, residuals="log", uncertainty=True, **SMALL)
    assert len(axes) == 4 and isinstance(axes[2].images[0].norm, LogNorm)
