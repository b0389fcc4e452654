"""The posterior of a covariance's parameters, and its maximum by Fisher scoring."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import expm

from geoquad._base.arrays import Floats, Mask
from geoquad._covariance.covariance import Covariance, Scorer
from geoquad._covariance.harmonic.covariance import HarmonicCovariance
from geoquad._covariance.terms import in_lanes, local_variances, scored
from geoquad._kernels import vecchia

LEAST_NOISE = 1e-14
_SLOWEST_DECAY = 9.0  # The transient component loses 90% of its correlation over the data's span.
_BEND, _BEND_FREEDOM = 0.7, 3.0  # Student's t for the second differences of log amplitudes.
_FEWEST_UNEVEN, _UNEVEN, _MOST_RESIDUAL = 80, 1.5, 5.0
_MOST_DEEP, _STIFFNESS = (4.0, 2.0, 1.0, 1.0, 1.0, 1.0), 100.0  # Over the variance of the data.
_FREEDOM, _UNBIASED = 5.0, 0.815
_ROUNDS = 40
_SETTLED = 0.1  # The gain in log-likelihood that justifies another iteration.


@dataclass(frozen=True, eq=False)
class Parameters:
    """Logarithms of the static and transient amplitudes and of the noise; then six of shape.

    The shape is two stretches across a region, one along the third axis of `frame`, and the
    logarithms of the transient component's rates.
    """

    width: float
    frame: Floats
    scales: int
    vector: Floats

    @property
    def amplitudes(self) -> int:
        """The number of variances."""
        return len(self.vector) - 6

    def covariance(self) -> Covariance:
        """Return the covariance that these parameters describe."""
        variances, shape = np.exp(self.vector[:-6]), self.vector[-6:]
        return Covariance(
            self.width,
            variances[: self.scales],
            float(variances[-1]),
            variances[self.scales : -1],
            _rates(shape),
            self.frame @ _metric(shape / 2),
        )


def _metric(shape: Floats) -> Floats:
    return expm(np.array([[shape[0], shape[1], 0], [shape[1], -shape[0], 0], [0, 0, shape[2]]]))


def _rates(shape: Floats) -> Floats:
    return np.exp(shape[3:]) + np.array([0, 0, _SLOWEST_DECAY])


def _factors(shape: Floats, width: float) -> Floats:
    """Return the kernel's factors of the separations."""
    metric, rates = _metric(shape), _rates(shape)
    squares = [metric[0, 0], metric[1, 1], 2 * metric[0, 1], metric[2, 2], rates[0]]
    return np.append(np.divide(squares, width**2), rates[1:])


