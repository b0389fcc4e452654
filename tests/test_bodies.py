"""Planets and moons."""

import boule
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import geoquad as gq
from geoquad._base.bodies import BODIES

DIPOLE = [[[0, 0], [100, 0]], [[0, 0], [0, 0]]]
PLACES = gq.Sites(lat=[0, 45, 90], lon=[0, 10, 20])


@pytest.mark.parametrize("name", [name for name, body in BODIES.items() if body.ellipsoid])
def test_a_gm_tells_the_body_and_its_figure(name, tmp_path):
    figure = getattr(boule, BODIES[name].ellipsoid)
    model = gq.GravityModel(
        [[[1]], [[0]]],
        gm=figure.geocentric_grav_const,
        reference_radius=figure.semimajor_axis / 1e3,
    )
    assert model.body == name
    if not figure.flattening:
        assert np.abs(model.component("geoid", PLACES)).max() < 20
    model.grid(90).save(tmp_path / "grid.nc")
    with xr.open_dataset(tmp_path / "grid.nc") as file:
        axis = file.crs.attrs.get("semi_major_axis") or file.crs.earth_radius
    assert axis == pytest.approx(figure.semimajor_axis, rel=1e-6)


@pytest.mark.parametrize(
    ("radius", "body"),
    [
        (6371.2, "Earth"),
        (3393.5, "Mars"),
        (71398, "Jupiter"),
        (1738, "Moon"),
        (6000, None),
        (1, None),
    ],
)
def test_a_radius_tells_the_body_and_continuation_keeps_it(radius, body):
    model = gq.MagneticModel(DIPOLE, reference_radius=radius)
    assert model.body == (2 * model.continued(0.95 * radius)).body == body


def test_a_file_with_no_radius_takes_that_of_the_body(tmp_path):
    (tmp_path / "model.txt").write_text("n m g h\n1 0 100 0\n1 1 0 0\n2 0 0 0\n2 1 0 0\n2 2 0 0\n")
    model = gq.read_model(tmp_path / "model.txt", body="Jupiter")
    assert_allclose(model.component("radial", PLACES, radius=71492)[2], 200)


def test_a_fit_takes_the_body_of_its_grid(tmp_path):
    gq.MagneticModel(DIPOLE, reference_radius=3390).grid(20).save(tmp_path / "grid.nc")
    assert gq.fit(gq.read(tmp_path / "grid.nc"), 2).body == "Mars"


def test_only_the_earth_has_coasts():
    counts = []
    for radius in (6371.2, 3390):
        model = gq.MagneticModel(DIPOLE, reference_radius=radius)
        counts.append(len(gq.plot_map(model, width="single").get_children()))
    plt.close("all")
    assert counts[1] < counts[0]


def test_two_bodies_in_one_sum_draw_a_warning():
    with pytest.warns(gq.GeoquadWarning, match="of Earth and the other of Mars"):
        gq.MagneticModel(DIPOLE) - gq.MagneticModel(DIPOLE, reference_radius=3390)
