"""What every algorithm returns, and the standards that its weights must meet."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._transforms.hyperspherical import polynomial_count
from geoquad._transforms.plans import AnyTransform
from geoquad._transforms.zonal import ZonalTransform

STABLE_SUM = 2.0
"""The largest Σ|w| of a stable rule: one that at most doubles a bounded error in the data."""

TARGET_ERROR = 3e-14
ACCEPTED_ERROR = 1e-10

HOPELESS_VARIANCE = 1e6
"""Σ w²/μ beyond which a rule would amplify noise a thousandfold."""


@dataclass(frozen=True)
class Weights:
    """Weights that are exact to a degree, with the error measured at the sites."""

    values: Floats
    degree: int
    error: float
    steps: int

    @property
    def stable(self) -> bool:
        """Whether Σ|w| is within `STABLE_SUM`."""
        return bool(np.abs(self.values).sum() <= STABLE_SUM)


def shortfall(transform: AnyTransform | ZonalTransform, weights: Floats) -> Floats:
    """Return ∫Y − Σ w·Y for each harmonic, packed."""
    residual = -transform.adjoint(weights)
    residual[0] += 1
    return residual


def degree_for_count(count: int, dim: int) -> int:
    """Return the highest degree on S^dim that has at most `count` harmonics."""
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if polynomial_count(middle, dim) <= count else (low, middle)
    return low


def degree_bound(count: int, dim: int) -> int:
    """Return the degree that no rule on `count` sites exceeds.

    A polynomial of half that degree could vanish at every site, and so would its square.
    """
    return 2 * degree_for_count(count, dim) + 1
