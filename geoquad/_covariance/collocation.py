"""Least-squares collocation: predictions with their variances, blended from patches."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.progress import progress
from geoquad._covariance.cloud import Cells, Cloud, Finder
from geoquad._covariance.common_signal import without_common_signal
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.merging import merged, merged_for_map
from geoquad._covariance.patches import Patches, blending, patches_near
from geoquad._covariance.roughness import Roughness
from geoquad._covariance.terms import first_distinct
from geoquad._covariance.weighted_sums import variance_of_sum
from geoquad._kernels.collocation import COLUMNS, NOISE, VALUE, Model, krige_patches

_IN_PATCH, _NEAREST, _A_LEVEL, _LEVELS = 64, 96, 20, 4
_IN_GAPS = 2.5  # Times as many sites. Few patches lie in gaps, and need sites on all sides.
_ALL_AT_ONCE = 400  # Up to this many sites, every patch uses them all.
_ESTIMATION_ERROR = 30  # Estimating the covariance from M sites adds 30/M of each variance.
_PATCHES_AT_ONCE = 2048
_LOCAL_REACH = 1.4  # In patch radii: the range of the innovations that scale a variance.


class PatchSizes(NamedTuple):
    """The multiple of the usual number of members, off and in gaps; and the most sites inside."""

    share: float
    in_gaps: float
    inside: int = _IN_PATCH


_FOR_POTENTIAL = PatchSizes(1.0, 1.0, 2 * _IN_PATCH)  # Its kernel costs far more.


class Prediction(NamedTuple):
    """Values, with variances that are scaled to the roughness of the data nearby."""

    values: Floats
    variances: Floats
    noise_scales: Floats
    """The local noise variance, as a multiple of the overall one."""
    plain_variances: Floats
    """Those of a field that is equally rough everywhere."""
    covariates: Floats
    """What the same weights make of the data's covariates, of shape (M, P)."""


class Targets(NamedTuple):
    """What to predict, as `krige_patches` takes it."""

    points: Floats
    less: Floats
    model: Model

    @classmethod
    def of(
        cls,
        covariance: Covariance,
        xyz: Floats,
        time: Floats | None = None,
        height: Floats | None = None,
    ) -> "Targets":
        """Ask for the field itself: its static component, unless there are times."""
        zeros = np.zeros(len(xyz))
        time, loading = (zeros, zeros) if time is None else (time, zeros + 1)
        points = covariance.points(Cloud(xyz, time, zeros, zeros, loading, height=height))
        return cls(points, np.zeros((0, 0)), covariance.model)

    def at(self, rows: Ints) -> "Targets":
        """Return some of them."""
        return Targets(self.points[rows], self.less[rows if len(self.less) else []], self.model)


class _Neighbourhoods:
    """The sites that predict a patch: the nearest, and ever sparser ones farther out."""

    def __init__(self, positions: Floats) -> None:
        self.all, self._positions, self._cells = Finder(positions), positions, Cells(positions)
        self.order = self._cells.coarse_first()
        self.ranks = np.argsort(self.order)
        self._counts = np.bincount(self._cells.levels, minlength=self._cells.deepest + 1).cumsum()
        self._finders: dict[int, Finder] = {}

    def members(self, centres: Floats, size: float, share: float) -> Ints:
        """Return sites for patches whose cells have one size. Some appear twice."""
        centres, count = centres[:, : self._positions.shape[1]], int(share * _A_LEVEL)
        found = [self.all.nearest(centres, int(share * _NEAREST))[1]]
        finest = int(np.clip(np.log2(4 * self._cells.size / size), 1, self._cells.deepest))
        for level in range(finest, 0, -1)[: _LEVELS + 2 * (share > 1)]:
            if level not in self._finders:
                self._finders[level] = Finder(self._positions[self.order[: self._counts[level]]])
            found.append(self.order[self._finders[level].nearest(centres, count)[1]])
            if self._counts[level] <= count:
                break
        return np.hstack(found)


