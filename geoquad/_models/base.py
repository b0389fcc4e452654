"""`Model`: the interface that all kinds of model share."""

from __future__ import annotations

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Mask
from geoquad._base.bodies import as_body
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError, warn
from geoquad._models.averaging import nothing_covered, sampled_mean
from geoquad._models.grid import Grid, chosen_extent, grid_sites
from geoquad._models.mean import Mean
from geoquad._models.provenance import Provenance, check_coasts
from geoquad._models.quantity import Quantity
from geoquad._regions.cell_mask import is_chosen
from geoquad._regions.integration import area_of
from geoquad._regions.region import Region
from geoquad._sites.arguments import as_sites
from geoquad._sites.data import Data, above
from geoquad._sites.sites import Sites

if TYPE_CHECKING:
    import pandas
    import xarray

VALUE = "value"
"""The one quantity of a scalar model."""

_NEARLY_ALL = 0.98  # A mean over less of its region than this gets a warning.


class _Geometry(Protocol):
    @property
    def __geo_interface__(self) -> Any: ...


class Labelled(Protocol):
    """An xarray object."""

    @property
    def coords(self) -> Any:
        """Its coordinates."""


RegionLike = (
    str
    | os.PathLike[str]
    | Sequence[float]
    | Floats
    | Mapping[str, Any]
    | _Geometry
    | Labelled
    | Region
)
"""What a user may give as a region."""


