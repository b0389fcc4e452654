"""Weighted, damped least squares: minimise Σ mass·(value − f)² + damping·∫(Δf)²."""

from dataclasses import replace
from functools import cached_property

from geoquad._base.arrays import Floats
from geoquad._fitting.damping import Damped, Levels, MultilevelDamped, roughness
from geoquad._fitting.verdicts import noise_gain
from geoquad._quadrature.conjugate_gradients import Operator, Solution, norm, solve
from geoquad._transforms.gram import GridGram
from geoquad._transforms.plans import AnyPacking

FULL_TOLERANCE = 1e-14


class NormalEquations:
    """The Gram matrix of masses that sum to 1, ready to be solved with any damping."""

    def __init__(self, gram: Operator, packing: AnyPacking, dim: int, max_steps: int) -> None:
        self.gram, self.packing, self.max_steps, self._dim = gram, packing, max_steps, dim
        self._latest: tuple[float, Operator] = (0.0, gram)

    def operator(self, damping: float) -> Operator:
        """Return the matrix with its preconditioner."""
        if damping == 0:
            return self.gram
        if damping != self._latest[0]:
            self._latest = (
                damping,
                (
                    MultilevelDamped(self._levels, damping)
                    if isinstance(self.gram, GridGram)
                    else Damped(self.gram, damping * roughness(self.packing, self._dim))
                ),
            )
        return self._latest[1]

    def solve(
        self,
        moments: Floats,
        damping: float,
        tolerance: float = FULL_TOLERANCE,
        *,
        start: Floats | None = None,
        max_steps: int | None = None,
    ) -> Solution:
        """Solve for the data's moments Σ mass·value·Y, to a tolerance relative to them."""
        return solve(
            self.operator(damping),
            moments,
            tolerance=tolerance * norm(moments),
            max_steps=max_steps or self.max_steps,
            start=start if moments.any() else None,
        )

    def noise_gain(self, most: float) -> float:
        """Estimate the undamped fit's variance as a multiple of that from evenly spread sites."""
        return noise_gain(self.gram, self.packing.used, self.packing.size, most, self.max_steps)

    def refined(
        self, solution: Solution, moments: Floats, misfit: Floats, damping: float
    ) -> Solution:
        """Correct a solution by `misfit`, the moments of its residuals at the real sites."""
        gradient = misfit - damping * roughness(self.packing, self._dim) * solution.vector
        share = norm(gradient) / (norm(moments) or 1.0)
        if share <= 10 * FULL_TOLERANCE or not solution.converged:
            return solution
        step = self.solve(gradient, damping, FULL_TOLERANCE / share)
        vector, steps = solution.vector + step.vector, solution.steps + step.steps
        return replace(solution, vector=vector, steps=steps)

    @cached_property
    def _levels(self) -> Levels:
        assert isinstance(self.gram, GridGram)
        return Levels(self.gram)
