"""Writing a series of models as one CF netCDF file with a time axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geoquad._base.words import free_name
from geoquad._files import cf
from geoquad._files.cf import TIME, TIME_UNITS, as_seconds
from geoquad._files.content import PathLike, one_line
from geoquad._files.grids import put_axes
from geoquad._files.netcdf import created, put
from geoquad._files.points import value_name
from geoquad._fitting.series import Step
from geoquad._models.expansion import Expansion
from geoquad._models.grid import error_layers
from geoquad._sites.extents import Extent, extent_around, extent_within, in_usual_range
from geoquad._sites.sites import Sites
from geoquad._transforms.coefficients import resized

# Every variable and dimension of the file that `value_name` does not already avoid.
_TAKEN = (
    "time_bounds", "end", "mean", "mean_uncertainty", "mean_area", "sites", "fitted_degree",
    "coefficients", "cos_sin", "degree", "order",
)  # fmt: skip
_ROWS = 180  # Of a default grid, unless the degree needs more.
# A survey within so many degrees of a pole gets a grid of its own. Its rows go round the globe.
_POLAR_SURVEY, _POLAR_ROWS, _FINEST_POLAR = 5.0, 12, 0.01


def series_extent(sites: Sites, margin: float = 0.0) -> Extent | None:
    """Return the box, or the polar cap, round a survey that a global grid would all but miss.

    With a `margin`, it holds all places within so many degrees of a site.
    """
    if margin:
        return in_usual_range(extent_within(sites.lat, sites.lon, margin))
    if extent := extent_around(lat := sites.lat, sites.lon):
        return extent
    pole = np.copysign(90, lat[0])
    if not 0 < (reach := np.abs(lat - pole).max()) <= _POLAR_SURVEY:
        return None
    edge = pole - np.copysign(1.1 * reach, pole)
    return -180, 180, min(edge, pole), max(edge, pole)


def series_grid(
    spacing: float | None, degree: int, extent: Extent | None
) -> tuple[float, Extent | None]:
    """Return a round spacing that resolves a degree, and edges that are multiples of it."""
    if extent is None:
        return spacing or 1 / -(-(degree + 1) // _ROWS), None
    across, down = extent[1] - extent[0], extent[3] - extent[2]
    wanted = max(down / _POLAR_ROWS, _FINEST_POLAR) if across == 360 else max(across, down) / _ROWS
    wanted = min(wanted, 180 / (degree + 1))
    power = 10.0 ** np.floor(np.log10(wanted))
    spacing = spacing or max(k * power for k in (1, 2, 2.5, 5) if k * power <= wanted * 1.001)
    low, high = (spacing * f(np.divide(extent, spacing)) for f in (np.floor, np.ceil))
    return spacing, (low[0], min(high[1], low[0] + 360), max(low[2], -90), min(high[3], 90))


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
