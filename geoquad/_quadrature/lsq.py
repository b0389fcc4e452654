"""Algorithm LSQ: weights mass·Q(site), where the polynomial Q solves one Gram system."""

from collections.abc import Callable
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
from geoquad._sites.sites import Sites, classical_weights
from geoquad._solvers.conjugate_gradients import Operator, solve
from geoquad._transforms.hyperspherical import polynomial_count
from geoquad._transforms.plans import GramPlan, transform_at

Form = TypeVar("Form")

_ROUGH_ERROR = 1e-5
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
    rough: float | None = None,
) -> tuple[Form, float, int] | None:
    """Return exact weights, their error and the steps taken; None if there are none.

    `attempt` adds mass × polynomial to some weights, and measures the result. With
    `absolute_sum`, which gives Σ|w| for a polynomial, unstable weights count as none. `rough` is
    an error that will do.
    """
    tolerance, accepted = (rough, rough) if rough else (TARGET_ERROR, ACCEPTED_ERROR)

    def hopeless(vector: Floats, step: int, residual: float) -> bool:
        if absolute_sum and step % 20 == 0 and absolute_sum(vector) > 1.1 * STABLE_SUM:
            return True
        # The constant term only grows, towards Σ w²/mass.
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


def lsq_weights(
    sites: Sites, masses: Floats, degree: int, *, stable: bool = False, rough: bool = False
) -> Weights | None:
    """Return the exact weights of least Σ w²/mass, or None if there are none.

    With `stable`, unstable weights count as none. `rough` ones are exact to five digits only,
    which is enough to tell whether they are stable.
    """
    if not (budget := rule_budget(degree, len(sites), sites.dim, stable=stable)):
        return None
    if masses is classical_weights(sites):  # Exact as they stand, if the degree is theirs.
        error = float(np.abs(shortfall(transform_at(sites, degree), masses)).max())
        if error <= ACCEPTED_ERROR:
            return Weights(masses.copy(), degree, error, 0)
    plan = GramPlan(sites, degree)

    def absolute_sum(polynomial: Floats) -> float:
        return float(np.abs(masses * plan.transform.synthesis(polynomial)).sum())

    def attempt(previous: Floats | None, polynomial: Floats) -> Attempt[Floats]:
        weights = plan.transform.synthesis(polynomial)
        weights *= masses
        weights += 0 if previous is None else previous
        return Attempt(weights, shortfall(plan.transform, weights), float(np.abs(weights).sum()))

    size, limit = plan.transform.packing.size, absolute_sum if stable else None
    error = _ROUGH_ERROR * rough
    found = refined_rule(plan.gram(masses), size, budget, attempt, limit, rough=error)
    return found and Weights(found[0], degree, *found[1:])
