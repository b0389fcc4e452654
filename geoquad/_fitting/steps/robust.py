"""Huber reweighting. The weights are a function of the last model's residuals, so they stream."""

from dataclasses import dataclass

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.progress import progress
from geoquad._covariance.outliers import MAD_TO_SIGMA, OUTLIER
from geoquad._fitting.columns import Column, histogram, median, product
from geoquad._fitting.design import Design
from geoquad._streaming.source import Batch, Work
from geoquad._streaming.sums import Key, Sums

_HUBER = 1.5
_RAYLEIGH = 1.7456  # The median length of two normal components, over the median size of one.
_ROUNDS = 60
_STEPS = 200
_SIZES = Key("sizes")
_TOTAL = Key("total")
_WHOLE = Key("whole")
_OUTLIERS = Key("outliers", "join")


@dataclass(frozen=True)
class Reweighting:
    """Factors from 0 to 1 for the weights, zero for outliers, and the data that they leave."""

    factors: Column
    cleaned: Column
    """Huber's pseudo-observations: a plain fit to them equals the robust fit."""
    without_outliers: Column
    """The data with the fit in place of the outliers alone."""
    outliers: Ints
    unshrunk: float
    """The share of the values whose factor is 1."""
    settled: bool


def reweight(design: Design, values: Column, damping: float) -> Reweighting:
    """Iterate Huber's weights to their fixed point, then leave the gross outliers out.

    Each component's scale comes from its median absolute residual, in units of the errors.
    """
    source, equations = design.source, design.equations(damping)
    vector = equations.solve(design.moments([values])[0], max_steps=_STEPS).vector
    sums = source.run("Measuring values", Work(_sizes, (values, None)))
    typical = np.array([*map(median, sums[_SIZES])])
    mean = sums[_TOTAL] / np.maximum(design.counts, 1)
    floor, settled = 1e-12 * np.where(typical > 1e-300, typical, mean) + np.finfo(float).tiny, False
    with progress("Reweighting") as update:
        for done in range(_ROUNDS + 1):
            model, last = design.model(vector), settled or done == _ROUNDS
            counts = source.run("Measuring residuals", Work(_sizes, (values, model)))[_SIZES]
            scale = np.maximum(MAD_TO_SIGMA * np.array([*map(median, counts)]), floor)
            factors = Column(_factors, values, model, scale, last, reused=True)
            weighted = design.weighted(
                Column(product, design.weights, factors, reused=True), values
            )
            weighted.equations(0.0)  # In a stream, this pass brings the total and the moments.
            previous, again = vector, weighted.equations(damping * design.total / weighted.total)
            vector = again.solve(
                weighted.moments([values])[0], start=previous, max_steps=_STEPS
            ).vector
            if last:
                break
            change = design.equations(0.0).mean_square(vector - previous)
            change *= design.total / design.counts.sum() if design.by_precision else 1
            least = np.maximum(3e-3 * scale, floor)[design.counts > 0]
            settled = bool(change <= np.mean(least**2))
            update(done / (done + 5))
    model, sums = design.model(vector), source.run("Listing outliers", Work(_outliers, (factors,)))
    cleaned, plain = (Column(_pulled, values, model, factors, gently) for gently in (True, False))
    unshrunk = float(sums[_WHOLE] / design.counts.sum())
    return Reweighting(factors, cleaned, plain, sums[_OUTLIERS], unshrunk, settled)


def _scaled_residuals(batch: Batch, values: Column, model: Column | None) -> Floats:
    residuals = values(batch) - model(batch) if model else values(batch)
    if residuals.ndim > batch.weights.ndim:  # A tangent vector is judged whole, in any frame.
        residuals = np.hypot(*residuals) / _RAYLEIGH
    return np.atleast_2d(np.abs(residuals) * np.sqrt(batch.weights))


def _sizes(batch: Batch, values: Column, model: Column | None) -> Sums:
    sizes, known = _scaled_residuals(batch, values, model), np.atleast_2d(batch.weights > 0)
    counts = [histogram(row[kept]) for row, kept in zip(sizes, known, strict=True)]
    return {_SIZES: np.array(counts), _TOTAL: sizes.sum(axis=1)}


def _factors(batch: Batch, values: Column, model: Column, scale: Floats, last: bool) -> Floats:
    sizes, scale = _scaled_residuals(batch, values, model), scale[:, None]
    factors = _HUBER * scale / np.maximum(sizes, _HUBER * scale)
    factors[sizes > OUTLIER * scale] *= not last
    return factors.reshape(batch.weights.shape)


def _outliers(batch: Batch, column: Column) -> Sums:
    factors = column(batch)
    rows = batch.row_numbers[np.atleast_2d(factors == 0).any(axis=0)]
    return {_OUTLIERS: rows, _WHOLE: np.count_nonzero((factors == 1) & (batch.weights > 0))}


def _pulled(batch: Batch, values: Column, model: Column, factors: Column, gently: bool) -> Floats:
    fitted, shares = model(batch), factors(batch) if gently else factors(batch) > 0
    return fitted + shares * (values(batch) - fitted)
