"""`Covariance`: how much a field varies at each scale, in space and perhaps in time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.special import ive

from geoquad._base.arrays import Floats, Ints
from geoquad._covariance.cloud import Cloud
from geoquad._kernels.collocation import Model
from geoquad._kernels.vecchia import score_terms

Scorer = Callable[[Floats, Floats, Floats], None]
"""Takes groups of the likelihood's terms, and fills in their residuals and their derivatives."""


@dataclass(frozen=True, eq=False)
class Covariance:
    """A static component, a transient component and noise (the nugget).

    For a chord r, after `warp`, and a lag t, the static one is Σ aₖ exp(−r²/sₖ²) and the transient
    one (b + Σ bₖ exp(−(r² + v²t²)/sₖ²)) / (1 + p·t + q·t²). The ranges sₖ halve from `width` on.
    """

    width: float
    static: Floats
    noise: float
    """The variance of a value whose relative noise is 1."""
    transient: Floats = field(default_factory=lambda: np.zeros(0))
    """b, the variance of the common signal in time, and then the bₖ; or empty."""
    rates: Floats = field(default_factory=lambda: np.zeros(3))
    """v², p and q."""
    warp: Floats = field(default_factory=lambda: np.eye(3))
    """Multiplies unit vectors from the right, and makes the field isotropic."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed = {"lasting": "static", "passing": "transient"}  # In pickles of release 0.2.0.
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})

    @property
    def model(self) -> Model:
        """The parameters, as `krige_patches` takes them."""
        return self.static, self.transient, self.rates / [self.width**2, 1, 1], np.zeros(0)

    def points(self, cloud: Cloud) -> Floats:
        """Return the sites as `krige_patches` takes them."""
        warped = np.einsum("ij,jk", cloud.xyz, self.warp / self.width)
        return np.column_stack([warped, cloud.time, cloud.loading])

    def scorer(self, cloud: Cloud) -> tuple[Scorer, Cloud]:
        """Return the kernel of the likelihood, and a cloud in the coordinates that it takes."""
        speed, *decay = self.rates
        shape = np.append(np.array([1, 1, 0, 1, speed]) / self.width**2, decay)
        model = self.static, self.transient, self.noise, shape
        warped = replace(cloud, xyz=np.einsum("ij,jk", cloud.xyz, self.warp))
        return lambda groups, *out: score_terms(groups, *model, *out), warped

    def rises(self, squares: Floats | float) -> Floats:
        """Return 1 − exp(−r²/sₖ²), with k on a new last axis."""
        steepness = 4.0 ** np.arange(len(self.static)) / self.width**2
        return -np.expm1(-np.multiply.outer(squares, steepness))

    def semivariance(self, squares: Floats | float) -> Floats:
        """Return the static component's semivariance at squared distances."""
        return np.einsum("...k,k", self.rises(squares), self.static)

    def transient_covariance(self, squares: Floats | float, lags: Floats | float) -> Floats:
        """Return the transient component's covariance at squared distances and lags."""
        speed, linear, quadratic = self.rates
        whole = self.transient[:1].sum()
        if len(self.transient) > 1:
            terms = 1 - self.rises(squares + speed * np.square(lags))
            whole = whole + np.einsum("...k,k", terms, self.transient[1:])
        decay = 1 + linear * np.abs(lags) + quadratic * np.square(lags)
        return whole / decay

    def transient_variance(self, values: Floats) -> float:
        """Return the transient variance over the data. A smooth cycle inflates the model's own."""
        return float(min(self.transient.sum(), np.var(values)))

    @property
    def half_life(self) -> float:
        """The lag at which the transient component's correlation at one place falls to a half."""
        lags = np.geomspace(1e-9, 1, 400)
        lost = 1 - self.transient_covariance(0.0, lags) / self.transient.sum()
        return float(np.interp(0.5, lost, lags))

    @property
    def speed(self) -> float:
        """The distance over which the transient component changes as much as in a unit of time."""
        if not len(self.transient):
            return 0.0
        chords = self.width * np.geomspace(1e-7, 1, 400)
        # The common signal has no range: it is estimated from neighbours in time at any distance.
        lost = 1 - self.transient_covariance(chords**2, 0.0) / self.transient.sum()
        return min(float(np.interp(0.5, lost, chords)), self.width / 4) / self.half_life

    def shares(self, degrees: Floats | Ints) -> Floats:
        """Return the share of each Gaussian's variance at some degrees, shaped (degrees, terms).

        An anisotropic field counts as an isotropic one of the same area.
        """
        shifted = degrees[:, None] + 0.5
        sharpness = 2 * 4.0 ** np.arange(len(self.static)) / self.width**2
        flat = sharpness > 1e7  # There the Bessel function fails, and the planar formula holds.
        curved = np.sqrt(2 * np.pi / sharpness) * ive(shifted, np.where(flat, 1, sharpness))
        return shifted * np.where(flat, np.exp(-(shifted**2) / 2 / sharpness) / sharpness, curved)

    def scaled(self, factor: float) -> Self:
        """Return the covariance with every variance multiplied."""
        return replace(
            self,
            static=self.static * factor,
            transient=self.transient * factor,
            noise=self.noise * factor,
        )
