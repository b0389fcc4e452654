"""The steps of a fit: choose the degree, clean the values, build the estimator, report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats, constant
from geoquad._base.errors import GeoquadError, warn
from geoquad._fitting.estimators import Design, Estimator, LeastSquares, Localized
from geoquad._fitting.expansion import Origin
from geoquad._fitting.folds import held_out_sets
from geoquad._fitting.holes import coverage, needs_no_mask
from geoquad._fitting.report import Report, Trial
from geoquad._fitting.robust import Reweighting, reweight
from geoquad._fitting.selection import Selection, count_places, require_places
from geoquad._fitting.uncertainty import unit_variance
from geoquad._fitting.verdicts import (
    ACCEPTED_PRIOR_RESIDUAL,
    ACCEPTED_RESIDUAL,
    DETERMINED_GAIN,
    EVEN_GAIN,
    HOPELESS_GAIN,
    check_convergence,
    check_gain,
    tempered,
)
from geoquad._quadrature.lsq import lsq_weights
from geoquad._quadrature.search import stable_degree, stable_weights
from geoquad._quadrature.weights import Weights, degree_for_count
from geoquad._sites.sites import Sites
from geoquad._transforms.hyperspherical import polynomial_count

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
    weights: Weights | None = None


@dataclass(frozen=True)
class _Choice:
    degree: int
    damping: float
    curve: tuple[Trial, ...] = ()


class Fitter:
    """Fits any number of fields on the same sites, sharing rules and plans among them."""

    def __init__(
        self, sites: Sites, errors: Floats | None, folds: str | Floats, options: Options
    ) -> None:
        self._sites, self._errors, self._folds, self._options = sites, errors, folds, options
        if errors is not None:
            inverse_variance = (errors.min() / errors) ** 2
            self._masses = inverse_variance / inverse_variance.sum()
        elif options.response and sites._own_weights is not None:
            self._masses = sites._own_weights
        else:
            self._masses = constant(1 / len(sites), len(sites))
        self._latest: Design | None = None
        self._gains: dict[int, float] = {}

    def fit(self, values: Floats) -> tuple[Floats, Origin]:
        """Return a field's coefficients, and what is known about them."""
        offset, scale = centring(values)
        centred = values if (offset, scale) == (0, 1) else (values - offset) / scale
        choice, cleaned, robust = self._choose(centred, self._masses), centred, None
        if self._options.robust:
            choice, robust = self._resist_outliers(centred, choice)
            cleaned = robust.cleaned
        estimator = self._estimator(choice)
        solution, residuals = estimator.estimate(cleaned)
        variance, noise = self._variance(estimator, residuals, scale, robust)
        if robust:
            residuals += centred - cleaned
        packed, constant = solution.vector * scale, 1.0
        if isinstance(estimator, Localized) and (constant := estimator.response[0]) != 1:
            residuals += (1 - constant) * offset / scale
        packed[0] += constant * offset
        accepted = (
            ACCEPTED_RESIDUAL if isinstance(estimator, LeastSquares) else ACCEPTED_PRIOR_RESIDUAL
        )
        origin = self._describe(estimator, choice, residuals, scale)
        assert origin.report is not None
        report = replace(
            origin.report,
            steps=origin.report.steps + solution.steps,
            converged=check_convergence(solution.residual, accepted)
            and (not robust or robust.check()),
            outliers=np.flatnonzero(robust.outliers if robust else []),
            noise=noise,
        )
        return estimator.transform.packing.unpack(packed), replace(
            origin, report=report, variance=variance
        )

    def _design(self, degree: int) -> Design:
        if self._latest is None or self._latest.degree != degree:
            self._latest = Design(self._sites, self._masses, degree)
        return self._latest

    @cached_property
    def _places(self) -> int:
        return count_places(self._sites)

    def _gain(self, degree: int) -> float:
        if degree not in self._gains:
            most = HOPELESS_GAIN if self._must_be_undamped else DETERMINED_GAIN
            design, masses = self._design(degree), tempered(self._masses)
            if masses is self._masses:
                self._gains[degree] = design.equations.noise_gain(most)
            else:  # Determined or not, such a fit is far from even.
                self._gains[degree] = EVEN_GAIN + design.with_masses(masses).equations.noise_gain(
                    most
                )
        return self._gains[degree]

    @property
    def _must_be_undamped(self) -> bool:
        return self._options.damping == 0 or (
            self._options.damping is None and self._sites.dim != 2
        )

    def _choose(self, values: Floats, masses: Floats) -> _Choice:
        options, degree = self._options, self._options.degree
        can_validate = self._sites.dim == 2 and (options.fill or not options.response)
        if degree is None and (not can_validate or (options.damping == 0 and not options.response)):
            degree = self._highest_stable_degree()
        if degree is not None:
            if not (options.damping or options.weights):
                self._require_sites(len(self._sites), degree)
            if options.damping is not None or not can_validate or not self._needs_damping(degree):
                return _Choice(degree, options.damping or 0.0)
            self._require_sites(self._places, degree)
        require_places(self._places)
        held_out = held_out_sets(self._sites, self._folds)
        if degree is not None:
            selection = Selection(self._sites, masses, values, held_out, options.response, True)
            return _Choice(
                degree, selection.try_degree(degree, None).damping, tuple(selection.trials)
            )
        selection = Selection(self._sites, masses, values, held_out, options.response)
        best = selection.choose_degree(degree_for_count(self._places, 2), options.damping)
        return _Choice(best.degree, best.damping, tuple(selection.trials))

    def _highest_stable_degree(self) -> int:
        if not self._options.response:
            return stable_degree(
                self._sites, self._masses, degree_for_count(len(self._sites), self._sites.dim)
            )
        return stable_weights(self._sites, self._masses).degree // 2

    def _needs_damping(self, degree: int) -> bool:
        if self._options.response:
            return self._design(degree).stable_weights is None
        return self._options.search_damping or self._gain(degree) > DETERMINED_GAIN

    def _require_sites(self, count: int, degree: int) -> None:
        if (needed := polynomial_count(degree, self._sites.dim)) > count:
            raise GeoquadError(
                f"Too few sites for degree {degree}: it has {needed:,} coefficients, and there are "
                f"{count:,} sites. They carry degree {self._highest_stable_degree()}; ask for "
                "that, or leave the degree out."
            )

    def _resist_outliers(self, values: Floats, choice: _Choice) -> tuple[_Choice, Reweighting]:
        """Reweight. A choice that was made with the outliers in is made again without them."""
        robust = self._reweight(values, choice)
        if choice.curve:
            masses = self._masses * ~robust.outliers
            choice = self._choose(values, masses / masses.sum())
            robust = self._reweight(values, choice)
        return choice, robust

    def _reweight(self, values: Floats, choice: _Choice) -> Reweighting:
        design, start = self._design(choice.degree), None
        transform = design.plan.transform

        def refit(weights: Floats) -> Floats:
            nonlocal start
            weighted = design.with_masses(self._masses * weights)
            damping = choice.damping / (self._masses * weights).sum()
            moments = weighted.moments(values)
            start = weighted.equations.solve(moments, damping, start=start, max_steps=200).vector
            return transform.synthesis(start)

        return reweight(refit, values, 1.0 if self._errors is None else self._errors)

    def _estimator(self, choice: _Choice) -> Estimator:
        options, design = self._options, self._design(choice.degree)
        if options.response is None:
            if not choice.damping:
                check_gain(self._gain(choice.degree), choice.degree)
            even = not choice.damping and self._gain(choice.degree) <= EVEN_GAIN
            return LeastSquares(design, choice.damping, even)
        response = options.response(choice.degree)
        if weights := options.weights or design.stable_weights:
            if options.damping:
                warn(
                    "damping had no effect: it smooths the filling of holes, and none were filled."
                )
            return Localized(design.transform, weights, response)
        if options.fill and self._sites.dim == 2:
            prior = LeastSquares(design, choice.damping)
            return Localized(prior.transform, design.filled_weights, response, prior)
        return Localized(design.transform, self._unstable_weights(choice.degree), response)

    def _unstable_weights(self, degree: int) -> Weights:
        weights = lsq_weights(self._sites, self._masses, 2 * degree)
        remedy = f"They carry degree {self._highest_stable_degree()}"
        remedy += "; ask for that, or let holes be filled." if self._sites.dim == 2 else "."
        if weights is None:
            raise GeoquadError(
                f"A fit of degree {degree} needs an exact rule of degree {2 * degree}, and the "
                f"sites are too few or leave too large a hole. {remedy}"
            )
        warn(
            f"The weights are unstable at these sites: they can amplify errors in the data "
            f"{np.abs(weights.values).sum():.3g} times. {remedy}"
        )
        return weights

    def _variance(
        self, estimator: Estimator, residuals: Floats, scale: float, robust: Reweighting | None
    ) -> tuple[Floats | None, float | None]:
        """Return the fit's variance, and the noise if that had to be estimated."""
        if not self._options.standard_error:
            return None, None
        errors = np.ones(len(residuals)) if self._errors is None else self._errors
        variance, left = unit_variance(estimator, errors)
        if self._errors is not None:
            return variance, None
        if left * len(residuals) < _FEWEST_RESIDUALS:
            raise GeoquadError(
                "The fit leaves too few residuals to estimate the noise. Give errors, or lower the "
                "degree."
            )
        # Cleaning shrinks the residuals, and only the unshrunk data move the fit.
        unshrunk = np.mean(robust.weights == 1) if robust else 1.0
        noise = float(scale * np.sqrt(np.mean(residuals**2) / left) / unshrunk)
        return variance * noise**2, noise

    def _describe(
        self, estimator: Estimator, choice: _Choice, residuals: Floats, scale: float
    ) -> Origin:
        damping, count = choice.damping, len(self._sites)
        if isinstance(estimator, LeastSquares):
            even = estimator.even
        else:
            even = estimator.prior is None and estimator.weights.stable
            damping *= estimator.prior is not None
        mask = None
        if self._sites.dim == 2 and not (even and needs_no_mask(choice.degree)):
            mask = coverage(self._design(choice.degree).occupied, choice.degree, damping, count)
        report = Report(
            method=self._options.method,
            degree=choice.degree,
            order=self._options.order,
            damping=damping,
            sites=count,
            rms_residual=scale * float(np.sqrt(np.einsum("i,i", residuals, residuals) / count)),
            max_residual=scale * float(max(residuals.max(), -residuals.min())),
            coverage=1.0 if mask is None else mask.share,
            folds=None
            if not choice.curve
            else self._folds
            if isinstance(self._folds, str)
            else "given",
            curve=tuple(trial._replace(error=scale * trial.error) for trial in choice.curve),
        )
        if isinstance(estimator, Localized):
            weights = estimator.weights
            report = replace(
                report,
                quadrature_degree=weights.degree,
                quadrature_error=weights.error,
                absolute_sum=float(np.abs(weights.values).sum()),
                negative_weights=int(np.count_nonzero(weights.values < 0)),
                virtual_sites=len(weights.values) - count,
                steps=weights.steps,
            )
        return Origin(report, mask)


def centring(values: Floats) -> tuple[float, float]:
    """Return an offset and a scale for values, so that tolerances refer to their variations.

    They are 0 and 1 wherever those will do, which saves a copy.
    """
    middle = float(np.median(values[:: 1 + len(values) // 1000]))
    spread = max(values.max() - middle, middle - values.min())
    scale = 1.0 if 1e-50 < spread < 1e50 else float(2.0 ** (np.frexp(spread)[1] - 1))
    return 0.0 if abs(middle) < spread / 4 and scale == 1 else middle, scale
