"""netCDF and HDF5 files, with all their groups, as tables."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._files.content import one_line
from geoquad._files.measurements.gmt import unflattened
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Key, Table, Variable, distinct, text_attributes
from geoquad._files.measurements.ugrid import with_centres
from geoquad._files.netcdf import library_call, opened


def tables(path: Path, request: Request) -> Iterator[Table]:
    """Yield the file's one table. The library unpacks values and masks invalid ones."""
    with opened(path) as dataset:
        with library_call():
            if getattr(dataset, "geoquad_kind", "rule") != "rule":
                raise GeoquadError(
                    "this is a saved model, not data. Use geoquad.load, or geoquad evaluate."
                )
            table = Table(list(_variables(dataset)))
        yield with_centres(unflattened(table))


def _variables(group: Any) -> Iterator[Variable]:
    prefix = "" if group.path == "/" else f"{group.path[1:]}/"
    for name, variable in group.variables.items():
        kind = np.dtype(variable.dtype).kind
        # Plain HDF5 names no dimensions, and the library numbers them anew in each group.
        dims = [
            f"dim{size}" if dim.startswith("phony_dim") else one_line(dim)
            for dim, size in zip(variable.dimensions, variable.shape, strict=True)
        ]
        if kind == "S" and dims:
            dims.pop()
        dims = [dim.removesuffix(".1") for dim in distinct(dims)]
        attrs = text_attributes({key: variable.getncattr(key) for key in variable.ncattrs()})
        sizes = dict(zip(dims, variable.shape, strict=False))
        yield Variable(
            one_line(prefix + name), sizes, partial(_load, variable), attrs, kind in "biuf"
        )
    for child in group.groups.values():
        yield from _variables(child)


def _load(variable: Any, key: Key) -> Any:
    with library_call():
        array = variable[key or ...]
        if np.asarray(array).dtype == "S1":
            return netCDF4.chartostring(np.ma.filled(array, b""), encoding="latin-1")
        return array
