"""Coverage: where the kriging variance is well below the field's own variance."""

from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._covariance.cloud import Cloud, Finder
from geoquad._covariance.collocation import Collocation
from geoquad._covariance.covariance import Covariance
from geoquad._sites.geometry import arc_of_chord, chord_of_arc, first_at_each_place, normalized

_OF_THE_FIELD = 0.05
_OF_THE_USUAL = 2.0
_MOST_OF_THE_DATA = 5.0  # On very uneven terrain, the model's variance can far exceed the data's.
FARTHEST = np.radians(15)
_PROBES = 96
# A random gap: of so many nearest sites, the first is this much nearer than the last, their
# directions average to less than this, and the variance is at most so many times the limit.
_AROUND, _NEARER, _ONE_SIDED, _IN_GAPS = 16, 0.72, 0.6, 4.0


class Support(NamedTuple):
    """A place is supported if its variance, and its chord to the nearest site, are within these."""

    variance: float
    reach: float

    def holds(self, data: Finder, xyz: Floats, variances: Floats) -> Mask:
        """Tell which places are supported, or lie in a gap that random sites leave by chance."""
        sure = variances <= self.variance
        if len(doubtful := np.flatnonzero(~sure & (variances <= _IN_GAPS * self.variance))):
            distances, rows = data.nearest(xyz[doubtful], _AROUND)
            lean = sum(normalized(data.tree.data[row] - xyz[doubtful]) for row in rows.T)
            among = np.linalg.norm(lean, axis=1) < _ONE_SIDED * rows.shape[1]
            sure[doubtful] = among & (distances[:, 0] < _NEARER * distances[:, -1])
        return sure & data.within(xyz, self.reach)


def farthest_reach(count: int) -> float:
    """Return the angle beyond which none of so many sites supports a map."""
    return float(max(FARTHEST, 2.5 * np.sqrt(4 * np.pi / count)))


def support_of(collocation: Collocation) -> Support:
    """Allow a share of the field's variance, or a multiple of what is usual among the sites.

    A smooth field has a small kriging variance far from its data, so distance is limited too.
    """
    places = collocation.cloud.xyz[first_at_each_place(collocation.cloud.xyz)]
    whole, radius, near = _survey(places, collocation.covariance)
    whole = min(whole, _MOST_OF_THE_DATA * float(np.var(collocation.cloud.values)) or whole)
    between = normalized(near[0] + near[1] + 1e-150)
    usual, high = np.quantile(collocation.predict(between).plain_variances, [0.5, 0.9])
    usual = float(max(usual, 0.7 * high))  # Noisier data in one region still cover that region.
    reach = chord_of_arc(farthest_reach(len(places)))
    return Support(max(_OF_THE_FIELD * whole, _OF_THE_USUAL * usual), min(reach, radius / 2))


def reach_of(cloud: Cloud, covariance: Covariance, usual: float) -> float:
    """Return the angle from a site at which the `usual` variance has grown as far as is allowed.

    It spans the gaps between neighbouring sites at least.
    """
    whole, _, near = _survey(cloud.xyz[first_at_each_place(cloud.xyz)], covariance)
    chords = covariance.width * np.geomspace(1e-6, 1, 300)
    growth = max(_OF_THE_FIELD * whole - usual, (_OF_THE_USUAL - 1) * usual)
    # One site leaves twice the semivariance, and sites along an edge about half of that.
    reach = np.interp(growth, covariance.semivariance(chords**2), chords)
    return float(arc_of_chord(max(reach, np.median(np.linalg.norm(near[0] - near[1], axis=1)))))


def _survey(places: Floats, covariance: Covariance) -> tuple[float, float, tuple[Floats, Floats]]:
    """Return the field's variance over the sites, their radius, and some with a sixth neighbour."""
    generator = np.random.default_rng(0)
    pairs = np.diff(places[generator.integers(len(places), size=(2, 2000))], axis=0)[0]
    whole = covariance.semivariance(np.sum((pairs @ covariance.warp) ** 2, axis=1)).mean()
    some = places[generator.permutation(len(places))[:_PROBES]]
    radius = np.sqrt(np.mean(np.sum(pairs**2, axis=1)) / 2)
    return float(whole), float(radius), (some, places[Finder(places).nearest(some, 7)[1][:, -1]])
