"""A user's script. `test_surface.py` has mypy check it; it is never run."""

# The parts of --strict that the project turns off for itself:
# mypy: disallow-untyped-calls, warn-return-any, warn-unused-ignores

from pathlib import Path
from typing import assert_type

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

import geoquad as gq

Floats = NDArray[np.float64]

data = assert_type(gq.read("a.nc", "v", where=["flag==0"], start="2020-01-01"), gq.Data)
model = assert_type(gq.fit(data, degree=40, robust=True), gq.Expansion)
assert_type(gq.fit(data, 40), gq.Expansion)
assert_type(gq.fit(data.sites, data.values, 40), gq.Expansion)
assert_type(gq.fit(data.sites, [1.0, 2.0]), gq.Expansion)
assert_type(gq.fit(data.sites, data.values.reshape(-1, 2)), list[gq.Expansion])
assert_type(model(gq.Sites.random(10)), Floats)
assert_type(model.grid(2), gq.Grid)
assert_type(model.details(), dict[int, gq.Expansion])
report = assert_type(model.report, gq.Report | None)
assert report is not None
assert_type(report.curve, tuple[gq.Trial, ...])

kriged = assert_type(gq.krige(data, robust=True), gq.KrigedField)
assert_type(kriged.uncertainty(data.sites, time=data.time, noise=True), Floats)
assert_type(kriged.report, gq.KrigingReport)
assert_type(gq.plot_map(kriged, kind="uncertainty"), Axes)

assert_type((2 * model - model.band(2) + 1.0).rotated(80, -72).masked("ocean"), gq.Expansion)
assert_type(assert_type(model.gradient(data.sites), gq.Vectors).east, Floats)
assert_type(assert_type(kriged.mean((0, 10, 40, 50)), gq.Mean).uncertainty, float | None)
assert_type(kriged.masked(Path("basin.geojson")).on(data.sites), Floats)

rule = assert_type(gq.quadrature(data.sites, 20), gq.Rule)
assert_type(rule.integrate(data.values), float | Floats)
assert_type(assert_type(gq.diagnose(rule), gq.Diagnostics).mesh_norm, float)
assert_type(gq.Transform(data.sites, 8).adjoint(data.values), Floats)
assert_type(gq.kernel([0.5], 8), Floats)

igrf = assert_type(gq.read_model("igrf14"), gq.MagneticModel)
assert_type(igrf.component("F", data.sites, time=data.time, altitude=400), Floats)
field = assert_type(gq.invert(gq.simulate(igrf.at(2020)), degree=13), gq.MagneticModel)
assert_type((field / 2 - igrf).report, gq.InversionReport | None)
assert_type(gq.invert(data, degree=14, knot_spacing=1, damping="auto").gauss_error(2020), Floats)
assert_type(gq.read_model(Path("a.shc")), gq.Expansion | gq.MagneticModel)
assert_type(
    gq.load("a.nc"), gq.Expansion | gq.KrigedField | gq.MagneticModel | gq.Rule | gq.VectorExpansion
)
assert_type(gq.fit_vectors(data, degree=8).vorticity(), gq.Expansion)
assert_type(gq.GravityModel([[[1]], [[0]]], gm=4e14, reference_radius=6400).water(), gq.Expansion)
assert_type(gq.stream("*.nc", "v", errors="sigma").fit(8), gq.Expansion)
assert_type(gq.plot_map(model, projection="mollweide"), Axes)
assert_type(gq.plot_map(igrf, projection="polar", time=2020), NDArray[np.object_])
assert_type(gq.plot_spectrum(model), Axes)

# Each of these is a mistake that mypy must find, or it calls the comment unused.
gq.read("a.nc", wher="flag==0")  # type: ignore[call-arg]
gq.fit(data, robustly=True)  # type: ignore[call-overload]
gq.fitt(data)  # type: ignore[attr-defined]
