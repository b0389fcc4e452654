"""Conversions between angles, unit vectors and distances."""

import numpy as np

from geoquad._base.arrays import Floats, Ints


def to_xyz(lat: Floats, lon: Floats) -> Floats:
    """Return unit vectors, on a new last axis, for angles in degrees."""
    ring, turn = np.sin(np.radians(90 - np.abs(lat))), np.radians(np.fmod(lon, 360))
    return np.stack([ring * np.cos(turn), ring * np.sin(turn), np.sin(np.radians(lat))], axis=-1)


def to_angles(xyz: Floats) -> tuple[Floats, Floats]:
    """Return the latitude and longitude of (M, 3) vectors, in degrees."""
    x, y, z = xyz.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def normalized(vectors: Floats) -> Floats:
    """Scale the last axis to length 1."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def arc_of_chord(chord: Floats | float) -> Floats:
    """Return the angle, in radians, that a chord of the unit sphere spans."""
    return np.asarray(2 * np.arcsin(np.minimum(np.divide(chord, 2), 1)))


def chord_of_arc(arc: float) -> float:
    """Return the chord that spans an angle in radians."""
    return float(2 * np.sin(min(arc, np.pi) / 2))


def place_keys(xyz: Floats) -> Floats:
    """Return a number for each unit vector that is the same for those at one place."""
    return np.einsum("ij,j", np.round(xyz, 10), np.pi ** np.arange(xyz.shape[1]))


def first_at_each_place(xyz: Floats) -> Ints:
    """Return one row for each distinct place."""
    return np.unique(place_keys(xyz), return_index=True)[1]


def spiral(count: int, angle: float = 180.0) -> tuple[Floats, Floats]:
    """Return latitudes and longitudes, spread evenly within `angle` degrees of the north pole."""
    steps = np.arange(count) + 0.5
    heights = 1 - (1 - np.cos(np.radians(angle))) * steps / count
    return np.degrees(np.arcsin(heights)), steps * 180 * (3 - 5**0.5) % 360
