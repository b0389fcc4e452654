"""Gravity, its anomalies and the geoid, from a potential at sites of any radius."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_finite
from geoquad._base.errors import GeoquadError, warn
from geoquad._models.gravity.normal import (
    NORMAL_DEGREE,
    Ellipsoid,
    is_earth,
    normal_gravity,
    normal_zonals,
)
from geoquad._models.magnetic.geodetic import to_geocentric
from geoquad._models.magnetic.radii import check_descent, check_radii
from geoquad._models.magnetic.shells import Nodes, ShellTransform, Slabs, groups, shells_between
from geoquad._sites.arguments import one_or_per_site
from geoquad._sites.sites import Sites
from geoquad._transforms.coefficients import resized
from geoquad._transforms.gradient import Gradient

MILLIGAL = 1e-5
_ODD_FLATTENING = 1e-7  # Over a metre of geoid; the Earth's C₂₀ is within 2e-8 of its ellipsoids'.
_DEEPEST = -30e3  # Metres below the ellipsoid, or the reference sphere.


@dataclass(frozen=True)
class Places:
    """Geocentric sites and radii; with an ellipsoid, geodetic latitudes and heights too. In m."""

    sites: Sites
    radius: Floats
    lat: Floats
    height: Floats

    @classmethod
    def geodetic(cls, ellipsoid: Ellipsoid, lat: Floats, lon: Floats, height: Floats) -> "Places":
        """Place them above an ellipsoid."""
        central, radius = to_geocentric(lat, height, ellipsoid.semimajor_axis, ellipsoid.flattening)
        return cls(Sites(lat=central, lon=lon), radius, lat, height)

    @classmethod
    def given(
        cls,
        sites: Sites,
        altitude: ArrayLike | None,
        radius: ArrayLike | None,
        geodetic: bool | None,
        ellipsoid: Ellipsoid | None,
        reference: float,
    ) -> "Places":
        """Check a user's positions, which are in km."""
        if radius is not None and (altitude is not None or geodetic):
            raise GeoquadError("Give radius or altitude, not both; geodetic sites take altitude.")
        if geodetic and ellipsoid is None:
            raise no_ellipsoid("A geodetic position")
        name, size = ("radius", radius) if radius is not None else ("altitude", altitude)
        array = one_or_per_site(sites, 0.0 if size is None else size, name)
        array = as_finite(array, name, "Leave those sites out first.")
        array = array - reference * (radius is not None)
        check_radii(reference + array.min(), reference + array.max(), reference)
        if np.any((array > 30) & (array < 150)) and array.min() < 30 and radius is None:
            warn("Some altitudes lie from 30 to 150 km. If they are metres, divide them by 1000.")
        if ellipsoid and radius is None and geodetic in (None, True):
            return cls.geodetic(ellipsoid, sites.lat, sites.lon, 1000 * array)
        radii, lat, height = 1000 * (reference + array), sites.lat, 1000 * array
        if ellipsoid and not ellipsoid.flattening:
            height = radii - ellipsoid.radius
        elif ellipsoid:
            _, lat, height = ellipsoid.spherical_to_geodetic((None, sites.lat, radii))
        return cls(sites, radii, lat, height)


def no_ellipsoid(what: str) -> GeoquadError:
    """Return the error for a body that has none."""
    return GeoquadError(
        f"{what} needs an ellipsoid, and this model's body has none by default. Give "
        "ellipsoid= (--ellipsoid), as a boule.Ellipsoid or by its name; or ask for the potential."
    )


