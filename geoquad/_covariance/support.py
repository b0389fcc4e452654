"""Where data support a map: where its uncertainty is well below the field's own variation."""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._covariance.cloud import Cloud, Finder
from geoquad._covariance.collocation import Collocation
from geoquad._sites.geometry import chord_of_arc, normalized, place_keys

_OF_THE_FIELD = 0.2
_OF_THE_USUAL = 2.0
_FARTHEST = np.radians(15)
_PROBES = 96


class Support(NamedTuple):
    """A place is supported if its variance, and its chord to the nearest site, are within these."""

    variance: float
    reach: float


def support_of(collocation: Collocation) -> Support:
    """Allow a share of the field's variance, or a multiple of what is usual among the sites.

    A smooth field seems sure far from its data, so the distance is limited too.
    """
    places, covariance = _places(collocation.cloud), collocation.covariance
    generator = np.random.default_rng(0)
    pairs = np.diff(places[generator.integers(len(places), size=(2, 2000))], axis=0)[0]
    whole = covariance.semivariance(np.sum((pairs @ covariance.warp) ** 2, axis=1)).mean()
    some = places[generator.permutation(len(places))[:_PROBES]]
    between = normalized(some + places[Finder(places).nearest(some, 7)[1][:, -1]] + 1e-150)
    usual = np.median(collocation.predict(between).plain_variances)
    radius = np.sqrt(np.mean(np.sum(pairs**2, axis=1)) / 2)
    reach = chord_of_arc(max(_FARTHEST, 2.5 * np.sqrt(4 * np.pi / len(places))))
    return Support(
        float(max(_OF_THE_FIELD * whole, _OF_THE_USUAL * usual)), float(min(reach, radius / 2))
    )


def _places(cloud: Cloud) -> Floats:
    return cloud.xyz[np.unique(place_keys(cloud.xyz), return_index=True)[1]]
