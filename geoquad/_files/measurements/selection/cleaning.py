"""From rows to `Data`: dropping what is missing or unwanted, and checking positions."""

from dataclasses import replace

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.selection.derived import check_subtraction
from geoquad._files.measurements.selection.rows import Rows
from geoquad._models.gravity.reference import GravityReference, Subtracted
from geoquad._models.magnetic.components import AXES
from geoquad._models.magnetic.geodetic import geocentric
from geoquad._sites.bearings import warn_of_bearings
from geoquad._sites.data import ARRAYS, Data, Skipped
from geoquad._sites.fill_values import warn_of_fills
from geoquad._sites.sites import owned_sites

_ARRAYS = ("polar", "lon", "wanted", *ARRAYS)


def looks_like_degrees(rows: Rows) -> bool | None:
    """Tell whether angles are known to be, or must be, degrees; None if they are all zero.

    Filters play no part, nor do numbers so large that they can only be fill values.
    """
    if rows.angles_declared:
        return True
    most = 180 if rows.colatitude else 90
    for some in (slice(1000), slice(None)):  # The first rows nearly always settle it.
        polar, lon = np.abs(rows.polar[some]), np.abs(rows.lon[some])
        placed = (polar <= most + 1e-4) & (lon <= 720)
        if np.any(placed & ((polar > np.radians(most) + 1e-3) | (lon > 2 * np.pi + 1e-3))):
            return True
    return False if np.any(polar[placed] > 0) else None


def to_data(rows: Rows, request: Request, subtract: Subtracted | None) -> Data | Skipped:
    """Return the rows that are wanted and have all that they need."""
    if subtract and request.has_intensity:
        raise GeoquadError("intensities need the whole field. Give subtract= to invert instead.")
    magnetic = (
        subtract and not isinstance(subtract, GravityReference)
    ) or request.purpose == "vectors"
    if request.geodetic and magnetic and rows.values is not None and rows.values.ndim == 1:
        raise GeoquadError(
            "one geodetic component cannot be rotated. Name all three components; or, for a "
            "survey's intensities, give altitude= without geodetic."
        )
    if subtract and rows.values is not None:
        check_subtraction(rows, subtract)
    total = len(rows.lon)
    if rows.wanted is not None:
        rows = _kept(rows, rows.wanted)
    wanted = len(rows.lon)
    if wanted and (usable := _usable(rows, request, subtract)) is not None:
        rows = _kept(rows, usable)
    if not len(rows.lon):
        return Skipped(wanted, total - wanted)
    sites = owned_sites(_latitudes(rows), rows.lon)
    values = np.zeros(len(sites)) if rows.values is None else rows.values
    if values.ndim == 2:
        warn_of_fills(values * rows.signs, rows.name, request.fill_value)
    elif rows.values is not None:
        warn_of_fills(values, rows.name, request.fill_value, ends := rows.range_of("values"))
        warn_of_bearings(sites, values, rows.name, rows.about, rows.units, ends)
    radius = None if request.geodetic else rows.radius
    for array, name in (
        (radius, "The radius"),
        (rows.errors, request.errors),
        (rows.intensity, "The intensity"),
        *((column, name) for name, column in (rows.columns or {}).items()),
    ):
        if array is not None:
            warn_of_fills(array, f"{name}", request.fill_value)
    sphere = request.sphere if request.altitude and not request.geodetic else None
    data = Data(
        sites, values, rows.radius, rows.time, rows.errors, rows.name, rows.units,
        wanted - len(sites), total - wanted, tuple(dict.fromkeys(rows.notes)),
        rows.intensity, rows.ring_current, body=rows.position.mappings.body, columns=rows.columns,
        _screened=True, _sphere=sphere,
    )  # fmt: skip
    return geocentric(data, rows.radius) if request.geodetic and rows.radius is not None else data


def kept_rows(rows: Rows, request: Request) -> Mask:
    """Tell which rows `to_data` keeps, if nothing is subtracted."""
    masks = np.ones(len(rows.lon), bool), rows.wanted, _usable(rows, request, None)
    return np.logical_and.reduce([mask for mask in masks if mask is not None])


def _kept(rows: Rows, mask: Mask) -> Rows:
    arrays = {name: getattr(rows, name) for name in _ARRAYS}
    columns = rows.columns and {name: column[mask] for name, column in rows.columns.items()}
    return replace(
        rows,
        columns=columns,
        **{name: array[mask] for name, array in arrays.items() if array is not None},
    )


def _usable(rows: Rows, request: Request, subtract: Subtracted | None) -> Mask | None:
    """Return which rows have all that they need; None if all do."""
    tests = []
    placed = bool(subtract or request.geodetic)
    for name in ("polar", "lon", "values", "errors", *(["radius"] if placed else [])):
        array = getattr(rows, name)
        if array is not None and not np.isfinite(rows.range_of(name)).all():
            finite = np.isfinite(array)
            if array.ndim == 2:
                finite = finite[:, :2] if request.vector else finite
                linear = request.component in AXES and not request.geodetic
                finite = (
                    finite[:, AXES[request.component or ""][0]] if linear else finite.all(axis=1)
                )
            if name == "values" and rows.intensity is not None:
                finite |= np.isfinite(rows.intensity)
            tests.append(finite)
    if subtract and subtract.span and rows.time is not None:
        tests.append(~np.isnat(rows.time))
    return np.logical_and.reduce(tests) if tests else None


def _latitudes(rows: Rows) -> Floats:
    (polar_name, lon_name), (low, high) = rows.position_names, rows.range_of("polar")
    farthest = np.abs(rows.range_of("lon")).max()
    least, most = (0, 180) if rows.colatitude else (-90, 90)
    if low < least - 1e-4 or high > most + 1e-4:
        raise GeoquadError(
            f"{'Colatitude' if rows.colatitude else 'Latitude'} must lie from {least}° to {most}°, "
            f"but {polar_name} reaches {low if low < least else high:g}°. Check that the "
            "coordinates are not swapped. Say what it is with lat= or colat= (--lat, --colat), or "
            "declare a fill value with fill_value= (--fill-value)."
        )
    if not rows.angles_declared:
        rows.notes.append(f"Took {polar_name} and {lon_name} to be in degrees, from their range.")
    if rows.colatitude:
        rows.notes.append(f"Took {polar_name} to be the colatitude.")
    if farthest > 720 and (stray := np.count_nonzero(np.abs(rows.lon) > 720)) < len(rows.lon) / 2:
        warn(
            f"{lon_name} goes beyond ±720° at {stray:,} sites, as far as "
            f"{rows.lon[np.abs(rows.lon).argmax()]:g}°, and was wrapped round. If those are "
            f"mistakes, leave them out with where= (--where '{lon_name}>-720')."
        )
    latitudes = 90 - rows.polar if rows.colatitude else rows.polar
    return np.clip(latitudes, -90, 90) if low < least or high > most else latitudes
