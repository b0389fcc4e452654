"""`KrigedField`: a scalar field on S² as its data and their covariance."""

import copy
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Never, Self

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Mask
from geoquad._base.checks import as_degree, as_finite
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.memory import require_memory
from geoquad._base.times import Times
from geoquad._covariance.cloud import Finder
from geoquad._covariance.collocation import Collocation, Prediction
from geoquad._covariance.scaling import Scaling
from geoquad._covariance.support import Support, support_of
from geoquad._models.averaging import kriged_mean
from geoquad._models.expansion import Expansion, with_origin
from geoquad._models.grid import Grid, grid_sites
from geoquad._models.kriging_report import KrigingReport
from geoquad._models.mean import Mean
from geoquad._models.origin import Origin
from geoquad._models.scalar_field import ScalarField
from geoquad._regions.region import Region, inside_all
from geoquad._sites.arguments import as_sites, years_per_site
from geoquad._sites.geometry import first_at_each_place, to_angles
from geoquad._sites.raster import Raster
from geoquad._sites.sites import Sites, classical_weights
from geoquad._transforms.transform import Transform

_LEAST_SAMPLING = 128


@dataclass(frozen=True)
class Makeup:
    """What a kriged field consists of. `source` is the command that made it."""

    collocation: Collocation
    scaling: Scaling
    report: KrigingReport
    source: str = ""
    regions: tuple[Region, ...] = ()
    """The field is blank outside each of these."""


