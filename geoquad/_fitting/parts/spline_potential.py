"""The observation of internal degrees that are splines in time.

The weights of each knot interval go to rings on a few shells. There they are summed once for each
product of two B-splines, and once for each B-spline alone, which couples it to the static field.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoquad._base.arrays import Floats, Ints
from geoquad._base.blas import serial_blas
from geoquad._fitting.parts.observation import Block
from geoquad._fitting.parts.potential import Tensor, is_horizontal
from geoquad._fitting.parts.time_bases import Splines
from geoquad._kernels.gauss_rows import PARTS, spline_rows
from geoquad._models.magnetic.shells import Nodes, Slabs, groups
from geoquad._streaming.source import Batch
from geoquad._streaming.sums import Key, Sums
from geoquad._transforms.listed import legendre_steps, listed
from geoquad._transforms.scattered import ScatteredTransform, place

OWN, CROSS = "spline pairs", "spline and static"


class ProductSizes(NamedTuple):
    """What the products of two sets of harmonics need: their degree, and shells for their decay."""

    degree: int
    slabs: Slabs
    middle: int
    """The middle one of their powers of r, which need not be interpolated."""


@dataclass(frozen=True, eq=False)
class SplinePotential:
    """The degrees `low` to `high`. Unknowns are listed terms for each function of time in turn."""

    low: int
    high: int
    time: Splines
    radii: tuple[float, float]
    reference_radius: float
    beside: tuple[Block, ...]
    """The static blocks of the same model."""

    @cached_property
    def degrees(self) -> Ints:
        """The degree of each listed term."""
        return listed(self.low, self.high)[1]

    @property
    def blocks(self) -> tuple[Block, ...]:
        """One for each function of time."""
        roughnesses = enumerate(self.time.modes[1].tolist())
        return tuple(Block("internal", self.low, self.high, k, 1.0, r) for k, r in roughnesses)

    def reach(self, name: str) -> ProductSizes:
        """Return what the spline's products with itself, or with the static blocks, need."""
        others = self.blocks[:1] if name == OWN else self.beside
        powers = [power_of(b.name, n) for b in others for n in (b.low, b.high)]
        least, most = min(powers) - self.high - 2, max(powers) - self.low - 2
        low, high = np.log(np.divide(self.radii, self.reference_radius))
        slabs = Slabs(low, high, (most - least) // 2 + 1)
        return ProductSizes(self.high + max(b.high for b in others), slabs, (most + least) // 2)

    def predict(self, batch: Batch, unknowns: Floats) -> Floats:
        """Return the vectors at the sites, of shape (3, M)."""
        vectors = np.empty((3, len(batch.sites)))
        coefficients = np.einsum(
            "jk,kn->jn", self.time.modes[0], unknowns.reshape(self.time.count, -1)
        )
        self._run(batch, coefficients[None], vectors, 0)
        return vectors

    def adjoint(self, batch: Batch, vectors: Floats) -> Floats:
        """Apply the adjoint of `predict`."""
        parts = np.zeros((PARTS, self.time.count, len(self.degrees)))
        self._run(batch, parts, np.require(vectors, requirements=["C", "W"]), 1)
        return np.einsum("jk,jn->kn", self.time.modes[0], parts.sum(axis=0)).ravel()

    def _run(self, batch: Batch, coefficients: Floats, vectors: Floats, adjoint: int) -> None:
        steps, degrees = legendre_steps(self.high), (self.low, self.high)
        spline_rows(steps, degrees, *self._rows(batch), coefficients, vectors, adjoint)

    def _rows(self, batch: Batch) -> tuple[Floats, Ints, Floats]:
        if self not in batch.memo:
            assert batch.radius is not None and batch.years is not None
            colat, lon = np.radians(90 - batch.sites.lat), np.radians(batch.sites.lon % 360)
            ratio = self.reference_radius / batch.radius
            places = np.column_stack(
                [np.cos(colat), np.sin(colat), np.cos(lon), np.sin(lon), ratio]
            )
            batch.memo[self] = places, *self.time.b_splines(batch.years)
        return batch.memo[self]

    def gram_sums(self, batch: Batch, tensor: Tensor) -> Sums:
        """Return arrays of (offset, shell, order, cos|sin, ring), by B-spline, slab and axes.

        The offset is that of the second B-spline. With the static field there is only one.
        """
        sums: Sums = {}
        with serial_blas():
            for name in (OWN, CROSS)[: 1 + bool(self.beside)]:
                for key, array in self._ring_sums(batch, tensor, name):
                    if key in sums:
                        sums[key] += array
                    else:
                        sums[key] = array.copy()
        return sums

    def _ring_sums(self, batch: Batch, tensor: Tensor, name: str) -> Iterator[tuple[Key, Floats]]:
        assert batch.years is not None
        (degree, slabs, middle), (places, intervals, splines) = self.reach(name), self._rows(batch)
        heights, order = -np.log(places[:, 4]), self.time.order
        for label, members in groups(intervals * len(slabs) + slabs.number(heights)):
            (interval, slab), height = divmod(label, len(slabs)), heights[members]
            plan = ScatteredTransform(place(batch.sites[members], degree), degree)
            in_time, mixing = splines[members].T.copy(), np.eye(order)[:, None]
            if name == OWN:
                in_time, mixing = self._products(interval, batch.years[members])
            shells = slabs.shells(slab)
            by_shell = _interpolating(shells, height) * np.exp(
                middle * (height - shells.points[:, None])
            )
            for pair, weights in tensor.items():
                weighted = by_shell * weights[members]
                rows = (row * share for share in in_time for row in weighted)
                found = plan.ring_sums(rows, horizontal=is_horizontal(pair))
                found = found.reshape(len(in_time), -1, *found.shape[1:])
                for k, array in enumerate(np.tensordot(mixing, found, 1)):
                    yield Key(name, node=(interval + k, slab, *pair)), array

    def _products(self, interval: int, years: Floats) -> tuple[Floats, Floats]:
        """Return weights of a few instants, and there each B-spline times each later one."""
        order, distinct = self.time.order, np.unique(years[:: 1 + len(years) // 50])
        if len(distinct) < 2 * order and np.isin(years, distinct).all():  # As at observatories.
            instants, weights = distinct, (years == distinct[:, None]) * 1.0
        else:
            start, end = self.time.breaks[interval : interval + 2]
            nodes = Nodes(start, end, 2 * order - 1)
            instants, weights = nodes.points, _interpolating(nodes, years)
        values = np.pad(self.time.b_splines(instants)[1].T, [(0, order), (0, 0)])
        return weights, np.array([values[k] * values[k : k + order] for k in range(order)])


def power_of(name: str, degree: int) -> int:
    """Return the power of r with which a degree of the internal or the external field varies."""
    return -degree - 2 if name == "internal" else degree - 1


def _interpolating(nodes: Nodes, places: Floats) -> Floats:
    return np.array([np.broadcast_to(row, places.shape) for row in nodes.weights(places)])
