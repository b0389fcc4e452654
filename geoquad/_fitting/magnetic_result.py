"""The model that an inversion gives, with its report, its errors and its warnings."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import warn
from geoquad._fitting.design import Design, Misfit
from geoquad._fitting.driver import Outcome
from geoquad._fitting.equations import Equations
from geoquad._fitting.gauss_layout import as_ensemble, functions_of
from geoquad._fitting.inversion_options import Inversion
from geoquad._fitting.magnetic_problem import MagneticProblem
from geoquad._fitting.parts.priors import surface_power
from geoquad._fitting.steps.gauss_errors import error_draws
from geoquad._fitting.steps.learned_damping import Damping, Groups
from geoquad._fitting.steps.residual_table import residual_bins, share_of_worst
from geoquad._models.magnetic.inversion_report import InversionReport
from geoquad._models.magnetic.model import MagneticModel
from geoquad._streaming.source import Source
from geoquad._transforms.filters import as_filter

_WORST, _DOMINANT = 0.01, 0.6  # Of normal noise, the worst 1% make 8% of the misfit.
# The relative noise in a rate that triggers a warning. Within a year, the external field's
# seasonal variation adds far more than independent noise suggests.
_NOISY_RATE, _NOISY_BRIEF_RATE = 0.1, 0.02
_FAINT_RATE = 1.0  # nT/yr: the best models differ by as much.


def magnetic_model(source: Source, options: Inversion) -> MagneticModel:
    """Invert. The model's units, and its count of dropped rows, are left to the caller."""
    problem = MagneticProblem(source, options)
    return _Result(problem, problem.solve()).model()


def with_labels(model: MagneticModel, name: str, units: str, dropped: int) -> MagneticModel:
    """Give a model its name and units, and tell it how many rows never reached the solver."""
    assert model.report is not None
    model.name, model.units = name, units
    model.report = replace(model.report, dropped=dropped, units=model.units)
    return model


