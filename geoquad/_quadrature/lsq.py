"""Algorithm LSQ: weights μ·Q(site), for initial weights μ. Q solves one Gram system."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._quadrature.weights import (
    ACCEPTED_ERROR,
    HOPELESS_VARIANCE,
    STABLE_SUM,
    TARGET_ERROR,
    Weights,
    degree_bound,
    shortfall,
)
from geoquad._sites.rows import RowLayout, rows_of
from geoquad._sites.sites import Sites, classical_weights
from geoquad._solvers.conjugate_gradients import Operator, solve
from geoquad._transforms.hyperspherical import polynomial_count
from geoquad._transforms.plans import AnyTransform, GramPlan, transform_at
from geoquad._transforms.zonal import ZonalGram, ZonalTransform

Form = TypeVar("Form")

_REFINEMENTS = 3
_STABLE_STEPS = 900  # Stable rules take under 450 steps, even on heavily clustered sites.


def step_budget(degree: int, sites: int, dim: int = 2) -> int:
    """Return how many steps a solver may take: more where they are cheap."""
    cost = (degree + 1) ** 3 if dim == 2 else 2 * polynomial_count(degree, dim) * sites
    return int(np.clip(2e10 / cost, 1500, 40_000))


def rule_budget(degree: int, sites: int, dim: int, *, stable: bool) -> int:
    """Return the steps that a rule may take; none if there can be no such rule."""
    if degree > degree_bound(sites, dim):
        return 0
    # With more harmonics than sites only symmetric sites succeed, and they do so quickly.
    quick = stable or polynomial_count(degree, dim) > sites
    return _STABLE_STEPS if quick else step_budget(degree, sites, dim)


class Attempt(NamedTuple, Generic[Form]):
    """Weights in any form, with what was measured of them at the sites."""

    weights: Form
    shortfall: Floats
    """∫Y − Σ w·Y for each harmonic."""
    absolute_sum: float


def refined_rule(
    gram: Operator,
    size: int,
    budget: int,
    attempt: Callable[[Form | None, Floats], Attempt[Form]],
    absolute_sum: Callable[[Floats], float] | None = None,
    *,
    approximate: float | None = None,
    watch: Callable[[Floats, float], None] | None = None,
) -> tuple[Form, float, int] | None:
    """Return exact weights, their error and the steps taken; None if there are none.

    `attempt` adds ν × polynomial to some weights, and measures the result. With
    `absolute_sum`, which gives Σ|w| for a polynomial, unstable weights count as none.
    `approximate` is an error that will do. `watch` sees the first polynomials and their residuals.
    """
    tolerance, accepted = (
        (approximate, approximate) if approximate else (TARGET_ERROR, ACCEPTED_ERROR)
    )

    def hopeless(vector: Floats, step: int, residual: float) -> bool:
        if watch and not best:
            watch(vector, residual)
        if absolute_sum and step % 20 == 0 and absolute_sum(vector) > 1.1 * STABLE_SUM:
            return True
        # The constant term only grows, towards Σ w²/μ.
        return bool(vector[0] > HOPELESS_VARIANCE or (step > budget / 3 and residual > 1e-2))

    best, least, steps, target = None, np.inf, 0, np.eye(1, size)[0]
    for _ in range(1 + _REFINEMENTS if budget else 0):
        solution = solve(gram, target, tolerance=tolerance, max_steps=budget, hopeless=hopeless)
        found = attempt(best and best[0], solution.vector)
        target, steps, previous = found.shortfall, steps + solution.steps, least
        if absolute_sum and found.absolute_sum > STABLE_SUM:
            return None
        if (error := float(np.abs(target).max())) < least:
            best, least = (found.weights, error, steps), error
        if not tolerance < error < min(previous / 2, 1e-6):
            break
    return best if least <= accepted else None


@dataclass(frozen=True)
class Solver:
    """Algorithm LSQ for initial weights that are in memory, with their Gram matrix."""

    transform: AnyTransform | ZonalTransform
    gram: Operator
    site_weights: Floats
    degree: int
    budget: int

    def absolute_sum(self, polynomial: Floats) -> float:
        """Return Σ|w| for a polynomial."""
        weights = self.transform.synthesis(polynomial)
        return float(np.einsum("m,m", self.site_weights, np.abs(weights, out=weights)))

    def _attempt(self, previous: Floats | None, polynomial: Floats) -> Attempt[Floats]:
        weights = self.transform.synthesis(polynomial)
        weights *= self.site_weights
        weights += 0 if previous is None else previous
        return Attempt(weights, shortfall(self.transform, weights), float(np.abs(weights).sum()))

    def weights(
        self, *, stable: bool, watch: Callable[[Floats, float], None] | None = None
    ) -> Weights | None:
        """Solve. The arguments are those of `lsq_weights` and `refined_rule`."""
        transform = self.transform
        size = self.degree + 1 if isinstance(transform, ZonalTransform) else transform.packing.size
        limit = self.absolute_sum if stable else None
        found = refined_rule(self.gram, size, self.budget, self._attempt, limit, watch=watch)
        return found and Weights(found[0], self.degree, *found[1:])


def lsq_weights(
    sites: Sites, site_weights: Floats, degree: int, *, stable: bool = False
) -> Weights | None:
    """Return the exact weights of least Σ w²/μ, or None if there are none.

    With `stable`, unstable weights count as none.
    """
    if not (budget := rule_budget(degree, len(sites), sites.dim, stable=stable)):
        return None
    layout, classical = rows_of(sites), site_weights is classical_weights(sites)
    if layout and (by_row := row_weights(layout, site_weights, degree)) is not None:
        found = rule_by_row(layout, by_row, degree, stable=stable, classical=classical)
        return found and replace(found, values=layout.by_site(found.values))
    if classical:  # Exact as they stand, if the degree is theirs.
        error = float(np.abs(shortfall(transform_at(sites, degree), site_weights)).max())
        if error <= ACCEPTED_ERROR:
            return Weights(site_weights.copy(), degree, error, 0)
    plan = GramPlan(sites, degree)
    return Solver(plan.transform, plan.gram(site_weights), site_weights, degree, budget).weights(
        stable=stable
    )


def needs_solver(sites: Sites, site_weights: Floats, degree: int) -> bool:
    """Tell whether `lsq_weights` knows no shorter way than a `Solver` at the sites."""
    if not degree or site_weights is classical_weights(sites):
        return False
    return (layout := rows_of(sites)) is None or row_weights(layout, site_weights, degree) is None


def row_weights(layout: RowLayout, site_weights: Floats, degree: int) -> Floats | None:
    """Return the initial weight of a site in each row, if the rule has one weight a row too.

    Whole rows of more sites than the degree integrate every order but 0 by themselves.
    """
    return layout.by_row(site_weights) if layout.columns > degree else None


def rule_by_row(
    layout: RowLayout, site_weights: Floats, degree: int, *, stable: bool, classical: bool
) -> Weights | None:
    """Return the rule's weight for a site of each row. `classical` `row_weights` may be exact."""
    site_weights = site_weights / site_weights.sum()
    gram = ZonalGram(layout.lat, site_weights, degree)
    error = float(np.abs(shortfall(gram.transform, site_weights)).max())
    found: Weights | None = Weights(site_weights, degree, error, 0)
    if not classical or error > ACCEPTED_ERROR:
        budget = rule_budget(degree, len(site_weights) * layout.columns, 2, stable=stable)
        found = Solver(gram.transform, gram, site_weights, degree, budget).weights(stable=stable)
    return found and replace(found, values=found.values / layout.columns)
