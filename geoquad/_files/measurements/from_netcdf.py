"""netCDF and HDF5 files, with all their groups, as tables."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from geoquad._base.errors import GeoquadError, warn
from geoquad._files.content import one_line
from geoquad._files.measurements.gmt import unflattened
from geoquad._files.measurements.packed import unpack
from geoquad._files.measurements.ragged import with_positions
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Key, Table, Variable, distinct, text_attributes
from geoquad._files.measurements.ugrid import with_centres
from geoquad._files.netcdf import library_call, opened


def tables(path: Path, request: Request) -> Iterator[Table]:
    """Yield the file's one table."""
    with opened(path) as dataset:
        with library_call():
            if getattr(dataset, "geoquad_kind", "rule") != "rule":
                raise GeoquadError(
                    "this is a saved model, not data. Load, evaluate or map it, and name no "
                    "variable."
                )
            table = Table(list(_variables(dataset)))
        yield with_positions(with_centres(unflattened(table)))


def _variables(group: Any) -> Iterator[Variable]:
    prefix = "" if group.path == "/" else f"{group.path[1:]}/"
    for name, variable in group.variables.items():
        variable.set_auto_maskandscale(False)
        dtype = np.dtype(variable.dtype)
        attributes = {key: variable.getncattr(key) for key in variable.ncattrs()}
        # Plain HDF5 names no dimensions, and the library numbers them anew in each group.
        dims = [
            f"dim{size}" if dim.startswith("phony_dim") else one_line(dim)
            for dim, size in zip(variable.dimensions, variable.shape, strict=True)
        ]
        dims = [
            dim.removesuffix(".1") for dim in distinct(dims[:-1] if dtype.kind == "S" else dims)
        ]
        sizes = dict(zip(dims, variable.shape, strict=False))
        for field in dtype.names or [""]:  # Each field of a compound type is a variable.
            own = dtype[field] if field else dtype
            unwritten = (
                {"_FillValue": netCDF4.default_fillvals.get(own.str[1:])}
                if own.itemsize > 1
                else {}
            )
            load = partial(_load, variable, field, unwritten | attributes)
            path = one_line(f"{prefix}{name}/{field}" if field else prefix + name)
            yield Variable(path, sizes, load, text_attributes(attributes), own.kind in "biuf")
    for child in group.groups.values():
        yield from _variables(child)


def _load(variable: Any, field: str, attributes: dict[str, Any], key: Key) -> Any:
    with library_call():
        array = np.asarray(variable[key or ...])
        array = array[field] if field else array
        if array.dtype == "S1":
            return netCDF4.chartostring(array, encoding="latin-1")
        root = variable.group()
        if np.any(attributes.get("add_offset", 0)) and "HDFEOSVersion" in root.ncattrs():
            warn(
                f"{variable.name} was unpacked as stored × scale + offset. Some HDF-EOS products "
                "mean scale × (stored − offset): check the values."
            )
    return unpack(array, attributes) if array.dtype.kind in "iuf" else array
