"""The filters h that weight each degree in the operator σₙ."""

from collections.abc import Callable

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.checks import as_count, as_finite
from geoquad._base.errors import GeoquadError, warn_unused

Filter = Callable[[float], float]

USUAL_ORDER = 5


def spline_filter(x: Floats, order: int) -> Floats:
    """Return h_m(x) = Σ B_m(2mx − k) over |k| ≤ m, for x ≥ 0: 1 up to ½ and 0 beyond 1."""
    knots = 2 * order * x[:, None] - np.arange(-order, 2 * order)
    splines = ((knots > 0) & (knots <= 1)).astype(float)
    for m in range(2, order + 1):
        knots = knots[:, :-1]
        splines = (knots * splines[:, :-1] + (m - knots) * splines[:, 1:]) / (m - 1)
    return np.where(2 * order * x <= order + 1, 1.0, splines.sum(axis=1))


def as_filter(order: int, function: Filter | None) -> Callable[[int], Floats]:
    """Check a choice of filter. The result gives h(ℓ/n) for ℓ = 0…n, for any degree n."""
    order = as_count(order, "order", 1, 50)
    if function is not None and not callable(function):
        raise GeoquadError(
            "filter must be a function of one number from 0 to 1. For h_m, give order=m."
        )

    if function is not None and order != USUAL_ORDER:
        warn_unused("order", "filter takes the place of the B-spline filter")

    def response(degree: int) -> Floats:
        x = np.arange(degree + 1) / max(degree, 1)
        if function is None:
            return spline_filter(x, order)
        values = as_finite(
            [function(point) for point in x], "The filter", "Make it finite on [0, 1]."
        )
        if values.size != len(x):
            raise GeoquadError("filter must return one number for each number that it is given.")
        return values.ravel()

    return response
