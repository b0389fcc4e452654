"""`GriddedField`: a model that is known only by its values on a grid."""

from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._models.base import Model
from geoquad._models.grid import Grid
from geoquad._models.provenance import Provenance
from geoquad._models.quantity import Quantity
from geoquad._regions.cell_mask import CellMask
from geoquad._sites.arguments import as_sites
from geoquad._sites.lattice import Lattice
from geoquad._sites.sites import Sites


class GriddedField(Model):
    """Interpolates a regular grid bilinearly, and covers the cells that have values."""

    def __init__(self, table: Grid) -> None:
        self.table, self.name, self.units = table, table.name, table.units
        self._spacing = float(np.max([*np.diff(table.lat), *np.diff(table.lon)], initial=1e-9))
        self._round = round(360 / self._spacing)  # The columns of a whole turn.
        self._closed = len(table.lon) >= self._round
        lon, known = table.lon[: self._round], np.isfinite(table.values[:, : self._round])
        lat, lon = (
            np.append(a, a[-1] + self._spacing) - self._spacing / 2 for a in (table.lat, lon)
        )
        lon[-1] = lon[0] + 360 if self._closed else lon[-1]
        whole = self._closed and known.all() and lat[0] <= -90 and lat[-1] >= 90
        cells = CellMask(Lattice(np.clip(lat, -90, 90), lon), known, chosen=False)
        self.provenance = Provenance(regions=() if whole else (cells,), body=table.body)

    def __call__(self, sites: Sites) -> Floats:
        """Return the values. Outside the mask, they are those of a nearby node."""
        return self._interpolated(self.table.values, sites)

    def uncertainty(self, sites: Sites) -> Floats:
        """Return the standard deviation of the error, excluding the interpolation error."""
        if self.table.uncertainty is None:
            raise GeoquadError("This model has no uncertainty: its file holds none. Fit it again.")
        return self._interpolated(self.table.uncertainty, sites)

    def _interpolated(self, layer: Floats, sites: Sites) -> Floats:
        sites, lat, lon = as_sites(sites, 2), self.table.lat, self.table.lon
        nearest = distance_transform_edt(
            np.isnan(layer), return_distances=False, return_indices=True
        )
        filled = layer[tuple(nearest)]
        west = lon[0] if self._closed else (lon[0] + lon[-1]) / 2 - 180
        if self._closed:
            filled = np.column_stack([filled[:, : self._round], filled[:, 0]])
        places = np.array([sites.lat - lat[0], (sites.lon - west) % 360 + west - lon[0]])
        return map_coordinates(filled, places / self._spacing, order=1, mode="nearest")

    def _quantity(self, name: str, where: dict[str, Any]) -> Quantity:
        layers = {key: getattr(self.table, key) for key in ("standard_error", "uncertainty")}
        errors = {k: partial(self._interpolated, a) for k, a in layers.items() if a is not None}
        return Quantity(self, self.name, self.units, errors)
