"""The regions that mask a model, in geoquad's own format: a group for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from geoquad._files.native.parts import edited, finite_array
from geoquad._files.netcdf import put
from geoquad._regions.cell_mask import CellMask
from geoquad._regions.outline import WORLD, Outline
from geoquad._regions.region import Region
from geoquad._sites.lattice import Lattice


def write_regions(dataset: Any, regions: Sequence[Region]) -> None:
    """Write them, and their count."""
    if regions:
        dataset.regions = np.int32(len(regions))
    for number, region in enumerate(regions):
        group = dataset.createGroup(f"region_{number}")
        if isinstance(region, Outline):
            outline = np.frombuffer(shapely.to_wkb(region.shape), np.uint8)
            put(group, "outline", ("byte",), outline, long_name="well-known binary, in degrees")
            continue
        assert isinstance(region, CellMask)
        put(group, "lat_edges", ("lat_edge",), region.lattice.lat, units="degrees_north")
        put(group, "lon_edges", ("lon_edge",), region.lattice.lon, units="degrees_east")
        put(
            group,
            "inside",
            ("row", "column"),
            region.inside.astype(np.int8),
            chosen=int(region.chosen),
        )


def parse_regions(dataset: Any) -> tuple[Region, ...]:
    """Read them."""
    names = [f"region_{number}" for number in range(min(getattr(dataset, "regions", 0), 10**4))]
    if not set(names) <= dataset.groups.keys():
        raise edited("a region that masks the model is missing")
    return tuple(_parse(dataset[name]) for name in names)


def _parse(group: Any) -> Region:
    if "outline" in group.variables:
        shape = shapely.from_wkb(group["outline"][:].tobytes(), on_invalid="ignore")
        if not (isinstance(shape, shapely.MultiPolygon) and WORLD.covers(shape.envelope)):
            raise edited("a region's outline is damaged")
        return Outline(shape)
    lattice = Lattice(*(finite_array(group, f"{k}_edges") for k in ("lat", "lon")))
    inside = group["inside"]
    if inside.shape != (len(lattice.lat) - 1, len(lattice.lon) - 1):
        raise edited("a region's cells do not match their edges")
    return CellMask(lattice, inside[:] != 0, bool(inside.chosen))
