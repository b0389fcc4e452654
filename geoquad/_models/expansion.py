"""`Expansion`: a scalar field as a sum of spherical harmonics."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Mask
from geoquad._base.checks import as_count, as_degree
from geoquad._base.errors import GeoquadError
from geoquad._models.fit_report import Report
from geoquad._models.grid import Grid, grid_sites
from geoquad._models.smoothness import decay_order
from geoquad._sites.arguments import as_sites
from geoquad._sites.raster import Raster, interpolated
from geoquad._sites.sites import Sites
from geoquad._transforms.coefficients import as_coefficients, degree_of, harmonics_only, resized
from geoquad._transforms.conventions import convention_factors
from geoquad._transforms.filters import spline_filter
from geoquad._transforms.hyperspherical import FlatPacking
from geoquad._transforms.plans import packing_for, synthesize


@dataclass(frozen=True)
class Origin:
    """What a fitted model knows about its data."""

    report: Report | None = None
    coverage: Raster | None = None
    variance: Floats | None = None
    """Coefficients of the squared standard error."""
    source: str = ""
    uncertainty: Floats | None = None
    """The whole error, at the centres of a raster's cells."""
    learned: Floats | None = None
    """The table of the learned spectrum."""


class Expansion:
    """A scalar field as a sum of spherical harmonics. Call it with `Sites` to evaluate it.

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
        if (degree := as_degree(degree)) == self.degree:
            return
        if self.dim == 2:
            self.coefficients = resized(self._coefficients, degree)
        else:
            size = FlatPacking(degree, self.dim).size
            self.coefficients = np.pad(self._coefficients, (0, size))[:size]

    @property
    def _origin(self) -> Origin:
        fitted, now = self._fitted, self._coefficients
        same = fitted is None or (
            fitted.shape == now.shape and np.array_equal(fitted.flat[1:], now.flat[1:])
        )
        return self._attached if same else replace(self._attached, variance=None, uncertainty=None)

    @property
    def report(self) -> Report | None:
        """How `fit` made the model; None if it did not."""
        return self._origin.report

    def __call__(self, sites: Sites) -> Floats:
        """Return the values at the sites, of shape (M,), also where `covers` is false."""
        return synthesize(self.coefficients, self.degree, as_sites(sites, self.dim))

    def covers(self, sites: Sites) -> Mask:
        """Tell, for each site, whether the data that were fitted support the model there.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(2000, seed=1)
        >>> north = sites[sites.lat > 0]
        >>> model = gq.fit(north, north.lat, 8, damping=1e-6)
        >>> model.covers(gq.Sites(lat=[45, -45], lon=[0, 0]))
        array([ True, False])
        """
        sites, coverage = as_sites(sites, self.dim), self._origin.coverage
        return np.ones(len(sites), bool) if coverage is None else coverage.holds(sites)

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
                "(--standard-error), and leave its coefficients as they are."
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
                "standard_error=True (--standard-error), and leave its coefficients as they are."
            )
        return interpolated(self._origin.uncertainty, as_sites(sites, self.dim))

    def grid(self, spacing: float = 1.0, *, blank: bool = True) -> Grid:
        """Evaluate on a global grid, with NaN where the data give no support unless not `blank`.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.grid(10).values.shape
        (19, 36)
        """
        lat, lon, sites = grid_sites(spacing)
        shown = np.where(self.covers(sites) | (not blank), 1.0, np.nan).reshape(len(lat), -1)
        values, errors, whole = (
            None if known is None else layer(sites).reshape(shown.shape) * shown
            for known, layer in (
                (self, self),
                (self._origin.variance, self.standard_error),
                (self._origin.uncertainty, self.uncertainty),
            )
        )
        assert values is not None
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
        if self.dim == 2:
            return np.asarray((np.tril(self.coefficients) ** 2).sum(axis=(0, 2)))
        return np.bincount(FlatPacking(self.degree, self.dim).degrees, self.coefficients**2).astype(
            float
        )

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
        if self.report is None or self.report.method != "localized":
            return self.degree + 1
        order, fitted = self.report.order, self.report.degree
        return min(fitted * (order + 1) // (2 * order) if order else fitted // 2, self.degree) + 1

    def _detail(self, scale: float, order: int) -> "Expansion":
        packing = packing_for(self.degree, self.dim)
        x = np.arange(self.degree + 1) / scale
        response = spline_filter(x, order) - (spline_filter(2 * x, order) if scale > 1 else 0)
        coefficients = packing.unpack(packing.pack(self.coefficients) * response[packing.degrees])
        if self.dim == 2:
            coefficients = resized(coefficients, min(int(scale), self.degree))
        detail = Expansion(coefficients, dim=self.dim, name=self.name, units=self.units)
        return with_origin(detail, Origin(coverage=self._origin.coverage))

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
