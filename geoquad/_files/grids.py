"""Writing grids as CF netCDF or CSV, and handing them to xarray."""

from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._files import cf
from geoquad._files.cf import LAT, LON
from geoquad._files.content import PathLike
from geoquad._files.netcdf import created, put
from geoquad._files.points import Column, is_csv, save_points, value_name
from geoquad._models.grid import Grid


def save_grid(grid: Grid, path: PathLike) -> None:
    """Write a grid, with its standard error if it has one."""
    layers = {value_name(grid.name): (grid.values, grid.name)}
    if grid.standard_error is not None:
        layers["standard_error"] = grid.standard_error, "standard error"
    if is_csv(path):
        lon, lat = np.meshgrid(grid.lon, grid.lat)
        columns = [Column(name, values.ravel()) for name, (values, _) in layers.items()]
        save_points(lat.ravel(), lon.ravel(), columns, path, grid.name)
        return
    with created(path, grid.name) as dataset:
        cf.describe(dataset)
        put(dataset, "lat", ("lat",), grid.lat, axis="Y", **LAT, **cf.actual_range(grid.lat))
        put(dataset, "lon", ("lon",), grid.lon, axis="X", **LON, **cf.actual_range(grid.lon))
        for name, (values, label) in layers.items():
            labels = cf.labels(label, grid.units, values)
            put(dataset, name, ("lat", "lon"), values, np.nan, grid_mapping="crs", **labels)
        dataset.createVariable("crs", "i4").setncatts(cf.grid_mapping(grid.sphere_radius))


def grid_to_xarray(grid: Grid) -> Any:
    """Return a DataArray. A standard error becomes a further coordinate."""
    try:
        import xarray
    except ImportError:
        raise GeoquadError("This needs xarray. Install it, or geoquad's xarray extra.") from None
    coords: dict[str, Any] = {"lat": ("lat", grid.lat, LAT), "lon": ("lon", grid.lon, LON)}
    coords["crs"] = (), np.int32(0), cf.grid_mapping(grid.sphere_radius)
    if grid.standard_error is not None:
        coords["standard_error"] = ("lat", "lon"), grid.standard_error
    attrs = {key: text for key, text in (("long_name", grid.name), ("units", grid.units)) if text}
    array = xarray.DataArray(grid.values, coords, ("lat", "lon"), value_name(grid.name), attrs)
    array.encoding["grid_mapping"] = "crs"
    return array
