"""What magnetic models and their differences share: their quantities, and how those are shown."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.bodies import EARTH
from geoquad._base.times import Times, as_years
from geoquad._models.base import Model
from geoquad._models.magnetic.components import ANGLES, NAMES, as_component, units_of
from geoquad._models.magnetic.radii import is_core
from geoquad._models.quantity import Quantity
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors


class Position(TypedDict, total=False):
    """The keywords of `MagneticModel.field`."""

    radius: ArrayLike | None
    altitude: ArrayLike | None
    time: Times | None
    geodetic: bool
    extrapolate: bool


class Elements(Model):
    """A model whose quantities are the components and the elements of a magnetic field."""

    quantities, coordinates = NAMES, tuple(Position.__annotations__)
    tabulated = ("north", "east", "centre")
    described = ("units", "span", "epoch", "reference_radius")
    _suffix = ""
    """What follows a quantity's name in a figure."""

    if TYPE_CHECKING:
        reference_radius: float
        degree: Any
        span: Any
        epoch: Any

    @abstractmethod
    def _elements(self, names: list[str], sites: Sites, where: dict[str, Any]) -> list[Floats]:
        """Return some of the `quantities` from one evaluation."""

    @abstractmethod
    def continued(self, radius: float) -> Self:
        """Return the same field with another reference radius."""

    def components(self, names: Sequence[str], sites: Sites, **where: Any) -> list[Floats]:
        """Return several components from one evaluation.

        Examples
        --------
        >>> import geoquad as gq
        >>> len(gq.read_model("mf7").components(["F", "D"], gq.Sites(lat=[0], lon=[0])))
        2
        """
        return self._elements([as_component(name) for name in names], sites, where)

    def _name_of(self, component: str) -> str:
        return as_component(component)

    def _quantity(self, name: str, where: dict[str, Any]) -> Quantity:
        rate, positive = self.units != "nT", name in ("intensity", "horizontal")
        label = name.capitalize() + ("" if name in (*ANGLES, "intensity") else " field")
        return Quantity(
            lambda sites: self._elements([name], sites, where)[0],
            name,
            units_of(name, self.units),
            height="required",
            timed=True,
            sphere=None if where.get("geodetic") else self.reference_radius,
            label=label + (" rate" if rate else "") + self._suffix,
            title=self._title(where),
            scale="diverging" if rate or self._suffix else "sequential" if positive else None,
            contours=name in ANGLES,
            cyclic=name == "declination" and not rate,
            arrows=lambda sites: Vectors(*self._elements(["east", "north"], sites, where)),
            arrow_units=self.units,
        )

    def _title(self, where: dict[str, Any]) -> str:
        given = [where.get(key) for key in ("radius", "time", "altitude")]
        if any(map(np.ndim, given)) or not all(isinstance(one or 0, Real) for one in given[::2]):  # type: ignore[arg-type]
            return ""
        radius, time, altitude = given
        if not radius and self.body in (None, EARTH) and is_core(self.reference_radius):
            radius = self.reference_radius + (altitude or 0)
        place = f"radius {radius:g} km" if radius else f"{altitude or 0:g} km altitude"
        if radius and self.body in (None, EARTH) and is_core(radius):
            place += f" (the core–mantle boundary), to degree {self.degree}"
        year = float(as_years(time)) if time is not None and self.span else self.epoch
        return f" at {place}" + (f", epoch {year:.6g}" if year else "")
