"""What must not change a model's values, uncertainty, coverage, mean or grid, whatever its kind.

To add a kind, add a line to KINDS. The data are simulated.
"""

import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import geoquad as gq

HOME, SIDE, RADIUS = (20.0, 70.0), 24, 6800.0
PLACES = {"date line": (20.0, 180.0), "north pole": (90.0, 0.0), "south pole": (-90.0, 33.0)}


@dataclass(frozen=True)
class Kind:
    """How to make a model of a survey, the survey's radius in degrees, and how sure it all is.

    A covariance is learned from neighbours that depend on the axes and on the rows' order. So a
    model that rests on one may move by this `share` of its uncertainty, in RMS. With times, the
    neighbours decide so much that two maps may differ as two independent estimates do.
    """

    make: Callable
    reach: float
    share: float = 0.0


def fit(s, **options):
    return gq.fit(s.sites, s.scalar, 6, errors=s.errors, standard_error=True, **options)


def fit_vectors(s, **options):
    return gq.fit_vectors(
        s.sites, s.east, s.north, 5, errors=s.errors, standard_error=True, **options
    )


def invert(s, **options):
    return gq.invert(s.sites, s.nec, altitude=s.altitude, errors=s.errors, degree=4, **options)


def gravity(s):
    return gq.GravityModel(1e-9 * fit(s).coefficients, gm=3.986e14, reference_radius=6378.0)


def skewed(survey):
    size = 2 * float(survey.scalar.std())
    relative = np.exp((survey.scalar - survey.scalar.mean()) / size)
    return gq.krige(survey.sites, size * relative, errors=relative * survey.errors, transform="log")


def potential(s):
    return gq.krige_potential(s.sites, s.scalar, s.altitude / 500, s.errors)


KINDS = {
    "kriged": Kind(lambda s: gq.krige(s.sites, s.scalar, errors=s.errors), 0.2, 0.5),
    "kriged in time": Kind(lambda s: gq.krige(s.sites, s.changing, s.time, s.errors), 3, 2**0.5),
    "kriged, masked": Kind(lambda s: gq.krige(s.sites, s.scalar).masked(s.disc(0.7)), 0.2, 0.5),
    "kriged, skewed": Kind(skewed, 0.2, 0.5),
    "potential": Kind(potential, 0.2, 0.5),
    "localized": Kind(fit, 180),
    "least squares": Kind(lambda s: fit(s, method="least-squares", damping=1e-7), 100),
    "masked": Kind(lambda s: fit(s, method="least-squares").masked(s.disc(0.3)), 180),
    "vectors": Kind(lambda s: fit_vectors(s, method="least-squares"), 180),
    "vectors, masked": Kind(lambda s: fit_vectors(s).masked(s.disc(0.3)), 180),
    "magnetic": Kind(lambda s: invert(s, standard_error=True), 180),
    "magnetic in time": Kind(lambda s: invert(s, time=s.time, secular_degree=2), 180),
    "gravity": Kind(gravity, 180),
}


def local_axes(lat, lon):
    """Rows of east, north and up."""
    lat, lon = np.radians(lat), np.radians(lon)
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0 * lon])
    return np.array([east, np.cross(up, east, axis=0), up])