class Posterior:
    """Some terms of the likelihood, and a prior that the spectrum is near a power law.

    `stated` is the noise variance of the given errors, if there are any.
    """

    def __init__(self, terms: Floats, frame: Floats, stated: float | None) -> None:
        self.count, self._groups, self._stated = len(terms), in_lanes(terms, frame), stated
        self._terms = terms
        self._latest: tuple[Parameters, Floats] | None = None

    def residuals(self, parameters: Parameters, sums: Floats | None = None) -> Floats:
        """Return each term's standardised residual, and one over its standard deviation."""
        if sums is None and self._latest and self._latest[0] is parameters:
            return self._latest[1]
        scorer = self._scorer(parameters)
        self._latest = parameters, scored(self._groups, scorer, sums)[:, : self.count]
        return self._latest[1]

    def _scorer(self, parameters: Parameters) -> Scorer:
        variances, scales = np.exp(parameters.vector[:-6]), parameters.scales
        shape = _factors(parameters.vector[-6:], parameters.width)
        model = variances[:scales], variances[scales:-1], variances[-1], shape
        return lambda groups, *out: vecchia.score_terms(groups, *model, *out)

    def cost(self, parameters: Parameters, *, prior: bool = True) -> float:
        """Return minus the logarithm of the posterior, or without the `prior` of the likelihood."""
        residuals, precisions = self.residuals(parameters)
        with np.errstate(all="ignore"):
            cost = np.sum(residuals**2 / 2 - np.log(precisions))
            cost += self._prior(parameters)[0] if prior else 0
        return float(cost) if np.isfinite(cost) else np.inf

    def overdispersion(self, parameters: Parameters) -> float:
        """Return the cost's sampling variability, relative to that for Gaussian data."""
        squares = self.residuals(parameters)[0] ** 2
        return max(float(np.var(squares) / (2 * np.mean(squares) ** 2 + 1e-300)), 1.0)

    def homogenised(self, parameters: Parameters) -> Self:
        """Scale each term's values by the residuals around it, if their size varies much.

        Otherwise the roughest region, or a few wild values, would decide the spectrum for all;
        and a field that is rougher at some latitudes would be mistaken for an anisotropic one.
        """
        if self.count <= _FEWEST_UNEVEN or self.overdispersion(parameters) < _UNEVEN:
            return self
        squares = self.residuals(parameters)[0] ** 2
        sizes = local_variances(self._terms[:, -1, :3], squares)
        sizes = np.maximum(sizes, squares / squares.mean() / _MOST_RESIDUAL**2)
        return self._divided(sizes, parameters)

    def reweighted(self, parameters: Parameters) -> Self:
        """Weight the terms as Student's t does, at a scale that is unbiased for normal errors."""
        squares = self.residuals(parameters)[0] ** 2
        return self._divided(_UNBIASED * (_FREEDOM + squares) / (_FREEDOM + 1), parameters)

    def _divided(self, sizes: Floats, parameters: Parameters) -> Self:
        terms = self._terms.copy()
        terms[..., -1] /= np.sqrt(sizes)[:, None]
        return type(self)(terms, parameters.frame, self._stated)

    def rescaled(self, parameters: Parameters) -> Parameters:
        """Multiply all variances by the best factor."""
        vector = parameters.vector.copy()
        vector[:-6] += np.log(np.mean(self.residuals(parameters)[0] ** 2) + LEAST_NOISE)
        return replace(parameters, vector=vector)

    def _prior(self, parameters: Parameters) -> tuple[float, Floats, Floats]:
        """Return its cost, its gradient, and a curvature that bounds it."""
        vector, scales, unit = parameters.vector, parameters.scales, np.eye(len(parameters.vector))
        parts = unit[:scales], unit[scales + 1 : -7]
        rows = np.vstack([np.diff(part, 2, axis=0) for part in parts if len(part)]) / _BEND
        bends = rows @ vector
        if self._stated:
            rows = np.vstack([rows, unit[-7] / 0.1])
            bends = np.append(bends, (vector[-7] - np.log(self._stated)) / 0.1)
        cost = (_BEND_FREEDOM + 1) / 2 * np.log1p(bends**2 / _BEND_FREEDOM).sum()
        weights = (_BEND_FREEDOM + 1) / (_BEND_FREEDOM + bends**2)
        stretch = unit[-6:-3].sum(axis=0)
        return (
            cost + stretch @ vector**2 / 2,
            rows.T @ (weights * bends) + stretch * vector,
            (rows.T * weights) @ rows + np.diag(stretch),
        )

    def _slopes(self, parameters: Parameters) -> Floats:
        """Return the derivatives of the kernel's amplitudes and noise in their parameters."""
        return np.diag(np.exp(parameters.vector[:-6]))

    def _derivatives(self, parameters: Parameters) -> tuple[Floats, Floats]:
        vector, count = parameters.vector, parameters.amplitudes
        size, tasks = count + vecchia.SHAPES, -(-len(self._groups) // vecchia.GROUPS_A_TASK)
        self.residuals(parameters, sums := np.zeros((tasks, size + 1, size)))
        summed, chain = sums.sum(axis=0), np.zeros((size, len(vector)))
        chain[:count, :count] = self._slopes(parameters)
        for k, step in enumerate(1e-5 * np.eye(6)):
            high, low = (_factors(vector[-6:] + s, parameters.width) for s in (step, -step))
            chain[count:, count + k] = (high - low) / 2e-5
        gradient = summed[-1] @ chain
        information = chain.T @ (summed[:-1] + np.tril(summed[:-1], -1).T) @ chain
        filler = (-self.count % vecchia.LANES) / 2
        gradient[count - 1] -= filler
        information[count - 1, count - 1] -= filler
        _, slope, curvature = self._prior(parameters)
        return gradient + slope, information + curvature

    def maximum(
        self, parameters: Parameters, shape: Mask, rounds: int = _ROUNDS
    ) -> tuple[Parameters, float]:
        """Improve the variances and the marked shape parameters. Return them with their cost."""
        cost, levenberg = self.cost(parameters), 0.1
        for _ in range(rounds):
            gradient, information = self._derivatives(parameters)
            free = np.append(np.ones(parameters.amplitudes, bool), shape)
            free[-7] = parameters.vector[-7] > np.log(LEAST_NOISE) or gradient[-7] < 0
            matrix, before = information[np.ix_(free, free)], cost
            for _ in range(12):
                step = np.zeros(len(free))
                damped = matrix + levenberg * np.eye(len(matrix))
                step[free] = -np.linalg.solve(damped, gradient[free])
                trial = _moved(parameters, step)
                if (found := self.cost(trial)) < cost:
                    parameters, cost, levenberg = trial, found, max(levenberg / 4, 0.01)
                    break
                levenberg *= 6
            if before - cost < _SETTLED * (1 + self.count / 5000) * min(
                self.overdispersion(parameters), 5
            ):
                break
        return parameters, cost


class HarmonicPosterior(Posterior):
    """The same for a harmonic covariance, whose terms are in the half-space and have no shape."""

    def _scorer(self, parameters: Parameters) -> Scorer:
        return HarmonicCovariance(**vars(parameters.covariance())).kernel

    def _slopes(self, parameters: Parameters) -> Floats:
        slopes, scales = super()._slopes(parameters), parameters.scales
        mixing = HarmonicCovariance(**vars(parameters.covariance())).mixing
        slopes[:scales] = parameters.width**2 * mixing @ slopes[:scales]
        return slopes

    def _prior(self, parameters: Parameters) -> tuple[float, Floats, Floats]:
        """Keep the deep terms near the data's variance, at the data's usual height.

        Far larger ones would fit what is not harmonic, such as errors of levelling, as a vertical
        gradient; and they would swamp a continued field.
        """
        cost, slope, curvature = super()._prior(parameters)
        depths = parameters.width / 2 ** np.arange(min(len(_MOST_DEEP), parameters.scales))
        limits, excess = (
            np.log(np.take(_MOST_DEEP, range(len(depths))) * (1 + 2 * self._height / depths) ** 4),
            0 * slope,
        )
        excess[: len(depths)] = np.maximum(parameters.vector[: len(depths)] - limits, 0)
        stiffness = _STIFFNESS * (excess > 0)
        return (
            cost + float(stiffness @ excess**2) / 2,
            slope + stiffness * excess,
            curvature + np.diag(stiffness),
        )

    @cached_property
    def _height(self) -> float:
        return float(np.median(self._terms[:, -1, 2]))


def _moved(parameters: Parameters, step: Floats) -> Parameters:
    """Take a step that is exact for a variance whose scale alone is wrong, if it is to grow."""
    change = np.where(step > 0, np.log1p(np.abs(step)), np.maximum(step * (1 - step / 2), -3))
    change[-6:] = np.clip(step[-6:], -1.5, 1.5)
    vector = np.clip(parameters.vector + change, -80, 45)
    vector[-7] = max(vector[-7], np.log(LEAST_NOISE))
    return replace(parameters, vector=vector)
