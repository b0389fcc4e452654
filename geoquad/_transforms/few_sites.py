"""Sites so few that each can have a ring of its own. They need no sort, and less compiled code."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._sites.sites import Sites
from geoquad._transforms.placement import Filler, WeightedValues, meridian_through
from geoquad._transforms.window import Window


class FewSites:
    """A `Placement` that interpolates each order to each site's latitude, and sums them there."""

    windowed_orders = False

    def __init__(self, sites: Sites, window: Window) -> None:
        self.count, self.window = len(sites), window
        self.meridian = meridian_through(sites.lat, window)
        turns = self._grouped(np.fmod(sites.lon, 360) / 360)
        waves, done = np.ones((window.degree + 1, turns.size), complex), 1
        while done <= window.degree:  # Doubling keeps the rounding small.
            angles = 2 * np.pi * (done * turns - np.rint(done * turns)).ravel()
            more = waves[done : 2 * done]
            np.multiply(waves[: len(more)], np.cos(angles) + 1j * np.sin(angles), out=more)
            done *= 2
        self._waves = waves.view(float).reshape(len(waves), -1, 16, 2).transpose(1, 0, 3, 2).copy()

    def _grouped(self, values: Floats) -> Floats:
        grouped = np.zeros(self.meridian.samples.size)
        grouped[: self.count] = values
        return grouped.reshape(-1, 1, 16)

    def _project(self, amounts: Floats, spectra: Floats) -> None:
        waves = self._waves[:, : spectra.shape[1]]
        np.multiply(waves, self._grouped(amounts)[:, None], out=spectra.reshape(waves.shape))

    def spread(self, data: WeightedValues, *, weights_too: bool = False) -> Iterator[Filler]:
        """See `Placement`."""
        for column in data.table.T:
            yield partial(self._project, data.weights[:, 0] * column)
        if weights_too:
            yield partial(self._project, data.weights[:, 0])

    def evaluate(
        self, spectra: Iterator[Floats], count: int, data: WeightedValues, results: Floats
    ) -> Floats:
        """See `Placement`."""
        misfits = np.zeros((count, 3))
        for field in range(count):
            waves = self._waves[:, : (terms := next(spectra)).shape[1]]
            found = np.einsum("gmks,gmks->gs", waves, terms.reshape(waves.shape)).ravel()[
                : self.count
            ]
            if len(data.table):
                found = data.table[:, field] - found
                squares = found * found
                misfits[field] = (
                    squares.sum(),
                    (data.weights[:, 0] * squares).sum(),
                    np.abs(found).max(),
                )
            if len(results):
                results[:, field] = found
        return misfits
