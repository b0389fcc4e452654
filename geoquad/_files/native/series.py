"""A series of models, and a gridded field, in geoquad's own format."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geoquad._files.cf import TIME_UNITS, as_seconds, from_seconds
from geoquad._files.content import one_line
from geoquad._files.netcdf import put
from geoquad._models.grid import ERRORS, Grid, error_layers
from geoquad._models.gridded import GriddedField
from geoquad._models.mean import Mean
from geoquad._models.series import ModelSeries


def write(dataset: Any, series: ModelSeries, write_model: Callable[[Any, Any], None]) -> None:
    """Write the windows, and a group for each model."""
    put(dataset, "time_bounds", ("window", "end"), as_seconds(series.bounds), units=TIME_UNITS)
    if series._means:
        table = np.array([(one.value, one.uncertainty, one.area) for one in series._means], float)
        put(dataset, "means", ("window", "fact"), table, long_name="value, uncertainty, area")
    for number, model in enumerate(series):
        write_model(dataset.createGroup(f"model_{number}"), model)


def parse(dataset: Any, parse_model: Callable[[Any], Any]) -> ModelSeries:
    """Read them."""
    bounds = from_seconds(dataset["time_bounds"][:])
    models = [parse_model(dataset[f"model_{number}"]) for number in range(len(bounds))]
    table = dataset["means"][:].tolist() if "means" in dataset.variables else []
    means = [
        Mean(value, error if np.isfinite(error) else None, models[0].units, area)
        for value, error, area in table
    ]
    return ModelSeries(models, bounds, _means=means)


def write_gridded(dataset: Any, field: GriddedField) -> None:
    """Write the grid."""
    dataset.long_name, dataset.units = one_line(field.name), one_line(field.units)
    for axis in ("lat", "lon"):
        put(dataset, axis, (axis,), getattr(field.table, axis))
    for name, layer in {"values": field.table.values, **error_layers(field.table)}.items():
        put(dataset, name, ("lat", "lon"), layer, np.nan)


def parse_gridded(dataset: Any) -> GriddedField:
    """Read it."""
    names = {"lat", "lon", "values", *ERRORS} & dataset.variables.keys()
    arrays = {name: dataset[name][:] for name in names}
    return GriddedField(Grid(**arrays, name=str(dataset.long_name), units=str(dataset.units)))
