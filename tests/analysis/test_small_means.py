"""Means over small regions, wherever they lie; and masks under rotation. The data are simulated."""

import numpy as np
import pytest
import shapely
import xarray as xr

import geoquad as gq
from geoquad._files.regions import as_region
from geoquad._regions.nodes import nodes_over
from geoquad._transforms.rotation import axes_about, turned

APART = shapely.box(-0.05, -0.05, 0.05, 0.05) | shapely.box(99.9, 29.9, 100.1, 30.1)

CELLS = xr.DataArray(
    np.random.default_rng(0).random((6, 12)) < 0.5,
    {"lat": np.arange(-75, 90, 30), "lon": np.arange(0, 360, 30)},
)


@pytest.mark.parametrize(
    "region", [(179.9, 180.1, -17, -16.8), (-180, 180, 89.9, 90), (0, 360, 5, 5.001), APART, "land"]
)
def test_nodes_integrate_a_harmonic_model(region):
    model = gq.Expansion(np.tril(np.random.default_rng(0).normal(size=(2, 9, 9))))
    sites, areas, _ = nodes_over([as_region(region)], 8000)
    exact = model.mean(region)
    assert 2000 < len(sites) < 24_000
    assert areas.sum() == pytest.approx(exact.area, rel=1e-3)
    assert np.average(model(sites), weights=areas) == pytest.approx(exact.value, abs=0.01)


def patches(centres, size):
    """Surveys of the same bump, and a fine grid of nodes with their areas about each."""
    x, y = np.random.default_rng(0).uniform(-0.5, 0.5, (2, len(centres), 250))
    values = 10 + np.sin(9 * x + 1) * np.cos(7 * y) + 3 * np.exp(-30 * (x * x + y * y))
    values += np.random.default_rng(1).normal(0, 0.02, x.shape)
    lat, lon = np.transpose(centres)[..., None]
    field = gq.krige(gq.Sites(lat=lat + size * y, lon=lon + size * x), values)
    u, v = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1.5, 1.5, 120)] * 2))
    nodes = gq.Sites(lat=lat + size * v, lon=lon + size * u)
    return (
        field,
        nodes,
        np.cos(np.radians(nodes.lat)) * np.radians(3 * size / 119) ** 2 / (4 * np.pi),
    )


@pytest.mark.parametrize("centres", [[(0, 0), (30, 100)], [(-17, 180), (60, -179), (-50, 20)]])
def test_the_mean_over_all_that_distant_surveys_cover(centres):
    field, nodes, areas = patches(centres, 0.2)
    areas = areas * field.covers(nodes)
    for mean in (field.mean(), field.masked((-180, 180, -80, 80)).mean()):
        assert mean.area == pytest.approx(areas.sum(), rel=0.02)
        assert mean.value == pytest.approx(np.average(field(nodes), weights=areas), abs=0.01)


def test_a_union_has_the_mean_and_the_error_of_its_parts():
    field = patches([(0, 0), (30, 100)], 0.25)[0]
    parts, both = [field.mean(part) for part in APART.geoms], field.mean(APART)
    shares = np.array([part.area for part in parts]) / both.area
    assert both.value == pytest.approx(shares @ [part.value for part in parts], abs=1e-4)
    error = np.linalg.norm(shares * [part.uncertainty for part in parts])
    assert both.uncertainty == pytest.approx(error, rel=0.3)


@pytest.mark.parametrize(
    "region",
    [
        (0, 20, 0, 20),
        (179.95, 180.05, 10, 10.1),
        APART,
        (0, 0.05, -60, 60),
        (-180, 180, 0, 0.1),
        (-180, 180, -70, 90),
        CELLS,
    ],
)
@pytest.mark.parametrize("pole", [(90, 0), (10.05, 180), (-35, 20), (0, 0), (-90, 30)])
def test_a_mask_stays_a_mask_under_rotation(region, pole, tmp_path):
    model = gq.Expansion(np.tril(np.random.default_rng(0).normal(size=(2, 9, 9)))).masked(region)
    model.rotated(*pole).save(tmp_path / "model.nc")
    # A mask, unlike missing data, draws no warning.
    found, expected = gq.load(tmp_path / "model.nc").mean((-180, 180, -90, 90)), model.mean()
    assert found.area == pytest.approx(expected.area, rel=1e-3)
    assert found.value == pytest.approx(expected.value, abs=5e-3)


def test_land_and_ocean_stay_apart_under_rotation():
    one, sites = gq.Expansion([[[1]], [[0]]]), gq.Sites.random(5000, seed=0)
    land, ocean = (one.masked(name).rotated(20, 50) for name in ("land", "ocean"))
    before = one.masked("land").covers(turned(sites, axes_about(20, 50, ("lat", "lon"))))
    assert (land.covers(sites) == before).all()
    assert (ocean.covers(sites) != before).all()


def test_missing_data_stay_missing_under_rotation():
    sites = gq.Sites.random(600, seed=0)
    north = sites[sites.lat > 0]
    model = gq.fit(north, north.xyz[:, 0], 4, damping=1e-6).masked((0, 90, -60, 60)).rotated(0, 0)
    with pytest.warns(gq.GeoquadWarning, match="data cover"):
        model.mean((-180, 180, -90, 90))
    with pytest.raises(gq.GeoquadError, match="rotated"):
        gq.plot_map(model, region="land")
