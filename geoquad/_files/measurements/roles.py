"""Finding which variables are the position, the radius and the time: by attributes, then names."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from geoquad._base.errors import GeoquadError
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.table import Table, Variable, as_word, listing

_PREFIX = "(?:geocentric|geographic|decimal|geo|gc|nav|site|station|[gx])?"
_SUFFIX = "(?:s|cell|vertex|edge|rho|dd|[ne]|deg|degrees|rad|radians)?"
_NAMES = {
    "latitude": re.compile(f"{_PREFIX}lat(?:itude)?{_SUFFIX}"),
    "colatitude": re.compile(f"{_PREFIX}(?:colat(?:itude)?|theta|θ){_SUFFIX}"),
    "longitude": re.compile(f"{_PREFIX}(?:lon(?:g|gitude)?|lng){_SUFFIX}"),
    "radius": re.compile("(?:geocentric)?(?:radius|r|rad)(?:km|m)?"),
}
_PHI = re.compile(f"(?:phi|φ){_SUFFIX}")
_HEMISPHERE = re.compile("ns|ew|(?:lat|lon)(?:dir|hem|hemisphere)")
_UNITS = {
    "latitude": re.compile("degrees?[_ ]?n(?:orth)?"),
    "longitude": re.compile("degrees?[_ ]?e(?:ast)?"),
}
_TIMES = (
    "timestamp",
    "datetime",
    "time",
    "date",
    "utc",
    "timeutc",
    "epoch",
    "mjd2000",
    "mjd",
    "decimalyear",
    "t",
    "year",
)


@dataclass(frozen=True)
class Position:
    """The variables that place the sites."""

    polar: Variable
    lon: Variable
    colatitude: bool

    @property
    def sizes(self) -> dict[str, int]:
        """The dimensions over which sites vary."""
        return self.polar.sizes | self.lon.sizes


def _evidence(variable: Variable, role: str) -> tuple[bool, bool]:
    """Return whether the attributes, and whether the name, give a variable this role."""
    standard = variable.attrs.get("standard_name", role)
    if standard.startswith(("grid_", "projection_")):  # Rotated or projected coordinates.
        return False, False
    declared = role in (
        variable.attrs.get("standard_name"),
        variable.attrs.get("long_name", "").lower(),
    )
    declared |= role in _UNITS and _UNITS[role].fullmatch(variable.units.lower()) is not None
    return declared, _NAMES[role].fullmatch(variable.word) is not None


def has_role(variable: Variable, role: str) -> bool:
    """Tell whether a variable is a latitude, a longitude or the like."""
    return any(_evidence(variable, role))


def is_reversed(variable: Variable) -> bool:
    """Tell whether an angle counts towards the west or the south."""
    return (
        re.fullmatch(r"(?:deg(?:rees?)?|°)?[_ .]*(?:w|west|s|south)", variable.units.lower())
        is not None
    )


def in_radians(variable: Variable) -> bool | None:
    """Tell whether an angle is in radians; None if the file does not say."""
    units = variable.units.lower()
    if units.startswith("rad") or (not units and variable.word.endswith(("rad", "radians"))):
        return True
    if (
        "deg" in units
        or "°" in units
        or (not units and variable.word.endswith(("deg", "degrees", "dd")))
    ):
        return False
    if units in ("m", "km", "meters", "metres", "meter", "metre"):
        raise GeoquadError(
            f"{variable.name} is in {units}, not an angle. Convert the positions to latitude and "
            "longitude."
        )
    return None


def position_columns(cells: list[str], request: Request) -> list[int]:
    """Return which cells of a text table's line name a coordinate of the position."""
    words = [as_word(re.split(r"[(\[]", cell)[0]) for cell in cells]
    given = {as_word(name) for name in (request.lat, request.colat, request.lon) if name}
    patterns = [_NAMES["latitude"], _NAMES["colatitude"], _NAMES["longitude"], _PHI]
    return [
        k
        for k, word in enumerate(words)
        if word in given or any(p.fullmatch(word) for p in patterns)
    ]


def fits(variable: Variable, sizes: dict[str, int]) -> bool:
    """Tell whether a variable varies only along the given dimensions."""
    return all(size == 1 or sizes.get(dim) == size for dim, size in variable.sizes.items())


def _best(
    table: Table, value: Variable | None, evidence: Callable[[Variable], tuple[int, ...]]
) -> list[Variable]:
    """Return the candidates with the strongest claim: listed by the value, near it, declared."""
    listed = value.attrs.get("coordinates", "").split() if value else []
    bounds = {variable.group + variable.attrs.get("bounds", "") for variable in table.variables}
    ranks = {}
    for variable in table.variables:
        if (
            any(signs := evidence(variable))
            and variable.name not in bounds
            and (not value or fits(variable, value.sizes))
        ):
            near = len(variable.group) if value and value.group.startswith(variable.group) else -1
            named = any(name.rpartition("/")[2] == variable.base for name in listed)
            ranks[variable] = (named, max(variable.sizes.values(), default=1) > 1, near, *signs)
    return [variable for variable, rank in ranks.items() if rank == max(ranks.values())]


