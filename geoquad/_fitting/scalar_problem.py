"""A scalar fit: which degree and damping suit the data, and what is reported of the result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn
from geoquad._fitting.columns import VALUES, WEIGHTS, Centring, Column, given
from geoquad._fitting.design import DETERMINED_GAIN, HOPELESS_GAIN, Design
from geoquad._fitting.driver import Choice, Outcome, drive
from geoquad._fitting.parts import priors
from geoquad._fitting.scalar_designs import ScalarDesigns
from geoquad._fitting.steps import holes
from geoquad._fitting.steps.cross_validation import count_places, cross_validate
from geoquad._fitting.steps.least_squares import Estimator, LeastSquares
from geoquad._fitting.steps.localized import Localized, SummedRule, measure_rule
from geoquad._fitting.steps.robust import Reweighting
from geoquad._fitting.steps.standard_error import unit_variance
from geoquad._models.expansion import Expansion, Origin, with_origin
from geoquad._models.fit_report import Report
from geoquad._quadrature.rule import Rule
from geoquad._quadrature.search import stable_degree, stable_weights
from geoquad._quadrature.weights import degree_for_count
from geoquad._sites.sites import Sites, classical_weights
from geoquad._streaming.source import Batch, Source, Work
from geoquad._streaming.sums import Key, Sums, thinned
from geoquad._transforms.hyperspherical import polynomial_count

_SAMPLE = Key("sample", "sample")
_FEWEST_RESIDUALS = 10


@dataclass(frozen=True)
class Options:
    """The checked options of `fit`."""

    method: str
    degree: int | None
    order: int | None
    response: Callable[[int], Floats] | None
    """The filter at a degree; None for least squares."""
    damping: float | None
    search_damping: bool
    fill: bool = True
    robust: bool = False
    standard_error: bool = False
    folds: str | Floats = "random"
    rule: Rule | None = None


def sample_of(source: Source, values: Column = VALUES) -> Batch:
    """Return all the data if they are in memory, and else a fair sample of them, in order."""
    if batch := source.whole:
        return replace(batch, values=values(batch), memo=type(batch.memo)())
    lat, lon, found, weights = source.run("Sampling", Work(_sample, (values,)))[_SAMPLE].T.copy()
    return Batch(Sites(lat=lat, lon=lon), found, weights)


def _sample(batch: Batch, values: Column) -> Sums:
    rows = np.column_stack([batch.sites.lat, batch.sites.lon, values(batch), batch.weights])
    return {_SAMPLE: thinned(rows)}


class ScalarProblem:
    """Weighted sites and options. In memory, several fields can share its work.

    `unit_error` is the standard deviation of a value of weight 1; None if no errors are given.
    """

    remedy = (
        'Use that degree, or least squares with damping="auto" (--method least-squares '
        "--damping auto)."
    )

    def __init__(self, source: Source, options: Options, unit_error: float | None) -> None:
        self._source, self._options, self._unit_error = source, options, unit_error
        self.power: priors.Prior = priors.mean_square
        sites = source.whole and source.whole.sites
        self._dim, areas = (sites.dim, classical_weights(sites)) if sites else (2, None)
        self._areas = areas if options.response and unit_error is None else None
        self._weights = WEIGHTS if self._areas is None else given(self._areas)
        self._latest: ScalarDesigns | None = None

    def solve(self, values: Column, centring: Centring) -> Expansion:
        """Return the model of one field."""
        self._raw, self._centring, self._values = values, centring, Column(centring, values)
        vars(self).pop("_sample", None)
        outcome = drive(self, self._values, robust=self._options.robust, scale=centring.scale)
        vector = outcome.vector * centring.scale
        misfit = outcome.misfit
        estimator = outcome.estimator
        if isinstance(estimator, Localized) and (lost := estimator.response(0)[0] - 1):
            # A filter of the user's own need not keep the constant that was taken out.
            vector[0] += lost * centring.offset
            shifted = (
                outcome.vector + np.eye(1, len(vector))[0] * lost * centring.offset / centring.scale
            )
            (misfit,) = estimator.design.measure([self._values], [estimator.design.model(shifted)])
        vector[0] += centring.offset
        model = Expansion(estimator.design.observation.packing.unpack(vector), dim=self._dim)
        return with_origin(model, self._origin(replace(outcome, misfit=misfit)))

    def _designs(self, degree: int) -> ScalarDesigns:
        if self._latest is None or self._latest.degree != degree:
            pair = ScalarDesigns.observations(degree, self._dim)
            self._latest = ScalarDesigns(self._source, pair, self._weights, self._values)
        return self._latest

    def design(self, degree: int) -> Design:
        """Return the design of a degree."""
        return self._designs(degree).single

    @cached_property
    def _sample(self) -> Batch:
        sample = sample_of(self._source, self._raw)
        return sample if self._areas is None else replace(sample, weights=self._areas)

    def choose(self, without: Reweighting | None = None) -> Choice:
        """Settle what the options leave open, on the sample."""
        options, degree = self._options, self._options.degree
        can_validate = self._dim == 2 and (options.fill or not options.response)
        if degree is None and ((options.damping == 0 and not options.response) or not can_validate):
            degree = self._highest_stable_degree()
        if degree is not None:
            if not (options.damping or options.rule):
                self._require_sites(self._count(degree), degree)
            if options.damping is not None or not can_validate or not self._needs_damping(degree):
                return Choice(degree, options.damping or 0.0)
            if len(self._sample.sites) == self._source.count:
                self._require_sites(count_places(self._sample.sites), degree)
        sample = self._sample
        if without:  # Its recipe starts from the values and the errors.
            whole = self._source.whole or sample
            sample = replace(sample, weights=sample.weights * (without.factors(whole) > 0))
        best, curve = cross_validate(
            sample, options.folds, options.response, degree, options.damping
        )
        # The prior's strength stays the same as the data grow beyond the sample.
        share = len(sample.sites) / self._source.count if options.damping is None else 1
        return Choice(best.degree, best.damping * share, curve)

    def _count(self, degree: int) -> int:
        """Return the usable rows. A stream learns that from the pass that this degree needs."""
        designs = self._designs(degree)
        if not self._source.count:
            _ = designs.rule_masses if self._options.response else designs.single.gram
        return self._source.count

    def _gain(self, degree: int) -> float:
        may_damp = self._options.damping is None and self._dim == 2
        return self.design(degree).gain(DETERMINED_GAIN if may_damp else HOPELESS_GAIN)

    def _needs_damping(self, degree: int) -> bool:
        if self._options.response:
            return self._designs(degree).stable_rule is None
        return self._options.search_damping or self._gain(degree) > DETERMINED_GAIN

    def _highest_stable_degree(self) -> int:
        """Return the highest degree that needs neither filling nor damping."""
        sites, weights = self._sample.sites, self._sample.weights
        masses = weights if weights is self._areas else weights / weights.sum()
        if self._options.response:
            return stable_weights(sites, masses).degree // 2
        return stable_degree(sites, masses, degree_for_count(len(sites), self._dim))

    def _require_sites(self, count: int, degree: int) -> None:
        if (needed := polynomial_count(degree, self._dim)) > count:
            raise GeoquadError(
                f"Too few sites for degree {degree}: it has {needed:,} coefficients, and there are "
                f"{count:,} sites. They carry degree {self._highest_stable_degree()}; ask for "
                "that, or add sites."
            )

    def estimator(self, choice: Choice) -> Estimator:
        """Return least squares, or σₙ with the best rule that the options allow."""
        options, designs = self._options, self._designs(choice.degree)
        design, response = designs.single, options.response
        if response is None:
            if choice.damping:
                return LeastSquares(design, choice.damping)
            return LeastSquares.undamped(design, self._gain(choice.degree))
        if rule := self._given_rule(design) or designs.stable_rule:
            if options.damping:
                warn(
                    "damping had no effect: it smooths the filling of holes, and none were filled."
                )
            return Localized(design, rule, response)
        if options.fill and self._dim == 2:
            return Localized(
                design, designs.filled_rule, response, LeastSquares(design, choice.damping)
            )
        return Localized(design, self._unstable_rule(designs), response)

    def _given_rule(self, design: Design) -> SummedRule | None:
        if (rule := self._options.rule) is None:
            return None
        found = measure_rule(design, given(rule.weights), integrals=False).weights
        return replace(found, degree=rule.degree, error=rule.error)

    def _unstable_rule(self, designs: ScalarDesigns) -> SummedRule:
        rule, remedy = designs.rule(), f"They carry degree {self._highest_stable_degree()}"
        remedy += (
            "; ask for that, or let holes be filled (fill=True, --fill)." if self._dim == 2 else "."
        )
        if rule is None:
            raise GeoquadError(
                f"A fit of degree {designs.degree} needs an exact rule of degree "
                f"{2 * designs.degree}, "
                f"and the sites are too few or leave too large a hole. {remedy}"
            )
        warn(
            "The weights are unstable at these sites: they can amplify errors in the data "
            f"{rule.absolute_sum:.3g} times. {remedy}"
        )
        return rule

    def _origin(self, outcome: Outcome) -> Origin:
        options, estimator, count = self._options, outcome.estimator, self._source.count
        degree, scale, mask = outcome.choice.degree, self._centring.scale, None
        if self._dim == 2 and not (estimator.even and holes.needs_no_mask(degree)):
            mask = holes.coverage(self._designs(degree).occupied, degree, estimator.damping, count)
        variance, noise = self._variance(outcome) if options.standard_error else (None, None)
        folds = options.folds if isinstance(options.folds, str) else "given"
        rule = estimator.rule if isinstance(estimator, Localized) else None
        report = Report(
            method=options.method,
            degree=degree,
            order=options.order,
            damping=estimator.damping,
            sites=count,
            rms_residual=scale * float(np.sqrt(outcome.misfit.squares.sum() / count)),
            max_residual=scale * outcome.misfit.largest,
            quadrature_degree=rule.degree if rule else None,
            quadrature_error=rule.error if rule else None,
            absolute_sum=rule.absolute_sum if rule else None,
            negative_weights=rule.negative if rule else None,
            virtual_sites=rule.virtual_sites if rule else 0,
            coverage=1.0 if mask is None else mask.share,
            steps=outcome.estimate.solution.steps + (rule.steps if rule else 0),
            converged=outcome.converged,
            folds=folds if outcome.choice.curve else None,
            curve=outcome.choice.curve,
            outliers=outcome.outliers,
            noise=noise,
        )
        return Origin(report, mask, variance)

    def _variance(self, outcome: Outcome) -> tuple[Floats, float | None]:
        """Return the fit's variance, and the noise if that had to be estimated."""
        variance, left = unit_variance(outcome.estimator)
        if self._unit_error is not None:
            return variance * _squared(self._unit_error), None
        if (free := left * self._source.count) < _FEWEST_RESIDUALS:
            raise GeoquadError(
                "The fit leaves too few residuals to estimate the noise. Give errors, or lower the "
                "degree."
            )
        # Cleaning shrinks the residuals, and only the unshrunk data move the fit.
        unshrunk = outcome.reweighting.unshrunk if outcome.reweighting else 1.0
        noise = self._centring.scale * float(
            np.sqrt(outcome.estimate.misfit.squares.sum() / free) / unshrunk
        )
        return variance * _squared(noise), noise


def _squared(noise: float) -> float:
    if noise and not 1e-140 < noise < 1e140:
        raise GeoquadError(
            f"Noise of {noise:.1g} is too extreme for a standard error. Change the units."
        )
    return noise**2
