"""`Expansion`: a scalar field as a sum of spherical harmonics, with its algebra."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.checks import as_count, as_finite
from geoquad._base.errors import GeoquadError
from geoquad._base.units import common_units
from geoquad._models.averaging import harmonic_mean
from geoquad._models.base import RegionLike, shared_body
from geoquad._models.fit_report import Report
from geoquad._models.harmonic.details import Details
from geoquad._models.harmonic.errors import Errors
from geoquad._models.harmonic.spectra import Spectra
from geoquad._models.mean import Mean
from geoquad._models.quantity import Quantity
from geoquad._models.scalable import Scalable, as_operand
from geoquad._regions.region import Region
from geoquad._sites.arguments import as_sites
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors
from geoquad._transforms.coefficients import cut
from geoquad._transforms.conventions import convention_factors
from geoquad._transforms.gradient import surface_gradient
from geoquad._transforms.rotation import Rotation, axes_about


class Expansion(Spectra, Details, Errors, Scalable):
    """A scalar field as a sum of spherical harmonics. Call it with `Sites` to evaluate it.

    Models add and subtract, if their units agree, and take numbers: ``2 * a - b + 1``. Every
    operation keeps the masks. Only numbers, `masked` and `rotated` keep the error bars.

    Parameters
    ----------
    coefficients
        On S², shape (2, n+1, n+1), indexed [cos|sin, degree, order]. On other spheres, a flat
        array ordered by degree.
    dim
        The q of the sphere S^q.
    name, units
        Labels for maps and files.
    normalization, condon_shortley
        The convention of the coefficients given: ``"4pi"``, ``"schmidt"``, ``"ortho"`` or
        ``"unnorm"``, with or without the phase (−1)^m. The attribute `coefficients` is always
        4π-normalised, without the phase.

    Examples
    --------
    >>> import geoquad as gq
    >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
    >>> model(gq.Sites(lat=[90, 0], lon=[0, 0])).round(9)
    array([7., 5.])
    """

    if TYPE_CHECKING:
        report: Report | None

    def __init__(
        self,
        coefficients: ArrayLike,
        *,
        dim: int = 2,
        name: str = "",
        units: str = "",
        normalization: str = "4pi",
        condon_shortley: bool = False,
    ) -> None:
        self.dim, self.name, self.units = as_count(dim, "dim", 1), str(name), str(units)
        self.coefficients = coefficients
        self._coefficients /= convention_factors(
            self.degree, normalization, condon_shortley, self.dim
        )

    def band(self, min_degree: int = 0, max_degree: int | None = None) -> Expansion:
        """Return a range of degrees, both ends included.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]]).band(1).spectrum()
        array([0., 4.])
        """
        low = as_count(min_degree, "min_degree", 0, self.degree)
        high = self.degree if max_degree is None else as_count(max_degree, "max_degree", low)
        return self._by_degree((np.arange(min(high, self.degree) + 1) >= low).astype(float))

    def filtered(self, response: ArrayLike) -> Expansion:
        """Multiply degree ℓ by ``response[ℓ]``. Give a factor for every degree from 0 on.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]]).filtered([1, 0.5]).spectrum()
        array([25.,  1.])
        """
        factors = as_finite(response, "response", "Use zero to remove a degree.")
        if factors.ndim != 1 or len(factors) <= self.degree:
            raise GeoquadError(
                f"response has the shape {factors.shape}. Give {self.degree + 1} factors, one for "
                f"each degree from 0 to {self.degree}."
            )
        return self._by_degree(factors[: self.degree + 1])

    def gradient(self, sites: Sites) -> Vectors:
        """Return the eastward and northward components of the gradient, per radian of arc.

        Divide them by the sphere's radius for a gradient per unit length.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.gradient(gq.Sites(lat=[0, 60], lon=[0, 0])).north.round(9)
        array([2., 1.])
        """
        self._require_globe("A gradient")
        return Vectors(*surface_gradient(self.coefficients, as_sites(sites, 2)))

    def laplacian(self) -> Expansion:
        """Return the Laplacian on the unit sphere, per radian squared.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.laplacian()(gq.Sites(lat=[90], lon=[0])).round(9)
        array([-4.])
        """
        degrees = np.arange(self.degree + 1.0)
        result = self._by_degree(-degrees * (degrees + self.dim - 1))
        result.name = self.name and f"Laplacian of {self.name}"
        result.units = self.units and f"{self.units}/rad^2"
        return result

    def rotated(self, pole_lat: float, pole_lon: float) -> Expansion:
        """Return the field in rotated coordinates, whose north pole is at `pole_lat`, `pole_lon`.

        The old north pole then lies on longitude 180°. Masks and coastlines rotate with the field.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.rotated(pole_lat=30, pole_lon=70)(gq.Sites(lat=[90, 30], lon=[0, 180])).round(9)
        array([6., 7.])
        """
        self._require_globe("A rotation")
        axes = axes_about(pole_lat, pole_lon, ("pole_lat", "pole_lon"))
        coefficients = Rotation(self.degree, axes)(self.coefficients)
        return self._with(coefficients, self.provenance.rotated(axes, self.degree))

    def __add__(self, other: Expansion | float) -> Expansion:
        return self._plus(other, 1.0)

    __radd__ = __add__

    def __sub__(self, other: Expansion | float) -> Expansion:
        return self._plus(other, -1.0)

    def __rsub__(self, other: float) -> Expansion:
        return -self + other

    def _plus(self, other: Expansion | float, sign: float) -> Expansion:
        if not isinstance(other, Expansion):
            return self._scaled(1.0, sign * as_operand(other, "combined with"))
        degree = max(self.degree, self._partner(other).degree)
        units = common_units(self.units, other.units)
        ours, theirs = (cut(model.coefficients, degree, self.dim) for model in (self, other))
        result = self._with(
            ours + sign * theirs,
            self.provenance.shared_with(other.provenance, shared_body(self, other)),
        )
        names = self.name or "model", "+" if sign > 0 else "-", other.name or "model"
        result.name = self.name if self.name == other.name and sign > 0 else " ".join(names)
        result.units = units
        return result

    def _scaled(self, factor: float, shift: float = 0.0) -> Self:
        coefficients = factor * self.coefficients
        coefficients.flat[0] += shift
        return self._with(coefficients, self.provenance.scaled(factor, shift))

    def _quantity(self, name: str, where: dict[str, Any]) -> Quantity:
        units = f"{self.units} per radian".strip()
        return Quantity(
            self,
            self.name,
            self.units,
            self._errors,
            self._average,
            arrows=self.gradient,
            arrow_units=units,
        )

    def _region(self, region: RegionLike) -> Region:
        self._require_globe("A region")
        return super()._region(region)

    def _average(self, regions: Sequence[Region]) -> Mean:
        if self.dim != 2:
            return Mean(float(self.coefficients[0]))
        return harmonic_mean(self.coefficients, self.provenance, regions)

    def __repr__(self) -> str:
        return f"<{self._heading}: degree {self.degree} on S^{self.dim}>"
