"""`MagneticModel`: Gauss coefficients, and the field that they describe."""

import copy
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_count, as_finite, as_number
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.times import as_years
from geoquad._fitting.grid import Grid, grid_sites
from geoquad._magnetic.components import ANGLES, as_component, component_of
from geoquad._magnetic.evaluation import evaluate
from geoquad._magnetic.geodetic import tilt, to_geocentric
from geoquad._magnetic.history import History
from geoquad._magnetic.radii import EARTH_RADIUS, check_descent, check_radii
from geoquad._magnetic.report import InversionReport
from geoquad._sites.arguments import as_sites, one_or_per_site
from geoquad._sites.sites import Sites
from geoquad._transforms.coefficients import as_coefficients, harmonics_only, resized

_SPAN_SLACK = 1e-7  # Years: three seconds, for epochs that a file has rounded.


class MagneticModel:
    """A potential field from Schmidt semi-normalised Gauss coefficients in nT.

    Times are decimal years or dates, and may be left out for a static model. A time outside
    `span` is an error unless ``extrapolate=True`` is passed. Models add and subtract.

    Parameters
    ----------
    gauss
        Internal coefficients of shape (2, n+1, n+1), indexed [g|h, degree, order], or one such
        array for each epoch.
    epochs, order
        The snapshots' rising decimal years. Each run of `order` of them, sharing its ends with
        its neighbours, fixes a polynomial in time: order 2 is linear interpolation.
    reference_radius
        In km.
    external
        Static external coefficients [q|s, degree, order].
    """

    report: InversionReport | None = None
    """How `invert` made the model; None if it did not."""
    _source = ""

    def __init__(
        self,
        gauss: ArrayLike,
        *,
        epochs: ArrayLike | None = None,
        order: int = 2,
        reference_radius: float = EARTH_RADIUS,
        external: ArrayLike | None = None,
        name: str = "",
    ) -> None:
        self._history = _as_history(gauss, epochs, as_count(order, "order", 1, 12))
        self.reference_radius = as_number(reference_radius, "reference_radius", 1e-6)
        outside = np.zeros((2, 1, 1)) if external is None else as_coefficients(external)[0]
        self.external, self.name = harmonics_only(outside), str(name)

    @property
    def degree(self) -> int:
        """The highest internal degree."""
        return self._history.snapshots.shape[-1] - 1

    @property
    def span(self) -> tuple[float, float] | None:
        """The first and last decimal year; None for a static model."""
        epochs = self._history.epochs
        return None if self._history.static else (float(epochs[0]), float(epochs[-1]))

    @property
    def _epoch(self) -> float | None:
        """A static model's date, if it has one."""
        epoch = float(self._history.epochs[0])
        return None if self.span or np.isnan(epoch) else epoch

    def gauss(self, time: Any = None, *, extrapolate: bool = False) -> Floats:
        """Return the internal coefficients at one time, of shape (2, n+1, n+1)."""
        return self._history.at(self._year(time, extrapolate))

    def at(self, time: Any = None, *, extrapolate: bool = False) -> "MagneticModel":
        """Return the static model of one time."""
        year = self._year(time, extrapolate)
        epochs = self._history.epochs if time is None else np.array([year])
        return self._with(History(self._history.at(year)[None], epochs, 1), self.external)

    def secular_variation(self, time: Any = None, *, extrapolate: bool = False) -> "MagneticModel":
        """Return the rate of change at one time, as a static model in nT per year."""
        rate = self._history.at(self._year(time, extrapolate), rate=True)
        return self._with(History(rate[None], np.array([np.nan]), 1), np.zeros((2, 1, 1)))

    def field(
        self,
        sites: Sites,
        *,
        radius: ArrayLike | None = None,
        altitude: ArrayLike | None = None,
        time: Any = None,
        geodetic: bool = False,
        extrapolate: bool = False,
    ) -> Floats:
        """Return (north, east, centre) in nT, of shape (M, 3).

        Give the `radius`, or the `altitude` above the reference sphere, in km; with neither,
        the altitude is zero. These and `time` are one value, or one for each site. At a pole,
        north and east are their limits along the site's meridian.

        With `geodetic`, the latitudes are geodetic, the altitude is above the WGS 84
        ellipsoid, and the result is (X, Y, Z) in the ellipsoid's frame.
        """
        sites = as_sites(sites, 2)
        if radius is not None and (altitude is not None or geodetic):
            raise GeoquadError(
                "Give radius or altitude, not both; geodetic positions take altitude."
            )
        given, label = (radius, "radius") if radius is not None else (altitude, "altitude")
        radii = as_finite(one_or_per_site(sites, 0.0 if given is None else given, label), label)
        years = one_or_per_site(sites, self._years(time, extrapolate), "time")
        if geodetic:
            if abs(self.reference_radius / EARTH_RADIUS - 1) > 0.01:
                raise GeoquadError(
                    "Geodetic positions are for the Earth only. Give geocentric ones."
                )
            lat, radii = to_geocentric(sites.lat, radii)
            vectors = self._field(Sites(lat=lat, lon=sites.lon), radii, years)
            return tilt(vectors, sites.lat - lat)
        return self._field(sites, radii + self.reference_radius * (radius is None), years)

    def component(self, component: str, sites: Sites, **position: Any) -> Floats:
        """Return one component, of shape (M,). The keywords are those of `field`.

        The components are north, east, centre, radial, theta, phi, intensity (F) and
        horizontal (H) in nT, and declination (D) and inclination (I) in degrees.
        """
        return component_of(self.field(sites, **position), as_component(component))

    def grid(self, spacing: float = 1.0, *, component: str = "radial", **position: Any) -> Grid:
        """Evaluate one component on a global grid. The other keywords are those of `field`."""
        (lat, lon, sites), name = grid_sites(spacing), as_component(component)
        values = self.component(name, sites, **position).reshape(len(lat), -1)
        return Grid(lat, lon, values, name, "degrees" if name in ANGLES else "nT")

    def band(self, min_degree: int = 1, max_degree: int | None = None) -> "MagneticModel":
        """Return the internal field of a range of degrees, both ends included."""
        low = as_count(min_degree, "min_degree", 0, self.degree)
        high = self.degree if max_degree is None else as_count(max_degree, "max_degree", low)
        kept = (np.arange(min(high, self.degree) + 1) >= low).astype(float)
        return self._with(self._history.scaled(kept), np.zeros((2, 1, 1)))

    def continued(self, radius: float) -> "MagneticModel":
        """Return the same field with another reference radius: continued upward or downward."""
        radius = as_number(radius, "radius")
        check_radii(radius, radius, self.reference_radius)
        check_descent(self.reference_radius, radius, self.degree)
        ratio = self.reference_radius / radius
        outside = self.external * ratio ** (1.0 - np.arange(self.external.shape[-1]))[:, None]
        model = self._with(self._history.scaled(ratio ** np.arange(2.0, self.degree + 3)), outside)
        model.reference_radius = radius
        return model

    def spectrum(
        self, *, radius: float | None = None, time: Any = None, extrapolate: bool = False
    ) -> Floats:
        """Return the Lowes spectrum: the mean of |B|² from each internal degree, in nT²."""
        radius = self.reference_radius if radius is None else as_number(radius, "radius")
        check_radii(radius, radius, self.reference_radius)
        check_descent(self.reference_radius, radius, self.degree, lenient=True)
        degrees = np.arange(self.degree + 1)
        power = (self.gauss(time, extrapolate=extrapolate) ** 2).sum((0, 2))
        return (degrees + 1) * power * (self.reference_radius / radius) ** (2 * degrees + 4)

    def correlation(self, other: "MagneticModel", *, time: Any = None) -> Floats:
        """Return the correlation at each degree that both models have; NaN where one is zero."""
        degree = min(self.degree, _as_model(other).degree)
        ours, theirs = resized(self.gauss(time), degree), resized(other.gauss(time), degree)
        norms = np.sqrt((ours**2).sum((0, 2)) * (theirs**2).sum((0, 2)))
        return (ours * theirs).sum((0, 2)) / np.where(norms > 0, norms, np.nan)

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the model. A failure leaves an old file as it was.

        `format` is ``"geoquad"`` (netCDF that keeps everything), ``"shc"``,
        ``"pyshtools-netcdf"`` or ``"pyshtools-text"``. By default ``.shc`` gives SHC, ``.txt``
        and ``.sh`` give text, and other endings geoquad's own format.
        """
        from geoquad._files.saving import save

        save(self, path, format)

    def __add__(self, other: "MagneticModel") -> "MagneticModel":
        return self._combined(_as_model(other), 1.0, "+")

    def __sub__(self, other: "MagneticModel") -> "MagneticModel":
        return self._combined(_as_model(other), -1.0, "-")

    def __repr__(self) -> str:
        span = "static" if self.span is None else "{:g} to {:g}".format(*self.span)
        facts = f"degree {self.degree}, {span}, {self.reference_radius:g} km"
        return f"<MagneticModel {self.name!r}: {facts}>"

    def _combined(self, other: "MagneticModel", sign: float, symbol: str) -> "MagneticModel":
        other, degree = other.continued(self.reference_radius), max(self.degree, other.degree)
        ours, theirs = (
            History(factor * resized(history.snapshots, degree), history.epochs, history.order)
            for factor, history in ((1.0, self._history), (sign, other._history))
        )
        outer = max(self.external.shape[-1], other.external.shape[-1]) - 1
        model = self._with(
            ours.plus(theirs), resized(self.external, outer) + sign * resized(other.external, outer)
        )
        model.name = f"{self.name or 'model'} {symbol} {other.name or 'model'}"
        return model

    def _with(self, history: History, external: Floats) -> "MagneticModel":
        model = copy.copy(self)
        model._history, model.external, model.report = history, external, None
        return model

    def _field(self, sites: Sites, radii: Floats, years: Floats) -> Floats:
        low, reference = float(radii.min()), self.reference_radius
        if check_radii(low, radii.max(), reference):
            check_descent(reference, low, self.degree)
            warn(
                f"A radius of {low:g} km lies inside the reference sphere of {reference:g} km. If "
                f"that is meant, continue the model there first, with .continued({low:g})."
            )
        return evaluate(self._history, self.external, sites, np.log(radii / reference), years)

    def _years(self, time: Any, extrapolate: bool) -> Floats:
        years = None if time is None else as_years(time)
        if self.span is None:
            return np.zeros(()) if years is None else np.nan_to_num(years)
        (start, end), label = self.span, self.name or "This model"
        if years is None or not years.size:
            raise GeoquadError(
                f"{label} changes with time. Give a time (--time) from {start:g} to {end:g}."
            )
        first, last = as_finite(years, "time").min(), years.max()
        if not extrapolate and (first < start - _SPAN_SLACK or last > end + _SPAN_SLACK):
            raise GeoquadError(
                f"{label} spans the years {start:.7g} to {end:.7g}, and "
                f"{first if first < start else last:.7g} lies outside. Check the time, or ask for "
                "extrapolation (extrapolate=True, --extrapolate)."
            )
        return years

    def _year(self, time: Any, extrapolate: bool) -> float:
        if (years := self._years(time, extrapolate)).size != 1:
            raise GeoquadError(f"Give one time here, not {years.size}.")
        return float(years.item())


def _as_model(other: object) -> MagneticModel:
    if not isinstance(other, MagneticModel):
        raise GeoquadError(f"This needs another MagneticModel, not a {type(other).__name__}.")
    return other


def _as_history(gauss: ArrayLike, epochs: ArrayLike | None, order: int) -> History:
    array = as_finite(gauss, "gauss", "Use zero for a term that is absent.")
    snapshots = array if array.ndim == 4 and len(array) else array[None]
    as_coefficients(snapshots[0])
    years = (
        np.array([np.nan]) if epochs is None else as_finite(as_years(epochs), "epochs").flatten()
    )
    order = 1 if len(snapshots) == 1 else order
    if len(years) != len(snapshots) or np.any(np.diff(years) <= 0):
        raise GeoquadError(
            f"Give {len(snapshots)} rising epochs, one for each set of coefficients."
        )
    if (len(years) - 1) % max(order - 1, 1):
        raise GeoquadError(
            f"Polynomials of order {order} need 1 + a multiple of {order - 1} epochs, not "
            f"{len(years)}."
        )
    return History(harmonics_only(snapshots), years, order)
