"""What a map can show, each as a function from places to values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError
from geoquad._base.threads import thread_count
from geoquad._base.times import Times, as_years
from geoquad._maps.style import labelled
from geoquad._models.expansion import Expansion
from geoquad._models.kriged_field import KrigedField
from geoquad._models.magnetic.components import ANGLES, as_component, units_of
from geoquad._models.magnetic.differences import Difference, epoch_of
from geoquad._models.magnetic.model import MagneticModel
from geoquad._quadrature.rule import Rule
from geoquad._sites.arguments import as_sites, per_site
from geoquad._sites.data import Data
from geoquad._sites.geometry import chord_of_arc, first_at_each_place
from geoquad._sites.sites import Sites

ScalarModel = Expansion | KrigedField
MODEL_KINDS = ("values", "coverage", "standard-error", "uncertainty", "smoothness")
_FEW_SITES = 1000  # Fewer get larger dots.
_LARGEST_DOT = np.radians(0.9)
_LARGEST_CELL = np.radians(3.6)  # For sites that leave no hole, such as those of a grid.


@dataclass(frozen=True)
class Layer:
    """`paint` takes the pixels' centres and their size in radians, and gives NaN for no data."""

    paint: Callable[[Sites, float], Floats]
    label: str
    title: str = ""
    scale: str | None = None
    limits: tuple[float, float] | None = None
    cmap: Any = None
    ticks: dict[float, str] | None = None


