"""Splitting sites into folds for cross-validation."""

import numpy as np
from numpy.typing import ArrayLike

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._base.checks import as_choice
from geoquad._base.errors import GeoquadError
from geoquad._fitting.options import FOLD_NAMES
from geoquad._sites.arguments import aligned, finite_per_site
from geoquad._sites.geometry import arc_of_chord, place_keys
from geoquad._sites.sites import Sites

_FOLDS = 5
_ENOUGH_HELD_OUT = 20_000
_FEWEST_GROUPS = 50
_BLOCK_DEGREES = 10.0
_SEGMENT_DEGREES = 40.0


def as_folds(sites: Sites, folds: str | ArrayLike) -> str | Floats:
    """Check a choice of folds: a name, or a group number for each site."""
    if isinstance(folds, str):
        return as_choice(folds, "folds", FOLD_NAMES)
    labels = np.asarray(aligned(sites, folds, "folds"))
    if labels.dtype.kind in "OU":
        labels = np.unique(labels.astype(str), return_inverse=True)[1].reshape(labels.shape)
    return finite_per_site(sites, labels, "folds")


def held_out_sets(sites: Sites, folds: str | Floats, *, every: bool = False) -> list[Mask]:
    """Assign groups of sites at random to five folds. Large random folds are not all needed."""
    groups = _groups(sites, folds)
    count = int(groups.max()) + 1
    if count < 2:
        raise GeoquadError(
            "The folds put all sites in one group. Use more groups, or give a degree."
        )
    fold = (np.random.default_rng(0).permutation(count) % _FOLDS)[groups]
    needed = _FOLDS if every else int(np.ceil(_FOLDS * _ENOUGH_HELD_OUT / count))
    return [fold == number for number in range(min(_FOLDS, count, needed))]


def _groups(sites: Sites, folds: str | Floats) -> Ints:
    if not isinstance(folds, str):
        return _numbered(folds)
    if folds == "random":
        return _numbered(place_keys(sites.xyz))  # A repeated site would leak its held-out value.
    for halvings in range(20):  # A regional survey needs smaller pieces.
        groups = (_blocks if folds == "blocks" else _segments)(sites, 0.5**halvings)
        if groups.max() >= _FEWEST_GROUPS:
            break
    return groups


def _blocks(sites: Sites, scale: float) -> Ints:
    size = _BLOCK_DEGREES * scale
    band = np.minimum((sites.lat + 90) // size, 180 / size - 1)
    across = np.ceil(360 / size * np.sin(np.radians((band + 0.5) * size)))
    return _numbered(band * 720 / size + np.floor(sites.lon % 360 / 360 * across))


def _segments(sites: Sites, scale: float) -> Ints:
    hops = np.degrees(arc_of_chord(np.linalg.norm(np.diff(sites.xyz, axis=0), axis=1)))
    return _numbered(np.append(0, hops.cumsum()) // (_SEGMENT_DEGREES * scale))


def _numbered(labels: Floats) -> Ints:
    return np.unique(labels, return_inverse=True)[1]
