"""Regions, and exact means over them."""

import json
import pickle

import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq

MODEL = gq.Expansion(np.tril(np.random.default_rng(0).normal(size=(2, 31, 31))) / 30, units="m")
PLACES = gq.Sites.random(5000, seed=0)
BOW_TIE = shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)])


def by_gauss(west, east, south, north):
    """Average between parallels, and between meridians that may be functions of latitude."""
    nodes, weights = np.polynomial.legendre.leggauss(160)
    lat = south + (north - south) * (nodes[:, None] + 1) / 2
    west, east = (end(lat) if callable(end) else end + 0 * lat for end in (west, east))
    lon = west + (east - west) * (nodes + 1) / 2
    areas = np.outer(weights, weights) * np.cos(np.radians(lat)) * (east - west)
    return np.average(MODEL.on(gq.Sites(lat=lat + 0 * lon, lon=lon)), weights=areas)


def ring(lons, lat):
    return shapely.Polygon([(lon, lat) for lon in lons])


def cells(lat, lon, inside):
    mask = xr.DataArray(np.ones((len(lat), len(lon)), bool), {"lat": lat, "lon": lon})
    return mask & inside(mask.lat, mask.lon)


DATE_LINE, CAP = (170, 200, -20, 30), (-180, 180, 70, 90)
CASES = [
    (DATE_LINE, DATE_LINE),
    ((170, -160, -20, 30), DATE_LINE),
    (shapely.box(-190, -20, -160, 30), DATE_LINE),
    (shapely.box(170, -20, 180, 30) | shapely.box(-180, -20, -160, 30), DATE_LINE),
    (
        cells(
            np.arange(89, -90, -2),
            np.arange(1, 360, 2),
            lambda y, x: (abs(y - 5) < 25) & (abs(x - 185) < 15),
        ),
        DATE_LINE,
    ),
    (
        cells(
            np.arange(-19, 30, 2), [*range(-179, -160, 2), *range(171, 180, 2)], lambda y, x: True
        ).T,
        DATE_LINE,
    ),
    (CAP, CAP),
    (shapely.box(0, 70, 360, 90), CAP),
    (shapely.box(0, 60, 300, 90), (0, 300, 60, 90)),
    (ring(range(0, 360, 90), 70), CAP),
    (ring(range(180, -181, -10), 70), CAP),
    (ring(range(-180, 180, 30), -70), (-180, 180, -90, -70)),
    (shapely.box(-180, -10, 180, 20), (-180, 180, -10, 20)),
    ((10, 10.001, 45, 45.001), (10, 10.001, 45, 45.001)),
    (
        shapely.Polygon([(0, 0), (150, 0), (30, 60)]),
        (lambda y: y / 2, lambda y: 150 - 2 * y, 0, 60),
    ),
]


@pytest.mark.parametrize(("region", "box"), CASES)
def test_means_are_exact_and_masks_agree(region, box):
    assert MODEL.mean(region).value == pytest.approx(
        by_gauss(*box), abs=1e-9 if box[0] == 10 else 1e-10
    )
    west, east = (end(PLACES.lat) if callable(end) else end for end in box[:2])
    inside = (
        ((PLACES.lon - west) % 360 < east - west) & (PLACES.lat > box[2]) & (PLACES.lat < box[3])
    )
    assert_array_equal(MODEL.masked(region).covers(PLACES), inside)


def test_a_wavy_ring_round_the_pole_and_a_hole_in_it():
    lon = np.linspace(0, 360, 361)
    outer = np.column_stack([lon, 60 + 10 * np.cos(np.radians(lon))])
    polygon = shapely.Polygon(outer, [ring(range(0, 360, 60), 80).exterior])
    edge = 60 + 10 * np.cos(np.radians(PLACES.lon))
    assert_array_equal(
        MODEL.masked(polygon).covers(PLACES), (PLACES.lat > edge) & (PLACES.lat < 80)
    )


def test_a_long_edge_is_never_guessed_in_silence():
    with pytest.warns(gq.GeoquadWarning, match="short way"):
        mean = MODEL.mean(shapely.box(170, -20, -160, 30))
    assert mean.value == pytest.approx(by_gauss(*DATE_LINE))
    with pytest.warns(gq.GeoquadWarning, match="long way"):
        assert MODEL.mean(shapely.box(0.1, 0, 359.9, 9)).value == pytest.approx(
            by_gauss(0.1, 359.9, 0, 9)
        )


def test_a_border_belongs_to_its_box():
    corners = gq.Sites(lat=[10.1, 20.3, 10.1, 20.3], lon=[350.1, -9.9, 180, -180])
    assert MODEL.masked((350.1, 180, 10.1, 20.3)).covers(corners).all()