class Dots:
    """Paints each pixel with the nearest site's value, as far as the sites are typically spaced."""

    def __init__(self, sites: Sites) -> None:
        xyz = as_sites(sites, 2).xyz
        # One site stands for each spot, since a k-d tree is slow on many equal points.
        self._shown = first_at_each_place(xyz)
        self._tree = KDTree(xyz[self._shown], balanced_tree=False, compact_nodes=False)
        spacing = self._tree.query(self._tree.data[:: 1 + len(self._shown) // 2000], k=[6])[0]
        radius = 1.25 * float(np.median(spacing))
        probes = Sites.random(2000, seed=0).xyz
        reached = self._tree.query(probes, distance_upper_bound=min(radius, _LARGEST_CELL))[0]
        self._boost = 2.2 if len(xyz) < _FEW_SITES else 1.0
        self._fills_globe = np.isfinite(reached).mean() > 0.98
        self._radius = min(
            radius, _LARGEST_CELL if self._fills_globe else _LARGEST_DOT * self._boost
        )
        self._latest: tuple[Any, Any] = (None, None)

    def painter(self, values: Floats) -> Callable[[Sites, float], Floats]:
        """Return the `paint` of a layer."""

        def paint(pixels: Sites, size: float) -> Floats:
            if self._latest[0] is None or not np.array_equal(self._latest[0], pixels.xyz):
                # Dots on a close-up shrink, so that they stay dots.
                radius = max(
                    self._radius
                    if self._fills_globe
                    else min(self._radius, 8 * self._boost * size),
                    1.5 * size,
                )
                self._latest = (
                    pixels.xyz,
                    self._tree.query(
                        pixels.xyz,
                        distance_upper_bound=chord_of_arc(radius),
                        workers=thread_count(),
                    )[1],
                )
            return np.append(values[self._shown], np.nan)[self._latest[1]]

        return paint


def scalar_data(source: Any, values: Any) -> Data:
    """Return the finite values of `Data`, or of sites and values."""
    data = (
        source if isinstance(source, Data) and values is None else Data(as_sites(source, 2), values)
    )
    if data is source:
        data.require_scalar()
    array = per_site(data.sites, data.values, "values")
    if not (known := np.isfinite(array)).any():
        raise GeoquadError("There is no finite value to draw. Check the data.")
    return Data(data.sites[known], array[known], name=data.name, units=data.units)


def model_layer(model: ScalarModel, kind: str, time: Times | None = None) -> Layer:
    """Return a scalar model's layer, blank where its data give no support."""
    if isinstance(model, Expansion) and model.dim != 2:
        raise GeoquadError(
            f"Maps show S^2, and this model is on S^{model.dim}. Plot its spectrum instead."
        )
    if as_choice(kind, "kind", MODEL_KINDS) == "coverage":
        ticks = {0.25: "no support", 0.75: "supported by data"}
        title = "Coverage"
        if isinstance(model, Expansion):
            title += f": {model.report.coverage if model.report else 1:.1%} of the sphere"
        return Layer(
            lambda pixels, _: 0.25 + 0.5 * model.covers(pixels),
            "",
            title,
            "sequential",
            (0, 1),
            ["0.78", "#3b7ea1"],
            ticks,
        )
    function: Any = model if kind == "values" else getattr(model, kind.replace("-", "_"), None)
    if function is None:
        raise GeoquadError(f"A kriged field has no map of {kind}. Ask for its uncertainty.")
    function = function if time is None else partial(function, time=time)

    def paint(pixels: Sites, _: float) -> Floats:
        return np.where(model.covers(pixels), function(pixels), np.nan)

    if kind == "smoothness":
        return Layer(paint, "Local smoothness (order of decay)", scale="sequential", limits=(0, 3))
    if kind != "values":
        return Layer(paint, labelled(kind.replace("-", " ").capitalize(), model.units), scale="log")
    return Layer(paint, labelled(model.name, model.units))


def magnetic_layer(
    model: MagneticModel | Difference, component: str = "radial", **position: Any
) -> Layer:
    """Return one component's layer. `position` holds keywords of `MagneticModel.field`."""
    name, radius, time = as_component(component), position.get("radius"), position.get("time")
    where = f"radius {radius:g} km" if radius else f"{position.get('altitude') or 0:g} km altitude"
    year = float(as_years(time)) if time is not None and model.span else epoch_of(model)
    title = f"{labelled(model.name, '') or 'Model'} at {where}" + (
        f", epoch {year:.6g}" if year else ""
    )
    quantity = name + ("" if name in (*ANGLES, "intensity") else " field")
    quantity += " rate" * (model.units != "nT") + " difference" * isinstance(model, Difference)
    label = labelled(quantity.capitalize(), units_of(name, model.units))
    signed = model.units != "nT" or isinstance(model, Difference)
    scale = "diverging" if signed else "sequential" if name in ("intensity", "horizontal") else None
    return Layer(lambda pixels, _: model.component(name, pixels, **position), label, title, scale)


def layer_of(
    source: Any, values: Any, model: ScalarModel | None, kind: str | None, field: dict[str, Any]
) -> Layer:
    """Return the layer for the arguments of `plot_map`."""
    time = field.pop("time", None) if isinstance(source, KrigedField) else None
    if field and not isinstance(source, MagneticModel | Difference):
        raise GeoquadError(f"{min(field)} applies to magnetic models only. Leave it out.")
    if kind not in (None, "values") and not isinstance(source, ScalarModel):
        raise GeoquadError(f"A map of {kind} needs a scalar model. Fit the data first.")
    if isinstance(source, ScalarModel):
        return model_layer(source, kind or "values", time)
    if isinstance(source, MagneticModel | Difference):
        return magnetic_layer(source, **field)
    if isinstance(source, Rule):
        paint = Dots(source.sites).painter(source.weights * len(source.sites))
        scale = "diverging" if source.negative_count else "sequential"
        return Layer(paint, "Weight × number of sites", f"Rule of degree {source.degree}", scale)
    data = scalar_data(source, values)
    if model is None:
        return Layer(Dots(data.sites).painter(data.values), labelled(data.name, data.units))
    paint = Dots(data.sites).painter(data.values - as_scalar_model(model)(data.sites))
    return Layer(paint, labelled("Data − model", data.units or model.units), scale="diverging")


def as_scalar_model(model: object) -> ScalarModel:
    """Check that an argument is an `Expansion` or a `KrigedField`."""
    if not isinstance(model, ScalarModel):
        raise GeoquadError(
            f"model must be what geoquad.fit or krige returns, not a {type(model).__name__}."
        )
    return model
