"""One component of a magnetic field on a grid."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from geoquad._models.grid import Grid, grid_sites
from geoquad._models.magnetic.components import units_of


def component_grid(
    model: Any, spacing: float, extent: ArrayLike | None, name: str, position: Mapping[str, Any]
) -> Grid:
    """Evaluate a model, or the difference of two. `position` holds keywords of its ``field``."""
    lat, lon, sites = grid_sites(spacing, extent)
    values = model.component(name, sites, **position).reshape(len(lat), -1)
    sphere = None if position.get("geodetic") else model.reference_radius
    return Grid(lat, lon, values, name, units_of(name, model.units), sphere_radius=sphere)