class LocalPredictor:
    """Predicts from a cloud, with time counted at `speed`."""

    def __init__(
        self, cloud: Cloud, covariance: Covariance, speed: float, sizes: PatchSizes | None = None
    ) -> None:
        self.covariance, self._speed = covariance, speed
        usual = (
            _FOR_POTENTIAL
            if cloud.height is not None
            else PatchSizes(1.0, 1.0 if speed else _IN_GAPS)
        )
        self._share, self._in_gaps, self._in_patch = sizes or usual
        self._near = _Neighbourhoods(cloud.positions(speed) if speed else cloud.xyz)
        self._around = _Neighbourhoods(cloud.xyz) if speed else None
        self._data = np.column_stack(
            [
                covariance.points(cloud),
                covariance.noise * cloud.noise,
                cloud.values,
                np.zeros((len(cloud), 0)) if cloud.covariates is None else cloud.covariates,
            ]
        )
        self.count, self._roughness = len(cloud), None
        if not len(covariance.transient):
            self._roughness = Roughness.of(cloud, covariance, self._near.all, self._near.order)

    def __call__(self, xyz: Floats, wanted: Targets) -> Prediction:
        sums, times = np.zeros((5 + self._data.shape[1] - COLUMNS, len(xyz))), wanted.points[:, 3]
        targets = Finder(np.column_stack([xyz, self._speed * times]) if self._speed else xyz)
        with progress("Kriging") as update:
            for patches, share in self._batches(targets):
                numbers, starts, weights = blending(patches, targets)
                members = self._members(patches, share)
                found = self._krige(patches, members, wanted.at(numbers), starts, np.zeros(0))[0]
                value, variance, scale, noise, *covariates = found.T
                parts = np.ones(len(value)), value, variance * scale, noise, variance, *covariates
                for total, part in zip(sums, parts, strict=True):
                    np.add.at(total, numbers, weights * part)
                update(np.count_nonzero(sums[0, ::97]) / len(sums[0, ::97]))
        sums[[2, 4]] *= 1 + _ESTIMATION_ERROR / len(self._data)
        sums /= sums[0].copy()
        if self._roughness:
            sums[2] = np.maximum(sums[2], self._roughness(xyz) * sums[4])
        return Prediction(sums[1], sums[2], sums[3], sums[4], sums[5:].T)

    def mean(
        self,
        xyz: Floats,
        areas: Floats,
        found: Prediction,
        wanted: Targets,
        variance_of_sum: Callable[[Model, Floats, Floats], float],
    ) -> tuple[float, float]:
        """Return the static component's mean over nodes where it was `found`, and its variance.

        The mean's error is a weighted sum of the data minus the true mean.
        """
        targets, areas, data_weights = Finder(xyz), areas / areas.sum(), np.zeros(len(self._data))
        batches = [(*batch, *blending(batch[0], targets)) for batch in self._batches(targets)]
        totals = sum(np.bincount(numbers, weights, len(xyz)) for *_, numbers, _, weights in batches)
        for patches, share, numbers, starts, weights in batches:
            members, shares = self._members(patches, share), weights * (areas / totals)[numbers]
            found_weights = self._krige(patches, members, wanted.at(numbers), starts, shares)[1]
            np.add.at(data_weights, members, found_weights)  # Padding entries get no weight.
        sizes = np.abs(areas)
        roughness = np.sum(sizes * found.variances) / (np.sum(sizes * found.plain_variances) or 1)
        noise = (
            np.sum(data_weights**2 * self._data[:, NOISE])
            * np.sum(sizes * found.noise_scales)
            / sizes.sum()
        )
        points = np.vstack([self._data[:, :NOISE], wanted.points])
        signal = variance_of_sum(wanted.model, points, np.append(data_weights, -areas))
        variance = (roughness * signal + noise) * (1 + _ESTIMATION_ERROR / len(self._data))
        return float(np.sum(data_weights * self._data[:, VALUE])), float(variance)

    def _krige(
        self, patches: Patches, members: Ints, wanted: Targets, starts: Ints, shares: Floats
    ) -> tuple[Floats, Floats]:
        reaches = _LOCAL_REACH * patches.radii / self.covariance.width
        found = np.empty((len(wanted.points), 4 + self._data.shape[1] - COLUMNS))
        data_weights = np.zeros(members.shape if len(shares) else (0, 0))
        known = (self.covariance.model, wanted.model), self._data, members
        krige_patches(*known, *wanted[:2], starts, reaches, found, shares, data_weights)
        return found, data_weights

    def _batches(self, targets: Finder) -> Iterator[tuple[Patches, float]]:
        """Yield patches, with the multiple of the usual number of sites that they take."""
        least = self.covariance.width / 2 ** (len(self.covariance.static) + 1)
        for level in patches_near(targets, self._near.all, self._in_patch, least):
            bare = self._near.all.nearest(level.centres, 1)[0][:, 0] > level.radii / 3
            for kind, share in ((~bare, self._share), (bare, self._in_gaps)):
                rows = np.flatnonzero(kind)
                for first in range(0, len(rows), _PATCHES_AT_ONCE):
                    some = rows[first : first + _PATCHES_AT_ONCE]
                    yield (
                        Patches(level.centres[some], level.radii[some], level.size),
                        share,
                    )

    def _members(self, patches: Patches, share: float) -> Ints:
        """Return each patch's sites: a near and precise one, then from coarse to fine."""
        centres, count = patches.centres, len(self._data)
        rows = self._near.members(centres, patches.size, share)
        if count <= _ALL_AT_ONCE:
            rows = np.hstack([rows, np.tile(np.arange(count), (len(rows), 1))])
        elif self._around:
            rows = np.hstack([rows, self._around.members(centres, patches.size, 0.4)])
        best = np.argmin(self._data[rows[:, :16], NOISE], axis=1, keepdims=True)
        rows = first_distinct(np.hstack([np.take_along_axis(rows, best, 1), rows]))
        ranks = np.where(rows < 0, count, self._near.ranks[rows])
        ranks[:, 0] = -1
        return np.take_along_axis(rows, np.argsort(ranks)[:, : (rows >= 0).sum(axis=1).max()], 1)


