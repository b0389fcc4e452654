"""Layers of models: scalar, vector, gravity and magnetic ones."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from cmcrameri import cm as cmc
from scipy.ndimage import gaussian_filter

from geoquad._base.arrays import Floats, Mask
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.times import Times, as_years
from geoquad._maps.layers import Layer
from geoquad._maps.style import literal
from geoquad._models.expansion import Expansion, origin_of
from geoquad._models.gravity.model import GravityModel, normal_share
from geoquad._models.gravity.normal import is_earth
from geoquad._models.kriged_field import KrigedField, makeup_of, supported
from geoquad._models.magnetic.components import ANGLES, as_component, units_of
from geoquad._models.magnetic.differences import Difference, epoch_of
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.magnetic.radii import EARTH_RADIUS, is_core
from geoquad._models.quantities import ManySided, quantity_of
from geoquad._models.vector_expansion import VectorExpansion, carrier_of
from geoquad._regions.cell_mask import CellMask
from geoquad._regions.integration import area_of
from geoquad._regions.region import inside_all
from geoquad._sites.raster import interpolated
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors

ScalarModel = Expansion | KrigedField
MODEL_KINDS = ("values", "coverage", "standard-error", "uncertainty", "smoothness")
_BLUR = 1.2  # Cells: enough to take the steps out of a raster's edge.


def as_scalar_model(model: object) -> ScalarModel:
    """Check that an argument is an `Expansion` or a `KrigedField`."""
    if not isinstance(model, ScalarModel):
        raise GeoquadError(
            f"model must be what geoquad.fit or krige returns, not a {type(model).__name__}."
        )
    return model


def model_layer(model: ScalarModel, kind: str, time: Times | None = None) -> Layer:
    """Return a scalar model's layer, blank where it covers nothing."""
    if isinstance(model, Expansion) and model.dim != 2:
        raise GeoquadError(
            f"Maps show S^2, and this model is on S^{model.dim}. Plot its spectrum instead."
        )
    covers, where = _bounds(model)
    if as_choice(kind, "kind", MODEL_KINDS) == "coverage":
        if time is not None:
            warn_unused("time", "the coverage is that of all times")
        title = "Coverage"
        if isinstance(model, Expansion):
            title += f": {area_of(*where['regions']):.1%} of the sphere"
        return Layer(
            lambda pixels, _: 0.25 + 0.5 * covers(pixels),
            "",
            title=title,
            scale="sequential",
            limits=(0, 1),
            cmap=["0.78", "#3b7ea1"],
            ticks={0.25: "no support", 0.75: "supported by data"},
            **where,
        )
    function: Any = model if kind == "values" else getattr(model, kind.replace("-", "_"), None)
    if function is None:
        raise GeoquadError(f"A kriged field has no map of {kind}. Ask for its uncertainty.")
    function = function if time is None else partial(function, time=time)
    layer = Layer(
        lambda pixels, _: np.where(covers(pixels), function(pixels), np.nan),
        model.name,
        model.units,
        **where,
    )
    if isinstance(model, KrigedField):
        plain = replace(layer, paint=lambda pixels, _: function(pixels), regions=())
        layer = replace(plain, covers=partial(supported, model)).within(layer.regions)
    if kind == "smoothness":
        name = "Local smoothness"
        return replace(layer, name=name, units="order of decay", scale="sequential", limits=(0, 3))
    if kind != "values":
        return replace(layer, name=kind.replace("-", " ").capitalize(), scale="log")
    if isinstance(model, KrigedField):
        return layer
    units = f"{model.units} per radian".strip()
    return replace(
        layer, arrows=lambda places, _: (places, model.gradient(places)), arrow_units=units
    )


