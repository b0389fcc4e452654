"""How strongly one variable, taken alone, claims to be a coordinate of the position."""

import re
from enum import IntEnum

from geoquad._base.words import as_word
from geoquad._files.measurements.meaning import angle_words
from geoquad._files.measurements.meaning.angle_words import (
    COLATITUDE,
    LATITUDE,
    LONGITUDE,
    angle_name,
    angle_units,
)
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Variable, words_of

_ROLES = (LATITUDE, COLATITUDE, LONGITUDE)
# Angles that are counted to the east or the north, but are not positions.
_BEARINGS = {
    "d", "dec", "decl", "declination", "azimuth", "bearing", "course", "dir", "direction",
    "heading", "strike", "variation",
}  # fmt: skip
# The track of the instrument, beside which a file may give the places that it saw.
_PLATFORMS = {"sc", "sat", "satellite", "spacecraft", "platform", "sensor", "subsatellite"}
_ROTATED = {"rotated", "rlat", "rlon"}
_MAPPED = ("grid_latitude", "grid_longitude", "projection_x_coordinate", "projection_y_coordinate")


class Claim(IntEnum):
    """The strongest sign that a variable has a role."""

    NONE = 0
    HINT = 1
    """Units such as ``degrees east``, which a declination may have too."""
    NAME = 2
    UNITS = 3
    STANDARD_NAME = 4


def claim(variable: Variable, role: str) -> Claim:
    """Return how strongly a variable claims to be a latitude, a colatitude or a longitude."""
    standard = variable.attrs.get("standard_name", "").lower()
    if standard in _ROLES:
        return Claim.STANDARD_NAME if standard == role else Claim.NONE
    if is_mapped(variable) or (_BEARINGS & set(variable.words) and not stems(variable.base)):
        return Claim.NONE
    if angle_words.CF_UNITS.get(variable.units) == role:
        return Claim.UNITS
    if is_named(variable, role):
        return Claim.NAME
    units = angle_units(variable.units)
    hinted = units and units.radians is not None and units.toward in ("north", "east")
    return Claim(bool(units and hinted and angle_words.ROLE_OF_DIRECTION[units.toward] == role))


def is_coordinate(variable: Variable) -> bool:
    """Tell whether a variable is plainly part of a position."""
    return any(claim(variable, role) > Claim.HINT for role in _ROLES) and not is_phi(variable)


def position_columns(cells: list[str], request: Request) -> list[int]:
    """Return which cells of a text table's line name a coordinate of the position."""
    names = [re.split(r"[(\[]", cell)[0] for cell in cells]
    given = {as_word(name) for name in (request.lat, request.colat, request.lon) if name}
    return [k for k, name in enumerate(names) if as_word(name) in given or angle_name(name)]


def stems(name: str) -> set[str]:
    """Return the roles that any word of a name has, as in ``lat_20hz``."""
    return {angle_words.STEMS[word] for word in words_of(name) if word in angle_words.STEMS}


def is_phi(variable: Variable) -> bool:
    """Tell whether a variable is named phi, which is a longitude only beside a colatitude."""
    name = angle_name(variable.base)
    return name is not None and name.role == LONGITUDE and name.stem in angle_words.SYMBOLS


def is_named(variable: Variable, role: str) -> bool:
    """Tell whether a variable's name, or its long name, is a usual one for a role."""
    name = angle_name(variable.base)
    if name and name.stem in angle_words.SYMBOLS and angle_units(variable.units) is None:
        return False
    return role in (name and name.role, variable.attrs.get("long_name", "").lower())


def is_mapped(variable: Variable) -> bool:
    """Tell whether a variable is a rotated or a projected coordinate."""
    words = {*variable.words, *variable.attrs.get("long_name", "").lower().split()}
    standard = variable.attrs.get("standard_name", "")
    return standard in _MAPPED or bool(
        words & _ROTATED and standard not in _ROLES and len(variable.sizes) < 2
    )


def is_platform(variable: Variable) -> bool:
    """Tell whether a name is that of a satellite's own track, as sc_lat is."""
    return bool(_PLATFORMS & set(variable.words))
