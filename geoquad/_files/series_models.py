"""A `ModelSeries` from the grids, means and coefficients that ``--every`` writes."""

from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._base.bodies import BODIES
from geoquad._files.cf import from_seconds
from geoquad._models.base import Model
from geoquad._models.expansion import Expansion
from geoquad._models.grid import ERRORS, Grid
from geoquad._models.gridded import GriddedField
from geoquad._models.mean import Mean
from geoquad._models.series import ModelSeries
from geoquad._sites.raster import cell_centres

_MOST_ROWS = 720


def recognises(dataset: Any) -> bool:
    """Tell whether an open file is such a series."""
    ours = str(getattr(dataset, "source", "")).startswith("geoquad")
    return ours and {"time_bounds", "sites", "mean_area"} <= dataset.variables.keys()


def parse(dataset: Any) -> ModelSeries:
    """Read the windows that are not blank."""
    dataset.set_auto_mask(False)
    maps = {k: v for k, v in dataset.variables.items() if v.dimensions == ("time", "lat", "lon")}
    values = next(variable for key, variable in maps.items() if key not in ERRORS)
    wkt = str(getattr(dataset["crs"], "crs_wkt", ""))
    labels: dict[str, Any] = {
        "name": str(getattr(values, "long_name", "")),
        "units": str(getattr(values, "units", "")),
        "body": next((body for body in BODIES if wkt.startswith(f'GEOGCRS["{body}"')), None),
    }
    kept, models, means = np.flatnonzero(np.isfinite(dataset["mean"][:])), [], []
    for k in kept.tolist():
        errors = {key: maps[key][k] for key in ERRORS if key in maps}
        errors = {key: layer for key, layer in errors.items() if np.isfinite(layer).any()}
        field = GriddedField(
            Grid(dataset["lat"][:], dataset["lon"][:], values[k], **errors, **labels)
        )
        models.append(
            _expansion(dataset, k, field) if "coefficients" in dataset.variables else field
        )
        error = (
            dataset["mean_uncertainty"][k] if "mean_uncertainty" in dataset.variables else np.nan
        )
        stated, area = float(error) if np.isfinite(error) else None, float(dataset["mean_area"][k])
        means.append(Mean(float(dataset["mean"][k]), stated, labels["units"], area))
    return ModelSeries(models, from_seconds(dataset["time_bounds"][:][kept]), _means=means)


def _expansion(dataset: Any, k: int, field: GriddedField) -> Model:
    """Return a window's coefficients, with the mask and the uncertainty of its grid."""
    side = int(dataset["fitted_degree"][k]) + 1
    coefficients = dataset["coefficients"][:, :side, :side, k]
    model = Expansion(coefficients, name=field.name, units=field.units)
    model.provenance = replace(model.provenance, regions=field.provenance.regions, body=field.body)
    if field.table.uncertainty is not None:
        rows = int(min(360 / np.diff(field.table.lat).min(initial=180), _MOST_ROWS))
        table = field.uncertainty(cell_centres(rows)).reshape(rows, -1)
        model.provenance = replace(model.provenance, uncertainty=table)
    return model
