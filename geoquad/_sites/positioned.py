"""Matching an array to sites by the latitudes and longitudes attached to it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geoquad._base.arrays import Floats, Ints
from geoquad._base.errors import warn
from geoquad._sites.sites import Sites

_NAMES = (
    ("lat", "latitude", "lats", "nav_lat", "xlat", "lat_rho", "degrees_north", "y"),
    ("lon", "longitude", "lons", "long", "nav_lon", "xlong", "lon_rho", "degrees_east", "x"),
)
_ROUNDING = 3e-5  # Degrees. Coordinates in single precision still match.

Angles = dict[int, Floats]
"""Flat latitudes under 0, and longitudes under 1. One of them may be absent."""


def at_positions(sites: Sites, array: Any, name: str) -> Any:
    """Return an array's entries at the sites, if it has them in another order or among others.

    Return the array itself if it is in their order, or if its positions are not theirs.
    """
    found = _of_xarray(array, sites) if hasattr(array, "coords") else _of_pandas(array)
    if found is None or sites.dim != 2:
        return array
    table, given, fits = found
    ours = _points({axis: (sites.lat, sites.lon)[axis] for axis in given})
    theirs = _points(given)
    if not np.isfinite(theirs).all():
        return array
    if ours.shape == theirs.shape and np.abs(ours - theirs).max() <= _ROUNDING:
        rows: Ints | slice | None = None if fits else slice(None)
    else:
        rows = _rows(ours, theirs, name)
    if rows is None:
        return array
    picked = np.asarray(table).reshape(len(theirs), -1)[rows]
    return picked.reshape(sites.shape + _rest(np.shape(table), len(theirs)))


def _rest(shape: tuple[int, ...], count: int) -> tuple[int, ...]:
    """Return the shape that is left after the first axes, which hold `count` places."""
    return next(shape[k:] for k in range(1, len(shape) + 1) if math.prod(shape[:k]) == count)


def _named(coordinates: Mapping[Any, Any]) -> dict[int, Any]:
    """Pick a latitude and a longitude by their names or their attributes."""
    found = {}
    for axis, names in enumerate(_NAMES):
        ranks = {
            key: names.index(word)
            for key, one in coordinates.items()
            for attrs in [getattr(one, "attrs", {})]
            for word in (attrs.get("units"), attrs.get("standard_name"), str(key).lower())
            if isinstance(word, str) and word in names and one.ndim and one.dtype.kind in "iuf"
        }
        if ranks:
            found[axis] = coordinates[min(ranks, key=ranks.__getitem__)]
    return found


def _of_xarray(array: Any, sites: Sites) -> tuple[Any, Angles, bool] | None:
    """Return the array with its places first, their angles, and whether it has the sites' shape."""
    if not hasattr(array, "shape") or not (own := _named(array.coords)):
        return None
    dims = [dim for dim in array.dims if any(dim in one.dims for one in own.values())]
    fits = False
    for shape in (sites.shape, (len(sites),)):
        if array.shape[: len(shape)] == shape and set(dims) <= set(array.dims[: len(shape)]):
            dims, fits = list(array.dims[: len(shape)]), True
            break
    sizes = {dim: array.sizes[dim] for dim in dims}
    angles = {k: one.variable.set_dims(sizes).values.ravel() for k, one in own.items()}
    return array.transpose(*dims, ...), angles, fits


def _of_pandas(array: Any) -> tuple[Any, Angles, bool] | None:
    if not hasattr(array, "iloc"):
        return None
    index = array.index
    own = _named({key: index.get_level_values(k) for k, key in enumerate(index.names)})
    across = _named({array.columns.name: array.columns}) if array.ndim == 2 else {}
    if len(own | across) < 2:
        return None
    if across:
        own = {k: np.repeat(one, array.shape[1]) for k, one in own.items()}
        own |= {k: np.tile(one, len(array)) for k, one in across.items()}
    return array, {axis: np.asarray(one) for axis, one in own.items()}, False


def _points(angles: Angles) -> Floats:
    """Return coordinates in degrees, in which longitudes close, but stay apart at a pole."""
    columns = [angles[0].astype(float)] if 0 in angles else []
    if 1 in angles:
        turn = np.radians(angles[1].astype(float))
        columns += [np.degrees(np.cos(turn)), np.degrees(np.sin(turn))]
    return np.column_stack(columns)


def _rows(ours: Floats, theirs: Floats, name: str) -> Ints | None:
    """Return each site's row; None unless they all have one."""
    places, place = np.unique(theirs.round(9), axis=0, return_inverse=True)
    distance, wanted = KDTree(places).query(ours, distance_upper_bound=_ROUNDING)
    if not np.isfinite(distance).all():
        return None
    place = place.ravel()
    order = np.argsort(place, kind="stable")
    if len(places) == len(theirs):
        return order[wanted]
    if ours.shape[1] < 3 or not np.array_equal(np.sort(wanted), place[order]):
        return None
    warn(
        f"{name} has the sites' places in another order, and was matched to them. But some places "
        "repeat, and their rows were kept in the order given. To be sure, make the "
        "sites from its own coordinates."
    )
    return order[np.argsort(np.argsort(wanted, kind="stable"))]
