"""xarray and pandas objects as tables. Neither library is imported for it."""

from functools import partial
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, warn
from geoquad._base.times import DATE
from geoquad._base.words import free_name
from geoquad._files.measurements.formats.netcdf import default_fill
from geoquad._files.measurements.formats.packing import Packing
from geoquad._files.measurements.formats.ugrid import with_centres
from geoquad._files.measurements.meaning.counted_time import counted_dates, counts_time
from geoquad._files.measurements.table import Key, Kind, Table, Variable, text_attributes

# The attributes that xarray moves into `encoding` once it has applied them.
_APPLIED = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
_FOLLOWED = ("coordinates", "grid_mapping", "bounds")


def table_of(source: Any) -> Table:
    """Return its table."""
    if not hasattr(source, "coords"):
        columns, index = list(source.items()), source.index
        if any(index.names) or getattr(index.dtype, "kind", "") == "M":
            levels = zip(
                index.names, map(index.get_level_values, range(index.nlevels)), strict=True
            )
            columns[:0] = [(k or "index", one) for k, one in levels if k not in source.columns]
        return Table([_column(str(name), column) for name, column in columns])
    default = None
    if hasattr(source, "data_vars"):
        arrays = dict(source.variables)
    else:
        default = free_name(str(source.name or "values"), map(str, source.coords))
        arrays = {**source.coords.variables, default: source.variable}
    variables = [_variable(str(name), array) for name, array in arrays.items()]
    return with_centres(Table(variables, default=default))


def _column(name: str, column: Any) -> Variable:
    if column.dtype.kind not in "biuf":
        dated = column.dtype.kind == "M"  # Asked for this type, pandas turns any zone into UTC.
        return Variable.of(name, ("row",), column.to_numpy("M8[us]" if dated else None, copy=True))
    numbers = column.to_numpy(float, na_value=np.nan, copy=True)
    packing = Packing(name, np.float32 if column.dtype == np.float32 else float, {})
    return Variable(name, {"row": len(numbers)}, numbers.__getitem__, rounding=packing.rounding)


def _variable(name: str, array: Any) -> Variable:
    sizes, kind = {str(dim): size for dim, size in array.sizes.items()}, Kind.of(array.dtype)
    attrs = text_attributes({key: array.encoding.get(key) for key in _FOLLOWED} | array.attrs)
    if array.dtype.kind not in "iuf":
        first = (
            array[(0,) * array.ndim].values[()] if array.size and array.dtype == object else None
        )
        kind = Kind.DATE if hasattr(first, "calendar") else kind
        return Variable(name, sizes, partial(_load_other, name, array), attrs, kind)
    applied = {key: array.encoding[key] for key in _APPLIED if array.encoding.get(key) is not None}
    dtype = np.dtype(array.encoding.get("dtype", array.dtype) if applied else array.dtype)
    packing = Packing(name, dtype, array.attrs | applied, default_fill(dtype))
    load = partial(_load, name, array, dtype, packing)
    return Variable(name, sizes, load, attrs, rounding=packing.rounding)


def _values(name: str, array: Any, key: Key) -> Any:
    try:
        return np.array(array[key].values)
    except (TypeError, ValueError, OverflowError) as error:  # xarray decodes only now.
        raise GeoquadError(
            f"xarray cannot decode {name} ({error}). Pass the file's path."
        ) from None


def _load_other(name: str, array: Any, key: Key) -> Any:
    """Load text or times. xarray makes dates of default fills, and of counts out of range."""
    values, units = _values(name, array, key), str(array.encoding.get("units", ""))
    dtype = np.dtype(array.encoding.get("dtype", float))
    if values.dtype.kind != "M" or "scale_factor" in array.encoding or not counts_time(units):
        return values
    try:
        zero, far = counted_dates(np.array([0, 1e3]), units, array.encoding.get("calendar", ""))
    except GeoquadError:  # xarray knew better.
        return values
    counts = 1e3 * ((values.astype(DATE) - zero) / (far - zero))
    packing = Packing(name, dtype, array.attrs, default_fill(dtype))
    missing = np.isnan(packing.unpack(np.round(counts) if dtype.kind in "iu" else counts))
    return np.where(missing, np.array("NaT", values.dtype), values)


def _load(name: str, array: Any, dtype: Any, packing: Packing, key: Key) -> Any:
    """Undo xarray's unpacking, which knows no valid range and may work in single precision."""
    values = _values(name, array, key)
    scale, offset = (
        float(np.ravel(array.encoding.get(word) or default)[0])
        for word, default in (("scale_factor", 1), ("add_offset", 0))
    )
    if values.dtype.kind != "f" and scale != 1 and _may_have_wrapped(values, scale, offset):
        raise GeoquadError(
            f"xarray has multiplied {name} by its scale in integers, which can overflow. Open the "
            "file with mask_and_scale=False, or pass its path."
        )
    stored = values if (scale, offset) == (1, 0) else (values.astype(float) - offset) / scale
    if dtype.kind in "iu" and values.dtype.kind == "f":
        noise = 4 * np.finfo(values.dtype).eps * (np.abs(stored) + abs(offset / scale))
        if np.any(np.abs(stored - (whole := np.round(stored))) > noise):
            return values.astype(float)  # Changed since it was read, so no longer packed.
        stored = whole
    elif dtype.kind in "iu" and stored is not values:
        stored = (
            np.round(stored).astype(np.int64).astype(dtype)
        )  # An offset in integers may have wrapped.
    result = packing.unpack(stored)
    limited = any(str(attribute).startswith("valid_") for attribute in array.attrs)
    if limited and not array.encoding and (lost := np.sum(np.isnan(result) > np.isnan(stored))):
        warn(
            f"{lost:,} values of {name} are missing or lie outside its valid range, and were "
            "dropped. If it was computed from another variable, remove the range from its attrs."
        )
    return result


def _may_have_wrapped(values: Any, scale: float, offset: float) -> bool:
    """An overflow leaves a remainder, unless the scale is a power of two."""
    return bool(np.any((values - offset) % scale) or np.log2(abs(scale)) % 1 == 0)
