"""Data that remember their place in a grid, a swath or another array."""

from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError, kept_warnings
from geoquad._files.content import blaming, kind_of
from geoquad._files.measurements.files import may_be_radians
from geoquad._files.measurements.formats.choice import tables_in
from geoquad._files.measurements.formats.memory import table_of
from geoquad._files.measurements.meaning.grid_mappings import Mappings
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.selection.cleaning import kept_rows, looks_like_degrees, to_data
from geoquad._files.measurements.selection.rows import Rows, rows_of
from geoquad._fitting.inputs import is_table
from geoquad._sites.data import Data, Skipped
from geoquad._sites.sites import Sites


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes along the dimensions `sizes`, flattened. Those that are `kept` hold the data."""

    sizes: dict[str, int]
    lat: Floats
    lon: Floats
    names: tuple[str, str]
    """Of the latitude and the longitude."""
    kept: Mask
    mappings: Mappings

    @classmethod
    def of(cls, rows: Rows, request: Request) -> "Mesh":
        """Take all the rows of a table."""
        lat, names = rows.polar, rows.position_names
        if rows.colatitude:
            lat, names = 90 - lat, ("lat", names[1])
        return cls(
            rows.sizes, lat, rows.lon, names, kept_rows(rows, request), rows.position.mappings
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the nodes."""
        return tuple(self.sizes.values())

    def spread(self, values: Any, blank: Any = np.nan) -> Any:
        """Return an array of that shape from a value for each node that is kept."""
        result = np.full(len(self.kept), blank, values.dtype)
        result[self.kept] = values
        return result.reshape(self.shape)

    def with_gaps(self, data: Data) -> Data:
        """Return scalar data at every node that has a position, with NaN for those left out."""
        placed = (np.abs(self.lat) <= 90 + 1e-4) & np.isfinite(self.lon)
        arrays = np.clip(self.lat, -90, 90), self.lon, self.spread(data.values).ravel()
        lat, lon, values = (a.reshape(self.shape) if placed.all() else a[placed] for a in arrays)
        return Data(
            Sites(lat=lat, lon=lon), values, name=data.name, units=data.units, body=data.body
        )


def mesh_in(path: Path, request: Request) -> Mesh | None:
    """Return the nodes of a file that has been read, if they run along two dimensions or more."""
    if kind_of(path) != "netcdf":
        return None
    with kept_warnings(), blaming(path), closing(tables_in(path, request)) as tables:
        rows = next(rows_of(next(tables), request, None, (0, 1)))
        return Mesh.of(rows, request) if sum(size > 1 for size in rows.sizes.values()) > 1 else None


def mesh_of(array: Any, *, values: bool, placed: bool = False) -> tuple[Mesh, Data]:
    """Read the nodes of an xarray or a pandas object, and if asked a DataArray's `values`.

    If `placed`, read their radii and times too.
    """
    if not is_table(array) or (values and hasattr(array, "data_vars")):
        raise GeoquadError(
            f"This needs an xarray DataArray with latitudes and longitudes, not a "
            f"{type(array).__name__}. "
            + ("Pick one variable." if hasattr(array, "coords") else "Or give Sites.")
        )
    table = table_of(array)
    request = Request(
        variable=table.default if values else None, purpose="sites" if placed else "places"
    )
    if (rows := next(rows_of(table, request, None, (0, 1)), None)) is None:
        raise GeoquadError("The array is empty. Check how it was selected.")
    if looks_like_degrees(rows) is False:
        raise may_be_radians(rows.position_names, 'Give each attrs["units"] = "degrees".')
    mesh = Mesh.of(rows, request)
    if isinstance(data := to_data(rows, request, None), Skipped):
        raise data.error()
    return mesh, replace(data, name=str(array.name or "") if table.default else "")
