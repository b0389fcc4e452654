"""`Quantity`: one scalar that a model gives, with all that tables, maps and means need of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from geoquad._base.arrays import Floats, Mask
from geoquad._models.mean import Mean
from geoquad._regions.region import Region
from geoquad._sites.data import Data
from geoquad._sites.sites import Sites
from geoquad._sites.vectors import Vectors

Function = Callable[[Sites], Floats]


@dataclass(frozen=True)
class Quantity:
    """A function of the sites, at a chosen height and time. Only the first three are needed."""

    values: Function
    name: str
    """In grids and tables."""
    units: str
    errors: Mapping[str, Function] = field(default_factory=dict)
    """Its ``standard_error`` and its ``uncertainty``, as far as they are known."""
    average: Callable[[Sequence[Region]], Mean] | None = None
    """Its mean over the covered part of some regions, if there is a better way than sampling."""
    note: str = ""
    """A note for commands to print."""

    height: str | None = None
    """If it depends on the height: ``"optional"``, or ``"required"`` where 0 is no safe guess."""
    usual_altitude: float = 0.0
    """In km: that of its values if none is given."""
    timed: bool = False
    """Whether it takes the times of a table."""
    static: Function | None = None
    """Its static component, if a time adds a transient one."""
    covariates: tuple[str, ...] = ()
    """The names of those that it depends on, and that a table may hold."""
    within: Callable[[Mask], "Quantity"] | None = None
    """If it is costly: itself, evaluated only at the sites that a mask marks."""
    sphere: float | None = None
    """The reference radius in km, if its latitudes are geocentric."""

    label: str = ""
    """In a figure, if that is not its name."""
    title: str | None = None
    """What follows the model's name in a figure's title; None for no title."""
    scale: str | None = None
    """``"sequential"`` if it is never negative, or ``"diverging"`` if its sign matters."""
    reversed_colours: bool = False
    """Whether its positive values are blue, as those of water are."""
    contours: bool = False
    cyclic: bool = False
    """Whether it is an angle that jumps from 180° to −180°."""
    arrows: Callable[[Sites], Vectors] | None = None
    arrow_units: str = ""
    arrows_shown: bool = False
    """Whether a map has the arrows by default."""

    def only(self, wanted: Mask | None) -> "Quantity":
        """Return the quantity for sites of which only some are `wanted`. The rest may be NaN."""
        return self.within(wanted) if self.within and wanted is not None else self

    def placed(self, data: Data, where: Mapping[str, Any]) -> dict[str, Any]:
        """Add the radii, times and covariates of some data, if needed and `where` gives none."""
        own: dict[str, Any] = {}
        if self.height and data.radius is not None and not where.keys() & {"radius", "altitude"}:
            own["radius"] = data.radius
        if self.timed and data.time is not None:
            own["time"] = data.time
        columns, given = data.columns or {}, where.get("covariates")
        listed = {name: columns[name] for name in self.covariates if name in columns}
        if listed and isinstance(given, dict | None):
            where = {**where, "covariates": listed | (given or {})}
        return own | dict(where)
