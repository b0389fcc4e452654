"""`Design`: an observation of weighted data, and the sums that every fit to them starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, is_constant
from geoquad._fitting.columns import WEIGHTS, Column, histogram, median, times
from geoquad._fitting.equations import Equations
from geoquad._fitting.parts.observation import Gram, Observation, Prior
from geoquad._streaming.source import Batch, Source, Work
from geoquad._streaming.sums import Key, Sums

# Noise gains: a fit's variance as a multiple of that from evenly spread sites.
EVEN_GAIN = 3.0  # Leaves no room for a hole.
DETERMINED_GAIN = 100.0  # Needs no damping.
HOPELESS_GAIN = 1e8

MOST_WEIGHT = 100  # Times the typical one.
_TOTALS, _COUNTS, _SPREAD = Key("totals"), Key("counts"), Key("histogram")
_MOMENTS, _SQUARES, _WEIGHTED = Key("moments"), Key("squares"), Key("weighted squares")
_LARGEST = Key("largest", "max")


class Misfit(NamedTuple):
    """The residuals of one model."""

    squares: Floats
    """Their sum of squares, for each component."""
    weighted: float
    """Their weighted mean square."""
    largest: float
    moments: Floats | None
    tally: Sums
    """What else the observation has summed."""


@dataclass(eq=False)
class Design:
    """A row of weight zero takes no part. A stream does the work `likely` along with the Gram's."""

    source: Source
    observation: Observation
    prior: Prior
    max_steps: int
    weights: Column = WEIGHTS
    likely: list[Work] = field(default_factory=list)
    same_weights: "Design | None" = field(default=None, init=False)
    """Another design that has counted, or will count, these weights."""
    _latest: tuple[float, Equations] | None = field(default=None, init=False)
    _gains: dict[float, float] = field(default_factory=dict, init=False)

    def weighted(self, weights: Column, *values: Column) -> "Design":
        """Return the design for other weights, with which these values will be fitted."""
        design = replace(self, weights=weights, likely=[])
        design.likely += [design.moments_work(values)] * bool(values)
        return design

    def with_prior(self, prior: Prior) -> "Design":
        """Change the prior, and keep the sums."""
        if prior is not self.prior and self._latest and self._latest[0]:
            self._latest = None
        self.prior = prior
        return self

    def masses(self) -> Sums:
        """Return the sums from which the observation makes its Gram matrix."""
        also = [Work(_totals, (self.weights,)), *self.likely]
        return self.source.run("Summing", Work(_masses, (self.observation, self.weights)), also)

    @cached_property
    def gram(self) -> Gram:
        """The Gram matrix."""
        return self.observation.gram(self.masses(), self.total)

    @cached_property
    def totals(self) -> Sums:
        """The sums that describe the weights."""
        twin = self.same_weights
        return twin.totals if twin else self.source.run("Counting", Work(_totals, (self.weights,)))

    @property
    def by_precision(self) -> bool:
        """Whether the weights are the data's own. A grid's areas say nothing of its noise."""
        return self.weights is WEIGHTS

    @property
    def counts(self) -> Floats:
        """The values of each component."""
        return np.asarray(self.totals[_COUNTS])

    @property
    def size(self) -> int:
        """The number of values."""
        return int(self.counts.sum()) * self.observation.per_weight

    @property
    def total(self) -> float:
        """The sum of the weights, averaged over the components that have any."""
        return float(self.totals[_TOTALS]) / np.count_nonzero(self.counts)

    @cached_property
    def dominance(self) -> float:
        """The largest weight, as a multiple of the typical one."""
        if self.totals[_LARGEST] * self.counts.sum() == self.totals[_TOTALS]:
            return 1.0
        return float(self.totals[_LARGEST]) / median(self.totals[_SPREAD])

    @cached_property
    def tempered(self) -> "Design | None":
        """The design with capped weights, if a few precise data make the rest look like a hole."""
        if self.dominance <= MOST_WEIGHT:
            return None
        cap = MOST_WEIGHT * float(self.totals[_LARGEST]) / self.dominance
        return self.weighted(Column(_capped, self.weights, cap))

    def equations(self, damping: float) -> Equations:
        """Return the normal equations. The latest are kept."""
        if self._latest is None or self._latest[0] != damping:
            added = damping * self.observation.penalty(self.prior) if damping else None
            self._latest = damping, Equations(self.gram(added), added, self.max_steps)
        return self._latest[1]

    def gain(self, most: float) -> float:
        """Return the noise gain of undamped least squares; infinite if it exceeds `most`."""
        if most not in self._gains:
            equations = self.equations(0.0)
            if self.tempered:  # Determined or not, such a fit is far from even.
                self._gains[most] = max(self.tempered.gain(most), 2 * EVEN_GAIN)
            else:
                self._gains[most] = equations.noise_gain(self.observation.degrees >= 0, most)
        return self._gains[most]

    def moments_work(self, values: Sequence[Column], weights: Column | None = None) -> Work:
        """Return the work that `moments` will ask for."""
        return Work(_moments, (self.observation, weights or self.weights, tuple(values)))

    def moments(self, values: Sequence[Column], weights: Column | None = None) -> Floats:
        """Return each column's weighted mean of value × basis function, or its sum by a rule."""
        sums = self.source.run("Summing", self.moments_work(values, weights))
        return sums[_MOMENTS] / (1 if weights else self.total)

    def model(self, vector: Floats) -> Column:
        """Return the values that coefficients give."""
        return Column(_predicted, self.observation, vector)

    def measure(
        self, values: Sequence[Column], models: Sequence[Column], *, moments: bool = False
    ) -> list[Misfit]:
        """Return the misfit of each model to its values."""
        arguments = self.observation, moments, self.weights, tuple(values), tuple(models)
        sums, total = self.source.run("Measuring residuals", Work(_misfits, arguments)), self.total
        return [
            Misfit(
                sums[_SQUARES][k],
                float(sums[_WEIGHTED][k]) / total,
                float(sums[_LARGEST][k]),
                sums[_MOMENTS][k] / total if moments else None,
                {key._replace(node=()): array for key, array in sums.items() if key.node == (k,)},
            )
            for k in range(len(values))
        ]


