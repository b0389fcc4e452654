"""Writing grids as CF netCDF or CSV, and handing them to xarray."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._files import cf
from geoquad._files.cf import LAT, LON
from geoquad._files.content import PathLike
from geoquad._files.measurements.mesh import Mesh, mesh_of
from geoquad._files.netcdf import created, put
from geoquad._files.points import Column, is_csv, put_column, safe_name, save_points, value_name
from geoquad._models.grid import Grid
from geoquad._sites.sites import Sites


def error_layers(grid: Grid) -> dict[str, Floats]:
    """Return the errors that a grid has, by name."""
    layers = {"standard_error": grid.standard_error, "uncertainty": grid.uncertainty}
    return {name: array for name, array in layers.items() if array is not None}


def save_grid(grid: Grid, path: PathLike) -> None:
    """Write a grid, with its standard error and its uncertainty if it has them."""
    layers = {value_name(grid.name): (grid.values, grid.name)}
    layers |= {name: (array, name.replace("_", " ")) for name, array in error_layers(grid).items()}
    if is_csv(path):
        lon, lat = np.meshgrid(grid.lon, grid.lat)
        columns = [Column(name, values.ravel()) for name, (values, _) in layers.items()]
        save_points(lat.ravel(), lon.ravel(), columns, path, grid.name)
        return
    with created(path, grid.name) as dataset:
        cf.describe(dataset)
        put_axes(dataset, grid)
        for name, (values, label) in layers.items():
            labels = cf.labels(label, grid.units, values)
            put(dataset, name, ("lat", "lon"), values, np.nan, grid_mapping="crs", **labels)


def put_axes(dataset: Any, grid: Grid) -> None:
    """Write a grid's latitudes, longitudes and reference system."""
    put(dataset, "lat", ("lat",), grid.lat, axis="Y", **LAT, **cf.actual_range(grid.lat))
    put(dataset, "lon", ("lon",), grid.lon, axis="X", **LON, **cf.actual_range(grid.lon))
    dataset.createVariable("crs", "i4").setncatts(cf.grid_mapping(grid.sphere_radius))


def save_on_mesh(
    mesh: Mesh, columns: list[Column], path: PathLike, title: str, sphere_radius: float | None
) -> None:
    """Write netCDF with the dimensions and coordinates of another file."""
    dims = tuple(map(safe_name, mesh.sizes))
    with created(path, title) as dataset:
        cf.describe(dataset)
        for dim, size in zip(dims, mesh.shape, strict=True):
            dataset.createDimension(dim, size)
        linked = []
        for name, flat, labels in zip(mesh.names, (mesh.lat, mesh.lon), (LAT, LON), strict=True):
            name, array = safe_name(name.rpartition("/")[2]), flat.reshape(mesh.shape)
            along = [k for k in range(array.ndim) if np.any(np.diff(array, axis=k))]
            own = tuple(dims[k] for k in along)
            array = array[tuple(slice(None) if k in along else 0 for k in range(array.ndim))]
            put(dataset, name, own, array, False if np.isfinite(array).all() else np.nan, **labels)
            linked += [name] * (own != (name,))
        for column in columns:
            blank = {"f": np.nan, "M": np.datetime64("NaT")}.get(column.values.dtype.kind, 0)
            name = column.name + "_value" * (column.name in (*dims, *dataset.variables))
            spread = Column(name, mesh.spread(column.values, blank), column.units)
            put_column(dataset, spread, dims, coordinates=" ".join(linked), grid_mapping="crs")
        dataset.createVariable("crs", "i4").setncatts(cf.grid_mapping(sphere_radius))


def values_on(array: Any, function: Callable[[Sites], Floats], name: str, units: str) -> Any:
    """Return a DataArray with those dimensions of an xarray object along which places vary."""
    mesh, data = mesh_of(array, values=False)
    sizes = {dim: size for dim, size in array.sizes.items() if str(dim) in mesh.sizes}
    coords = {key: one for key, one in array.coords.items() if set(one.dims) <= set(sizes)}
    if hasattr(array, "data_vars"):
        coords |= {key: array[key].variable for key in mesh.names if key in array.data_vars}
    dims = [next(dim for dim in sizes if str(dim) == key) for key in mesh.sizes]
    result = _xarray().DataArray(
        mesh.spread(function(data.sites)), coords, dims, value_name(name), _labels(name, units)
    )
    return result if hasattr(array, "data_vars") else result.transpose(*sizes)


def _xarray() -> Any:
    try:
        import xarray
    except ImportError:
        raise GeoquadError("This needs xarray. Install it, or geoquad's xarray extra.") from None
    return xarray


def _labels(name: str, units: str) -> dict[str, str]:
    return {key: text for key, text in (("long_name", name), ("units", units)) if text}


def grid_to_xarray(grid: Grid) -> Any:
    """Return a DataArray. A standard error and an uncertainty become further coordinates."""
    coords: dict[str, Any] = {"lat": ("lat", grid.lat, LAT), "lon": ("lon", grid.lon, LON)}
    coords["crs"] = (), np.int32(0), cf.grid_mapping(grid.sphere_radius)
    coords |= {name: (("lat", "lon"), array) for name, array in error_layers(grid).items()}
    attrs = _labels(grid.name, grid.units)
    array = _xarray().DataArray(grid.values, coords, ("lat", "lon"), value_name(grid.name), attrs)
    array.encoding["grid_mapping"] = "crs"
    return array
