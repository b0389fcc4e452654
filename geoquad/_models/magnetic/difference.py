"""The difference of two magnetic models, element by element."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

from geoquad._base.arrays import Floats
from geoquad._base.times import Times
from geoquad._models.base import shared_body
from geoquad._models.magnetic.algebra import in_units
from geoquad._models.magnetic.elements import Elements
from geoquad._models.provenance import Provenance
from geoquad._sites.sites import Sites

if TYPE_CHECKING:
    from geoquad._models.magnetic.model import MagneticModel


def wrapped(difference: Floats, name: str | None, units: str) -> Floats:
    """Take a difference of declinations the short way round."""
    turns = (difference / 360).round() if (name, units) == ("declination", "nT") else 0
    return difference - 360 * turns


class Difference(Elements):
    """What `MagneticModel.difference` returns."""

    spectrum_name = "Lowes spectrum"
    _suffix = " difference"

    def __init__(self, model: MagneticModel, reference: MagneticModel) -> None:
        self.model, self.reference = model, reference
        self.reference_radius, self.units = model.reference_radius, model.units
        regions = tuple(dict.fromkeys(model.provenance.regions + reference.provenance.regions))
        self.provenance = Provenance(regions=regions, body=shared_body(model, reference))
        reference = reference.continued(model.reference_radius)
        self._pair = model, in_units(reference, model.units, model.name or "The model")
        self.name = f"{model.name or 'model'} - {reference.name or 'model'}"
        self.degree, self.span = max(model.degree, reference.degree), model.span or reference.span
        self.epoch = model.epoch or reference.epoch

    def _elements(self, names: list[str], sites: Sites, where: dict[str, Any]) -> list[Floats]:
        if where.get("time") is None:
            where = where | {"time": self.epoch}
        ours, theirs = (model.components(names, sites, **where) for model in self._pair)
        return [
            wrapped(a - b, name, self.units) for a, b, name in zip(ours, theirs, names, strict=True)
        ]

    def continued(self, radius: float) -> Difference:
        """Return the same difference with another reference radius."""
        result = copy.copy(self)
        result._pair = self._pair[0].continued(radius), self._pair[1].continued(radius)
        result.model, result.reference_radius = result._pair[0], radius
        return result

    def spectrum(
        self, *, radius: float | None = None, time: Times | None = None, extrapolate: bool = False
    ) -> Floats:
        """Return the Lowes spectrum of the difference of the vectors."""
        time = self.epoch if time is None else time
        ours, theirs = (model.at(time, extrapolate=extrapolate) for model in self._pair)
        return (ours - theirs).spectrum(radius=radius)
