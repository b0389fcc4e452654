"""`Kriging`: the collocation of residuals, with the trend and the transform that lead back."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from geoquad._base.arrays import Floats, Ints
from geoquad._covariance.box_cox import BoxCox, ceiling_of
from geoquad._covariance.cloud import Finder
from geoquad._covariance.collocation import Collocation, Prediction
from geoquad._covariance.lines import between_lines
from geoquad._covariance.scaling import Scaling
from geoquad._covariance.trend import Trend
from geoquad._sites.geometry import first_at_each_place


class Normal(NamedTuple):
    """A prediction on the transformed scale, in a cloud's units."""

    mean: Floats
    signal: Floats
    """The variance of its error."""
    noise: Floats
    """What a new measurement adds to that."""


class Estimate(NamedTuple):
    """A prediction in the data's units."""

    values: Floats
    uncertainty: Floats
    with_noise: Floats
    slope: Floats
    """Of the values, with respect to the transformed field."""


@dataclass(frozen=True, eq=False)
class Kriging:
    """All that a kriged field predicts with."""

    collocation: Collocation
    scaling: Scaling
    transform: BoxCox = field(default_factory=BoxCox)
    trend: Trend | None = None
    line_factor: float = 1.0
    """Multiplies variances between survey lines."""

    @cached_property
    def first_rows(self) -> Ints:
        """A row of the data for each distinct place."""
        return first_at_each_place(self.collocation.cloud.xyz)

    @cached_property
    def places(self) -> Floats:
        """The data's distinct unit vectors."""
        return self.collocation.cloud.xyz[self.first_rows]

    @cached_property
    def finder(self) -> Finder:
        """Finds the nearest of the `places`."""
        return Finder(self.places)

    @property
    def observed(self) -> Floats:
        """The data in the cloud's units, with their trend."""
        cloud = self.collocation.cloud
        return cloud.values + self.trend_at(cloud.covariates)

    @cached_property
    def transformed(self) -> Floats:
        """The data on the transformed scale."""
        return self._unscaled(self.observed)

    def trend_at(self, covariates: Floats | None) -> Floats | float:
        """Return the trend at standardised covariates."""
        if self.trend is None or covariates is None:
            return 0.0
        return np.einsum("ij,j", covariates, self.trend.slopes)

    def collocated(
        self, xyz: Floats, time: Floats | None, height: Floats | None = None
    ) -> Prediction:
        """Predict the residual from the trend."""
        found = self.collocation.predict(xyz, time, height)
        if self.line_factor == 1:
            return found
        whole = found.variances + found.noise_scales * self.nugget
        added = (self.line_factor - 1) * between_lines(self.finder, xyz) * whole
        return found._replace(variances=found.variances + added)

    @cached_property
    def nugget(self) -> float:
        """The noise variance of a typical value, in the cloud's units."""
        return float(self.collocation.covariance.noise * np.median(self.collocation.cloud.noise))

    def normal(self, found: Prediction, covariates: Floats | None, timed: bool) -> Normal:
        """Add the trend. Unless `timed`, the transient component counts as noise."""
        signal, noise = found.variances, found.noise_scales * self.nugget
        if self.trend is not None and covariates is not None:
            signal = signal + self.trend.variances(covariates - found.covariates)
        if not timed:
            collocation = self.collocation
            noise = noise + collocation.covariance.transient_variance(collocation.cloud.values)
        return Normal(found.values + self.trend_at(covariates), signal, noise)

    def estimate(self, normal: Normal) -> Estimate:
        """Return the predictive mean and standard deviations."""
        mean, scale = self._unscaled(normal.mean), self.scaling.scale
        if self.transform.linear:
            spreads = scale * np.sqrt([normal.signal, normal.signal + normal.noise])
            return Estimate(
                self.transform.inverse(mean), spreads[0], spreads[1], np.ones(len(mean))
            )
        variances = scale**2 * normal.signal, scale**2 * normal.noise
        return Estimate(*self.transform.moments(mean, *variances, self._ceiling(mean)))

    def quantile(self, normal: Normal, level: float, noise: bool) -> Floats:
        """Return a quantile of a new measurement, or of the mean of many."""
        spread = np.sqrt(normal.signal + normal.noise if noise else normal.signal)
        shifted = self._unscaled(normal.mean + ndtri(level) * spread)
        if self.transform.linear:
            return self.transform.inverse(shifted)
        ceiling = self._ceiling(self._unscaled(normal.mean))
        if noise:
            return self.transform.inverse(np.minimum(shifted, ceiling))
        variance = self.scaling.scale**2 * normal.noise
        return self.transform.moments(shifted, 0 * variance, variance, ceiling)[0]

    def mean(
        self, xyz: Floats, areas: Floats, found: Prediction, covariates: Floats | None
    ) -> tuple[float, float]:
        """Return the static field's mean over nodes, and the standard deviation of its error.

        Under a transform, the error is propagated to first order.
        """
        estimate, areas = self.estimate(self.normal(found, covariates, False)), areas / areas.sum()
        value, weights = float(np.sum(areas * estimate.values)), areas * estimate.slope
        if not (total := float(weights.sum())) > 0:
            return value, 0.0
        variance = self.collocation.mean(xyz, weights, found)[1]
        sampling = 0.0
        if self.trend is not None and covariates is not None:
            # A covariate can have detail between the nodes. Second differences show how much.
            sampling = math.hypot(*(areas[1:-1] * np.diff(estimate.values, 2))) / np.sqrt(6)
            differences = np.einsum("i,ij", weights / total, covariates - found.covariates)
            variance += float(self.trend.variances(differences))
        return value, math.hypot(self.scaling.scale * total * variance**0.5, sampling)

    def slopes(self) -> dict[str, Any]:
        """Return the report's slopes and their errors, for the covariates in their own units."""
        if (trend := self.trend) is None:
            return {}
        units = self.scaling.scale * self.transform.factor / trend.scales
        both = {"slopes": trend.slopes, "slope_errors": np.sqrt(np.diag(trend.errors))}
        return {
            k: dict(zip(trend.names, (v * units).tolist(), strict=True)) for k, v in both.items()
        }

    def in_data_units(self, variance: float) -> float:
        """Return the RMS scatter of the data that a variance in the cloud's units causes."""
        spread = self.scaling.scale * float(np.sqrt(variance))
        if self.transform.linear:
            return spread
        high, low = (self.transform.inverse(self.transformed + s) for s in (spread, -spread))
        relative = (high - low) / (2 * self.transform.unit)
        return self.transform.unit * float(np.sqrt(np.mean(relative**2)))

    def _unscaled(self, values: Floats) -> Floats:
        return self.scaling.offset + self.scaling.scale * values

    def _ceiling(self, mean: Floats) -> Floats:
        return ceiling_of(mean, self.transformed)

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}
