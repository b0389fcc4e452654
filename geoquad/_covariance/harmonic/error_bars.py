"""`ErrorBars`: the variances of a potential field at any height, from patches as in kriging.

A patch holds a few hundred sites, while a field that is continued upward averages over thousands.
So the higher a target is, the larger are the cells whose means stand in for the data.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._covariance.cloud import Cells, Cloud
from geoquad._covariance.collocation import LocalPredictor, PatchSizes, Targets
from geoquad._covariance.harmonic.covariance import HarmonicCovariance
from geoquad._covariance.harmonic.sums import variance_of_sum
from geoquad._covariance.kriging import Kriging
from geoquad._covariance.lines import between_lines, gap_radii
from geoquad._covariance.merging import block_means
from geoquad._covariance.terms import standardised_errors
from geoquad._sites.geometry import normalized

Places = tuple[Floats, Floats]
"""Unit vectors, and heights as in a `Cloud`."""

_CELL = 1.0  # Its size, over a target's height above the data.
_RESOLVED = 1.2  # The least depth of a term that means resolve, over their cells' size.
_LONG_WAVES = 16.0  # Their power in a term, over that in the next one up, for the same variance.
_BLENDED = 0.25  # The share of the heights at which two sizes of cell are blended.
_PATCHES = PatchSizes(1.4, 1.4, 160)
_FEWEST_MEANS = 200
_AROUND, _IN_PROBES = 4, 16


@dataclass(frozen=True, eq=False)
class Request:
    """The field at some places, or else its difference between two `sides` of each."""

    places: Places
    sides: tuple[Places, ...] = ()
    up: Floats = field(default_factory=lambda: np.zeros(0))
    """The direction from which the field is reduced to the pole, if it is."""

    def targets(self, covariance: HarmonicCovariance, rows: Ints) -> Targets:
        """Return some of the places as the kernel takes them."""
        own, *other = (
            Targets.of(covariance, xyz[rows], height=height[rows])
            for xyz, height in self.sides or [self.places]
        )
        if other:
            first, second = own.points, other[0].points
            shared = first[:, 3] * second[:, 3] * covariance.between(first, second)
            return own._replace(
                less=np.column_stack([second, first[:, 4] + second[:, 4] - 2 * shared])
            )
        if len(self.up):  # The filter's mean square gain over all azimuths.
            own.points[:, 4] *= (1 + self.up[2] ** 2) / (2 * self.up[2] ** 3)
        return own._replace(model=(*own.model[:2], self.up, own.model[3]))


class ErrorBars:
    """Variances in the cloud's units."""

    def __init__(self, kriging: Kriging, nugget: float) -> None:
        self._kriging, self._cloud, self._nugget = kriging, kriging.collocation.cloud, nugget
        self._predictors: dict[int, LocalPredictor] = {}

    @cached_property
    def _cells(self) -> tuple[Cells, int, int]:
        """The cells, their coarsest level of use, and the first at which they hardly thin."""
        cells, count = Cells(self._cloud.positions(0)), self._kriging.collocation.static.count
        wanted = min(_FEWEST_MEANS, count / 2), count / 2
        coarsest, finest = np.searchsorted(np.bincount(cells.levels).cumsum(), wanted).tolist()
        return cells, coarsest, finest

    @cached_property
    def _gap(self) -> float:
        return float(np.median(gap_radii(self._kriging.places, self._kriging.finder)))

    def __call__(self, request: Request) -> tuple[Floats, Floats]:
        """Return the variance of each error, and what a new measurement would add to it."""
        kriging, (xyz, _) = self._kriging, request.places
        above, (signal, noise) = self._above(request.places), np.zeros((2, len(xyz)))
        for predictor, rows, shares in self._shares(above):
            found = predictor(xyz[rows], request.targets(predictor.covariance, rows))  # type: ignore[arg-type]
            signal[rows] += shares * found.variances
            noise[rows] += shares * self._nugget * found.noise_scales
        if kriging.line_factor > 1:  # Higher up, the cells' means carry the errors between lines.
            weights = between_lines(kriging.finder, xyz) / (1 + (above / self._gap) ** 2)
            signal += (
                (kriging.line_factor - 1) * weights * (signal + (0 if request.sides else noise))
            )
        return signal, noise

    def of_mean(self, places: Places, areas: Floats) -> float:
        """Return the variance of the error in a mean over nodes."""
        typical = np.median(self._above(places), keepdims=True)
        predictor = max(self._shares(typical), key=lambda part: part[2][0])[0]
        wanted = Targets.of(predictor.covariance, places[0], height=places[1])
        found = predictor(places[0], wanted)
        return predictor.mean(places[0], areas, found, wanted, variance_of_sum)[1]

    def _above(self, places: Places) -> Floats:
        """Return the heights above the lowest of the nearest data, or 0 below them."""
        assert self._cloud.height is not None
        near = self._kriging.finder.nearest(places[0], _AROUND)[1]
        return np.maximum(
            places[1] - self._cloud.height[self._kriging.first_rows][near].min(axis=1), 0
        )

    def _shares(self, above: Floats) -> Iterator[tuple[LocalPredictor, Ints, Floats]]:
        """Blend the two sizes of cell that suit each height."""
        cells, coarsest, finest = self._cells
        levels = np.log2(cells.size / (_CELL * above + 1e-300)).clip(coarsest, finest)
        whole = np.floor(levels)
        levels = whole + np.clip((levels - whole - 0.5) / _BLENDED + 0.5, 0, 1)
        for level in range(int(levels.min()), int(np.ceil(levels.max())) + 1):
            if len(rows := np.flatnonzero((shares := 1 - np.abs(levels - level)) > 0)):
                if level < finest and level not in self._predictors:
                    self._predictors[level] = self._of_means(level)
                yield (
                    self._predictors.get(level, self._kriging.collocation.static),
                    rows,
                    shares[rows],
                )

    def _of_means(self, level: int) -> LocalPredictor:
        """Average the data in cells. A mean misses what lies in the gaps between its sites."""
        cells, kriging, cloud = self._cells[0], self._kriging, self._cloud
        size, cell = cells.size / 2**level, cells.numbers(level)
        means, covariance = (
            block_means(cloud, cell, 1 / cloud.noise)[0],
            kriging.collocation.covariance,
        )
        steps = np.random.default_rng(0).uniform(-size / 2, size / 2, means.xyz.shape)
        probes = replace(means, xyz=normalized(means.xyz + steps), noise=0 * means.noise)
        distances, near = kriging.finder.nearest(probes.xyz, _IN_PROBES)
        rows = np.column_stack([kriging.first_rows[near], len(cloud) + np.arange(len(means))])
        variances = standardised_errors(Cloud.joined([cloud, probes]), covariance, rows)[1] ** -2
        gaps = np.minimum(2 * distances[:, 0] / size, 1) * (np.bincount(cell) > 1)
        added = kriging.line_factor * gaps**2 * variances / covariance.noise
        count = max(int(np.log2(covariance.width / (_RESOLVED * size))) + 1, 2)
        static, dropped = covariance.static[:count].copy(), covariance.static[count:]
        static[-1] += np.sum(dropped / _LONG_WAVES ** np.arange(1, 1 + len(dropped)))
        return LocalPredictor(
            replace(means, noise=means.noise + added),
            replace(covariance, static=static),
            0.0,
            _PATCHES,
        )
