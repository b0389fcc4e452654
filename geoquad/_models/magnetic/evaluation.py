"""Evaluating Gauss coefficients at sites that each have a radius and a time."""

from functools import cache

import numpy as np

from geoquad._base.arrays import Floats
from geoquad._base.progress import progress
from geoquad._models.magnetic.history import History
from geoquad._models.magnetic.shells import Nodes, ShellTransform, Slabs, groups, shells_between
from geoquad._sites.sites import Sites
from geoquad._transforms.gradient import Gradient


def evaluate(
    history: History, external: Floats, sites: Sites, log_radius: Floats, years: Floats
) -> Floats:
    """Return (north, east, centre), of shape (M, 3). `log_radius` is log(r / reference radius)."""
    external_degree = external.shape[-1] - 1
    gradient = Gradient(max(history.snapshots.shape[-1] - 1, external_degree))
    power, outside = gradient.degree + 2, gradient.pack(external)
    slabs, pieces = Slabs(log_radius.min(), log_radius.max(), power), history.piece(years)

    @cache
    def potentials(year: float, piece: int) -> Floats:
        return np.array([gradient.pack(history.at(year, piece)), outside])

    result, done = np.empty((len(sites), 3)), 0
    with progress("Evaluating the field") as update:
        for label, members in groups(pieces * len(slabs) + slabs.number(log_radius)):
            heights, times, piece = log_radius[members], years[members], label // len(slabs)
            shells = shells_between(heights.min(), heights.max(), power)
            instants = Nodes(times.min(), times.max(), history.order)
            transform = ShellTransform(
                sites[members], gradient.degree, shells, heights, instants, times
            )
            result[members] = transform.synthesis(
                lambda shell, year, piece=piece: gradient.components(  # type: ignore[misc]
                    potentials(year, piece) * gradient.continuation(shell, external_degree)
                ),
                [0, 1, 2],
            ).T
            update((done := done + len(heights)) / len(sites))
    return result
