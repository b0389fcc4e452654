"""`VectorExpansion`: a tangent field as a sum of vector harmonics."""

import copy
import os
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Mask
from geoquad._base.checks import as_finite, as_number
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.units import common_units, plain_units
from geoquad._models.expansion import Expansion, origin_of, with_origin
from geoquad._models.fit_report import Report
from geoquad._models.magnetic.radii import EARTH_RADIUS
from geoquad._models.origin import Origin
from geoquad._models.scalable import Scalable
from geoquad._models.scalar_field import RegionLike
from geoquad._sites.arguments import as_sites
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors
from geoquad._transforms.scattered import ScatteredTransform, place
from geoquad._transforms.tangent import Tangents, gradient_sizes

_WHOLE = 0.9  # Over less of the sphere, data do not tell the two potentials apart.
_LARGEST_RADIUS = 1e6


class VectorExpansion(Scalable):
    """A tangent field ∇χ + up × ∇ψ. Call it with `Sites` for its east and north components.

    Fields add and subtract, if their units agree, and are multiplied by numbers.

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

    def __init__(self, coefficients: ArrayLike, *, name: str = "", units: str = "") -> None:
        array = as_finite(coefficients, "coefficients", "Use zero for a term that is absent.")
        if array.ndim != 4 or len(array) != 2 or array.shape[-1] < 2:
            raise GeoquadError(
                f"coefficients have the shape {array.shape}. Give (2, 2, n+1, n+1), indexed "
                "[potential|streamfunction, cos|sin, degree, order], for a degree of 1 or more."
            )
        self.name, self.units = str(name), str(units)
        # The first also carries what is known of the field's origin.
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

    @property
    def report(self) -> Report | None:
        """How `fit_vectors` made the field; None if it did not."""
        return self._parts[0].report

    def __call__(self, sites: Sites) -> Vectors:
        """Return the vectors at the sites, also where `covers` is false."""
        tangents, degree = Tangents(self.degree), self.degree + 1
        transform = ScatteredTransform(place(as_sites(sites, 2), degree), degree)
        packed = tangents.packing.pack(self.coefficients * gradient_sizes(self.degree)[:, None])
        return Vectors(*tangents.at(transform, packed))

    def covers(self, sites: Sites) -> Mask:
        """Tell, for each site, whether data support the field there, and no region masks it.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> gq.VectorExpansion(np.zeros((2, 2, 2, 2))).covers(gq.Sites(lat=[5], lon=[0]))
        array([ True])
        """
        return self._parts[0].covers(sites)

    def masked(self, region: RegionLike) -> Self:
        """Return the same field, blank outside a region, as `Expansion.masked` does.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> field = gq.VectorExpansion(np.zeros((2, 2, 2, 2)))
        >>> field.masked("ocean").covers(gq.Sites(lat=[40, 40], lon=[-20, -4]))
        array([ True, False])
        """
        return self._with([self._parts[0].masked(region), self._parts[1]])

    def standard_error(self, sites: Sites) -> Floats:
        """Return the standard deviation that noise leaves in a component: the RMS of both.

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
        """Return the standard deviation of a component's whole error: the RMS of both.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(200, seed=1)
        >>> wind = gq.fit_vectors(sites, sites.lat, sites.lat, 2, standard_error=True)
        >>> wind.uncertainty(sites).shape
        (200,)
        """
        return self._parts[0].uncertainty(sites)

    def vorticity(self, radius: float = EARTH_RADIUS) -> Expansion:
        """Return the upward curl, per metre on a sphere of `radius` km.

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

    def divergence(self, radius: float = EARTH_RADIUS) -> Expansion:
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

    def streamfunction(self, radius: float = EARTH_RADIUS) -> Expansion:
        """Return ψ, with no mean, in the field's units times metres on a sphere of `radius` km.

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

    def potential(self, radius: float = EARTH_RADIUS) -> Expansion:
        """Return χ, with no mean, in the field's units times metres on a sphere of `radius` km.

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

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the field as netCDF, for `geoquad.load`. A failure leaves an old file as it was.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> gq.VectorExpansion(np.zeros((2, 2, 2, 2))).save("wind.nc")
        """
        from geoquad._files.saving import save

        save(self, path)

    def _derivative(self, part: int, name: str, radius: float) -> Expansion:
        factors = -(gradient_sizes(self.degree) ** 2) / _metres(radius)
        return self._scalar(part, factors[:, None], name, "1/s", f"({self.units})/m")

    def _integral(self, part: int, name: str, radius: float) -> Expansion:
        if (coverage := origin_of(self._parts[0]).coverage) and coverage.share < _WHOLE:
            warn(
                f"The data cover {coverage.share:.0%} of the sphere, so flow with neither "
                f"divergence nor vorticity may have gone to the {name.lower()} or to its "
                "counterpart. Vorticity and divergence do not depend on that."
            )
        return self._scalar(part, _metres(radius), name, "m^2/s", f"({self.units}) m")

    def _scalar(
        self, part: int, factors: Floats | float, name: str, of_speed: str, of_other: str
    ) -> Expansion:
        units = of_speed if plain_units(self.units) == "m/s" else self.units and of_other
        model = Expansion(self._parts[part].coefficients * factors, name=name, units=units)
        return with_origin(model, origin_of(self._parts[0]).derived())

    def __add__(self, other: "VectorExpansion") -> Self:
        if not isinstance(other, VectorExpansion):
            raise GeoquadError(f"A {type(other).__name__} is no vector field. Add only those.")
        result = self._with([a + b for a, b in zip(self._parts, other._parts, strict=True)])
        result.units = common_units(self.units, other.units)
        return result

    def __sub__(self, other: "VectorExpansion") -> Self:
        return self + -other

    def _scaled(self, factor: float) -> Self:
        return self._with([factor * part for part in self._parts])

    def _with(self, parts: list[Expansion]) -> Self:
        result = copy.copy(self)
        result._parts = parts
        return result

    def __repr__(self) -> str:
        label = f" {self.name!r}" if self.name else ""
        return f"<VectorExpansion{label}: degree {self.degree}>"


def _metres(radius: float) -> float:
    return 1000 * as_number(radius, "radius, which is in km,", 1e-6, _LARGEST_RADIUS)


def carrier_of(field: VectorExpansion) -> Expansion:
    """Return χ on the unit sphere, to which the field's origin is attached."""
    return field._parts[0]


def field_with(field: VectorExpansion, origin: Origin) -> VectorExpansion:
    """Attach an origin to a field that has just been made."""
    with_origin(carrier_of(field), origin)
    return field
