"""Polygons across the date line and round the poles, in either winding and with holes."""

import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_array_equal

import geoquad as gq

ONE = gq.Expansion([[[1]], [[0]]])
PLACES = gq.Sites.random(20_000, seed=0)
either_winding = pytest.mark.parametrize("winding", [1, -1])


def ellipse(lon, lat, across, up, corners=90):
    angle = np.radians(np.arange(1, 361, 360 / corners))
    return np.column_stack([lon + across * np.cos(angle), lat + up * np.sin(angle)])


def jumping(ring, west=-180):
    return np.column_stack([(ring[:, 0] - west) % 360 + west, ring[:, 1]])


def assert_holds(region, plain, west=0):
    """`plain` is the same polygon with no jump, whose longitudes start at `west`."""
    expected = shapely.contains_xy(plain, (PLACES.lon - west) % 360 + west, PLACES.lat)
    assert expected.sum() > 20
    assert_array_equal(ONE.masked(region).covers(PLACES), expected)


@either_winding
@pytest.mark.parametrize(("lon", "west"), [(180, -180), (170, -180), (360, 0)])
def test_a_basin_and_its_lakes_across_a_seam(lon, west, winding):
    rings = [ellipse(lon, -30, 40, 20), ellipse(lon, -30, 15, 5), ellipse(lon + 25, -30, 4, 4)]
    border, *holes = (jumping(ring, west)[::winding] for ring in rings)
    assert_holds(shapely.Polygon(border, holes), shapely.Polygon(rings[0], rings[1:]), lon - 180)


@either_winding
def test_a_hole_of_four_corners_follows_its_border(winding):
    hole = shapely.get_coordinates(shapely.box(170, -10, 190, 10))[::winding]
    border = ellipse(180, 0, 40, 30)
    assert_holds(shapely.Polygon(jumping(border), [jumping(hole)]), shapely.Polygon(border, [hole]))


@either_winding
@pytest.mark.parametrize(
    "corners",
    [
        [(-130, 10), (130, 10), (60, 50), (-60, 50)],
        [(-170, 0), (170, 0), (0, 60)],
        [(-100, -20), (100, -20), (100, 20), (-100, 20)],
    ],
)
def test_long_edges_are_straight_and_the_reading_is_told(corners, winding):
    polygon = shapely.Polygon(corners[::winding])
    with pytest.warns(gq.GeoquadWarning, match="long way"):
        assert_holds(polygon.__geo_interface__, polygon, -180)


@either_winding
def test_a_coarse_polygon_across_the_date_line(winding):
    plain = np.array([(172, -30), (188, -25), (195, 20), (176, 30)])[::winding]
    with pytest.warns(gq.GeoquadWarning, match="short way"):
        assert_holds(shapely.Polygon(jumping(plain)), shapely.Polygon(plain))


@either_winding
def test_a_sector_of_the_pole_across_the_date_line(winding):
    plain = np.array([*((lon, -60) for lon in range(151, 212, 2)), (211, -90), (151, -90)])
    assert_holds(shapely.Polygon(jumping(plain)[::winding]), shapely.Polygon(plain))


@either_winding
def test_a_circle_that_passes_near_the_pole(winding):
    bearings = np.arange(0.5, 360, 1.0)[::winding]
    lon, lat, _ = pyproj.Geod(a=1, b=1).fwd(
        180 + 0 * bearings, 80 + 0 * bearings, bearings, np.radians(9.5 + 0 * bearings)
    )
    area = ONE.mean(shapely.Polygon(np.column_stack([lon, lat]))).area
    assert area == pytest.approx((1 - np.cos(np.radians(9.5))) / 2, rel=1e-3)


def test_a_wide_band_with_rounded_ends():
    band = shapely.box(-170, -10, 170, 10).buffer(5)
    with pytest.warns(gq.GeoquadWarning, match="long way"):
        assert_holds(band, band, -180)


def test_a_ring_near_the_equator_says_which_side_was_taken():
    with pytest.warns(gq.GeoquadWarning, match="southern side"):
        mean = ONE.mean(shapely.Polygon([(lon, -10) for lon in range(0, 360, 10)]))
    assert mean.area == pytest.approx((1 - np.sin(np.radians(10))) / 2)


def test_parts_may_overlap_and_holes_may_not_stray():
    parts = shapely.MultiPolygon([shapely.box(0, 0, 40, 40), shapely.box(20, 0, 60, 40)])
    assert_holds(parts, shapely.box(0, 0, 60, 40))
    with pytest.raises(gq.GeoquadError, match="hole"):
        ONE.masked(shapely.Polygon(ellipse(0, 0, 9, 9), [ellipse(8, 0, 3, 3)]))


def test_many_holes_of_which_some_overlap_or_reach_the_border():
    x, y = np.meshgrid(np.arange(140, 220, 12.0), np.arange(-30, 30, 12.0))
    holes = [*shapely.box(x, y, x + 7, y + 7).ravel(), shapely.box(130, -28, 143, -20)]
    border = shapely.box(130, -40, 230, 40)
    polygon = shapely.Polygon(border.exterior, [hole.exterior for hole in holes])
    assert_holds(polygon, border - shapely.union_all(holes))


def test_heights_of_corners_are_left_aside():
    box = shapely.box(0, 0, 40, 40)
    assert_holds(shapely.force_3d(box, 500).__geo_interface__, box)


@pytest.mark.parametrize(
    ("crs", "plain"),
    [
        ({"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}, True),
        ({"type": "EPSG", "properties": {"code": 4283}}, True),
        (pyproj.CRS(4269), True),
        ({"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}, False),
        (pyproj.CRS(4807), False),  # From Paris, in grads.
        (pyproj.CRS.from_wkt(pyproj.CRS(32633).to_wkt()), False),  # Which names 4326 within.
    ],
)
def test_reference_systems(crs, plain):
    class Frame:
        __geo_interface__ = shapely.box(0, 0, 30, 30).__geo_interface__

    Frame.crs = crs
    if plain:
        assert ONE.mean(Frame()).area == pytest.approx(1 / 48)
    else:
        with pytest.raises(gq.GeoquadError, match="other coordinates"):
            ONE.mean(Frame())
