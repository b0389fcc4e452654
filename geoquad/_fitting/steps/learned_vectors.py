"""The estimated spectrum of tangent vectors, and how it divides between χ and ψ.

Their three Cartesian components are smooth scalars, also at the poles, and those spectra add up
to the vectors' own. The division is found by cross-validation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._covariance.scaling import Scaling
from geoquad._fitting.columns import VALUES, Centring, given
from geoquad._fitting.design import MOST_WEIGHT, Design
from geoquad._fitting.parts.observation import Block, Prior
from geoquad._fitting.parts.tangent import Tangent
from geoquad._fitting.sample import Learned
from geoquad._fitting.steps.folds import held_out_sets
from geoquad._fitting.steps.learned_spectrum import Spectrum
from geoquad._sites.vectors import cartesian
from geoquad._streaming.source import Batch, InMemory

_FAINT = 1e-6  # A component that varies so much less than another has nothing to add.
_HIGHEST_TRIED = 90
_STEP, _MOST_STEPS = 4.0, 4  # Of the ratio of the two parts' power.
_WORTHWHILE = 0.002  # The fall in the mean square error that justifies a step.


@dataclass(frozen=True, eq=False)
class LearnedVectors:
    """Like `Learned`. Powers and noise are those of both components together."""

    sample: Batch
    count: int
    unit_error: float | None

    @cached_property
    def axes(self) -> Floats:
        """The principal axes of the vectors, in rows, so that no result depends on x, y and z."""
        vectors = cartesian(self.sample.sites, *self.sample.values)[self.sample.weights > 0]
        return np.linalg.eigh(np.cov(vectors.T / (np.abs(vectors).max() or 1)))[1].T[::-1]

    @cached_property
    def parts(self) -> list[Learned]:
        """The estimates along the significant axes, the greatest first."""
        sample, error = self.sample, self.unit_error and self.unit_error * np.sqrt(2 / 3)
        rows = np.einsum("kj,mj", self.axes, cartesian(sample.sites, *sample.values))
        spreads = np.ptp(rows[:, sample.weights > 0], axis=1)
        kept = rows[: max(np.count_nonzero(spreads > _FAINT * spreads[0]), 1)]
        return [Learned(replace(sample, values=row), self.count, error) for row in kept]

    @cached_property
    def _shares(self) -> Floats:
        scales = np.array([part.scaling.scale for part in self.parts])
        return (scales / self._scale) ** 2 if self._scale else np.ones(len(scales))

    @property
    def _scale(self) -> float:
        return float(np.hypot.reduce([part.scaling.scale for part in self.parts]))

    @cached_property
    def scaling(self) -> Scaling:
        """From the spectrum's units to the values'."""
        first = self.parts[0].scaling
        stated = first.stated and 3 * first.stated * float(self._shares[0])
        return replace(first, offset=0.0, scale=self._scale, stated=stated)

    @cached_property
    def spectrum(self) -> Spectrum:
        """The sum of the components' spectra, which share their sites and so their scales."""
        spectra = [part.spectrum for part in self.parts]
        terms = [s.covariance.scaled(w) for s, w in zip(spectra, self._shares, strict=True)]
        covariance = replace(
            max(terms, key=lambda term: (term.transient.sum(), term.static.sum())),
            static=_total([term.static for term in terms]),
            transient=_total([term.transient for term in terms]),
            noise=sum(term.noise for term in terms),
        )
        limits = [spectrum.limit or 0 for spectrum in spectra]
        return replace(
            spectra[0], covariance=covariance, limit=max(limits) if all(limits) else None
        )

    @cached_property
    def held_out(self) -> float:
        """The mean square error with which kriging predicts a vector from the others."""
        return float(np.dot(self._shares, [part.held_out for part in self.parts]))

    def divided(self, prior: Prior, damping: float, degree: int) -> Prior:
        """Return a prior of the whole spectrum, with the division that predicts best."""
        sample, top = self.sample, min(degree, _HIGHEST_TRIED)
        weights = sample.weights / sample.weights.sum()
        scores = np.minimum(weights, MOST_WEIGHT * np.median(weights[weights > 0]))
        batch = Batch(sample.sites, Centring.of(sample.values)(sample, VALUES), weights)
        name = "tracks" if len(self.spectrum.covariance.transient) else "random"
        observation, folds = Tangent(top), held_out_sets(sample.sites, name)
        designs = [
            Design(InMemory(batch), observation, prior, 100, given(weights * ~f)) for f in folds
        ]
        moments = [design.moments([VALUES])[0] for design in designs]
        # A spectrum holds no mean, and a steady flow's is in degree 1.
        mean = np.hypot.reduce([part.scaling.offset for part in self.parts])
        first = 1 / (1 + min(10 * mean / (self._scale or mean or 1), 1e3) ** 2)
        errors: dict[int, float] = {}

        def error(steps: int) -> float:
            if steps not in errors and abs(steps) <= _MOST_STEPS:
                errors[steps], tried = 0.0, _SplitPrior(prior, _STEP**steps, top, first)
                for design, sums, fold in zip(designs, moments, folds, strict=True):
                    equations = design.with_prior(tried).equations(
                        damping * self.count / len(weights)
                    )
                    missed = design.model(equations.solve(sums, 1e-4).vector)(batch) - batch.values
                    errors[steps] += float(np.sum((scores * missed**2)[:, fold]))
            return errors.get(steps, np.inf)

        best = 0
        for step in (1, -1):
            while best * step >= 0 and error(best + step) < (1 - _WORTHWHILE) * error(best):
                best += step
        return _SplitPrior(prior, _STEP**best, top, first)


def _total(arrays: list[Floats]) -> Floats:
    return np.sum([np.pad(a, (0, max(map(len, arrays)) - len(a))) for a in arrays], axis=0)


@dataclass(frozen=True, eq=False)
class _SplitPrior:
    """A prior that gives ψ `ratio` times the power of χ, fading above the degree `tried`."""

    whole: Prior
    ratio: float
    tried: int
    first: float
    """A factor for degree 1."""

    def __call__(self, block: Block, degrees: Floats) -> Floats:
        ratios = self.ratio ** (self.tried / np.maximum(degrees, self.tried))
        share = (ratios if block.name == "rotational" else 1) / (1 + ratios)
        return self.whole(block, degrees) / (2 * share) * np.where(degrees == 1, self.first, 1)
