"""Telling when the data's errors do not match their scatter."""

import numpy as np
from scipy.special import chdtr

from geoquad._base.errors import warn

_FAR = 2.0
_CHANCE = 1e-4


def judge_errors(reduced: float, freedom: float, consequence: str) -> None:
    """Warn if a reduced χ² is far from 1, and further than chance would take it."""
    below = chdtr(freedom, reduced * freedom)
    if 1 / _FAR <= reduced <= _FAR or _CHANCE < below < 1 - _CHANCE:
        return
    cause = (
        "The errors are too small, or the field has detail that the model misses"
        if reduced > 1
        else "The errors are too large, or neighbours share them"
    )
    warn(
        f"The values scatter {np.sqrt(reduced):.2g} times as much as their errors say (reduced "
        f"chi-square {reduced:.3g}). {cause}; {consequence}"
    )
