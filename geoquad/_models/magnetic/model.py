"""`MagneticModel`: Gauss coefficients, and the field that they describe."""

import copy
import os
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_count, as_finite, as_number
from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.times import Times, as_years
from geoquad._base.units import as_power, per_year
from geoquad._models.grid import Grid
from geoquad._models.magnetic.component_grid import component_grid
from geoquad._models.magnetic.components import (
    ANGLES,
    AXES,
    as_component,
    component_of,
    gradient_of,
)
from geoquad._models.magnetic.ensemble import Ensemble
from geoquad._models.magnetic.evaluation import evaluate
from geoquad._models.magnetic.geodetic import tilt, to_geocentric
from geoquad._models.magnetic.history import History, as_history
from geoquad._models.magnetic.inversion_report import InversionReport
from geoquad._models.magnetic.radii import EARTH_RADIUS, check_descent, check_radii, is_earth_sized
from geoquad._models.scalable import Scalable
from geoquad._sites.arguments import aligned, as_sites, labelled_like, one_or_per_site
from geoquad._sites.sites import Sites
from geoquad._transforms.coefficients import as_coefficients, harmonics_only, resized

_FASTEST = 1000.0  # nT/yr: no coefficient changes nearly so fast.
_SPAN_SLACK = 1e-7  # Years: three seconds, for epochs that a file has rounded.


class Position(TypedDict, total=False):
    """The keywords of `MagneticModel.field`."""

    radius: ArrayLike | None
    altitude: ArrayLike | None
    time: Times | None
    geodetic: bool
    extrapolate: bool


