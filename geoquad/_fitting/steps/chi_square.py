"""Telling when the data's errors do not match their scatter."""

import numpy as np
from scipy.special import chdtr

from geoquad._base.errors import warn
from geoquad._fitting.steps.least_squares import Estimator, LeastSquares
from geoquad._fitting.steps.standard_error import noise_columns

_FAR = 2.0
_CHANCE = 1e-4


def residual_freedom(estimator: Estimator) -> float:
    """Return the expected χ² of a fit's residuals, if the stated errors are correct."""
    design = estimator.design
    count = design.source.count * design.observation.per_weight
    unknowns = np.count_nonzero(design.observation.degrees >= 0)
    if isinstance(estimator, LeastSquares) and not estimator.damping:
        return float(count - unknowns)
    if unknowns < 0.02 * count:
        return float(count - unknowns / 2)
    found = estimator.estimate(list(noise_columns(min(1 + 4000 // count, 16))), 1e-4)
    return float(np.mean([estimate.misfit.weighted for estimate in found])) * design.total


def judge_errors(reduced: float, freedom: float, consequence: str) -> None:
    """Warn if a reduced χ² is far from 1, and further than chance would take it."""
    below = chdtr(freedom, reduced * freedom)
    if 1 / _FAR <= reduced <= _FAR or _CHANCE < below < 1 - _CHANCE:
        return
    cause = (
        "The errors are too small, or the field has detail that the model misses"
        if reduced > 1
        else "The errors are too large, or correlated between neighbours"
    )
    warn(
        f"The values scatter {np.sqrt(reduced):.2g} times as much as their errors say (reduced "
        f"chi-square {reduced:.3g}). {cause}; {consequence}"
    )
