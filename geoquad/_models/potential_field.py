"""`PotentialField`: a gravity or magnetic anomaly at any height above a survey."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Never

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from geoquad._base.arrays import Floats, Mask
from geoquad._base.bodies import is_elsewhere
from geoquad._base.checks import as_finite, as_levels, as_number
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.times import Times, as_years
from geoquad._covariance.harmonic.covariance import over_pole
from geoquad._models.base import VALUE, Model
from geoquad._models.kriging_report import KrigingReport
from geoquad._models.potential_predictor import AXES, PotentialPredictor, PotentialProvenance
from geoquad._models.quantity import Quantity
from geoquad._sites.arguments import as_sites, one_or_per_site
from geoquad._sites.sites import Sites

_DERIVATIVES = {f"{axis}_derivative": axis for axis in AXES[::-1]}
_LOW, _TOO_LOW = 20.0, 3.0  # Inclinations.
_WIDEST = 600.0  # In km. Over more, the main field turns by several degrees.


class PotentialField(Model):
    """What `krige_potential` returns. Call it with `Sites` and an altitude to evaluate it.

    Every method takes ``altitude`` in km, as the data gave it, or else ``radius``: one number, or
    one for each site. With neither, the field is that at the level `altitude`.

    Its `quantities` are the field; its upward, east and north derivatives, per km; the total
    gradient (the amplitude of the analytic signal); and the tilt in degrees, which is positive
    above the source of a positive anomaly.

    Attributes
    ----------
    direction
        The inclination and declination from which it was reduced to the pole, or None.

    Examples
    --------
    >>> import numpy as np
    >>> import geoquad as gq
    >>> lat, lon, km = np.random.default_rng(0).uniform([-0.1, -0.1, 0], [0.1, 0.1, 1], (500, 3)).T
    >>> mgal = 90 * (km + 3) / np.hypot(111.2 * np.hypot(lat, lon), km + 3) ** 3
    >>> field = gq.krige_potential(gq.Sites(lat=lat, lon=lon), mgal, altitude=km)
    >>> field.component("tilt", gq.Sites(lat=[0], lon=[0]), altitude=1).round()
    array([90.])
    """

    quantities = (VALUE, *_DERIVATIVES, "total_gradient", "tilt")
    coordinates = ("altitude", "radius")
    described = ("altitude", "lowest_altitude", "direction")
    provenance: PotentialProvenance
    if TYPE_CHECKING:
        report: KrigingReport

    def __init__(
        self,
        provenance: PotentialProvenance,
        direction: tuple[float, float] | None = None,
        *,
        name: str = "",
        units: str = "",
    ) -> None:
        self.provenance, self.direction = provenance, direction
        self.name, self.units = str(name), str(units)

    @property
    def predictor(self) -> PotentialPredictor:
        """The data, their covariance and their weights."""
        return self.provenance.coverage

    @property
    def altitude(self) -> float:
        """The default altitude: the median of the data's, to the metre."""
        return round(self.predictor.altitudes[1], 3)

    @property
    def lowest_altitude(self) -> float:
        """The altitude below which continuation is refused."""
        return self.predictor.lowest

    @property
    def reference_radius(self) -> float:
        """The radius in km at which the altitude is 0."""
        return self.predictor.sphere

    def __call__(
        self, sites: Sites, altitude: ArrayLike | None = None, *, radius: ArrayLike | None = None
    ) -> Floats:
        """Return the field at the sites, of shape (M,), also where `covers` is false."""
        return self.component(VALUE, sites, altitude=altitude, radius=radius)

    def uncertainty(
        self,
        sites: Sites,
        altitude: ArrayLike | None = None,
        noise: bool = False,
        *,
        radius: ArrayLike | None = None,
        component: str = VALUE,
    ) -> Floats:
        """Return the standard deviation of the error in the field, or in one of its derivatives.

        With `noise`, it is that of a new measurement about the predicted value.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> lat, lon = np.random.default_rng(0).uniform(-0.1, 0.1, (2, 300))
        >>> mgal = 270 / np.hypot(111.2 * np.hypot(lat, lon), 3) ** 3
        >>> field = gq.krige_potential(gq.Sites(lat=lat, lon=lon), mgal, altitude=0)
        >>> level, below = field.uncertainty(gq.Sites(lat=[0, 0], lon=[0, 0]), altitude=[0, -0.5])
        >>> print(level < below)
        True
        """
        name, where = self._name_of(component), {"altitude": altitude, "radius": radius}
        if not self._has_errors(name) or (noise and (name != VALUE or self.direction)):
            raise GeoquadError(
                f"There is no {'noise' if self._has_errors(name) else 'uncertainty'} for this "
                f"{name}. Ask for that of the field as it was measured."
            )
        return self._errors(name, where, None, sites, noise)

    def quantile(
        self, sites: Sites, levels: ArrayLike, *, noise: bool = False, **where: Any
    ) -> Floats:
        """Return quantiles of the field, or with `noise` of a new measurement, as (levels, M).

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(2000, seed=1)
        >>> north = sites[sites.lat > 60]
        >>> field = gq.krige_potential(north, north.xyz[:, 0], altitude=400)
        >>> field.quantile(north[:3], [0.025, 0.975], altitude=450).shape
        (2, 3)
        """
        spread = self.uncertainty(sites, noise=noise, **where)
        return self(sites, **where) + np.multiply.outer(ndtri(as_levels(levels)), spread)

    def reduced_to_pole(
        self,
        inclination: float | None = None,
        declination: float | None = None,
        *,
        time: Times | None = None,
    ) -> PotentialField:
        """Return a total-field anomaly as it would be under a vertical field.

        Give the main field's direction in degrees, or the survey's date for IGRF's direction at its
        centre. Over a pole, the declination is that at longitude 0. The magnetization is taken as
        induced. Within 20° of horizontal there is a warning, since north–south features are then
        amplified, with their noise; within 3° it is refused.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> lat, lon = np.random.default_rng(0).uniform([60, 10], [60.1, 10.2], (100, 2)).T
        >>> field = gq.krige_potential(gq.Sites(lat=lat, lon=lon), np.sin(60 * lat), altitude=0.1)
        >>> np.round(field.reduced_to_pole(time=2020).direction)
        array([73.,  4.])
        """
        if self.direction or "gal" in self.units.lower():
            why = "it has been already" if self.direction else f"it is in {self.units}"
            raise GeoquadError(f"This field cannot be reduced to the pole: {why}. Use it as it is.")
        if [inclination, declination].count(None) != (0 if time is None else 2):
            raise GeoquadError(
                "Give both inclination= and declination=; or else time=, for IGRF's direction."
            )
        if time is not None:
            inclination, declination = self._main_field(time)
        dip = as_number(inclination, "inclination", -90, 90)
        azimuth = as_number(declination, "declination", -360, 360)
        if abs(dip) < _LOW:
            gain = 1 / max(np.sin(np.radians(dip)) ** 2, 1e-6)
            problem = (
                f"At an inclination of {dip:.3g}°, near the magnetic equator, reduction to the "
                f"pole amplifies north–south features and their noise up to {gain:,.0f} times. Map "
                "the total_gradient instead."
            )
            if abs(dip) < _TOO_LOW:
                raise GeoquadError(problem)
            warn(problem)
        if self.predictor.extent > _WIDEST:
            warn(
                f"The survey is {self.predictor.extent:,.0f} km across, and the main field's "
                "direction at its centre is used throughout. Reduce smaller parts one at a time."
            )
        name = f"{self.name or 'Field'}, reduced to the pole"
        return PotentialField(self.provenance, (dip, azimuth), name=name, units=self.units)

    def _main_field(self, time: Times) -> tuple[float, float]:
        from geoquad._files.coefficients.read_model import read_any_model

        if is_elsewhere(self.body) or np.size(as_years(time)) != 1:
            raise GeoquadError(
                "IGRF's direction is for the Earth, at one time. Give one date, or else "
                "inclination= and declination=."
            )
        covariance = self.predictor.solution.covariance
        centre = Sites.from_xyz(covariance.warp.T[2:])
        if over_pole(centre.xyz[0], covariance.width / 2):
            centre = Sites(lat=90 * np.sign(centre.lat), lon=[0])
        where = {"time": time, "altitude": self.altitude, "geodetic": True}
        dip, azimuth = read_any_model("igrf14").components(["I", "D"], centre, **where)
        return float(dip[0]), float(azimuth[0])

    @property
    def _up(self) -> Floats:
        """East, north and up along the main field; or nothing, unless reduced to the pole."""
        if not self.direction:
            return np.zeros(0)
        dip, azimuth = np.radians(self.direction)
        along = np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)
        return -np.sign(dip) * np.array(along)

    def _has_errors(self, name: str) -> bool:
        return name == VALUE or (name in _DERIVATIVES and not self.direction)

    def _altitudes(self, sites: Sites, where: dict[str, Any]) -> Floats:
        given = {key: value for key, value in where.items() if value is not None}
        if len(given) > 1:
            raise GeoquadError("Give radius or altitude, not both.")
        key, value = next(iter(given.items()), ("altitude", self.altitude))
        return one_or_per_site(sites, value, key) - (
            self.reference_radius if key == "radius" else 0
        )

    def _at(self, function: Any, where: dict[str, Any], only: Mask | None, sites: Sites) -> Floats:
        """Call a function of sites and altitudes at those that are wanted."""
        sites = as_sites(sites, 2)
        altitudes, result = self._altitudes(sites, where), np.full(len(sites), np.nan)
        rows = np.ones(len(sites), bool) if only is None else only
        if rows.any():
            wanted = as_finite(altitudes[rows], "altitude", "Leave those sites out first.")
            self.predictor.check(wanted)
            result[rows] = function(sites if rows.all() else sites[rows], wanted)
        return result

    def _values(self, name: str, sites: Sites, altitudes: Floats) -> Floats:
        if name == VALUE:
            return self.predictor.values(sites, altitudes, self._up)
        axes = [_DERIVATIVES[name]] if name in _DERIVATIVES else AXES
        slopes = self.predictor.derivatives(sites, altitudes, self._up, axes)
        if name == "tilt":
            return np.degrees(np.arctan2(-slopes[2], np.hypot(*slopes[:2])))
        return np.linalg.norm(slopes, axis=0) if name == "total_gradient" else slopes[0]

    def _errors(
        self, name: str, where: dict[str, Any], only: Mask | None, sites: Sites, noise: bool = False
    ) -> Floats:
        def spread(sites: Sites, altitudes: Floats) -> Floats:
            own, added = self.predictor.errors(sites, altitudes, self._up, _DERIVATIVES.get(name))
            return np.hypot(own, added) if noise else own

        return self._at(spread, where, only, sites)

    def _quantity(self, name: str, where: dict[str, Any], only: Mask | None = None) -> Quantity:
        values = partial(self._at, partial(self._values, name), where, only)
        level: Any = where.get("altitude", None if where else self.altitude)
        per_km = f"{self.units}/km" if self.units else "per km"
        return Quantity(
            values,
            self.name if name == VALUE else name,
            {VALUE: self.units, "tilt": "degrees"}.get(name, per_km),
            {"uncertainty": partial(self._errors, name, where, only)}
            if self._has_errors(name)
            else {},
            partial(
                self.predictor.mean,
                self.provenance.regions,
                at=lambda nodes: (values(nodes), self._altitudes(nodes, where)),
                errors=name == VALUE and not self.direction,
            ),
            height="optional",
            usual_altitude=self.altitude,
            within=partial(self._quantity, name, where),
            label="" if name == VALUE else name.replace("_", " ").capitalize(),
            title=f" at {level:g} km altitude" if isinstance(level, int | float) else "",
            scale={VALUE: None, "total_gradient": "sequential"}.get(name, "diverging"),
        )

    def __sub__(self, other: object) -> Never:
        raise GeoquadError(
            "Potential fields have no arithmetic. Work on their values at sites or on a grid."
        )

    __add__ = __sub__

    def __repr__(self) -> str:
        return f"<{self._heading}: {self.report.sites:,} sites>"
