"""The Sun's position, by the Astronomical Almanac's short formulas, to about 0.01°."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.times import Dates
from geoquad._sites.geometry import to_xyz


def solar_zenith(xyz: Floats, time: Dates) -> Floats:
    """Return the angle, in degrees, between the Sun and each unit vector."""
    days = (time - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")
    anomaly, tilt = np.radians(357.528 + 0.9856003 * days), np.radians(23.439 - 4e-7 * days)
    along = np.radians(
        280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    )
    ascension = np.degrees(np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along)))
    declination = np.degrees(np.arcsin(np.sin(tilt) * np.sin(along)))
    sun = to_xyz(declination, ascension - (280.46061837 + 360.98564736629 * days))
    return np.degrees(np.arccos(np.clip(np.sum(sun * xyz, axis=-1), -1, 1)))
