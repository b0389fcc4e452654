"""Sets of cells on a longitude–latitude raster: where sites are, and what lies near them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._kernels import raster
from geoquad._sites.sites import Sites


@dataclass(frozen=True, eq=False)
class Raster:
    """Square cells of shape (rows, 2·rows), from the south pole and from longitude zero."""

    cells: Mask

    @classmethod
    def occupied_by(cls, sites: Sites, rows: int) -> "Raster":
        """Mark the cells that hold a site."""
        marked = cls(np.zeros((rows, 2 * rows), bool))
        marked.cells[marked._cells_of(sites)] = True
        return marked

    @property
    def lat(self) -> Floats:
        """The latitudes of the cells' centres."""
        return (np.arange(len(self.cells)) + 0.5) * (180 / len(self.cells)) - 90

    @property
    def lon(self) -> Floats:
        """The longitudes of the cells' centres."""
        return (np.arange(2 * len(self.cells)) + 0.5) * (180 / len(self.cells))

    @property
    def share(self) -> float:
        """The share of the sphere's area that is marked."""
        return float(np.average(self.cells.mean(axis=1), weights=np.cos(np.radians(self.lat))))

    @property
    def spread(self) -> float:
        """The typical distance of the marked cells from their middle, in radians."""
        lat, lon = np.radians(self.lat), np.radians(self.lon)
        rows, across = self.cells.sum(axis=1), np.einsum("i,ij", np.cos(lat), self.cells)
        total = np.hypot(abs((across * np.exp(1j * lon)).sum()), (rows * np.sin(lat)).sum())
        return float(np.arccos(min(total / rows.sum(), 1)))

    def holds(self, sites: Sites) -> Mask:
        """Tell which sites lie in a marked cell."""
        return np.asarray(self.cells[self._cells_of(sites)])

    def centres(self, most: int | None = None) -> Sites:
        """Return the centres of the marked cells, or of an even sample of about `most`."""
        step = 1 + int(np.sqrt(np.count_nonzero(self.cells) / most)) if most else 1
        rows, columns = np.nonzero(self.cells[step // 2 :: step, ::step])
        return Sites(lat=self.lat[step // 2 + step * rows], lon=self.lon[step * columns])

    def grown(self, radius: float) -> "Raster":
        """Mark every cell whose centre is within `radius` radians of a marked one."""
        step = np.pi / len(self.cells)
        offsets = np.arange(-int(radius / step), int(radius / step) + 1) * step
        lat = np.radians(self.lat)[:, None]
        rings = np.maximum(np.cos(lat) * np.cos(lat + offsets), 1e-30)
        haversine = (np.sin(min(radius, np.pi) / 2) ** 2 - np.sin(offsets / 2) ** 2) / rings
        reach = (2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))) / step + 1e-9).astype(np.int64)
        gaps = np.full(self.cells.shape, np.iinfo(np.int32).max, np.int32)
        raster.measure_gaps(self.cells, gaps)
        near = np.zeros_like(self.cells)
        raster.grow(gaps, reach, near)
        return Raster(near)

    def _cells_of(self, sites: Sites) -> tuple[Ints, Ints]:
        rows = len(self.cells)
        row = np.minimum(((sites.lat + 90) * (rows / 180)).astype(np.int64), rows - 1)
        return row, np.floor(np.fmod(sites.lon, 360) * (rows / 180)).astype(np.int64) % (2 * rows)


def cell_centres(rows: int) -> Sites:
    """Return the centres of all cells of a raster, row by row."""
    return Raster(np.ones((rows, 2 * rows), bool)).centres()


def interpolated(table: Floats, sites: Sites) -> Floats:
    """Interpolate bilinearly between values at the centres of a raster's cells."""
    rows = len(table)
    over_poles = np.vstack([np.roll(table[0], rows), table, np.roll(table[-1], rows)])
    places = (sites.lat + 90) * (rows / 180) + 0.5, np.fmod(sites.lon, 360) * (rows / 180) - 0.5
    return map_coordinates(over_poles, places, order=1, mode="grid-wrap")


def largest_hole(sites: Sites) -> float:
    """Return the mesh norm in degrees: exactly up to 100,000 sites, and beyond that to 0.4°."""
    return (
        sites if len(sites) <= 100_000 else Raster.occupied_by(sites, 360).centres()
    ).mesh_norm()