@dataclass(frozen=True, eq=False)
class Potential:
    """Coefficients with their GM and radius in m. They include a `share` of the normal field."""

    coefficients: Floats
    share: Floats
    """For each degree up to `NORMAL_DEGREE`: 1 in a whole model, and 0 in a difference."""
    gm: float
    radius: float
    ellipsoid: Ellipsoid | None

    def component(self, name: str, places: Places) -> Floats:
        """Return one that `GravityModel.component` names, other than water."""
        if name != "geoid" and places.height.min() < _DEEPEST:
            warn(
                f"A site lies {-places.height.min() / 1000:.0f} km deep, where the series does not "
                "give the field inside the body. Heights are in km."
            )
        if name == "potential":
            return self._potential(self.coefficients, places)
        if self.ellipsoid is None:
            if name != "gravity" or self.share[0] != 1:
                raise no_ellipsoid(f"The {name}")
            warn("With no ellipsoid, the rotation rate is unknown. This is gravitation alone.")
            return self._gravity(self.coefficients, places, 0.0) / MILLIGAL
        odd = abs(self._disturbing[0, 2, 0]) > _ODD_FLATTENING and self.share[2]
        if odd and is_earth(self.gm) and name != "gravity":
            warn(
                "The model's C20 is far from the ellipsoid's, as if it had been filtered or edited "
                "elsewhere. If so, start from the whole model, and use band or smoothed."
            )
        if name == "geoid":
            feet = Places.geodetic(self.ellipsoid, places.lat, places.sites.lon, 0 * places.height)
            potential = self._potential(self._disturbing, feet)
            if not self.ellipsoid.flattening:  # A spinning sphere is not level, so its spin counts.
                speed = self.ellipsoid.angular_velocity * self.ellipsoid.radius
                potential += (
                    self.share[0] * speed**2 * (1 / 3 - np.sin(np.radians(feet.lat)) ** 2) / 2
                )
            return potential / self._normal(feet)
        level, spin = np.zeros((2, *[NORMAL_DEGREE + 1] * 2)), self.ellipsoid.angular_velocity
        level[0, :, 0] = self._zonals
        whole = self._disturbing + resized(level, self._disturbing.shape[-1] - 1)
        result = self._gravity(whole, places, spin)
        # Boule's formula leaves out the meridional part, which adds 0.1 mGal at a satellite.
        if removed := 1 - self.share[0] * (name == "gravity"):
            result -= removed * self._gravity(level, places, spin)
        if name == "anomaly":  # Normal gravity is taken on the telluroid.
            disturbing, here = self._potential(self._disturbing, places), self._normal(places)
            result += here - self._normal(
                places, disturbing / self._normal(places, disturbing / here)
            )
        return result / MILLIGAL

    @cached_property
    def _zonals(self) -> Floats:
        return normal_zonals(self.ellipsoid, self.gm, self.radius)

    @cached_property
    def _disturbing(self) -> Floats:
        result = resized(self.coefficients, max(self.coefficients.shape[-1] - 1, NORMAL_DEGREE))
        result[0, : NORMAL_DEGREE + 1, 0] -= self.share * self._zonals
        return result

    def _normal(self, places: Places, lower: Floats | float = 0.0) -> Floats:
        return normal_gravity(self.ellipsoid, places.lat, places.height - lower)

    def _potential(self, coefficients: Floats, places: Places) -> Floats:
        # The centre component multiplies each degree by −(ℓ + 1)/r, so undo that.
        factors = -1 / np.arange(1.0, coefficients.shape[-1] + 1)[:, None]
        (centre,) = self._slopes(coefficients * factors, places, [2])
        return np.asarray(centre * places.radius)

    def _gravity(self, coefficients: Floats, places: Places, spin: float) -> Floats:
        south, west, up = self._slopes(coefficients, places, [0, 1, 2])
        lat = np.radians(places.sites.lat)
        outward = spin**2 * places.radius * np.cos(lat)
        return np.hypot.reduce([south + outward * np.sin(lat), west, up + outward * np.cos(lat)])

    def _slopes(self, coefficients: Floats, places: Places, axes: list[int]) -> Floats:
        """Return some of the components of −∇V, as (north, east, centre), in rows."""
        gradient = Gradient(degree := coefficients.shape[-1] - 1)
        check_descent(self.radius / 1000, places.radius.min() / 1000, degree)
        packed = gradient.packing.pack(resized(coefficients, degree + 1)) * [[1], [0]]
        logs, result = np.log(places.radius / self.radius), np.empty((len(axes), len(places.sites)))
        slabs = Slabs(logs.min(), logs.max(), degree + 2)
        for _, rows in groups(slabs.number(logs)):
            own = logs[rows]
            shells = shells_between(own.min(), own.max(), degree + 2)
            transform = ShellTransform(places.sites[rows], degree, shells, own, Nodes(0, 0, 1), own)
            result[:, rows] = transform.synthesis(
                lambda shell, _: gradient.components(packed * gradient.continuation(shell, 0)), axes
            )
        return result * (self.gm / self.radius**2)