def _only(candidates: list[Variable], role: str, option: str) -> Variable | None:
    if len(candidates) > 1:
        raise GeoquadError(
            f"the {role} could be any of {listing(candidates)}. Name it with {option}= "
            f"(--{option})."
        )
    return candidates[0] if candidates else None


def find_position(table: Table, value: Variable | None, request: Request) -> Position:
    """Find the latitude or colatitude, and the longitude, of a variable or of the whole table."""

    def search(role: str, option: str) -> Variable | None:
        return _only(_best(table, value, lambda variable: _evidence(variable, role)), role, option)

    given = request.lat or request.colat
    polar = table.find(given) if given else search("latitude", "lat")
    colatitude = bool(request.colat) or polar is None
    polar = polar or search("colatitude", "colat")
    lon = table.find(request.lon) if request.lon else search("longitude", "lon")
    if lon is None and colatitude:
        lon = _only(
            _best(table, value, lambda v: (bool(_PHI.fullmatch(v.word)),)), "longitude", "lon"
        )
    if polar is None or lon is None:
        missing = ("latitude" if polar is None else "longitude") + (
            f" for {value.name}" if value else ""
        )
        for other in table.variables if value else ():
            if has_role(other, missing.split()[0]):
                raise _unequal(other, value)
        raise GeoquadError(
            f"found no {missing} among {listing(table.variables)}. Name the coordinates with lat= "
            "and lon= (--lat, --lon), or the columns of a headerless table with columns= "
            "(--columns)."
        )
    for axis in (polar, lon):
        if value and not fits(axis, value.sizes):
            raise _unequal(axis, value)
    if polar.sizes == lon.sizes and any(
        f"{dim}.2" in (value.sizes if value else ()) for dim in polar.sizes
    ):
        raise GeoquadError(
            f"{value and value.name} has two unnamed axes of one length, and either could be the "
            "latitude. Name the file's dimensions, or read the arrays yourself."
        )
    if marks := [v for v in table.variables if _HEMISPHERE.fullmatch(v.word) and not v.numeric]:
        raise GeoquadError(
            f"{listing(marks)} may give the hemisphere in letters, which are not read. Give the "
            "coordinates their signs, and remove or rename that."
        )
    return Position(polar, lon, colatitude)


def _unequal(axis: Variable, value: Variable | None) -> GeoquadError:
    return GeoquadError(
        f"{axis.name} and {value and value.name} have unequal lengths: {axis.sizes} and "
        f"{value and value.sizes}. Name coordinates that belong to the variable, with lat= and "
        "lon= (--lat, --lon)."
    )


def find_radius(table: Table, value: Variable, request: Request) -> Variable | None:
    """Find the distance from the centre, if exactly one variable can be it."""
    if request.radius:
        return table.find(request.radius)
    found = _best(
        table, value, lambda variable: (variable.numeric and _evidence(variable, "radius")[1],)
    )
    return found[0] if len(found) == 1 else None


def find_times(table: Table, value: Variable, request: Request) -> list[Variable]:
    """Return the variables that may hold the time, likeliest first."""
    if request.time:
        return [table.find(request.time)]
    suffix = as_word(value.base.rpartition("_")[2])

    def rank(variable: Variable) -> tuple[bool, bool, int, int]:
        own = variable.name == value.attrs.get("depend_0") or (
            is_time(variable) and variable.word.endswith(suffix) and "_" in value.base
        )
        usual = len(_TIMES) - _TIMES.index(variable.word) if variable.word in _TIMES else 0
        standard = variable.attrs.get("standard_name")
        declared = 2 if standard == "time" else int(is_time(variable) and standard is None)
        return own, value.group.startswith(variable.group), declared, usual

    candidates = [
        v
        for v in table.variables
        if (is_time(v) or _named_time(v)) and v is not value and fits(v, value.sizes)
    ]
    return sorted(candidates, key=rank, reverse=True)


def is_time(variable: Variable) -> bool:
    """Tell whether a variable's attributes call it a time."""
    return variable.attrs.get("standard_name") == "time" or " since " in variable.units


def _named_time(variable: Variable) -> bool:
    return variable.word in _TIMES and variable.base != "T"  # A capital T is a temperature.


def measured(table: Table, request: Request) -> list[Variable]:
    """Return the numeric variables that have positions and are not coordinates themselves."""
    result = []
    coordinates = {
        request.lat,
        request.colat,
        request.lon,
        request.radius,
        request.time,
        request.errors,
    }
    for variable in table.variables:
        if (
            not variable.numeric
            or variable.base in {*variable.sizes, *coordinates}
            or is_time(variable)
        ):
            continue
        timelike = _named_time(variable) and len(variable.sizes) < 2
        links = {"cf_role", "sample_dimension", "instance_dimension"} & variable.attrs.keys()
        if timelike or any(has_role(variable, role) for role in _NAMES) or links:
            continue
        try:
            position = find_position(table, variable, request)
        except GeoquadError:
            continue
        if variable not in (position.polar, position.lon):
            result.append(variable)
    return result
