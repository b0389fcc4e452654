"""Reading a position's variables as degrees north and east."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._files.measurements.meaning import hemispheres
from geoquad._files.measurements.meaning.angle_words import (
    COLATITUDE,
    LATITUDE,
    LONGITUDE,
    ROLE_OF_DIRECTION,
    AngleUnits,
    angle_name,
    angle_units,
    directions_in,
)
from geoquad._files.measurements.meaning.minutes import require_no_minutes
from geoquad._files.measurements.meaning.position import Position
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Table, Variable

_ROLES = {LATITUDE, COLATITUDE, LONGITUDE}
_LENGTHS = ("m", "km", "meter", "meters", "metre", "metres", "ft", "feet")


@dataclass(frozen=True)
class Angles:
    """Latitudes or colatitudes, and longitudes, in degrees."""

    polar: Floats
    lon: Floats
    declared: bool
    """Whether the file or the user said that they are degrees, or radians."""
    lettered: dict[Variable, Floats]
    """The coordinates whose signs came from letters, with those signs."""


def read_angles(
    table: Table, position: Position, slicing: Slicing, request: Request, notes: list[str]
) -> Angles:
    """Return the angles, with a row for each site."""
    axes = {
        COLATITUDE if position.colatitude else LATITUDE: position.polar,
        LONGITUDE: position.lon,
    }
    named = bool(request.lat or request.colat), bool(request.lon)
    units = [
        _units_of(table, axis, role, request.angles, chosen)
        for (role, axis), chosen in zip(axes.items(), named, strict=True)
    ]
    radians, declared = any(unit.radians for unit in units), False
    lettered: dict[Variable, Floats] = {}
    letters, results = hemispheres.letter_columns(table, position), []
    plain: list[tuple[Variable, Floats]] = []
    for (role, axis), unit, chosen in zip(axes.items(), units, named, strict=True):
        angles, written = hemispheres.numbers_or_text(axis, role, slicing)
        plain += [] if written or chosen else [(axis, angles)]
        declared |= written or unit.radians is not None or role in letters
        if not written and (radians if unit.radians is None else unit.radians):
            angles = np.degrees(angles)
        if role in letters:
            angles = hemispheres.signed(angles, axis, letters[role], role, slicing)
            notes.append(f"Took the hemisphere of {axis.name} from {letters[role].name}.")
        elif unit.toward in ("south", "west") and not written:
            angles = _reversed(angles, axis, unit.toward, notes)
        results.append(angles)
        lettered |= {axis: angles} if written or role in letters else {}
    require_no_minutes(table, plain, slicing)
    if (name := angle_name(position.polar.base)) and name.geodetic:
        notes.append(f"Used {position.polar.name} as it is; it was not made geocentric.")
    if meridian := position.mappings.prime_meridian:
        results[1] = results[1] + meridian
        notes.append(f"Added the prime meridian, {meridian:g}°, to the longitudes.")
    return Angles(results[0], results[1], declared, lettered)


def in_radians(variable: Variable) -> bool:
    """Tell whether a variable's units are radians."""
    return bool((units := angle_units(variable.units)) and units.radians)


def _units_of(
    table: Table, axis: Variable, role: str, angles: str | None, chosen: bool
) -> AngleUnits:
    """Join what the user, the units and the name say. If `chosen`, the user named the axis."""
    option = {LATITUDE: "lat= or colat= (--lat, --colat)", LONGITUDE: "lon= (--lon)"}.get(
        LATITUDE if role == COLATITUDE else role
    )
    units, name = angle_units(axis.units), angle_name(axis.base)
    if units is None and not angles:
        raise GeoquadError(
            f"{axis.name} is in {axis.units}, not an angle. Convert the positions to latitude and "
            "longitude."
            if axis.units.lower() in _LENGTHS
            else f"{axis.name} is in {axis.units!r}, which is not known as degrees or radians. "
            "If it is one of those, say which with angles= (--angles); if not, convert it."
        )
    said = [units or AngleUnits(), name.units if name else AngleUnits()]
    radians = {angles == "radians"} if angles else {unit.radians for unit in said} - {None}
    if len(radians) > 1:
        raise GeoquadError(
            f"the name of {axis.name} contradicts its units, {axis.units}. Say degrees or radians "
            "with angles= (--angles)."
        )
    # A colatitude grows southward by nature, so no direction changes its sign.
    towards = _directions(table, axis) - {"", ("south" if role == COLATITUDE else "")}
    own = {toward for toward in towards if ROLE_OF_DIRECTION[toward] == role}
    called = {name and name.role, axis.attrs.get("long_name", "").lower()} & _ROLES
    if len(own) > 1 or (not chosen and (towards - own or called - {role})):
        raise GeoquadError(
            f"{axis.name} would be the {role}, but its name, its units and its description do not "
            "agree on that. " + (f"Say what it is with {option}." if len(own) < 2 else "Fix them.")
        )
    if axis.attrs.get("standard_name", "").startswith("grid_"):
        warn(f"{axis.name} is a rotated coordinate, and was used as a true one, as asked.")
    return AngleUnits(next(iter(radians), None), "".join(own))


def _directions(table: Table, axis: Variable) -> set[str]:
    """Return each direction that an axis's units, name or description call positive."""
    found = directions_in(axis.units) | directions_in(axis.attrs.get("positive", ""))
    if described := angle_units(axis.attrs.get("long_name", "")):
        found.add(described.toward)
    name = angle_name(axis.base)
    if name and not any(other.word == name.opposite != "" for other in table.variables):
        found.add(name.units.toward)
    return found


def _reversed(angles: Floats, axis: Variable, toward: str, notes: list[str]) -> Floats:
    """People also write −70 under "°W" for 70° west, which would come out as east."""
    if np.any(angles < 0) and not np.any(angles > 0):
        doubt = f"{axis.name} is labelled positive {toward}, but all its values are negative"
        if "heading" in axis.attrs:
            raise GeoquadError(
                f"{doubt}, which may mean {toward} too. If the signs already give the hemisphere, "
                "give the column a heading such as 'lon (degrees)' with columns= (--columns)."
            )
        warn(f"{doubt}. They were read as the opposite of {toward}: check the positions.")
    notes.append(f"Changed the sign of {axis.name}, which is positive {toward}.")
    return -angles
