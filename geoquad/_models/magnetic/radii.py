"""Catching radii in the wrong unit, and continuation that amplifies noise beyond use."""

import numpy as np

from geoquad._base.bodies import EARTH, body_of_radius, other_body
from geoquad._base.errors import GeoquadError, warn

EARTH_RADIUS = 6371.2
CORE_RADIUS = 3485.0

_DEEPEST, _DISTANT, _FARTHEST = 0.2, 30.0, 100.0
_SURFACE = 0.99  # The flattened surface of the Earth or Mars dips below its reference sphere.
_RISKY_GAIN, _USELESS_GAIN = 1e5, 1e12


def is_core(radius: float) -> bool:
    """Tell whether a radius is that of the Earth's core, which authors put at 3480 or 3485 km."""
    return bool(abs(radius - CORE_RADIUS) <= 6)


def is_earth_sized(radius: float) -> bool:
    """Tell whether a reference radius is one of the Earth's."""
    return body_of_radius(radius) == EARTH


def check_radii(low: float, high: float, reference: float) -> bool:
    """Refuse radii that cannot be in kilometres. Tell whether any lies below the surface."""
    hint = "" if is_core(low) else other_body(low, reference)
    if high > _FARTHEST * reference:
        raise GeoquadError(
            f"A radius of {high:,.0f} km is {high / reference:,.0f} times the reference radius, "
            f"{reference:g} km."
            + (hint or " Radii are in km: if these are metres, divide them by 1000.")
        )
    if high > _DISTANT * reference:
        warn(f"A radius of {high:,.0f} km is far out in space.{hint or ' Give km, not metres.'}")
    if low < _DEEPEST * reference:
        raise GeoquadError(
            f"A radius of {low:g} km lies deep inside the reference sphere of {reference:g} km. "
            "Give the distance from the centre in km, not an altitude or a multiple of the radius."
            + hint
        )
    return low < _SURFACE * reference


def check_descent(start: float, end: float, degree: int, *, lenient: bool = False) -> None:
    """Warn of, or refuse, a continuation from radius `start` down to `end` that is too steep.

    A spectrum is `lenient`, since each degree stands alone there: it warns instead of refusing.
    """
    step = np.log(start / end)
    if step * (degree + 2) <= np.log(_USELESS_GAIN if lenient else _RISKY_GAIN):
        return
    message = (
        f"Continuing from {start:,.0f} km down to {end:,.0f} km amplifies degree {degree}, and its "
        f"noise, about 1e{step * (degree + 2) / np.log(10):.0f} times. "
        f"Keep only the degrees up to {max(int(np.log(_RISKY_GAIN) / step) - 2, 1)}."
    )
    if step * (degree + 2) > np.log(_USELESS_GAIN) and not lenient:
        raise GeoquadError(message)
    warn(message)
