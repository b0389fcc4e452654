"""netCDF and HDF5 files, with all their groups, as tables."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from geoquad._base.errors import GeoquadError, warn
from geoquad._files.content import one_line
from geoquad._files.measurements.formats.gmt import unflattened
from geoquad._files.measurements.formats.packing import Packing
from geoquad._files.measurements.formats.ugrid import with_centres
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import (
    Key,
    Kind,
    Table,
    Variable,
    decoded,
    distinct,
    text_attributes,
)
from geoquad._files.netcdf import groups_of, is_plain_hdf5, library_call, opened


def tables(path: Path, request: Request) -> Iterator[Table]:
    """Yield the file's one table."""
    with opened(path) as dataset:
        with library_call():
            if getattr(dataset, "geoquad_kind", "rule") != "rule":
                raise GeoquadError(
                    "this is a saved model, not data. Load, evaluate or map it, and name no "
                    "variable."
                )
            plain = is_plain_hdf5(dataset)
        with library_call(plain_hdf5=plain):
            table = Table(list(_File(dataset, plain).variables()))
        yield with_centres(unflattened(table))


def default_fill(dtype: Any) -> Any:
    """Return what netCDF leaves in an entry that was never written. Bytes use all their values."""
    return netCDF4.default_fillvals.get(dtype.str[1:]) if dtype.itemsize > 1 else None


class _File:
    def __init__(self, dataset: Any, plain: bool) -> None:
        self._plain, groups = plain, groups_of(dataset)
        self._arrays = [array for group in groups for array in group.variables.values()]
        self._numbered = {
            dim for array in self._arrays if array.dtype != "S1" for dim in array.dimensions
        }
        self._calendar = {"calendar": getattr(dataset, "calendar", None)}
        self._hdf_eos = "HDFEOSVersion" in dataset.ncattrs()

    def variables(self) -> Iterator[Variable]:
        for array in self._arrays:
            array.set_auto_maskandscale(False)
            array.set_auto_chartostring(False)
            dtype, attributes = np.dtype(array.dtype), _attributes(array)
            group = one_line(f"{array.group().path}/".lstrip("/"))
            # Characters run along a last dimension that no numbers use; else each is a flag.
            spelled = (
                dtype == "S1" and array.ndim > 0 and array.dimensions[-1] not in self._numbered
            )
            sizes = _sizes(array, spelled)
            for field in dtype.names or [""]:  # Each field of a compound type is a variable.
                own = dtype[field] if field else dtype
                name = one_line(f"{group}{array.name}/{field}" if field else group + array.name)
                packing = Packing(name, own, attributes, default_fill(own))
                yield Variable(
                    name,
                    sizes,
                    partial(self._load, array, field, spelled, packing),
                    text_attributes(self._calendar | attributes),
                    Kind.of(own),
                    name.removesuffix(field) if field else group,
                    rounding=packing.rounding,
                )

    def _load(self, array: Any, field: str, spelled: bool, packing: Packing, key: Key) -> Any:
        with library_call(plain_hdf5=self._plain):
            stored = np.asarray(array[key or ...])
            stored = stored[field] if field else stored
            if self._hdf_eos and np.any(getattr(array, "add_offset", 0)):
                warn(
                    f"{array.name} was unpacked as stored × scale + offset. Some HDF-EOS products "
                    "mean scale × (stored − offset): check the values."
                )
        if stored.dtype.kind in "iuf":
            return packing.unpack(stored)
        if spelled and stored.shape[-1]:
            stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
        if stored.dtype.kind != "S":
            return stored
        cells, rows = np.unique(stored, return_inverse=True)
        texts = [decoded(cell).partition("\0")[0] for cell in cells]
        return np.array(texts, object)[rows.ravel()].reshape(stored.shape)


def _attributes(array: Any) -> dict[str, Any]:
    found = {}
    for key in array.ncattrs():
        with suppress(KeyError):  # Of a type that netCDF lacks, such as a reference.
            found[key] = array.getncattr(key)
    return found


def _sizes(array: Any, spelled: bool) -> dict[str, int]:
    # Plain HDF5 names no dimensions, and the library numbers them anew in each group.
    dims = [
        f"dim{size}" if dim.startswith("phony_dim") else one_line(dim)
        for dim, size in zip(array.dimensions, array.shape, strict=True)
    ]
    dims = [dim.removesuffix(".1") for dim in distinct(dims[:-1] if spelled else dims)]
    return dict(zip(dims, array.shape, strict=False))
