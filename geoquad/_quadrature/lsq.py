"""Algorithm LSQ: weights mass·Q(site), where the polynomial Q solves one Gram system."""

from collections.abc import Callable

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._quadrature.conjugate_gradients import Operator, Solution, solve
from geoquad._quadrature.weights import (
    ACCEPTED_ERROR,
    HOPELESS_VARIANCE,
    STABLE_SUM,
    TARGET_ERROR,
    Weights,
    degree_bound,
    shortfall,
)
from geoquad._sites.sites import Sites
from geoquad._transforms.hyperspherical import polynomial_count
from geoquad._transforms.plans import GramPlan, transform_at

_ROUGH_ERROR = 1e-5
_REFINEMENTS = 3
STABLE_STEPS = 900  # Stable rules take under 450 steps, even on heavily clustered sites.


def step_budget(degree: int, sites: int, dim: int = 2) -> int:
    """Return how many steps a solver may take: more where they are cheap."""
    cost = (degree + 1) ** 3 if dim == 2 else 2 * polynomial_count(degree, dim) * sites
    return int(np.clip(2e10 / cost, 1500, 40_000))


def solve_for_polynomial(
    gram: Operator,
    target: Floats,
    tolerance: float,
    steps: int,
    absolute_sum: Callable[[Floats], float] | None = None,
) -> Solution:
    """Solve a rule's Gram system, giving up once it is plain that no usable rule will come.

    With `absolute_sum`, which gives Σ|w| for a polynomial, an unstable rule is not usable.
    """

    def hopeless(vector: Floats, step: int, residual: float) -> bool:
        if absolute_sum and step % 20 == 0 and absolute_sum(vector) > 1.1 * STABLE_SUM:
            return True
        # The constant term only grows, towards Σ w²/mass.
        return bool(vector[0] > HOPELESS_VARIANCE or (step > steps / 3 and residual > 1e-2))

    return solve(gram, target, tolerance=tolerance, max_steps=steps, hopeless=hopeless)


def lsq_weights(
    sites: Sites, masses: Floats, degree: int, *, stable: bool = False, rough: bool = False
) -> Weights | None:
    """Return the exact weights of least Σ w²/mass, or None if there are none.

    With `stable`, unstable weights count as none. `rough` ones are exact to five digits only,
    which is enough to tell whether they are stable.
    """
    if degree > degree_bound(len(sites), sites.dim):
        return None
    if masses is sites._own_weights:  # Exact as they stand, if the degree is theirs.
        error = float(np.abs(shortfall(transform_at(sites, degree), masses)).max())
        if error <= ACCEPTED_ERROR:
            return Weights(masses.copy(), degree, error, 0)
    plan = GramPlan(sites, degree)
    # With more harmonics than sites only symmetric sites succeed, and they do so quickly.
    quick = stable or polynomial_count(degree, sites.dim) > len(sites)
    budget = STABLE_STEPS if quick else step_budget(degree, len(sites), sites.dim)
    tolerance, accepted = (_ROUGH_ERROR,) * 2 if rough else (TARGET_ERROR, ACCEPTED_ERROR)

    def absolute_sum(polynomial: Floats) -> float:
        return float(np.abs(masses * plan.transform.synthesis(polynomial)).sum())

    gram, residual = plan.gram(masses), plan.integrals()
    best, steps = Weights(np.zeros(len(sites)), degree, np.inf, 0), 0
    for _ in range(1 + _REFINEMENTS):
        solution = solve_for_polynomial(
            gram, residual, tolerance, budget, absolute_sum if stable else None
        )
        weights = plan.transform.synthesis(solution.vector)
        weights *= masses
        weights += best.values
        residual, steps = shortfall(plan.transform, weights), steps + solution.steps
        error, previous = float(np.abs(residual).max()), best.error
        if error < previous:
            best = Weights(weights, degree, error, steps)
        if not tolerance < error < min(previous / 2, 1e-6) or (stable and not best.stable):
            break
    return best if best.error <= accepted and (best.stable or not stable) else None
