"""Preconditioned conjugate gradients, for symmetric positive semi-definite operators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.progress import progress
from geoquad._kernels.algebra import add_multiple, dot, scale_and_add

# On a singular system, rounding makes the iteration diverge once it is nearly done.
_NEARLY_DONE = 1e-11


class Operator(Protocol):
    """A matrix and an approximation to its inverse. Both return new arrays."""

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the matrix."""

    def precondition(self, vector: Floats) -> Floats:
        """Multiply by the approximate inverse."""


@dataclass(frozen=True)
class Solution:
    """The result, and whether it meets the tolerance."""

    vector: Floats
    steps: int
    converged: bool
    residual: float
    """The residual's norm, relative to that of the right-hand side."""


@dataclass(frozen=True)
class Restricted:
    """A matrix for the unknowns at which `kept` is 1, and vectors that are zero elsewhere."""

    whole: Operator
    kept: Floats

    def apply(self, vector: Floats) -> Floats:
        """Multiply by the matrix."""
        return self.kept * self.whole.apply(vector)

    def precondition(self, vector: Floats) -> Floats:
        """Multiply by an approximate inverse."""
        return self.kept * self.whole.precondition(vector)


def norm(vector: Floats) -> float:
    """Return the Euclidean length."""
    return float(np.sqrt(dot(vector, vector)))


def solve(
    operator: Operator,
    target: Floats,
    *,
    tolerance: float,
    max_steps: int,
    start: Floats | None = None,
    hopeless: Callable[[Floats, int, float], bool] | None = None,
) -> Solution:
    """Iterate until the residual's length is at most `tolerance`, an absolute figure.

    `hopeless` sees each iterate, the step count and the residual's length, and can give up.
    """
    vector = np.zeros_like(target) if start is None else start.copy()
    residual = target.copy() if start is None else target - operator.apply(vector)
    direction, alignment, steps = np.zeros_like(target), 1.0, 0
    first = length = norm(residual)
    best, best_length = vector, np.inf
    with progress("Solving") as update:
        while length > tolerance and steps < max_steps:
            improved = operator.precondition(residual)
            previous, alignment = alignment, dot(residual, improved)
            scale_and_add(direction, alignment / previous, improved)
            image = operator.apply(direction)
            curvature = dot(direction, image)
            if not (curvature > 0 and alignment > 0):  # Singular to working precision.
                break
            add_multiple(vector, alignment / curvature, direction)
            add_multiple(residual, -alignment / curvature, image)
            length, steps = norm(residual), steps + 1
            if length < min(_NEARLY_DONE * first, best_length / 2):
                best, best_length = vector.copy(), length
            if length > 1e4 * best_length or (hopeless and hopeless(vector, steps, length)):
                break
            update(np.log(first / max(length, tolerance)) / np.log(first / tolerance))
    if best_length < length:
        vector, length = best, best_length
    return Solution(vector, steps, length <= tolerance, length / (norm(target) or 1.0))
