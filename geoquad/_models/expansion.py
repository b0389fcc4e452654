"""`Expansion`: a scalar field as a sum of spherical harmonics."""

import copy
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Mask
from geoquad._base.checks import as_count, as_degree, as_finite, as_number
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.units import common_units
from geoquad._models.averaging import harmonic_mean
from geoquad._models.fit_report import Report
from geoquad._models.grid import Grid, grid_sites
from geoquad._models.mean import Mean
from geoquad._models.origin import Origin
from geoquad._models.scalable import Scalable, as_operand
from geoquad._models.scalar_field import RegionLike, ScalarField
from geoquad._models.smoothness import decay_order
from geoquad._regions.region import Region
from geoquad._regions.rotation import refuse_coasts
from geoquad._sites.arguments import as_sites
from geoquad._sites.geometry import spiral, to_xyz
from geoquad._sites.raster import interpolated
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors
from geoquad._transforms.coefficients import (
    as_coefficients,
    by_degree,
    cut,
    degree_of,
    degree_sums,
    harmonics_only,
)
from geoquad._transforms.conventions import convention_factors
from geoquad._transforms.filters import spline_filter
from geoquad._transforms.gradient import surface_gradient
from geoquad._transforms.plans import synthesize
from geoquad._transforms.rotation import Rotation, axes_about
from geoquad._transforms.slepian import multitaper_power

_ERRORS_LOST = (
    "A sum of models, a band, a filter, a derivative and changed coefficients have none, since "
    "that would depend on how errors are correlated."
)


