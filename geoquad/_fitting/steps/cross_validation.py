"""Choosing degree and damping by cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import GeoquadError
from geoquad._base.progress import progress
from geoquad._fitting.columns import VALUES, Centring, Column, given
from geoquad._fitting.design import MOST_WEIGHT
from geoquad._fitting.equations import FULL_TOLERANCE
from geoquad._fitting.scalar_designs import ScalarDesigns
from geoquad._fitting.steps.folds import held_out_sets
from geoquad._fitting.steps.localized import Localized
from geoquad._models.fit_report import Trial
from geoquad._quadrature.weights import degree_for_count
from geoquad._sites.geometry import place_keys
from geoquad._sites.sites import Sites
from geoquad._solvers.conjugate_gradients import Solution
from geoquad._streaming.source import Batch, InMemory
from geoquad._transforms.coefficients import resized

_LADDER = (1, 2, 4, 6, 8, 12, 16, 22, 32, 45, 64, 90, 128, 180, 256, 360)
_ALWAYS_TRIED = 128  # A field can lie wholly at high degrees, so a flat start proves nothing.
_WORTHWHILE = 0.003  # The fall in error that justifies a higher degree.
_FEWEST_PLACES = 10
_ROUNDING = 1e-12
_TRIAL_STEPS = 150
_LEAST_DAMPING = 1e-7  # Times degree⁻⁴. With less, the solver could not converge in a gap.


def count_places(sites: Sites) -> int:
    """Count the distinct sites."""
    return len(np.unique(place_keys(sites.xyz)))


def cross_validate(
    sample: Batch,
    folds: str | Floats,
    response: Callable[[int], Floats] | None,
    degree: int | None,
    damping: float | None,
) -> tuple[Trial, tuple[Trial, ...]]:
    """Choose the damping for a degree that is known to need one, or choose the degree too.

    `response` gives σₙ's filter for a degree; None means least squares. Returns the best trial,
    and all of them.
    """
    if (places := count_places(sample.sites)) < _FEWEST_PLACES:
        raise GeoquadError(
            f"Too few sites to choose a degree or a damping: {places} distinct, and "
            f"cross-validation needs {_FEWEST_PLACES}. Add sites, or give both; degree 0 is their "
            "mean."
        )
    trials = _Trials(sample, held_out_sets(sample.sites, folds), response, degree is not None)
    if degree is None:
        best = trials.choose_degree(degree_for_count(places, 2), damping)
    else:
        best = trials.try_degree(degree, None)
    return best, tuple(trial._replace(error=trials.scale * trial.error) for trial in trials.trials)


def _squares(values: Floats) -> Floats:
    """Return the square of each value, or of each vector's length."""
    return values**2 if values.ndim == 1 else np.sum(values**2, axis=0)


@dataclass
class _Fold:
    held_out: Mask
    weights: Column
    has_gaps: bool
    designs: ScalarDesigns = field(init=False)
    moments: Floats | None = None
    start: Floats | None = None
    """The latest coefficients, from which the next solution starts."""


