"""`Design`: an observation of weighted data, and the sums that every fit to them starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._fitting import design_sums
from geoquad._fitting.columns import WEIGHTS, Column, median
from geoquad._fitting.design_sums import (
    COUNTS,
    LARGEST,
    MOMENTS,
    SPREAD,
    SQUARES,
    TOTALS,
    WEIGHTED,
    Model,
)
from geoquad._fitting.equations import Equations
from geoquad._fitting.parts.observation import Gram, Observation, Prior, System
from geoquad._streaming.source import Batch, Source, Work
from geoquad._streaming.sums import Sums

# Noise gains: a fit's variance as a multiple of that from evenly spread sites.
EVEN_GAIN = 3.0  # Rules out a gap.
DETERMINED_GAIN = 100.0  # Needs no damping.
HOPELESS_GAIN = 1e8

MOST_WEIGHT = 100  # Times the typical one.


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
    """A row of weight zero is ignored. A stream does `likely` work in the Gram matrix's pass."""

    source: Source
    observation: Observation
    prior: Prior
    max_steps: int
    weights: Column = WEIGHTS
    likely: list[Work] = field(default_factory=list)
    expected: Column | None = None
    """Values that will be fitted, whose moments are summed along with the Gram matrix."""
    capped: bool = False
    """Whether these are another design's `with_capped_weights` weights."""
    same_weights: "Design | None" = field(default=None, init=False)
    """Another design that has counted, or will count, these weights."""
    _latest: tuple[float, Equations] | None = field(default=None, init=False)
    _moments: Floats | None = field(default=None, init=False)
    _gains: dict[float, float] = field(default_factory=dict, init=False)

    def weighted(self, weights: Column, values: Column | None = None) -> "Design":
        """Return the design for other weights, with which these values will be fitted."""
        return replace(self, weights=weights, likely=[], expected=values)

    def with_prior(self, prior: Prior) -> "Design":
        """Change the prior, and keep the sums."""
        if prior is not self.prior and self._latest and self._latest[0]:
            self._latest = None
        self.prior = prior
        return self

    def gram_sums(self) -> Sums:
        """Return the sums from which the observation makes its Gram matrix."""
        also = [Work(design_sums.totals, (self.weights,)), *self.likely]
        work = Work(design_sums.gram_sums, (self.observation, self.weights, self.expected))
        sums = self.source.run("Summing", work, also)
        self._moments = sums.pop(MOMENTS, None)
        return sums

    @cached_property
    def _known_gram(self) -> System | None:
        whole = self.source.whole
        return self.observation.known_gram(whole, self.weights(whole)) if whole else None

    @cached_property
    def gram(self) -> Gram:
        """The Gram matrix."""
        return self.observation.gram(self.gram_sums(), self.total)

    @cached_property
    def totals(self) -> Sums:
        """The sums that describe the weights."""
        if self.same_weights:
            return self.same_weights.totals
        return self.source.run("Counting", Work(design_sums.totals, (self.weights,)))

    @property
    def by_precision(self) -> bool:
        """Whether the weights are the data's own. A grid's areas say nothing of its noise."""
        return self.weights is WEIGHTS

    @property
    def counts(self) -> Floats:
        """The values of each component."""
        return np.asarray(self.totals[COUNTS])

    @property
    def size(self) -> int:
        """The number of values."""
        return int(self.counts.sum()) * self.observation.per_weight

    @property
    def total(self) -> float:
        """The sum of the weights, averaged over the components that have any."""
        return float(self.totals[TOTALS]) / np.count_nonzero(self.counts)

    @cached_property
    def dominance(self) -> float:
        """The largest weight, as a multiple of the typical one."""
        if self.totals[LARGEST] * self.counts.sum() == self.totals[TOTALS]:
            return 1.0
        return float(self.totals[LARGEST]) / median(self.totals[SPREAD])

    @cached_property
    def with_capped_weights(self) -> "Design | None":
        """The design with capped weights, if a few precise data make the rest act as a gap."""
        if self.capped or self.dominance <= MOST_WEIGHT:
            return None
        cap = MOST_WEIGHT * float(self.totals[LARGEST]) / self.dominance
        return replace(self.weighted(Column(_capped, self.weights, cap)), capped=True)

    def equations(self, damping: float) -> Equations:
        """Return the normal equations. The latest are kept."""
        if self._latest is None or self._latest[0] != damping:
            added = damping * self.observation.penalty(self.prior) if damping else None
            system = (None if damping else self._known_gram) or self.gram(added)
            self._latest = damping, Equations(system, added, self.max_steps)
        return self._latest[1]

    def gain(self, most: float) -> float:
        """Return the noise gain of undamped least squares; infinite if it exceeds `most`."""
        if most not in self._gains:
            equations = self.equations(0.0)
            if self.with_capped_weights:  # Determined or not, such a fit is far from even.
                self._gains[most] = max(self.with_capped_weights.gain(most), 2 * EVEN_GAIN)
            else:
                self._gains[most] = equations.noise_gain(self.observation.degrees >= 0, most)
        return self._gains[most]

    def moments_work(
        self, values: Sequence[Column], weights: Column | None = None, less: Sequence[Model] = ()
    ) -> Work:
        """Return the work that `moments` will ask for."""
        arguments = self.observation, weights or self.weights, tuple(values), tuple(less)
        return Work(design_sums.moments, arguments)

    def moments(
        self, values: Sequence[Column], weights: Column | None = None, less: Sequence[Model] = ()
    ) -> Floats:
        """Return each column's weighted mean of value × basis function, or its sum by a rule.

        With one model for each column, it is the residuals that are summed.
        """
        if self._moments is not None and list(values) == [self.expected] and not (weights or less):
            return self._moments / self.total
        sums = self.source.run("Summing", self.moments_work(values, weights, less))[MOMENTS]
        return sums if weights else sums / self.total

    def model(self, vector: Floats) -> Model:
        """Return the values that coefficients give."""
        return Model(self.observation, vector)

    def measure(
        self, values: Sequence[Column], models: Sequence[Model], *, moments: bool = False
    ) -> list[Misfit]:
        """Return the misfit of each model to its values."""
        arguments = self.observation, moments, self.weights, tuple(values), tuple(models)
        sums = self.source.run("Measuring residuals", Work(design_sums.misfits, arguments))
        total = self.total
        return [
            Misfit(
                sums[SQUARES][k],
                float(sums[WEIGHTED][k]) / total,
                float(sums[LARGEST][k]),
                sums[MOMENTS][k] / total if moments else None,
                {key._replace(node=()): array for key, array in sums.items() if key.node == (k,)},
            )
            for k in range(len(values))
        ]


def _capped(batch: Batch, weights: Column, cap: float) -> Floats:
    return np.minimum(weights(batch), cap)
