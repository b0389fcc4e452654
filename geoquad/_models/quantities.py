"""The scalars that a vector field or a gravity model gives, for maps, grids and tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError, warn_unused
from geoquad._models.expansion import Expansion
from geoquad._models.gravity.model import UNITS, GravityModel
from geoquad._models.vector_expansion import VectorExpansion, carrier_of
from geoquad._sites.sites import Sites

ManySided = VectorExpansion | GravityModel

_DERIVED = ("vorticity", "divergence", "streamfunction", "potential")
_LABELS = {
    "geoid": "Geoid height",
    "anomaly": "Gravity anomaly",
    "disturbance": "Gravity disturbance",
    "water": "Equivalent water height",
}


@dataclass(frozen=True)
class Quantity:
    """A function of the sites. It is blank where the `carrier` is."""

    function: Callable[[Sites], Floats]
    name: str
    units: str
    carrier: Expansion

    @property
    def label(self) -> str:
        """Its name in a figure."""
        return _LABELS.get(self.name, self.name.capitalize())


def quantity_of(model: ManySided, name: str, **position: Any) -> Quantity:
    """Return one by its name. `position` is as in `GravityModel.component`, or else a radius."""
    gravity = isinstance(model, GravityModel)
    allowed = {"altitude", "radius", "geodetic", "ellipsoid"} if gravity else {"radius"}
    if unfit := position.keys() - allowed:
        raise GeoquadError(
            f"{min(unfit)} does not apply to a {'gravity model' if gravity else 'vector field'}. "
            "Leave it out."
        )
    if isinstance(model, GravityModel):
        name = as_choice(name, "component", list(UNITS))
        return Quantity(partial(model.component, name, **position), name, UNITS[name], model)
    name, carrier = (
        as_choice(name, "component", ["speed", "east", "north", *_DERIVED]),
        carrier_of(model),
    )
    if name in _DERIVED:
        scalar = getattr(model, name)(**position)
        return Quantity(scalar, name, scalar.units, carrier)

    if position:
        warn_unused("radius", f"the {name} does not depend on it")

    def function(sites: Sites) -> Floats:
        return np.hypot(*model(sites)) if name == "speed" else getattr(model(sites), name)

    return Quantity(function, name, model.units, carrier)
