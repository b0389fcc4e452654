"""`VectorExpansion`: a tangent field as a sum of vector harmonics."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.bodies import BODIES, EARTH
from geoquad._base.checks import as_finite, as_number
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._base.units import common_units, plain_units
from geoquad._models.base import Model
from geoquad._models.expansion import Expansion
from geoquad._models.fit_provenance import FitProvenance
from geoquad._models.fit_report import Report
from geoquad._models.quantity import Quantity
from geoquad._models.scalable import Scalable
from geoquad._sites.arguments import as_sites
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors
from geoquad._transforms.scattered import ScatteredTransform, place
from geoquad._transforms.tangent import Tangents, gradient_sizes

_WHOLE = 0.9  # With less coverage, the data cannot separate the two potentials.
_LARGEST_RADIUS = 1e6
_DERIVED = ("vorticity", "divergence", "streamfunction", "potential")


class VectorExpansion(Model, Scalable):
    """A tangent field ∇χ + up × ∇ψ. Call it with `Sites` for its east and north components.

    Fields add and subtract, if their units agree, and are multiplied by numbers. Where a method
    takes a `radius`, the default is that of the `body`, or else the Earth's.

    Parameters
    ----------
    coefficients
        Those of χ and of ψ on the unit sphere, 4π-normalised, of shape (2, 2, n+1, n+1).
    name, units
        Labels for maps and files.

    Examples
    --------
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(500, seed=1)
    >>> wind = gq.fit_vectors(sites, east=sites.xyz[:, 0] * 0, north=sites.lat * 0, degree=2)
    >>> wind
    <VectorExpansion: degree 2>
    """

    quantities = ("speed", "east", "north", *_DERIVED)
    coordinates, tabulated = ("radius",), ("east", "north")
    if TYPE_CHECKING:
        report: Report | None

    def __init__(self, coefficients: ArrayLike, *, name: str = "", units: str = "") -> None:
        array = as_finite(coefficients, "coefficients", "Use zero for a term that is absent.")
        if array.ndim != 4 or len(array) != 2 or array.shape[-1] < 2:
            raise GeoquadError(
                f"coefficients have the shape {array.shape}. Give (2, 2, n+1, n+1), indexed "
                "[potential|streamfunction, cos|sin, degree, order], for a degree of 1 or more."
            )
        self.name, self.units = str(name), str(units)
        self._parts = [Expansion(part) for part in array]
        for part in self._parts:
            part.coefficients[0, 0, 0] = 0

    @property
    def coefficients(self) -> Floats:
        """Those of χ and of ψ. They cannot be changed in place."""
        array = np.array([part.coefficients for part in self._parts])
        array.flags.writeable = False
        return array

    @property
    def degree(self) -> int:
        """The highest degree."""
        return self._parts[0].degree

    @property  # type: ignore[override]
    def provenance(self) -> FitProvenance:
        """The provenance of χ, which serves for the whole field."""
        return self._parts[0].provenance

    @provenance.setter
    def provenance(self, provenance: FitProvenance) -> None:
        self._parts = [copy.copy(self._parts[0]), self._parts[1]]
        self._parts[0].provenance = provenance

    def __call__(self, sites: Sites) -> Vectors:
        """Return the vectors at the sites, ignoring the mask."""
        tangents, degree = Tangents(self.degree), self.degree + 1
        transform = ScatteredTransform(place(as_sites(sites, 2), degree), degree)
        packed = tangents.packing.pack(self.coefficients * gradient_sizes(self.degree)[:, None])
        return Vectors(*tangents.at(transform, packed))

    def standard_error(self, sites: Sites) -> Floats:
        """Return the standard deviation of a component due to noise, as the RMS of east and north.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(200, seed=1)
        >>> wind = gq.fit_vectors(sites, sites.lat, sites.lat, 2, standard_error=True)
        >>> wind.standard_error(sites).shape
        (200,)
        """
        return self._parts[0].standard_error(sites)

    def uncertainty(self, sites: Sites) -> Floats:
        """Return the standard deviation of a component's total error, as the RMS of east and north.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(200, seed=1)
        >>> wind = gq.fit_vectors(sites, sites.lat, sites.lat, 2, standard_error=True)
        >>> wind.uncertainty(sites).shape
        (200,)
        """
        return self._parts[0].uncertainty(sites)

    def vorticity(self, radius: float | None = None) -> Expansion:
        """Return the vertical component of the curl, per metre on a sphere of `radius` km.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(500, seed=1)
        >>> wind = gq.fit_vectors(sites, np.cos(np.radians(sites.lat)), 0 * sites.lat, 2)
        >>> wind.vorticity(radius=1)(gq.Sites(lat=[90], lon=[0])).round(9)
        array([0.002])
        """
        return self._derivative(1, "Vorticity", radius)

    def divergence(self, radius: float | None = None) -> Expansion:
        """Return the divergence, per metre on a sphere of `radius` km.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(500, seed=1)
        >>> wind = gq.fit_vectors(sites, 0 * sites.lat, np.cos(np.radians(sites.lat)), 2)
        >>> wind.divergence(radius=1)(gq.Sites(lat=[90], lon=[0])).round(9)
        array([-0.002])
        """
        return self._derivative(0, "Divergence", radius)

    def streamfunction(self, radius: float | None = None) -> Expansion:
        """Return ψ, with zero mean, in the field's units times metres on a sphere of `radius` km.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(500, seed=1)
        >>> wind = gq.fit_vectors(sites, np.cos(np.radians(sites.lat)), 0 * sites.lat, 2)
        >>> wind.streamfunction(radius=1)(gq.Sites(lat=[90], lon=[0])).round(6)
        array([-1000.])
        """
        return self._integral(1, "Streamfunction", radius)

    def potential(self, radius: float | None = None) -> Expansion:
        """Return χ, with zero mean, in the field's units times metres on a sphere of `radius` km.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(500, seed=1)
        >>> wind = gq.fit_vectors(sites, 0 * sites.lat, np.cos(np.radians(sites.lat)), 2)
        >>> wind.potential(radius=1)(gq.Sites(lat=[90], lon=[0])).round(6)
        array([1000.])
        """
        return self._integral(0, "Potential", radius)

    def _derivative(self, part: int, name: str, radius: float | None) -> Expansion:
        factors = -(gradient_sizes(self.degree) ** 2) / self._metres(radius)
        return self._scalar(part, factors[:, None], name, "1/s", f"({self.units})/m")

    def _integral(self, part: int, name: str, radius: float | None) -> Expansion:
        if (coverage := self.provenance.coverage) and coverage.share < _WHOLE:
            warn(
                f"The data cover {coverage.share:.0%} of the sphere, so flow with neither "
                f"divergence nor vorticity may have gone to the {name.lower()} or to its "
                "counterpart. Vorticity and divergence do not depend on that."
            )
        return self._scalar(part, self._metres(radius), name, "m^2/s", f"({self.units}) m")

    def _scalar(
        self, part: int, factors: Floats | float, name: str, of_speed: str, of_other: str
    ) -> Expansion:
        units = of_speed if plain_units(self.units) == "m/s" else self.units and of_other
        model = Expansion(self._parts[part].coefficients * factors, name=name, units=units)
        model.provenance = self.provenance.derived()
        return model

    def __add__(self, other: VectorExpansion) -> Self:
        if not isinstance(other, VectorExpansion):
            raise GeoquadError(f"A {type(other).__name__} is not a vector field. Add only those.")
        result = self._with([a + b for a, b in zip(self._parts, other._parts, strict=True)])
        result.units = common_units(self.units, other.units)
        return result

    def __sub__(self, other: VectorExpansion) -> Self:
        return self + -other

    def _scaled(self, factor: float) -> Self:
        return self._with([factor * part for part in self._parts])

    def _with(self, parts: list[Expansion]) -> Self:
        result = copy.copy(self)
        result._parts = parts
        return result

    def _metres(self, radius: float | None) -> float:
        if radius is None and (self.body or EARTH) not in BODIES:
            raise GeoquadError(f"The radius of {self.body} is not known. Give radius=, in km.")
        radius = BODIES[self.body or EARTH].radius if radius is None else radius
        return 1000 * as_number(radius, "radius, which is in km,", 1e-6, _LARGEST_RADIUS)

    def _quantity(self, name: str, where: dict[str, Any]) -> Quantity:
        if name in _DERIVED:
            found = replace(getattr(self, name)(**where).quantity(), name=name)
        else:
            if where:
                warn_unused("radius", f"the {name} does not depend on it")
            errors = {} if name == "speed" else self._parts[0].quantity().errors
            found = Quantity(
                lambda sites: (
                    np.hypot(*self(sites)) if name == "speed" else getattr(self(sites), name)
                ),
                name,
                self.units,
                errors,
            )
        scale = {"speed": "sequential", "potential": None}.get(name, "diverging")
        return replace(
            found, label=name.capitalize(), scale=scale, arrows=self, arrow_units=self.units
        )

    def _mapped(self, where: dict[str, Any]) -> Quantity:
        return replace(self._quantity("speed", where), arrows_shown=True)

    def __repr__(self) -> str:
        return f"<{self._heading}: degree {self.degree}>"
