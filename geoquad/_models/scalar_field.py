"""What harmonic models and kriged fields can both do: regions, means, and users' own grids."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, Self, overload

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import warn
from geoquad._models.averaging import nothing_covered
from geoquad._models.mean import Mean
from geoquad._regions.cell_mask import is_chosen
from geoquad._regions.integration import area_of
from geoquad._regions.region import Region
from geoquad._sites.sites import Sites

if TYPE_CHECKING:
    import xarray

_ALL_BUT = 0.98  # A mean over less of its region than this gets a warning.


class _Geometry(Protocol):
    @property
    def __geo_interface__(self) -> Any: ...


class _Labelled(Protocol):
    @property
    def coords(self) -> Any: ...


RegionLike = (
    str
    | os.PathLike[str]
    | Sequence[float]
    | Floats
    | Mapping[str, Any]
    | _Geometry
    | _Labelled
    | Region
)
"""What a user may give as a region."""


class ScalarField(ABC):
    """A number at each place, which is blank where it `covers` none."""

    name: str
    units: str

    @abstractmethod
    def __call__(self, sites: Sites) -> Floats:
        """Return the values at the sites."""

    @abstractmethod
    def covers(self, sites: Sites) -> Mask:
        """Tell which sites are not blank."""

    @abstractmethod
    def _masks(self) -> Sequence[Region]:
        """Return the regions that bound it, apart from what it keeps as its coverage."""

    @abstractmethod
    def _within(self, region: Region) -> Self: ...

    @abstractmethod
    def _average(self, regions: Sequence[Region]) -> Mean: ...

    def _region(self, region: RegionLike) -> Region:
        from geoquad._files.regions import as_region

        return as_region(region)

    def masked(self, region: RegionLike) -> Self:
        """Return the same field, blank outside a region in maps, grids and means.

        A region is ``"land"``, ``"ocean"``, ``(west, east, south, north)``, a shapely geometry, the
        path of a GeoJSON file, or a Boolean ``DataArray``.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5]], [[0]]])
        >>> model.masked("ocean").covers(gq.Sites(lat=[40, 40], lon=[-20, -4]))
        array([ True, False])
        """
        if not area_of(*self._masks(), part := self._region(region)):
            raise nothing_covered()
        return self._within(part)

    def mean(self, region: RegionLike | None = None) -> Mean:
        """Return the mean by area over what the field `covers`, or over that part of a region.

        The region is as in `masked`. A kriged field, and a fit with ``standard_error=True``, give
        the mean's uncertainty too. It allows for any part of the region that is not covered.

        Examples
        --------
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> round(model.mean((-180, 180, 0, 90)).value, 9)
        6.0
        """
        regions = [] if region is None else [self._region(region)]
        mean = self._average(regions)
        if not regions:
            return replace(mean, units=self.units)
        asked = [one for one in (*self._masks(), *regions) if is_chosen(one)]
        if (share := mean.area / (area_of(*asked) or mean.area)) < _ALL_BUT:
            warn(
                f"The data cover {100 * share:.3g}% of the region, and the mean is over that part "
                "alone. If only that part is meant, use masked(region).mean()."
            )
        coverage = min(float(f"{mean.area / area_of(*regions):.4g}"), 1.0)
        return replace(mean, units=self.units, coverage=coverage)

    @overload
    def on(self, grid: Sites, *, blank: bool = True) -> Floats: ...
    @overload
    def on(self, grid: _Labelled, *, blank: bool = True) -> "xarray.DataArray": ...
    def on(self, grid: Sites | _Labelled, *, blank: bool = True) -> "Floats | xarray.DataArray":
        """Return a ``DataArray`` on the latitudes and longitudes of a ``DataArray`` or ``Dataset``.

        For `Sites`, return an array shaped like the coordinates that they were made from. Both
        are NaN where the field `covers` nothing, unless not `blank`.

        Examples
        --------
        >>> import xarray as xr
        >>> import geoquad as gq
        >>> model = gq.Expansion([[[5, 0], [2, 0]], [[0, 0], [0, 0]]], normalization="schmidt")
        >>> model.on(xr.Dataset(coords={"lat": [30, 90], "lon": [10, 20]})).values.round(9)
        array([[6., 6.],
               [7., 7.]])
        """

        def shown(sites: Sites) -> Floats:
            return np.where(self.covers(sites), self(sites), np.nan) if blank else self(sites)

        if isinstance(grid, Sites):
            return shown(grid).reshape(grid.shape)
        from geoquad._files.grids import values_on

        return values_on(grid, shown, self.name, self.units)
