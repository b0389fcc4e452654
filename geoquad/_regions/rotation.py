"""A region in rotated coordinates, as cells."""

from collections.abc import Sequence

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._regions.cell_mask import CellMask
from geoquad._regions.nodes import Surroundings, nodes_over
from geoquad._regions.outline import land, ocean
from geoquad._regions.region import Region
from geoquad._sites.lattice import Lattice
from geoquad._sites.sites import Sites
from geoquad._transforms.rotation import turned

_NODES = 4000


def rotated_region(region: Region, axes: Floats, rows: int) -> CellMask:
    """Resample a region in new axes. The `rows`, and twice as many columns, go where it lies."""
    nodes, _, cell = nodes_over([region], _NODES)
    reached = Surroundings.of(turned(nodes, axes.T), cell).ranges()
    lat, lon = (_divided(one, count) for one, count in zip(reached, (rows, 2 * rows), strict=True))
    x, y = np.meshgrid((lon[1:] + lon[:-1]) / 2, (lat[1:] + lat[:-1]) / 2)
    inside = region.holds(turned(Sites(lat=y, lon=x), axes))
    return CellMask(Lattice(lat, lon), inside.reshape(x.shape))


def refuse_coasts(regions: Sequence[Region]) -> None:
    """Refuse land and ocean as regions of a model in rotated coordinates."""
    if any(region is land() or region is ocean() for region in regions):
        raise GeoquadError(
            "Land and ocean lie elsewhere in rotated coordinates. Mask, then rotate."
        )


def _divided(ranges: Floats, count: int) -> Floats:
    """Return the edges of about `count` equal steps over some ranges. Each gap is one more step."""
    step = np.sum(np.diff(ranges)) / count
    return np.concatenate([np.linspace(a, b, int((b - a) / step) + 2) for a, b in ranges])
