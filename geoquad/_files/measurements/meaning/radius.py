"""Finding and reading the distance from the centre, or the altitude."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError
from geoquad._files.measurements.meaning.references import fits, nearness
from geoquad._files.measurements.request import Request
from geoquad._files.measurements.slicing import Slicing
from geoquad._files.measurements.table import Table, Variable

_NAMES = {
    f"{prefix}{stem}{units}": units
    for prefix in ("", "geocentric")
    for stem in ("radius", "rad", "r")
    for units in ("", "km", "m")
}
_HEIGHTS = {
    stem + units: units
    for stem in ("alt", "altitude", "height", "elev", "elevation")
    for units in ("", "km", "m")
}
_PER_KILOMETRE = {"km": 1.0, "m": 1e3} | {
    f"{prefix}{metre}{plural}": count
    for prefix, count in (("kilo", 1.0), ("", 1e3))
    for metre in ("meter", "metre")
    for plural in ("", "s")
}


def is_radius(variable: Variable) -> bool:
    """Tell whether a variable is named like a radius. An r in per cent is a humidity."""
    length = variable.units.lower() in ("", *_PER_KILOMETRE)
    return variable.numeric and variable.word in _NAMES and (length or "radius" in variable.word)


def is_height(variable: Variable) -> bool:
    """Tell whether a variable is named like a radius or an altitude."""
    return is_radius(variable) or (variable.numeric and variable.word in _HEIGHTS)


def read_radius(
    table: Table, value: Variable, slicing: Slicing, request: Request, notes: list[str]
) -> Floats | None:
    """Return the radii in km. If there are none, say why in `notes`, or raise if one was named."""
    try:
        variable = table.find(request.radius) if request.radius else _find(table, value, request)
        if variable is None or (not request.radius and slicing.spare_dims(variable)):
            return None
        return _in_kilometres(slicing.floats(variable), variable, request.radius_units, notes)
    except GeoquadError as error:
        if request.radius:
            raise
        notes.append(f"No radii: {error}")
        return None


def read_altitude(table: Table, value: Variable, slicing: Slicing, request: Request) -> Floats:
    """Return the altitudes in km."""
    found = (
        [table.find(request.altitude)]
        if request.altitude
        else [v for v in table.variables if v.word in _HEIGHTS and fits(v, value.sizes)]
    )
    if len(found) != 1:
        raise GeoquadError(
            "geodetic rows need one altitude. Name it with altitude= (--altitude-name)."
        )
    units = request.radius_units or found[0].units.lower() or _HEIGHTS.get(found[0].word, "")
    units = units or found[0].base.lower().partition("_")[2].rpartition("_")[2]  # As in height_m.
    if units not in _PER_KILOMETRE:
        raise GeoquadError(
            f"cannot tell if {found[0].name} is in km or m. Say so with radius_units= "
            "(--radius-units)."
        )
    return slicing.floats(found[0]) / _PER_KILOMETRE[units]


def _find(table: Table, value: Variable, request: Request) -> Variable | None:
    ranks = {
        v: (max(v.sizes.values(), default=1) > 1, nearness(v, value))
        for v in table.variables
        if (is_radius(v) or (request.radius_units and v.word in _NAMES)) and fits(v, value.sizes)
    }
    found = [variable for variable, rank in ranks.items() if rank == max(ranks.values())]
    if len(found) > 1:
        raise GeoquadError(
            f"the radius could be {found[0].name} or {found[1].name}. Name it with radius= "
            "(--radius-name)."
        )
    return found[0] if found else None


def _in_kilometres(
    radius: Floats, variable: Variable, units: str | None, notes: list[str]
) -> Floats:
    units = units or variable.units.lower() or _NAMES.get(variable.word, "")
    if units in _PER_KILOMETRE:
        return radius / _PER_KILOMETRE[units]
    sample = radius[np.isfinite(radius)][:10_000]
    typical = np.median(sample) if sample.size else 0
    if units or not (1e3 < typical < 1e5 or 1e6 < typical < 1e8):
        raise GeoquadError(
            f"cannot tell if {variable.name} is a radius in km or m. "
            "Say so with radius_units= (--radius-units)."
        )
    notes.append(f"Took {variable.name} to be in {'m' if typical > 1e6 else 'km'}, from its size.")
    return radius / (1e3 if typical > 1e6 else 1)
