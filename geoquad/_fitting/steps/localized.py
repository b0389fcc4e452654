"""The operator σₙ as an estimator, and its rule, which is found from sums like all else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._fitting.columns import Column, given, times
from geoquad._fitting.design import Design
from geoquad._fitting.equations import FULL_TOLERANCE
from geoquad._fitting.parts.observation import Observation
from geoquad._fitting.steps.least_squares import Estimate, LeastSquares, measured
from geoquad._fitting.steps.overfitting import Overfit, judge_filtered
from geoquad._quadrature.lsq import Attempt, refined_rule, rule_budget
from geoquad._quadrature.weights import STABLE_SUM, Weights
from geoquad._solvers.conjugate_gradients import Solution
from geoquad._streaming.source import Batch, InMemory, Work
from geoquad._streaming.sums import Key, Sums, combined

_APPROXIMATE_RULE = 2e-2  # The length of the errors in all harmonics. The largest is about 1e-3.
_TOTAL = Key("total")
_INTEGRALS, _ABSOLUTE, _NEGATIVE, _SPREAD = map(
    Key, ("integrals", "absolute", "negative", "spread")
)


@dataclass(frozen=True)
class SummedRule:
    """A rule's weights, with what one pass measured of them."""

    weights: Column
    degree: int
    absolute_sum: float
    negative: int
    spread: float
    """Σ w²/μ, for initial weights μ: the factor on the variance of a weighted mean."""
    error: float = 0.0
    steps: int = 0
    virtual_sites: int = 0


def measure_rule(
    design: Design,
    weights: Column,
    virtual: Batch | None = None,
    also: Sequence[Work] = (),
    *,
    integrals: bool = True,
) -> Attempt[SummedRule]:
    """Measure weights against the harmonics of a design, on its sites and any `virtual` ones."""
    work = Work(_rule_sums, (design.observation if integrals else None, weights))
    sums = design.source.run("Applying the rule", work, also)
    sums = combined(sums, InMemory(virtual).run("", work)) if virtual else sums
    rule = SummedRule(
        weights,
        design.observation.degree,
        float(sums[_ABSOLUTE]),
        int(sums[_NEGATIVE]),
        float(sums[_SPREAD]) * float(sums[_TOTAL]),
        virtual_sites=len(virtual.sites) if virtual else 0,
    )
    return Attempt(
        rule, np.eye(1, design.observation.packing.size)[0] - sums[_INTEGRALS], rule.absolute_sum
    )


def rule_on_rows(batch: Batch, rows: Weights, by_site: Floats | None) -> SummedRule:
    """Describe a rule that has one weight for each row of a grid, and perhaps these `by_site`."""
    assert batch.layout
    weights, columns = rows.values, batch.layout.columns
    site_weights = batch.layout.by_row(batch.weights)
    assert site_weights is not None
    relative = np.divide(weights, site_weights, out=np.zeros(len(weights)), where=site_weights > 0)
    return SummedRule(
        given(batch.layout.by_site(weights) if by_site is None else by_site),
        rows.degree,
        columns * float(np.abs(weights).sum()),
        columns * int(np.count_nonzero(weights < 0)),
        columns**2 * float(np.sum(weights * relative) * site_weights.sum()),
        rows.error,
        rows.steps,
    )


def find_rule(
    design: Design,
    gram_sums: Sums,
    *,
    dim: int,
    stable: bool = False,
    approximate: bool = False,
    virtual: Batch | None = None,
    also: Callable[[Column], Sequence[Work]] = lambda _: (),
) -> SummedRule | None:
    """Return the LSQ rule of a design whose `gram_sums` are known, or None if there is none.

    `also` gives the work that is likely to follow for some weights.
    """
    observation, total, looked = design.observation, design.total, STABLE_SUM**2
    if virtual:
        gram_sums = combined(gram_sums, observation.gram_sums(virtual, design.weights(virtual)))
        total += float(design.weights(virtual).sum())

    def weights(previous: SummedRule | None, polynomial: Floats) -> Column:
        factors = design.model(polynomial / total)
        return Column(_weights, design.weights, factors, previous and previous.weights, reused=True)

    def attempt(previous: SummedRule | None, polynomial: Floats) -> Attempt[SummedRule]:
        return measure_rule(design, column := weights(previous, polynomial), virtual, also(column))

    def absolute_sum(polynomial: Floats) -> float:
        """(Σ|w|)² is below the constant term, so a pass is due only once that has grown."""
        nonlocal looked
        if polynomial[0] < 1.5 * looked:
            return 0.0
        looked = polynomial[0]
        return measure_rule(design, weights(None, polynomial), integrals=False).absolute_sum

    count = design.source.count + (len(virtual.sites) if virtual else 0)
    found = refined_rule(
        observation.gram(gram_sums, total)(None).operator,
        observation.packing.size,
        rule_budget(observation.degree, count, dim, stable=stable),
        attempt,
        absolute_sum if stable else None,
        approximate=_APPROXIMATE_RULE if approximate else None,
    )
    return found and replace(found[0], error=found[1], steps=found[2])