class KrigedField(ScalarField):
    """What `krige` returns. Call it with `Sites` to evaluate it.

    ``field(sites)`` is the lasting part, which is the map. ``field(sites, time=times)`` adds the
    passing part, if the data showed one, and so gives the field at that moment.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> sites = gq.Sites.random(300, seed=1)
    >>> field = gq.krige(sites, np.sin(np.radians(sites.lat)))
    >>> field(gq.Sites(lat=[30], lon=[0])).round(3)
    array([0.5])
    """

    _latest: tuple[Floats, Floats | None, Prediction] | None = None

    def __init__(self, makeup: Makeup, *, name: str = "", units: str = "") -> None:
        self._makeup, self.name, self.units = makeup, str(name), str(units)

    @property
    def report(self) -> KrigingReport:
        """What was learned of the data."""
        return self._makeup.report

    @cached_property
    def _half_span(self) -> float:
        return float(np.abs(self._makeup.collocation.cloud.time - 0.5).max())

    def _predict(self, sites: Sites, time: Times | None) -> Prediction:
        """Predict, and keep the result for a question about the same sites."""
        xyz, moments, scaling = as_sites(sites, 2).xyz, None, self._makeup.scaling
        if time is not None:
            years = years_per_site(sites, time)
            moments = as_finite(years, "time", "Leave those sites out, or leave time out.")
            moments = np.clip((moments - scaling.start) / scaling.span, -1e3, 1e3)
            if self.report.passing and np.abs(moments - 0.5).max() > 0.25 + self._half_span:
                warn(
                    f"Some times lie far from the data's, {scaling.start:.6g} to "
                    f"{scaling.start + scaling.span:.6g}. There the field returns to its lasting "
                    "part: no trend or cycle is carried on, and the uncertainty allows for none."
                )
        latest = self._latest
        if not (latest and np.array_equal(latest[0], xyz) and np.array_equal(latest[1], moments)):  # type: ignore[arg-type]
            require_memory(400 * len(xyz), f"Kriging at {len(xyz):,} sites", "Ask for fewer.")
            self._latest = latest = xyz, moments, self._makeup.collocation.predict(xyz, moments)
        return latest[2]

    def __call__(self, sites: Sites, time: Times | None = None) -> Floats:
        """Return the values at the sites, of shape (M,), also where `covers` is false."""
        scaling = self._makeup.scaling
        return scaling.offset + scaling.scale * self._predict(sites, time).values

    def uncertainty(self, sites: Sites, time: Times | None = None, noise: bool = False) -> Floats:
        """Return the standard deviation of the error in ``field(sites, time)``.

        With `noise`, it is that of a new measurement there about this value. Without a `time`,
        such a measurement holds an unknown passing part too.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> north = sites[sites.lat > 0]
        >>> near, far = gq.krige(north, north.lat).uncertainty(gq.Sites(lat=[45, -45], lon=[0, 0]))
        >>> print(near < far)
        True
        """
        found, collocation = self._predict(sites, time), self._makeup.collocation
        variances, covariance = found.variances, collocation.covariance
        if noise:
            typical = covariance.noise * np.median(collocation.cloud.noise)
            variances = variances + found.noise_scales * typical
            variances += covariance.passing_among(collocation.cloud.values) if time is None else 0
        return self._makeup.scaling.scale * np.sqrt(variances)

    @cached_property
    def _support(self) -> tuple[Support, Finder]:
        collocation = self._makeup.collocation
        places = collocation.cloud.xyz[first_at_each_place(collocation.cloud.xyz)]
        return support_of(collocation), Finder(places)

    def covers(self, sites: Sites) -> Mask:
        """Tell, for each site, whether the data support the map there, and no region masks it.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> north = sites[sites.lat > 0]
        >>> gq.krige(north, north.lat).covers(gq.Sites(lat=[45, -60], lon=[0, 0]))
        array([ True, False])
        """
        return supported(self, sites) & inside_all(self._masks(), sites)

    def _supported(self, sites: Sites, found: Prediction) -> Mask:
        support, data = self._support
        return support.holds(data, sites.xyz, found.plain_variances)

    def _masks(self) -> Sequence[Region]:
        return self._makeup.regions

    def _within(self, region: Region) -> Self:
        field = copy.copy(self)
        field._makeup = replace(self._makeup, regions=(*self._masks(), region))
        return field

    def _average(self, regions: Sequence[Region]) -> Mean:
        makeup = self._makeup.collocation, self._makeup.scaling
        asked, data = [*self._masks(), *regions], self._support[1]
        return kriged_mean(makeup, asked, data, self._supported, whole=bool(regions))

    def grid(
        self,
        spacing: float = 1.0,
        extent: ArrayLike | None = None,
        time: Times | None = None,
        *,
        blank: bool = True,
    ) -> Grid:
        """Return values and uncertainties on a grid of the globe, or (west, east, south, north).

        Both are NaN where the data give no support, unless not `blank`.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> gq.krige(sites, sites.lat).grid(0.5, extent=(0, 10, 40, 45)).uncertainty.shape
        (11, 21)
        """
        lat, lon, sites = grid_sites(spacing, extent)
        shown = np.where(self.covers(sites), 1.0, np.nan) if blank else 1.0
        values, errors = (
            (shown * layer(sites, time)).reshape(len(lat), -1) for layer in (self, self.uncertainty)
        )
        return Grid(lat, lon, values, self.name, self.units, uncertainty=errors)

    def expansion(self, degree: int) -> Expansion:
        """Return the lasting part's spherical harmonics up to a degree, with its coverage.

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
        weights, covered = (
            classical_weights(nodes),
            supported(self, nodes),
        )
        assert weights is not None
        model = Expansion(Transform(nodes, degree).adjoint(weights * self(nodes)))
        model.name, model.units = self.name, self.units
        cloud = self._makeup.collocation.cloud
        some = Sites.from_xyz(cloud.xyz[:: 1 + len(cloud) // 500])
        if degree and 0 < 0.9 * np.std(wanted := self(some)) < np.std(model(some) - wanted):
            warn(
                f"Degree {degree} resolves {180 / degree:.3g}°, and holds next to nothing of "
                "this field's variation. Use a higher degree, or the field itself."
            )
        if covered.all():
            return with_origin(model, Origin(regions=self._makeup.regions))
        lat, lon = to_angles(cloud.xyz)
        lat, lon = np.append(lat, nodes.lat[covered]), np.append(lon, nodes.lon[covered])
        near = Raster.occupied_by(Sites(lat=lat, lon=lon), 3 * sampling).grown(2.6 / sampling)
        return with_origin(model, Origin(coverage=near, regions=self._makeup.regions))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the field, with the data that it rests on, as netCDF for `geoquad.load`.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> gq.krige(sites, sites.lat).save("field.nc")
        """
        from geoquad._files.saving import save

        save(self, path)

    def __sub__(self, other: object) -> Never:
        raise GeoquadError(
            "Kriged fields have no arithmetic. Take .expansion(degree) of each first, or work on "
            "their values at sites or on a grid."
        )

    __add__ = __sub__

    def __getstate__(self) -> dict[str, Any]:
        return {key: vars(self)[key] for key in ("_makeup", "name", "units")}

    def __repr__(self) -> str:
        label = f" {self.name!r}" if self.name else ""
        return f"<KrigedField{label}: {self.report.sites:,} sites>"


def with_source(field: KrigedField, source: str) -> KrigedField:
    """Record the command that made a field."""
    field._makeup = replace(field._makeup, source=source)
    return field


def supported(field: KrigedField, sites: Sites) -> Mask:
    """Tell where a field's data support it, whatever regions mask it."""
    return field._supported(sites, field._predict(sites, None))


def makeup_of(field: KrigedField) -> Makeup:
    """Return what a field consists of."""
    return field._makeup
