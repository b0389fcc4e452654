"""`GravityModel`: Stokes coefficients with their GM and reference radius."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.bodies import EARTH, body_of_gm
from geoquad._base.checks import as_choice, as_count, as_number
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._models.base import VALUE
from geoquad._models.expansion import Expansion
from geoquad._models.gravity.functionals import Places, Potential
from geoquad._models.gravity.loading import gaussian_factors, water_factors
from geoquad._models.gravity.normal import NORMAL_DEGREE, as_ellipsoid, fits_a_body, share_in
from geoquad._models.quantity import Quantity
from geoquad._sites.arguments import as_sites
from geoquad._sites.sites import Sites
from geoquad._transforms.filters import USUAL_ORDER, spline_filter

UNITS = {
    "potential": "m^2/s^2",
    "gravity": "mGal",
    "disturbance": "mGal",
    "anomaly": "mGal",
    "geoid": "m",
    "water": "m",
}
_LABELS = {
    "geoid": "Geoid height",
    "anomaly": "Gravity anomaly",
    "disturbance": "Gravity disturbance",
    "water": "Equivalent water height",
}
_BARE = "These are values of the dimensionless series. For the geoid or gravity, give --component."
_UNCORRECTED = "Degree 1, C20 and glacial isostatic adjustment are not corrected."
# What the permanent tide adds to the Earth's C₂₀, as in the IERS Conventions (2010), section 6.2.
TIDES = {"tide_free": 0.0, "zero_tide": -4.2007e-9, "mean_tide": -4.2007e-9 - 1.39141e-8}


class GravityModel(Expansion):
    """A gravity field. As an `Expansion` it is its dimensionless coefficients; see `component`.

    In a sum or a difference, the second model is first brought to the GM, the radius and the tide
    system of the first. A band or a filter applies to the normal field too.

    Parameters
    ----------
    coefficients, name, normalization, condon_shortley
        As for `Expansion`. If degree 0 is zero but C₂₀ is a planet's, degree 0 is taken as 1.
        With neither term, the model is taken as a band of degrees or, if tiny, as a change in time.
    gm, reference_radius
        In m³/s², and in km.
    tide_system
        ``"tide_free"``, ``"zero_tide"``, ``"mean_tide"``, or None if it is not known.

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.GravityModel([[[1]], [[0]]], gm=3.986e14, reference_radius=6378.137)
    <GravityModel: degree 0, GM 3.986e+14 m^3/s^2, radius 6378.137 km>
    """

    quantities = (VALUE, "geoid", "anomaly", "disturbance", "gravity", "potential", "water")
    coordinates = ("altitude", "radius", "geodetic", "ellipsoid")
    described = ("gm", "reference_radius", "tide_system")

    def __init__(
        self,
        coefficients: ArrayLike,
        *,
        gm: float,
        reference_radius: float,
        tide_system: str | None = None,
        name: str = "",
        normalization: str = "4pi",
        condon_shortley: bool = False,
    ) -> None:
        super().__init__(
            coefficients, name=name, normalization=normalization, condon_shortley=condon_shortley
        )
        self.gm = as_number(gm, "gm", 1e-3)
        self.reference_radius = as_number(reference_radius, "reference_radius, in km,", 1e-3, 1e6)
        self.tide_system = tide_system and as_choice(tide_system, "tide_system", list(TIDES))
        if not fits_a_body(self.gm, 1000 * self.reference_radius):
            raise GeoquadError(
                f"A GM of {self.gm:.6g} m³/s² and a radius of {self.reference_radius:.6g} km fit "
                "no known body. Check their units."
            )
        self.normal_share = share_in(self.coefficients, self.gm)

    @property
    def normal_share(self) -> Floats:
        """The fraction of the normal field at each degree, recomputed if its terms were edited."""
        share, marks = self._known_share
        same = np.allclose(self._marks, marks, rtol=1e-3, atol=1e-8)
        return share if same else share_in(self.coefficients, self.gm)

    @normal_share.setter
    def normal_share(self, share: Floats) -> None:
        self._known_share = share, self._marks

    @property
    def _marks(self) -> Floats:
        return np.pad(self.coefficients[0, :, 0], (0, 4))[:5:2]

    def component(  # type: ignore[override]
        self,
        name: str,
        sites: Sites,
        *,
        altitude: ArrayLike | None = None,
        radius: ArrayLike | None = None,
        geodetic: bool | None = None,
        ellipsoid: object = None,
    ) -> Floats:
        """Return one quantity at the sites. For a difference of models, it is their difference.

        Parameters
        ----------
        name
            ``"potential"`` (m²/s², of gravitation alone); ``"gravity"``, ``"disturbance"`` or
            ``"anomaly"`` (mGal); ``"geoid"`` (m, the height anomaly on the ellipsoid, with its
            degree-0 term); or ``"water"`` (m, as in `water`). Heights do not change the last two.
            ``"value"`` is the dimensionless series itself.
        altitude, radius
            In km, one or one for each site: above the ellipsoid, by default 0; or from the centre.
        geodetic
            By default true, unless there is a `radius`, no ellipsoid, or `water` is asked for. If
            false, latitudes are geocentric, and `altitude` is above the reference sphere.
        ellipsoid
            One of Boule's names, such as ``"GRS80"``, or its ``Ellipsoid`` or ``Sphere``. The
            default is WGS 84 for the Earth, and Boule's own for Mars, the Moon, Venus and Mercury.

        Examples
        --------
        >>> import geoquad as gq
        >>> ball = gq.GravityModel([[[1]], [[0]]], gm=4e14, reference_radius=6400)
        >>> ball.component("potential", gq.Sites(lat=[0], lon=[0]), radius=8000).round()
        array([50000000.])
        """
        where = {"altitude": altitude, "radius": radius, "geodetic": geodetic}
        return super().component(name, sites, **where, ellipsoid=ellipsoid)

    def _functional(
        self,
        name: str,
        sites: Sites,
        altitude: ArrayLike | None = None,
        radius: ArrayLike | None = None,
        geodetic: bool | None = None,
        ellipsoid: object = None,
    ) -> Floats:
        sites = as_sites(sites, 2)
        water = self.water() if name == "water" else None
        shape = as_ellipsoid(ellipsoid, self.gm, self.body)
        geodetic = bool(geodetic) if water or geodetic is not None else None
        places = Places.given(sites, altitude, radius, geodetic, shape, self.reference_radius)
        if water:
            return water(places.sites)
        constants = self.gm, 1000 * self.reference_radius, shape
        return Potential(self._complete, self.normal_share, *constants).component(name, places)

    def _quantity(self, name: str, where: dict[str, Any]) -> Quantity:
        if name == VALUE:
            if where:
                raise GeoquadError(
                    f"{min(where)} does not change the dimensionless series. Choose a component "
                    "(--component), such as the geoid."
                )
            return replace(super()._quantity(name, where), note=_BARE)
        level = UNITS[name] == "m"
        altitude = where.get("altitude")
        high = isinstance(altitude, int | float) and altitude and not level
        whole = name == "gravity" and self.normal_share[0]
        plain_water = name == "water" and not where.get("geodetic")
        return Quantity(
            partial(self._functional, name, **where),
            name,
            UNITS[name],
            average=self.water().quantity().average if plain_water else None,
            note=_UNCORRECTED if name == "water" else "",
            height="optional",
            sphere=self.reference_radius if "radius" in where else None,
            label=_LABELS.get(name, name.capitalize()),
            title=f" at {altitude:g} km altitude" if high else "",
            scale="sequential" if whole else None if name == "potential" else "diverging",
            reversed_colours=name == "water",
        )

    def _mapped(self, where: dict[str, Any]) -> Quantity:
        if where or as_ellipsoid(None, self.gm, self.body):
            return self._quantity("geoid", where)
        warn("A geoid needs this body's ellipsoid= (--ellipsoid). The map shows the raw series.")
        return super()._mapped(where)

    def _implied_body(self) -> str | None:
        return body_of_gm(self.gm)

    def water(self) -> Expansion:
        """Return a change in the Earth's field as equivalent water height, in m.

        It allows for elastic loading of the Earth. It does not restore degree 1, replace C₂₀, or
        remove glacial isostatic adjustment.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> change = np.zeros((2, 3, 3))
        >>> change[0, 2, 0] = 1e-10
        >>> water = gq.GravityModel(change, gm=3.986e14, reference_radius=6378).water()
        >>> water(gq.Sites(lat=[90], lon=[0])).round(4)
        array([0.0187])
        """
        if self.body != EARTH:
            raise GeoquadError(
                "Water height depends on the Earth's Love numbers, and this model is of another "
                "body. Ask for its potential or its gravity."
            )
        if np.abs(self.normal_share).max() > 1e-9:
            raise GeoquadError(
                "Water height is for a change in the field, and this model is the full field. "
                "Subtract another month, or a mean, first (--subtract)."
            )
        factors = water_factors(self.degree, self.gm, 1000 * self.reference_radius)
        result = self._plain().filtered(factors)
        result.name, result.units = "Equivalent water height", "m"
        return result

    def smoothed(
        self, *, gaussian: float | None = None, degree: int | None = None, order: int = 5
    ) -> Self:
        """Smooth by a Gaussian of half-width `gaussian` km, or the localized filter of `degree`.

        Examples
        --------
        >>> import numpy as np
        >>> import geoquad as gq
        >>> model = gq.GravityModel(np.tril(np.ones((2, 61, 61))), gm=4e14, reference_radius=6378)
        >>> model.smoothed(gaussian=300).coefficients[0, [0, 20, 60], 0].round(2)
        array([1.  , 0.72, 0.05])
        """
        if (gaussian is None) == (degree is None):
            raise GeoquadError("Give one filter: gaussian= in km, or the localized one's degree=.")
        top, radius = max(self.degree, NORMAL_DEGREE), self.reference_radius
        if gaussian is not None:
            size = as_number(gaussian, "gaussian, which is in km,", 1e-4 * radius, 3 * radius)
            if order != USUAL_ORDER:
                warn_unused("order", "it belongs to the localized filter, not to the Gaussian")
            factors = gaussian_factors(top, size / radius)
        else:
            x = np.arange(top + 1) / as_count(degree, "degree", 1)
            factors = spline_filter(x, as_count(order, "order", 1, 50))
        result = self._by_degree(factors[: self.degree + 1])
        result.normal_share = self.normal_share * factors[: NORMAL_DEGREE + 1]
        return result

    def laplacian(self) -> Expansion:
        """Return the Laplacian of the dimensionless series, as a plain `Expansion`.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.GravityModel([[[1]], [[0]]], gm=4e14, reference_radius=6400).laplacian()
        <Expansion: degree 0 on S^2>
        """
        return self._plain().laplacian()

    def rotated(self, pole_lat: float, pole_lon: float) -> Expansion:
        """Return the rotated coefficients as a plain `Expansion`: the spin axis does not rotate.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.GravityModel([[[1]], [[0]]], gm=4e14, reference_radius=6400).rotated(10, 20)
        <Expansion: degree 0 on S^2>
        """
        return self._plain().rotated(pole_lat, pole_lon)

    @property
    def _complete(self) -> Floats:
        """The coefficients, with the degree 0 that some files leave out."""
        result = self.coefficients.copy()
        result[0, 0, 0] = result[0, 0, 0] or self.normal_share[0]
        return result

    def _plain(self) -> Expansion:
        plain = Expansion(self.coefficients, name=self.name, units=self.units)
        plain.provenance = replace(self.provenance, body=self.body)
        return plain

    def _by_degree(self, factors: Floats) -> Self:
        result = super()._by_degree(factors)
        result.normal_share = (
            self.normal_share * np.pad(factors, (0, NORMAL_DEGREE + 1))[: NORMAL_DEGREE + 1]
        )
        return result

    def _scaled(self, factor: float, shift: float = 0.0) -> Self:
        result = super()._scaled(factor, shift)
        result.normal_share = factor * self.normal_share
        return result

    def _plus(self, other: Expansion | float, sign: float) -> Expansion:
        if not isinstance(other, GravityModel):
            own = self._plain() if isinstance(other, Expansion) else self
            return Expansion._plus(own, other, sign)
        if abs(other.gm / self.gm - 1) > 0.01:
            raise GeoquadError(
                f"The models have a GM of {self.gm:.4g} and of {other.gm:.4g} m³/s², so they are "
                "of different bodies. Use two of one body."
            )
        if self.degree != other.degree:
            low = min(self.degree, other.degree)
            warn(
                f"One model ends at degree {low}, so the higher ones come from the other alone. "
                f"To leave them out, take band(0, {low}) (--max-degree {low})."
            )
        ours = self._with(self._complete, self.provenance)
        result: Any = Expansion._plus(ours, self._rescaled(other), sign)
        result.normal_share = self.normal_share + sign * other.normal_share
        result.tide_system = self.tide_system or other.tide_system
        return result  # type: ignore[no-any-return]

    def _rescaled(self, other: GravityModel) -> GravityModel:
        degrees = np.arange(other.degree + 1)[:, None]
        ratios = (other.reference_radius / self.reference_radius) ** degrees
        coefficients = other._complete * ratios * (other.gm / self.gm)
        ours, theirs = self.tide_system, other.tide_system
        if ours != theirs and other.degree >= 2 and other.normal_share[2] and self.normal_share[2]:
            if ours and theirs and self.body == EARTH:
                coefficients[0, 2, 0] += other.normal_share[2] * (TIDES[ours] - TIDES[theirs])
                warn(f"The second model's C20 was converted from {theirs} to {ours}.")
            else:
                warn(
                    f"The tide systems are {ours or 'unknown'} and {theirs or 'unknown'}, so C20 "
                    "may differ by the permanent tide. If you know both, set tide_system."
                )
        return other._with(coefficients, other.provenance)

    def __repr__(self) -> str:
        tide = f", {self.tide_system}" if self.tide_system else ""
        return (
            f"<{self._heading}: degree {self.degree}, GM {self.gm:.10g} m^3/s^2, radius "
            f"{self.reference_radius:.10g} km{tide}>"
        )


class NotGravity(Expansion):
    """A scalar field from a format that mostly holds gravity, such as a planet's topography."""

    def _name_of(self, component: str) -> str:
        if component in UNITS:
            raise GeoquadError(
                f"{self.name or 'This model'} is topography or another scalar, or lacks an SI GM "
                f"and radius, so it has no {component}. Call it with sites for its own values, or "
                "read a gravity model."
            )
        return super()._name_of(component)
