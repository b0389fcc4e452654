"""The difference of two magnetic models, element by element."""

import copy
from typing import Any

from geoquad._base.arrays import Floats
from geoquad._models.magnetic.components import as_component
from geoquad._models.magnetic.model import (
    MagneticModel,
    components_of,
    in_units,
    makeup_of,
)
from geoquad._sites.sites import Sites


def wrapped(difference: Floats, name: str | None, units: str) -> Floats:
    """Take a difference of declinations the short way round."""
    turns = (difference / 360).round() if (name, units) == ("declination", "nT") else 0
    return difference - 360 * turns


class Difference:
    """Gives a model's D less a reference's D, where ``model - reference`` gives its own D.

    The reference is taken at the model's own date, unless a time is given.
    """

    def __init__(self, model: MagneticModel, reference: MagneticModel) -> None:
        self.reference_radius, self.units = model.reference_radius, model.units
        reference = reference.continued(model.reference_radius)
        self._pair = model, in_units(reference, model.units, model.name or "The model")
        self.name = f"{model.name or 'model'} - {reference.name or 'model'}"
        self.degree, self.span = max(model.degree, reference.degree), model.span or reference.span
        self.epoch = epoch_of(model) or epoch_of(reference)

    def components(self, names: list[str], sites: Sites, **position: Any) -> list[Floats]:
        """Return the differences of components, given by their full names."""
        if position.get("time") is None:
            position["time"] = self.epoch
        ours, theirs = (components_of(model, names, sites, **position) for model in self._pair)
        return [
            wrapped(a - b, name, self.units) for a, b, name in zip(ours, theirs, names, strict=True)
        ]

    def component(self, component: str, sites: Sites, **position: Any) -> Floats:
        """Return the difference of one component."""
        return self.components([as_component(component)], sites, **position)[0]

    def continued(self, radius: float) -> "Difference":
        """Return the same difference with another reference radius."""
        result = copy.copy(self)
        result._pair = self._pair[0].continued(radius), self._pair[1].continued(radius)
        result.reference_radius = radius
        return result

    def vectors(self, time: Any = None, *, extrapolate: bool = False) -> MagneticModel:
        """Return the static model of the difference of the vectors."""
        time = self.epoch if time is None else time
        ours, theirs = (model.at(time, extrapolate=extrapolate) for model in self._pair)
        return ours - theirs


def epoch_of(model: object) -> float | None:
    """Return the date of a static magnetic model, or of a difference, if it has one."""
    if isinstance(model, MagneticModel):
        return makeup_of(model).epoch
    return model.epoch if isinstance(model, Difference) else None
