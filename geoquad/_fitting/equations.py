"""The normal equations: minimise the weighted mean of (value − model)², plus a penalty."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.threads import thread_count, work_alone
from geoquad._fitting.parts.observation import System
from geoquad._kernels.algebra import dot
from geoquad._solvers.conjugate_gradients import Solution, norm, solve

FULL_TOLERANCE = 1e-14
_SMALL_SYSTEMS = range(2**11, 2**17)  # Unknowns. Smaller ones would only wait for the interpreter.


@dataclass(frozen=True)
class Equations:
    """The equations of one damping. Moments are sums over the data, divided by the total weight."""

    system: System
    penalty: Floats | None
    max_steps: int

    def solve(
        self,
        moments: Floats,
        tolerance: float = FULL_TOLERANCE,
        *,
        start: Floats | None = None,
        max_steps: int | None = None,
    ) -> Solution:
        """Return the coefficients, to a tolerance relative to the moments."""
        (operator, scale, _), steps = self.system, max_steps or self.max_steps
        target = scale * moments
        start = self.system.unknowns(start) if start is not None and target.any() else None
        found = solve(
            operator, target, tolerance=tolerance * norm(target), max_steps=steps, start=start
        )
        return replace(found, vector=scale * found.vector)

    def solve_each(self, moments: Floats, tolerance: float = FULL_TOLERANCE) -> list[Solution]:
        """Solve for each row. Systems too small to share among threads get one thread each."""
        solve_one = partial(self.solve, tolerance=tolerance)
        first = solve_one(moments[0])  # Also fills the operator's caches.
        threads = min(thread_count(), len(moments) - 1)
        if threads < 2 or moments.shape[1] not in _SMALL_SYSTEMS:
            return [first, *map(solve_one, moments[1:])]
        with ThreadPoolExecutor(threads, initializer=work_alone) as pool:
            return [first, *pool.map(solve_one, moments[1:])]

    def refined(self, solution: Solution, moments: Floats, misfit: Floats) -> Solution:
        """Correct a solution by `misfit`, the moments of its residuals at the real sites."""
        gradient = misfit if self.penalty is None else misfit - self.penalty * solution.vector
        share = norm(self.system.scale * gradient) / (norm(self.system.scale * moments) or 1.0)
        if share <= 10 * FULL_TOLERANCE or not solution.converged:
            return solution
        step = self.solve(gradient, FULL_TOLERANCE / share)
        return replace(
            solution, vector=solution.vector + step.vector, steps=solution.steps + step.steps
        )

    def mean_square(self, vector: Floats) -> float:
        """Return the weighted mean of a model's square at the sites, plus its penalty."""
        scaled = self.system.unknowns(vector)
        return max(dot(scaled, self.system.operator.apply(scaled)), 0.0)

    def noise_gain(self, sought: Mask, most: float) -> float:
        """Estimate the fit's variance, as a multiple of that from evenly spread sites.

        That is the mean eigenvalue of the matrix's inverse, found from one random probe. It is
        infinite if it exceeds `most`, or if some model vanishes at all the sites.
        """
        if self.system.gain is not None:
            return self.system.gain
        probe, count = np.zeros(len(sought)), np.count_nonzero(sought)
        probe[sought] = np.random.default_rng(0).normal(size=count)
        probe /= norm(probe)
        solution = solve(
            self.system.operator,
            probe,
            tolerance=0.02 / np.sqrt(count),  # Well below the probe's share in any one direction.
            max_steps=self.max_steps,
            hopeless=lambda vector, *_: dot(vector, probe) > most,
        )
        return dot(solution.vector, probe) if solution.converged else np.inf
