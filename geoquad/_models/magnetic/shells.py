"""Fields at sites of varying radius and time, from fields on a few spheres at a few instants.

Each degree is an exponential in log r, which Chebyshev interpolation captures with a few shells.
A wide range of radii is cut into slabs, so that no degree changes too much across one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from scipy.special import iv

from geoquad._base.arrays import Floats, Ints
from geoquad._sites.sites import Sites
from geoquad._transforms.gradient import HORIZONTAL
from geoquad._transforms.scattered import ScatteredTransform, place

_SLAB_GROWTH = 5.0  # The logarithm of the most that a field grows from a slab's middle.
_TOLERANCE = 1e-14


@dataclass(frozen=True)
class Nodes:
    """Chebyshev points for interpolation on an interval."""

    low: float
    high: float
    count: int

    @cached_property
    def points(self) -> Floats:
        """The points; a single one if the interval has no length."""
        unit = chebpts1(self.count if self.high > self.low else 1)
        return (self.low + self.high) / 2 + (self.high - self.low) / 2 * unit

    def weights(self, x: Floats) -> Iterator[Floats | float]:
        """Yield each point's Lagrange polynomial at x."""
        if len(self.points) == 1:
            yield 1.0
            return
        points = chebpts1(self.count)
        unit = (x - self.low) * (2 / (self.high - self.low)) - 1
        product = np.ones(len(x))
        for point in points:
            product *= unit - point
        for k, point in enumerate(points):
            gaps = (unit - point) * np.prod(point - np.delete(points, k))
            yield np.divide(product, gaps, out=np.ones(len(x)), where=gaps != 0)


@dataclass(frozen=True)
class Slabs:
    """Slabs of log r from `low` to `high`, for exponents up to `power`."""

    low: float
    high: float
    power: int

    def __len__(self) -> int:
        return max(1, int(np.ceil(self.power * (self.high - self.low) / 2 / _SLAB_GROWTH)))

    def number(self, log_radius: Floats) -> Ints:
        """Return each site's slab."""
        share = (log_radius - self.low) / (self.high - self.low or 1.0)
        return np.clip((share * len(self)).astype(np.int64), 0, len(self) - 1)

    def shells(self, number: int) -> Nodes:
        """Return a slab's shells."""
        low, high = np.linspace(self.low, self.high, len(self) + 1)[number : number + 2]
        return shells_between(low, high, self.power)


def shells_between(low: float, high: float, power: int) -> Nodes:
    """Return enough shells to interpolate exp(±power·log r)."""
    growth = power * (high - low) / 2
    return Nodes(low, high, next(k for k in range(1, 100) if 2 * iv(k, growth) < _TOLERANCE))


def groups(labels: Ints) -> Iterator[tuple[int, Ints | slice]]:
    """Yield each label that occurs, with the indices that have it."""
    if labels.min() == labels.max():
        yield int(labels[0]), slice(None)
        return
    order = np.argsort(labels, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        yield int(labels[members[0]]), members


class ShellTransform:
    """Vectors at the sites of one slab and one span of time. A node is (log r, time)."""

    def __init__(
        self,
        sites: Sites,
        degree: int,
        shells: Nodes,
        log_radius: Floats,
        instants: Nodes,
        time: Floats,
        *,
        gram: bool = False,
    ) -> None:
        self._degree, self._count = degree + 1, len(sites)
        self._sorted = place(sites, (2 if gram else 1) * self._degree)
        self._transform = ScatteredTransform(self._sorted, self._degree)
        self._shells = shells
        self._log_radius = log_radius
        self._instants = instants
        self._time = time

    def _nodes(self) -> Iterator[tuple[tuple[float, float], Floats | float]]:
        in_time = list(zip(self._instants.points, self._instants.weights(self._time), strict=True))
        for shell, weights in zip(
            self._shells.points, self._shells.weights(self._log_radius), strict=True
        ):
            for instant, time_weights in in_time:
                yield (shell, instant), weights * time_weights

    def synthesis(
        self, components_at: Callable[[float, float], Floats], active: list[int]
    ) -> Floats:
        """Return the `active` components, of shape (len(active), M), from their values at nodes."""
        result = np.zeros((len(active), self._count))
        for node, weights in self._nodes():
            components = components_at(*node)
            for row, axis in zip(result, active, strict=True):
                values = self._transform.synthesis(components[axis], horizontal=HORIZONTAL[axis])
                values *= weights
                row += values
        return result

    def adjoint(
        self, vectors: Floats, active: list[int]
    ) -> Iterator[tuple[tuple[float, float], Floats]]:
        """Yield each node with its share of the adjoint of `synthesis`."""
        for node, weights in self._nodes():
            components = np.zeros((3, self._transform.packing.size))
            for row, axis in zip(vectors, active, strict=True):
                components[axis] = self._transform.adjoint(
                    row * weights, horizontal=HORIZONTAL[axis]
                )
            yield node, components

    def ring_weights(
        self, site_weights: Floats, *, horizontal: bool
    ) -> Iterator[tuple[tuple[float, float], Floats]]:
        """Yield each node with its share of some weights, on the grid of a Gram matrix."""
        transform = ScatteredTransform(self._sorted, 2 * self._degree)
        for node, weights in self._nodes():
            yield node, transform.ring_weights(site_weights * weights, horizontal=horizontal)
