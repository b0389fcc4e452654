"""Values on a regular longitude–latitude grid."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_number, require_shape
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.memory import require_memory
from geoquad._models.provenance import Provenance
from geoquad._regions.nodes import nodes_over
from geoquad._sites.extents import Extent, as_extent, extent_within, in_usual_range
from geoquad._sites.rows import GridSites
from geoquad._sites.sites import Sites

if TYPE_CHECKING:
    import xarray

ERRORS = ("standard_error", "uncertainty")


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """`values` of shape (len(lat), len(lon)), with NaN outside the model's mask.

    Latitudes run from −90° to 90°. Longitudes start at −180° and stop short of 180°. A region's
    grid runs from its south-west corner to the north and the east.

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.read_model("mf7").grid(10, altitude=400)
    <Grid 'radial': 19 by 36, nT>
    """

    lat: Floats
    lon: Floats
    values: Floats
    name: str = ""
    units: str = ""
    standard_error: Floats | None = None
    sphere_radius: float | None = None
    """In km, for geocentric latitudes. None stands for the body's ellipsoid, such as WGS 84."""
    uncertainty: Floats | None = None
    body: str | None = None

    def __post_init__(self) -> None:
        for array in (self.values, self.standard_error, self.uncertainty):
            if array is not None:
                require_shape(array, (len(self.lat), len(self.lon)), "A grid's values")

    def __repr__(self) -> str:
        units = f", {self.units}" if self.units else ""
        return f"<Grid {self.name!r}: {len(self.lat):,} by {len(self.lon):,}{units}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CF netCDF, or a table if the name ends in ``.csv``.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.read_model("mf7").grid(10, altitude=400).save("grid.nc")
        """
        from geoquad._files.saving import table_format

        table_format(path, "grid").write("grid", self, path)

    def to_xarray(self) -> "xarray.DataArray":
        """Return an ``xarray.DataArray`` with CF coordinates. Needs the ``xarray`` extra.

        Examples
        --------
        >>> import geoquad as gq
        >>> gq.read_model("mf7").grid(10, altitude=400).to_xarray().dims
        ('lat', 'lon')
        """
        from geoquad._files.labelled import grid_to_xarray

        return grid_to_xarray(self)


def chosen_extent(
    provenance: Provenance, spacing: float, extent: ArrayLike | str | None
) -> ArrayLike | None:
    """Turn ``"data"`` into a box, and so too the globe if it cannot have this spacing."""
    if isinstance(extent, str):
        if extent != "data":
            raise GeoquadError(
                f'extent must be west, east, south, north, or "data", not {extent!r}.'
            )
        return _covered_box(provenance, spacing)
    if extent is None and provenance.masked:
        try:
            _global_rows(as_number(spacing, "The grid's spacing", 1e-4, 180))
        except GeoquadError:
            if (box := _covered_box(provenance, spacing)) is None or box[3] - box[2] > 120:
                raise
            warn(
                f"A global grid cannot have a spacing of {spacing:g}°, so this one spans the data "
                'alone. Give extent="data" (--extent data) to ask for that.'
            )
            return box
    return extent


def _covered_box(provenance: Provenance, spacing: float) -> Extent | None:
    """Return a box round what is covered, with edges at multiples of the spacing; or None."""
    spacing = as_number(spacing, "The grid's spacing", 1e-9, 180)
    sites, margin = provenance.sites, provenance.margin
    if sites is None:
        if not provenance.bounds:
            return None
        sites, _, margin = nodes_over(provenance.bounds, 50_000)
    west, east, south, north = in_usual_range(extent_within(sites.lat, sites.lon, margin))
    west, south = spacing * np.floor(np.array([west, south]) / spacing)
    east, north = spacing * np.ceil(np.array([east, north]) / spacing)
    return west, min(east, west + 360 - spacing), max(south, -90), min(north, 90)


def grid_sites(spacing: float, extent: ArrayLike | None = None) -> tuple[Floats, Floats, Sites]:
    """Return the axes and the nodes of the grid with a spacing in degrees."""
    spacing = as_number(spacing, "The grid's spacing", 1e-4 if extent is None else 1e-9, 180)
    lat, lon = _global_axes(spacing) if extent is None else _regional_axes(spacing, extent)
    return lat, lon, GridSites(lat, lon)


def _regional_axes(spacing: float, extent: ArrayLike) -> tuple[Floats, Floats]:
    west, east, south, north = as_extent(extent)
    rows, columns = (int(size / spacing + 1e-6) + 1 for size in (north - south, east - west))
    require_memory(300 * rows * columns, f"A grid of {spacing:g}°", "Choose a wider spacing.")
    return np.minimum(south + spacing * np.arange(rows), north), west + spacing * np.arange(columns)


def _global_rows(spacing: float) -> int:
    rows = round(180 / spacing)
    if abs(rows * spacing - 180) > 0.01 * spacing + 0.1:
        raise GeoquadError(
            f"A spacing of {spacing:g}° does not divide 180°. The nearest that does is "
            f"{180 / rows:.6g}°."
        )
    require_memory(200 * rows**2, f"A grid of {spacing:g}°", "Choose a wider spacing.")
    return rows


def _global_axes(spacing: float) -> tuple[Floats, Floats]:
    rows = _global_rows(spacing)
    return np.linspace(-90, 90, rows + 1), np.linspace(-180, 180, 2 * rows + 1)[:-1]


def error_layers(grid: Grid) -> dict[str, Floats]:
    """Return the errors that a grid has, by name."""
    layers = {name: getattr(grid, name) for name in ERRORS}
    return {name: array for name, array in layers.items() if array is not None}
