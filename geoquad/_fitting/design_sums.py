"""What one batch adds to the sums of a `Design`."""

from collections.abc import Iterator, Sequence

import numpy as np

from geoquad._base.arrays import Floats, is_constant
from geoquad._fitting.columns import Column, histogram, side_by_side, times
from geoquad._fitting.parts.observation import Observation
from geoquad._streaming.source import Batch
from geoquad._streaming.sums import Key, Sums

TOTALS, COUNTS, SPREAD = Key("totals"), Key("counts"), Key("histogram")
MOMENTS, SQUARES, WEIGHTED = Key("moments"), Key("squares"), Key("weighted squares")
LARGEST = Key("largest", "max")
_STREAMED_COLUMNS = 4


class Model(Column):
    """The values that coefficients give."""

    def __init__(self, observation: Observation, vector: Floats) -> None:
        super().__init__(_predicted, observation, vector)
        self.vector = vector


def _predicted(batch: Batch, observation: Observation, vector: Floats) -> Floats:
    return observation.predict(batch, vector)


def gram_sums(
    batch: Batch, observation: Observation, weights: Column, values: Column | None
) -> Sums:
    """Return the sums for the Gram matrix, and perhaps the moments of some values."""
    if values is None:
        return observation.gram_sums(batch, weights(batch))
    sums, found = observation.gram_sums_and_moments(batch, weights(batch), values(batch))
    return sums | {MOMENTS: found[None]}


def totals(batch: Batch, column: Column) -> Sums:
    """Describe the weights."""
    if is_constant(weights := column(batch)):
        counts, total, largest = np.array([len(weights)]), weights[0] * len(weights), weights[0]
    else:
        counts = np.count_nonzero(np.atleast_2d(weights), axis=1)
        total, largest, weights = weights.sum(), weights.max(), weights[weights > 0]
    return {COUNTS: counts, TOTALS: total, LARGEST: largest, SPREAD: histogram(weights)}


def moments(
    batch: Batch,
    observation: Observation,
    weights: Column,
    values: Sequence[Column],
    less: Sequence[Model],
) -> Sums:
    """Return Σ weight × value × basis function, of the residuals if there are models."""
    found: list[Floats] = []
    if transform := observation.plain(batch, len(values)):
        for part, table in _tables(batch, values):
            vectors = [model.vector for model in less[part]]
            rests = transform.compare(vectors, None, table, keep=True)[1] if less else table
            found.extend(transform.moments(weights(batch), rests))
    else:
        for k, column in enumerate(values):
            rest = column(batch) - less[k](batch) if less else column(batch)
            found.append(observation.adjoint(batch, times(weights(batch), rest)))
    return {MOMENTS: np.array(found)}


def _tables(batch: Batch, values: Sequence[Column]) -> Iterator[tuple[slice, Floats]]:
    """Yield columns side by side. A stream makes few at a time, to keep its memory small."""
    step = max(len(values), 1) if batch.persistent else _STREAMED_COLUMNS
    for first in range(0, len(values), step):
        part = slice(first, first + step)
        yield part, side_by_side([column(batch) for column in values[part]])


def misfits(
    batch: Batch,
    observation: Observation,
    adjoint: bool,
    column: Column,
    values: Sequence[Column],
    models: Sequence[Model],
) -> Sums:
    """Return the sizes of each model's residuals, and if `adjoint` their moments."""
    weights = column(batch)
    if not (transform := observation.plain(batch, len(values))):
        return _misfits_in_turn(batch, observation, adjoint, weights, values, models)
    sizes: list[Floats] = []
    summed: list[Floats] = []
    for part, table in _tables(batch, values):
        vectors = [model.vector for model in models[part]]
        own, residuals = transform.compare(vectors, weights, table, keep=adjoint)
        sizes.extend(own)
        summed.extend(transform.moments(weights, residuals) if adjoint else ())
    squares, weighted, largest = np.transpose(sizes)
    return {
        SQUARES: squares[:, None],
        WEIGHTED: weighted,
        LARGEST: largest,
        MOMENTS: np.array(summed),
    }


def _misfits_in_turn(
    batch: Batch,
    observation: Observation,
    adjoint: bool,
    weights: Floats,
    values: Sequence[Column],
    models: Sequence[Model],
) -> Sums:
    found, tallies = [], {}
    for k, (one, model) in enumerate(zip(values, models, strict=True)):
        np.subtract(one(batch), residuals := model.own(batch), out=residuals)
        if residuals.ndim > 1:
            residuals *= weights > 0
        weighted, rows = times(weights, residuals), np.atleast_2d(residuals)
        squares = np.einsum("cm,cm->c", rows, rows)
        total = (
            squares.sum()
            if weighted is residuals
            else np.einsum("m,m", weighted.ravel(), rows.ravel())
        )
        summed = observation.adjoint(batch, weighted) if adjoint else 0
        for key, array in observation.tally(batch, residuals, weights).items():
            tallies[key._replace(node=(k,))] = array
        found.append((squares, total, max(rows.max(), -rows.min()), summed))
    keys = SQUARES, WEIGHTED, LARGEST, MOMENTS
    return dict(zip(keys, map(np.array, zip(*found, strict=True)), strict=True)) | tallies
