"""Handing values to xarray and pandas."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._base.words import free_name
from geoquad._files import cf
from geoquad._files.cf import LAT, LON
from geoquad._files.measurements.formats.memory import table_of
from geoquad._files.measurements.meaning.radius import is_height
from geoquad._files.measurements.mesh import Mesh, mesh_of
from geoquad._files.points import value_name
from geoquad._models.covariates import by_name
from geoquad._models.grid import ERRORS, Grid, error_layers
from geoquad._models.quantity import Quantity
from geoquad._sites.alignment import Labels
from geoquad._sites.data import Data


def values_on(
    target: Any,
    function: Callable[[Data, dict[str, Any]], Floats],
    where: dict[str, Any],
    quantity: Quantity,
) -> Any:
    """Return a Series on a frame's rows, or a DataArray on the dimensions of its positions."""
    mesh, data = mesh_of(target, values=False, placed=bool(quantity.height))
    if quantity.height and data.radius is None and not where.keys() & {"radius", "altitude"}:
        for variable in [one for one in table_of(target).variables if is_height(one)][:1]:
            warn(
                f"The target's {variable.name} was not used, so the values are at altitude "
                f"{quantity.usual_altitude:g}. Give altitude= or radius= in km: one number, or "
                "one for each site."
            )
    given = {
        key: _at_kept(mesh, target, one, key)
        for key, one in where.items()
        if key != "covariates" or not quantity.covariates
    }
    if quantity.covariates:
        given["covariates"] = _covariates(
            mesh, target, where.get("covariates"), quantity.covariates
        )
    values = mesh.spread(function(data, given))
    if hasattr(target, "coords"):
        return _on_array(target, mesh, values, quantity.name, quantity.units)
    series = pd.Series(values, target.index, name=quantity.name or "value")
    series.attrs = _labels(quantity.name, quantity.units)
    return series


def _covariates(mesh: Mesh, target: Any, given: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """Complete the covariates from the target's own variables, and keep the nodes with a place."""
    if isinstance(given, dict | None):
        own = target.coords if hasattr(target, "to_dataset") else target
        listed = {name: own[name] for name in names if name in own}
        if hasattr(target, "to_dataset") and target.name in names:
            listed[target.name] = target
        given = listed | (given or {})
    return {
        name: one if callable(one) else _at_kept(mesh, target, one, f"The covariate {name}")
        for name, one in by_name(given, names).items()
    }


def _at_kept(mesh: Mesh, target: Any, array: Any, name: str) -> Any:
    """Return an argument at the nodes that have a position, if it is shaped like all the nodes."""
    if hasattr(target, "to_dataset") and isinstance(array, np.ndarray | list):  # As the target is.
        sizes = {dim: size for dim, size in target.sizes.items() if str(dim) in mesh.sizes}
        if np.shape(array) in (shape := tuple(sizes.values()), (len(mesh.kept),)):
            array = _xarray().DataArray(np.asanyarray(array).reshape(shape), dims=list(sizes))
    if hasattr(array, "dims"):
        axes = {
            dim: np.asarray(target.indexes[dim])
            for dim in mesh.sizes
            if dim in getattr(target, "indexes", ())
        }
        array = Labels(tuple(mesh.sizes), axes).arrange(array, mesh.shape, name)
    elif hasattr(target, "iloc"):
        Labels.of(target).arrange(array, mesh.shape, name)  # Which warns of another order.
    if isinstance(array, str) or np.shape(array) != mesh.shape:
        return array
    return array[mesh.kept] if hasattr(array, "iloc") else np.ravel(array)[mesh.kept]


def _on_array(array: Any, mesh: Mesh, values: Floats, name: str, units: str) -> Any:
    whole = hasattr(array, "data_vars")
    sizes = {dim: size for dim, size in array.sizes.items() if str(dim) in mesh.sizes}
    coords = {
        key: one
        for key, one in array.coords.items()
        if set(one.dims) <= set(sizes) and key not in ERRORS  # Those are another model's.
    }
    wanted = [*mesh.names, *mesh.mappings.found] if whole else []
    coords |= {key: array[key].variable for key in wanted if key in array.data_vars}
    dims = [next(dim for dim in sizes if str(dim) == key) for key in mesh.sizes]
    label = free_name(value_name(name), map(str, [*coords, *dims]))
    result = _xarray().DataArray(values, coords, dims, label, _labels(name, units))
    _name_mapping(result, array.data_vars.values() if whole else [array], list(mesh.mappings.found))
    return result if whole else result.transpose(*sizes)


def _name_mapping(result: Any, sources: Any, mappings: list[str]) -> None:
    """Have a result name its grid mappings where, and as, the first source that names them does."""
    for source in sources if mappings else ():
        for ours, theirs in ((result.attrs, source.attrs), (result.encoding, source.encoding)):
            if mappings[0] in str(theirs.get("grid_mapping", "")):
                ours["grid_mapping"] = theirs["grid_mapping"]
                return
    if len(mappings) == 1:
        result.encoding["grid_mapping"] = mappings[0]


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
    coords["crs"] = (), np.int32(0), cf.grid_mapping(grid.sphere_radius, grid.body)
    coords |= {name: (("lat", "lon"), array) for name, array in error_layers(grid).items()}
    attrs = _labels(grid.name, grid.units)
    array = _xarray().DataArray(grid.values, coords, ("lat", "lon"), value_name(grid.name), attrs)
    array.encoding["grid_mapping"] = "crs"
    return array
