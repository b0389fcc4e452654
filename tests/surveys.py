"""Simulated surveys of point sources under a sphere, whose field is known at every height."""

from dataclasses import dataclass

import numpy as np

import geoquad as gq

RADIUS = 6371.2


def axes(lat, lon):
    """Rows of east, north and up."""
    lat, lon = np.radians([lat, lon])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    return np.array([east, np.cross(up, east), up])


@dataclass(frozen=True)
class Ground:
    """Sources at about a tenth of a survey's `width` in km, a little inside its edges."""

    width: float = 10.0
    centre: tuple = (35.0, -110.0)
    seed: int = 0
    radius: float = RADIUS

    def sites(self, east, north):
        """At shares of the width from the centre."""
        angles = np.array(np.broadcast_arrays(east, north)) * self.width / self.radius
        xyz = np.column_stack([*angles, np.ones(angles.shape[1])]) @ axes(*self.centre)
        return gq.Sites.from_xyz(xyz / np.linalg.norm(xyz, axis=1, keepdims=True))

    def scattered(self, count, share=0.5, seed=1):
        return self.sites(*np.random.default_rng(seed).uniform(-share, share, (2, count)))

    def lines(self, count=20, along=80):
        """Draped flight lines, and their altitudes."""
        east, north = np.mgrid[-0.5 : 0.5 : count * 1j, -0.5 : 0.5 : along * 1j].reshape(2, -1)
        return self.sites(east, north), self.width * (0.03 + 0.02 * np.sin(9 * east + 7 * north))

    def _offsets(self, sites, altitude):
        """From each source to each site, in widths; and the sources' strengths."""
        random = np.random.default_rng(self.seed)
        depths = self.width * random.uniform(0.06, 0.15, (40, 1))
        sources = self.scattered(40, 0.35, self.seed + 100).xyz * (self.radius - depths)
        places = sites.xyz * (self.radius + np.reshape(altitude, (-1, 1)))
        return (places[:, None] - sources) / self.width, random.normal(size=40)

    def gravity(self, sites, altitude):
        """The radial attraction of point masses."""
        offsets, masses = self._offsets(sites, altitude)
        return np.einsum("ijk,ik->ij", offsets, sites.xyz) / np.sum(offsets**2, 2) ** 1.5 @ masses

    def magnetic(self, sites, altitude, inclination, declination=0.0):
        """The total-field anomaly of dipoles that a uniform field has induced."""
        offsets, moments = self._offsets(sites, altitude)
        dip, azimuth = np.radians([inclination, declination])
        local = np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)
        along, squares = offsets @ (local @ axes(*self.centre)), np.sum(offsets**2, 2)
        return (3 * along**2 - squares) / squares**2.5 @ moments / 20


def noisy(values, size=0.5):
    return values + np.random.default_rng(7).normal(0, size, len(values))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
