"""Choosing the degree and the prior from an estimated covariance, with no trial fit.

At degree ℓ a coefficient has the variance c, and the data measure it with the variance N. So the
penalty is N/c. Errors are predicted for places like the data's, from the density of sites there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.memory import fits_in_memory
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.sampling import densities, pairs_in_time
from geoquad._fitting.design import MOST_WEIGHT
from geoquad._fitting.parts.observation import Prior
from geoquad._fitting.parts.priors import by_degree
from geoquad._sites.geometry import first_at_each_place

LADDER = (1, 2, 4, 6, 8, 12, 16, 22, 32, 45, 64, 90, 128, 180, 256, 360, 512, 720, 1024, 1440)
_NODES = np.unique(np.round(np.geomspace(1, LADDER[-1], 70)).astype(np.int64))
_LEAST_PENALTY, _MOST_PENALTY = 1e-7, 1e4  # At the highest degree. The solver needs the limits.
_FAINT = 0.02**2  # Below this share of the field's variance, a lower error is worth less time.
_MOST_POWER = 5.0
_BYTES_A_COEFFICIENT = 4000

Response = Callable[[int], Floats] | None
"""σₙ's filter at a degree; None for least squares."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The covariance of a sample, with its `weights`, of `count` values.

    If the field is band-limited at the degree `limit`, the Gaussians' tails are cut off there.
    """

    cloud: Cloud
    covariance: Covariance
    weights: Floats
    count: int
    limit: int | None = None

    @cached_property
    def _shares(self) -> Floats:
        return self.covariance.shares(np.arange(LADDER[-1] + 1))

    def _parts(self, degree: int) -> tuple[Floats, Floats]:
        """Return the power at each degree up to one, and each Gaussian's variance above that."""
        degrees, static = np.arange(degree + 1), self.covariance.static
        shares = self._shares[degrees] if degree <= LADDER[-1] else self.covariance.shares(degrees)
        power, left = np.einsum("lk,k", shares, static), 1 - shares.sum(axis=0)
        if self.limit is not None:
            power[self.limit + 1 :] = 0
            left = self._shares[degree + 1 : self.limit + 1].sum(axis=0)
        return power + 1e-100, np.where(left > 1e-13, left, 0) * static

    def power(self, degree: int) -> Floats:
        """Return the static component's power at each degree up to one."""
        return self._parts(degree)[0]

    def unresolved(self, degree: int) -> float:
        """Return the static component's variance above a degree."""
        return float(self._parts(degree)[1].sum())

    @cached_property
    def noise(self) -> float:
        """The variance of a typical value about the static component."""
        covariance = self.covariance
        transient = covariance.transient_variance(self.cloud.values)
        return float(covariance.noise * np.median(self.cloud.noise) + transient)

    @cached_property
    def _places(self) -> Floats:
        return self.cloud.xyz[first_at_each_place(self.cloud.xyz)]

    @property
    def _place_count(self) -> float:
        """Repeats average the noise away, but not the field."""
        return self.count * len(self._places) / len(self.cloud)

    @cached_property
    def _white(self) -> tuple[float, float]:
        """What a weighted mean's variance gets from the noise, and from a unit of the field's."""
        weights, total = self.weights, self.weights.mean() * self.count
        noise = self.covariance.noise * np.mean(weights * self.cloud.noise)
        usual = np.minimum(weights, MOST_WEIGHT * np.median(weights)).mean()
        return noise / total, usual / (weights.mean() * self._place_count)

    @cached_property
    def _densities(self) -> Floats:
        return densities(self._places, np.minimum(2.5 / _NODES, 2))

    def _crowding(self, degree: float) -> float:
        """Return about one over the share of the sphere that the sites cover, at a degree."""
        return max(float(np.median(self._densities[:, np.abs(_NODES - degree).argmin()])), 1)

    @cached_property
    def _along_tracks(self) -> Floats:
        """What the transient component, and a unit of each Gaussian, add to N along tracks."""
        squares, lags, shares = pairs_in_time(self.cloud)
        transient = self.covariance.transient_covariance(squares, lags)
        # Along a line, this Gaussian has up to three times the Legendre polynomial's integral:
        # waves whose crests follow the tracks take in more than the average, and make stripes.
        sharpness = np.pi / 4 * (_NODES + 0.5) ** 2 / np.minimum(_NODES, 9)
        kernel = shares * np.exp(-np.multiply.outer(sharpness, squares))
        parts = np.column_stack([transient, 1 - self.covariance.rises(squares)])
        result = np.einsum("np,pk->nk", kernel, parts)
        # A slow common signal in time does not vary from place to place at all.
        common = replace(self.covariance, transient=self.covariance.transient[:1])
        evenly = kernel.sum(axis=1) * np.sum(shares * common.transient_covariance(squares, lags))
        result[:, 0] = np.maximum(result[:, 0] - evenly, 0)
        return result

    def _noises(self, above: Floats) -> Floats:
        """Return N at the nodes: from noise, the transient component and power `above` a model."""
        noise, unit = self._white
        result = np.full(
            len(_NODES), noise + unit * (above.sum() + self.covariance.transient.sum())
        )
        if len(self.covariance.transient):
            result += np.einsum("nk,k", self._along_tracks, np.append(1, above))
        return result

    def prior(self, degree: int, response: Response) -> tuple[Prior, float]:
        """Return a prior and its damping: that of the Laplacian which halves the same degree."""
        degrees, (power, above) = np.arange(degree + 1.0), self._parts(degree)
        noises = np.exp(np.interp(degrees, _NODES, np.log(self._noises(above))))
        # Beside a gap, a fit can follow detail that is too fine for it by oscillating in the gap.
        # σₙ restores at the sites what damping removes, so its filling can be damped more.
        noises += above.sum() / (
            self._crowding(degree / 4) * (4 if response else 30) * (degree + 1) ** 2
        )
        # A small survey's trend can claim any power at low degrees, and stall the solver.
        power = np.minimum(power, _MOST_POWER * np.var(self.cloud.values) / (degrees + 1) + 1e-100)
        laplacian = (degrees * (degrees + 1)) ** 2
        least = (
            _LEAST_PENALTY * self._white[1] * self._place_count * laplacian / max(laplacian[-1], 1)
        )
        penalties = np.clip(noises * (2 * degrees + 1) / power, least, _MOST_PENALTY) * (
            degrees > 0
        )
        halved = int(np.argmax(np.append(penalties[:-1], 1) >= 1))
        damping = float(penalties[halved] / laplacian[halved]) if degree else 1.0
        return by_degree(penalties / damping), damping

    def signal_share(self, degree: int) -> float:
        """Return the share of a fit's residuals, by variance, that is static signal."""
        return self.unresolved(degree) / (self.unresolved(degree) + self.noise)

    def error(self, degree: int, response: Response) -> float:
        """Predict the mean square error of a fit's static component."""
        power, above = self._parts(degree)
        nodes = _NODES[: np.searchsorted(_NODES, degree) + 1]
        spread = np.array([np.interp(np.arange(degree + 1), nodes, e) for e in np.eye(len(nodes))])
        density, counts = self._densities[::5, : len(nodes)], 2 * np.arange(degree + 1) + 1
        noises = np.einsum("pn,nl->pl", self._noises(above)[: len(nodes)] / density, spread)
        aliases = np.einsum("pn,nl->pl", self._white[1] / density, spread)
        missed = np.zeros((len(noises), 1))
        for _ in range(12):  # What sparse sites miss below the degree disturbs the rest too.
            noise = counts * (noises + aliases * missed)
            kept = power / (power + noise)
            missed = np.sum(((1 - kept) ** 2 * power)[:, 1:], axis=1, keepdims=True)
        if response:
            # Where sites are dense, the rule restores a share of what the damping removed.
            real = -np.expm1(-density[:, -1:] * self._place_count / (2 * degree + 1) ** 2)
            kept = response(degree) * (kept + self.signal_share(degree) * real * (1 - kept))
        errors = (1 - kept) ** 2 * power + kept**2 * noise
        return float(errors[:, 1:].sum(axis=1).mean() + above.sum())

    def best_degree(self, response: Response) -> tuple[int, dict[int, float]]:
        """Return the degree of least error after a penalty for cost, and each candidate's error."""
        ladder = sorted({*LADDER, *([self.limit] if self.limit else [])})
        errors: dict[int, float] = {}
        best, least = 1, np.inf
        for degree in ladder:
            # A doubling must lower the error by 0.2%; and high degrees, which are slow, by more.
            slow = 0.01 * (degree / 360) ** 3 * max(1, degree**2 / (5 * self._place_count))
            slow *= np.cbrt(self._crowding(16))  # Most of the work is wasted on a small region.
            if slow > 1 or not fits_in_memory(_BYTES_A_COEFFICIENT * degree**2):
                break
            errors[degree] = self.error(degree, response)
            error = errors[degree] + 1e-6 * self.noise
            slow *= 1 + _FAINT / (error + 1e-4 * _FAINT)
            score = np.log(error) / 2 + 0.002 * np.log2(degree) + slow
            best, least = (degree, score) if score < least else (best, least)
        return best, errors
