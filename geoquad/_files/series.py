"""Writing a series of models as one CF netCDF file with a time axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoquad._base.words import free_name
from geoquad._files import cf
from geoquad._files.content import PathLike, one_line
from geoquad._files.grids import error_layers, put_axes
from geoquad._files.netcdf import created, put
from geoquad._files.points import TIME, TIME_UNITS, as_seconds, value_name
from geoquad._models.base import Model
from geoquad._models.expansion import Expansion
from geoquad._models.mean import Mean
from geoquad._sites.extents import Extent
from geoquad._transforms.coefficients import resized

# Every variable and dimension of the file that `value_name` does not already avoid.
_TAKEN = (
    "time_bounds", "end", "mean", "mean_uncertainty", "mean_area", "sites", "fitted_degree",
    "coefficients", "cos_sin", "degree", "order",
)  # fmt: skip


@dataclass(frozen=True)
class Step:
    """A window of time with its count of sites; and its model and mean, unless it gave none."""

    start: np.datetime64
    end: np.datetime64
    sites: int
    model: Model | None = None
    mean: Mean | None = None


def save_series(
    steps: Sequence[Step], spacing: float, extent: Extent | None, path: PathLike, command: str
) -> None:
    """Write each window's grid and mean, and any coefficients. One with no model stays NaN."""
    first = next(step.model for step in steps if step.model)
    name = free_name(value_name(first.name), _TAKEN)
    with created(path, first.name) as dataset:
        cf.describe(dataset)
        dataset.history += f": {one_line(command)}"
        bounds = as_seconds(np.array([(step.start, step.end) for step in steps]))
        put(
            dataset,
            "time",
            ("time",),
            bounds.mean(axis=1),
            units=TIME_UNITS,
            axis="T",
            bounds="time_bounds",
            **TIME,
        )
        put(dataset, "time_bounds", ("time", "end"), bounds)
        for k, step in enumerate(steps):
            if step.model:
                grid = step.model.grid(spacing, extent)
                if "lat" not in dataset.variables:
                    put_axes(dataset, grid)
                for key, array in {name: grid.values, **error_layers(grid)}.items():
                    label = first.name if key == name else key.replace("_", " ")
                    _layer(dataset, key, label, first.units)[k] = array
        _put_numbers(dataset, steps, first.units)
        if isinstance(first, Expansion):
            _put_coefficients(dataset, [step.model for step in steps], first.units)


def _layer(dataset: Any, name: str, label: str, units: str) -> Any:
    if name not in dataset.variables:
        dims, chunks = ("time", "lat", "lon"), (1, len(dataset["lat"]), len(dataset["lon"]))
        variable = dataset.createVariable(
            name,
            "f8",
            dims,
            zlib=True,
            complevel=1,
            fletcher32=True,
            fill_value=np.nan,
            chunksizes=chunks,
        )
        labels = cf.labels(label, units, np.zeros(0)) | {"grid_mapping": "crs"}
        variable.setncatts({key: one_line(text) for key, text in labels.items() if text})
    return dataset[name]


def _put_numbers(dataset: Any, steps: Sequence[Step], units: str) -> None:
    counts = np.array([step.sites for step in steps], np.int32)
    put(dataset, "sites", ("time",), counts, long_name="values in the window", units="1")
    for name, field, label, own in (
        ("mean", "value", "mean over the covered area", units),
        ("mean_uncertainty", "uncertainty", "standard deviation of the mean's error", units),
        ("mean_area", "area", "share of the sphere that is covered", "1"),
    ):
        numbers = np.array([step.mean and getattr(step.mean, field) for step in steps], float)
        if np.isfinite(numbers).any():
            put(dataset, name, ("time",), numbers, np.nan, **cf.labels(label, own, numbers))


def _put_coefficients(dataset: Any, models: Sequence[Any], units: str) -> None:
    degrees = np.array([model.degree if model else -1 for model in models], np.int32)
    side = int(degrees.max()) + 1
    table = np.full((2, side, side, len(models)), np.nan)
    for k in np.flatnonzero(degrees >= 0).tolist():
        table[..., k] = resized(models[k].coefficients, side - 1)
    put(
        dataset,
        "fitted_degree",
        ("time",),
        degrees,
        np.int32(-1),
        long_name="the model's degree",
        units="1",
    )
    labels = cf.labels("4 pi normalised coefficients, with no mask", units, table)
    dims = ("cos_sin", "degree", "order", "time")  # CF wants other dimensions before the time.
    put(dataset, "coefficients", dims, table, np.nan, **labels)
