"""The names and units by which files call an angle. A word counts whole, or not at all."""

import re
from functools import lru_cache
from typing import NamedTuple

from geoquad._base.units import DEGREES, RADIANS
from geoquad._base.words import as_word
from geoquad._files.measurements.table import words_of

LATITUDE, COLATITUDE, LONGITUDE = "latitude", "colatitude", "longitude"

CF_UNITS = {
    f"{degree}{ending}": role
    for role, letter, word in ((LATITUDE, "N", "north"), (LONGITUDE, "E", "east"))
    for degree in ("degree", "degrees")
    for ending in (f"_{word}", f"_{letter}", letter)
}
"""The spellings by which CF tells a latitude or a longitude from its units alone."""

DIRECTIONS = {
    word: direction
    for direction in ("north", "south", "east", "west")
    for word in (direction, direction[0])
}
ROLE_OF_DIRECTION = {"north": LATITUDE, "south": LATITUDE, "east": LONGITUDE, "west": LONGITUDE}

STEMS = {
    "lat": LATITUDE, "latitude": LATITUDE,
    "colat": COLATITUDE, "colatitude": COLATITUDE, "theta": COLATITUDE, "θ": COLATITUDE,
    "lon": LONGITUDE, "long": LONGITUDE, "longitude": LONGITUDE, "lng": LONGITUDE,
    "phi": LONGITUDE, "φ": LONGITUDE,
}  # fmt: skip
SYMBOLS = ("theta", "θ", "phi", "φ")
"""These also name other things, such as a potential temperature."""

_PREFIXES = (
    "geocentric", "geographic", "geodetic", "decimal", "geo", "gc", "gps", "nav", "site",
    "station", "g", "x",
)  # fmt: skip
_SUFFIXES = ("cell", "vertex", "edge", "rho", "wgs84", "180", "360")
_NAME_UNITS = ("deg", "degs", "degree", "degrees", "dd", "rad", "radian", "radians")
_NAME = re.compile(
    "(?P<prefix>{})?(?P<stem>{})(?:{})?(?P<unit>{})?(?P<toward>{})?".format(
        *map("|".join, (_PREFIXES, STEMS, _SUFFIXES, _NAME_UNITS, DIRECTIONS))
    )
)

_LEADING = re.compile("(north|south|east|west|w(?=lon))(.*)")

_NO_UNITS = (
    "", "1", "-", "none", "n/a", "na", "unitless", "dimensionless", "unknown",
    "double", "float", "float32", "float64", "number", "numeric", "real",  # A row of types.
)  # fmt: skip
_FILLERS = {
    "decimal", "dec", "angular", "arc", "of", "in", "to", "is", "and", "or", "geocentric",
    "geodetic", "geographic", "wgs84", "wgs", "84", "nad83", "itrf", "lat", "lon", "latitude",
    "longitude", "colatitude", "positive", "negative", "0", "90", "180", "360", "x", "y",
    "from", "the", "greenwich", "equator",
    "â",  # What a degree sign in UTF-8 leaves when it is read in another encoding.
}  # fmt: skip
_JOINED = re.compile(r"(deg|degrees?)(n|e|w|north|south|east|west)")
_SIGNED = re.compile(
    r"(?:(\+|(?<![a-z])-|positive |negative )(?:is |to )?)?\b({})\b"
    r"(?(1)|(?: is)?(\+|-(?![a-z])| positive| negative)?)".format("|".join(DIRECTIONS))
)
_OPPOSITE = {"north": "south", "south": "north", "east": "west", "west": "east"}


class AngleUnits(NamedTuple):
    """What a file says of an angle's numbers. None and the empty string mean nothing said."""

    radians: bool | None = None
    toward: str = ""
    """The direction in which they grow."""


class AngleName(NamedTuple):
    """A usual name of a coordinate."""

    role: str
    stem: str
    units: AngleUnits
    geodetic: bool
    opposite: str = ""
    """For ``west_lon``, the name that would make it the edge of a box, and not a direction."""


@lru_cache(maxsize=4096)
def angle_name(name: str) -> AngleName | None:
    """Return what a name such as XLAT, Lon_W or theta_rad says; None if it is not a usual one."""
    if not (match := _NAME.fullmatch(as_word(name))):
        return _led_by_direction(as_word(name))
    role, toward = STEMS[match["stem"]], DIRECTIONS.get(match["toward"], "")
    if match["toward"] == "s" and words_of(name)[-1] != "s":  # A plural, as in lats.
        toward = ""
    if toward and ROLE_OF_DIRECTION[toward] != role:
        return None
    radians = match["unit"] in RADIANS if match["unit"] else False if "°" in name else None
    return AngleName(
        role, match["stem"], AngleUnits(radians, toward), match["prefix"] == "geodetic"
    )


def _led_by_direction(word: str) -> AngleName | None:
    if not (match := _LEADING.fullmatch(word)) or match[2] not in STEMS:
        return None
    role, toward = STEMS[match[2]], DIRECTIONS[match[1]]
    opposite = _OPPOSITE[toward][: len(match[1]) if match[1] == "w" else None] + match[2]
    fitting = ROLE_OF_DIRECTION[toward] == role
    return AngleName(role, match[2], AngleUnits(None, toward), False, opposite) if fitting else None


def directions_in(text: str) -> set[str]:
    """Return the directions that any text calls positive, known as units or not."""
    return _toward(_spaced(text))


def _spaced(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", re.sub("[°º˚]", " deg ", text)).lower()
    return re.sub(rf"\b{_JOINED.pattern}\b", r"\1 \2", spaced)


@lru_cache(maxsize=4096)
def angle_units(text: str) -> AngleUnits | None:
    """Return what units such as ``deg W`` say; None unless every word of them is known."""
    if text.lower() in _NO_UNITS:
        return AngleUnits()
    spaced = _spaced(text)
    words = {word for word in re.findall(r"[^\W_]+", spaced) if not re.fullmatch("d+", word)}
    degrees = bool(words & DEGREES) or re.search(r"\bdd+\b", spaced) is not None
    radians, toward = bool(words & RADIANS), _toward(spaced)
    unknown = words - DEGREES - RADIANS - _FILLERS - DIRECTIONS.keys()
    if unknown or (degrees and radians) or len(toward) > 1 or not (words or degrees):
        return None
    return AngleUnits(radians if degrees or radians else None, "".join(toward))


def _toward(text: str) -> set[str]:
    """Return the directions that units call positive. A bare pair, such as N/S, names none."""
    marked, bare = set(), set()
    for before, word, after in _SIGNED.findall(text):
        direction, sign = DIRECTIONS[word], (before or after).strip()
        if sign:
            marked.add(_OPPOSITE[direction] if sign in ("-", "negative") else direction)
        else:
            bare.add(direction)
    return marked or {direction for direction in bare if _OPPOSITE[direction] not in bare}
