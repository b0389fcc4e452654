"""The level ellipsoid and its normal field, by way of Boule."""

from typing import Any

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.bodies import BODIES, EARTH, body_of_gm
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError
from geoquad._models.magnetic.geodetic import to_geocentric

Ellipsoid = Any
"""A ``boule.Ellipsoid`` or ``boule.Sphere``. Boule is imported only when one is needed."""

NORMAL_DEGREE = 24  # Its terms are below rounding from here on.
_SAME_BODY = 0.01
G = 6.6743e-11
_FLATTENED = 1e-6  # Every planet's C₂₀ exceeds this, and no change in time does.
_LARGEST_CHANGE = 1e-8  # No term of a change in time reaches this.


def is_earth(gm: float) -> bool:
    """Tell whether a GM is the Earth's."""
    return body_of_gm(gm) == EARTH


def density(gm: float, radius: float) -> float:
    """Return the mean density of a sphere in kg/m³, for a radius in m."""
    return 3 * gm / (4 * np.pi * G * radius**3)


def fits_a_body(gm: float, radius: float) -> bool:
    """Tell whether a GM and a radius in m give a density that some body could have."""
    return radius > 0 and 10 < density(gm, radius) < 1e5


def share_in(coefficients: Floats, gm: float) -> Floats:
    """Judge from its terms which degrees of the normal field a model holds."""
    zonals = np.pad(coefficients[0, :, 0], (0, NORMAL_DEGREE))[: NORMAL_DEGREE + 1]
    if abs(zonals[0] - 1) < 0.1 or (zonals[0] == 0 and abs(zonals[2]) > _FLATTENED):
        return np.ones(NORMAL_DEGREE + 1)
    # The Earth's C₄₀ is positive, and negative once the normal field is subtracted.
    band = np.abs(coefficients).max() > _LARGEST_CHANGE and not (is_earth(gm) and zonals[4] < 0)
    return (zonals != 0) * float(band and zonals[0] == zonals[2] == 0)


def as_ellipsoid(ellipsoid: object, gm: float, body: str | None) -> Ellipsoid | None:
    """Return the one given, or the body's own; None if there is neither."""
    import boule

    kinds = boule.Ellipsoid, boule.Sphere
    known = {k: v for k, v in vars(boule).items() if isinstance(v, kinds)}
    if ellipsoid is None and not (ellipsoid := body in BODIES and BODIES[body].ellipsoid):
        return None
    if not isinstance(ellipsoid, kinds):
        word = str(ellipsoid).replace(" ", "").lower()
        name = next((name for name in known if name.lower() == word), ellipsoid)
        ellipsoid = known[as_choice(name, "ellipsoid, if not a boule.Ellipsoid,", list(known))]
    found: Ellipsoid = ellipsoid
    if abs(found.geocentric_grav_const / gm - 1) > _SAME_BODY:
        raise GeoquadError(
            f"The ellipsoid {found.name} has a GM of {found.geocentric_grav_const:.4g} m³/s², and "
            f"the model {gm:.4g}, so they are of different bodies. Give this body's ellipsoid."
        )
    if isinstance(found, boule.Ellipsoid) and not found.flattening >= 1e-5:
        raise GeoquadError(f"The ellipsoid {found.name} is too round. Give a boule.Sphere.")
    return found


def normal_zonals(ellipsoid: Ellipsoid, gm: float, radius: float) -> Floats:
    """Return its gravitation's 4π-normalised terms of order 0, for a GM and a radius in m.

    The formulas are those of Heiskanen and Moritz, Physical Geodesy, section 2-9.
    """
    if not ellipsoid.flattening:
        return np.eye(1, NORMAL_DEGREE + 1)[0] * (ellipsoid.geocentric_grav_const / gm)
    a, b = ellipsoid.semimajor_axis, ellipsoid.semiminor_axis
    first, second = ellipsoid.first_eccentricity**2, ellipsoid.second_eccentricity
    k = np.arange(1, 200)  # As a series, q₀ loses no digits to cancellation.
    q0 = -np.sum(2 * k * (-1.0) ** k * second ** (2 * k + 1) / ((2 * k + 1) * (2 * k + 3)))
    q0 = q0 if second < 0.8 else ((1 + 3 / second**2) * np.arctan(second) - 3 / second) / 2
    spin = (ellipsoid.angular_velocity * a) ** 2 * b / ellipsoid.geocentric_grav_const
    j2 = first / 3 * (1 - 2 * spin * second / (15 * q0))
    n, zonals = np.arange(NORMAL_DEGREE // 2 + 1), np.zeros(NORMAL_DEGREE + 1)
    zonals[::2] = 3 * (-first) ** n * (1 - n + 5 * n * j2 / first) / ((2 * n + 1) * (2 * n + 3))
    degrees = np.arange(NORMAL_DEGREE + 1)
    scales = ellipsoid.geocentric_grav_const / gm * (a / radius) ** degrees
    return np.asarray(zonals * scales / np.sqrt(2 * degrees + 1))


def normal_gravity(ellipsoid: Ellipsoid, lat: Floats, height: Floats) -> Floats:
    """Return normal gravity in m/s², at geodetic latitudes and heights in m, negative ones too.

    Boule is given ellipsoidal-harmonic coordinates, since its own conversion to them can give NaN
    on the equator.
    """
    central, radius = to_geocentric(lat, height, ellipsoid.semimajor_axis, ellipsoid.flattening)
    across, up = radius * np.cos(np.radians(central)), radius * np.sin(np.radians(central))
    if not ellipsoid.flattening:  # Gravitation and the centrifugal force, as Boule adds them.
        inward, spin = ellipsoid.geocentric_grav_const / radius**3, ellipsoid.angular_velocity
        return np.asarray(np.hypot((inward - spin**2) * across, inward * up))
    focus = ellipsoid.linear_eccentricity
    half = (radius**2 - focus**2) / 2
    minor = np.sqrt(half + np.hypot(half, focus * up))
    reduced = np.degrees(np.arctan2(up * np.hypot(minor, focus), minor * across))
    return np.asarray(
        ellipsoid.normal_gravity(
            (None, reduced, minor), coordinate_system="ellipsoidal harmonic", si_units=True
        )
    )
