"""`MagneticModel`: Gauss coefficients, and the models that are made of them."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.bodies import body_of_radius
from geoquad._base.checks import as_count, as_number
from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._base.times import Times
from geoquad._base.units import as_power, per_year
from geoquad._models.magnetic.algebra import band_of, combined, rates_of
from geoquad._models.magnetic.difference import Difference
from geoquad._models.magnetic.field import GaussField
from geoquad._models.magnetic.history import History, as_history
from geoquad._models.magnetic.inversion_report import InversionReport
from geoquad._models.magnetic.parts import Parts, derived
from geoquad._models.magnetic.radii import EARTH_RADIUS, check_descent, check_radii
from geoquad._models.provenance import Provenance
from geoquad._models.scalable import Scalable
from geoquad._transforms.coefficients import as_coefficients, harmonics_only, resized


class MagneticModel(GaussField, Scalable):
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
        The snapshots' increasing decimal years. Each run of `order` of them, sharing its ends with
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

    spectrum_name = "Lowes spectrum"
    if TYPE_CHECKING:
        report: InversionReport | None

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
        history = as_history(gauss, epochs, as_count(order, "order", 1, 12))
        self.parts = Parts(history, np.zeros((2, 1, 1)))
        self.reference_radius, self.name, self.units = reference_radius, str(name), units
        if external is not None:
            self.external = external

    @property  # type: ignore[override]
    def reference_radius(self) -> float:
        """The radius in km to which the coefficients refer."""
        return self._reference_radius

    @reference_radius.setter
    def reference_radius(self, radius: float) -> None:
        self._reference_radius = as_number(radius, "reference_radius", 1e-6)
        if main := copy.copy(self.parts.main):
            main.reference_radius = radius
            self.parts = replace(self.parts, main=main)

    @property
    def external(self) -> Floats:
        """The static external coefficients, of shape (2, k+1, k+1)."""
        return self.parts.external

    @external.setter
    def external(self, coefficients: ArrayLike) -> None:
        self.parts = replace(self.parts, external=harmonics_only(as_coefficients(coefficients)[0]))

    @property  # type: ignore[override]
    def units(self) -> str:
        """``"nT"``, or ``"nT/yr"`` for a rate."""
        return per_year("nT", self.parts.time_order or 0)

    @units.setter
    def units(self, units: str) -> None:
        self.parts = replace(self.parts, time_order=as_power(units))

    def at(self, time: Times | None = None, *, extrapolate: bool = False) -> MagneticModel:
        """Return the static model of one time.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> igrf.at("2020-07-01").span is None
        True
        """
        year, parts = self._year(time, extrapolate), self.parts
        epochs = parts.history.epochs if time is None else np.array([year])
        return derived(
            self,
            parts,
            history=History(parts.history.at(year)[None], epochs, 1),
            draws=parts.draws and parts.draws.at(year),
            main=parts.main and parts.main.at(time, extrapolate=extrapolate),
        )

    def secular_variation(
        self, time: Times | None = None, *, extrapolate: bool = False
    ) -> MagneticModel:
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

    def band(self, min_degree: int = 1, max_degree: int | None = None) -> MagneticModel:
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

    def continued(self, radius: float) -> MagneticModel:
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
        with kept_warnings():  # They were just given.
            main = self.parts.main and self.parts.main.continued(radius)
        parts = self.parts.by_degree(ratio ** np.arange(2.0, self.degree + 3), outer)
        model = derived(self, parts, main=main)
        model._reference_radius, model.body = radius, self.body
        return model

    def difference(self, reference: MagneticModel) -> Difference:
        """Return a model whose elements are this model's minus those of a reference.

        Its D is the difference of the two declinations, where that of ``model - reference`` is the
        declination of the difference vector. The reference is taken at the model's own date, unless
        you give a time. If the model is a rate, the reference's secular variation is taken.

        Examples
        --------
        >>> import geoquad as gq
        >>> igrf = gq.read_model("igrf14")
        >>> change = igrf.at(2020).difference(igrf.at(2010))
        >>> change.component("D", gq.Sites(lat=[52], lon=[13])).round(1)
        array([1.6])
        """
        return Difference(self, _as_model(reference))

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

    def correlation(self, other: MagneticModel, *, time: Times | None = None) -> Floats:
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

    def __add__(self, other: MagneticModel) -> MagneticModel:
        return combined(self, _as_model(other), 1.0)

    def __sub__(self, other: MagneticModel) -> MagneticModel:
        return combined(self, _as_model(other), -1.0)

    def _scaled(self, factor: float) -> MagneticModel:
        # Twice a rate may be that of twice the field, or two years' change: their D differs.
        return derived(
            self, self.parts.by_degree(np.full(self.degree + 1, factor), factor), main=None
        )

    def _implied_body(self) -> str | None:
        return body_of_radius(self.reference_radius)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "parts" in state:
            vars(self).update(state)
            return
        old = {key.lstrip("_"): value for key, value in state.items()}  # An older pickle.
        rest = (old.get(key) for key in ("power", "main", "errors"))
        self.parts = Parts(old["history"], old["external"], *rest, old.get("remainder", False))  # type: ignore[call-arg,misc,arg-type]
        self._reference_radius, self.name = old["reference_radius"], old["name"]
        self.provenance = Provenance(report=old.get("report"), source=old.get("source", ""))

    def __repr__(self) -> str:
        span = "static" if self.span is None else "{:g} to {:g}".format(*self.span)
        facts = f"degree {self.degree}, {span}, {self.reference_radius:g} km"
        facts += f", {self.units}" if self.parts.time_order else ""
        return f"<MagneticModel {self.name!r}: {facts}>"


def _as_model(other: object) -> MagneticModel:
    if not isinstance(other, MagneticModel):
        raise GeoquadError(f"This needs another MagneticModel, not a {type(other).__name__}.")
    return other
