"""From measurements to `Kriging`: the transform, the outliers, the trend and the covariance."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from geoquad._base.arrays import Floats, Ints, Mask
from geoquad._covariance.box_cox import BoxCox, stated_transform
from geoquad._covariance.cloud import Cloud, Finder
from geoquad._covariance.collocation import Collocation
from geoquad._covariance.kriging import Kriging
from geoquad._covariance.learning import learn
from geoquad._covariance.outliers import find_outliers
from geoquad._covariance.scaling import Scaling, as_cloud
from geoquad._covariance.terms import local_variances, standardised_errors, term_rows
from geoquad._covariance.trend import Trend, learn_with_trend, roughly_detrended

_SKEWED = 0.5
_AROUND = 8
_LEVELS = np.arange(0.025, 1, 0.05)[:, None]
_MOST_SITES, _MOST_TERMS = 40_000, 1200  # With which the exponents are compared.
_GAIN, _GAIN_A_TERM = 5.0, 0.02  # In log-likelihood: what a transform must earn.


@dataclass(frozen=True, eq=False)
class Measurements:
    """Finite data in the user's units. Covariates have the shape (M, P)."""

    xyz: Floats
    values: Floats
    errors: Floats | None
    years: Floats | None
    covariates: Floats | None = None
    names: tuple[str, ...] = ()
    radius: Floats | None = None
    """In km, for a potential field."""

    def __getitem__(self, rows: Ints | Mask | slice) -> "Measurements":
        arrays = {k: a[rows] for k, a in vars(self).items() if isinstance(a, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def scaled(self, transform: BoxCox) -> tuple[Cloud, Scaling, Trend | None]:
        """Return the transformed values, with standardised covariates but their trend still in."""
        errors = (
            None if self.errors is None else transform.errors(self._levels(transform), self.errors)
        )
        cloud, scaling = as_cloud(self.xyz, transform(self.values), errors, self.years)
        if self.radius is not None:
            scaling = replace(scaling, floor=(floor := float(self.radius.min())))
            cloud = replace(cloud, height=(self.radius - floor) / floor)
        if self.covariates is None:
            return cloud, scaling, None
        trend = Trend.of(self.names, self.covariates)
        return replace(cloud, covariates=trend.standardised(self.covariates)), scaling, trend

    def _levels(self, transform: BoxCox) -> Floats:
        """Return the values at which to transform the errors.

        A weight must not depend on its own value's noise, or the map is biased. So errors that are
        a percentage of the value take the value, and others take the level of its neighbours.
        """
        if transform.linear or self.errors is None:
            return self.values
        near = Finder(self.xyz).nearest(self.xyz, _AROUND + 1)[1][:, 1:]
        logarithms = np.log([np.maximum(self.values, self.errors / 2), self.errors])
        own, errors = logarithms - logarithms[:, near].mean(axis=2)
        share = np.sum(own * errors) / (np.sum(own**2) + 1e-300) / (1 - transform.exponent)
        return np.exp(logarithms[0] - (1 - np.clip(share, 0, 1)) * own)


def estimate(data: Measurements, transform: BoxCox, *, anisotropy: bool) -> Kriging:
    """Estimate the trend and the covariance."""
    cloud, scaling, trend = data.scaled(transform)
    if trend is None:
        covariance = learn(cloud, scaling.stated, anisotropy=anisotropy)
    else:
        cloud, trend, covariance = learn_with_trend(
            cloud, trend, scaling.stated, anisotropy=anisotropy
        )
    return Kriging(Collocation(cloud, covariance), scaling, transform, trend)


def transform_and_outliers(
    data: Measurements, exponent: float | None, robust: bool
) -> tuple[BoxCox, Mask]:
    """Choose the transform unless its `exponent` is given, and judge outliers on its scale."""
    transform = _chosen(data) if exponent is None else stated_transform(exponent, data.values)
    outliers = _outliers(data, transform) if robust else np.zeros(len(data.values), bool)
    if exponent is None and outliers.any():  # They may have decided the choice.
        first, transform = transform, _chosen(data[~outliers])
        if transform.exponent != first.exponent:
            outliers = (
                data.values <= 0 if transform.exponent == 0 else data.values < transform.floor
            )
            outliers[~outliers] = _outliers(data[~outliers], transform)
    return transform, outliers


def _outliers(data: Measurements, transform: BoxCox) -> Mask:
    cloud, scaling, trend = data.scaled(transform)
    if trend is not None and np.ptp(cloud.values):
        cloud = roughly_detrended(cloud, term_rows(cloud, (0.0,)), scaling.stated)[0]
    return find_outliers(cloud, scaling.stated, data.values == transform.floor)


def _chosen(data: Measurements) -> BoxCox:
    """Return the Box–Cox transform that predicts skewed data clearly best, or else none.

    Negative exponents are not tried, nor the logarithm of shifted zeros: their means are unstable.
    """
    values, data = data.values, replace(data, errors=None)  # Weights from values would mislead.
    if values.min() < 0:
        return BoxCox()
    centred = values / (values.max() or 1)
    centred -= centred.mean()
    if not np.ptp(values) or np.mean(centred**3) <= _SKEWED * np.mean(centred**2) ** 1.5:
        return BoxCox.of(1, values)
    if data.covariates is None:  # A sample could leave a covariate constant.
        data = data[:: 1 + len(values) // _MOST_SITES]
    rows = term_rows(data.scaled(BoxCox())[0], (0.0,))
    rows = rows[:: 1 + len(rows) // _MOST_TERMS]
    best, score = BoxCox.of(1, values), _score(data, BoxCox.of(1, values), rows)
    needed = score + max(_GAIN, _GAIN_A_TERM * len(rows))
    for exponent in (0.5, 0.0 if values.all() else 1 / 3):
        last, score = score, _score(data, transform := BoxCox.of(exponent, values), rows)
        if not score > last:
            break
        best = transform if score > needed else best
    return best


def _score(data: Measurements, transform: BoxCox, rows: Ints) -> float:
    """Return the log-likelihood of values given their neighbours, in the data's own units.

    Variances follow the roughness nearby, as those of predictions do. Zeros have no density, so
    with them the logarithm of the continuous ranked probability score stands in.
    """
    cloud, scaling, _ = data.scaled(transform)
    if not scaling.scale:
        return 0.0
    cloud, _, covariance = roughly_detrended(cloud, rows, scaling.stated)
    errors, precisions = standardised_errors(cloud, covariance, rows)
    sizes = local_variances(cloud.xyz[rows[:, -1]], errors**2) * np.mean(errors**2) + 1e-300
    errors, precisions = errors / np.sqrt(sizes), precisions / np.sqrt(sizes)
    values = data.values[rows[:, -1]]
    if data.values.all():
        densities = np.log(precisions / scaling.scale) - errors**2 / 2
        return float(np.sum(densities + transform.log_slope(values)))
    quantiles = transform(values) + scaling.scale * (ndtri(_LEVELS) - errors) / precisions
    misses = values - transform.inverse(quantiles)
    losses = np.maximum(_LEVELS * misses, (_LEVELS - 1) * misses)
    return -len(values) * float(np.log(losses.mean() + 1e-300))