class _Trials:
    def __init__(
        self,
        sample: Batch,
        held_out: list[Mask],
        response: Callable[[int], Floats] | None,
        has_gaps: bool,
    ) -> None:
        centring, weights = Centring.of(sample.values), sample.weights / sample.weights.sum()
        self.scale = centring.scale
        self._values = centring(sample, VALUES)
        self._response = response
        self._batch = Batch(sample.sites, self._values, weights, plans=sample.plans)
        self._folds = [_Fold(mask, given(weights * ~mask), has_gaps) for mask in held_out]
        # A few very precise data would otherwise decide alone.
        self._scores = np.minimum(weights, MOST_WEIGHT * np.median(weights[weights > 0]))
        self._spread = (
            float(np.sqrt(np.average(_squares(self._values), weights=self._scores))) or 1.0
        )
        self._exponent: float | None = None
        self._lowest_error = self._spread
        self.trials: list[Trial] = []

    def choose_degree(self, most: int, damping: float | None) -> Trial:
        """Try increasing degrees, and return the lowest that is about as good as the best."""
        most = min(most, _LADDER[-1])
        ladder = [degree for degree in _LADDER if 1.1 * degree < most] + [most]
        with progress("Cross-validating") as update:
            for degree in ladder:
                before = min((trial.error for trial in self.trials), default=np.inf)
                error = self.try_degree(degree, damping).error
                stalled = degree >= _ALWAYS_TRIED and error > (1 - 3 * _WORTHWHILE) * before
                if stalled or error <= _ROUNDING * self._spread:
                    break
                update(degree / ladder[-1])
        good = (1 + _WORTHWHILE) * min(trial.error for trial in self.trials)
        return next(trial for trial in self.trials if trial.error <= good)

    def try_degree(self, degree: int, damping: float | None) -> Trial:
        """Score one degree, with the given damping or the best one."""
        source = InMemory(self._batch)
        pair = ScalarDesigns.observations(degree, 2, self._values.ndim == 2)
        for fold in self._folds:
            fold.designs, fold.moments = ScalarDesigns(source, pair, fold.weights), None
            if self._response is not None and not fold.has_gaps:
                fold.has_gaps = fold.designs.stable_rule is None
        solved = [fold for fold in self._folds if self._response is None or fold.has_gaps]
        if damping is None and solved:
            damping = self._best_damping(solved, degree)
        error = self._score(self._folds, lambda fold: self._predict(fold, damping or 0.0))
        self.trials.append(Trial(degree, damping or 0.0, error))
        return self.trials[-1]

    def _best_damping(self, folds: list[_Fold], degree: int) -> float:
        """Search in powers of ten from the last degree's choice, then in half powers.

        For σₙ the score is σₙ's own. The best damping for the filling alone is far too small:
        it lets large terms cancel at the sites, and the filter then undoes the cancellation.
        """
        # The damping that halves this degree, beside the data of ordinary precision.
        halving = np.round(np.log10(self._scores.sum() / max(degree, 1) ** 4))
        least = halving + np.log10(_LEAST_DAMPING)
        errors: dict[float, float] = {}

        def error(exponent: float) -> float:
            if exponent not in errors and least <= exponent <= halving + 4:
                errors[exponent] = self._score(
                    folds, lambda fold: self._predict(fold, 10.0**exponent)
                )
            return errors.get(exponent, np.inf)

        # Much heavier damping hides the new degrees, and the search would find no slope.
        best = (
            halving - 3 if self._exponent is None else min(max(self._exponent, least), halving + 1)
        )
        for step in (1.0, -1.0, 0.5, -0.5):
            while error(best) * (1 - 1e-4) > error(best + step):
                best += step
        self._exponent = best
        return float(10.0**best)

    def _score(self, folds: list[_Fold], predict: Callable[[_Fold], Floats]) -> float:
        squares = sum(
            (self._scores * _squares(predict(f) - self._values))[f.held_out].sum() for f in folds
        )
        error = float(np.sqrt(squares / sum(self._scores[f.held_out].sum() for f in folds)))
        too_rough = error < self._lowest_error / 10
        self._lowest_error = min(self._lowest_error, error)
        return self._score(folds, predict) if too_rough else error

    def _solve(self, fold: _Fold, damping: float) -> Solution:
        """Return least-squares coefficients, only as accurate as the errors so far call for."""
        design, packing = fold.designs.single, fold.designs.observation
        equations, share = design.equations(damping), self._lowest_error / self._spread
        if fold.moments is None:
            (fold.moments,) = design.moments([VALUES])
        start = None if fold.start is None else packing.pack(resized(fold.start, packing.degree))
        tolerance = max(1e-4 * self._scores.sum() * share, FULL_TOLERANCE)
        solution = equations.solve(fold.moments, tolerance, start=start, max_steps=_TRIAL_STEPS)
        fold.start = packing.unpack(solution.vector)
        return solution

    def _predict(self, fold: _Fold, damping: float) -> Floats:
        designs, design = fold.designs, fold.designs.single
        if self._response is None:
            return design.model(self._solve(fold, damping).vector)(self._batch)
        rule = None if fold.has_gaps else designs.stable_rule
        smooth = None if rule else [self._solve(fold, damping)]
        (found,) = Localized(design, rule or designs.filled_rule(), self._response).corrected(
            [VALUES], smooth
        )
        return design.model(found.vector)(self._batch)
