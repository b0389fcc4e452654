"""Estimators, which are linear maps from values to coefficients; and least squares as one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._fitting.columns import Column
from geoquad._fitting.design import DETERMINED_GAIN, EVEN_GAIN, Design, Misfit
from geoquad._fitting.design_sums import Model
from geoquad._fitting.equations import FULL_TOLERANCE
from geoquad._fitting.steps.overfitting import Overfit, judge_least_squares
from geoquad._solvers.conjugate_gradients import Solution


class Estimate(NamedTuple):
    """Coefficients, their values at the sites, and their misfit."""

    solution: Solution
    model: Model
    misfit: Misfit


class Estimator(Protocol):
    """A linear map from values at fixed sites to coefficients."""

    design: Design
    damping: float
    even: bool
    """Whether the sites determine the model evenly, by themselves."""
    accepted_residual: float

    def estimate(
        self, values: Sequence[Column], tolerance: float = FULL_TOLERANCE
    ) -> list[Estimate]:
        """Fit several columns in the same passes."""

    def judge(self, estimate: Estimate, power: Floats) -> Overfit | None:
        """Compare an undamped fit with lower degrees. `power` weights each unknown's square."""


def measured(
    design: Design,
    values: Sequence[Column],
    solutions: Sequence[Solution],
    *,
    moments: bool = False,
) -> list[Estimate]:
    """Return solutions with their misfits."""
    models = [design.model(solution.vector) for solution in solutions]
    return list(map(Estimate, solutions, models, design.measure(values, models, moments=moments)))


@dataclass
class LeastSquares:
    """Least squares. `gain` is the noise gain of an undamped fit, where that is known."""

    design: Design
    damping: float
    gain: float = np.inf
    accepted_residual: float = 1e-10

    def __post_init__(self) -> None:
        self.even = not self.damping and self.gain <= EVEN_GAIN

    @classmethod
    def undamped(cls, design: Design, gain: float) -> "LeastSquares":
        """Refuse a fit that the sites do not determine, and warn of an unstable one."""
        degree = design.observation.degree
        remedy = "Use a lower degree, or give damping= (--damping)."
        if np.isinf(gain):
            raise GeoquadError(
                f"The sites do not determine an undamped fit of degree {degree}: they are too few, "
                f"or leave too large a gap. {remedy}"
            )
        if gain > DETERMINED_GAIN:
            warn(
                f"An undamped fit of degree {degree} is unstable at these sites: noise in it is "
                f"about {np.sqrt(gain):.2g} times that from evenly spread ones. {remedy}"
            )
        return cls(design, 0.0, gain)

    def estimate(
        self, values: Sequence[Column], tolerance: float = FULL_TOLERANCE
    ) -> list[Estimate]:
        """Solve, and refine at the real sites unless rounding cannot have grown."""
        design, equations = self.design, self.design.equations(self.damping)
        moments = design.moments(values)
        refine = tolerance <= FULL_TOLERANCE and not (self.even and design.observation.exact_gram)
        found = measured(design, values, equations.solve_each(moments, tolerance), moments=refine)
        for k, (first, _, misfit) in enumerate(found):
            final = (
                first
                if misfit.moments is None
                else equations.refined(first, moments[k], misfit.moments)
            )
            if final is first:
                continue
            if equations.mean_square(final.vector - first.vector) < 1e-16 * misfit.weighted:
                found[k] = Estimate(final, design.model(final.vector), misfit)
            else:
                (found[k],) = measured(design, values[k : k + 1], [final])
        return found

    def judge(self, estimate: Estimate, power: Floats) -> Overfit | None:
        """Compare with refits of lower degree. An unstable fit has already been warned of."""
        if self.damping or self.gain > DETERMINED_GAIN:
            return None
        system, degrees = self.design.equations(0.0).system, self.design.observation.degrees
        return judge_least_squares(
            system.operator,
            system.unknowns(estimate.solution.vector),
            np.where((power > 0) | (degrees < 0), degrees, 0),  # Terms of no power are kept.
            power * np.square(system.scale),
            misfit=estimate.misfit.weighted,
            count=self.design.size,
            gain=self.gain,
        )
