"""The layers of a model of any kind."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from cmcrameri import cm as cmc
from scipy.ndimage import gaussian_filter

from geoquad._base.arrays import Floats, Mask
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._maps.layers import Layer
from geoquad._maps.style import literal
from geoquad._models.base import VALUE, Model
from geoquad._models.magnetic.radii import EARTH_RADIUS, is_core
from geoquad._models.quantity import Function
from geoquad._regions.integration import area_of
from geoquad._regions.region import inside_all
from geoquad._sites.raster import Raster, interpolated
from geoquad._sites.sites import Sites

MODEL_KINDS = ("values", "coverage", "standard-error", "uncertainty", "smoothness")
_BLUR = 1.2  # In cells: enough to smooth the staircase edge of a raster.


def as_scalar_model(model: object) -> Model:
    """Check that an argument is a model of one scalar."""
    if not (isinstance(model, Model) and model.quantities[0] == VALUE):
        raise GeoquadError(
            f"model must be a scalar model, as geoquad.fit or krige returns, not a "
            f"{type(model).__name__}. For a magnetic one, use subtract= (--subtract)."
        )
    return model


def model_layer(model: Model, kind: str, component: str | None = None, **where: Any) -> Layer:
    """Return a layer of a model, blank where it covers nothing."""
    if (dim := getattr(model, "dim", 2)) != 2:
        raise GeoquadError(
            f"Maps show S^2, and this model is on S^{dim}. Plot its spectrum instead."
        )
    if as_choice(kind, "kind", MODEL_KINDS) == "values":
        return _values(model, component, where)
    quantity = model.quantity(component, **where)
    if kind == "coverage":
        for option in [*where, *(["component"] if component else [])]:
            warn_unused(option, "the coverage does not depend on it")
        return _coverage(model)
    name = kind.replace("-", "_")
    function = quantity.errors.get(name) or (None if component else getattr(model, name, None))
    if function is None:
        raise GeoquadError(
            f"This {type(model).__name__} has no map of {kind}"
            f"{f' for its {component}' if component else ''}. Draw its values or its coverage."
        )
    if kind == "smoothness":
        labels = {"name": "Local smoothness", "units": "order of decay"}
        return replace(_bounded(model, function), **labels, scale="sequential", limits=(0, 3))  # type: ignore[arg-type]
    label = name.replace("_", " ").capitalize()
    return replace(_bounded(model, function), name=label, units=quantity.units, scale="log")


def _values(model: Model, component: str | None, where: dict[str, Any]) -> Layer:
    radius = where.get("radius")
    if radius and is_core(radius) and getattr(model, "reference_radius", None) == EARTH_RADIUS:
        continued = getattr(model, "continued", None)  # So small a radius is clearly intended.
        model = continued(radius) if continued else model
    quantity = model.quantity(component, mapped=True, **where)
    arrows, title = quantity.arrows, quantity.title
    return replace(
        _bounded(model, quantity.values),
        name=quantity.label or quantity.name,
        units=quantity.units,
        title=""
        if title is None
        else (literal(model.name, 44) or ("Model" if title else "")) + title,
        scale=quantity.scale,
        cmap=list(cmc.vik_r.colors) if quantity.reversed_colours else None,
        contours=quantity.contours,
        cyclic=quantity.cyclic,
        arrows=arrows and (lambda places, _: (places, arrows(places))),
        arrow_units=quantity.arrow_units,
        arrows_shown=quantity.arrows_shown,
    )


def _coverage(model: Model) -> Layer:
    provenance, title = model.provenance, "Coverage"
    if isinstance(provenance.coverage, Raster | None):
        title += f": {area_of(*provenance.bounds):.1%} of the sphere"
    covers = _smooth_cover(model)
    return replace(
        _bounded(model, model.quantity().values),
        paint=lambda pixels, _: 0.25 + 0.5 * covers(pixels),
        title=title,
        scale="sequential",
        limits=(0, 1),
        cmap=["0.78", "#3b7ea1"],
        ticks={0.25: "no support", 0.75: "supported by data"},
    )


def _bounded(model: Model, function: Function) -> Layer:
    """Return the unlabelled layer of a function, with the model's masks and footprint."""
    provenance = model.provenance
    covers, costly = _smooth_cover(model), not isinstance(provenance.coverage, Raster | None)

    def paint(pixels: Sites, _: float) -> Floats:
        covered, image = covers(pixels), np.full(len(pixels), np.nan)
        if covered.any():
            image[covered] = function(pixels[covered]) if costly else function(pixels)[covered]
        return image

    where = {"sites": provenance.sites, "axes": provenance.axes, "regions": provenance.bounds}
    return Layer(paint, "", body=model.body, **where)  # type: ignore[arg-type]


def _smooth_cover(model: Model) -> Callable[[Sites], Mask]:
    provenance = model.provenance
    if not isinstance(provenance.coverage, Raster):
        return model.covers
    cells = provenance.coverage.cells.astype(np.float32)
    blurred = gaussian_filter(cells, _BLUR, mode=("nearest", "wrap"))
    return lambda pixels: (
        (interpolated(blurred, pixels) > 0.5) & inside_all(provenance.regions, pixels)
    )
