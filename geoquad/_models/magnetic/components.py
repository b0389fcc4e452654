"""The named components of a vector given as (north, east, centre)."""

from collections.abc import Callable

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice

AXES = {
    "north": (0, 1.0),
    "east": (1, 1.0),
    "centre": (2, 1.0),
    "radial": (2, -1.0),
    "theta": (0, -1.0),
    "phi": (1, 1.0),
}
"""The linear components: an axis and a sign."""

_DERIVED: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "intensity": lambda north, east, centre: np.sqrt(north**2 + east**2 + centre**2),
    "horizontal": lambda north, east, _: np.hypot(north, east),
    "declination": lambda north, east, _: np.degrees(np.arctan2(east, north)),
    "inclination": lambda north, east, centre: np.degrees(
        np.arctan2(centre, np.hypot(north, east))
    ),
}
NAMES = ("radial", "north", "east", "centre", "theta", "phi", *_DERIVED)
ANGLES = ("declination", "inclination")

_SHORT = {
    "n": "north", "x": "north", "e": "east", "y": "east", "c": "centre", "z": "centre",
    "center": "centre", "down": "centre", "r": "radial", "f": "intensity", "h": "horizontal",
    "d": "declination", "i": "inclination",
}  # fmt: skip


def as_component(name: object) -> str:
    """Return a component's full name from its name or its letter, in any case."""
    text = name.lower() if isinstance(name, str) else name
    return as_choice(_SHORT.get(str(text), text), "component", [*AXES, *_DERIVED])


def component_of(vectors: Floats, name: str) -> Floats:
    """Return a component, given by its full name, of vectors of shape (M, 3)."""
    if name in AXES:
        return vectors[:, AXES[name][0]] * AXES[name][1]
    return _DERIVED[name](*vectors.T)


def gradient_of(vectors: Floats, name: str) -> Floats:
    """Return how F, H, D or I changes with north, east and centre, of shape (M, 3).

    It is NaN where the element is not differentiable, as for D at a dip pole.
    """
    north, east, centre = vectors.T
    horizontal, total = np.hypot(north, east), np.linalg.norm(vectors, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes, length = {
            "intensity": ([north, east, centre], total),
            "horizontal": ([north, east, 0 * centre], horizontal),
            "declination": ([-east, north, 0 * centre], np.radians(horizontal**2)),
            "inclination": (
                [-centre * north, -centre * east, horizontal**2],
                np.radians(horizontal * total**2),
            ),
        }[name]
        return np.column_stack(slopes) / length[:, None]


def units_of(name: str, units: str) -> str:
    """Return the units of a component of vectors in nT, or in nT/yr."""
    return units.replace("nT", "degrees") if name in ANGLES else units
