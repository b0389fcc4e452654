"""What the CF conventions ask of the grids and the point files that geoquad writes."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from geoquad._base.bodies import BODIES, is_elsewhere
from geoquad._base.version import __version__

TIME_UNITS = "seconds since 2000-01-01"
TIME = {
    "standard_name": "time",
    "calendar": "standard",
    "units_metadata": "leap_seconds: none",
}
LAT = {"units": "degrees_north", "standard_name": "latitude", "long_name": "latitude"}
LON = {"units": "degrees_east", "standard_name": "longitude", "long_name": "longitude"}

_WGS84 = 6_378_137.0, 298.257223563
_TEMPERATURES = ("k", "kelvin", "celsius", "degc", "degree_c", "degrees_c", "degree_celsius")


def describe(dataset: Any) -> None:
    """Set the global attributes."""
    dataset.Conventions = "CF-1.11"
    dataset.history = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by geoquad {__version__}"
    dataset.title = dataset.title or "Values from geoquad"


def labels(name: str, units: str, values: Any) -> dict[str, Any]:
    """Return the attributes of a variable: its label, its units and the range of its values."""
    attributes: dict[str, Any] = {"long_name": name or "value", "units": units}
    if units.lower() in _TEMPERATURES:
        attributes["units_metadata"] = "temperature: unknown"  # On a scale, or a difference.
    return attributes | actual_range(values)


def actual_range(values: Any) -> dict[str, Any]:
    """Return the attribute from which GMT and others take a variable's range."""
    known = values[np.isfinite(values)]
    return {"actual_range": np.array([known.min(), known.max()])} if known.size else {}


def grid_mapping(sphere_radius: float | None, body: str | None) -> dict[str, Any]:
    """Describe latitudes and longitudes on a sphere of so many km, or on a body's ellipsoid."""
    if sphere_radius is None and is_elsewhere(body):
        if body not in BODIES:
            return {"grid_mapping_name": "latitude_longitude"}
        name = datum = str(body)
        axis, flattening = round(1000 * BODIES[name].semimajor_axis, 3), BODIES[name].flattening
        inverse = flattening and 1 / flattening
        shape = {"semi_major_axis": axis, "inverse_flattening": inverse}
    elif sphere_radius is None:
        name, datum, (axis, inverse) = "WGS 84", "World Geodetic System 1984", _WGS84
        shape = {"semi_major_axis": axis, "inverse_flattening": inverse}
    else:
        name, datum, axis, inverse = "Reference sphere", "Sphere", 1000 * sphere_radius, 0
        shape = {"earth_radius": axis}
    text = (
        f'GEOGCRS["{name}",DATUM["{datum}",ELLIPSOID["{name}",{axis!r},{inverse!r},'
        'LENGTHUNIT["metre",1]]],CS[ellipsoidal,2],AXIS["latitude",north],AXIS["longitude",east],'
        'ANGLEUNIT["degree",0.0174532925199433]'
        + (',ID["EPSG",4326]' if name == "WGS 84" else "")
        + "]"
    )
    return {"grid_mapping_name": "latitude_longitude", **shape, "crs_wkt": text}


def as_seconds(dates: Any) -> Any:
    """Count dates in `TIME_UNITS`."""
    return (dates - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")


def from_seconds(seconds: Any) -> Any:
    """Undo `as_seconds`."""
    return np.datetime64("2000-01-01") + np.round(np.asarray(seconds) * 1e6).astype("m8[us]")
