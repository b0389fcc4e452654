"""A fit of scalars or tangent vectors: which degree, damping and estimator suit the data."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.errors import GeoquadError, warn, warn_unused
from geoquad._fitting.columns import WEIGHTS, Column, given
from geoquad._fitting.design import DETERMINED_GAIN, HOPELESS_GAIN, Design
from geoquad._fitting.driver import Choice
from geoquad._fitting.parts import priors
from geoquad._fitting.parts.observation import Prior
from geoquad._fitting.sample import Learned, sample_of
from geoquad._fitting.scalar_designs import ScalarDesigns
from geoquad._fitting.scalar_options import Options
from geoquad._fitting.steps.cross_validation import count_places, cross_validate
from geoquad._fitting.steps.learned_spectrum import Spectrum
from geoquad._fitting.steps.learned_vectors import LearnedVectors
from geoquad._fitting.steps.least_squares import Estimator, LeastSquares
from geoquad._fitting.steps.localized import Localized, SummedRule, measure_rule
from geoquad._fitting.steps.robust import Reweighting
from geoquad._models.fit_report import Trial
from geoquad._quadrature.search import stable_degree, stable_weights
from geoquad._quadrature.weights import degree_for_count
from geoquad._sites.sites import classical_weights
from geoquad._streaming.source import Batch, Source
from geoquad._transforms.hyperspherical import polynomial_count

AnyLearned = Learned | LearnedVectors

_QUICK_DEGREE = 128
_NONE_FILLED = "it smooths the filling of gaps, and none were filled"
_EXACT = 3e-3**2  # The share of the variance that neighbours fail to predict.


class FitSetup:
    """Weighted sites and options. In memory, several fields can share its designs.

    `unit_error` is the standard deviation of a value of weight 1; None if no errors are given.
    """

    def __init__(
        self, source: Source, options: Options, unit_error: float | None, vectors: bool = False
    ) -> None:
        self.vectors = vectors
        self.source, self.options, self.unit_error = source, options, unit_error
        sites = source.whole and source.whole.sites
        self.dim, areas = (sites.dim, classical_weights(sites)) if sites else (2, None)
        self.areas = areas if options.response and unit_error is None else None
        self._weights = WEIGHTS if self.areas is None else given(self.areas)
        self._latest: ScalarDesigns | None = None

    def designs(self, degree: int, values: Column) -> ScalarDesigns:
        """Return the designs of a degree. The latest are kept."""
        if self._latest is None or self._latest.degree != degree:
            pair = ScalarDesigns.observations(degree, self.dim, self.vectors)
            self._latest = ScalarDesigns(self.source, pair, self._weights, values)
        return self._latest


class ScalarProblem:
    """One field in a setting, raw and centred. `learned` holds its spectrum, once needed."""

    remedy = (
        'Use that degree, or least squares with damping="auto" (--method least-squares '
        "--damping auto)."
    )

    def __init__(self, setup: FitSetup, raw: Column, values: Column) -> None:
        self._setup, self._raw, self.values = setup, raw, values
        self._source, self._options, self._dim = setup.source, setup.options, setup.dim
        self.power: Prior = priors.mean_square
        self._laplacian = priors.laplacian(self._dim)
        self.learned: AnyLearned | None = None

    def designs(self, degree: int) -> ScalarDesigns:
        """Return the designs of a degree."""
        return self._setup.designs(degree, self.values)

    def design(self, choice: Choice) -> Design:
        """Return the design of a degree, with the chosen prior."""
        return self.designs(choice.degree).single.with_prior(choice.prior or self._laplacian)

    @cached_property
    def sample(self) -> Batch:
        """The rows on which choices are made, weighted by their precision."""
        return sample_of(self._source, self._raw)

    def forget(self) -> None:
        """Free the sample and what was estimated from it."""
        self.learned = None
        vars(self).pop("sample", None)

    def _weighted(self, without: Reweighting | None, *, areas: bool) -> Batch:
        sample, weights = self.sample, self._setup.areas if areas else None
        weights = sample.weights if weights is None else weights
        if without:  # It is computed from the values and the errors.
            weights = weights * (without.factors(self._source.whole or sample) > 0)
        return replace(sample, weights=weights)

    def learn(self, without: Reweighting | None) -> AnyLearned:
        """Estimate the spectrum."""
        sample = self._weighted(without, areas=False)
        kind = LearnedVectors if self._setup.vectors else Learned
        self.learned = kind(sample, self._source.count, self._setup.unit_error)
        return self.learned

    def choose(self, without: Reweighting | None = None) -> Choice:
        """Settle what the options leave open, on the sample."""
        options, degree = self._options, self._options.degree
        can_choose = self._dim == 2 and (options.fill or not options.response)
        if degree is None and ((options.damping == 0 and not options.response) or not can_choose):
            degree = self._highest_stable_degree()
        if degree is not None:
            if not (options.damping or options.rule):
                self._require_sites(self._count(degree), degree)
            if options.damping is not None or not can_choose or not self._needs_damping(degree):
                if not (isinstance(options.folds, str) and options.folds == "auto"):
                    warn_unused("folds", "neither the degree nor the damping had to be chosen")
                return Choice(degree, options.damping or 0.0)
            if len(self.sample.sites) == self._source.count:
                self._require_sites(count_places(self.sample.sites), degree)
        folds = options.folds
        if isinstance(folds, str) and folds == "auto":
            learned = self.learn(without)
            if options.damping is None and (choice := self._by_spectrum(learned, degree)):
                return choice
            folds = "tracks" if len(learned.spectrum.covariance.transient) else "random"
        sample = self._weighted(without, areas=True)
        best, curve = cross_validate(sample, folds, options.response, degree, options.damping)
        # The prior's strength stays the same as the data grow beyond the sample.
        share = len(sample.sites) / self._source.count if options.damping is None else 1
        name = folds if isinstance(folds, str) else "given"
        return Choice(best.degree, best.damping * share, curve, name)

    def _by_spectrum(self, learned: AnyLearned, degree: int | None) -> Choice | None:
        """Choose by the estimated spectrum, unless it does not apply to such a model.

        It says nothing of degrees whose wavelengths exceed a small survey, nor of the last digits
        of exact, smooth values.
        """
        spectrum, response = learned.spectrum, self._options.response
        if degree is None:
            degree, errors = spectrum.best_degree(response)
        else:
            errors = {degree: spectrum.error(degree, response)}
        exact = learned.held_out < _EXACT and spectrum.unresolved(180) < _EXACT
        if exact or (spectrum.covariance.width < 1 and degree * spectrum.covariance.width < 6):
            return None
        scale = learned.scaling.scale
        curve = tuple(
            Trial(n, spectrum.prior(n, response)[1], scale * float(np.sqrt(error + spectrum.noise)))
            for n, error in errors.items()
        )
        prior, damping = spectrum.prior(degree, response)
        if isinstance(learned, LearnedVectors):
            prior = learned.divided(prior, damping, degree)
        return Choice(degree, damping, curve, "auto", prior)

    def _count(self, degree: int) -> int:
        """Return the usable rows. A stream finds them from the pass that this degree needs."""
        designs = self.designs(degree)
        if not self._source.count:
            _ = designs.rule_sums if self._options.response else designs.single.gram
        return self._source.count

    def _gain(self, degree: int) -> float:
        may_damp = self._options.damping is None and self._dim == 2
        return self.designs(degree).single.gain(DETERMINED_GAIN if may_damp else HOPELESS_GAIN)

    def _needs_damping(self, degree: int) -> bool:
        if self._options.response:
            return self.designs(degree).stable_rule is None
        return self._options.search_damping or self._gain(degree) > DETERMINED_GAIN

    def _highest_stable_degree(self) -> int:
        """Return the highest degree that needs neither filling nor damping."""
        sites, weights = self.sample.sites, self._weighted(None, areas=True).weights
        site_weights = weights if weights is self._setup.areas else weights / weights.sum()
        if self._options.response:
            return stable_weights(sites, site_weights).degree // 2
        return stable_degree(sites, site_weights, degree_for_count(len(sites), self._dim))

    def _require_sites(self, count: int, degree: int) -> None:
        if (needed := polynomial_count(degree, self._dim)) > count:
            raise GeoquadError(
                f"Too few sites for degree {degree}: it has {needed:,} coefficients, and there are "
                f"{count:,} sites. They resolve degree {self._highest_stable_degree()}; ask for "
                "that, or add sites."
            )

    def estimator(self, choice: Choice) -> Estimator:
        """Return least squares, or σₙ with the best rule that the options allow."""
        options, designs = self._options, self.designs(choice.degree)
        design, response = self.design(choice), options.response
        if response is None:
            if choice.damping:
                return LeastSquares(design, choice.damping)
            return LeastSquares.undamped(design, self._gain(choice.degree))
        if self.learned and choice.prior and options.degree is None:
            return self._denoising(designs, choice, response, self.learned.spectrum)
        if rule := self._given_rule(design) or designs.stable_rule:
            if options.damping or options.search_damping:
                warn_unused("damping", _NONE_FILLED)
            return Localized(design, rule, response)
        if options.fill and self._dim == 2:
            filling = LeastSquares(design, choice.damping)
            return Localized(design, designs.filled_rule(), response, filling)
        if options.damping or options.search_damping:
            warn_unused("damping", _NONE_FILLED)
        return Localized(design, self._unstable_rule(designs), response)

    def _denoising(
        self,
        designs: ScalarDesigns,
        choice: Choice,
        response: Callable[[int], Floats],
        spectrum: Spectrum,
    ) -> Estimator:
        """Return σₙ of the denoised values. At high degrees, its rule is only approximate."""
        approximate, degree = choice.degree > _QUICK_DEGREE, choice.degree
        estimator = Localized(
            designs.single,
            designs.stable_rule or designs.filled_rule(approximate),
            response,
            LeastSquares(designs.single, choice.damping),
            spectrum.signal_share(degree),
        )
        tolerance = 3e-4 * min(float(np.sqrt(spectrum.error(degree, None))), 0.3)
        return replace(estimator, filling_tolerance=tolerance) if approximate else estimator

    def _given_rule(self, design: Design) -> SummedRule | None:
        if (rule := self._options.rule) is None:
            return None
        found = measure_rule(design, given(rule.weights), integrals=False).weights
        return replace(found, degree=rule.degree, error=rule.error)

    def _unstable_rule(self, designs: ScalarDesigns) -> SummedRule:
        rule, remedy = designs.rule(), f"They resolve degree {self._highest_stable_degree()}"
        remedy += (
            "; ask for that, or let gaps be filled (fill=True, --fill)." if self._dim == 2 else "."
        )
        if rule is None:
            raise GeoquadError(
                f"A fit of degree {designs.degree} needs an exact rule of degree "
                f"{2 * designs.degree}, "
                f"and the sites are too few or leave too large a gap. {remedy}"
            )
        warn(
            "The weights are unstable at these sites: they can amplify errors in the data "
            f"{rule.absolute_sum:.3g} times. {remedy}"
        )
        return rule
