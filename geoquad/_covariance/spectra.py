"""An estimated covariance as a table of power by degree, for figures."""

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.sampling import densities
from geoquad._covariance.scaling import Scaling

COLUMNS = ("degree", "lasting", "passing", "noise")


def spectrum_table(cloud: Cloud, covariance: Covariance, scaling: Scaling, count: int) -> Floats:
    """Return rows of `COLUMNS`, for the degrees from the data's extent down to their spacing.

    The last is the noise power for `count` such values, at their typical density.
    """
    widths = covariance.width / 2.0 ** np.array([0, len(covariance.static) - 1])
    ladder = np.geomspace(max(1, 1.5 / widths[0]), max(1 / widths[1], 8), 80)
    degrees = np.unique(np.round(ladder)).astype(np.float64)
    shares = covariance.shares(degrees)
    static, transient = (
        np.einsum("lk,k", shares[:, : len(part)], part)
        for part in (covariance.static, covariance.transient[1:])
    )
    density = np.median(densities(cloud.xyz, np.minimum(2.5 / degrees, 2)), axis=0)
    noise = covariance.noise / np.mean(1 / cloud.noise) * (2 * degrees + 1) / (count * density)
    size = min(scaling.scale, 1e140) ** 2
    return np.column_stack([degrees, size * static, size * transient, size * noise])
