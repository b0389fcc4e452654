"""Writing grids as CF netCDF or CSV, and handing them to xarray."""

from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._files import cf
from geoquad._files.cf import LAT, LON
from geoquad._files.content import PathLike
from geoquad._files.netcdf import created, put
from geoquad._files.points import Column, is_csv, save_points, value_name
from geoquad._models.grid import Grid


def _errors(grid: Grid) -> dict[str, Floats]:
    layers = {"standard_error": grid.standard_error, "uncertainty": grid.uncertainty}
    return {name: array for name, array in layers.items() if array is not None}


def save_grid(grid: Grid, path: PathLike) -> None:
    """Write a grid, with its standard error and its uncertainty if it has them."""
    layers = {value_name(grid.name): (grid.values, grid.name)}
    layers |= {name: (array, name.replace("_", " ")) for name, array in _errors(grid).items()}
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
    """Return a DataArray. A standard error and an uncertainty become further coordinates."""
    try:
        import xarray
    except ImportError:
        raise GeoquadError("This needs xarray. Install it, or geoquad's xarray extra.") from None
    coords: dict[str, Any] = {"lat": ("lat", grid.lat, LAT), "lon": ("lon", grid.lon, LON)}
    coords["crs"] = (), np.int32(0), cf.grid_mapping(grid.sphere_radius)
    coords |= {name: (("lat", "lon"), array) for name, array in _errors(grid).items()}
    attrs = {key: text for key, text in (("long_name", grid.name), ("units", grid.units)) if text}
    array = xarray.DataArray(grid.values, coords, ("lat", "lon"), value_name(grid.name), attrs)
    array.encoding["grid_mapping"] = "crs"
    return array
