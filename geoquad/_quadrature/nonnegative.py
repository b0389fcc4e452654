"""Exact weights with no negative one, by a semismooth Newton method.

Of all such weights, those of least Σ w²/μ are μ·max(Q, 0), where the polynomial Q
minimises the convex function ½·Σ μ·max(Q, 0)² − ∫Q. Its gradient is the rule's error and its
Hessian is the Gram matrix of the sites where Q > 0. If no rule exists, it has no lower bound.
"""

import numpy as np
from scipy.optimize import brentq

from geoquad._base.arrays import Floats
from geoquad._base.progress import progress
from geoquad._quadrature.lsq import lsq_weights
from geoquad._quadrature.weights import (
    ACCEPTED_ERROR,
    HOPELESS_VARIANCE,
    TARGET_ERROR,
    Weights,
    degree_bound,
    shortfall,
)
from geoquad._sites.sites import Sites
from geoquad._solvers.conjugate_gradients import norm, solve
from geoquad._transforms.plans import GramPlan

_NEWTON_STEPS = 60
_INNER_STEPS = 400


def nonnegative_weights(sites: Sites, site_weights: Floats, degree: int) -> Weights | None:
    """Return exact weights that are all at least zero, or None if none are found."""
    if degree > degree_bound(len(sites), sites.dim):
        return None
    if found := _by_newton(sites, site_weights, degree):
        return found
    # On a grid at its limit, inexact Newton steps can fail where LSQ succeeds.
    found = lsq_weights(sites, site_weights, degree, stable=True)
    return found if found and found.values.min() >= 0 else None


def _by_newton(sites: Sites, site_weights: Floats, degree: int) -> Weights | None:
    plan = GramPlan(sites, degree)
    polynomial, integral, steps, previous = np.ones(len(sites)), 1.0, 0, np.inf
    with progress("Removing negative weights") as update:
        for _ in range(_NEWTON_STEPS):
            weights = site_weights * np.maximum(polynomial, 0)
            residual = shortfall(plan.transform, weights)
            error = float(np.abs(residual).max())
            if error <= TARGET_ERROR or previous / 2 < error <= ACCEPTED_ERROR:
                return Weights(weights, degree, error, steps)
            # By duality, this is a lower bound on the Σ w²/μ of any such rule.
            if 2 * integral - (weights * polynomial).sum() > HOPELESS_VARIANCE:
                return None
            if not weights.any():
                return None
            length, previous = norm(residual), error
            tolerance = max(min(0.1, length) * length, TARGET_ERROR / 2)
            gram = plan.gram(site_weights * (polynomial > 0))
            step = solve(gram, residual, tolerance=tolerance, max_steps=_INNER_STEPS)
            change = plan.transform.synthesis(step.vector)
            descent = float((residual * step.vector).sum())
            share = _step_share(site_weights, polynomial, change, descent)
            polynomial += share * change
            integral, steps = integral + share * step.vector[0], steps + step.steps
            update(np.log(min(error, 1)) / np.log(TARGET_ERROR))
    return None


def _step_share(site_weights: Floats, polynomial: Floats, change: Floats, descent: float) -> float:
    """Return the share of a Newton step, at most 1, that lowers the function most."""
    start, pull = np.maximum(polynomial, 0), site_weights * change

    def slope(share: float) -> float:
        return float((pull * (np.maximum(polynomial + share * change, 0) - start)).sum() - descent)

    return (
        float(brentq(slope, 0, 1, xtol=1e-12, rtol=1e-3)) if slope(1) > 0.1 * descent > 0 else 1.0
    )
