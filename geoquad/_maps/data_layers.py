"""Layers of values at sites: measurements, residuals, grids, vectors and weights."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.measurements.mesh import mesh_of
from geoquad._maps.dots import Dots
from geoquad._maps.layers import Layer
from geoquad._models.base import Model
from geoquad._models.covariates import Covariates, at_sites
from geoquad._models.grid import Grid
from geoquad._quadrature.rule import Rule
from geoquad._sites.arguments import as_sites, one_or_per_site, per_site
from geoquad._sites.data import ARRAYS, Data, subset
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors


@dataclass(frozen=True)
class Shown:
    """Scalar data, and the function that rasterizes them. Missing values stay NaN."""

    data: Data
    dots: Dots

    def residuals(self, model: Model) -> Floats:
        """Return the data less a model, at their own heights."""
        if (quantity := model.quantity()).height and self.data.radius is None:
            warn(
                f"The data have no heights, so the residuals are from the field at "
                f"{quantity.usual_altitude:g} km. Pass data that were read with altitude= "
                "(--altitude-name)."
            )
        rows = np.isfinite(self.data.values)
        if (
            not quantity.height
            or self.data.radius is None
            or (rows := rows & np.isfinite(self.data.radius)).all()
        ):
            return self.data.values - model.on(self.data, blank=False).ravel()
        errors = np.full(len(rows), np.nan)
        errors[rows] = self.data.values[rows] - model.on(subset(self.data, rows), blank=False)
        return errors

    def layer(self, values: Floats, name: str, units: str, scale: str | None = None) -> Layer:
        """Return the layer of some values at these sites."""
        sites = self.data.sites[np.isfinite(self.data.values)]
        return Layer(
            self.dots.painter(values),
            name,
            units,
            scale=scale,
            scattered=self.dots.scattered,
            stepped=True,
            between=self.dots.interpolator(values),
            sites=sites,
            body=self.data.body,
        )


def shown(source: Any, values: Any, covariates: Covariates | None = None) -> Shown:
    """Take `Data`, sites and values, a `Grid` or a DataArray. Add covariates that they lack."""
    tiled = False
    if values is None and isinstance(source, Grid):
        lon, lat = np.meshgrid(source.lon, source.lat)
        source = Data(
            Sites(lat=lat, lon=lon),
            source.values,
            name=source.name,
            units=source.units,
            body=source.body,
        )
    elif values is None and hasattr(source, "coords"):
        mesh, data = mesh_of(source, values=True)
        data.require_scalar()
        source = replace(mesh.with_gaps(data), name=str(source.attrs.get("long_name", data.name)))
        tiled = sum(size > 1 for size in mesh.shape) > 1
    elif isinstance(source, Data) and values is None:
        source.require_scalar()
    else:
        source = Data(as_sites(source, 2), values)
    sites, array = as_sites(source.sites, 2), per_site(source.sites, source.values, "values")
    if not (known := np.isfinite(array)).any():
        raise GeoquadError("There is no finite value to draw. Check the data.")
    columns = {**(covariates or {}), **(source.columns or {})}
    columns = {name: at_sites(one, name, sites) for name, one in columns.items()}
    radius = None if source.radius is None else one_or_per_site(sites, source.radius, "radius")
    if not (tiled := tiled or sum(size > 1 for size in sites.shape) > 1):
        sites, array, radius = sites[known], array[known], None if radius is None else radius[known]
        columns = {name: column[known] for name, column in columns.items()}
    unused: dict[str, Any] = dict.fromkeys(ARRAYS[2:])
    array = np.where(np.isfinite(array), array, np.nan)
    data = replace(source, sites=sites, values=array, radius=radius, columns=columns, **unused)
    return Shown(data, Dots(sites, tiled=tiled))


def grid_errors(grid: Grid, kind: str) -> Layer:
    """Return the layer of a grid's uncertainty or standard error."""
    table = {"uncertainty": grid.uncertainty, "standard-error": grid.standard_error}.get(kind)
    if table is None:
        raise GeoquadError(f"This grid holds no {kind}. Draw the model that it came from.")
    found = shown(replace(grid, values=table), None)
    return found.layer(found.data.values, kind.replace("-", " ").capitalize(), grid.units, "log")


def rule_layer(rule: Rule) -> Layer:
    """Return the layer of a rule's weights."""
    found = shown(rule.sites, rule.weights * len(rule.sites))
    scale = "diverging" if rule.negative_count else "sequential"
    layer = found.layer(found.data.values, "Weight × number of sites", "", scale)
    return replace(layer, title=f"Rule of degree {rule.degree}")


def vector_layer(source: Any, values: Any) -> Layer:
    """Return arrows over a map of their magnitude, for sites and `Vectors` or vector `Data`."""
    if isinstance(values, Vectors):
        sites, name, units = as_sites(source, 2), "Length", ""
        east, north = (per_site(sites, part, "values") for part in values)
    elif isinstance(source, Data) and np.ndim(source.values) == 2:
        sites = source.sites
        name = f"Horizontal part of {source.name or 'the vectors'}"
        units = source.units
        north, east = source.values.T[:2]
    else:
        raise GeoquadError(
            "Arrows need vectors: a variable with three components and none chosen, or sites and "
            "Vectors. They also show a magnetic model's horizontal field, and a fit's gradient."
        )
    found, known = shown(sites, np.hypot(east, north)), np.flatnonzero(np.isfinite(east + north))
    tree = KDTree(sites.xyz[known])

    def arrows(places: Sites, spacing: float) -> tuple[Sites, Vectors]:
        distance, nearest = tree.query(places.xyz)
        rows = known[np.unique(nearest[distance <= max(0.6 * spacing, distance.min())])]
        return sites[rows], Vectors(east[rows], north[rows])

    layer = found.layer(found.data.values, name, units, "sequential")
    return replace(layer, arrows=arrows, arrow_units=units)
