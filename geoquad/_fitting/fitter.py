"""The steps of one fit: choose the degree, clean the values, build the estimator, report."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geoquad._base.arrays import Floats, constant
from geoquad._base.errors import GeoquadError, warn
from geoquad._fitting import overfitting, verdicts
from geoquad._fitting.estimators import Estimator, LeastSquares, Localized
from geoquad._fitting.expansion import Origin
from geoquad._fitting.holes import coverage, needs_no_mask
from geoquad._fitting.problem import Choice, Options, Problem
from geoquad._fitting.report import Report
from geoquad._fitting.robust import Reweighting, reweight
from geoquad._fitting.uncertainty import estimate_noise, unit_variance
from geoquad._quadrature.lsq import lsq_weights
from geoquad._quadrature.weights import Weights
from geoquad._sites.raster import Raster


@dataclass(frozen=True)
class Centring:
    """An offset and a scale for values, so that tolerances refer to their variations."""

    offset: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, values: Floats) -> "Centring":
        """Choose them. They are 0 and 1 wherever those will do, which saves a copy."""
        middle = float(np.median(values[:: 1 + len(values) // 1000]))
        spread = max(values.max() - middle, middle - values.min())
        if 1e-50 < spread < 1e50:
            return cls(0.0 if abs(middle) < spread / 4 else middle)
        return cls(middle, float(2.0 ** (np.frexp(spread)[1] - 1)))

    def apply(self, values: Floats) -> Floats:
        """Centre and scale values."""
        return values if self == Centring() else (values - self.offset) / self.scale

    def lost_constant(self, response: Floats) -> float:
        """Return what to add to a centred result, for a filter that does not keep constants."""
        return float((response[0] - 1) * self.offset / self.scale)

    def undo(self, packed: Floats) -> Floats:
        """Return coefficients in the values' own units."""
        packed = packed * self.scale
        packed[0] += self.offset
        return packed


def fit_field(problem: Problem, values: Floats) -> tuple[Floats, Origin]:
    """Return a field's coefficients, and what is known about them."""
    centring = Centring.of(values)
    values = centring.apply(values)
    choice, robust = problem.choose(values, problem.masses), None
    if problem.options.robust:
        choice, robust = _resist_outliers(problem, values, choice)
    estimator = _estimator(problem, choice)
    solution, residuals = estimator.estimate(robust.cleaned if robust else values)
    variance, noise = _variance(problem, estimator, residuals, centring.scale, robust)
    facts: dict[str, Any] = {"sites": len(values), "steps": solution.steps, "noise": noise}
    if not (estimator.damping or choice.curve):
        # Reweighting shrinks the residuals, so judge by a plain fit without the outliers.
        plain, rest = (
            estimator.estimate(np.where(robust.outliers, robust.cleaned, values), 1e-8)
            if robust
            else (solution, residuals)
        )
        _check_noise(problem, estimator, plain.vector, rest, centring.scale)
    packed, accepted = solution.vector, verdicts.ACCEPTED_RESIDUAL
    if isinstance(estimator, Localized):
        accepted = verdicts.ACCEPTED_PRIOR_RESIDUAL
        facts |= _rule_facts(estimator.weights, len(values), solution.steps)
        if lost := centring.lost_constant(estimator.response):
            packed[0] += lost
            residuals -= lost
    facts["converged"] = verdicts.check_convergence(solution.residual, accepted)
    if robust:
        residuals += values - robust.cleaned
        facts["outliers"] = np.flatnonzero(robust.outliers)
        facts["converged"] &= robust.check()
    mask = None
    if problem.sites.dim == 2 and not (estimator.even and needs_no_mask(choice.degree)):
        mask = coverage(
            problem.design(choice.degree).occupied, choice.degree, estimator.damping, len(values)
        )
    squares = np.einsum("i,i", residuals, residuals)
    largest = max(residuals.max(), -residuals.min())
    report = make_report(
        problem.options,
        choice,
        centring,
        mask,
        squares,
        largest,
        damping=estimator.damping,
        **facts,
    )
    return estimator.transform.packing.unpack(centring.undo(packed)), Origin(report, mask, variance)


def _check_noise(
    problem: Problem, estimator: Estimator, packed: Floats, residuals: Floats, scale: float
) -> None:
    count, response = len(residuals), problem.options.response
    # A grid's classical weights say nothing of how precise its values are.
    masses = constant(1 / count, count) if problem.errors is None else problem.masses
    misfit = float(np.einsum("i,i,i", masses, residuals, residuals))
    if isinstance(estimator, LeastSquares):
        gain = problem.gain(estimator.design.degree)
        if gain <= verdicts.DETERMINED_GAIN:  # Beyond that, there has been a warning.
            equations = estimator.design.equations
            overfitting.check_scalar_least_squares(equations, packed, scale, misfit, count, gain)
    elif estimator.even and response:
        weights, packing = estimator.weights.values, estimator.transform.packing
        spread = float(np.einsum("i,i", weights, weights / masses))
        overfitting.check_filtered(packing, packed, response, scale, misfit, count, spread)


