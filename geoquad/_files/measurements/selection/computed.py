"""Numbers for each row that the file does not hold: the Sun, dipole latitude, and an index."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError
from geoquad._base.times import Dates, as_years
from geoquad._files.measurements.selection.index import Index, index_in
from geoquad._files.measurements.table import Table
from geoquad._models.magnetic.ring_current import dipole_latitude
from geoquad._sites.geometry import to_xyz
from geoquad._sites.sun import solar_zenith

_NAMES = ("solar_zenith", "dipole_lat")


@dataclass(frozen=True, eq=False)
class Computed:
    """What can be computed for the rows of a table. The table's own variables come first."""

    table: Table
    lat: Floats
    lon: Floats
    time: Dates | None
    index_path: Path | None
    fills: tuple[float, ...]

    @cached_property
    def _index(self) -> Index | None:
        return index_in(self.index_path) if self.index_path else None

    def knows(self, name: str) -> bool:
        """Tell whether a name is one of these, and not the table's."""
        if any(name.lower() == variable.base.lower() for variable in self.table.variables):
            return False
        return name.lower() in _NAMES or bool(self._index and self._index.has(name))

    def is_in_index(self, name: str) -> bool:
        """Tell whether a name stands for a variable of the index."""
        return self.knows(name) and bool(self._index and self._index.has(name))

    def values(self, name: str, wanted: Mask) -> Floats:
        """Return them, at least for the `wanted` rows."""
        if self._index and self._index.has(name):
            return self._index.at(name, self.time, wanted, self.fills)
        xyz = to_xyz(self.lat, np.where(np.isfinite(self.lon), self.lon, np.nan))
        if name.lower() == "dipole_lat":
            return dipole_latitude(xyz, as_years(np.nan if self.time is None else self.time))
        if self.time is None:
            raise GeoquadError("solar_zenith needs the times. Name them with time= (--time-name).")
        return solar_zenith(xyz, self.time)
