"""Coverage: how far from its sites a map is worth showing."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._covariance.cloud import Cells, Cloud, Finder
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.lines import gap_radii
from geoquad._sites.geometry import arc_of_chord, chord_of_arc, first_at_each_place, normalized

_OF_THE_FIELD = 0.05
_OF_THE_USUAL = 2.0
_MOST_OF_THE_DATA = 5.0  # On very uneven terrain, the model's variance can far exceed the data's.
FARTHEST = np.radians(15)
_PROBES = 96
_MARGINS, _USUAL_GAPS, _WIDE_GAPS = (1.2, 2.0), 4.0, 2.0  # Times the median gap, or the 9th decile.
_DIRECTIONS, _MOST_ON_RIMS = 24, 60_000


@dataclass(frozen=True, eq=False)
class Support:
    """The places within a margin of a site, and the gaps between them that a disc cannot enter.

    That is a morphological closing. All lengths are chords.
    """

    sites: Finder
    margins: Floats
    """One for each site."""
    reach: float
    """The distance from all sites at which a disc is empty."""
    centres: Finder | None = None
    """Of empty discs that touch a margin."""
    disc: float = 0.0

    @classmethod
    def within(cls, sites: Finder, angle: float) -> "Support":
        """Cover what lies within an angle of a site."""
        return cls(sites, np.full(sites.tree.n, chord_of_arc(angle)), 0.0)

    @classmethod
    def of(cls, places: Floats, sites: Finder, cloud: Cloud, covariance: Covariance) -> "Support":
        """Close gaps a few times the usual size, and those in which the field hardly varies.

        Where sites cluster, the gaps round an even sample of them count too. The margin is about
        the usual gap: wider if the field is smooth, and round isolated sites.
        """
        whole, radius, _ = _survey(places, covariance)
        whole = min(whole, _MOST_OF_THE_DATA * float(np.var(cloud.values)) or whole)
        farthest = min(farthest_reach(len(places)), radius / 2)
        smooth = min(_chord_of_growth(covariance, _OF_THE_FIELD * whole), farthest)
        usual, wide = np.quantile(gap_radii(places, sites), [0.5, 0.9])
        even = places[Cells(places).coarse_first()[: max(len(places) // 10, 100)]]
        sparse = float(np.median(gap_radii(places, sites, even)))
        margin = min(np.clip(smooth, *(usual * np.array(_MARGINS))), farthest)
        gaps = _USUAL_GAPS * usual, _WIDE_GAPS * wide, _USUAL_GAPS * sparse
        disc = min(max(*gaps, smooth), farthest)
        spacing = sites.nearest(places, 4)[0][:, -1]
        margins = np.clip(spacing / 2, margin, max(margin, min(sparse, farthest)))
        centres, disc = _empty_discs(places, margin, disc)
        found = Finder(centres) if len(centres) else None
        return cls(sites, margins, chord_of_arc(margin + disc), found, chord_of_arc(disc))

    @property
    def margin(self) -> float:
        """The degrees by which the coverage may reach beyond the sites."""
        return float(np.degrees(1.02 * self.margins.max()))

    def holds(self, xyz: Floats) -> Mask:
        """Tell which places are covered."""
        covered = np.zeros(len(xyz), bool)
        rows = np.flatnonzero(self.sites.within(xyz, max(self.reach, self.margins.max())))
        if len(rows):
            distances, near = self.sites.nearest(xyz[rows], 4)
            covered[rows] = (distances <= self.margins[near]).any(axis=1)
            rows = rows[~covered[rows] & (distances[:, 0] < self.reach)]
            covered[rows] = ~self.centres.within(xyz[rows], self.disc) if self.centres else True
        return covered


def _empty_discs(places: Floats, margin: float, disc: float) -> tuple[Floats, float]:
    """Return centres that lie `margin` + `disc` from the nearest site, and the disc's radius.

    Many sites are thinned first, and the disc grows if the thinning would open gaps.
    """
    if len(places) > _MOST_ON_RIMS // 3:
        cells = Cells(places)
        level = int(np.log2(cells.size / min(margin, disc / 4))) + 1
        if len(places) >= _MOST_ON_RIMS:
            counts = np.bincount(cells.levels).cumsum()
            level = min(level, int(np.searchsorted(counts, _MOST_ON_RIMS)) - 1)
        places = places[cells.order[cells.levels <= level]]
        disc = max(disc, 1.5 * cells.size / 2**level)
    finder, reach = Finder(places), margin + disc
    # Directions count from each site's neighbour, so that they do not depend on the axes.
    first = normalized(np.cross(places, places[finder.nearest(places, 2)[1][:, -1]]) + 1e-300)
    second, found = np.cross(places, first), []
    for turn in np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS:
        ends = np.cos(reach) * places + np.sin(reach) * (
            np.cos(turn) * first + np.sin(turn) * second
        )
        found.append(ends[~finder.within(ends, chord_of_arc(0.99 * reach))])
    return np.concatenate(found), disc


def farthest_reach(count: int) -> float:
    """Return the angle beyond which none of so many sites supports a map."""
    return float(max(FARTHEST, 2.5 * np.sqrt(4 * np.pi / count)))


def _chord_of_growth(covariance: Covariance, growth: float) -> float:
    chords = covariance.width * np.geomspace(1e-6, 1, 300)
    return float(np.interp(growth, covariance.semivariance(chords**2), chords))


def reach_of(cloud: Cloud, covariance: Covariance, usual: float) -> float:
    """Return the angle from a site at which the `usual` variance has grown as far as is allowed.

    It spans the gaps between neighbouring sites at least.
    """
    whole, _, near = _survey(cloud.xyz[first_at_each_place(cloud.xyz)], covariance)
    growth = max(_OF_THE_FIELD * whole - usual, (_OF_THE_USUAL - 1) * usual)
    # One site leaves twice the semivariance, and sites along an edge about half of that.
    reach = _chord_of_growth(covariance, growth)
    return float(arc_of_chord(max(reach, np.median(np.linalg.norm(near[0] - near[1], axis=1)))))


def _survey(places: Floats, covariance: Covariance) -> tuple[float, float, tuple[Floats, Floats]]:
    """Return the field's variance over the sites, their radius, and some with a sixth neighbour."""
    generator = np.random.default_rng(0)
    pairs = np.diff(places[generator.integers(len(places), size=(2, 2000))], axis=0)[0]
    whole = covariance.semivariance(np.sum((pairs @ covariance.warp) ** 2, axis=1)).mean()
    some = places[generator.permutation(len(places))[:_PROBES]]
    radius = np.sqrt(np.mean(np.sum(pairs**2, axis=1)) / 2)
    return float(whole), float(radius), (some, places[Finder(places).nearest(some, 7)[1][:, -1]])
