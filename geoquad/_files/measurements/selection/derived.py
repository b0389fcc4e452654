"""Taking one component of vector data, and subtracting a reference model."""

from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._base.times import as_years
from geoquad._base.units import per_year, years_below
from geoquad._files.measurements.meaning.frames import component_named
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.selection.rows import Rows
from geoquad._models.gravity.reference import GravityReference, Subtracted
from geoquad._models.magnetic.algebra import in_units, require_span
from geoquad._models.magnetic.components import (
    ANGLES,
    AXES,
    as_component,
    component_of,
    gradient_of,
    units_of,
)
from geoquad._models.magnetic.difference import wrapped
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.magnetic.radii import is_earth_sized
from geoquad._sites.data import Data, altitudes_of

_FLOWN = 45.0  # In km. No aircraft or balloon is higher.
_LETTERS = ("F", "H", "D", "I", "X", "Y", "Z")


def derived(data: Data, request: Request, subtract: Subtracted | None) -> Data:
    """Return the component asked for, minus the model's. For a scalar, it says what that is."""
    component = request.component
    if not data.name:  # Only the sites were read.
        if component:
            warn_unused("component", "no variable was read")
        return data
    if isinstance(subtract, GravityReference):
        if component:
            warn_unused("component", f"{subtract.name} is subtracted")
        return subtract.residuals(replace(data, units=request.units or data.units))
    if subtract and subtract.units != "nT" and not data.units:  # They can only be rates too.
        named = component if data.values.ndim == 1 else None
        data = replace(data, units=units_of(named or _component_named(data), subtract.units))
    if component and data.values.ndim == 2:
        if subtract:
            _reference(subtract, data, None)
        data = _component(data, component)
    elif (
        component
        and not subtract
        and request.purpose != "vectors"
        and _component_named(data) != component
    ):
        warn_unused("component", f"{data.name} is a scalar, and nothing is subtracted")
    return data if subtract is None else _residuals(data, component, subtract)


def check_subtraction(rows: Rows, model: Subtracted) -> None:
    """Raise unless rows have the radius and the time at which to evaluate a model."""
    for lacking, what, option in (
        (rows.radius is None, "radii", "radius= or altitude= (--radius-name, --altitude-name)"),
        (rows.time is None and model.span, "times", "time= (--time-name)"),
    ):
        if lacking:
            why = "".join(f" {note}" for note in rows.notes if note.startswith(f"No {what}"))
            raise GeoquadError(
                f"subtracting {model.name or 'a model'} needs the {what} of the sites. Name them "
                f"with {option}.{why}"
            )


def _component(data: Data, component: str) -> Data:
    if component not in AXES and years_below(data.units):
        raise GeoquadError(
            f"{data.name} is a rate, and the rate of the {component} depends on the field itself "
            "too. Choose north, east or centre with component= (--component)."
        )
    errors = data.errors
    if errors is not None and component in AXES:
        errors = errors[:, AXES[component][0]] if errors.ndim == 2 else errors
    elif errors is not None:
        slopes = gradient_of(data.values, component)
        errors = np.linalg.norm(slopes * errors.reshape(len(slopes), -1), axis=1)
    name = component.capitalize() if "," in data.name else f"{data.name} {component}"
    units = "degrees" if component in ANGLES else data.units
    return replace(
        data,
        values=component_of(data.values, component),
        errors=errors,
        name=name,
        units=units,
        _screened=component != "declination",  # A fit must still see whether it wraps round.
    )


def _reference(model: MagneticModel, data: Data, component: str | None) -> MagneticModel:
    """Return the model, or its rate, in the units of the data."""
    power = years_below(data.units, angle=component in ANGLES)
    if data.units and power is None:
        wanted = "degrees" if component in ANGLES else "nT"
        raise GeoquadError(
            f"{data.name} is in {data.units}, and the model gives {wanted} or {wanted}/yr. Convert "
            "the data."
        )
    return model if power is None else in_units(model, per_year("nT", power), data.name)


def _component_named(data: Data) -> str:
    """Return the component that a scalar's name stands for. T could be the total field."""
    if data.values.ndim == 2 or data.name.upper() in ("T", "P"):
        return ""
    return (
        as_component(data.name)
        if data.name.upper() in _LETTERS
        else component_named(data.name) or ""
    )


def _residuals(data: Data, component: str | None, model: MagneticModel) -> Data:
    notes = data.notes
    if data.values.ndim == 1 and component is None:
        if not (component := _component_named(data)):
            raise GeoquadError(
                f"To subtract a model, say which component {data.name} is with component= "
                "(--component)."
            )
        notes += (f"Took {data.name} to be the {component} component.",)
    if data.time is not None and model.span:
        require_span(
            model,
            as_years(data.time),
            "Keep the rows within it with start= and end= (--start, --end).",
        )
    reference = _reference(model, data, component)
    altitudes, where = altitudes_of(data), dict[str, Any](radius=data.radius)
    earthly = is_earth_sized(model.reference_radius)
    if component == "intensity" and altitudes is not None and earthly and altitudes.max() < _FLOWN:
        where = {"altitude": altitudes, "geodetic": True}
        notes += ("Took the latitudes and altitudes to be geodetic, as those of surveys are.",)
    if component:
        expected = reference.component(component, data.sites, time=data.time, **where)
    else:
        expected = reference.field(data.sites, radius=data.radius, time=data.time)
    return replace(
        data,
        values=wrapped(data.values - expected, component, reference.units),
        name=f"{data.name} minus {model.name}",
        units=units_of(component or "", reference.units),
        notes=notes,
    )
