"""From whatever a user passes to a fit, to `Data`."""

import re
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.times import DATE, to_dates
from geoquad._base.words import free_name
from geoquad._models.covariates import as_function, at_sites
from geoquad._sites.arguments import aligned, as_sites, labelled_like, per_site, years_per_site
from geoquad._sites.data import Data, at_altitudes, with_each
from geoquad._sites.vectors import Vectors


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
            source, variable, reading[key] = _joined(source, variable, key, arrays.pop(key))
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


def _joined(source: Any, variable: Any, name: str, array: Any) -> tuple[Any, Any, str]:
    """Join an array to a table, by its labels if it has any. Return its name there, too."""
    name = free_name(name, [*_names(source), str(variable), str(getattr(source, "name", ""))])
    if hasattr(source, "to_dataset"):
        array = array if hasattr(array, "dims") else (source.dims, np.asarray(array))
        variable = free_name(str(source.name or "values"), [*_names(source), name])
        source = source.to_dataset(name=variable)
    elif variable is None and len(own := list(getattr(source, "data_vars", ()))) == 1:
        variable = own[0]
    return source.assign(**{name: array}), variable, name


def take_covariates(options: dict[str, Any], usable: bool) -> Any:
    """Remove the covariates from the keywords for a fit, since they go with the rows."""
    if (covariates := options.pop("covariates", None)) is not None and not usable:
        raise GeoquadError("Only kriging takes covariates. Give using=geoquad.krige.")
    return covariates


def with_covariates(
    source: Any, values: Any, arrays: dict[str, Any], covariates: Any, **reading: Any
) -> Data:
    """Like `as_data`, with just these covariates as the columns; by default, those of a `Data`."""
    if covariates is None:
        return as_data(source, values, arrays, **reading)
    listed: dict[str, str] = {}
    if are_names(covariates):
        listed, covariates = {k: k for k in np.atleast_1d(covariates).tolist()}, {}
    elif not hasattr(covariates, "items") or hasattr(covariates, "name"):
        raise GeoquadError('Give the covariates by name, as in covariates={"elevation": h}.')
    given: dict[str, Any] = {str(k): as_function(v, str(k)) or v for k, v in covariates.items()}
    if is_table(source):
        for name in [name for name, one in given.items() if np.ndim(one)]:
            array = given.pop(name)
            if not hasattr(array, "dims") and np.shape(array) != _shape(source):
                raise _no_array(source, f"the covariate {name}", "Give one value for each row")
            source, values, listed[name] = _joined(source, values, name, array)
        reading["covariates"] = list(listed.values())
    data = as_data(source, values, arrays, **reading)
    for name in set(listed.values()) - set(columns := data.columns or {}):
        raise GeoquadError(
            f'The data have no column {name}. Read it with covariates=["{name}"], or give its '
            f'values, as in covariates={{"{name}": h}}.'
        )
    sites = labelled_like(as_sites(data.sites, 2), data.values, data.errors, data.time)
    given = {name: at_sites(one, name, sites) for name, one in given.items()}
    return replace(data, columns={name: columns[key] for name, key in listed.items()} | given)


def with_altitudes(source: Any, values: Any, arrays: dict[str, Any], altitude: Any) -> Data:
    """Like `as_data`, with radii from any altitudes in km, or from a table's variable."""
    if altitude is None:
        return as_data(source, values, arrays)
    if not isinstance(altitude, str):
        try:
            data = with_covariates(source, values, arrays, {"altitude": altitude})
        except GeoquadError as error:
            raise GeoquadError(str(error).replace("covariate altitude", "altitude")) from None
        return at_altitudes(replace(data, columns=None), (data.columns or {})["altitude"])
    if not is_table(source):
        raise GeoquadError(f'To name the altitude, read the data with altitude="{altitude}".')
    try:
        return as_data(source, values, arrays, altitude=altitude)
    except GeoquadError as error:
        if "is in km or m" not in str(error):
            raise
        return as_data(source, values, arrays, altitude=altitude, radius_units="km")


def in_rows(data: Data) -> Data:
    """Return data whose arrays are plain, with a row for each site, so that they can be cut."""
    sites = labelled_like(as_sites(data.sites, 2), data.values, data.errors, data.time)

    def plain(key: str, array: Any) -> Any:
        if key == "time":
            dates = np.asarray(aligned(sites, array, key))
            exact = dates.dtype.kind == "M" and dates.shape in (sites.shape, (len(sites),))
            return (dates.ravel() if exact else to_dates(years_per_site(sites, array))).astype(DATE)
        if isinstance(array, Vectors):
            east, north = (per_site(sites, part, key) for part in array)
            return np.column_stack([north, east, np.nan * east])
        if not np.ndim(array) or (key == "errors" and np.shape(array) in ((3,), (4,))):
            return np.broadcast_to(array, (len(sites), *np.shape(array)))
        return per_site(sites, array, key, columns=True)

    return with_each(data, sites, plain)
