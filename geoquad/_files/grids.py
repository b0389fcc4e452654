"""Writing grids as CF netCDF or CSV."""

from pathlib import Path
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.bodies import is_elsewhere
from geoquad._base.words import free_name
from geoquad._files import cf, points
from geoquad._files.cf import LAT, LON
from geoquad._files.content import PathLike, blaming
from geoquad._files.measurements.mesh import Mesh
from geoquad._files.netcdf import created, groups_of, library_call, opened, put
from geoquad._files.points import Column, put_column, safe_name, value_name
from geoquad._files.reference_systems import GEOGRAPHIC
from geoquad._models.grid import Grid, error_layers


def _layers(grid: Grid) -> dict[str, tuple[Floats, str]]:
    errors = {name: (array, name.replace("_", " ")) for name, array in error_layers(grid).items()}
    return {value_name(grid.name): (grid.values, grid.name)} | errors


def write_csv(grid: Grid, path: PathLike) -> None:
    """Write a row for each node."""
    lon, lat = np.meshgrid(grid.lon, grid.lat)
    columns = [Column(name, values.ravel()) for name, (values, _) in _layers(grid).items()]
    points.write_csv(lat.ravel(), lon.ravel(), columns, path, grid.name)


def write_netcdf(grid: Grid, path: PathLike) -> None:
    """Write a grid, with its standard error and its uncertainty if it has them."""
    with created(path, grid.name) as dataset:
        cf.describe(dataset)
        put_axes(dataset, grid)
        for name, (values, label) in _layers(grid).items():
            labels = cf.labels(label, grid.units, values)
            put(dataset, name, ("lat", "lon"), values, np.nan, grid_mapping="crs", **labels)


def put_axes(dataset: Any, grid: Grid) -> None:
    """Write a grid's latitudes, longitudes and reference system."""
    put(dataset, "lat", ("lat",), grid.lat, axis="Y", **LAT, **cf.actual_range(grid.lat))
    put(dataset, "lon", ("lon",), grid.lon, axis="X", **LON, **cf.actual_range(grid.lon))
    dataset.createVariable("crs", "i4").setncatts(cf.grid_mapping(grid.sphere_radius, grid.body))


def write_on_mesh(
    mesh: Mesh,
    source: Path,
    columns: list[Column],
    path: PathLike,
    title: str,
    sphere_radius: float | None,
    body: str | None,
) -> None:
    """Write netCDF with the dimensions, the coordinates and the grid mapping of a `source` file."""
    # Geocentric values on a plain grid are labelled as such, whatever the source calls its sphere.
    plain = sphere_radius is None and not is_elsewhere(body)
    keeps = mesh.mappings.kinds or mesh.mappings.prime_meridian or plain
    mappings = {name: one.name for name, one in mesh.mappings.found.items() if one and keeps}
    copies = _copies(source, list(mappings.values()), mesh) if mappings else {}
    names = _safe_names([*mesh.sizes, *mesh.names, *copies])
    dims = tuple(names[dim] for dim in mesh.sizes)
    with created(path, title) as dataset:
        cf.describe(dataset)
        for dim, size in zip(dims, mesh.shape, strict=True):
            dataset.createDimension(dim, size)
        linked, angles = [], (mesh.lat, mesh.lon - mesh.mappings.prime_meridian)
        for key, flat, labels in zip(mesh.names, angles, (LAT, LON), strict=True):
            name, array = names[key], flat.reshape(mesh.shape)
            along = [k for k in range(array.ndim) if np.any(np.diff(array, axis=k))]
            own = tuple(dims[k] for k in along)
            array = array[tuple(slice(None) if k in along else 0 for k in range(array.ndim))]
            put(dataset, name, own, array, False if np.isfinite(array).all() else np.nan, **labels)
            linked += [name] if own != (name,) else []
        for key, (array, attributes) in copies.items():
            if key in mesh.sizes:
                put(dataset, names[key], (names[key],), array, **attributes)
            else:
                dataset.createVariable(names[key], "i4").setncatts(attributes)
        if mappings:
            crs = names[max(mappings.values(), key=lambda key: _is_projection(copies[key][1]))]
        else:
            crs = free_name("crs", [*dims, *dataset.variables])
            dataset.createVariable(crs, "i4").setncatts(cf.grid_mapping(sphere_radius, body))
        for column in columns:
            blank = {"f": np.nan, "M": np.datetime64("NaT")}.get(column.values.dtype.kind, 0)
            name = free_name(column.name, [*dims, *dataset.variables])
            spread = Column(name, mesh.spread(column.values, blank), column.units)
            put_column(dataset, spread, dims, coordinates=" ".join(linked), grid_mapping=crs)


def _is_projection(attributes: dict[str, Any]) -> bool:
    return attributes.get("grid_mapping_name") != GEOGRAPHIC


def _copies(source: Path, mappings: list[str], mesh: Mesh) -> dict[str, tuple[Any, dict[str, Any]]]:
    """Return the values and attributes of a file's grid mappings, and of the axes that they map."""
    copies = {}
    with blaming(source), opened(source) as dataset, library_call():
        variables = {
            f"{group.path}/{name}".lstrip("/"): variable
            for group in groups_of(dataset)
            for name, variable in group.variables.items()
        }
        for key, variable in variables.items():
            name = key.rpartition("/")[2]
            is_axis = variable.dimensions == (name,) and variable.size == mesh.sizes.get(name)
            if key in mappings or (is_axis and key not in mesh.names and variable.dtype is not str):
                variable.set_auto_maskandscale(False)
                kept = [k for k in variable.ncattrs() if k[0] != "_" and k != "bounds"]
                copies[name if is_axis else key] = (
                    variable[:] if is_axis else None,
                    {k: variable.getncattr(k) for k in kept},
                )
    return copies


def _safe_names(names: list[str]) -> dict[str, str]:
    """Give each of a file's names one that netCDF allows. Equal names stay equal, and no others."""
    safe: dict[str, str] = {}
    for name in dict.fromkeys(names):
        base = name.rpartition("/")[2]
        own = safe.get(base) if base != name else None  # An axis in a group, and its dimension.
        safe[name] = own or free_name(safe_name(base) or "axis", safe.values())
    return safe
