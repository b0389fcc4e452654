"""`HarmonicCovariance`: a sum of Poisson kernels, carried onto the sphere by Kelvin's transform.

Inversion in the antipode of the survey takes the sphere through the lowest datum to a plane, and
the space outside it to a half-space. It keeps harmonic functions harmonic, up to a known factor.
So the radius × the field obeys Laplace's equation exactly, while the covariance depends on
horizontal differences alone, as a fast sum needs. See Kellogg (1929), chapter IX.
"""

from dataclasses import dataclass, replace

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.covariance import Covariance, Scorer
from geoquad._kernels.collocation import Model
from geoquad._kernels.vecchia import score_harmonic_terms
from geoquad._sites.geometry import normalized, to_angles, to_xyz

_NEAR_ANTIPODE = 0.25  # A squared chord. The transform is singular there, far from any data.
_LOWEST, _FLOOR = 0.35, 0.45  # In least depths.
_NONE = np.zeros(0)


@dataclass(frozen=True, eq=False)
class HarmonicCovariance(Covariance):
    """Terms at depths dₖ that halve from `width` on, times a factor for each of the two points.

    Term k has the variance `static[k]` at height 0. With x = exp(−wavenumber × dₖ), its spectrum
    there is x(1 − x)²(2 + x), which peaks as that of dipoles at the depth dₖ/2 does. That is three
    Poisson kernels. The two deepest terms are one kernel each, and reach the longest wavelengths.

    The columns of `warp` are east, north and up at the survey's centre. Lengths are in radii of the
    lowest datum.
    """

    @property
    def depths(self) -> Floats:
        """The dₖ, in units of `width`."""
        return np.ldexp(1.0, -np.arange(len(self.static)))

    @property
    def mixing(self) -> Floats:
        """Takes the terms' variances to the `strengths`."""
        matrix = np.eye(count := len(self.static))
        matrix[:, 2:] += (np.eye(count, k=2) / 2 - 1.5 * np.eye(count, k=1))[:, 2:]
        return matrix / np.einsum("i,ij", self.depths**-2, matrix)

    @property
    def strengths(self) -> Floats:
        """Those of the Poisson kernels at the `depths`."""
        return np.einsum("ij,j", self.mixing, self.static)

    @property
    def least_height(self) -> float:
        """The limit of downward continuation. At half the least depth, the variance is infinite."""
        return -_LOWEST * self.width * float(self.depths[-1]) * (1 - min(self.width**2 / 16, 0.5))

    @property
    def model(self) -> Model:
        """The parameters, as `krige_patches` takes them."""
        return self.strengths, _NONE, _NONE, self.depths

    def flattened(self, xyz: Floats, height: Floats) -> tuple[Floats, Floats]:
        """Return positions in the half-space, in units of `width`, and the factor on the field."""
        places, gain = flattened(self.warp, xyz, height, self.width)
        places[:, 2] = np.maximum(places[:, 2], -_FLOOR * self.depths[-1])  # Far from the data.
        return places, gain

    def between(self, first: Floats, second: Floats) -> Floats:
        """Return the covariance of positions in the half-space, without their factors."""
        squares = (first[..., 0] - second[..., 0]) ** 2 + (first[..., 1] - second[..., 1]) ** 2
        heights, result = first[..., 2] + second[..., 2], np.zeros(squares.shape)
        for strength, depth in zip(self.strengths, self.depths, strict=True):
            whole = squares + (h := heights + depth) ** 2
            result += strength * h / (whole * np.sqrt(whole))
        return result

    def points(self, cloud: Cloud) -> Floats:
        """Return the sites as `krige_patches` takes them."""
        assert cloud.height is not None
        places, gain = self.flattened(cloud.xyz, cloud.height)
        return np.column_stack([places, gain, gain**2 * self.between(places, places)])

    def scorer(self, cloud: Cloud) -> tuple[Scorer, Cloud]:
        """Return the kernel of the likelihood, and a cloud in the coordinates that it takes."""
        return self.kernel, flattened_cloud(self.warp, cloud)

    def semivariance(self, squares: Floats | float) -> Floats:
        """Return the semivariance at height 0, at squared distances."""
        result = np.zeros(np.shape(squares))
        for strength, depth in zip(self.strengths, self.depths, strict=True):
            x = squares / (self.width * depth) ** 2
            power = (1 + x) * np.sqrt(1 + x)  # 1 − 1/power would lose the digits of small x.
            result += strength / depth**2 * x * (3 + x * (3 + x)) / (power * (1 + power))
        return result

    def kernel(self, groups: Floats, residuals: Floats, sums: Floats) -> None:
        """Score terms of the likelihood, as `score_harmonic_terms` does."""
        terms = self.width**2 * self.strengths, self.width * self.depths
        score_harmonic_terms(groups, *terms, self.noise, residuals, sums)


def flattened(
    frame: Floats, xyz: Floats, height: Floats, unit: float = 1.0
) -> tuple[Floats, Floats]:
    """Return positions in the half-space, and the factor on the field, which is 1 at the centre."""
    radius = 1 + height
    places = np.einsum("ij,jk", xyz, frame) * radius[:, None]
    squares = np.maximum(1 + radius**2 + 2 * places[:, 2], _NEAR_ANTIPODE)
    places[:, 2] = height * (1 + height / 2)
    return places * (4 / unit / squares[:, None]), 2 / (radius * np.sqrt(squares))


def flattened_cloud(frame: Floats, cloud: Cloud) -> Cloud:
    """Return a cloud as `score_harmonic_terms` takes it, with the factor in place of the time."""
    assert cloud.height is not None
    places, gain = flattened(frame, cloud.xyz, cloud.height)
    return replace(cloud, xyz=places, time=gain, height=None)


def survey_frame(xyz: Floats) -> tuple[Floats, float]:
    """Return east, north and up at the centre of about the least cap round sites, and its chord."""
    centre = normalized(xyz.mean(axis=0, keepdims=True) + 1e-300)[0]
    rim = xyz[:: 1 + len(xyz) // 20_000]
    for _ in range(2):  # The second time, with the sites that the sample missed.
        for step in range(2, 60):  # Bădoiu and Clarkson's iteration.
            farthest = rim[np.argmax(np.sum((rim - centre) ** 2, axis=1))]
            centre = normalized((centre + (farthest - centre) / step)[None] + 1e-300)[0]
        squares = np.sum((xyz - centre) ** 2, axis=1)
        rim = np.vstack([rim, xyz[squares > np.sum((rim - centre) ** 2, axis=1).max()]])
    radius, (lat, lon) = max(float(np.sqrt(squares.max())), 1e-9), to_angles(centre[None])
    east = to_xyz(0 * lat, (0 * lon if over_pole(centre, radius) else lon) + 90)[0]
    east = normalized((east - east @ centre * centre)[None])[0]
    frame = np.column_stack([east, np.cross(centre, east), centre])
    return frame, radius


def over_pole(centre: Floats, radius: float) -> bool:
    """Tell whether a pole is near a survey's centre. Its north is then that of longitude 0."""
    return bool(np.hypot(*centre[:2]) < min(radius, 0.1))
