"""`KrigedField`: a scalar field on S² as its data and their covariance."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Never

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_degree
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.memory import require_memory
from geoquad._base.times import Times
from geoquad._models.base import Model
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

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(300, seed=1)
    >>> field = gq.krige(sites, np.sin(np.radians(sites.lat)))
    >>> field(gq.Sites(lat=[30], lon=[0])).round(3)
    array([0.5])
    """

    coordinates = ("time",)
    provenance: KrigingProvenance
    if TYPE_CHECKING:
        report: KrigingReport

    def __init__(self, provenance: KrigingProvenance, *, name: str = "", units: str = "") -> None:
        self.provenance, self.name, self.units = provenance, str(name), str(units)

    @property
    def predictor(self) -> Predictor:
        """The data and their covariance."""
        return self.provenance.coverage

    def __call__(self, sites: Sites, time: Times | None = None) -> Floats:
        """Return the values at the sites, of shape (M,), also where `covers` is false."""
        scaling = self.predictor.scaling
        return scaling.offset + scaling.scale * self.predictor(sites, time).values

    def uncertainty(self, sites: Sites, time: Times | None = None, noise: bool = False) -> Floats:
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
        found, collocation = self.predictor(sites, time), self.predictor.collocation
        variances, covariance = found.variances, collocation.covariance
        if noise:
            typical = covariance.noise * np.median(collocation.cloud.noise)
            variances = variances + found.noise_scales * typical
            variances += (
                covariance.transient_variance(collocation.cloud.values) if time is None else 0
            )
        return self.predictor.scaling.scale * np.sqrt(variances)

    def _quantity(self, name: str, where: dict[str, Any]) -> Quantity:
        values, timed = partial(self, **where), bool(self.report.passing)
        transient = values if timed and where else None
        return Quantity(
            values,
            self.name,
            self.units,
            {"uncertainty": partial(self.uncertainty, **where)},
            lambda regions: self.predictor.mean(self.provenance.regions, regions, transient),
            timed=timed,
            static=self if transient else None,
        )

    def grid(  # type: ignore[override]
        self,
        spacing: float = 1.0,
        extent: ArrayLike | None = None,
        time: Times | None = None,
        *,
        component: str | None = None,
        blank: bool = True,
    ) -> Grid:
        """Return values and uncertainties on a grid of the globe, or (west, east, south, north).

        Both are NaN outside the data's coverage, unless ``blank=False``.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> gq.krige(sites, sites.lat).grid(0.5, extent=(0, 10, 40, 45)).uncertainty.shape
        (11, 21)
        """
        return super().grid(spacing, extent, component=component, blank=blank, time=time)

    def expansion(self, degree: int) -> Expansion:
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
        model = Expansion(Transform(nodes, degree).adjoint(weights * self(nodes)))
        model.name, model.units = self.name, self.units
        cloud = self.predictor.collocation.cloud
        some = Sites.from_xyz(cloud.xyz[:: 1 + len(cloud) // 500])
        if degree and 0 < 0.9 * np.std(wanted := self(some)) < np.std(model(some) - wanted):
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
            predictor = Predictor(old.collocation, old.scaling)
            self.provenance = KrigingProvenance(
                report=old.report, regions=old.regions, source=old.source, coverage=predictor
            )

    def __repr__(self) -> str:
        return f"<{self._heading}: {self.report.sites:,} sites>"


class Makeup:
    """The class in which pickles of release 0.2.0 store a field's contents."""
