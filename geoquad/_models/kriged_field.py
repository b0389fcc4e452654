"""`KrigedField`: a scalar field on S² as its data and their covariance."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Never, cast

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Mask
from geoquad._base.checks import as_degree, as_finite, as_levels, as_number
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.memory import require_memory
from geoquad._base.times import Times
from geoquad._covariance.kriging import Kriging
from geoquad._covariance.variogram import EmpiricalVariogram, empirical_variogram, fitted_variogram
from geoquad._models.base import Model
from geoquad._models.covariates import Covariates, by_name
from geoquad._models.expansion import Expansion
from geoquad._models.fit_provenance import FitProvenance
from geoquad._models.grid import Grid
from geoquad._models.kriging_report import KrigingReport
from geoquad._models.predictor import KrigingProvenance, Predictor
from geoquad._models.quantity import Quantity
from geoquad._sites.geometry import to_angles
from geoquad._sites.raster import Raster
from geoquad._sites.sites import Sites, classical_weights
from geoquad._transforms.transform import Transform

_LEAST_SAMPLING = 128


class KrigedField(Model):
    """What `krige` returns. Call it with `Sites` to evaluate it.

    ``field(sites)`` is the static component, which maps show. ``field(sites, time=times)`` adds the
    transient component, if the data have one, and so gives the field at that time.

    A field that was kriged with covariates needs them wherever it is evaluated, as in
    ``covariates={"elevation": h}``. Each is a value for each site, one number, a ``DataArray`` or
    `Grid` to sample, the path of a grid file, or a model.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(300, seed=1)
    >>> field = gq.krige(sites, np.sin(np.radians(sites.lat)))
    >>> field(gq.Sites(lat=[30], lon=[0])).round(3)
    array([0.5])
    """

    coordinates = ("time", "covariates")
    provenance: KrigingProvenance
    if TYPE_CHECKING:
        report: KrigingReport

    def __init__(self, provenance: KrigingProvenance, *, name: str = "", units: str = "") -> None:
        self.provenance, self.name, self.units = provenance, str(name), str(units)

    @property
    def predictor(self) -> Predictor:
        """The data and their covariance."""
        return self.provenance.coverage

    def __call__(
        self, sites: Sites, time: Times | None = None, *, covariates: Covariates | None = None
    ) -> Floats:
        """Return the predictive means at the sites, of shape (M,), also where `covers` is false."""
        return self._estimate(time, covariates, None, "values", sites)

    def uncertainty(
        self,
        sites: Sites,
        time: Times | None = None,
        noise: bool = False,
        *,
        covariates: Covariates | None = None,
    ) -> Floats:
        """Return the standard deviation of the error in ``field(sites, time)``.

        With `noise`, it is that of a new measurement about the predicted value. Without a `time`,
        that includes the variance of the transient component.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> north = sites[sites.lat > 0]
        >>> near, far = gq.krige(north, north.lat).uncertainty(gq.Sites(lat=[45, -45], lon=[0, 0]))
        >>> print(near < far)
        True
        """
        return self._estimate(
            time, covariates, None, "with_noise" if noise else "uncertainty", sites
        )

    def quantile(
        self,
        sites: Sites,
        levels: ArrayLike,
        *,
        covariates: Covariates | None = None,
        time: Times | None = None,
        noise: bool = False,
    ) -> Floats:
        """Return quantiles of the field, or with `noise` of a new measurement, as (levels, M).

        Under a transform they are skewed, and give better intervals than the uncertainty does.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> field = gq.krige(sites, np.exp(3 * sites.xyz[:, 0]))
        >>> field.quantile(gq.Sites(lat=[0], lon=[90]), [0.025, 0.975]).round(2)
        array([[1.],
               [1.]])
        """
        shares = as_levels(levels)
        normal = self.predictor(sites, time, by_name(covariates, self.predictor.names))
        rows = [self.predictor.kriging.quantile(normal, level, noise) for level in shares.ravel()]
        return np.reshape(rows, (*shares.shape, len(sites)))

    def variogram(self, km: ArrayLike, azimuth: float | None = None) -> Floats:
        """Return the fitted semivariance at distances in km, with the nugget, at equal times.

        It is that of the transformed values less the covariates' trend: along an `azimuth` in
        degrees east of north, or by default the mean over all directions.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> near, far = gq.krige(sites, sites.lat).variogram([100, 1000])
        >>> print(near < far)
        True
        """
        if ((distances := as_finite(km, "km")) < 0).any():
            raise GeoquadError("km must not be negative. Give distances along the surface.")
        azimuth = None if azimuth is None else as_number(azimuth, "azimuth", -360, 360)
        return fitted_variogram(self.predictor.kriging, distances / self.predictor.radius, azimuth)

    def empirical_variogram(self) -> EmpiricalVariogram:
        """Return the data's own `variogram` in bins: ``km``, ``semivariance`` and ``pairs``.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> km, semivariance, pairs = gq.krige(sites, sites.lat).empirical_variogram()
        """
        return empirical_variogram(self.predictor.kriging, self.predictor.radius)

    def _estimate(
        self, time: Times | None, covariates: Any, only: Mask | None, part: str, sites: Sites
    ) -> Floats:
        normal = self.predictor(sites, time, by_name(covariates, self.predictor.names), only)
        return cast(Floats, getattr(self.predictor.kriging.estimate(normal), part))

    def _quantity(self, name: str, where: dict[str, Any], only: Mask | None = None) -> Quantity:
        time, given, predictor = where.get("time"), where.get("covariates"), self.predictor
        timed, estimate = bool(self.report.passing), partial(self._estimate, time, given, only)
        moment = time if timed else None
        return Quantity(
            partial(estimate, "values"),
            self.name,
            self.units,
            {"uncertainty": partial(estimate, "uncertainty")},
            lambda regions: predictor.mean(
                self.provenance.regions, regions, moment, by_name(given, predictor.names)
            ),
            timed=timed,
            static=None if moment is None else partial(self, covariates=given),
            covariates=predictor.names,
            within=partial(self._quantity, name, where),
        )

    def grid(  # type: ignore[override]
        self,
        spacing: float = 1.0,
        extent: ArrayLike | str | None = None,
        time: Times | None = None,
        *,
        component: str | None = None,
        blank: bool = True,
        covariates: Covariates | None = None,
    ) -> Grid:
        """Return values and uncertainties on a grid of the globe, or (west, east, south, north).

        Both are NaN outside the data's coverage, unless ``blank=False``. ``extent="data"`` gives a
        grid of the survey alone.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> gq.krige(sites, sites.lat).grid(0.5, extent=(0, 10, 40, 45)).uncertainty.shape
        (11, 21)
        """
        where = {"time": time, "covariates": by_name(covariates, self.predictor.names) or None}
        return super().grid(spacing, extent, component=component, blank=blank, **where)

    def expansion(self, degree: int, *, covariates: Covariates | None = None) -> Expansion:
        """Return the static component's spherical harmonics up to a degree, with its coverage.

        The field is sampled twice as finely as that degree needs, and at least every 1.4°.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> print(gq.krige(sites, 2 + sites.xyz[:, 0]).expansion(4).coefficients[0, 0, 0].round(3))
        2.0
        """
        sampling = max(2 * as_degree(degree), _LEAST_SAMPLING)
        require_memory(1600 * sampling**2, f"An expansion of degree {degree:,}")
        nodes = Sites.gauss_legendre(sampling)
        weights = classical_weights(nodes)
        covered = self.predictor.holds(nodes)
        assert weights is not None
        field = partial(self, covariates=by_name(covariates, self.predictor.names))
        values = as_finite(field(nodes), "The field", "Give covariates for the whole globe.")
        model = Expansion(Transform(nodes, degree).adjoint(weights * values))
        model.name, model.units = self.name, self.units
        cloud = self.predictor.kriging.collocation.cloud
        some = Sites.from_xyz(cloud.xyz[:: 1 + len(cloud) // 500])
        if degree and 0 < 0.9 * np.std(wanted := field(some)) < np.std(model(some) - wanted):
            warn(
                f"Degree {degree} resolves {180 / degree:.3g}°, and captures almost none of "
                "this field's variation. Use a higher degree, or the field itself."
            )
        model.provenance = FitProvenance(regions=self.provenance.regions, body=self.body)
        if not covered.all():
            lat, lon = to_angles(cloud.xyz)
            lat, lon = np.append(lat, nodes.lat[covered]), np.append(lon, nodes.lon[covered])
            near = Raster.occupied_by(Sites(lat=lat, lon=lon), 3 * sampling).grown(2.6 / sampling)
            model.provenance = replace(model.provenance, coverage=near)
        return model

    def __sub__(self, other: object) -> Never:
        raise GeoquadError(
            "Kriged fields have no arithmetic. Take .expansion(degree) of each first, or work on "
            "their values at sites or on a grid."
        )

    __add__ = __sub__

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if old := vars(self).pop("_makeup", None):  # In older pickles.
            predictor = Predictor(Kriging(old.collocation, old.scaling))
            self.provenance = KrigingProvenance(
                report=old.report, regions=old.regions, source=old.source, coverage=predictor
            )

    def __repr__(self) -> str:
        return f"<{self._heading}: {self.report.sites:,} sites>"


class Makeup:
    """The class in which pickles of release 0.2.0 store a field's contents."""
