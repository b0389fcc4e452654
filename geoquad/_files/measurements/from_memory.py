"""xarray and pandas objects as tables. Neither library is imported for it."""

from functools import partial
from typing import Any

import numpy as np

from geoquad._files.measurements.packed import unpack, within_range
from geoquad._files.measurements.ragged import with_positions
from geoquad._files.measurements.table import Key, Table, Variable, text_attributes
from geoquad._files.measurements.ugrid import with_centres


def is_in_memory(source: object) -> bool:
    """Tell whether this is a DataArray, a Dataset or a DataFrame."""
    return hasattr(source, "coords") or hasattr(source, "columns")


def table_of(source: Any) -> Table:
    """Return its table."""
    if not hasattr(source, "coords"):
        frame = source.reset_index(drop=not any(source.index.names))
        return Table(
            [Variable.of(str(name), ("row",), _column(column)) for name, column in frame.items()]
        )
    default = None
    if not hasattr(source, "data_vars"):
        source = source.to_dataset(name=(default := str(source.name or "values")))
    variables = [
        Variable(
            str(name),
            {str(dim): size for dim, size in array.sizes.items()},
            partial(_load, array),
            text_attributes(
                {"coordinates": array.encoding.get("coordinates") or "", **array.attrs}
            ),
            array.dtype.kind in "biuf",
        )
        for name, array in source.variables.items()
    ]
    return with_positions(with_centres(Table(variables, default=default)))


def _column(column: Any) -> Any:
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan, copy=True)
    return column.to_numpy(copy=True)


def _load(array: Any, key: Key) -> Any:
    values = np.array(array[key].values)
    if values.dtype.kind not in "iuf":
        return values
    if array.encoding.keys() & {"scale_factor", "add_offset"}:
        return within_range(values, array.attrs, array.encoding)
    return unpack(values, array.attrs)
