"""Every argument with an entry for each site follows the sites' labels."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq

AXES = {"lat": np.linspace(-77, 77, 12), "lon": np.arange(15.0, 360, 30)}
LAT, LON = xr.broadcast(*(xr.DataArray(axis, {dim: axis}, name=dim) for dim, axis in AXES.items()))
NAMED, PLAIN = gq.Sites(lat=LAT, lon=LON), gq.Sites(lat=LAT.values, lon=LON.values)
UNEVEN = LAT.copy(data=np.random.default_rng(0).uniform(1, 2, LAT.shape)).rename("v")
IGRF = gq.read_model("igrf14").band(1, 3)
DATES = UNEVEN.copy(data=np.datetime64("2020", "ns") + (3e16 * UNEVEN.values).astype("m8[ns]"))
VECTORS = xr.concat([UNEVEN, 2 * UNEVEN, LAT / 50], "axis").transpose(..., "axis")
EARTH = gq.GravityModel([[[1]], [[0]]], gm=3.986e14, reference_radius=6378)


pytestmark = pytest.mark.filterwarnings("ignore:The values scatter")  # The errors are arbitrary.


def inverted(s, f, **more):
    given = {"altitude": 400 * UNEVEN, "errors": UNEVEN, "time": DATES}
    return gq.invert(s, f(VECTORS), degree=2, **{k: f(v) for k, v in given.items()}, **more).gauss()


CALLS = {
    "values": lambda s, f: gq.fit(s, f(UNEVEN), 2).coefficients,
    "errors": lambda s, f: gq.fit(s, LAT.values, 2, errors=f(UNEVEN)).coefficients,
    "folds": lambda s, f: gq.fit(s, UNEVEN.values, folds=f((5 * UNEVEN).round())).report.curve,
    "named folds": lambda s, f: (
        gq.fit(s, LAT.values, folds=f(UNEVEN.round(1).astype(str))).report.curve
    ),
    "data": lambda s, f: gq.fit(gq.Data(s, f(LAT), errors=f(UNEVEN)), 2).coefficients,
    "stream": lambda s, f: (
        gq.Stream([lambda: {"sites": s, "values": f(LAT), "errors": f(UNEVEN)}]).fit(2).coefficients
    ),
    "vectors": lambda s, f: gq.fit_vectors(s, f(UNEVEN), f(LAT), 2, errors=f(UNEVEN)).coefficients,
    "kriging": lambda s, f: gq.krige(s, f(LAT / 50 + UNEVEN), f(DATES))(s, f(DATES)),
    "altitude": lambda s, f: IGRF.field(s, altitude=f(300 * UNEVEN), time=2020),
    "dates": lambda s, f: IGRF.component("D", s, time=f(DATES), geodetic=True),
    "radius": lambda s, f: EARTH.component("potential", s, radius=f(6400 * UNEVEN)),
    "invert": inverted,
    "geodetic": lambda s, f: inverted(s, f, geodetic=True),
    "measure": lambda s, f: gq.quadrature(s, 2, measure=f(UNEVEN)).weights,
    "integrate": lambda s, f: gq.quadrature(s, 2).integrate(f(UNEVEN)),
    "adjoint": lambda s, f: gq.Transform(s, 2).adjoint(f(UNEVEN)),
}
CHANGES = [
    lambda a: a.T,
    lambda a: a.isel(lat=slice(None, None, -1)),
    lambda a: a.assign_coords(lon=((a.lon + 180) % 360 - 180).astype("f4")).sortby("lon").T,
    lambda a: a[::-1].rename(lat="latitude", lon="longitude"),
    lambda a: a.stack(place=("lon", "lat")),
    lambda a: a.assign_coords(nav_lat=LAT, nav_lon=LON).drop_vars(["lat", "lon"])[::-1],
]


@pytest.mark.parametrize("call", CALLS)
def test_arguments_follow_names_and_coordinates(call):
    expected = CALLS[call](PLAIN, np.asarray)
    for sites in (NAMED, PLAIN):
        for change in CHANGES:
            assert_allclose(CALLS[call](sites, change), expected, rtol=1e-9, atol=1e-12)


def test_stations_follow_their_own_positions():
    sites = gq.Sites.random(50, seed=0)
    array = xr.DataArray(sites.xyz[:, 2], {"lat": ("n", sites.lat), "lon": ("n", sites.lon)}, "n")
    plan = gq.Transform(gq.Sites(lat=array.lat, lon=array.lon), 1)
    assert_array_equal(plan.adjoint(array.sortby("lat")), plan.adjoint(array.values))
    twice = xr.concat([array, array + 1], "n")
    plan = gq.Transform(gq.Sites(lat=twice.lat, lon=twice.lon), 1)
    with pytest.warns(gq.GeoquadWarning, match="some places repeat"):
        assert_array_equal(plan.adjoint(twice.sortby("lat")), plan.adjoint(twice.values))


def test_a_grid_serves_for_the_sites_that_were_read_from_it():
    sites = gq.read(UNEVEN.where(UNEVEN > 1.2)).sites
    plan, expected = gq.Transform(sites, 1), UNEVEN.values[UNEVEN.values > 1.2]
    for grid in (
        UNEVEN.T,
        UNEVEN.expand_dims("time"),
        UNEVEN.T.to_series(),
        UNEVEN[::-1].to_pandas(),
    ):
        assert_array_equal(plan.adjoint(grid), plan.adjoint(expected))
    assert_array_equal(plan.adjoint(LAT.lat), plan.adjoint(sites.lat))
    assert_array_equal(NAMED[UNEVEN.T > 1.2].lat, sites.lat)


def test_an_argument_along_one_dimension_is_repeated_along_the_other():
    expected = IGRF.field(PLAIN, altitude=LON.values, time=2020)
    assert_array_equal(IGRF.field(NAMED, altitude=LON.lon, time=2020), expected)


def test_plain_sites_follow_the_first_array_that_has_names():
    values, errors = (xr.DataArray(a.values, dims=("row", "column")) for a in (LAT, UNEVEN))
    expected = gq.fit(PLAIN, values.values, 2, errors=errors.values).coefficients
    assert_array_equal(gq.fit(PLAIN, values, 2, errors=errors.T).coefficients, expected)


def test_a_dimension_that_has_another_name():
    expected = gq.Transform(PLAIN, 1).adjoint(UNEVEN.values)
    assert_array_equal(gq.Transform(NAMED, 1).adjoint(UNEVEN.rename(lat="row").T), expected)


def test_the_axes_of_a_square_grid_give_all_its_nodes():
    sites = gq.Sites(lat=LAT.lat, lon=LAT.lon)
    assert sites.shape == (12, 12)
    assert_array_equal([sites.lat, sites.lon], [PLAIN.lat, PLAIN.lon])


def test_a_grid_takes_heights_by_their_coordinates():
    template = IGRF.grid(30, (0, 120, -60, 60), time=2020).to_xarray()
    heights = 300 + template.lat + 2 * template.lon
    grids = [
        IGRF.grid(30, (0, 120, -60, 60), time=2020, altitude=h) for h in (heights.T, heights.values)
    ]
    assert_array_equal(grids[0].values, grids[1].values)


def test_labels_that_cannot_be_matched_draw_a_warning():
    with pytest.warns(gq.GeoquadWarning, match="other coordinates along lon"):
        gq.fit(NAMED, UNEVEN.assign_coords(lon=UNEVEN.lon + 10), 2)
    frame = pd.DataFrame({"lat": PLAIN.lat, "lon": PLAIN.lon, "v": UNEVEN.values.ravel()})
    with pytest.warns(gq.GeoquadWarning, match="index of the sites in another order"):
        gq.fit(gq.Sites(lat=frame.lat, lon=frame.lon), frame.v.sort_values(), 2)


def test_pickled_sites_keep_their_names():
    older = gq.Sites.__new__(gq.Sites)
    older.__setstate__({"_shape": (12, 12), "_angles": NAMED._angles, "_dims": ("lat", "lon")})
    bare = UNEVEN.drop_vars(["lat", "lon"])
    for sites in (older, pickle.loads(pickle.dumps(NAMED))):
        assert gq.quadrature(sites, 2).integrate(bare.T) == gq.quadrature(PLAIN, 2).integrate(bare)
