"""Evaluating a magnetic model: its coefficients at a time, its vectors and their errors."""

from __future__ import annotations

import copy
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.bodies import EARTH, other_body
from geoquad._base.checks import as_finite
from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.times import Times, as_years
from geoquad._models.magnetic.algebra import require_span
from geoquad._models.magnetic.components import ANGLES, AXES, component_of, gradient_of
from geoquad._models.magnetic.elements import Elements, Position
from geoquad._models.magnetic.ensemble import Ensemble
from geoquad._models.magnetic.evaluation import evaluate
from geoquad._models.magnetic.geodetic import tilt, to_geocentric
from geoquad._models.magnetic.parts import Parts
from geoquad._models.magnetic.radii import check_descent, check_radii, is_core, is_earth_sized
from geoquad._sites.arguments import aligned, as_sites, labelled_like, one_or_per_site
from geoquad._sites.sites import Sites


class GaussField(Elements):
    """The field of some `parts`."""

    parts: Parts

    @property
    def degree(self) -> int:
        """The highest internal degree."""
        return self.parts.history.snapshots.shape[-1] - 1

    @property
    def span(self) -> tuple[float, float] | None:
        """The first and last decimal year; None for a static model."""
        epochs = self.parts.history.epochs
        return None if self.parts.history.static else (float(epochs[0]), float(epochs[-1]))

    @property
    def epoch(self) -> float | None:
        """A static model's date, if it has one."""
        first = float(self.parts.history.epochs[0])
        return None if self.span or np.isnan(first) else first

    def gauss(self, time: Times | None = None, *, extrapolate: bool = False) -> Floats:
        """Return the internal coefficients at one time, of shape (2, n+1, n+1).

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> print(igrf.gauss(2020)[0, 1, 0].round(2))
        -29403.41
        """
        return self.parts.history.at(self._year(time, extrapolate))

    def gauss_error(self, time: Times | None = None, *, extrapolate: bool = False) -> Floats:
        """Return the standard deviations of `gauss`, for a model inverted with ``standard_error``.

        They allow for independent noise, and for the bias from damping. They are kept by `at`,
        `band`, `continued`, `secular_variation` and scaling.

        Examples
        --------
        >>> import geoquad as gq
        >>> simulated = gq.simulate(gq.read_model("igrf14").at(2020).band(1, 4), count=900, noise=3)
        >>> model = gq.invert(simulated, degree=4, standard_error=True)
        >>> print(model.gauss_error()[0, 1, 0].round(1))
        0.1
        """
        return np.sqrt(np.mean(self._draws().at(self._year(time, extrapolate)).static ** 2, axis=0))

    def field(
        self,
        sites: Sites,
        *,
        radius: ArrayLike | None = None,
        altitude: ArrayLike | None = None,
        time: Times | None = None,
        geodetic: bool = False,
        extrapolate: bool = False,
    ) -> Floats:
        """Return (north, east, centre) in nT, of shape (M, 3).

        Give the `radius`, or the `altitude` above the reference sphere, in km; with neither,
        the altitude is zero. These and `time` are one value, or one for each site. At a pole,
        north and east are their limits along the site's meridian.

        With `geodetic`, the latitudes are geodetic, the altitude is above the WGS 84
        ellipsoid, and the result is (X, Y, Z) in the ellipsoid's frame.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> igrf.field(gq.Sites(lat=[52], lon=[13]), altitude=450, time=2020).round()
        array([[15669.,   851., 37411.]])
        """
        sites = labelled_like(as_sites(sites, 2), radius, altitude, time)
        if radius is not None and (altitude is not None or geodetic):
            raise GeoquadError(
                "Give radius or altitude, not both; geodetic positions take altitude."
            )
        given, label = (radius, "radius") if radius is not None else (altitude, "altitude")
        radii = as_finite(one_or_per_site(sites, 0.0 if given is None else given, label), label)
        years = self._years(aligned(sites, time, "time"), extrapolate)
        years = one_or_per_site(sites, years, "time")
        if geodetic:
            if self.body != EARTH or not is_earth_sized(self.reference_radius):
                raise GeoquadError(
                    "Geodetic positions are for the Earth only. Give geocentric ones."
                )
            lat, radii = to_geocentric(sites.lat, radii)
            vectors = self._field(Sites(lat=lat, lon=sites.lon), radii, years)
            return tilt(vectors, sites.lat - lat)
        return self._field(sites, radii + self.reference_radius * (radius is None), years)

    def component(self, component: str, sites: Sites, **position: Unpack[Position]) -> Floats:  # type: ignore[override]
        """Return one component, of shape (M,). The keywords are those of `field`.

        The components are north, east, centre, radial, theta, phi, intensity (F) and
        horizontal (H) in nT, and declination (D) and inclination (I) in degrees. Of a rate
        they are all rates.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> igrf.component("D", gq.Sites(lat=[52], lon=[13]), time=2020).round(1)
        array([4.1])
        """
        return self.components([component], sites, **position)[0]

    def field_error(self, sites: Sites, **position: Unpack[Position]) -> Floats:
        """Return the standard deviations of `field`, as `gauss_error` does those of `gauss`.

        They exclude the degrees that the model lacks, such as the crustal field at a station.

        Examples
        --------
        >>> import geoquad as gq
        >>> simulated = gq.simulate(gq.read_model("igrf14").at(2020).band(1, 4), count=900, noise=3)
        >>> gq.invert(simulated, degree=4, standard_error=True).field_error(simulated.sites).shape
        (900, 3)
        """
        draws, squares = self._draws(), np.zeros_like(self.field(sites, **position))
        if not np.ndim(time := position.get("time")):  # type: ignore[arg-type]
            draws = draws.at(self._year(time, extrapolate=True))
        draw = copy.copy(self)
        with kept_warnings():  # They were just given.
            for member, external in enumerate(draws.external):
                draw.parts = Parts(draws.history(member), external)
                squares += draw.field(sites, **position) ** 2
        return np.sqrt(squares / len(draws))

    def _elements(self, names: list[str], sites: Sites, where: dict[str, Any]) -> list[Floats]:
        elements, label = [name for name in names if name not in AXES], self.name or "This model"
        if self.parts.time_order and elements and self.parts.main is None:
            raise GeoquadError(
                f"{label} is a rate, and the rate of the {elements[0]} depends on the field itself "
                "too, which it does not hold. Ask for north, east or centre; or take each model's "
                "secular_variation, and subtract the components."
            )
        if self.parts.cancelled and (angles := [name for name in names if name in ANGLES]):
            warn(
                f"This is the {angles[0]} of the vector {label}, not the difference of two "
                f"{angles[0]}s. For that, subtract the two models' components."
            )
        vectors = self.field(sites, **where)
        main = (
            self.parts.main.field(sites, **where)
            if self.parts.main and self.parts.time_order and elements
            else None
        )
        return [
            component_of(vectors, name)
            if main is None or name in AXES
            else np.einsum("ij,ij->i", gradient_of(main, name), vectors)
            for name in names
        ]

    def _draws(self) -> Ensemble:
        if self.parts.draws is None:
            raise GeoquadError(
                "This model has no errors. Invert with standard_error=True (--standard-error), and "
                "save it as .nc. A sum of models has none."
            )
        return self.parts.draws

    def _field(self, sites: Sites, radii: Floats, years: Floats) -> Floats:
        low, reference = float(radii.min()), self.reference_radius
        if check_radii(low, radii.max(), reference):
            check_descent(reference, low, self.degree)
            warn(
                f"A radius of {low:g} km lies inside the reference sphere of {reference:g} km. If "
                "that is not meant, give the distance from the centre in km. In Python, "
                f".continued({low:g}) refers the model to that radius, and ends this warning."
                + ("" if is_core(low) else other_body(low, reference))
            )
        return evaluate(
            self.parts.history, self.parts.external, sites, np.log(radii / reference), years
        )

    def _years(self, time: Times | None, extrapolate: bool) -> Floats:
        years = None if time is None else as_years(time)
        if self.span is None:
            return np.zeros(()) if years is None else np.nan_to_num(years)
        (start, end), label = self.span, self.name or "This model"
        if years is None or not years.size:
            raise GeoquadError(
                f"{label} changes with time. Give a time (time=, --time) from {start:g} to {end:g}."
            )
        as_finite(years, "time")
        if not extrapolate:
            remedy = "Check the time, or ask for extrapolation (extrapolate=True, --extrapolate)."
            require_span(self, years, remedy)
        return years

    def _year(self, time: Times | None, extrapolate: bool) -> float:
        if (years := self._years(time, extrapolate)).size != 1:
            raise GeoquadError(f"Give one time here, not {years.size}.")
        return float(years.item())
