"""What a fit reports of itself: its residuals, coverage, errors and warnings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._covariance.scaling import FEWEST_PLACES
from geoquad._covariance.spectra import spectrum_table
from geoquad._covariance.support import reach_of
from geoquad._fitting.columns import Centring, Column, centred, given
from geoquad._fitting.driver import Outcome, drive, drive_each
from geoquad._fitting.sample import Learned
from geoquad._fitting.scalar_problem import AnyLearned, FitSetup, ScalarProblem
from geoquad._fitting.steps import gaps
from geoquad._fitting.steps.chi_square import judge_errors, residual_freedom
from geoquad._fitting.steps.cross_validation import count_places
from geoquad._fitting.steps.localized import Localized
from geoquad._fitting.steps.standard_error import unit_variance
from geoquad._fitting.steps.uncertainty import band_limited_error, error_spectrum, whole_error
from geoquad._models.expansion import Expansion
from geoquad._models.fit_provenance import FitProvenance, Kriged
from geoquad._models.fit_report import Report
from geoquad._sites.raster import Raster

_FEWEST_RESIDUALS = 10
_SLOW_DEGREE = 45


def scalar_model(setup: FitSetup, values: Column, centring: Centring) -> Expansion:
    """Return the model of one field."""
    problem = ScalarProblem(setup, values, Column(centring, values))
    outcome = drive(problem, problem.values, robust=setup.options.robust, scale=centring.scale)
    return _model(setup, problem, outcome, centring)


def scalar_models(setup: FitSetup, table: Floats, ends: Floats) -> Iterator[Expansion]:
    """Yield the model of each column of a table in memory. `ends` are their `ranges`."""
    centrings = [Centring.of(*pair) for pair in zip(table.T, ends.T, strict=True)]
    fields = [given(column) for column in centred(table, centrings).T]
    problems = [
        ScalarProblem(setup, given(raw), own) for raw, own in zip(table.T, fields, strict=True)
    ]
    scales = [one.scale for one in centrings]
    outcomes = drive_each(problems, fields, scales, robust=setup.options.robust)
    for problem, centring in zip(problems, centrings, strict=True):
        yield _model(setup, problem, next(outcomes), centring)
        problem.forget()


def _model(
    setup: FitSetup, problem: ScalarProblem, outcome: Outcome, centring: Centring
) -> Expansion:
    vector, estimator = outcome.vector * centring.scale, outcome.estimator
    if isinstance(estimator, Localized) and (lost := estimator.response(0)[0] - 1):
        # A filter of the user's own need not keep the constant that was taken out.
        vector[0] += lost * centring.offset
        shifted = estimator.design.model(vector / centring.scale)
        outcome = replace(outcome, misfit=estimator.design.measure([problem.values], [shifted])[0])
    vector[0] += centring.offset
    model = Expansion(
        problem.designs(outcome.choice.degree).observation.unpack(vector), dim=setup.dim
    )
    diagnostics = FitDiagnostics(setup, problem, outcome, centring.scale)
    model.provenance = provenance = diagnostics.provenance()
    if not (setup.options.standard_error and isinstance(learned := problem.learned, Learned)):
        return model
    if (band := diagnostics.error_spectrum(model, learned)) is not None:
        whole = band_limited_error(model, band)
        model.provenance = replace(provenance, uncertainty=whole, error_spectrum=band)
        return model
    kriged = Kriged(learned.whole_cloud, learned.spectrum.covariance, learned.scaling)
    whole = whole_error(model, model.degree, provenance, learned)
    model.provenance = replace(provenance, uncertainty=whole, kriged=kriged)
    return model


@dataclass(frozen=True)
class FitDiagnostics:
    """What is found of a fit, whose values `scale` takes back to the user's units."""

    setup: FitSetup
    problem: ScalarProblem
    outcome: Outcome
    scale: float

    def provenance(self) -> FitProvenance:
        """Return all but the total error. If that is wanted, estimate what it needs."""
        mask, wanted = self._coverage(), self.setup.options.standard_error
        variance, noise = self._variance if wanted else (None, None)
        report = replace(self._report(), noise=noise, coverage=mask.share if mask else 1.0)
        learned, table = self.problem.learned, None
        if learned and self.setup.options.degree is None:
            self._judge_resolution(learned)
        if wanted and not learned and count_places(self.problem.sample.sites) >= FEWEST_PLACES:
            learned = self.problem.learn(self.outcome.reweighting)
        if learned:
            found = learned.spectrum
            table = spectrum_table(found.cloud, found.covariance, learned.scaling, found.count)
        return FitProvenance(report=report, coverage=mask, variance=variance, learned=table)

    def _coverage(self) -> Raster | None:
        estimator = self.outcome.estimator
        choice = self.outcome.choice
        learned = self.problem.learned
        if self.setup.dim != 2 or (estimator.even and gaps.needs_no_mask(choice.degree)):
            return None
        occupied, count = self.problem.designs(choice.degree).occupied, self.setup.source.count
        if not (learned and choice.prior):
            return gaps.coverage(occupied, gaps.resolution(choice.degree, estimator.damping), count)
        spectrum = learned.spectrum
        usual = spectrum.error(choice.degree, None) - spectrum.unresolved(choice.degree)
        reach = reach_of(spectrum.cloud, spectrum.covariance, usual)
        return gaps.coverage(occupied, reach, count, gaps.resolution(choice.degree, 0))

    def _report(self) -> Report:
        options, outcome, count = self.setup.options, self.outcome, self.setup.source.count
        rule = outcome.estimator.rule if isinstance(outcome.estimator, Localized) else None
        return Report(
            method=options.method,
            degree=outcome.choice.degree,
            order=options.order,
            damping=outcome.estimator.damping,
            sites=count,
            rms_residual=self.scale * float(np.sqrt(outcome.misfit.squares.sum() / count)),
            max_residual=self.scale * outcome.misfit.largest,
            quadrature_degree=rule.degree if rule else None,
            quadrature_error=rule.error if rule else None,
            absolute_sum=rule.absolute_sum if rule else None,
            negative_weights=rule.negative if rule else None,
            virtual_sites=rule.virtual_sites if rule else 0,
            steps=outcome.estimate.solution.steps + (rule.steps if rule else 0),
            converged=outcome.converged,
            folds=outcome.choice.folds,
            curve=outcome.choice.curve,
            outliers=outcome.outliers,
            reduced_chi_square=self._chi_square(),
        )

    @property
    def _unshrunk(self) -> float:
        """Cleaning shrinks residuals by this factor, as only values of full weight move the fit."""
        return self.outcome.reweighting.unshrunk if self.outcome.reweighting else 1.0

    def _chi_square(self) -> float | None:
        if (unit := self.setup.unit_error) is None:
            return None
        estimator, misfit = self.outcome.estimator, self.outcome.estimate.misfit
        free, count = residual_freedom(estimator), self.setup.source.count
        if (learned := self.problem.learned) and free < 0.2 * count:  # The fit passes through them.
            reduced, free = learned.spectrum.covariance.noise / (learned.scaling.stated or 1), count
        elif free < 1:
            return None
        else:
            ratio = self.scale / unit * np.sqrt(misfit.weighted * estimator.design.total / free)
            reduced = float(min(ratio / self._unshrunk, 1e150) ** 2)
        if reduced > 1e-8:  # Else the values are exact, and the errors only serve as weights.
            judge_errors(reduced, free, "standard_error relies on them, but uncertainty does not.")
        return reduced

    def _judge_resolution(self, learned: AnyLearned) -> None:
        """Warn if even the residuals are well above what kriging leaves at held-out sites."""
        if not (scale := learned.scaling.scale) or learned.spectrum.limit:
            return
        squares = self.outcome.estimate.misfit.squares.sum() / self.setup.source.count
        left = squares * (self.scale / scale) ** 2
        best, spectrum = learned.held_out, learned.spectrum
        if len(spectrum.covariance.transient):  # That is left out on purpose.
            missed = spectrum.unresolved(self.outcome.choice.degree)
            best = max(best, left - missed)
        if left > max(1.4**2 * best, 0.01**2):
            warn(
                f"Degree {self.outcome.choice.degree} leaves much of the field unresolved: its "
                f"residuals are {scale * np.sqrt(left):.3g} RMS, of which about "
                f"{scale * np.sqrt(left - best):.3g} is detail that the sites resolve. For that, "
                f"use krige (geoquad krige){' on each component' if self.setup.vectors else ''}."
            )

    @cached_property
    def _variance(self) -> tuple[Floats, float | None]:
        """Return the fit's variance, and the noise if that had to be estimated."""
        choice = self.outcome.choice
        quick = bool(choice.prior) and choice.degree >= _SLOW_DEGREE
        variance, left = unit_variance(self.outcome.estimator, quick=quick)
        if self.setup.unit_error is not None:
            return variance * _squared(self.setup.unit_error), None
        if (free := left * self.setup.source.count) < _FEWEST_RESIDUALS:
            if (learned := self.problem.learned) and choice.prior:
                noise = learned.scaling.scale * float(
                    np.sqrt(learned.spectrum.noise / (1 + self.setup.vectors))
                )
                return variance * _squared(noise), noise
            raise GeoquadError(
                "The fit leaves too few residuals to estimate the noise. Give errors, or lower the "
                "degree."
            )
        squares = self.outcome.estimate.misfit.squares.sum()
        noise = self.scale * float(np.sqrt(squares / free) / self._unshrunk)
        return variance * _squared(noise), noise

    def error_spectrum(self, model: Expansion, learned: Learned) -> Floats | None:
        """Return the error spectrum, if the field is band-limited within the model's degree."""
        estimator, power = self.outcome.estimator, learned.measured_power
        if power is None or model.degree < len(power) - 1 or estimator.damping > model.degree**-4.0:
            return None
        design, scaling = estimator.design, learned.scaling
        if isinstance(estimator, Localized):
            kept = estimator.response(model.degree)
        else:
            kept, added = np.ones(model.degree + 1), design.observation.penalty(design.prior)
            sought = design.observation.degrees >= 0
            kept[design.observation.degrees[sought]] = 1 / (1 + estimator.damping * added[sought])
        found = learned.spectrum.covariance.noise
        assumed = scaling.stated or ((self._variance[1] or 0) / scaling.scale) ** 2
        return error_spectrum(power * scaling.scale**2, kept, found / (assumed or found))


def _squared(noise: float) -> float:
    if noise and not 1e-140 < noise < 1e140:
        raise GeoquadError(
            f"Noise of {noise:.1g} is too extreme for a standard error. Change the units."
        )
    return noise**2