class Expansion(ScalarField, Scalable):
    """A scalar field as a sum of spherical harmonics. Call it with `Sites` to evaluate it.

    Models add and subtract, if their units agree, and take numbers: ``2 * a - b + 1``. Every
    operation keeps the masks. Error bars survive numbers, `masked` and `rotated` alone.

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

    _attached = Origin()
    _fitted: Floats | None = None
    """The coefficients that the variance belongs to."""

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

    @property
    def coefficients(self) -> Floats:
        """The 4π-normalised coefficients. Changing any but the mean discards the errors."""
        return self._coefficients

    @coefficients.setter
    def coefficients(self, coefficients: ArrayLike) -> None:
        array = as_coefficients(coefficients, self.dim)[0]
        self._coefficients = harmonics_only(array) if self.dim == 2 else array.copy()

    @property
    def degree(self) -> int:
        """The highest degree. Assigning another cuts the coefficients, or pads them with zeros."""
        return degree_of(self._coefficients, self.dim)

    @degree.setter
    def degree(self, degree: int) -> None:
        if (degree := as_degree(degree)) != self.degree:
            self.coefficients = cut(self._coefficients, degree, self.dim)

    @property
    def _origin(self) -> Origin:
        origin, fitted, now = self._attached, self._fitted, self._coefficients
        if fitted is None:
            return origin
        if fitted.shape != now.shape or not np.array_equal(fitted.flat[1:], now.flat[1:]):
            return origin.without_errors()
        if shift := now.flat[0] - fitted.flat[0]:
            return replace(origin, kriged=origin.scaled(1, shift).kriged)
        return origin

    @property
    def report(self) -> Report | None:
        """How `fit` made the model; None if it did not."""
        return self._origin.report

    def __call__(self, sites: Sites) -> Floats:
        """Return the values at the sites, of shape (M,), also where `covers` is false."""
        return synthesize(self.coefficients, self.degree, as_sites(sites, self.dim))

    def covers(self, sites: Sites) -> Mask:
        """Tell, for each site, whether data support the model there, and no region masks it.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(2000, seed=1)
        >>> north = sites[sites.lat > 0]
        >>> model = gq.fit(north, north.lat, 8, damping=1e-6)
        >>> model.covers(gq.Sites(lat=[45, -45], lon=[0, 0]))
        array([ True, False])
        """
        return self._origin.covers(as_sites(sites, self.dim))

    def standard_error(self, sites: Sites) -> Floats:
        """Return the standard deviation that noise in the data leaves in the model at the sites.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(2000, seed=1)
        >>> model = gq.fit(sites, sites.lat, 8, standard_error=True)
        >>> model.standard_error(sites).shape
        (2000,)
        """
        if self._origin.variance is None:
            raise GeoquadError(
                "This model has no standard error. Fit it with standard_error=True "
                f"(--standard-error). {_ERRORS_LOST}"
            )
        variance = synthesize(self._origin.variance, 2 * self.degree, as_sites(sites, self.dim))
        return np.sqrt(np.maximum(variance, 0))

    def uncertainty(self, sites: Sites) -> Floats:
        """Return the standard deviation of the model's whole error at the sites.

        Beside the noise, that is what the fit has filtered, damped or filled, and what is too fine
        for its degree. On tracks it refers to the lasting field.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(500, seed=1)
        >>> model = gq.fit(sites, np.abs(sites.lat), 4, standard_error=True)
        >>> print(model.uncertainty(sites).mean() > model.standard_error(sites).mean())
        True
        """
        if self._origin.uncertainty is None:
            raise GeoquadError(
                "This model has no uncertainty. Fit it to ten places or more with "
                f"standard_error=True (--standard-error). {_ERRORS_LOST}"
            )
        return interpolated(self._origin.uncertainty, as_sites(sites, self.dim))

    def grid(
        self, spacing: float = 1.0, extent: ArrayLike | None = None, *, blank: bool = True
    ) -> Grid:
        """Evaluate on a grid of the globe, or of (west, east, south, north).

        It is NaN where the model `covers` nothing, unless not `blank`. On the globe, a spacing
        that nearly divides 180° is adjusted to do so.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.grid(10).values.shape
        (19, 36)
        """
        lat, lon, sites = grid_sites(spacing, extent)
        values, errors, whole = (
            None if known is None else layer(sites).reshape(sites.shape)
            for known, layer in (
                (self, self),
                (self._origin.variance, self.standard_error),
                (self._origin.uncertainty, self.uncertainty),
            )
        )
        assert values is not None
        if blank and self._origin.masked:
            hidden = ~self.covers(sites).reshape(sites.shape)
            for layer in (layer for layer in (values, errors, whole) if layer is not None):
                layer[hidden] = np.nan
        return Grid(lat, lon, values, self.name, self.units, errors, uncertainty=whole)

    def spectrum(self) -> Floats:
        """Return the power at each degree, of shape (n+1,). It sums to the field's mean square.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.spectrum().round(3)
        array([25.   ,  1.333])
        """
        return degree_sums(self.coefficients**2, self.dim)

    def cross_spectrum(self, other: "Expansion") -> Floats:
        """Return each degree's share of the mean product, up to the lower of the two degrees.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]])
        >>> model.cross_spectrum(-model)
        array([-25.,  -4.])
        """
        degree = min(self.degree, self._partner(other).degree)
        ours, theirs = (cut(model.coefficients, degree, self.dim) for model in (self, other))
        return degree_sums(ours * theirs, self.dim)

    def correlation(self, other: "Expansion") -> Floats:
        """Return the correlation at each degree that both models have; NaN where one is zero.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]])
        >>> model.correlation(10 - model)
        array([ 1., -1.])
        """
        cross = self.cross_spectrum(other)
        norms = np.prod(
            [np.sqrt(model.spectrum()[: len(cross)]) for model in (self, other)], axis=0
        )
        return np.clip(cross / np.where(norms > 0, norms, np.nan), -1, 1)

    def local_spectrum(
        self, lat: float, lon: float, angle: float, bandwidth: int, *, tapers: int | None = None
    ) -> Floats:
        """Return the power by degree within `angle` degrees of a place, by Slepian multitapers.

        The windows reach the degree `bandwidth`, and blur the spectrum by as much. So the result
        stops at n − `bandwidth`, and below `bandwidth` it holds what leaks from the mean and the
        lowest degrees. It averages the `tapers` best windows: by default, all that have 99% of
        their energy in the cap.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> model = gq.Expansion(np.tril(np.ones((2, 61, 61))))
        >>> model.local_spectrum(lat=4.4, lon=18.6, angle=20, bandwidth=20).shape
        (41,)
        """
        self._require_globe("A local spectrum")
        axes, angle = axes_about(lat, lon, ("lat", "lon")), as_number(angle, "angle", 0.01, 180)
        bandwidth = as_count(
            bandwidth, "bandwidth, which may not exceed the degree,", 0, self.degree
        )
        count = None if tapers is None else as_count(tapers, "tapers", 1, (bandwidth + 1) ** 2)
        if (
            share := self.covers(Sites.from_xyz(to_xyz(*spiral(1000, angle)) @ axes)).mean()
        ) < 0.95:
            warn(
                f"The model covers {share:.0%} of this cap, and the spectrum includes what it "
                "holds in the blank rest. Move the cap, or narrow it."
            )
        return multitaper_power(self.coefficients, axes, angle, bandwidth, count)

    def band(self, min_degree: int = 0, max_degree: int | None = None) -> "Expansion":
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

    def filtered(self, response: ArrayLike) -> "Expansion":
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
        """Return the slopes to the east and the north, per radian of arc.

        Divide them by the sphere's radius for slopes per length.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.gradient(gq.Sites(lat=[0, 60], lon=[0, 0])).north.round(9)
        array([2., 1.])
        """
        self._require_globe("A gradient")
        return Vectors(*surface_gradient(self.coefficients, as_sites(sites, 2)))

    def laplacian(self) -> "Expansion":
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

    def rotated(self, pole_lat: float, pole_lon: float) -> "Expansion":
        """Return the field in coordinates whose north pole is that place.

        The old north pole then lies on longitude 180°. Masks and coastlines turn with the field.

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
        return self._with(coefficients, self._origin.rotated(axes, self.degree))

    def details(self, *, order: int = 5) -> dict[int, "Expansion"]:
        """Return σ₁ under the key 1, and the dyadic details σₙ − σ_(n/2) under n = 2, 4, 8, ….

        They go as far as the model holds its data unfiltered: to about half the degree of a
        localized fit, and to the whole degree otherwise.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(2000, seed=1)
        >>> model = gq.fit(sites, sites.xyz[:, 2], 8)
        >>> list(model.details())
        [1, 2, 4]
        """
        scales = [2**k for k in range(self._unfiltered_scale().bit_length())]
        return {scale: self._detail(scale, as_count(order, "order", 2, 50)) for scale in scales}

    def smoothness(self, sites: Sites) -> Floats:
        """Estimate the local order r at which the details decay, like n⁻ʳ, near each site.

        It is about 0 at a jump and 1 at a kink, and is cut off at 6 where the field is smooth.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> sites = gq.Sites.gauss_legendre(32)
        >>> model = gq.fit(sites, np.abs(sites.lat), 32, method="hyperinterpolation")
        >>> on_kink, far_off = model.smoothness(gq.Sites(lat=[0, 45], lon=[0, 0]))
        >>> print(on_kink < far_off)
        True
        """
        finest, sites = self._unfiltered_scale(), as_sites(sites, self.dim)
        if finest < 16:
            raise GeoquadError(
                "Smoothness needs details up to degree 16 at least. Fit a higher degree, "
                "or use hyperinterpolation (method=, --method), which keeps all its degrees."
            )
        bands = {scale: self._detail(scale, 5) for scale in (finest / 4, finest / 2, finest)}
        return decay_order(bands, sites, float(np.sqrt(self.spectrum().sum())))

    def _unfiltered_scale(self) -> int:
        """Return the largest n for which σₙ of the model is σₙ of its data."""
        return min(self._origin.unfiltered_scale() or self.degree + 1, self.degree + 1)

    def _detail(self, scale: float, order: int) -> "Expansion":
        x = np.arange((min(int(scale), self.degree) if self.dim == 2 else self.degree) + 1) / scale
        return self._by_degree(
            spline_filter(x, order) - (spline_filter(2 * x, order) if scale > 1 else 0)
        )

    def convert(self, *, normalization: str = "4pi", condon_shortley: bool = False) -> Floats:
        """Return the coefficients in another convention.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.convert(normalization="schmidt")[0, :, 0].round(9)
        array([5., 2.])
        """
        return self.coefficients * convention_factors(
            self.degree, normalization, condon_shortley, self.dim
        )

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the model. A failure leaves an old file as it was.

        `format` is ``"geoquad"`` (netCDF that keeps everything, for `geoquad.load`),
        ``"pyshtools-netcdf"`` or ``"pyshtools-text"``. By default the endings ``.txt`` and
        ``.sh`` give text, and the others geoquad's own format.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.save("model.nc")
        """
        from geoquad._files.saving import save

        save(self, path, format)

    def __add__(self, other: "Expansion | float") -> "Expansion":
        return self._plus(other, 1.0)

    __radd__ = __add__

    def __sub__(self, other: "Expansion | float") -> "Expansion":
        return self._plus(other, -1.0)

    def __rsub__(self, other: float) -> "Expansion":
        return -self + other

    def _plus(self, other: "Expansion | float", sign: float) -> "Expansion":
        if not isinstance(other, Expansion):
            return self._scaled(1.0, sign * as_operand(other, "combined with"))
        degree, units = (
            max(self.degree, self._partner(other).degree),
            common_units(self.units, other.units),
        )
        ours, theirs = (cut(model.coefficients, degree, self.dim) for model in (self, other))
        result = self._with(ours + sign * theirs, self._origin.shared_with(other._origin))
        names = self.name or "model", "+" if sign > 0 else "-", other.name or "model"
        result.name = self.name if self.name == other.name and sign > 0 else " ".join(names)
        result.units = units
        return result

    def _scaled(self, factor: float, shift: float = 0.0) -> Self:
        coefficients = factor * self.coefficients
        coefficients.flat[0] += shift
        return self._with(coefficients, self._origin.scaled(factor, shift))

    def _by_degree(self, factors: Floats) -> Self:
        return self._with(by_degree(self.coefficients, factors, self.dim), self._origin.derived())

    def _with(self, coefficients: Floats, origin: Origin) -> Self:
        model = copy.copy(self)
        model.coefficients = coefficients
        with_origin(model, origin)
        return model

    def _partner(self, other: object) -> "Expansion":
        if not isinstance(other, Expansion):
            remedy = " Take its .expansion(degree) first." * hasattr(other, "expansion")
            raise GeoquadError(
                f"This needs another Expansion, not a {type(other).__name__}.{remedy}"
            )
        if other.dim != self.dim:
            raise GeoquadError(f"The models lie on S^{self.dim} and S^{other.dim}. Use one sphere.")
        ours, theirs = (
            np.eye(3) if m._origin.axes is None else m._origin.axes for m in (self, other)
        )
        if (
            (self._origin.axes is not None or self.report)
            and (other._origin.axes is not None or other.report)
            and not np.allclose(ours, theirs)
        ):
            warn("The models are in different coordinates. To compare places, rotate both alike.")
        return other

    def _require_globe(self, what: str) -> None:
        if self.dim != 2:
            raise GeoquadError(
                f"{what} needs S^2, and this model is on S^{self.dim}. Use its values."
            )

    def _region(self, region: RegionLike) -> Region:
        self._require_globe("A region")
        found = super()._region(region)
        if self._origin.axes is not None:
            refuse_coasts([found])
        return found

    def _masks(self) -> Sequence[Region]:
        return self._origin.regions

    def _within(self, region: Region) -> Self:
        return self._with(
            self.coefficients, replace(self._origin, regions=(*self._masks(), region))
        )

    def _average(self, regions: Sequence[Region]) -> Mean:
        if self.dim != 2:
            return Mean(float(self.coefficients[0]))
        return harmonic_mean(self.coefficients, self._origin, regions)

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed = {"coefficients": "_coefficients", "_origin": "_attached"}  # In older pickles.
        vars(self).update({renamed.get(key, key): value for key, value in state.items()})

    def __repr__(self) -> str:
        label = f" {self.name!r}" if self.name else ""
        return f"<Expansion{label}: degree {self.degree} on S^{self.dim}>"


def with_origin(model: Expansion, origin: Origin) -> Expansion:
    """Attach an origin to a model that has just been made."""
    model._attached = origin
    model._fitted = None if origin.variance is None else model.coefficients.copy()
    return model


def origin_of(model: Expansion) -> Origin:
    """Return what a model knows about its data, as far as that still holds."""
    return model._origin


def amend_report(model: Expansion, *, dropped: int) -> Expansion:
    """Tell a fitted model how many rows never reached the solver."""
    assert model.report is not None
    return with_origin(model, replace(model._origin, report=replace(model.report, dropped=dropped)))
