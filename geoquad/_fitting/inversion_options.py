"""The options of a magnetic inversion, and the check of its data against them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.bodies import BODIES, EARTH, as_body
from geoquad._base.checks import as_choice, as_count, as_degree, as_floats, as_number
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.signatures import with_defaults
from geoquad._base.units import as_power, per_year
from geoquad._fitting.options import USUAL_SPLINE_ORDER, InversionOptions
from geoquad._fitting.parts.geomagnetic import BACKGROUND, RING
from geoquad._models.magnetic.algebra import in_units, require_span
from geoquad._models.magnetic.components import AXES, as_component
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.magnetic.radii import is_earth_sized
from geoquad._models.magnetic.ring_current import ring_field
from geoquad._sites.arguments import as_errors, one_or_per_site, per_site, years_per_site
from geoquad._sites.data import Data, above
from geoquad._sites.screening import screen
from geoquad._streaming.source import Batch

_USUAL_SPLINE_DEGREE = 20


@dataclass(frozen=True, kw_only=True)
class Inversion:
    """The options of `invert`, which documents them."""

    degree: int
    min_degree: int
    external_degree: int
    secular_degree: int
    knot_spacing: float | None
    spline_degree: int | None
    spline_order: int
    damping: float | str
    time_damping: float | str
    order: int | None
    component: str | None
    reference_radius: float
    body: str | None
    units: str
    robust: bool
    standard_error: bool
    subtract: MagneticModel | None

    @classmethod
    def of(cls, degree: int, keywords: Mapping[str, Any]) -> "Inversion":
        """Return the `InversionOptions`, validated. The body gives the radius, if there is none."""
        given = with_defaults(InversionOptions, keywords)
        body = given["body"] = as_body(given["body"])
        if given["reference_radius"] is None:
            if (known := body or EARTH) not in BODIES:
                raise GeoquadError(
                    f"The radius of {known} is not known. Give reference_radius= "
                    f"(--reference-radius), or one of {', '.join(BODIES)}."
                )
            given["reference_radius"] = BODIES[known].radius
        return cls(degree=degree, **given).checked()

    def checked(self) -> "Inversion":
        """Validate all but the body."""
        if not isinstance(self.subtract, MagneticModel | None):
            raise GeoquadError('subtract must be a MagneticModel, such as read_model("igrf14").')
        if self.subtract and self.body and self.subtract.body not in (None, self.body):
            warn(f"The data are of {self.body}, and the model to subtract of {self.subtract.body}.")
        degree = as_count(as_degree(self.degree), "degree", 1)
        low = as_count(self.min_degree, "min_degree", 1, degree)
        component = None if self.component is None else as_component(self.component)
        if component not in (None, *AXES):
            raise GeoquadError(
                f"The {component} is not linear in the coefficients. Invert vectors, or radial "
                "values; intensities can go with them as intensity= (--intensity)."
            )
        if component in ("east", "phi"):
            raise GeoquadError(
                "East components do not determine the zonal terms. Invert whole vectors."
            )
        rates = self.subtract and self.subtract.units != "nT"  # The data can only be rates too.
        units = self.units or (self.subtract.units if self.subtract and rates else "")
        return replace(
            self,
            degree=degree,
            min_degree=low,
            external_degree=as_count(self.external_degree, "external_degree", 0, 60),
            secular_degree=as_count(
                self.secular_degree, "secular_degree", low if self.secular_degree else 0, degree
            ),
            damping=_as_damping(self.damping, "damping"),
            order=None if self.order is None else as_count(self.order, "order", 1, 50),
            component=component,
            reference_radius=as_number(self.reference_radius, "reference_radius", 1e-6),
            units="" if (power := as_power(units)) is None else per_year("nT", power),
            robust=bool(self.robust),
            **self._checked_splines(low, degree),
        )

    def _checked_splines(self, low: int, degree: int) -> dict[str, Any]:
        time_damping = _as_damping(self.time_damping, "time_damping")
        if self.knot_spacing is None:
            if self.spline_degree is not None or time_damping not in ("auto", 0):
                raise GeoquadError(
                    "spline_degree and time_damping are for splines. Give knot_spacing= "
                    "(--knot-spacing), in years."
                )
            if self.spline_order != USUAL_SPLINE_ORDER:
                warn_unused("spline_order", "there are no splines without knot_spacing")
            return {}
        if self.secular_degree:
            raise GeoquadError("Splines include the secular variation. Leave secular_degree out.")
        top = (
            min(degree, _USUAL_SPLINE_DEGREE) if self.spline_degree is None else self.spline_degree
        )
        return {
            "knot_spacing": as_number(self.knot_spacing, "knot_spacing", 1e-4, 1e5),
            "spline_degree": as_count(top, "spline_degree", low, degree),
            "spline_order": as_count(self.spline_order, "spline_order", 2, 10),
            "time_damping": time_damping,
        }

    @property
    def varies(self) -> bool:
        """Whether the model changes with time."""
        return bool(self.secular_degree or self.knot_spacing)

    def __call__(self, data: Data) -> Batch | None:
        """Check a chunk, drop rows that lack something, and subtract. None if no row is left."""
        data = above(data, self.reference_radius)
        sites, values = data.sites, self._values(data)
        screen(data, values, name=data.name)
        if as_power(self.units or data.units) and not (data.intensity is data.ring_current is None):
            raise GeoquadError(
                "Intensities and a ring current go with fields, not rates. Leave them out."
            )
        if data.radius is None:
            raise GeoquadError(
                "An inversion needs the radius of the sites, in km. Give radius=, or name it in "
                "the file with radius= (--radius-name)."
            )
        if self.varies and data.time is None:
            raise GeoquadError(
                "Secular variation needs the time of each site. Give time=, or name it in the "
                "file with time= (--time-name)."
            )
        radii = one_or_per_site(sites, data.radius, "radius")
        years = years_per_site(sites, np.nan if data.time is None else data.time)
        deviations, index = _deviations(data), _index(data)
        known = np.isfinite(values) & np.isfinite(deviations)
        dated = self.varies or (self.subtract and self.subtract.span and data.time is not None)
        usable = known.any(axis=0) & np.isfinite(radii) & (np.isfinite(years) | (not dated))
        if not len(
            rows := np.flatnonzero(usable & (index is None or np.isfinite(index).all(axis=1)))
        ):
            return None
        values, weights = (
            np.where(known, a, 0).take(rows, axis=1) for a in (values, deviations**-2.0)
        )
        batch = Batch(
            sites[rows], values, weights, rows, radii := radii[rows], years := years[rows]
        )
        if index is not None:
            if not is_earth_sized(self.reference_radius):
                raise GeoquadError("The ring current follows the Earth's dipole. Leave it out.")
            batch.extras[RING] = ring_field(
                batch.sites, self.reference_radius / radii, years, index[rows]
            )
        if self.subtract:
            require_span(self.subtract, years, "Leave those rows out, or subtract another model.")
            units = self.units or data.units
            model = in_units(self.subtract, units, "The data set") if units else self.subtract
            field = model.field(batch.sites, radius=radii, time=years if dated else None).T
            values[:3] -= field
            batch.extras |= {BACKGROUND: field} if data.intensity is not None else {}
        return batch

    def _values(self, data: Data) -> Floats:
        """Return north, east, centre and intensity in rows, with NaN where there is none."""
        values = np.full((4, len(data.sites)), np.nan)
        if data.intensity is not None:
            values[3] = per_site(data.sites, data.intensity, "intensity")
            if (values[3] <= 0).any():
                raise GeoquadError(
                    f"An intensity of {np.nanmin(values[3]):g} nT is not the length of a vector. "
                    "Give the total intensity, with NaN where there is none; subtract= removes a "
                    "model."
                )
            if data.values is None:
                return values
        array = per_site(data.sites, data.values, "b_nec", columns=True)
        if array.shape[1:] != (3,) and (array.ndim != 1 or self.component is None):
            raise GeoquadError(
                "The data must be vectors of shape (M, 3), as (north, east, centre), not "
                f"{array.shape}. For one value a site, say which it is, such as "
                'component="radial" (--component radial).'
            )
        if self.component is None:
            values[:3] = array.T
        else:
            axis, sign = AXES[self.component]
            values[axis] = sign * array if array.ndim == 1 else array[:, axis]
        return values


def _as_damping(damping: float | str, name: str) -> float | str:
    if isinstance(damping, str):
        return as_choice(damping, f"{name}, if not a number,", ["auto"])
    return as_number(damping, name, 0)


def _deviations(data: Data) -> Floats:
    """Return errors that broadcast to four rows. Unless it has its own, F gets the others' RMS."""
    sites, errors = data.sites, data.errors
    if errors is None:
        return np.ones(1)
    if (shape := as_floats(errors, "errors").shape) in ((3,), (4,)) and shape != (len(sites),):
        errors = np.broadcast_to(errors, (len(sites), *shape))
    deviations = as_errors(sites, errors, columns=True).T
    if deviations.ndim == 1 or (len(deviations) == 4 and data.intensity is not None):
        return deviations
    if len(deviations) != 3:
        raise GeoquadError(
            "errors must be one number, or have the shape (3,), (M,) or (M, 3). With intensities, "
            "theirs may follow as a fourth."
        )
    counts = np.isfinite(deviations).sum(axis=0)
    return np.vstack(
        [deviations, np.sqrt(np.nansum(deviations**2, axis=0) / np.where(counts, counts, np.nan))]
    )


def _index(data: Data) -> Floats | None:
    if data.ring_current is None:
        return None
    index = per_site(data.sites, data.ring_current, "ring_current", columns=True)
    if index.shape[1:] != (2,):
        raise GeoquadError(
            "ring_current must hold an index's external and induced parts. Give both."
        )
    return index