class MagneticModel(Scalable):
    """A potential field from Schmidt semi-normalised Gauss coefficients in nT.

    Times are decimal years or dates, and may be left out for a static model. A time outside
    `span` is an error unless ``extrapolate=True`` is passed. Models add and subtract, and
    scale: ``(a + b) / 2``.

    A model in nT/yr, as `secular_variation` gives, is a rate.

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
    name, units
        A label, and ``"nT"`` or ``"nT/yr"``.

    Examples
    --------
    >>> import geoquad as gq
    >>> dipole = gq.MagneticModel([[[0, 0], [-30000, 0]], [[0, 0], [0, 0]]])
    >>> dipole.component("north", gq.Sites(lat=[0], lon=[0])).round()
    array([30000.])
    """

    report: InversionReport | None = None
    """How `invert` made the model; None if it did not."""
    _source = ""
    _power: int | None = None
    """How many times nT is divided by years; None if nobody said."""
    _main: "MagneticModel | None" = None
    """For a rate, the field that changes so, if that is known."""
    _errors: Ensemble | None = None
    """Draws of the model's error, if it is known."""
    _remainder = False
    """Whether it is a difference in which most of the field has cancelled."""

    def __init__(
        self,
        gauss: ArrayLike,
        *,
        epochs: ArrayLike | None = None,
        order: int = 2,
        reference_radius: float = EARTH_RADIUS,
        external: ArrayLike | None = None,
        name: str = "",
        units: str = "",
    ) -> None:
        self._history = as_history(gauss, epochs, as_count(order, "order", 1, 12))
        self.reference_radius, self.name, self.units = reference_radius, str(name), units
        self.external = np.zeros((2, 1, 1)) if external is None else external

    @property
    def reference_radius(self) -> float:
        """The radius in km to which the coefficients refer."""
        return self._reference_radius

    @reference_radius.setter
    def reference_radius(self, radius: float) -> None:
        self._reference_radius = as_number(radius, "reference_radius", 1e-6)
        if self._main:
            self._main = copy.copy(self._main)
            self._main.reference_radius = radius

    @property
    def external(self) -> Floats:
        """The static external coefficients, of shape (2, k+1, k+1)."""
        return self._external

    @external.setter
    def external(self, coefficients: ArrayLike) -> None:
        self._external = harmonics_only(as_coefficients(coefficients)[0])

    @property
    def units(self) -> str:
        """``"nT"``, or ``"nT/yr"`` for a rate."""
        return per_year("nT", self._power or 0)

    @units.setter
    def units(self, units: str) -> None:
        self._power = as_power(units)

    @property
    def degree(self) -> int:
        """The highest internal degree."""
        return self._history.snapshots.shape[-1] - 1

    @property
    def span(self) -> tuple[float, float] | None:
        """The first and last decimal year; None for a static model."""
        epochs = self._history.epochs
        return None if self._history.static else (float(epochs[0]), float(epochs[-1]))

    def gauss(self, time: Times | None = None, *, extrapolate: bool = False) -> Floats:
        """Return the internal coefficients at one time, of shape (2, n+1, n+1).

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> print(igrf.gauss(2020)[0, 1, 0].round(2))
        -29403.41
        """
        return self._history.at(self._year(time, extrapolate))

    def gauss_error(self, time: Times | None = None, *, extrapolate: bool = False) -> Floats:
        """Return the standard deviations of `gauss`, for a model inverted with ``standard_error``.

        They allow for independent noise, and for what the damping hides. They survive `at`,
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

    def field_error(self, sites: Sites, **position: Unpack[Position]) -> Floats:
        """Return the standard deviations of `field`, as `gauss_error` does those of `gauss`.

        They do not hold the degrees that the model lacks, such as the crust's under a station.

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
        with kept_warnings():  # They were just given.
            for member, external in enumerate(draws.external):
                squares += self._with(draws.history(member), external).field(sites, **position) ** 2
        return np.sqrt(squares / len(draws))

    def _draws(self) -> Ensemble:
        if self._errors is None:
            raise GeoquadError(
                "This model has no errors. Invert with standard_error=True (--standard-error), and "
                "save it as .nc. A sum of models has none."
            )
        return self._errors

    def at(self, time: Times | None = None, *, extrapolate: bool = False) -> "MagneticModel":
        """Return the static model of one time.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> igrf.at("2020-07-01").span is None
        True
        """
        year = self._year(time, extrapolate)
        epochs = self._history.epochs if time is None else np.array([year])
        model = self._with(History(self._history.at(year)[None], epochs, 1), self.external)
        model._errors = self._errors and self._errors.at(year)
        model._main = self._main and self._main.at(time, extrapolate=extrapolate)
        return model

    def secular_variation(
        self, time: Times | None = None, *, extrapolate: bool = False
    ) -> "MagneticModel":
        """Return the rate of change at one time, as a static model in nT/yr.

        Its components F, H, D and I are the rates of those elements, in nT/yr and degrees/yr.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> igrf.secular_variation(2022).units
        'nT/yr'
        """
        return rates_of(self).at(time, extrapolate=extrapolate)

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
            if not is_earth_sized(self.reference_radius):
                raise GeoquadError(
                    "Geodetic positions are for the Earth only. Give geocentric ones."
                )
            lat, radii = to_geocentric(sites.lat, radii)
            vectors = self._field(Sites(lat=lat, lon=sites.lon), radii, years)
            return tilt(vectors, sites.lat - lat)
        return self._field(sites, radii + self.reference_radius * (radius is None), years)

    def component(self, component: str, sites: Sites, **position: Unpack[Position]) -> Floats:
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
        return components_of(self, [as_component(component)], sites, **position)[0]

    def grid(
        self,
        spacing: float = 1.0,
        extent: ArrayLike | None = None,
        *,
        component: str = "radial",
        **position: Unpack[Position],
    ) -> Grid:
        """Evaluate one component on a grid of the globe, or of (west, east, south, north).

        The other keywords are those of `field`.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> igrf.grid(10, component="F", time=2020).units
        'nT'
        """
        return component_grid(self, spacing, extent, as_component(component), position)

    def band(self, min_degree: int = 1, max_degree: int | None = None) -> "MagneticModel":
        """Return the internal field of a range of degrees, both ends included.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> igrf.band(2, 8).degree
        8
        """
        low = as_count(min_degree, "min_degree", 0, self.degree)
        high = self.degree if max_degree is None else as_count(max_degree, "max_degree", low)
        return band_of(self, low, high)

    def continued(self, radius: float) -> "MagneticModel":
        """Return the same field with another reference radius: continued upward or downward.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> igrf.continued(6800).reference_radius
        6800.0
        """
        radius = as_number(radius, "radius")
        check_radii(radius, radius, self.reference_radius)
        check_descent(self.reference_radius, radius, self.degree)
        ratio = self.reference_radius / radius
        outer = ratio ** (1.0 - np.arange(self.external.shape[-1]))[:, None]
        model = self._by_degree(ratio ** np.arange(2.0, self.degree + 3), outer)
        model.reference_radius = radius
        with kept_warnings():  # They were just given.
            model._main = self._main and self._main.continued(radius)
        return model

    def spectrum(
        self, *, radius: float | None = None, time: Times | None = None, extrapolate: bool = False
    ) -> Floats:
        """Return the Lowes spectrum: the mean of B² from each internal degree, in units².

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> print(igrf.spectrum(time=2020).argmax())
        1
        """
        radius = self.reference_radius if radius is None else as_number(radius, "radius")
        check_radii(radius, radius, self.reference_radius)
        check_descent(self.reference_radius, radius, self.degree, lenient=True)
        degrees = np.arange(self.degree + 1)
        power = (self.gauss(time, extrapolate=extrapolate) ** 2).sum((0, 2))
        return (degrees + 1) * power * (self.reference_radius / radius) ** (2 * degrees + 4)

    def correlation(self, other: "MagneticModel", *, time: Times | None = None) -> Floats:
        """Return the correlation at each degree that both models have; NaN where one is zero.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> print(igrf.at(1900).correlation(igrf.at(2020))[1].round(3))
        0.999
        """
        degree = min(self.degree, _as_model(other).degree)
        ours, theirs = resized(self.gauss(time), degree), resized(other.gauss(time), degree)
        norms = np.sqrt((ours**2).sum((0, 2)) * (theirs**2).sum((0, 2)))
        return (ours * theirs).sum((0, 2)) / np.where(norms > 0, norms, np.nan)

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the model. A failure leaves an old file as it was.

        `format` is ``"geoquad"`` (netCDF that keeps everything), ``"shc"``,
        ``"pyshtools-netcdf"`` or ``"pyshtools-text"``. By default ``.shc`` gives SHC, ``.txt``
        and ``.sh`` give text, and other endings geoquad's own format.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> igrf.save("igrf.shc")
        """
        from geoquad._files.saving import save

        save(self, path, format)

    def __add__(self, other: "MagneticModel") -> "MagneticModel":
        return self._combined(_as_model(other), 1.0, "+")

    def __sub__(self, other: "MagneticModel") -> "MagneticModel":
        return self._combined(_as_model(other), -1.0, "-")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older pickles hold these as plain attributes.
        renamed = {"reference_radius": "_reference_radius", "external": "_external"}
        vars(self).update({renamed.get(key, key): value for key, value in state.items()})

    def __repr__(self) -> str:
        span = "static" if self.span is None else "{:g} to {:g}".format(*self.span)
        facts = f"degree {self.degree}, {span}, {self.reference_radius:g} km"
        facts += f", {self.units}" * bool(self._power)
        return f"<MagneticModel {self.name!r}: {facts}>"

    def _scaled(self, factor: float) -> "MagneticModel":
        model = self._by_degree(np.full(self.degree + 1, factor), factor)
        # Twice a rate may be that of twice the field, or two years' change: their D differs.
        model._main = None
        return model

    def _combined(self, other: "MagneticModel", sign: float, symbol: str) -> "MagneticModel":
        power = self._common_power(other)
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
        model._power, model._main = power, None
        if self._main and other._main and sign > 0 and power:
            model._main = self._main + other._main
        sizes = [np.abs(one._history.snapshots).max() for one in (model, self)]
        model._remainder = sizes[0] < sizes[1] / 2 or (self._remainder and sizes[0] < 2 * sizes[1])
        return model

    def _common_power(self, other: "MagneticModel") -> int | None:
        ours, theirs = _known_power(self), _known_power(other)
        if ours is None or theirs is None:
            if ours or theirs:
                warn(
                    "A model with no stated units was taken to be a rate, like the other. Set its "
                    'units to "nT" or "nT/yr".'
                )
            return theirs if ours is None else ours
        if ours != theirs:
            warn(
                f"A model in {self.units} was combined with one in {other.units}, by taking the "
                "rate for one year's change. To compare rates, take the field's secular_variation."
            )
        return min(ours, theirs)

    def _with(self, history: History, external: Floats) -> "MagneticModel":
        model = copy.copy(self)
        model._history, model._external, model.report, model._errors = history, external, None, None
        return model

    def _by_degree(self, factors: Floats, outer: Floats | float | None) -> "MagneticModel":
        external = np.zeros((2, 1, 1)) if outer is None else self.external * outer
        model = self._with(self._history.scaled(factors), external)
        model._errors = self._errors and self._errors.scaled(factors, outer)
        return model

    def _field(self, sites: Sites, radii: Floats, years: Floats) -> Floats:
        low, reference = float(radii.min()), self.reference_radius
        if check_radii(low, radii.max(), reference):
            check_descent(reference, low, self.degree)
            warn(
                f"A radius of {low:g} km lies inside the reference sphere of {reference:g} km. If "
                "that is not meant, give the distance from the centre in km. In Python, "
                f".continued({low:g}) refers the model to that radius, and ends this warning."
            )
        return evaluate(self._history, self.external, sites, np.log(radii / reference), years)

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


class Makeup(NamedTuple):
    """What files and commands need to know of a model, beyond its public face."""

    history: History
    epoch: float | None
    """A static model's date, if it has one."""
    units_stated: bool
    main: MagneticModel | None
    """For a rate, the field that changes so, if that is known."""
    source: str
    errors: Ensemble | None


