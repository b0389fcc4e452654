"""What ``fit`` and ``krige`` share: their figure, their list of outliers and their units."""

from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._base.errors import GeoquadError
from geoquad._base.units import years_below
from geoquad._cli.outputs import prepare_figure, save_figure
from geoquad._files.points import Column, is_csv, save_points
from geoquad._models.expansion import Expansion
from geoquad._models.kriged_field import KrigedField
from geoquad._sites.data import Data


def rate_units(units: str | None) -> str:
    """Return the user's units if they are a magnetic rate, which changes what is subtracted."""
    return units if units and years_below(units) else ""


def check_fit_outputs(
    figure: str | None, outliers: str | None, robust: bool, drawing: dict[str, Any]
) -> None:
    """Refuse, before any work, a figure or a list that cannot be made."""
    prepare_figure(figure, drawing, drawing.get("projection", "lonlat"))
    if drawing and not figure:
        raise GeoquadError(f"--{min(drawing).replace('_', '-')} is for the figure. Add --map FILE.")
    if outliers:
        is_csv(outliers)
        if not robust:
            raise GeoquadError("Only a robust fit finds outliers. Add --robust.")


def draw_fit(
    data: Data, model: Expansion | KrigedField, drawing: dict[str, Any], path: str
) -> None:
    """Save the figure of data, model and error."""
    from geoquad._maps.fit_figure import plot_fit

    save_figure(plot_fit(replace(data, units=model.units), model=model, **drawing), path)


def save_outliers(data: Data | None, model: Expansion | KrigedField, path: str) -> None:
    """Save some rows with their residuals."""
    lat = lon = values = residuals = np.zeros(0)
    if data:
        lat, lon, values = data.sites.lat, data.sites.lon, data.values
        residuals = values - model(data.sites)
    columns = [Column("value", values, model.units), Column("residual", residuals, model.units)]
    save_points(lat, lon, columns, path, f"Outliers of {model.name}")