class Survey:
    """The same measurements about any centre, as square arrays with named dimensions."""

    def __init__(self, reach, centre=HOME, scale=1.0, shuffled=False, transposed=False):
        self.reach, self.centre, self.axes = reach, centre, local_axes(*centre)
        draws = np.random.default_rng(0).random((7, SIDE**2))
        noise = np.random.default_rng(1).normal(size=(4, SIDE**2))
        if shuffled:
            order = np.random.default_rng(2).permutation(SIDE**2)
            draws, noise = draws[:, order], noise[:, order]

        def named(flat, turned=transposed):
            dims = ("line", "sample", "component")[: flat.ndim + 1]
            array = xr.DataArray(flat.reshape(SIDE, SIDE, *flat.shape[1:]), dims=dims)
            return array.T if turned else array

        angle = 2 * np.arcsin(np.sqrt(draws[0]) * np.sin(np.radians(reach) / 2))
        flat = self.at(np.degrees(angle) / reach, 360 * draws[1])
        self.sites = gq.Sites(lat=named(flat.lat, False), lon=named(flat.lon))
        x, y, _ = self.axes @ flat.xyz.T / np.sin(np.radians(min(reach, 90)))
        errors, time = 0.05 + 0.1 * draws[2], 2000 + 20 * draws[3]
        scalar = 10 + np.sin(3 * x + 1) * np.cos(2 * y) + errors * noise[0]
        # A field of arrows that turns with the survey.
        arrows = np.array([np.sin(2 * y), np.cos(2 * x), x * y]) + errors * noise[1:]
        east, north, up = np.einsum(
            "kjm,jm->km", local_axes(flat.lat, flat.lon), self.axes.T @ arrows
        )
        self.scalar, self.errors = named(scale * scalar), named(scale * errors)
        self.changing = named(scale * (scalar + 0.3 * np.sin(2 * np.pi * time + 2 * x)))
        self.east, self.north = named(scale * east), named(scale * north)
        self.nec = named(scale * np.column_stack([north, east, -up]) * (time[:, None] - 1990) / 20)
        self.time, self.altitude = named(time), named(400 + 100 * draws[4])

    def at(self, distance, bearing):
        """Places at shares of the survey's radius from its centre."""
        angle, bearing = np.radians(self.reach * distance), np.radians(bearing)
        own = np.broadcast_arrays(
            np.sin(angle) * np.sin(bearing), np.sin(angle) * np.cos(bearing), np.cos(angle)
        )
        return gq.Sites.from_xyz(np.transpose(own) @ self.axes)

    def disc(self, share):
        """A clockwise polygon, with longitudes from -180 to 180."""
        rim = self.at(share, np.arange(0.25, 360, 0.5))
        return shapely.Polygon(np.column_stack([rim.lon, rim.lat]))

    @property
    def probes(self):
        """The centre, places within the survey, and its antipode."""
        return self.at(
            np.array([0, 0.1, 0.2, 0.4, 0.5, 0.6, 0.8, 180 / self.reach]), 77.0 * np.arange(8)
        )

    @property
    def box(self):
        (lat, lon), half = self.centre, min(1.5 * self.reach, 30)
        across = 180 if abs(lat) == 90 else half
        return half / 4, (lon - across, lon + across, max(lat - half, -90), min(lat + half, 90))


def where(model):
    return {"radius": RADIUS, "time": 2010.6} if hasattr(model, "field") else {}


def values(model, survey):
    """Return numbers in rows that do not depend on the axes: vectors in those of the survey."""
    sites = survey.probes
    if hasattr(model, "gm"):
        return model.component("potential", sites, radius=RADIUS)[None]
    if hasattr(model, "field"):
        north, east, down = model.field(sites, **where(model)).T
    elif isinstance(found := model(sites), gq.Vectors):
        east, north, down = *found, 0 * found.east
    else:
        return found[None]
    frames = local_axes(sites.lat, sites.lon)
    return survey.axes @ np.einsum("kjm,km->jm", frames, [east, north, -down])


def uncertainty(model, survey):
    if hasattr(model, "field"):
        return np.linalg.norm(model.field_error(survey.probes, **where(model)), axis=1)
    return model.uncertainty(survey.probes)


def means(model, survey):
    """Over all that is covered, and over a polygon: the value, its uncertainty and the area."""
    found = model.mean(**where(model)), model.mean(survey.disc(0.25), **where(model))
    return np.array([(one.value, one.uncertainty or 0, one.area) for one in found])


def grid(model, survey):
    return model.grid(*survey.box, **where(model))


def layers(table):
    return np.array(
        [table.values, 0 * table.values if table.uncertainty is None else table.uncertainty]
    )


OPERATIONS = {
    "values": (values, "__class__"),
    "uncertainty": (uncertainty, "__class__"),
    "coverage": (lambda model, survey: model.covers(survey.probes), "covers"),
    "mean": (means, "mean"),
    "grid": (lambda model, survey: layers(grid(model, survey)), "grid"),
}


def observe(model, survey):
    """Do all that a model offers."""
    found = {}
    for name, (operation, method) in OPERATIONS.items():
        try:
            found |= {name: operation(model, survey)} if hasattr(model, method) else {}
        except gq.GeoquadError as error:
            if name != "uncertainty" or "This model has no" not in str(error):
                raise
    return found


@cache
def at_home(name):
    survey = Survey(KINDS[name].reach)
    model = KINDS[name].make(survey)
    return survey, model, observe(model, survey)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for operation in expected:
        assert_array_equal(found[operation], expected[operation], err_msg=operation)


def assert_close(found, expected, share, scale=1.0):
    """Compare where the model is not blank. Learned uncertainties are good to about a third."""
    shown = expected.get("coverage", slice(None))
    size, sigma = np.abs(expected["values"]).max(), expected.get("uncertainty", np.zeros(8))
    gaps = np.abs(found["values"] / scale - expected["values"])
    assert np.mean((gaps / (1e-6 * size + share * sigma))[:, shown] ** 2) <= 1, gaps
    if "coverage" in expected:
        assert_array_equal(found["coverage"], expected["coverage"])
    if "uncertainty" in expected:
        assert_allclose(found["uncertainty"][shown] / scale, sigma[shown], rtol=0.35)
    if "mean" in expected:
        (value, error, area), theirs = expected["mean"].T, found["mean"].T
        # The edge of what data cover is drawn on cells, which do not move with the survey.
        slack = np.where(area < 0.999, [0.02, 1e-4], 1e-6) * np.ptp(expected["values"])
        assert (np.abs(theirs[0] / scale - value) <= slack + share * error).all(), (theirs, value)
        assert_allclose(theirs[1] / scale, error, rtol=0.25)
        assert_allclose(theirs[2], area, rtol=0.25 if share > 1 else 0.05)
        assert theirs[2, 1] == pytest.approx(area[1], rel=1e-3)


