"""Regions as users give them: by name, as a box, a geometry, a file or a Boolean array."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from geoquad._base.errors import GeoquadError
from geoquad._files.content import as_path, blaming, kind_of, one_line, open_text
from geoquad._files.measurements.mesh import mesh_in, mesh_of
from geoquad._files.measurements.read import read_request
from geoquad._files.measurements.request import Request
from geoquad._files.reference_systems import system_of
from geoquad._regions.cell_mask import CellMask
from geoquad._regions.outline import Outline, land, ocean
from geoquad._regions.polygons import outline_of
from geoquad._regions.region import Region
from geoquad._sites.data import Data
from geoquad._sites.extents import as_extent

_NAMED = {"land": land, "ocean": ocean}
_KINDS = (
    "land, ocean, a box (west, east, south, north), a shapely geometry, a GeoJSON file or a mask"
)
_USUAL_SYSTEMS = r"^[^\[]*(CRS84|\b4326\b)|^WGS ?84$"  # However their names are spelled.


def as_region(region: Any) -> Region:
    """Check a region, and read it if it is a file."""
    if isinstance(region, Outline | CellMask):
        return region
    if isinstance(region, str) and region.lower() in _NAMED:
        return _NAMED[region.lower()]()
    if isinstance(region, str | os.PathLike):
        return _from_file(as_path(region))
    if isinstance(region, shapely.Geometry):
        return outline_of(region)
    if hasattr(region, "__geo_interface__") or (isinstance(region, Mapping) and "type" in region):
        _require_degrees(getattr(region, "crs", None))
        return _from_geojson(getattr(region, "__geo_interface__", region))
    if hasattr(region, "coords") and np.ndim(region):
        mesh, data = mesh_of(_bare(region), values=True)
        return _from_mask(mesh.with_gaps(data))
    if np.ndim(np.asarray(region, object)) != 1 or len(region) != 4:
        raise GeoquadError(f"A region is {_KINDS}, not {region!r:.40}. Give one of those.")
    if region[0] == region[1] or region[2] == region[3]:
        raise GeoquadError(
            "The region is empty: a box is (west, east, south, north), and this one has no area. "
            "For all longitudes, give -180 and 180."
        )
    return Outline.of_box(as_extent(region, "A region's box"))


def _from_file(path: Path) -> Region:
    if not path.is_file():
        raise GeoquadError(f"There is no file {path}. A region is {_KINDS}.")
    with blaming(path):
        if kind_of(path) == "text":
            with open_text(path) as file:
                text = file.read()
            try:
                return _from_geojson(json.loads(text))
            except (json.JSONDecodeError, RecursionError) as error:
                raise GeoquadError(f"this is not GeoJSON ({error}). Convert it to that.") from None
    data, mesh = read_request(path, Request()), mesh_in(path, Request())
    with blaming(path):
        return _from_mask(mesh.with_gaps(data) if mesh else data)


def _from_geojson(content: Any) -> Region:
    try:
        geometries = list(_geometries(content))
    except GeoquadError:
        raise
    except (
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        shapely.errors.ShapelyError,
    ) as error:
        raise GeoquadError(
            f"this is not a GeoJSON polygon, feature or collection ({one_line(error)}). Convert it "
            "to one of those."
        ) from None
    return outline_of(shapely.GeometryCollection(geometries))


def _geometries(content: Any) -> Iterator[Any]:
    _require_degrees(content.get("crs"))
    if content["type"] == "FeatureCollection":
        for feature in content["features"]:
            yield from _geometries(feature)
    elif geometry := content["geometry"] if content["type"] == "Feature" else content:
        yield shape(geometry)


def _require_degrees(crs: Any) -> None:
    """Check a pyproj object, a name, or the ``crs`` member of older GeoJSON."""
    if isinstance(crs, Mapping):
        crs = crs.get("properties", crs)
    if isinstance(crs, Mapping):
        crs = crs.get("name") or (f"EPSG:{crs['code']}" if "code" in crs else json.dumps(crs))
    if crs and not re.search(_USUAL_SYSTEMS, text := str(crs)) and not system_of(text).is_plain:
        raise GeoquadError(
            f"the polygons are in other coordinates, {one_line(getattr(crs, 'name', text))[:80]}. "
            "Convert them to longitude and latitude (EPSG:4326)."
        )


def _bare(mask: Any) -> Any:
    """Return a mask as numbers, without the packing and the range of what it was made from."""
    if hasattr(mask, "data_vars"):
        return mask
    bare = mask.copy(data=np.asarray(mask, float))
    given = mask.encoding | mask.attrs
    bare.attrs = {key: given[key] for key in ("grid_mapping", "coordinates") if given.get(key)}
    bare.encoding = {}
    return bare


def _from_mask(data: Data) -> Region:
    if not np.isin(data.values[np.isfinite(data.values)], (0, 1)).all():
        raise GeoquadError(
            "A mask must be Boolean, or hold only 0 and 1. Make one by a test, such as depth > 200."
        )
    mask = CellMask.at_nodes(data.sites, data.values.ravel() == 1)
    if not mask.inside.any():
        raise GeoquadError(
            "The region is empty: the mask is false everywhere. Check how it was made."
        )
    return mask