def makeup_of(model: MagneticModel) -> Makeup:
    """Return a model's makeup."""
    first = float(model._history.epochs[0])
    epoch = None if model.span or np.isnan(first) else first
    return Makeup(
        model._history, epoch, model._power is not None, model._main, model._source, model._errors
    )


def with_source(
    model: MagneticModel, source: str, main: MagneticModel | None = None
) -> MagneticModel:
    """Tell a model that has just been made where it comes from and, if it is a rate, of what."""
    model._source, model._main = source, main
    return model


def with_errors(model: MagneticModel, errors: Ensemble | None) -> MagneticModel:
    """Give a model that has just been made the draws of its error."""
    model._errors = errors
    return model


def _as_model(other: object) -> MagneticModel:
    if not isinstance(other, MagneticModel):
        raise GeoquadError(f"This needs another MagneticModel, not a {type(other).__name__}.")
    return other


def _known_power(model: MagneticModel) -> int | None:
    """Return how many times a model's nT are divided by years, if it says so or is too strong."""
    strong = model._power is None and np.abs(model._history.snapshots).max() > _FASTEST
    return 0 if strong else model._power


def require_span(model: MagneticModel, years: Floats, remedy: str) -> None:
    """Raise if a model does not hold at all these times."""
    (start, end), first, last = model.span or (-np.inf, np.inf), years.min(), years.max()
    if first < start - _SPAN_SLACK or last > end + _SPAN_SLACK:
        raise GeoquadError(
            f"{model.name or 'This model'} spans the years {start:.7g} to {end:.7g}, and "
            f"{first if first < start else last:.7g} lies outside. {remedy}"
        )