class Model(ABC):
    """The base of every kind of model. Maps and commands use only what it offers.

    In each method, ``**where`` holds those of the model's `coordinates` that you give, such as
    ``time`` or ``altitude``.

    Attributes
    ----------
    name, units
        Labels for maps and files.
    quantities
        The names that `component` takes. The first is the default.
    coordinates
        The keywords for height and time that the model takes besides the sites.

    Examples
    --------
    >>> import geoquad as gq
    >>> model = gq.read_model("igrf14")
    >>> isinstance(model, gq.Model), model.quantities[0], model.body
    (True, 'radial', 'Earth')
    """

    name: str = ""
    units: str = ""
    quantities: tuple[str, ...] = (VALUE,)
    coordinates: tuple[str, ...] = ()
    provenance: Provenance = Provenance()
    tabulated: tuple[str, ...] = ()
    """The quantities that a table holds by default, if they are not just the first."""
    described: tuple[str, ...] = ()
    """The attributes that ``geoquad info`` reports."""

    @abstractmethod
    def _quantity(self, name: str, where: dict[str, Any]) -> Quantity:
        """Return one of the `quantities`. `where` holds some of the `coordinates`."""

    def _name_of(self, component: str) -> str:
        """Check a quantity's name, and return it as `quantities` spells it."""
        return as_choice(component, "component", self.quantities)

    def _mapped(self, where: dict[str, Any]) -> Quantity:
        """Return what a map shows by default."""
        return self._quantity(self.quantities[0], where)

    def _implied_body(self) -> str | None:
        """Return the body that the model's own constants identify."""
        return None

    @property
    def body(self) -> str | None:
        """Such as ``"Earth"`` or ``"Mars"``; None if unknown. It can be set, and is saved."""
        return self.provenance.body or self._implied_body()

    @body.setter
    def body(self, body: str | None) -> None:
        self.provenance = replace(self.provenance, body=as_body(body))

    @property
    def report(self) -> Any:
        """How the model was made from data; None if it was not."""
        return self.provenance.report

    @report.setter
    def report(self, report: Any) -> None:
        self.provenance = replace(self.provenance, report=report)

    def quantity(
        self, component: str | None = None, *, mapped: bool = False, **where: Any
    ) -> Quantity:
        """Describe a quantity: by default the first or, if `mapped`, the one that a map shows.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.read_model("igrf14").quantity("D", time=2020).units
        'degrees'
        """
        where = {key: value for key, value in where.items() if value is not None}
        if unknown := where.keys() - set(self.coordinates):
            takes = f"only {', '.join(self.coordinates)}" if self.coordinates else "no coordinates"
            raise GeoquadError(
                f"{min(unknown)} does not apply to this {type(self).__name__}, which takes "
                f"{takes} besides the sites. Leave it out."
            )
        if component is None:
            return self._mapped(where) if mapped else self._quantity(self.quantities[0], where)
        return self._quantity(self._name_of(component), where)

    def component(self, name: str, sites: Sites, **where: Any) -> Floats:
        """Return one of the `quantities` at the sites, of shape (M,), ignoring the mask.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.Expansion([[[5]], [[0]]]).component("value", gq.Sites(lat=[0], lon=[0])).round(9)
        array([5.])
        """
        return self.quantity(name, **where).values(as_sites(sites))

    def components(self, names: Sequence[str], sites: Sites, **where: Any) -> list[Floats]:
        """Return several of the `quantities`, which can be quicker than one at a time.

        Examples
        --------
        >>> import geoquad as gq
        >>> len(gq.read_model("mf7").components(["F", "D"], gq.Sites(lat=[0], lon=[0])))
        2
        """
        return [self.component(name, sites, **where) for name in names]

    def covers(self, sites: Sites) -> Mask:
        """Return whether each site lies within the data coverage and within every masking region.

        Examples
        --------
        >>> import geoquad as gq
        >>> sites = gq.Sites.random(300, seed=1)
        >>> north = sites[sites.lat > 0]
        >>> gq.krige(north, north.lat).covers(gq.Sites(lat=[45, -60], lon=[0, 0]))
        array([ True, False])
        """
        return self.provenance.covers(as_sites(sites, getattr(self, "dim", 2)))

    def masked(self, region: RegionLike) -> Self:
        """Return the same model, blank outside a region in maps, grids and means.

        A region is ``"land"``, ``"ocean"``, ``(west, east, south, north)``, a shapely geometry, the
        path of a GeoJSON file, or a Boolean ``DataArray``.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5]], [[0]]])
        >>> model.masked("ocean").covers(gq.Sites(lat=[40, 40], lon=[-20, -4]))
        array([ True, False])
        """
        regions = *self.provenance.regions, self._region(region)
        if not area_of(*regions):
            raise nothing_covered()
        model = copy.copy(self)
        model.provenance = replace(self.provenance, regions=regions)
        return model

    def mean(
        self, region: RegionLike | None = None, component: str | None = None, **where: Any
    ) -> Mean:
        """Return a quantity's area-weighted mean over what the model `covers`, within any region.

        The region is as in `masked`. A kriged field, and a fit with ``standard_error=True``, give
        the mean's uncertainty too. It allows for any part of the region that is not covered.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> round(model.mean((-180, 180, 0, 90)).value, 9)
        6.0
        """
        quantity = self.quantity(component, **where)
        regions = [] if region is None else [self._region(region)]
        if quantity.average:
            mean = quantity.average(regions)
        else:
            degree = getattr(self, "degree", None)
            mean = sampled_mean(quantity.values, self.provenance, regions, degree, quantity.cyclic)
        if not regions:
            return replace(mean, units=quantity.units)
        asked = [one for one in (*self.provenance.regions, *regions) if is_chosen(one)]
        if (share := mean.area / (area_of(*asked) or mean.area)) < _NEARLY_ALL:
            warn(
                f"The data cover {100 * share:.3g}% of the region, and the mean is over that part "
                "alone. If only that part is meant, use masked(region).mean()."
            )
        coverage = min(float(f"{mean.area / area_of(*regions):.4g}"), 1.0)
        return replace(mean, units=quantity.units, coverage=coverage)

    def grid(
        self,
        spacing: float = 1.0,
        extent: ArrayLike | str | None = None,
        *,
        component: str | None = None,
        blank: bool = True,
        **where: Any,
    ) -> Grid:
        """Evaluate a quantity and its errors on a global grid, or in (west, east, south, north).

        It is NaN outside the mask (see `covers`), unless ``blank=False``. On the globe, a spacing
        that nearly divides 180° is adjusted to do so. ``extent="data"`` is the box round what the
        model covers. That is also taken, with a warning, where a global grid would be refused.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.read_model("mf7").grid(10, component="F", altitude=400)
        <Grid 'intensity': 19 by 36, nT>
        """
        quantity = self.quantity(component, **where)
        lat, lon, sites = grid_sites(spacing, chosen_extent(self.provenance, spacing, extent))
        covered = self.covers(sites) if blank and self.provenance.masked else None
        quantity = quantity.only(covered)
        layers: dict[str, Any] = {}
        for name, function in {"values": quantity.values, **quantity.errors}.items():
            layer = function(sites)
            layer = layer if covered is None else np.where(covered, layer, np.nan)
            layers[name] = layer.reshape(sites.shape)
        labels = {"name": quantity.name, "units": quantity.units, "body": self.body}
        return Grid(lat, lon, **layers, **labels, sphere_radius=quantity.sphere)  # type: ignore[arg-type]

    @overload
    def on(
        self,
        target: Sites | Data,
        component: str | None = None,
        *,
        blank: bool = True,
        **where: Any,
    ) -> Floats: ...
    @overload
    def on(
        self, target: Labelled, component: str | None = None, *, blank: bool = True, **where: Any
    ) -> xarray.DataArray: ...
    @overload
    def on(
        self,
        target: pandas.DataFrame,
        component: str | None = None,
        *,
        blank: bool = True,
        **where: Any,
    ) -> pandas.Series: ...
    def on(
        self, target: Any = None, component: str | None = None, *, blank: bool = True, **where: Any
    ) -> Any:
        """Return a quantity at the positions of a ``DataArray``, a ``Dataset`` or a ``DataFrame``.

        The result is a ``DataArray`` or a ``Series``. For `Sites` or `Data`, it is an array shaped
        like their coordinates. It is NaN outside the mask (see `covers`), unless ``blank=False``. A
        magnetic or a gravity model takes the target's own radii and times, unless you give some; a
        kriged field takes its covariates likewise.

        Examples
        --------
        >>> import xarray as xr
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.on(xr.Dataset(coords={"lat": [30, 90], "lon": [10, 20]})).values.round(9)
        array([[6., 6.],
               [7., 7.]])
        """
        target = (
            where.pop("grid") if target is None and "grid" in where else target
        )  # Its old name.
        quantity = self.quantity(component, **where)

        def shown(data: Data, given: dict[str, Any]) -> Floats:
            if sphere := getattr(self, "reference_radius", None):
                data = above(data, sphere)
            placed = quantity.placed(data, given)
            if not quantity.height:  # A kriged field's map is its static component.
                placed = {k: v for k, v in placed.items() if k != "time" or k in given}
            covered = self.covers(data.sites) if blank else None
            values = self.quantity(component, **placed).only(covered).values(data.sites)
            return values if covered is None else np.where(covered, values, np.nan)

        if isinstance(target, Sites | Data):
            data = target if isinstance(target, Data) else Data(target, np.empty(0))
            return shown(data, where).reshape(data.sites.shape)
        from geoquad._files.labelled import values_on

        return values_on(target, shown, where, quantity)

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the model. A failure leaves an old file as it was.

        `format` is ``"geoquad"`` (netCDF that keeps everything, for `geoquad.load`). Scalar and
        magnetic coefficients may also be ``"pyshtools-netcdf"`` or ``"pyshtools-text"``, and
        magnetic ones ``"shc"``. By default ``.shc`` gives SHC, ``.txt`` and ``.sh`` give text, and
        other endings geoquad's own format.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.read_model("igrf14").at(2020).save("field.shc")
        """
        from geoquad._files.saving import save

        save(self, path, format)

    def _region(self, region: RegionLike) -> Region:
        from geoquad._files.regions import as_region

        check_coasts(found := as_region(region), self.body, self.provenance.axes)
        return found

    def __repr__(self) -> str:
        return f"<{self._heading}>"

    @property
    def _heading(self) -> str:
        return f"{type(self).__name__} {self.name!r}" if self.name else type(self).__name__


def shared_body(ours: Model, theirs: Model) -> str | None:
    """Return the body of a sum or a difference of two models."""
    if ours.body and theirs.body and ours.body != theirs.body:
        warn(f"One model is of {ours.body} and the other of {theirs.body}. Check both.")
    return ours.body or theirs.body
