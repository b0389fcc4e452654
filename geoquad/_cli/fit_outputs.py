"""What ``fit`` and ``krige`` share: their figure, mean, list of outliers and units."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError, kept_warnings, warn
from geoquad._base.units import years_below
from geoquad._cli.outputs import command_line, prepare_figure, save_figure
from geoquad._files.points import Column
from geoquad._files.saving import save_points, table_format
from geoquad._models.base import VALUE, Model
from geoquad._sites.data import Data


def units_to_read(units: str | None, subtracted: Any) -> str:
    """Return the user's units where they decide what is subtracted, or tell a field from a rate."""
    if subtracted and subtracted.units == "mGal":
        return units or ""
    power = years_below(units or "")
    if units and subtracted and power is None and years_below(units, angle=True) is None:
        warn(
            f"{subtracted.name or 'The model'} is subtracted in nT or nT/yr, and --units "
            f"{units} only labels the result. If the data are in other units, convert them first."
        )
    return units if units and (power or (subtracted and power == 0)) else ""


def units_to_show(units: str | None, subtracted: Any) -> str:
    """Return the user's units, unless subtracting gravity has converted the data from them."""
    return "" if subtracted and subtracted.units == "mGal" else units or ""


def check_fit_outputs(
    figure: str | None, outliers: str | None, robust: bool, drawing: dict[str, Any]
) -> None:
    """Refuse, before any work, a figure or a list that cannot be made."""
    prepare_figure(figure, drawing)
    if drawing and not figure:
        raise GeoquadError(f"--{min(drawing).replace('_', '-')} is for the figure. Add --map FILE.")
    if outliers:
        table_format(outliers)
        if not robust:
            raise GeoquadError("Only a robust fit finds outliers. Add --robust.")


def draw_fit(data: Data, model: Model, drawing: dict[str, Any], region: Any, path: str) -> None:
    """Save the figure of data, model and error."""
    from geoquad._maps.fit_figure import plot_fit

    save_figure(
        plot_fit(replace(data, units=model.units), model=model, region=region, **drawing), path
    )


def draw_field(field: Model, drawing: dict[str, Any], region: Any, path: str) -> None:
    """Save the map of a vector field."""
    from geoquad._maps.maps import plot_map

    save_figure(plot_map(field, region=region, **drawing), path)


def save_outliers(data: Data | None, model: Model, path: str) -> None:
    """Save some rows with their residuals."""
    names = ["value", "residual"]
    if model.tabulated:
        names = ["east", "north", "east_residual", "north_residual"]
    lat, lon, *table = np.zeros((2 + len(names), 0))
    if data:
        values = data.values.T[[1, 0]] if data.values.ndim == 2 else data.values[None]
        lat = data.sites.lat
        lon = data.sites.lon
        table = [
            *values,
            *(values - [model.on(data, name, blank=False) for name in model.tabulated or [VALUE]]),
        ]
    columns = [Column(name, row, model.units) for name, row in zip(names, table, strict=True)]
    save_points(lat, lon, columns, path, f"Outliers of {model.name}")


def mean_of(
    model: Model, region: Any, component: str | None = None, **where: Any
) -> tuple[str, dict[str, Any]]:
    """Return the mean over the covered part of a region, as a summary line and for JSON."""
    with kept_warnings() as warnings:
        mean = model.mean(region, component, **where)
    for warning in (one for one in warnings if "covariate" in one):  # The line gives the coverage.
        warn(warning)
    over = "the sphere" if mean.area > 1 - 1e-9 else "the covered area"
    if region is not None:
        over = (
            "the region"
            if mean.coverage == 1
            else f"the {mean.coverage:.1%} of the region that is covered"
        )
    facts = {"mean": mean.value, "mean_uncertainty": mean.uncertainty, "mean_area": mean.area}
    return f"{mean} over {over}", facts


def record_command(model: Model) -> None:
    """Record in a model the command that made it."""
    model.provenance = replace(model.provenance, source=command_line())


def save_masked(model: Model, region: Any, save: Callable[[Any], None]) -> None:
    """Save a model with its mask. If the region is empty for it, the fit is not lost."""
    try:
        model = model if region is None else model.masked(region)
    finally:
        save(model)
