"""The standard error of a mean of noisy values, taken by a quadrature rule."""

import numpy as np

from geoquad._base.arrays import Floats, constant
from geoquad._fitting.columns import given
from geoquad._fitting.design import Design
from geoquad._fitting.parts.priors import laplacian
from geoquad._fitting.parts.scalar import Scalar
from geoquad._quadrature.lsq import step_budget
from geoquad._quadrature.rule import Rule
from geoquad._quadrature.weights import degree_for_count
from geoquad._sites.geometry import place_keys
from geoquad._streaming.source import Batch, InMemory

_FEWEST_PLACES = 4
_PROBES = 16
_OVERRULING = 1.5  # The factor by which the scatter must exceed the stated variance to override it.


def mean_error(rule: Rule, values: Floats, errors: Floats | None) -> Floats | None:
    """Return the standard error of each column's mean; None if there are too few sites to tell.

    The rule is exact for polynomials up to its degree, so the residuals from those count as
    noise. It may differ from place to place, and rows at one place may share it.
    """
    columns = values.reshape(len(rule.sites), -1).T
    stated = np.zeros(len(columns))
    if errors is not None:
        stated += np.sum((rule.weights * errors.T) ** 2, axis=-1)
    _, first, place = np.unique(place_keys(rule.sites.xyz), return_index=True, return_inverse=True)
    if (count := len(first)) < _FEWEST_PLACES:
        return None if errors is None else np.sqrt(stated).reshape(values.shape[1:])
    degree = min(rule.degree, degree_for_count(count // 2, 2))
    batch = Batch(rule.sites[first], np.zeros(count), constant(1, count))
    design = Design(InMemory(batch), Scalar(degree), laplacian(2), step_budget(degree, count))
    weights, rows = np.bincount(place, rule.weights), np.bincount(place)

    def scatter(means: Floats, tolerance: float) -> float:
        centred = means - means.mean()
        fit = design.equations(0.0).solve(design.moments([given(centred)])[0], tolerance)
        return float(np.sum((weights * (centred - design.model(fit.vector)(batch))) ** 2))

    # The fit absorbs some noise, and most where sites are few and weights large. Measure how much.
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (min(_PROBES, 1 + 10**5 // count), count))
    left = np.mean([scatter(probe, 1e-4) for probe in probes]) / np.sum(weights**2)
    found = np.array([scatter(np.bincount(place, c) / rows, 1e-9) / left for c in columns])
    return np.sqrt(np.where(found > _OVERRULING * stated, found, stated)).reshape(values.shape[1:])
