"""From rows to `Data`: dropping what is missing or unwanted, and catching what is suspect."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.measurements.frames import component_named
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.rows import Rows
from geoquad._magnetic.components import ANGLES, AXES, component_of
from geoquad._magnetic.model import MagneticModel
from geoquad._sites.data import Data, Skipped
from geoquad._sites.sites import owned_sites

_SENTINEL = re.compile(r"-?9{3,}(\.9*)?|-?3276[78]|-?[\d.]+e\+(2\d|3\d|\d{3})|-?1e\+09")
_ARRAYS = ("polar", "lon", "values", "radius", "time", "errors", "wanted")


def joined(parts: list[Rows]) -> Rows:
    """Put runs of rows end to end. Where only some have a radius or a time, the rest get none."""
    if len(parts) == 1:
        return parts[0]
    if len(units := {part.units for part in parts} - {""}) > 1:
        raise GeoquadError(
            f"The files give {parts[0].name} in different units: {', '.join(sorted(units))}. "
            "Convert them."
        )
    if (
        len(
            {
                (part.name.lower(), getattr(part.values, "ndim", 0), part.colatitude)
                for part in parts
            }
        )
        > 1
    ):
        raise GeoquadError(
            "The files hold different variables or coordinates. Name the variable, or read them "
            "apart."
        )
    arrays: dict[str, Any] = {}
    for name in _ARRAYS:
        found = [getattr(part, name) for part in parts]
        if any(array is not None for array in found):
            blank = np.datetime64("NaT", "us") if name == "time" else np.nan
            arrays[name] = np.concatenate(
                [
                    np.full(len(p.lon), blank) if a is None else a
                    for p, a in zip(parts, found, strict=True)
                ]
            )
    declared, notes = (
        all(part.angles_declared for part in parts),
        [n for part in parts for n in part.notes],
    )
    return replace(parts[0], **arrays, angles_declared=declared, notes=notes, units="".join(units))


def to_data(rows: Rows, request: Request, subtract: MagneticModel | None = None) -> Data | Skipped:
    """Return the usable rows."""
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
    _warn_of_fills(
        values * rows.signs if values.ndim == 2 else values, rows.name, request.fill_value
    )
    if rows.radius is not None:
        _warn_of_fills(rows.radius, "The radius", request.fill_value)
    data = Data(
        sites, values, rows.radius, rows.time, rows.errors, rows.name, rows.units,
        wanted - len(sites), total - wanted, tuple(dict.fromkeys(rows.notes)),
    )  # fmt: skip
    return data if rows.values is None else _derived(data, request.component, subtract)


def _kept(rows: Rows, mask: Mask) -> Rows:
    arrays = {name: getattr(rows, name) for name in _ARRAYS}
    return replace(
        rows, **{name: array[mask] for name, array in arrays.items() if array is not None}
    )


def _usable(rows: Rows, request: Request, subtract: MagneticModel | None) -> Mask | None:
    """Return which rows have all that they need; None if all do, which is quick to see."""
    values, errors = rows.values, rows.errors
    if values is not None and values.ndim == 2 and request.component in AXES:
        axis = AXES[request.component][0]
        values, errors = (
            values[:, axis],
            errors[:, axis] if errors is not None and errors.ndim == 2 else errors,
        )
    needed = [rows.polar, rows.lon, values, errors, rows.radius if subtract else None]
    with np.errstate(all="ignore"):
        tests = [
            np.isfinite(a).reshape(len(a), -1).all(axis=1)
            for a in needed
            if a is not None and not np.isfinite(a.sum())
        ]
    if subtract and subtract.span and rows.time is not None:
        tests.append(~np.isnat(rows.time))
    return np.logical_and.reduce(tests) if tests else None


def _latitudes(rows: Rows) -> Floats:
    (polar_name, lon_name), low, high = rows.position_names, rows.polar.min(), rows.polar.max()
    farthest = max(rows.lon.max(), -rows.lon.min())
    least, most = (0, 180) if rows.colatitude else (-90, 90)
    if low < least - 1e-4 or high > most + 1e-4:
        raise GeoquadError(
            f"{'Colatitude' if rows.colatitude else 'Latitude'} must lie from {least}° to {most}°, "
            f"but {polar_name} reaches {low if low < least else high:g}°. Check that the "
            "coordinates are not swapped. Say what it is with lat= or colat= (--lat, --colat), or "
            "declare a fill value with fill_value= (--fill-value)."
        )
    if not rows.angles_declared:
        if 0 < max(high, -low) <= np.radians(most) + 1e-3 and farthest <= 2 * np.pi + 1e-3:
            raise GeoquadError(
                f"{polar_name} and {lon_name} have no units, and are small enough to be radians. "
                "Say degrees or radians with angles= (--angles)."
            )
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


def _warn_of_fills(values: Floats, name: str, declared: tuple[float, ...]) -> None:
    """Fill values lie at one end of the range, and resampling smears them into their neighbours."""
    for extreme in {np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)}:
        if _SENTINEL.fullmatch(text := f"{extreme:.7g}") or (
            extreme % 1 == 0 and _SENTINEL.fullmatch(f"{extreme:.0f}")
        ):
            others = values[values != extreme]
            lone = others.size and np.nanmin(
                np.abs(others - extreme), initial=np.inf
            ) > 0.005 * abs(extreme)
            if lone or values.size - others.size > max(1, values.size / 200):
                warn(
                    f"{name} is {text} in {values.size - others.size:,} places, which looks like "
                    f"an undeclared fill value. If it is one, give fill_value={text} (--fill-value "
                    f"{text})."
                )
        elif any(
            abs(extreme - fill) < 0.05 * abs(fill - np.nanmedian(values))
            for fill in declared
            if abs(fill) > 900
        ):
            warn(
                f"{name} reaches {text}, close to the fill value, which resampling may have "
                "smeared into other values. Keep a plausible range with where= (--where)."
            )


def _derived(data: Data, component: str | None, subtract: MagneticModel | None) -> Data:
    """Take the component asked for, of the data less the reference model."""
    values, errors, name, vector = data.values, data.errors, data.name, data.values.ndim == 2
    if vector and component:
        values, name = (
            component_of(values, component),
            component.capitalize() if "," in name else f"{name} {component}",
        )
        if errors is not None and errors.ndim == 2:
            errors = (
                errors[:, AXES[component][0]]
                if component in AXES
                else np.sqrt((errors**2).mean(axis=1))
            )
    if subtract:
        component = component or (
            None if vector else "intensity" if name.upper() == "F" else component_named(name)
        )
        if data.radius is None or not (vector or component):
            raise GeoquadError(
                "To subtract a model, the data need a radius (radius=, --radius-name), and a "
                "single variable must say which component it is (component=, --component)."
            )
        if subtract.span and data.time is None:
            raise GeoquadError(
                " ".join(
                    [
                        f"Subtracting {subtract.name} needs times (time=, --time-name).",
                        *(n for n in data.notes if n.startswith("No times")),
                    ]
                )
            )
        if data.units.lower() not in ("", "nt", "nanotesla") and (
            vector or component not in ANGLES
        ):
            raise GeoquadError(
                f"{data.name} is in {data.units}, and the model is in nT. Convert the data."
            )
        reference = subtract.field(data.sites, radius=data.radius, time=data.time)
        values = values - (component_of(reference, component) if component else reference)
        values, name = (
            (values + 180) % 360 - 180 if component in ANGLES else values,
            f"{name} minus {subtract.name}",
        )
    units = "degrees" if component in ANGLES else data.units or ("nT" if subtract else "")
    return replace(data, values=values, errors=errors, name=name, units=units)