class Collocation:
    """Data with their covariance."""

    def __init__(self, cloud: Cloud, covariance: Covariance) -> None:
        self.cloud, self.covariance = cloud, covariance

    def __getstate__(self) -> dict[str, object]:
        return {"cloud": self.cloud, "covariance": self.covariance}

    @cached_property
    def static(self) -> LocalPredictor:
        """Predicts the static component."""
        cloud, covariance = without_common_signal(self.cloud, self.covariance)
        merge = merged if len(cloud) <= _ALL_AT_ONCE else merged_for_map
        return LocalPredictor(merge(cloud, covariance), covariance, 0.0)

    @cached_property
    def _instantaneous(self) -> LocalPredictor:
        covariance = self.covariance
        return LocalPredictor(merged(self.cloud, covariance), covariance, covariance.speed)

    def predict(
        self, xyz: Floats, time: Floats | None = None, height: Floats | None = None
    ) -> Prediction:
        """Predict the static component at unit vectors or, given times, the whole field."""
        time = time if len(self.covariance.transient) else None
        predictor = self.static if time is None else self._instantaneous
        return predictor(xyz, Targets.of(predictor.covariance, xyz, time, height))

    def mean(self, xyz: Floats, areas: Floats, found: Prediction) -> tuple[float, float]:
        """Return the static component's mean and its variance, from what was `found` at nodes."""
        wanted = Targets.of(self.static.covariance, xyz)
        return self.static.mean(xyz, areas, found, wanted, variance_of_sum)