def test_land_and_ocean():
    land, ocean = MODEL.mean("land"), MODEL.mean("ocean")
    assert land.area == pytest.approx(0.29, abs=0.005)
    whole = land.value * land.area + ocean.value * ocean.area
    assert whole == pytest.approx(MODEL.coefficients[0, 0, 0], abs=1e-5)
    # The poles, Madrid, Chukotka, Lake Superior, the Caspian, the Ross Ice Shelf and the Pacific.
    lat, lon = [90, -90, 40.4, 67, 47.5, 42, -81, 0], [0, 0, 356.3, 180, -87.5, 50.5, 180, -180]
    expected = np.array([0, 1, 1, 1, 1, 0, 0, 0], bool)
    assert_array_equal(MODEL.masked("land").covers(gq.Sites(lat=lat, lon=lon)), expected)
    assert_array_equal(MODEL.masked("ocean").covers(gq.Sites(lat=lat, lon=lon)), ~expected)


def test_masks_intersect_and_bound_means():
    masked = MODEL.masked((0, 60, 0, 60)).masked((30, 90, -30, 40))
    assert masked.mean().value == pytest.approx(by_gauss(30, 60, 0, 40), abs=1e-10)
    assert masked.mean((40, 200, 10, 90)).value == pytest.approx(
        by_gauss(40, 60, 10, 40), abs=1e-10
    )
    assert np.isfinite(masked.grid(10).values).sum() == 4 * 5


def test_a_mask_on_a_curved_grid():
    i, j = np.meshgrid(np.arange(-40, 41.0), np.arange(-40, 41.0))
    lat, lon = 0.5 * i + 0.2 * j, 180 + 0.5 * j - 0.2 * i
    inside = (np.abs(lat) < 10) & (np.abs(lon - 180) < 10)
    mask = xr.DataArray(inside, {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}, ("y", "x"))
    assert MODEL.mean(mask).value == pytest.approx(by_gauss(170, 190, -10, 10), abs=0.01)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_geojson(tmp_path, encoding):
    halves = [shapely.box(170, -20, 180, 30), shapely.box(-180, -20, -160, 30), None]
    features = [{"type": "Feature", "geometry": h and h.__geo_interface__} for h in halves]
    path = tmp_path / "région.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding)
    assert MODEL.mean(path).value == pytest.approx(by_gauss(*DATE_LINE), abs=1e-10)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        (BOW_TIE, "crosses itself at longitude 5, latitude 5"),
        (BOW_TIE.__geo_interface__, "crosses itself"),
        (shapely.Polygon(), "empty"),
        (shapely.Polygon([(0, 0), (1, 1), (2, 2)]), "empty"),
        (shapely.LineString([(0, 0), (1, 1)]), "no area"),
        ((10, 10, 0, 5), "empty"),
        ((0, 10, 5, 0), "south below north"),
        (cells([0, 10], [0, 10], lambda y, x: False), "empty"),
        (2 * cells([0, 10], [0, 10], lambda y, x: True), "Boolean"),
        (shapely.box(30, 100, 40, 120), "longitude, then latitude"),
        (ring(range(0, 360, 90), 0), "which side"),
        ({"type": "Polygon", "coordinates": [], "crs": {"properties": "EPSG:3857"}}, "3857"),
        ({"type": "Topology"}, "not a GeoJSON"),
        ("sea", "no file sea"),
        (np.ones((3, 3), bool), "A region is"),
    ],
)
def test_bad_regions(region, message):
    for method in (MODEL.mean, MODEL.masked):
        with pytest.raises(gq.GeoquadError, match=message):
            method(region)


def test_a_region_that_the_mask_leaves_empty():
    for method in (MODEL.masked("land").mean, MODEL.masked("land").masked):
        with pytest.raises(gq.GeoquadError, match="empty"):
            method((-40, -30, 20, 30))
        with pytest.raises(gq.GeoquadError, match="empty"):
            method("ocean")
    assert MODEL.masked((0, 10, 0, 10)).mean((0, 100, 0, 10)).coverage == 0.1


def test_masks_and_rotations_are_saved(tmp_path):
    mask = cells(np.arange(-80, 81, 10), np.arange(0, 360, 10), lambda y, x: y > x / 9)
    for model in (MODEL.masked("ocean").masked(mask), MODEL.masked(CAP).rotated(20, 30)):
        model.save(tmp_path / "model.nc")
        for again in (gq.load(tmp_path / "model.nc"), pickle.loads(pickle.dumps(model))):
            assert_array_equal(again.covers(PLACES), model.covers(PLACES))
            assert again.mean() == model.mean()
        with pytest.warns(gq.GeoquadWarning, match="mask"):
            model.save(tmp_path / "model.txt")
    with pytest.raises(gq.GeoquadError, match="rotated"):
        again.masked("land")


def test_a_masked_model_of_format_version_2_loads(root):
    model = gq.load(root / "tests/fixtures/masked_v2.nc")
    places = gq.Sites(lat=[30, 30, -30], lon=[10, 100, 10])
    assert_array_equal(model.covers(places), [True, False, False])
    assert_allclose(model(places), [0.5, 0.5, -0.5], atol=0.03)
    assert abs(model.mean().value - 0.5) < 3 * model.mean().uncertainty < 0.05


def test_the_ocean_mean_of_oisst(real):
    model = gq.fit(gq.read(real / "grids/oisst-avhrr.nc", "sst"), 180)
    assert model.mean("ocean").value == pytest.approx(18.09, abs=0.1)