def make_report(
    options: Options,
    choice: Choice,
    centring: Centring,
    mask: Raster | None,
    squares: Any,
    largest: Any,
    **facts: Any,
) -> Report:
    """Report on a fit whose centred residuals have this sum of squares and largest size."""
    return Report(
        method=options.method,
        degree=choice.degree,
        order=options.order,
        rms_residual=centring.scale * float(np.sqrt(squares / facts["sites"])),
        max_residual=centring.scale * float(largest),
        coverage=1.0 if mask is None else mask.share,
        folds=choice.folds,
        curve=tuple(trial._replace(error=centring.scale * trial.error) for trial in choice.curve),
        **facts,
    )


def _rule_facts(weights: Weights, sites: int, other_steps: int) -> dict[str, Any]:
    return {
        "quadrature_degree": weights.degree,
        "quadrature_error": weights.error,
        "absolute_sum": float(np.abs(weights.values).sum()),
        "negative_weights": int(np.count_nonzero(weights.values < 0)),
        "virtual_sites": len(weights.values) - sites,
        "steps": weights.steps + other_steps,
    }


def _resist_outliers(
    problem: Problem, values: Floats, choice: Choice
) -> tuple[Choice, Reweighting]:
    """Reweight. A choice that was made with the outliers in is made again without them."""
    robust = _reweight(problem, values, choice)
    if choice.curve:
        masses = problem.masses * ~robust.outliers
        choice = problem.choose(values, masses / masses.sum())
        robust = _reweight(problem, values, choice)
    return choice, robust


def _reweight(problem: Problem, values: Floats, choice: Choice) -> Reweighting:
    design, start = problem.design(choice.degree), None

    def refit(weights: Floats) -> Floats:
        nonlocal start
        masses = problem.masses * weights
        weighted, damping = design.with_masses(masses), choice.damping / masses.sum()
        start = weighted.equations.solve(
            weighted.moments(values), damping, start=start, max_steps=200
        ).vector
        return design.plan.transform.synthesis(start)

    return reweight(refit, values, 1.0 if problem.errors is None else problem.errors)


def _estimator(problem: Problem, choice: Choice) -> Estimator:
    options, design = problem.options, problem.design(choice.degree)
    if options.response is None:
        if choice.damping:
            return LeastSquares(design, choice.damping)
        verdicts.check_gain(gain := problem.gain(choice.degree), choice.degree)
        return LeastSquares(design, 0.0, even=gain <= verdicts.EVEN_GAIN)
    response = options.response(choice.degree)
    if weights := options.weights or design.stable_weights:
        if options.damping:
            warn("damping had no effect: it smooths the filling of holes, and none were filled.")
        return Localized(design.transform, weights, response)
    if options.fill and problem.sites.dim == 2:
        prior = LeastSquares(design, choice.damping)
        return Localized(prior.transform, design.filled_weights, response, prior)
    return Localized(design.transform, _unstable_weights(problem, choice.degree), response)


def _unstable_weights(problem: Problem, degree: int) -> Weights:
    weights = lsq_weights(problem.sites, problem.masses, 2 * degree)
    remedy = f"They carry degree {problem.highest_stable_degree()}"
    remedy += (
        "; ask for that, or let holes be filled (fill=True, --fill)."
        if problem.sites.dim == 2
        else "."
    )
    if weights is None:
        raise GeoquadError(
            f"A fit of degree {degree} needs an exact rule of degree {2 * degree}, and the sites "
            f"are too few or leave too large a hole. {remedy}"
        )
    warn(
        "The weights are unstable at these sites: they can amplify errors in the data "
        f"{np.abs(weights.values).sum():.3g} times. {remedy}"
    )
    return weights


def _variance(
    problem: Problem,
    estimator: Estimator,
    residuals: Floats,
    scale: float,
    robust: Reweighting | None,
) -> tuple[Floats | None, float | None]:
    """Return the fit's variance, and the noise if that had to be estimated."""
    if not problem.options.standard_error:
        return None, None
    if problem.errors is not None:
        return unit_variance(estimator, problem.errors)[0], None
    variance, left = unit_variance(estimator, np.ones(len(residuals)))
    noise = scale * estimate_noise(residuals, left, robust)
    return variance * noise**2, noise