def band_of(model: MagneticModel, low: int, high: int) -> MagneticModel:
    """Return a range of internal degrees, which may lie beyond the model's own."""
    kept = (np.arange(min(high, model.degree) + 1) >= low).astype(float)
    result = model._by_degree(kept, None)
    result._main = model._main and band_of(model._main, low, high)
    return result


def rates_of(model: MagneticModel) -> MagneticModel:
    """Return the rate of change at every time. It can be evaluated, but not saved or added."""
    rates = model._with(replace(model._history, differentiated=True), np.zeros((2, 1, 1)))
    rates._errors = model._errors and model._errors.rates()
    rates._power = (model._power or 0) + 1
    rates._main = None if model._power or model._remainder else model
    return rates


def in_units(model: MagneticModel, units: str, owner: str) -> MagneticModel:
    """Return a model, or its rate of change, to compare with something in these units."""
    power, label = as_power(units) or 0, model.name or "the model"
    if power == (model._power or 0):
        return model
    if power == (model._power or 0) + 1 and model.span:
        return rates_of(model)
    if _known_power(model) is not None:
        raise GeoquadError(
            f"{owner} is in {units or 'nT'}, and {label}, to subtract or compare, is in "
            f"{model.units}. Use a model in the same units or, for a rate, one that changes with "
            "time."
        )
    warn(f"The file of {label} does not state its units. They were taken to be {units}.")
    result = copy.copy(model)
    result.units = units
    return result


def components_of(
    model: MagneticModel, names: list[str], sites: Sites, **position: Unpack[Position]
) -> list[Floats]:
    """Return several components, given by their full names, from one evaluation."""
    elements, label = [name for name in names if name not in AXES], model.name or "This model"
    if model._power and elements and model._main is None:
        raise GeoquadError(
            f"{label} is a rate, and the rate of the {elements[0]} depends on the field itself "
            "too, which it does not hold. Ask for north, east or centre; or take each model's "
            "secular_variation, and subtract the components."
        )
    if model._remainder and (angles := [name for name in names if name in ANGLES]):
        warn(
            f"This is the {angles[0]} of the vector {label}, not the difference of two "
            f"{angles[0]}s. For that, subtract the two models' components."
        )
    vectors = model.field(sites, **position)
    main = (
        model._main.field(sites, **position) if model._main and model._power and elements else None
    )
    return [
        component_of(vectors, name)
        if main is None or name in AXES
        else np.einsum("ij,ij->i", gradient_of(main, name), vectors)
        for name in names
    ]
