"""What ``evaluate`` writes of each kind of model, on a grid or at sites."""

from functools import partial
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._files.measurements.request import Request
from geoquad._files.points import Column, value_name
from geoquad._models.expansion import Expansion, origin_of
from geoquad._models.gravity.model import GravityModel
from geoquad._models.grid import Grid, grid_sites
from geoquad._models.kriged_field import KrigedField
from geoquad._models.magnetic.component_grid import component_grid
from geoquad._models.magnetic.components import units_of
from geoquad._models.magnetic.differences import Difference
from geoquad._models.magnetic.model import MagneticModel, components_of
from geoquad._models.magnetic.radii import EARTH_RADIUS
from geoquad._models.quantities import ManySided, Quantity, quantity_of
from geoquad._models.vector_expansion import VectorExpansion, carrier_of
from geoquad._sites.data import Data


def grid_of(
    source: Any, spacing: float, extent: Any, blank: bool, names: list[str], field: dict[str, Any]
) -> Grid:
    """Return one component on a grid."""
    if len(names) > 1:
        raise GeoquadError("A grid holds one component. Give one with --component.")
    if _by_name(source, names):
        quantity = quantity_of(source, names[0] if names else "speed", **field)
        return _quantity_grid(quantity, spacing, extent, blank, field)
    if isinstance(source, Expansion | KrigedField):
        return source.grid(spacing, extent, blank=blank, **field)
    return component_grid(source, spacing, extent, names[0] if names else "radial", field)


def columns_of(
    source: Any, data: Data, names: list[str], request: Request, field: dict[str, Any]
) -> list[Column]:
    """Return the components that are named, or the usual ones, at the sites of some data."""
    _warn_of_unused(source, names, request, field)
    if _by_name(source, names):
        return _quantities(source, data, names, request, field)
    if isinstance(source, Expansion):
        return _scalar(source, data)
    if isinstance(source, KrigedField):
        return _kriged(source, data, field.get("time", data.time))
    names = names or ["north", "east", "centre"]
    return _magnetic(source, data, names, **_placed(data, request, field))


def _warn_of_unused(source: Any, names: list[str], request: Request, field: dict[str, Any]) -> None:
    magnetic = isinstance(source, MagneticModel | Difference)
    if not (magnetic or (names and isinstance(source, GravityModel))):
        for option in request.given("radius", "altitude"):
            warn_unused(f"--{option}-name", "these values do not depend on the height")
    elif request.radius and field.keys() & {"radius", "altitude"}:
        warn_unused("--radius-name", "another option gives one height for all sites")
    if request.time and "time" in field and not request.filters:
        warn_unused("--time-name", "--time gives one time for all sites")


def _by_name(source: Any, names: list[str]) -> bool:
    """With no name, a gravity model is evaluated like any `Expansion`."""
    return isinstance(source, ManySided if names else VectorExpansion)


def _quantity_grid(
    quantity: Quantity, spacing: float, extent: Any, blank: bool, field: dict[str, Any]
) -> Grid:
    lat, lon, sites = grid_sites(spacing, extent)
    values = np.where(
        quantity.carrier.covers(sites) | (not blank), quantity.function(sites), np.nan
    )
    sphere = getattr(quantity.carrier, "reference_radius", None) if "radius" in field else None
    return Grid(lat, lon, values.reshape(len(lat), -1), quantity.name, quantity.units, None, sphere)


def _placed(data: Data, request: Request, field: dict[str, Any]) -> dict[str, Any]:
    """Add the altitudes of a file to the keywords of a position, if they were named."""
    if not request.altitude or data.radius is None:
        return field
    if field.keys() & {"radius", "altitude"}:
        raise GeoquadError("--altitude-name gives the heights. Leave --altitude and --radius out.")
    return field | {"altitude": data.radius - EARTH_RADIUS}


def _quantities(
    model: ManySided, data: Data, names: list[str], request: Request, field: dict[str, Any]
) -> list[Column]:
    if isinstance(model, GravityModel):
        field = _placed(data, request, field)
        if not field.keys() & {"radius", "altitude"} and data.radius is not None:
            field = field | {"radius": data.radius}
        elif not field.keys() & {"radius", "altitude"} and set(names) - {"geoid", "water"}:
            warn("No heights were given, so all are 0. Give --altitude-name or --altitude.")
    found = [quantity_of(model, name, **field) for name in names or ["east", "north"]]
    columns = [Column(one.name, one.function(data.sites), one.units) for one in found]
    if isinstance(model, VectorExpansion) and {one.name for one in found} & {"east", "north"}:
        columns += _errors(carrier_of(model), data, model.units)
    return columns


def _scalar(model: Expansion, data: Data) -> list[Column]:
    values = Column(value_name(model.name), model(data.sites), model.units)
    return [values, *_errors(model, data, model.units)]


def _errors(model: Expansion, data: Data, units: str) -> list[Column]:
    columns = []
    if origin_of(model).variance is not None:
        columns.append(Column("standard_error", model.standard_error(data.sites), units))
    if origin_of(model).uncertainty is not None:
        columns.append(Column("uncertainty", model.uncertainty(data.sites), units))
    return columns


def _kriged(field: KrigedField, data: Data, time: Any) -> list[Column]:
    time = time if field.report.passing else None
    columns = [
        Column(value_name(field.name), field(data.sites, time), field.units),
        Column("uncertainty", field.uncertainty(data.sites, time), field.units),
    ]
    if time is not None:
        columns.append(Column("lasting_part", field(data.sites), field.units))
        columns += [Column("time", data.time)] * (time is data.time)
    return columns


def _magnetic(
    model: MagneticModel | Difference, data: Data, names: list[str], **position: Any
) -> list[Column]:
    if not position.keys() & {"radius", "altitude"}:
        if data.radius is None or position.get("geodetic"):
            raise GeoquadError(
                "Give --altitude or --radius; or, for geocentric sites, name the file's radii with "
                "--radius-name."
            )
        position["radius"] = data.radius
    dated = data.time is not None and "time" not in position
    position.setdefault("time", data.time)
    evaluate = model.components if isinstance(model, Difference) else partial(components_of, model)
    found = evaluate(names, data.sites, **position)
    columns = [
        Column(name, values, units_of(name, model.units))
        for name, values in zip(names, found, strict=True)
    ]
    columns += [Column("radius", data.radius, "km")] * (
        position.get("radius") is data.radius is not None
    )
    return columns + [Column("time", data.time)] * dated
