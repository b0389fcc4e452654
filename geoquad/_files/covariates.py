"""A covariate from a file or a ``DataArray``."""

from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._files.coefficients.read_model import find_saved
from geoquad._files.content import as_path, blaming
from geoquad._files.measurements.mesh import mesh_in, mesh_of
from geoquad._files.measurements.read import read_request
from geoquad._files.measurements.request import Request
from geoquad._models.base import Model
from geoquad._models.quantity import Function
from geoquad._sites.data import Data
from geoquad._sites.gridded import sampler

_FULL_ENOUGH = 0.2  # The share of a grid's nodes that a table must list.


def read_covariate(source: Any, name: str) -> Model | Function | None:
    """Return a saved model, or a function that samples a grid. None for an array that is no grid.

    Of a file's variables, the one with this `name` is taken, or else the only one.
    """
    if hasattr(source, "coords"):
        if sum(size > 1 for size in source.shape) != 2:
            return None
        try:
            mesh, data = mesh_of(source.squeeze(), values=True)
        except GeoquadError:
            return None
    elif isinstance(model := find_saved(source), Model):
        return model
    else:
        data, request = _read(source, name)
        found = mesh_in(as_path(source), request)
        if found is None:
            with blaming(source):
                return _from_rows(data)
        mesh = found
    if len(shape := [size for size in mesh.shape if size > 1]) != 2:
        return None
    return sampler(*(a.reshape(shape) for a in (mesh.lat, mesh.lon, mesh.spread(data.values))))


def _read(path: Any, name: str) -> tuple[Data, Request]:
    try:
        with kept_warnings() as warnings:
            data = read_request(path, request := Request(variable=name))
    except GeoquadError:
        return read_request(path, Request()), Request()
    for warning in warnings:
        warn(warning)
    return data, request


def _from_rows(data: Data) -> Function:
    (lat, rows), (lon, columns) = (
        np.unique(np.round(a, 8), return_inverse=True) for a in (data.sites.lat, data.sites.lon)
    )
    if len(rows) < _FULL_ENOUGH * len(lat) * len(lon):
        raise GeoquadError(
            "these sites form no grid, so they cannot be sampled as a covariate. Krige them first, "
            "and give that field."
        )
    values = np.full((len(lat), len(lon)), np.nan)
    values[rows, columns] = data.values
    return sampler(*np.meshgrid(lat, lon, indexing="ij"), values)
