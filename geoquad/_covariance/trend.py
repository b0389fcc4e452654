"""The linear trend in covariates of universal kriging, by generalised least squares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.errors import GeoquadError
from geoquad._covariance.cloud import Cloud
from geoquad._covariance.covariance import Covariance
from geoquad._covariance.learning import learn, rough_covariance
from geoquad._covariance.terms import local_variances, standardised_errors, term_rows

_COLLINEAR = 1e-4  # Of a covariate's standard deviation: about the rounding in a text file.
_SITES_A_COVARIATE = 5
_MOST_RESIDUAL = 5.0  # Standard deviations, beyond which a residual loses weight.
_ROUNDS = 4
_SETTLED = 0.03  # The share of the residual variance that a round must remove.


@dataclass(frozen=True, eq=False)
class Trend:
    """`slopes`, in a cloud's units, of covariates less their `centres` and over their `scales`."""

    names: tuple[str, ...]
    centres: Floats
    scales: Floats
    slopes: Floats
    errors: Floats
    """The covariance matrix of the slopes' errors."""

    @classmethod
    def of(cls, names: Sequence[str], covariates: Floats) -> "Trend":
        """Check that covariates of shape (M, P) determine their slopes, which start as zero."""
        if len(covariates) < (fewest := _SITES_A_COVARIATE * (len(names) + 1)):
            raise GeoquadError(
                f"{len(names)} covariates take at least {fewest} values, and there are "
                f"{len(covariates)}. Use fewer covariates."
            )
        centres, scales = covariates.mean(axis=0), covariates.std(axis=0)
        for k in np.flatnonzero(scales <= 1e-12 * np.abs(centres)).tolist():
            raise GeoquadError(
                f"The covariate {names[k]} is {centres[k]:g} at every site, so it has no slope. "
                "Leave it out."
            )
        factor = np.linalg.qr((covariates - centres) / scales, mode="r") / np.sqrt(len(covariates))
        for k in np.flatnonzero(np.abs(np.diag(factor)) < _COLLINEAR).tolist():
            parts = np.abs(np.linalg.solve(factor[:k, :k], factor[:k, k]))
            others = " and ".join(np.array(names[:k])[parts > 0.01 * parts.max()])
            raise GeoquadError(
                f"The covariate {names[k]} is collinear with {others}, so their slopes cannot be "
                "told apart. Leave it out."
            )
        return cls(tuple(names), centres, scales, 0 * scales, np.diag(0 * scales))

    def standardised(self, covariates: Floats) -> Floats:
        """Centre and scale covariates."""
        return (covariates - self.centres) / self.scales

    def variances(self, differences: Floats) -> Floats:
        """Return what the slopes' errors add, for standardised covariates less the kriged ones."""
        return np.einsum("...i,ij,...j", differences, self.errors, differences)


def roughly_detrended(
    cloud: Cloud, rows: Ints, stated: float | None
) -> tuple[Cloud, Floats, Covariance]:
    """Estimate slopes and a rough covariance in turn. Return the residuals with them."""
    covariance = rough_covariance(cloud, rows, stated)
    slopes = np.zeros(0 if cloud.covariates is None else cloud.covariates.shape[1])
    for _ in range(_ROUNDS if len(slopes) else 0):
        cloud, change, _, gain = _regression(cloud, covariance, rows)
        slopes = slopes + change
        if gain < _SETTLED:
            break
        covariance = rough_covariance(cloud, rows, stated)
    return cloud, slopes, covariance


def learn_with_trend(
    cloud: Cloud, trend: Trend, stated: float | None, *, anisotropy: bool
) -> tuple[Cloud, Trend, Covariance]:
    """Return the residuals from the trend, its slopes, and the residuals' covariance."""
    if not np.ptp(cloud.values):
        return cloud, trend, learn(cloud, stated)
    rows = term_rows(cloud, (0.0,))
    cloud, slopes, _ = roughly_detrended(cloud, rows, stated)
    for _ in range(_ROUNDS):
        covariance = learn(cloud, stated, anisotropy=anisotropy)
        rows = term_rows(cloud, (0.0, covariance.speed)) if covariance.speed else rows
        cloud, change, errors, gain = _regression(cloud, covariance, rows)
        slopes = slopes + change
        if gain < _SETTLED:
            break
    return cloud, replace(trend, slopes=slopes, errors=errors), covariance


def _regression(
    cloud: Cloud, covariance: Covariance, rows: Ints
) -> tuple[Cloud, Floats, Floats, float]:
    """Regress innovations. Return residuals, slopes, their covariance, and the share explained.

    Innovations are weighted by the roughness around them, so that no wild value sets a slope.
    """
    assert cloud.covariates is not None
    wanted, *columns = (
        standardised_errors(replace(cloud, values=column), covariance, rows)[0]
        for column in (cloud.values, *cloud.covariates.T)
    )
    design, residuals = np.transpose(columns), wanted
    weights = np.ones(len(wanted))
    for again in (False, True, True):
        if again:
            squares = residuals**2 / (np.mean(residuals**2) or 1)
            sizes = local_variances(cloud.xyz[rows[:, -1]], squares)
            weights = 1 / np.maximum(sizes, squares / _MOST_RESIDUAL**2)
        weighted = design * weights[:, None]
        # The ridge leaves a wide error on a slope that the sampled terms do not see.
        inverse = np.linalg.inv(weighted.T @ design + 1e-2 * np.eye(design.shape[1]))
        slopes = inverse @ (weighted.T @ wanted)
        residuals = wanted - design @ slopes
    left, whole = np.mean(weights * residuals**2), np.mean(weights * wanted**2)
    cloud = replace(cloud, values=cloud.values - cloud.covariates @ slopes)
    return cloud, slopes, inverse * left, float(1 - left / whole) if whole else 0.0
