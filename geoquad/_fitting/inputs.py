"""From whatever a user passes to a fit, to `Data`."""

import re
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.words import free_name
from geoquad._sites.data import Data


class Table(Protocol):
    """A pandas or an xarray object."""

    @property
    def attrs(self) -> Any:
        """Its attributes."""


def is_table(source: object) -> bool:
    """Tell whether this is a DataArray, a Dataset or a DataFrame."""
    return hasattr(source, "coords") or (hasattr(source, "columns") and hasattr(source, "iloc"))


def holds_values(source: object) -> bool:
    """Tell `Data` and tables from sites."""
    return isinstance(source, Data) or is_table(source)


def as_data(
    source: Any, values: Any, arrays: dict[str, Any], folds: Any = "auto", **reading: Any
) -> Data:
    """Join sites and values, a `Data`, or a table and a name, to the `arrays` that are not None.

    With a table, those may name its variables. `reading` has further options of `read` for it.
    """
    arrays = {key: value for key, value in arrays.items() if value is not None}
    if is_table(source):
        if not isinstance(folds, str):
            raise _no_array(source, "folds", "Give a name such as blocks")
        source = _read(source, values, arrays, reading)
    elif not isinstance(source, Data):
        source = Data(source, values)
    elif values is not None:
        raise GeoquadError("A Data holds its values. Leave them out, or pass data.sites.")
    return replace(source, **arrays) if arrays else source


def _read(source: Any, variable: Any, arrays: dict[str, Any], reading: dict[str, Any]) -> Data:
    """Read a table as `read` does, and remove those of the `arrays` that it takes care of."""
    from geoquad._files.measurements.read import read_request
    from geoquad._files.measurements.request import Request

    if variable is not None and not are_names(variable):
        raise GeoquadError(
            f"A {type(source).__name__} holds its own values. Give their name, as in "
            'krige(frame, "temperature"); or give Sites with an array.'
        )
    for key, value in list(arrays.items()):
        if are_names(value) and (key != "time" or _is_no_date(source, value)):
            reading[key] = arrays.pop(key)
        elif key == "errors" and (hasattr(value, "dims") or np.shape(value) == _shape(source)):
            source, variable, reading[key] = _with_errors(source, variable, arrays.pop(key))
        elif np.ndim(value) and not (key == "errors" and np.shape(value) in ((3,), (4,))):
            raise _no_array(source, key, "Give the name of a variable in it")
    sphere = reading.pop("sphere", None)
    request = Request.of(variable=variable, **reading)
    try:
        with kept_warnings() as warnings:
            data = read_request(source, request.above(sphere) if sphere else request)
    except GeoquadError as error:
        raise GeoquadError(_with_remedy(str(error))) from None
    for warning in warnings:
        warn(_with_remedy(warning))
    return data


def _with_remedy(message: str) -> str:
    """Say where the options that a message names belong."""
    if "variable=" in message:
        return f'{message} Here, the name may follow the table, as in krige(frame, "temperature").'
    if re.search(r"\w= ", message):
        return f"{message} For the options of reading, pass geoquad.read(table, ...) instead."
    return message


def _no_array(source: Any, key: str, remedy: str) -> GeoquadError:
    """Reading drops rows, so an array would no longer line up."""
    return GeoquadError(
        f"With a {type(source).__name__}, {key} cannot be an array. {remedy}, or pass Sites and "
        "arrays."
    )


def are_names(variable: Any) -> bool:
    """Tell whether this is a name, or a list of them."""
    listed = isinstance(variable, list | tuple) and all(isinstance(one, str) for one in variable)
    return listed or isinstance(variable, str)


def _names(source: Any) -> list[str]:
    if hasattr(source, "coords"):
        return [str(name) for name in getattr(source, "variables", source.coords)]
    return [str(name) for name in (*source.columns, *source.index.names)]


def _is_no_date(source: Any, text: Any) -> bool:
    return isinstance(text, str) and (text in _names(source) or not text[:1].isdigit())


def _shape(source: Any) -> tuple[int, ...] | None:
    return getattr(source, "shape", None) if hasattr(source, "coords") else (len(source),)


def _with_errors(source: Any, variable: Any, errors: Any) -> tuple[Any, Any, str]:
    """Join errors to a table, by their labels if they have any."""
    name = free_name("errors", [*_names(source), str(variable)])
    if hasattr(source, "to_dataset"):
        errors = errors if hasattr(errors, "dims") else (source.dims, np.asarray(errors))
        variable = free_name(str(source.name or "values"), [*_names(source), name])
        source = source.to_dataset(name=variable)
    elif variable is None and len(own := list(getattr(source, "data_vars", ()))) == 1:
        variable = own[0]
    return source.assign(**{name: errors}), variable, name
