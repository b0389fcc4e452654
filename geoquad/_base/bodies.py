"""The planets and moons that geoquad can identify from a radius or a GM."""

from typing import NamedTuple

from geoquad._base.errors import GeoquadError


class Body(NamedTuple):
    """A body's constants. Lengths are in km, and GM is in m³/s²."""

    radius: float
    """The usual reference radius of its magnetic models."""
    semimajor_axis: float
    flattening: float
    gm: float
    ellipsoid: str | None = None
    """Boule's name for its reference ellipsoid or sphere."""


EARTH = "Earth"
BODIES = {
    "Mercury": Body(2440.0, 2439.372, 0.0, 2.2032e13, "Mercury2015"),
    "Venus": Body(6051.8, 6051.878, 0.0, 3.24859e14, "Venus2015"),
    EARTH: Body(6371.2, 6378.137, 1 / 298.257223563, 3.986004418e14, "WGS84"),
    "Moon": Body(1737.4, 1737.151, 0.0, 4.9028e12, "Moon2015"),
    "Mars": Body(3390.0, 3395.428, 0.005227617843759314, 4.28284e13, "Mars2009"),
    "Jupiter": Body(71492.0, 71492.0, 0.06487, 1.26687e17),
    "Ganymede": Body(2631.2, 2631.2, 0.0, 9.8878e12),
    "Saturn": Body(60268.0, 60268.0, 0.09796, 3.7931e16),
    "Uranus": Body(25559.0, 25559.0, 0.02293, 5.794e15),
    "Neptune": Body(24764.0, 24764.0, 0.01708, 6.835e15),
}

_SAME = 0.01
_LOW_ORBIT = 1.2  # Times the radius.


def as_body(name: object) -> str | None:
    """Check a body's name, and spell one that is known in the usual way."""
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise GeoquadError(f'body must be a name, such as "Mars", not {name!r}.')
    word = name and name.strip()
    return word and next((known for known in BODIES if known.lower() == word.lower()), word)


def body_of_gm(gm: float) -> str | None:
    """Return the body that has this GM."""
    return next((name for name, body in BODIES.items() if abs(gm / body.gm - 1) < _SAME), None)


def body_of_radius(radius: float) -> str | None:
    """Return the body whose surface has this radius somewhere."""
    gaps = {
        name: abs(radius / body.semimajor_axis - 1)
        for name, body in BODIES.items()
        if -_SAME - body.flattening <= radius / body.semimajor_axis - 1 <= _SAME
        and (name != "Venus" or abs(radius - body.radius) < 5)  # 6000 km may be within the Earth.
    }
    return min(gaps, key=gaps.__getitem__, default=None)


def other_body(lowest: float, reference: float) -> str:
    """Return a sentence that names the body that data's lowest radius suits, if it is another."""
    below = {
        name: body.semimajor_axis
        for name, body in BODIES.items()
        if 1 - _SAME - body.flattening <= lowest / body.semimajor_axis <= _LOW_ORBIT
    }
    if not below or body_of_radius(reference) in below:
        return ""
    name = max(below, key=below.__getitem__)
    return (
        f" These radii fit {'the ' if name in (EARTH, 'Moon') else ''}{name}: use a model of that "
        f'body or, for an inversion, give body="{name}" (--body {name}).'
    )


def is_elsewhere(body: str | None) -> bool:
    """Tell whether a body is known not to be the Earth."""
    return body not in (None, EARTH)


def mean_radius(body: str | None) -> float:
    """Return a body's mean radius in km. One that is not known is taken for the Earth."""
    known = BODIES.get(body or EARTH, BODIES[EARTH])
    return known.semimajor_axis * (1 - known.flattening / 3)
