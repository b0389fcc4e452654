"""`GravityReference`: normal gravity or a gravity model, to subtract from measurements."""

from dataclasses import dataclass, replace

import numpy as np

from geoquad._base.bodies import BODIES, EARTH, body_of_radius
from geoquad._base.errors import GeoquadError, warn
from geoquad._models.gravity.functionals import MILLIGAL, Places, no_ellipsoid
from geoquad._models.gravity.model import GravityModel
from geoquad._models.gravity.normal import as_ellipsoid, normal_gravity
from geoquad._models.magnetic.model import MagneticModel
from geoquad._sites.data import Data, altitudes_of

_IN_MILLIGAL = {"mgal": 1.0, "milligal": 1.0, "milligals": 1.0, "gal": 1e3, "ugal": 1e-3}
_IN_MILLIGAL |= {"µgal": 1e-3, "μgal": 1e-3, "microgal": 1e-3}
_IN_MILLIGAL |= dict.fromkeys(("m/s2", "m/s^2", "m/s²", "ms-2", "ms^-2", "m.s-2", "ms**-2"), 1e5)
_OBSERVED, _REDUCED = 0.002, 0.0008  # Of normal gravity: how far each may be from it, and from 0.


@dataclass(frozen=True)
class GravityReference:
    """With no `model`, normal gravity on the body's ellipsoid."""

    model: GravityModel | None = None
    span = None
    units = "mGal"

    @property
    def name(self) -> str:
        """For labels and messages."""
        return "normal gravity" if self.model is None else self.model.name or "the gravity model"

    @property
    def reference_radius(self) -> float:
        """In km."""
        return BODIES[EARTH].radius if self.model is None else self.model.reference_radius

    def residuals(self, data: Data) -> Data:
        """Subtract it, in mGal. Altitudes are geodetic, and radii geocentric."""
        factor = _IN_MILLIGAL.get(data.units.lower().replace(" ", "") or "mgal")
        if factor is None or data.values.ndim == 2:
            kind = "a vector" if factor else f"in {data.units}"
            raise GeoquadError(
                f"{data.name} is {kind}. To subtract {self.name}, give gravity in mGal."
            )
        model, values, altitudes = self.model, factor * data.values, altitudes_of(data)
        sphere = (
            None if altitudes is None else body_of_radius(np.asarray(data.radius)[0] - altitudes[0])
        )
        body = (data.body or sphere or EARTH) if model is None else model.body
        gm = model.gm if model else BODIES.get(body or "", BODIES[EARTH]).gm
        if (ellipsoid := as_ellipsoid(None, gm, body)) is None:
            raise no_ellipsoid(f"Subtracting {self.name}")
        radii = data.radius if altitudes is None else None
        places = Places.given(data.sites, altitudes, radii, None, ellipsoid, self.reference_radius)
        expected = normal_gravity(ellipsoid, places.lat, places.height) / MILLIGAL
        ratio, notes = float(np.median(values / expected)), data.notes
        observed = abs(ratio - 1) < _OBSERVED
        if not (observed or (model and abs(ratio) < _REDUCED and np.ptp(values) > 0.1)):
            raise GeoquadError(
                f"{data.name} is typically {np.median(values):.7g}, where normal gravity is "
                f"{np.median(expected):.7g} mGal. Give observed gravity in mGal, or state its "
                "units (--units); and altitudes in the right unit (radius_units=, --radius-units)."
            )
        if model:
            name = "disturbance" if observed else _reduction_named(data.name)
            own = model.component(name, data.sites, altitude=altitudes, radius=radii)
            expected = own + (expected if observed else 0)
            notes += (
                f"Took {data.name} to be {'observed gravity' if observed else f'the {name}'}.",
            )
        if observed and altitudes is not None:
            notes += (
                "Took the altitudes to be above the ellipsoid. If they are above sea level, the "
                "result is lower by 0.31 mGal for each metre of geoid height, as free-air "
                "anomalies are.",
            )
        return replace(
            data,
            values=values - expected,
            errors=None if data.errors is None else factor * data.errors,
            name=f"{data.name} minus {self.name}" if model else "Gravity disturbance",
            units=self.units,
            notes=notes,
        )


Subtracted = MagneticModel | GravityReference
"""What can be subtracted from measurements as they are read."""


def _reduction_named(name: str) -> str:
    """Return the quantity of a model that matches data from which normal gravity has gone."""
    word = name.lower()
    if "bouguer" in word or "isostatic" in word:
        raise GeoquadError(
            f"{name} has had the topography removed, and a gravity model has not. Subtract it from "
            "observed gravity, disturbances or free-air anomalies."
        )
    if any(part in word for part in ("anom", "free", "faa")):
        return "anomaly"
    if "dist" not in word:
        warn(f"{name} was taken as a gravity disturbance. If it is a free-air anomaly, name it so.")
    return "disturbance"
