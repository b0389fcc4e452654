"""Simulated measurements along the orbits of magnetic satellites."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_choice, as_count, as_number
from geoquad._base.errors import GeoquadError
from geoquad._base.memory import require_memory
from geoquad._base.times import DATE
from geoquad._models.magnetic.model import MagneticModel
from geoquad._models.magnetic.radii import EARTH_RADIUS
from geoquad._sites.data import Data
from geoquad._sites.sites import Sites

_GM = 398_600.44  # km³/s²
_J2 = 1.0826e-3
_SPIN = 7.292115e-5  # rad/s


@dataclass(frozen=True)
class _Orbit:
    inclination: float
    perigee: float
    apogee: float
    """Altitudes in km."""
    node: float = 0.0
    """The longitude of the first ascending node, in degrees."""


# Round figures for one typical stretch of each mission; the orbits do not decay.
_MISSIONS = {
    "magsat": ("1979-11-02", [_Orbit(96.8, 350, 550)]),
    "champ": ("2007-05-01", [_Orbit(87.3, 320, 360)]),
    "swarm": (
        "2014-05-01",
        [_Orbit(87.35, 455, 475), _Orbit(87.75, 505, 525, 60), _Orbit(87.35, 455, 475, 1.4)],
    ),
}


def simulate(
    model: MagneticModel,
    *,
    mission: str = "champ",
    count: int = 100_000,
    days: float = 180.0,
    noise: float = 0.0,
    seed: int = 0,
) -> Data:
    """Sample a model along a simulated orbit: a Kepler ellipse with J₂ precession.

    Parameters
    ----------
    mission
        ``"magsat"``, ``"champ"``, or ``"swarm"``, whose three satellites share the samples.
    count, days
        The number of vectors, evenly spaced in time, and the time that they span.
    noise, seed
        The standard deviation in nT of normal noise on each component, and its seed.

    Examples
    --------
    >>> import geoquad as gq
    >>> gq.simulate(gq.read_model("mf7"), mission="swarm", count=900).values.shape
    (900, 3)
    """
    if not isinstance(model, MagneticModel):
        raise GeoquadError('model must be a MagneticModel, such as read_model("mf7").')
    start, orbits = _MISSIONS[as_choice(mission, "mission", _MISSIONS)]
    count, duration = as_count(count, "count", 1), 86_400 * as_number(days, "days", 0, 36_500)
    noise, generator = as_number(noise, "noise", 0), np.random.default_rng(as_count(seed, "seed"))
    require_memory(250 * count, f"Simulating {count:,} vectors", "Simulate fewer.")
    shares = np.array_split(np.arange(count), len(orbits))
    seconds = [np.linspace(0, duration, len(share), endpoint=False) for share in shares]
    lat, lon, radius = np.hstack([_fly(*pair) for pair in zip(orbits, seconds, strict=True)])
    time = np.array(start, DATE) + (1e6 * np.concatenate(seconds)).astype("timedelta64[us]")
    sites = Sites(lat=lat, lon=lon)
    values = model.field(sites, radius=radius, time=time) + noise * generator.normal(
        size=(count, 3)
    )
    label = model.name or "a model"
    note = f"Simulated: {label} on a {mission}-like orbit, noise {noise:g} {model.units}."
    return Data(sites, values, radius, time, name="B_NEC", units=model.units, notes=(note,))


def _fly(orbit: _Orbit, seconds: Floats) -> Floats:
    """Return latitude, longitude and radius."""
    axis, tilt = EARTH_RADIUS + (orbit.perigee + orbit.apogee) / 2, np.radians(orbit.inclination)
    eccentricity, motion = (orbit.apogee - orbit.perigee) / (2 * axis), np.sqrt(_GM / axis**3)
    drift = 1.5 * _J2 * (EARTH_RADIUS / axis) ** 2 * motion
    mean = anomaly = motion * seconds
    for _ in range(4):  # Kepler's equation, for a nearly round orbit.
        anomaly = mean + eccentricity * np.sin(anomaly)
    along = np.arctan2(
        np.sqrt(1 - eccentricity**2) * np.sin(anomaly), np.cos(anomaly) - eccentricity
    )
    along += drift * (2.5 * np.cos(tilt) ** 2 - 0.5) * seconds
    node = np.radians(orbit.node) - (_SPIN + drift * np.cos(tilt)) * seconds
    lon = np.degrees(node + np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along)))
    lat = np.degrees(np.arcsin(np.sin(tilt) * np.sin(along)))
    return np.array([lat, (lon + 180) % 360 - 180, axis * (1 - eccentricity * np.cos(anomaly))])
