"""Taking one component of vector data, and subtracting a reference model."""

from dataclasses import replace

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._files.measurements.frames import component_named
from geoquad._magnetic.components import ANGLES, AXES, component_of
from geoquad._magnetic.model import MagneticModel
from geoquad._sites.data import Data


def derived(data: Data, component: str | None, subtract: MagneticModel | None) -> Data:
    """Return the component asked for, less the model's. For a scalar, it says what that is."""
    in_nanotesla = data.units.lower() in ("", "nt", "nanotesla")
    if subtract and not in_nanotesla and (data.values.ndim == 2 or component not in ANGLES):
        raise GeoquadError(
            f"{data.name} is in {data.units}, and the model is in nT. Convert the data."
        )
    if component and data.values.ndim == 2:
        data = _component(data, component)
    return data if subtract is None else _residuals(data, component, subtract)


def _component(data: Data, component: str) -> Data:
    errors = data.errors
    if errors is not None and errors.ndim == 2:
        errors = (
            errors[:, AXES[component][0]]
            if component in AXES
            else np.sqrt((errors**2).mean(axis=1))
        )
    name = component.capitalize() if "," in data.name else f"{data.name} {component}"
    units = "degrees" if component in ANGLES else data.units
    return replace(
        data, values=component_of(data.values, component), errors=errors, name=name, units=units
    )


def _residuals(data: Data, component: str | None, model: MagneticModel) -> Data:
    scalar = data.values.ndim == 1
    if scalar and component is None:
        component = "intensity" if data.name.upper() == "F" else component_named(data.name)
    if data.radius is None or (scalar and component is None):
        raise GeoquadError(
            "To subtract a model, the data need a radius (radius=, --radius-name), and a single "
            "variable must say which component it is (component=, --component)."
        )
    if model.span and data.time is None:
        reasons = "".join(f" {note}" for note in data.notes if note.startswith("No times"))
        raise GeoquadError(f"Subtracting {model.name} needs times (time=, --time-name).{reasons}")
    reference = model.field(data.sites, radius=data.radius, time=data.time)
    values = data.values - (component_of(reference, component) if component else reference)
    if component in ANGLES:
        values = (values + 180) % 360 - 180
    units = "degrees" if component in ANGLES else "nT"
    return replace(data, values=values, name=f"{data.name} minus {model.name}", units=units)