def _weights(
    batch: Batch, site_weights: Column, factors: Column, previous: Column | None
) -> Floats:
    weights = times(site_weights(batch), factors(batch))
    return weights + previous(batch) if previous else weights


def _rule_sums(batch: Batch, observation: Observation | None, rule: Column) -> Sums:
    site_weights, weights = batch.weights, rule(batch)
    relative = np.divide(weights, site_weights, out=np.zeros(len(weights)), where=site_weights > 0)
    return {
        _INTEGRALS: observation.adjoint(batch, weights) if observation else 0.0,
        _TOTAL: site_weights.sum(),
        _ABSOLUTE: np.abs(weights).sum(),
        _NEGATIVE: np.count_nonzero(weights < 0),
        _SPREAD: np.einsum("m,m", weights, relative),
    }


@dataclass
class Localized:
    """σₙ: filter the moments of weight × value. `response` gives the filter for any degree.

    With a `filling`, the rule also has virtual sites, that take the filling's
    values. The rule integrates that part exactly, so only its residuals are summed. Keeping only
    a `share` of them takes the noise out of the values before σₙ sees them.
    """

    design: Design
    rule: SummedRule
    response: Callable[[int], Floats]
    filling: LeastSquares | None = None
    share: float = 1.0
    filling_tolerance: float = 1e-13

    def __post_init__(self) -> None:
        # The field that fills gaps is only a smooth guess.
        self.accepted_residual = max(1e-6, self.filling_tolerance)
        self.damping = self.filling.damping if self.filling else 0.0
        self.even = not self.rule.virtual_sites and self.rule.absolute_sum <= STABLE_SUM
        self.even &= self.filling is None or self.share < 1
        self._degrees: Ints = np.maximum(self.design.observation.degrees, 0)
        self._factors = self.response(self.design.observation.degree)[self._degrees]

    def estimate(
        self, values: Sequence[Column], tolerance: float = FULL_TOLERANCE
    ) -> list[Estimate]:
        """Apply σₙ."""
        smooth = None
        if self.filling:
            equations = self.design.equations(self.damping)
            tolerance = max(tolerance, self.filling_tolerance)
            smooth = equations.solve_each(self.design.moments(values), tolerance)
        return measured(self.design, values, self.corrected(values, smooth))

    def corrected(
        self, values: Sequence[Column], smooth: Sequence[Solution] | None
    ) -> list[Solution]:
        """Return σₙ of each smooth field, plus σₙ of its residuals."""
        smooth = smooth or [Solution(np.zeros(len(self._factors)), 0, True, 0.0)] * len(values)
        less = [self.design.model(field.vector) for field in smooth]
        less *= any(field.vector.any() for field in smooth)
        return [
            replace(field, vector=(field.vector + self.share * moments) * self._factors)
            for field, moments in zip(
                smooth, self.design.moments(values, self.rule.weights, less), strict=True
            )
        ]

    def judge(self, estimate: Estimate, power: Floats) -> Overfit | None:
        """Compare with σₙ of lower degree, unless gaps were filled."""
        if self.filling or not self.even:
            return None
        misfit = estimate.misfit
        count = self.design.source.count
        observation = self.design.observation
        return judge_filtered(
            np.bincount(self._degrees, estimate.solution.vector**2).astype(float),
            np.bincount(self._degrees[observation.degrees >= 0]).astype(float),
            self.response,
            misfit=misfit.weighted
            if self.design.by_precision
            else float(misfit.squares.sum()) / count,
            count=count * observation.per_weight,
            spread=self.rule.spread,
        )