def _masses(batch: Batch, observation: Observation, weights: Column) -> Sums:
    return observation.masses(batch, weights(batch))


def _totals(batch: Batch, column: Column) -> Sums:
    if is_constant(weights := column(batch)):
        counts, total, largest = np.array([len(weights)]), weights[0] * len(weights), weights[0]
    else:
        counts = np.count_nonzero(np.atleast_2d(weights), axis=1)
        total, largest, weights = weights.sum(), weights.max(), weights[weights > 0]
    return {_COUNTS: counts, _TOTALS: total, _LARGEST: largest, _SPREAD: histogram(weights)}


def _capped(batch: Batch, weights: Column, cap: float) -> Floats:
    return np.minimum(weights(batch), cap)


def _predicted(batch: Batch, observation: Observation, vector: Floats) -> Floats:
    return observation.predict(batch, vector)


def _moments(
    batch: Batch, observation: Observation, weights: Column, values: Sequence[Column]
) -> Sums:
    found = [observation.adjoint(batch, times(weights(batch), column(batch))) for column in values]
    return {_MOMENTS: np.array(found)}


def _misfits(
    batch: Batch, observation: Observation, adjoint: bool, column: Column, *pairs: Sequence[Column]
) -> Sums:
    weights, found, tallies = column(batch), [], {}
    for k, (values, model) in enumerate(zip(*pairs, strict=True)):
        np.subtract(values(batch), residuals := model.own(batch), out=residuals)
        if residuals.ndim > 1:
            residuals *= weights > 0
        weighted, rows = times(weights, residuals), np.atleast_2d(residuals)
        squares = np.einsum("cm,cm->c", rows, rows)
        total = (
            squares.sum()
            if weighted is residuals
            else np.einsum("m,m", weighted.ravel(), rows.ravel())
        )
        moments = observation.adjoint(batch, weighted) if adjoint else 0
        for key, array in observation.tally(batch, residuals, weights).items():
            tallies[key._replace(node=(k,))] = array
        found.append((squares, total, max(rows.max(), -rows.min()), moments))
    keys = _SQUARES, _WEIGHTED, _LARGEST, _MOMENTS
    return dict(zip(keys, map(np.array, zip(*found, strict=True)), strict=True)) | tallies