@dataclass(frozen=True)
class _Result:
    problem: MagneticProblem
    outcome: Outcome

    @property
    def _design(self) -> Design:
        return self.outcome.estimator.design

    @property
    def _equations(self) -> Equations:
        return self._design.equations(self.outcome.choice.damping)

    def model(self) -> MagneticModel:
        options = self.problem.options
        observation = self.problem.observation
        misfit = self.outcome.misfit
        vector = self._response * self.outcome.vector
        if options.order is not None:
            (misfit,) = self._design.measure([self.problem.values], [self._design.model(vector)])
        fitted = as_ensemble(observation, [vector])
        history = fitted.history(0)
        model = MagneticModel(
            history.snapshots,
            epochs=history.epochs if np.isfinite(history.epochs).all() else None,
            order=history.order,
            reference_radius=options.reference_radius,
            external=fitted.external[0],
        )
        model.report, model.body = self._report(misfit), options.body
        self._judge_outliers()
        if options.varies:
            self._judge_rate()
        if not options.standard_error:
            return model
        draws = error_draws(self._design, self._equations)
        errors = as_ensemble(observation, (self._noise * self._response * d for d in draws))
        model.parts = replace(model.parts, draws=errors)
        return model

    @cached_property
    def _response(self) -> Floats | float:
        """The localized filter's factor for each unknown."""
        options, observation = self.problem.options, self.problem.observation
        if options.order is None:
            return 1.0
        factors = as_filter(options.order, None)(options.degree)[
            np.clip(observation.degrees, 0, options.degree)
        ]
        return np.where(observation.penalty(surface_power) > 0, factors, 1)

    @cached_property
    def _chi_square(self) -> float | None:
        """The weighted misfit for each degree of freedom that the fit leaves, if it leaves any."""
        penalty, diagonal = self._equations.penalty, self.problem.gram.diagonal
        kept = diagonal / np.maximum(diagonal + (0 if penalty is None else penalty), 1e-300)
        free = self._design.counts.sum() - kept[self.problem.observation.degrees >= 0].sum()
        unshrunk = self.outcome.reweighting.unshrunk if self.outcome.reweighting else 1
        squares = self.outcome.estimate.misfit.weighted * self._design.total
        return float(squares / free / unshrunk**2) if free >= 1 else None

    @property
    def _noise(self) -> float:
        """The ratio of noise to stated errors. Those are trusted, unless residuals exceed them."""
        found = 1.0 if self._chi_square is None else self._chi_square**0.5
        return max(found, 1.0) if self.problem.survey.has_errors else found

    def _dampings(self) -> tuple[float, float]:
        """Return those given, or one typical value of each that was estimated."""
        options, damping = self.problem.options, self.outcome.choice.prior
        assert isinstance(damping, Damping)
        space, time = options.damping, options.time_damping
        if time == "auto":
            middle = (options.min_degree + (options.spline_degree or 1)) // 2
            time = damping.time[middle] * self._design.total
        if space == "auto":
            groups = Groups(self.problem.observation, self.problem.gram)
            halved = groups.kept(damping)[groups.steady] <= 0.5
            space = damping.space[
                groups.degrees[groups.steady][np.argmax(np.append(halved[:-1], True))]
            ]
        return float(space), float(time)

    def _report(self, misfit: Misfit) -> InversionReport:
        options, outcome, counts = self.problem.options, self.outcome, self._design.counts
        (damping, time_damping), splines = self._dampings(), bool(options.knot_spacing)
        north, east, centre, intensity = (
            float(np.sqrt(total / count)) if count else None
            for total, count in zip(misfit.squares, counts, strict=True)
        )
        return InversionReport(
            degree=options.degree,
            min_degree=options.min_degree,
            external_degree=options.external_degree,
            secular_degree=options.secular_degree,
            damping=damping,
            order=options.order,
            knot_spacing=options.knot_spacing,
            spline_degree=options.spline_degree,
            spline_order=options.spline_order if splines else None,
            time_damping=time_damping if splines else None,
            sites=self._design.source.count,
            dropped=0,
            rms_residual=float(np.sqrt(misfit.squares.sum() / counts.sum())),
            rms_north=north,
            rms_east=east,
            rms_centre=centre,
            rms_intensity=intensity,
            residuals=residual_bins(misfit.tally, self.problem.survey.years),
            reduced_chi_square=self._chi_square if self.problem.survey.has_errors else None,
            ring_current=float(outcome.vector[-1]) if self.problem.observation.ring else None,
            steps=outcome.estimate.solution.steps,
            converged=outcome.converged,
            outliers=outcome.outliers,
        )

    def _judge_outliers(self) -> None:
        misfit = self.outcome.misfit
        exact = misfit.largest <= 1e-9 * np.abs(self.outcome.vector).max()
        if self.problem.options.robust or exact or self._design.counts.sum() * _WORST < 3:
            return
        if (share := share_of_worst(misfit.tally, _WORST)) > _DOMINANT:
            warn(
                f"{_WORST:.0%} of the values make {share:.0%} of the misfit, so a few rows "
                "dominate the model. Use robust=True (--robust), or leave them out."
            )

    def _judge_rate(self) -> None:
        """Warn if noise is a large part of the mean rate of change over the data's span."""
        observation, (start, end) = self.problem.observation, self.problem.survey.years
        functions = functions_of(observation)
        slopes = (functions.at(end) - functions.at(start)) / (end - start)
        weights = observation.penalty(
            lambda block, degrees: (
                slopes[block.time_function]
                * np.sqrt(surface_power(block._replace(mean_square=1.0), degrees))
            )
        )
        varying = [
            p
            for b, p in zip(observation.blocks, observation.places, strict=True)
            if b.time_function
        ]
        rate = np.linalg.norm((weights * self.outcome.vector)[np.array(varying)].sum(axis=0))
        generator, variance = np.random.default_rng(0), 0.0
        for _ in range(2):
            probe = np.zeros(len(weights))
            probe[np.array(varying)] = generator.choice([-1.0, 1.0], len(varying[0]))
            variance += (
                np.sum(weights * probe * self._equations.solve(weights * probe, 1e-3).vector) / 2
            )
        noise = self._noise * np.sqrt(variance / self._design.total)
        if noise > max(
            (_NOISY_RATE if end - start >= 1 else _NOISY_BRIEF_RATE) * rate, _FAINT_RATE
        ):
            warn(
                f"Data that span {end - start:.2g} years do not determine the secular variation: "
                f"on the reference sphere it is {rate:.3g} nT/yr RMS, of which noise alone gives "
                f"{noise:.2g}, and external fields may add more. Use more years, or let fewer "
                "degrees change."
            )
