"""Huber reweighting, for any weighted least-squares problem."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats, Mask
from geoquad._base.errors import warn
from geoquad._base.progress import progress

_HUBER = 1.5
_OUTLIER = 4.5
_MAD_TO_SIGMA = 1.4826
_ROUNDS = 60


@dataclass(frozen=True)
class Reweighting:
    """Weights from 0 to 1, zero for the outliers, and the data as they leave them."""

    weights: Floats
    cleaned: Floats
    """The data pulled towards the fit, so that an unweighted fit to them equals it."""
    converged: bool

    @property
    def outliers(self) -> Mask:
        """Which data were left out."""
        return self.weights == 0

    def check(self) -> bool:
        """Tell whether the weights settled, and warn if they did not."""
        if not self.converged:
            warn("The robust weights did not converge. Use a lower degree, or more damping.")
        return self.converged


def reweight(
    refit: Callable[[Floats], Floats], values: Floats, errors: Floats | float
) -> Reweighting:
    """Iterate Huber's weights to their fixed point, then leave the gross outliers out.

    `refit` takes weights shaped like `values` and returns the fit. The scale comes from
    the median absolute residual, in units of `errors`, separately for each column. NaN marks a
    missing value, and stays NaN in the weights.
    """
    weights, settled, sizes = np.ones(values.shape), False, np.abs(values / errors)
    typical = np.nanmedian(sizes, axis=0)
    floor = 1e-12 * np.where(typical > 0, typical, np.nanmean(sizes, axis=0)) + np.finfo(float).tiny
    fitted = refit(weights)
    with progress("Reweighting") as update:
        for done in range(_ROUNDS + 1):
            sizes, last = np.abs((values - fitted) / errors), settled or done == _ROUNDS
            scale = np.maximum(_MAD_TO_SIGMA * np.nanmedian(sizes, axis=0), floor)
            weights = _HUBER * scale / np.maximum(sizes, _HUBER * scale)
            weights[sizes > _OUTLIER * scale] *= not last
            previous, fitted = fitted, refit(weights)
            if last:
                break
            change = np.sqrt(np.nanmean(((fitted - previous) / errors) ** 2, axis=0))
            settled = bool(np.all(change <= np.maximum(3e-3 * scale, floor)))
            update(done / (done + 5))
    return Reweighting(weights, fitted + weights * (values - fitted), settled)
