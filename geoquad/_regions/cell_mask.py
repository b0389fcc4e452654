"""`CellMask`: a region as some cells of a grid."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError
from geoquad._regions.region import Region, Spans, runs
from geoquad._sites.extents import extent_around
from geoquad._sites.geometry import arc_of_chord, first_at_each_place
from geoquad._sites.lattice import Lattice, lattice_of
from geoquad._sites.raster import Raster
from geoquad._sites.sites import Sites

_MOST_ROWS = 1440


@dataclass(frozen=True, eq=False)
class CellMask:
    """The cells that are `inside`. Unless `chosen` by the user, they are a model's coverage."""

    lattice: Lattice
    inside: Mask
    chosen: bool = True

    @classmethod
    def of_coverage(cls, raster: Raster) -> "CellMask":
        """Convert a raster."""
        rows = len(raster.cells)
        lattice = Lattice(np.linspace(-90, 90, rows + 1), np.linspace(0, 360, 2 * rows + 1))
        return cls(lattice, raster.cells, chosen=False)

    @classmethod
    def at_nodes(cls, sites: Sites, inside: Mask) -> "CellMask":
        """Give each node of a grid its cell. On a curved grid, that is what lies nearest to it."""
        if found := lattice_of(sites):
            return cls(found[0], np.append(inside, False)[found[1]])
        if len(first := first_at_each_place(sites.xyz)) < 9:
            raise GeoquadError("The mask has too few nodes to define its cells. Give a polygon.")
        tree = KDTree(sites.xyz[first])
        nearest, reach = tree.query(tree.data, [2, 5])[0].T
        west, east, south, north = extent_around(sites.lat, sites.lon) or (-180, 180, -90, 90)
        step = np.degrees(arc_of_chord(np.median(nearest))) / 4
        lat, lon = (
            np.linspace(low, high, min(int((high - low) / step) + 2, most) + 1)
            for low, high, most in ((south, north, _MOST_ROWS), (west, east, 2 * _MOST_ROWS))
        )
        x, y = np.meshgrid((lon[1:] + lon[:-1]) / 2, (lat[1:] + lat[:-1]) / 2)
        distance, node = tree.query(Sites(lat=y, lon=x).xyz, distance_upper_bound=reach.max())
        near = distance <= np.append(0.75 * reach, 0)[node]
        return cls(
            Lattice(lat, lon), (np.append(inside[first], False)[node] & near).reshape(x.shape)
        )

    def holds(self, sites: Sites) -> Mask:
        """Tell which sites lie in a cell that is inside."""
        return self.lattice.look_up(self.inside, sites, False)

    def spans(self, lat: Floats) -> Spans:
        """Return where rising latitudes lie in the region."""
        rows, columns = np.nonzero(np.diff(self.inside, axis=1, prepend=False, append=False))
        firsts = np.searchsorted(lat, self.lattice.lat)
        run, row = runs(firsts[rows[::2]], np.diff(firsts)[rows[::2]])
        lon = self.lattice.lon - 360 * ((self.lattice.lon[0] + 180) // 360)
        ends = lon[columns].reshape(-1, 2)[run]
        west, east = np.clip(np.vstack([ends, ends - 360]), -180, 180).T
        return Spans(np.tile(row, 2)[west < east], west[west < east], east[west < east])

    def breaks(self, step: float) -> Floats:
        """Return the edges at which one row differs from the next."""
        return self.lattice.lat[
            np.diff(self.inside, axis=0, prepend=False, append=False).any(axis=1)
        ]


def is_chosen(region: Region) -> bool:
    """Tell a user's mask from the coverage of a model's data."""
    return not isinstance(region, CellMask) or region.chosen
