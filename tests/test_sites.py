import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import SphericalVoronoi

import geoquad as gq
from geoquad._sites.raster import Raster
from geoquad._sites.spacing import voronoi_shares
from geoquad._sites.triangles import triangle_shares


def test_angle_conventions_agree():
    expected = [[0, 0, 1], [0, 1, 0], [-0.5, 0, -np.sqrt(0.75)]]
    for sites in (
        gq.Sites(lat=[90, 0, -60], lon=[17, 450, -180]),
        gq.Sites(colat=[0, 90, 150], lon=[0, 90, 180]),
        gq.Sites(colat=np.radians([0, 90, 150]), lon=np.radians([0, 90, 180]), radians=True),
    ):
        assert_allclose(sites.xyz, expected, atol=1e-15)
    assert_allclose(gq.Sites.from_xyz(expected).lat, [90, 0, -60])


@pytest.mark.parametrize("wrap", [list, np.float32, np.ma.masked_array, pd.Series, xr.DataArray])
def test_any_kind_of_array_is_accepted(wrap):
    assert_array_equal(gq.Sites(lat=wrap([1.5, -2.0]), lon=wrap([3.0, 4.0])).lat, [1.5, -2])


def test_sites_share_no_memory_with_their_input():
    lat = np.array([10.0, 20.0])
    sites = gq.Sites(lat=lat, lon=lat)
    lat[0] = 0
    assert sites.lat[0] == sites.lon[0] == 10


def test_a_pole_in_single_precision_radians_is_the_pole():
    assert gq.Sites(lat=np.float32([np.pi / 2]), lon=[0], radians=True).lat[0] == 90


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lat": [91], "lon": [0]}, "within ±90"),
        ({"colat": [-1], "lon": [0]}, "0° to 180"),
        ({"lat": [1, 2], "lon": [0]}, "unequal lengths"),
        ({"lat": [], "lon": []}, "no sites"),
        ({"lat": [np.nan], "lon": [0]}, "NaN"),
        ({"lat": np.ma.masked_array([1.0], True), "lon": [0]}, "masked"),
        ({"lat": pd.array([None], "Float64"), "lon": [0]}, "NaN"),
        ({"lat": ["north"], "lon": [0]}, "real numbers"),
        ({"lat": [1j], "lon": [0]}, "real numbers"),
        ({"lat": [0], "colat": [0], "lon": [0]}, "one of lat"),
    ],
)
def test_bad_coordinates(arguments, message):
    with pytest.raises(gq.GeoquadError, match=message):
        gq.Sites(**arguments)


def test_vectors_must_have_unit_length():
    with pytest.raises(gq.GeoquadError, match="row 1 has length 2"):
        gq.Sites.from_xyz([[1, 0], [0, 2]])


def test_named_sets():
    assert len(gq.Sites.dyadic(3)) == 8 * 4**3
    assert len(gq.Sites.driscoll_healy(63)) == 4 * 64**2
    assert gq.Sites.random(5, dim=4, seed=1).xyz.shape == (5, 5)
    assert_array_equal(gq.Sites.random(5, seed=1).xyz, gq.Sites.random(5, seed=1).xyz)


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
def test_spacing_of_the_cross_polytope(dim):
    sites = gq.Sites.from_xyz(np.vstack([np.eye(dim + 1), -np.eye(dim + 1)]))
    assert sites.mesh_norm() == pytest.approx(np.degrees(np.arccos((dim + 1) ** -0.5)))
    assert sites.separation() == pytest.approx(90)


@pytest.mark.parametrize(("lat", "hole"), [([30] * 4, 120), ([0] * 4, 90), ([90] * 4, 180)])
def test_mesh_norm_with_an_empty_hemisphere(lat, hole):
    assert gq.Sites(lat=lat, lon=[0, 90, 180, 270]).mesh_norm() == pytest.approx(hole)


def test_voronoi_areas_match_scipy_and_repeats_split_their_cell():
    xyz = gq.Sites.random(300, seed=2).xyz
    areas = SphericalVoronoi(xyz).calculate_areas() / (4 * np.pi)
    assert_allclose(voronoi_shares(xyz), areas, rtol=1e-9)
    assert_allclose(voronoi_shares(np.vstack([xyz, xyz[:1]]))[[0, -1]], areas[0] / 2)


def test_voronoi_arcs():
    angles = np.radians([0, 90, 200])
    shares = voronoi_shares(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert_allclose(shares, np.array([125, 100, 135]) / 360)


def test_triangles_tile_the_sphere():
    assert triangle_shares(gq.Sites.random(999, seed=0).xyz).sum() == pytest.approx(1)
    # The middle triangle of an octant is equilateral with sides of 60°.
    middle = (3 * np.arccos(1 / 3) - np.pi) / (4 * np.pi)
    assert_allclose(
        triangle_shares(gq.Sites.dyadic(1).xyz)[:4], [(1 / 8 - middle) / 3] * 3 + [middle]
    )


def test_a_grown_raster_holds_the_cells_within_the_radius():
    occupied = Raster.occupied_by(gq.Sites(lat=[88, 0, -50], lon=[10, 359.9, -200]), 60)
    every = Raster(np.ones((60, 120), bool)).centres()
    nearest = np.arccos(np.minimum((every.xyz @ occupied.centres().xyz.T).max(axis=1), 1))
    assert_array_equal(occupied.grown(0.3).cells.ravel(), nearest <= 0.3)
