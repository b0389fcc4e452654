"""Where sparse sites are rougher than dense ones.

Dense sites set the covariance at short distances, and sparse ones at long distances. If the
sparse ones lie in rougher country, only their own leave-one-out errors show what that leaves out.
"""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._covariance.cloud import Cloud, Finder
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.terms import NEIGHBOURS, standardised_errors

_SAMPLE = 3000
_SPARSE = 1.8  # Times the usual distance to the fourth neighbour.
_AROUND = 16
_PLAINLY_ROUGH = 3.0  # Times the usual variance.
_OWN_ERROR = 1.25  # A scale from so few errors is uncertain: Student's t against the normal.


@dataclass(frozen=True)
class Roughness:
    """The least factor for kriging variances round each of an even sample of the sites."""

    sample: Finder
    factors: Floats

    @classmethod
    def of(
        cls, cloud: Cloud, covariance: Covariance, sites: Finder, coarse_first: Ints
    ) -> "Roughness | None":
        """Return None if no sparse sites are plainly rough."""
        rows = coarse_first[:_SAMPLE]
        distances, near = sites.nearest(cloud.xyz[rows], NEIGHBOURS + 1)
        usual = np.median(sites.nearest(cloud.xyz[:: 1 + len(cloud) // 500], 5)[0][:, -1])
        sparse = (distances[:, :5].max(axis=1) > _SPARSE * usual) & (near[:, 0] == rows)
        if sparse.sum() < _AROUND:
            return None
        sizes = np.abs(standardised_errors(cloud, covariance, np.roll(near[sparse], -1, axis=1))[0])
        places = cloud.xyz[rows[sparse]]
        around = sizes[Finder(places).nearest(places, _AROUND)[1]]
        around = np.minimum(around, 5 * np.median(around, axis=1, keepdims=True))  # No wild value.
        scales, factors = np.mean(around**2, axis=1), np.zeros(len(rows))
        factors[sparse] = _OWN_ERROR * scales * np.clip(scales - _PLAINLY_ROUGH, 0, 1)
        return cls(Finder(cloud.xyz[rows]), factors) if factors.any() else None

    def __call__(self, xyz: Floats) -> Floats:
        """Interpolate the factors, with weights that fade out at the sixth neighbour."""
        distances, near = self.sample.nearest(xyz, 6)
        weights = (1 - distances / (1.000001 * distances[:, -1:] + 1e-300)) ** 2
        return np.sum(weights * self.factors[near], axis=1) / weights.sum(axis=1)