def assert_close_grids(found, expected, share, scale=1.0):
    if "grid" in expected:
        (ours, sigma), theirs = expected["grid"], found["grid"][0] / scale
        assert np.mean(np.isnan(ours) != np.isnan(theirs)) <= 0.04
        assert not (
            np.abs(ours - theirs) > 1e-6 * np.nanmax(np.abs(ours)) + 2 * share * sigma
        ).any()


each_kind = pytest.mark.parametrize("name", KINDS)


@each_kind
@pytest.mark.parametrize("place", PLACES)
def test_moving_the_data(name, place):
    kind, expected = KINDS[name], at_home(name)[2]
    survey = Survey(kind.reach, PLACES[place])
    found = observe(model := kind.make(survey), survey)
    assert_close(found, expected, kind.share)
    if place == "date line":
        assert_close_grids(found, expected, kind.share)
    elif "grid" in found:  # No grid turns with the data, but each must hold the model's values.
        table = grid(model, survey)
        nodes = gq.Sites(
            **dict(zip(("lon", "lat"), np.meshgrid(table.lon, table.lat), strict=True))
        )
        direct = (
            model.component("radial", nodes, **where(model)) if where(model) else model.on(nodes)
        )
        assert_allclose(table.values.ravel(), direct.ravel(), rtol=1e-9, atol=1e-18)
        pole = table.values[-1 if survey.centre[0] > 0 else 0]
        assert np.ptp(pole) <= 1e-9 * np.abs(pole).max()


@each_kind
def test_permuting_the_rows(name):
    kind, (survey, _, expected) = KINDS[name], at_home(name)
    found = observe(kind.make(Survey(kind.reach, shuffled=True)), survey)
    assert_close(found, expected, kind.share)
    assert_close_grids(found, expected, kind.share)


@each_kind
def test_transposing_named_arrays(name):
    kind, (survey, _, expected) = KINDS[name], at_home(name)
    assert_same(observe(kind.make(Survey(kind.reach, transposed=True)), survey), expected)


@each_kind
@pytest.mark.parametrize("scale", [3e-4, 7.0])
def test_rescaling(name, scale):
    kind, (survey, _, expected) = KINDS[name], at_home(name)
    found = observe(kind.make(Survey(kind.reach, scale=scale)), survey)
    assert_close(found, expected, kind.share / 10, scale)
    assert_close_grids(found, expected, kind.share / 10, scale)


@each_kind
def test_saving_and_loading(name, tmp_path):
    survey, model, expected = at_home(name)
    model.save(tmp_path / "model.nc")
    loaded = observe(gq.load(tmp_path / "model.nc"), survey)
    if (
        hasattr(model, "field") and "uncertainty" in expected
    ):  # Its draws are kept in single precision.
        assert_allclose(loaded["uncertainty"], expected["uncertainty"], rtol=1e-6)
        loaded["uncertainty"] = expected["uncertainty"]
    assert_same(loaded, expected)
    assert_same(observe(pickle.loads(pickle.dumps(model)), survey), expected)


@each_kind
def test_calling_from_four_threads(name):
    survey, model, expected = at_home(name)
    fresh = pickle.loads(pickle.dumps(model))  # So that the threads race to fill its caches.
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: observe(fresh, survey), range(4)):
            assert_same(found, expected)


def test_each_operation_is_seen_and_the_checks_can_fail():
    survey, model, expected = at_home("least squares")
    assert expected.keys() == OPERATIONS.keys()
    assert expected["coverage"].tolist() == [True] * 7 + [False]
    other = replace(KINDS["least squares"], reach=90)
    with pytest.raises(AssertionError):
        assert_close(observe(other.make(Survey(other.reach)), survey), expected, 0)
    with pytest.raises(AssertionError):
        assert_close(observe(model + 1e-3, survey), expected, 0)


def test_every_kind_of_model_is_here():
    public = (getattr(gq, name) for name in gq.__all__)
    kinds = {one for one in public if hasattr(one, "save")} - {
        gq.Grid,
        gq.Rule,
        gq.Model,
        gq.ModelSeries,
    }
    assert kinds <= {type(at_home(name)[1]) for name in KINDS}
