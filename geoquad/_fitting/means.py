"""The error of a mean that a rule takes of noisy values."""

import numpy as np

from geoquad._base.arrays import Floats, constant
from geoquad._fitting.estimators import Design, LeastSquares
from geoquad._quadrature.rule import Rule
from geoquad._quadrature.weights import degree_for_count

_FEWEST_RESIDUALS = 3


def mean_error(rule: Rule, values: Floats, errors: Floats | None) -> Floats | None:
    """Return the standard error of each column's mean; None if there are too few sites to tell.

    The rule is exact for polynomials up to its degree, so what those leave of the values counts as
    independent noise. Given `errors` set its size, and are scaled up if the values scatter more.
    """
    count, columns = len(rule.sites), values.reshape(len(rule.sites), -1).T
    degree = min(rule.degree, degree_for_count(max(count // 2, 1), 2))
    free = count - (degree + 1) ** 2
    if free < _FEWEST_RESIDUALS and errors is None:
        return None
    fit = LeastSquares(Design(rule.sites, constant(1 / count, count), degree), 0.0)
    sizes = np.broadcast_to(np.ones(count) if errors is None else errors.T, columns.shape)
    found = []
    for column, size in zip(columns, sizes, strict=True):
        residuals = fit.estimate(column - column.mean(), 1e-8)[1]
        excess = np.sum(residuals**2) / np.mean(size**2) / max(free, 1)
        found.append(np.sum((rule.weights * size) ** 2) * max(excess, errors is not None))
    return np.sqrt(found).reshape(values.shape[1:])
