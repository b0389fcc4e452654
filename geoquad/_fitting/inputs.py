"""From whatever a user passes to a fit, to `Data`."""

from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._base.words import free_name
from geoquad._sites.data import Data


def is_table(source: object) -> bool:
    """Tell whether this is a DataArray, a Dataset or a DataFrame."""
    return hasattr(source, "coords") or hasattr(source, "columns")


def read_table(
    source: Any,
    variable: Any,
    arguments: dict[str, Any],
    purpose: str = "values",
    sphere: float | None = None,
    **reading: Any,
) -> tuple[Data, dict[str, Any]]:
    """Read a table as `read` does. Return it with the `arguments` that it has not used up.

    Those that name one of its variables are used up, and become None. So are `errors` for each row.
    """
    from geoquad._files.measurements.read import read_request
    from geoquad._files.measurements.request import Request

    if variable is not None and not _are_names(variable):
        raise GeoquadError(
            f"A {type(source).__name__} holds its own values. Give their name, as in "
            'krige(frame, "temperature"); or give Sites with an array.'
        )
    rest = dict(arguments)
    for key, value in arguments.items():
        if key != "folds" and isinstance(value, str) and (key != "time" or _holds(source, value)):
            reading[key], rest[key] = value, None
        elif key == "errors" and (hasattr(value, "dims") or np.shape(value) == _shape(source)):
            source, variable, reading[key] = _with_errors(source, variable, value)
            rest[key] = None
        elif np.ndim(value) and not (key == "errors" and np.shape(value) in ((3,), (4,))):
            raise GeoquadError(  # Reading drops rows, so an array would no longer line up.
                f"With a {type(source).__name__}, {key} cannot be an array. "
                + ("" if key in ("folds", "ring_current") else "Give the name of a variable in it. ")
                + "For arrays, pass Sites and values."
            )
    request = Request.of(purpose, variable=variable, **reading)
    return read_request(source, request.above(sphere) if sphere else request), rest


def read_vectors(source: Any, east: Any, north: Any, arguments: dict[str, Any]) -> Any:
    """Like `read_table`, for the names of two components, or for two DataArrays."""
    if hasattr(east, "dims") and hasattr(source, "to_dataset") and north is None:
        if not all(source.indexes[dim].equals(east.indexes.get(dim)) for dim in source.indexes):
            raise GeoquadError("east and north have different coordinates. Align them.")
        source, east, north = source.to_dataset(name="east").assign(north=east), "east", "north"
    if east is None or not _are_names([east, north or ""]):
        raise GeoquadError(
            'Name both components, as in fit_vectors(frame, "u", "v"), or give two DataArrays: '
            "fit_vectors(u, v)."
        )
    return read_table(source, None, arguments, vector=f"{east},{north}" if north else east)


def _are_names(variable: Any) -> bool:
    listed = isinstance(variable, list | tuple) and all(isinstance(one, str) for one in variable)
    return listed or isinstance(variable, str)


def _names(source: Any) -> list[str]:
    if hasattr(source, "coords"):
        return [str(name) for name in getattr(source, "variables", source.coords)]
    return [str(name) for name in (*source.columns, *source.index.names)]


def _holds(source: Any, text: str) -> bool:
    """Tell the name of a variable from a date."""
    return text in _names(source) or not text[:1].isdigit()


def _shape(source: Any) -> tuple[int, ...] | None:
    return getattr(source, "shape", None) if hasattr(source, "coords") else (len(source),)


def _with_errors(source: Any, variable: Any, errors: Any) -> tuple[Any, Any, str]:
    """Join errors to a table, by their labels if they have any."""
    name = free_name("errors", [*_names(source), str(variable)])
    if hasattr(source, "to_dataset"):
        errors = errors if hasattr(errors, "dims") else (source.dims, np.asarray(errors))
        variable = free_name(str(source.name or "values"), [*_names(source), name])
        source = source.to_dataset(name=variable)
    return source.assign(**{name: errors}), variable, name
