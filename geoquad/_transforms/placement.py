"""The interface between a transform's sites and the Fourier spectra on its fine rings."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from geoquad._base.arrays import Floats, constant, is_constant, read_only
from geoquad._base.checks import require_shape
from geoquad._kernels.colatitude import Meridian
from geoquad._transforms.fourier import plan_fourier
from geoquad._transforms.window import Window

Filler = Callable[[Floats], None]
"""Fills spectra of the shape (groups, orders, 32), for as many orders as they have."""


class WeightedValues(NamedTuple):
    """Values with their weights, as kernels take them."""

    weights: Floats
    """(M, 1), or (1, 1) if all are the same."""
    table: Floats
    """(M, K), or (0, 0) for no values."""

    @classmethod
    def of(
        cls, count: int, weights: Floats | None = None, values: Floats | None = None
    ) -> "WeightedValues":
        """Check weights of the shape (M,) and values of the shape (M,) or (M, K)."""
        weights = constant(1.0, count) if weights is None else weights
        require_shape(weights, (count,), "The values at the sites")
        table = np.empty((0, 0))
        if values is not None:
            require_shape(values, (count, *values.shape[1:2]), "The values at the sites")
            table = values.reshape(count, -1)
        return cls(
            read_only((weights[:1] if is_constant(weights) else weights)[:, None]), read_only(table)
        )


class Placement(Protocol):
    """Sites made ready for transforms of any degree up to the window's."""

    count: int
    window: Window
    meridian: Meridian
    windowed_orders: bool
    """Whether the window acts along the rings too, and not only from one to the next."""

    def spread(self, data: WeightedValues, *, weights_too: bool = False) -> Iterator[Filler]:
        """Yield the adjoint of weight × each column, and last perhaps that of the weights alone.

        Each must be used before the next is asked for.
        """

    def evaluate(
        self, spectra: Iterator[Floats], count: int, data: WeightedValues, results: Floats
    ) -> Floats:
        """Fill `results`, (M, count) or empty, with the values of so many spectra.

        If the data have values, fill in the residuals instead, and return Σ r², Σ weight·r² and
        max |r| for each column.
        """


def summed(misfits: Floats) -> Floats:
    """Combine along the first axis the three sums that `Placement.evaluate` returns."""
    return np.concatenate([misfits[..., :2].sum(axis=0), misfits[..., 2:].max(axis=0)], axis=-1)


def meridian_through(lat: Floats, window: Window) -> Meridian:
    """Return the window's weights on a fine meridian, for rings at any latitudes."""
    groups, place = -(-len(lat) // 16), (90 - lat) * (window.cells / 360) - 0.5
    samples, weights = np.full(16 * groups, -1), np.zeros((16 * groups, window.width))
    first = np.floor(place)
    samples[: len(lat)] = (first.astype(np.int64) + 1 - window.width // 2) % window.cells
    weights[: len(lat)] = window.around(place - first - 0.5)
    return Meridian(
        plan_fourier(window.cells), samples.reshape(-1, 16), weights.reshape(groups, 16, -1)
    )