def quantity_layer(model: ManySided, kind: str, component: str | None, **position: Any) -> Layer:
    """Return a layer of a vector field or of gravity: by default the speed, or the geoid."""
    if isinstance(model, VectorExpansion) and kind != "values":
        if kind == "smoothness" or component or position:
            raise GeoquadError(
                "A vector field has maps of its coverage and errors as a whole only."
            )
        layer = model_layer(carrier_of(model), kind)
        return replace(layer, units=model.units * (kind != "coverage"))
    if isinstance(model, GravityModel) and not (component or position):
        if kind == "values" and not is_earth(model.gm):
            warn(
                "A geoid needs this body's ellipsoid= (--ellipsoid). The map shows the bare series."
            )
        if kind != "values" or not is_earth(model.gm):
            return model_layer(model, kind)
    if as_choice(kind, "kind", MODEL_KINDS) != "values":
        warn_unused(f'kind="{kind}" (--show)', "a quantity of gravity has a map of its values only")
    default = "geoid" if isinstance(model, GravityModel) else "speed"
    found = quantity_of(model, component or default, **position)
    covers, where = _bounds(found.carrier)
    changes = isinstance(model, GravityModel) and not normal_share(model)[0]
    positive = found.name == "speed" or (found.name == "gravity" and not changes)
    layer = Layer(
        lambda pixels, _: np.where(covers(pixels), found.function(pixels), np.nan),
        found.label,
        found.units,
        scale="sequential" if positive else None if found.name == "potential" else "diverging",
        **where,
    )
    if isinstance(model, VectorExpansion):
        return replace(layer, arrows=lambda at, _: (at, model(at)), arrow_units=model.units)
    height = position.get("altitude") if found.units != "m" else None
    title = literal(model.name, 60) + (
        f" at {height:g} km altitude" if isinstance(height, int | float) and height else ""
    )
    return replace(
        layer, title=title, cmap=list(cmc.vik_r.colors) if found.name == "water" else None
    )


def _bounds(model: ScalarModel) -> tuple[Callable[[Sites], Mask], dict[str, Any]]:
    """Return where to paint a model, and the fields of a `Layer` that say where it lies."""
    if isinstance(model, KrigedField):
        makeup = makeup_of(model)
        sites = Sites.from_xyz(makeup.collocation.cloud.xyz)
        return model.covers, {"regions": makeup.regions, "sites": sites}
    origin = origin_of(model)
    if origin.coverage is None:
        return model.covers, {"regions": origin.regions, "axes": origin.axes}
    cells = origin.coverage.cells.astype(np.float32)
    blurred: Floats = gaussian_filter(cells, _BLUR, mode=("nearest", "wrap"))

    def covers(pixels: Sites) -> Mask:
        return (interpolated(blurred, pixels) > 0.5) & inside_all(origin.regions, pixels)

    regions = *origin.regions, CellMask.of_coverage(origin.coverage)
    return covers, {"regions": regions, "axes": origin.axes}


def magnetic_layer(
    model: MagneticModel | Difference, component: str = "radial", **position: Any
) -> Layer:
    """Return one component's layer. `position` holds keywords of `MagneticModel.field`."""
    name, radius = as_component(component), position.get("radius")
    rate, difference = model.units != "nT", isinstance(model, Difference)
    title = _magnetic_title(model, position)
    if radius and is_core(radius) and model.reference_radius == EARTH_RADIUS:
        model = model.continued(radius)  # So deep a radius is plainly meant.
    quantity = name + ("" if name in (*ANGLES, "intensity") else " field")
    quantity += " rate" * rate + " difference" * difference
    positive = name in ("intensity", "horizontal")

    def arrows(places: Sites, _: float) -> tuple[Sites, Vectors]:
        return places, Vectors(*(model.component(k, places, **position) for k in ("east", "north")))

    return Layer(
        lambda pixels, _: model.component(name, pixels, **position),
        quantity.capitalize(),
        units_of(name, model.units),
        title,
        "diverging" if rate or difference else "sequential" if positive else None,
        contours=name in ANGLES,
        cyclic=name == "declination" and not rate,
        arrows=arrows,
        arrow_units=model.units,
    )


def _magnetic_title(model: MagneticModel | Difference, position: dict[str, Any]) -> str:
    radius, time, altitude = (position.get(key) for key in ("radius", "time", "altitude"))
    if not radius and is_core(model.reference_radius):
        radius = model.reference_radius + (altitude or 0)
    where = f"radius {radius:g} km" if radius else f"{altitude or 0:g} km altitude"
    if radius and is_core(radius):
        where += f" (the core's surface), to degree {model.degree}"
    year = float(as_years(time)) if time is not None and model.span else epoch_of(model)
    title = f"{literal(model.name, 44) or 'Model'} at {where}"
    return title + (f", epoch {year:.6g}" if year else "")
