"""The columns that ``evaluate --at`` writes."""

from typing import Any

from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._files.measurements.request import Request
from geoquad._files.points import Column, value_name
from geoquad._models.base import Model
from geoquad._models.magnetic.radii import EARTH_RADIUS
from geoquad._models.quantity import Quantity
from geoquad._sites.data import Data


def columns_of(
    model: Model, data: Data, names: list[str], request: Request, given: dict[str, Any]
) -> list[Column]:
    """Return some quantities at the sites of some data, with their errors and coordinates."""
    first = model.quantity(names[0], **given)
    where = first.placed(data, _with_altitudes(first, data, request, given))
    _check_heights([model.quantity(name, **given) for name in names], request, given, where)
    quantities = [model.quantity(name, **where) for name in names]
    found = model.components(names, data.sites, **where)
    columns = [
        Column(value_name(one.name), values, one.units)
        for one, values in zip(quantities, found, strict=True)
    ]
    last = next((one for one in quantities[::-1] if one.errors), quantities[0])
    columns += [
        Column(name, function(data.sites), last.units) for name, function in last.errors.items()
    ]
    if last.static:
        columns.append(Column("lasting_part", last.static(data.sites), last.units))
    if first.height == "required" and "radius" in where and "radius" not in given:
        columns.append(Column("radius", data.radius, "km"))
    if "time" in where and "time" not in given:
        columns.append(Column("time", data.time))
    return columns


def _with_altitudes(
    quantity: Quantity, data: Data, request: Request, given: dict[str, Any]
) -> dict[str, Any]:
    """Add the altitudes of a file, if they were named."""
    if not (quantity.height and request.altitude) or data.radius is None:
        return given
    if given.keys() & {"radius", "altitude"}:
        raise GeoquadError("--altitude-name gives the heights. Leave --altitude and --radius out.")
    return given | {"altitude": data.radius - EARTH_RADIUS}


def _check_heights(
    quantities: list[Quantity], request: Request, given: dict[str, Any], where: dict[str, Any]
) -> None:
    height, unplaced = quantities[0].height, not where.keys() & {"radius", "altitude"}
    if height is None:
        for option in request.given("radius", "altitude"):
            warn_unused(f"--{option}-name", "these values do not depend on the height")
    elif request.radius and given.keys() & {"radius", "altitude"}:
        warn_unused("--radius-name", "another option gives one height for all sites")
    if request.time and "time" in given and not request.filters:
        warn_unused("--time-name", "--time gives one time for all sites")
    if height == "required" and (unplaced or (given.get("geodetic") and "altitude" not in where)):
        raise GeoquadError(
            "Give --altitude or --radius; or, for geocentric sites, name the file's radii with "
            "--radius-name."
        )
    if height and unplaced and any(one.units != "m" for one in quantities):
        warn(
            f"No heights were given, so all are {quantities[0].usual_altitude:g}. Give "
            "--altitude-name or --altitude."
        )
