"""The one driver under every fit: choose settings, reweight, solve, check and measure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.errors import warn
from geoquad._fitting.columns import Column
from geoquad._fitting.design import Design, Misfit
from geoquad._fitting.parts.observation import Prior
from geoquad._fitting.steps.least_squares import Estimate, Estimator
from geoquad._fitting.steps.robust import Reweighting, reweight
from geoquad._models.base import Model
from geoquad._models.fit_report import Trial

Fitted = TypeVar("Fitted", bound=Model)


@dataclass(frozen=True)
class Choice:
    """A degree and a damping, with the trials and folds that chose them, if any did."""

    degree: int
    damping: float
    curve: tuple[Trial, ...] = ()
    folds: str | None = None
    prior: Prior | None = None
    """In place of the problem's usual one."""


class Problem(Protocol):
    """Data with a kind of model, which settles what the user's options leave open."""

    power: Prior
    """The size of a model's error, by which lower degrees are compared."""
    remedy: str
    """The advice to give if the fit overfits."""

    def choose(self, without: Reweighting | None = None) -> Choice:
        """Return the degree and the damping, leaving out the outliers that are known."""

    def design(self, choice: Choice) -> Design:
        """Return the design of the chosen degree and prior."""

    def estimator(self, choice: Choice) -> Estimator:
        """Return the map from values to coefficients, or raise if the sites allow none."""


@dataclass(frozen=True)
class Outcome:
    """A fit, in the units of the values that the driver was given."""

    choice: Choice
    estimator: Estimator
    estimate: Estimate
    """That of the cleaned values, if the fit was robust."""
    misfit: Misfit
    """To the values as they were given."""
    reweighting: Reweighting | None
    converged: bool

    @property
    def vector(self) -> Floats:
        """The coefficients."""
        return self.estimate.solution.vector

    @property
    def outliers(self) -> Ints:
        """The rows that a robust fit left out, wholly or in part."""
        return self.reweighting.outliers if self.reweighting else np.empty(0, np.int64)


def labelled(model: Fitted, name: str, units: str, dropped: int, body: str | None) -> Fitted:
    """Give a model its labels and its body, and tell it how many rows never reached the solver."""
    model.name, model.units, model.body = str(name), str(units), body
    model.report = replace(model.report, dropped=dropped)
    return model


def drive(problem: Problem, values: Column, *, robust: bool, scale: float = 1.0) -> Outcome:
    """Fit values. Multiplied by `scale`, they have the units used in messages."""
    return next(drive_each([problem], [values], [scale], robust=robust))


def drive_each(
    problems: Sequence[Problem], fields: Sequence[Column], scales: Sequence[float], *, robust: bool
) -> Iterator[Outcome]:
    """Fit fields of the same sites and options: in shared passes, unless their values matter.

    Problems may share their designs, so finish with each outcome before asking for the next.
    """
    for problem, values, scale in zip(problems, fields, scales, strict=True):
        choice = problem.choose()
        if robust and choice.curve:  # That choice was made with the outliers in.
            choice = problem.choose(reweight(problem.design(choice), values, choice.damping))
        estimator = problem.estimator(choice)
        if problem is problems[0] and not (robust or choice.curve):
            for each in zip(problems, fields, scales, estimator.estimate(fields), strict=True):
                yield _judged(choice, estimator, None, *each)
            return
        reweighting = reweight(estimator.design, values, choice.damping) if robust else None
        (estimate,) = estimator.estimate([reweighting.cleaned if reweighting else values])
        yield _judged(choice, estimator, reweighting, problem, values, scale, estimate)


def _judged(
    choice: Choice,
    estimator: Estimator,
    reweighting: Reweighting | None,
    problem: Problem,
    values: Column,
    scale: float,
    estimate: Estimate,
) -> Outcome:
    design = estimator.design
    if design.dominance > 30_000**2:
        warn(
            "Some errors are over 30,000 times smaller than the typical one, so rounding may hide "
            "the other data. Raise the smallest to a thousandth of the typical one."
        )
    if not (estimator.damping or choice.curve):
        # Reweighting shrinks the residuals, so judge by a plain fit without the outliers.
        (plain,) = (
            estimator.estimate([reweighting.without_outliers], 1e-8) if reweighting else [estimate]
        )
        if overfit := estimator.judge(plain, design.observation.penalty(problem.power)):
            overfit.tell(scale, problem.remedy)
    if not (solved := estimate.solution.residual <= estimator.accepted_residual):
        warn(
            "The solver did not converge: its relative residual is "
            f"{estimate.solution.residual:.1e}. Use a lower degree, or more damping."
        )
    if not (settled := reweighting is None or reweighting.settled):
        warn("The robust weights did not converge. Use a lower degree, or more damping.")
    misfit = design.measure([values], [estimate.model])[0] if reweighting else estimate.misfit
    return Outcome(choice, estimator, estimate, misfit, reweighting, bool(solved and settled))
